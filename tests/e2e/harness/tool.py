"""Runs the programs that tests check the project with."""

import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

_TIMEOUT_SECONDS = 600


def find_tool(name: str) -> str:
    """Looks in the sbin directories too, which only root has on its PATH."""
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    assert path, f"{name} is not installed; run scripts/install-packages test"
    return path


def run_tool(*command: str | int | Path, expect: int = 0, **options: Any) -> str:
    """Returns stdout and stderr together, once the exit status has been checked."""
    program, *arguments = map(str, command)
    result = subprocess.run(
        [find_tool(program), *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=_TIMEOUT_SECONDS,
        check=False,
        **options,
    )
    assert result.returncode == expect, f"{program} gave {result.returncode}:\n{result.stdout}"
    return result.stdout

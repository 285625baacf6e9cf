"""What a server process uses, and the limits to start one under."""

import os
import resource
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from harness.daemon import SHERWOOD


def status_field(pid: int, name: str) -> str:
    """Returns the first word of a line in /proc/PID/status."""
    return Path(f"/proc/{pid}/status").read_text().split(f"\n{name}:")[1].split()[0]


def peak_resident_mib(pid: int) -> float:
    return int(status_field(pid, "VmHWM")) / 1024


def cpu_seconds(pid: int) -> float:
    """Returns the user and system time of all its threads."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def limited(kind: int, soft: int, hard: int | None = None) -> Callable[[], None]:
    """Returns a `preexec_fn` that sets one resource limit. Unset, the hard limit stays."""
    return lambda: resource.setrlimit(kind, (soft, hard or resource.getrlimit(kind)[1]))


def unprivileged(workdir: Path) -> dict[str, Any]:
    """Returns Popen arguments that start the daemon without root, wherever it was built."""
    if os.geteuid() != 0:
        return {}
    return {"user": "nobody", "cwd": workdir, "executable": shutil.copy(SHERWOOD, workdir)}

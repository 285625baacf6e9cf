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


def cpu_seconds(pid: int, name: str = "") -> float:
    """Returns the user and system time of its threads, or of those whose name starts so."""
    ticks = 0
    for path in Path(f"/proc/{pid}/task").glob("*/stat"):
        start, _, fields = path.read_text().rpartition(")")
        if f"({name}" in start:
            ticks += sum(map(int, fields.split()[11:13]))
    return ticks / os.sysconf("SC_CLK_TCK")


def limited(kind: int, soft: int, hard: int | None = None) -> Callable[[], None]:
    """Returns a `preexec_fn` that sets one resource limit. Unset, the hard limit stays."""
    return lambda: resource.setrlimit(kind, (soft, hard or resource.getrlimit(kind)[1]))


def unprivileged(workdir: Path) -> dict[str, Any]:
    """Returns Popen arguments that start the daemon without root, wherever it was built."""
    if os.geteuid() != 0:
        return {}
    return {"user": "nobody", "cwd": workdir, "executable": shutil.copy(SHERWOOD, workdir)}

"""Waiting for a condition, so that no test depends on how fast the machine is."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Only a failing test waits this long. It allows for a sanitizer on a busy machine.
PATIENCE_SECONDS = 60.0


def wait_until(probe: Callable[[], T], what: str = "", seconds: float = PATIENCE_SECONDS) -> T:
    """Calls `probe` until it returns something true, and returns that."""
    deadline = time.monotonic() + seconds
    pause = 0.002
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {seconds:g} s for {what or probe}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return result

"""The fixtures of the tests that drive real servers."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

from harness import MEMCACHED, SHERWOOD, Daemon, Launcher


@pytest.fixture
def workdir() -> Iterator[Path]:
    """A directory that a server can use after it drops to `nobody`, unlike `tmp_path`."""
    with tempfile.TemporaryDirectory(prefix="sherwood-test-") as name:
        path = Path(name)
        path.chmod(0o777)
        yield path


@pytest.fixture
def launcher(workdir: Path, tmp_path: Path) -> Iterator[Launcher]:
    """Depends on `workdir` so that the servers stop before their files go."""
    with ExitStack() as cleanup:
        yield Launcher(tmp_path, cleanup)


@pytest.fixture
def sherwood(launcher: Launcher) -> Callable[..., Daemon]:
    """`sherwood("-m", 32, admin=True)` starts the daemon and returns once it accepts."""
    return partial(launcher.serve, SHERWOOD)


@pytest.fixture
def memcached(launcher: Launcher) -> Callable[..., Daemon]:
    """Starts the system's memcached, as `sherwood` does the daemon."""
    return partial(launcher.serve, MEMCACHED)

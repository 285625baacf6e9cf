"""The fixtures of the tests that drive groups of real servers."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest
from hosts import Host, Network
from members import LONG_LEASE, Group, Member

from harness import Launcher


@pytest.fixture
def cleanup(launcher: Launcher) -> Iterator[ExitStack]:
    """Closes before the servers stop."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def new_group(launcher: Launcher, cleanup: ExitStack) -> Callable[..., Group]:
    """`new_group().configure(FLAG...).start()` runs three servers on loopback."""
    return lambda size=3: Group(Member(launcher, cleanup, Host()) for _ in range(size))


@pytest.fixture
def network(cleanup: ExitStack) -> Network:
    return Network(3, cleanup)


@pytest.fixture
def spread_group(launcher: Launcher, cleanup: ExitStack, network: Network) -> Group:
    """A server on each host of `network`, yet to be configured and started."""
    return Group(Member(launcher, cleanup, host) for host in network.hosts)


@pytest.fixture
def secret_flag(workdir: Path) -> str:
    (workdir / "secret").write_text(secrets.token_hex(16) + "\n")
    return f"--group-secret-file={workdir}/secret"


@pytest.fixture(scope="module")
def healthy_group(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Group]:
    """Shared by a module's tests, as a start takes a lease. Each must use keys of its own."""
    with ExitStack() as stack:
        launcher = Launcher(tmp_path_factory.mktemp("group"), stack)
        group = Group(Member(launcher, stack, Host()) for _ in range(3))
        yield group.configure("--partitions=red,blue", lease=LONG_LEASE).start()

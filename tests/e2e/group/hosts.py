"""Network namespaces on one bridge, with links that a test can cut.

Nothing joins them to the machine's own network, and they vanish with the test's process.
"""

import ctypes
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeVar

import pytest

from harness import run_tool

T = TypeVar("T")

_CLONE_NEWNET = 0x40000000

# Dropping on arrival tells the sender nothing, as when a switch fails.
_FILTER = """
table ip faults {
  set unheard { type ipv4_addr; }
  chain input { type filter hook input priority 0; ip saddr @unheard drop; }
}
"""


class Host:
    """This machine's loopback."""

    ip = "127.0.0.1"

    def call(self, function: Callable[..., T], *arguments: Any, **options: Any) -> T:
        """The sockets and processes that `function` makes are on this host."""
        return function(*arguments, **options)


def _unshare_network() -> int:
    if ctypes.CDLL(None, use_errno=True).unshare(_CLONE_NEWNET) != 0:
        cause = os.strerror(ctypes.get_errno())
        pytest.skip(f"cannot make a network namespace ({cause}); run as root, with CAP_SYS_ADMIN")
    return threading.get_native_id()


class Namespace(Host):
    """A thread in a network namespace of its own."""

    def __init__(self, ip: str, cleanup: ExitStack) -> None:
        self.ip = ip
        self._thread = cleanup.enter_context(ThreadPoolExecutor(1))
        self.thread_id = self.call(_unshare_network)

    def call(self, function: Callable[..., T], *arguments: Any, **options: Any) -> T:
        return self._thread.submit(function, *arguments, **options).result()

    def configure(self, *ip_commands: str) -> None:
        self.call(run_tool, "ip", "-batch", "-", input="\n".join(ip_commands) + "\n")

    def filter(self, rules: str) -> None:
        self.call(run_tool, "nft", "-f", "-", input=rules + "\n")


class Network:
    def __init__(self, size: int, cleanup: ExitStack) -> None:
        switch = Namespace("", cleanup)
        switch.configure("link add switch up type bridge")
        self.hosts = [Namespace(f"10.77.0.{number + 1}", cleanup) for number in range(size)]
        for number, host in enumerate(self.hosts):
            switch.configure(
                f"link add port{number} type veth peer name eth0 netns {host.thread_id}",
                f"link set port{number} master switch up",
            )
            host.configure("link set lo up", f"addr add {host.ip}/24 dev eth0", "link set eth0 up")
            host.filter(_FILTER)

    def deafen(self, listener: int, speaker: int) -> None:
        self.hosts[listener].filter(f"add element ip faults unheard {{ {self.hosts[speaker].ip} }}")

    def cut(self, one: int, other: int) -> None:
        self.deafen(one, other)
        self.deafen(other, one)

    def isolate(self, one: int) -> None:
        for other in set(range(len(self.hosts))) - {one}:
            self.cut(one, other)

    def heal(self) -> None:
        for host in self.hosts:
            host.filter("flush set ip faults unheard")

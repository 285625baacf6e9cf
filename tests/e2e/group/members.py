"""Starts the servers of a group, and stages their failures."""

import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from signal import SIGCONT, SIGKILL, SIGSTOP

from hashing import HotSet, home_of
from hosts import Host

from harness import SHERWOOD, Client, Daemon, Launcher, packets, wait_until
from harness.client import Text
from harness.daemon import Argument

# For tests of failures. A busy machine can outlast it, which is only one more failure.
SHORT_LEASE = 0.3
# For tests that allow no miss. A link closes only if a server stalls for twice as long.
LONG_LEASE = 2

REFUSED_REPLY = "SERVER_ERROR the key's home is unreachable; nothing was changed"
UNKNOWN_REPLY = "SERVER_ERROR the key's home did not answer; the outcome is unknown"

_GET_QUIETLY, _NOOP = 0x09, 0x0A


class Member:
    """One server, which keeps its addresses when it is started again."""

    daemon: Daemon

    def __init__(self, launcher: Launcher, cleanup: ExitStack, host: Host) -> None:
        self.host = host
        self.port = launcher.free_port()
        self.link_port = launcher.free_port()
        self.link = f"{host.ip}:{self.link_port}"
        self.flags: list[Argument] = []
        self._launcher = launcher
        self._cleanup = cleanup

    def command_line(self) -> list[Argument]:
        listen = ["-l", "127.0.0.1", "-p", self.port, "-t", 2]
        return [*listen, f"--group-self={self.link}", *self.flags]

    def start(self) -> None:
        command = [SHERWOOD, "-u", "nobody", *self.command_line()]
        self.daemon = self.host.call(self._launcher.spawn, command)
        self._cleanup.callback(self.daemon.signal, SIGCONT)

    def wait_until_serving(self) -> None:
        self.host.call(self.daemon.wait_for_port, self.port)
        self.stats("group")

    def kill(self) -> None:
        self.daemon.stop(SIGKILL, -SIGKILL)

    def pause(self) -> None:
        """Returns once every thread has stopped."""
        self.daemon.signal(SIGSTOP)
        os.waitid(os.P_PID, self.daemon.pid, os.WSTOPPED)

    def resume(self) -> None:
        self.daemon.signal(SIGCONT)

    def connect(self) -> Client:
        return self.host.call(Client.connect, self.port)

    def client(self) -> Client:
        """Opens a connection that closes with the group."""
        return self._cleanup.enter_context(self.connect())

    def stats(self, section: str) -> dict[str, str]:
        with self.connect() as client:
            return client.stats(section)

    def count(self, name: str) -> int:
        return int(self.stats("group")[name])

    def hot_set(self) -> HotSet:
        return HotSet(self.stats("hotset"))

    def read(self, keys: Iterable[Text], times: int = 20) -> None:
        """Reads the keys only to make them hot. The binary protocol takes any key."""
        names = (key.encode() if isinstance(key, str) else key for key in keys)
        gets = b"".join(packets.request(_GET_QUIETLY, name) for name in names)
        with self.connect() as client:
            client.send(gets * times + packets.request(_NOOP))
            while (header := client.read(24))[1] != _NOOP:
                client.read(int.from_bytes(header[8:12]))

    def reads_from_a_copy(self, key: str) -> bool:
        """Holds only while nobody else reads through this server."""
        with self.connect() as client:
            before = client.stats("group")["copy_reads"]
            return client.get(key) is not None and client.stats("group")["copy_reads"] != before


class Group(Sequence[Member]):
    def __init__(self, members: Iterable[Member]) -> None:
        self._members = list(members)

    def __getitem__(self, index: int) -> Member:
        return self._members[index]

    def __len__(self) -> int:
        return len(self._members)

    def configure(self, *flags: Argument, lease: float = SHORT_LEASE) -> "Group":
        peers = ",".join(member.link for member in self)
        for member in self:
            member.flags = [f"--group-peers={peers}", f"--group-lease={lease}", *flags]
        return self

    def start(self) -> "Group":
        for member in self:
            member.start()
        self.wait_until_linked()
        return self

    def wait_until_linked(self) -> None:
        def linked(member: Member) -> bool:
            stats = member.stats("group")
            agrees = sorted(stats["members"].split(",")) == sorted(each.link for each in self)
            return agrees and (stats["settled"], stats["linked"]) == ("1", str(len(self) - 1))

        for member in self:
            member.wait_until_serving()
        wait_until(lambda: all(map(linked, self)), "the group to link up")

    def clients(self) -> list[Client]:
        return [member.client() for member in self]

    def total(self, name: str) -> int:
        return sum(member.count(name) for member in self)

    def home(self, key: Text) -> Member:
        links = {member.link: member for member in self}
        return links[home_of(key, links)]

    def keys_at(self, member: Member, stem: str) -> Iterator[str]:
        keys = (f"{stem}{number}" for number in itertools.count())
        return (key for key in keys if self.home(key) is member)

    def key_at(self, member: Member, stem: str) -> str:
        return next(self.keys_at(member, stem))

    def key_at_each(self, stem: str) -> list[str]:
        return [self.key_at(member, stem) for member in self]

    def holds_hot(self, keys: Iterable[Text]) -> bool:
        hot_sets = [member.hot_set() for member in self]
        return all(key in hot_set for key in keys for hot_set in hot_sets)

    def heat(self, keys: Sequence[Text], times: int = 20) -> None:
        """Reads the keys through every server until all have them in the hot set."""

        def hot() -> bool:
            for member in self:
                member.read(keys, times)
            return self.holds_hot(keys)

        wait_until(hot, "the keys to become hot")

    def replicate(self, items: dict[str, str]) -> None:
        """Stores the items, and returns once every server answers for them by itself."""

        def copied(key: str) -> bool:
            home = self.home(key)
            if all(member.reads_from_a_copy(key) for member in self if member is not home):
                return True
            with home.connect() as client:
                client.set(key, items[key])
            self.heat(list(items))
            return False

        wait_until(lambda: all(map(copied, items)), "a copy on every server")

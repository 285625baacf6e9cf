"""Clients that work on a few keys through every server of a group, and record what they see."""

import itertools
import random
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from linearizability import MISS, REFUSED, UNKNOWN, VALUE, Operation, assert_linearizable
from members import REFUSED_REPLY, UNKNOWN_REPLY, Group, Member

from harness import Client, wait_until

_WRITERS_PER_SERVER = 2
_COMMANDS = {
    "get": 3,
    "set": 14,
    "get cas": 3,
    "cas": 1,
    "grow": 5,
    "add": 2,
    "touch": 1,
    "delete": 1,
}
# Reads of a hot key must outnumber its writes, however slow the machine.
_READ_PAUSE_SECONDS = 0.012
_BURST_SECONDS = 0.025


class History:
    """The operations on each key. Thread-safe."""

    def __init__(self, keys: Sequence[str]) -> None:
        self.of: dict[str, list[Operation]] = {key: [] for key in keys}
        self.serials = itertools.count(1)

    def check(self, forgets: bool = True) -> None:
        for key, operations in self.of.items():
            assert_linearizable(key, operations, forgets)

    def replies(self) -> set[tuple[str, str]]:
        return {(op.command, op.reply) for ops in self.of.values() for op in list(ops)}


class Recorder:
    """One connection, made again when it breaks. Keys that start with `count` hold numbers."""

    def __init__(self, history: History, member: Member, server: int) -> None:
        self._history = history
        self._member = member
        self._server = server
        self._client: Client | None = None
        self._tokens: dict[str, tuple[str, str]] = {}

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    def run(self, command: str, key: str, meanwhile: Callable[[], object] = lambda: None) -> str:
        """Returns the reply. `grow` is `incr` or `append`. `meanwhile` runs after the send."""
        counts = key.startswith("count")
        if command == "grow":
            command = "incr" if counts else "append"
        if command == "cas" and key not in self._tokens:
            command = "get"
        serial = next(self._history.serials)
        argument = f"{serial}000000" if counts else f"{serial}."
        seen, token = self._tokens[key] if command == "cas" else ("", "")
        match command:
            case "get":
                argument, request = "", f"gets {key}"
            case "incr":
                argument, request = "1", f"incr {key} 1"
            case "touch" | "delete":
                argument, request = "", f"{command} {key} 0"
            case "flush_all":
                argument, request = "", command
            case _:
                request = f"{command} {key} 0 0 {len(argument)} {token}\r\n{argument}"
        start = time.monotonic()
        reply, value = self._exchange(request, key, meanwhile)
        operation = Operation(
            start, time.monotonic(), command, reply, argument, value or seen, self._server
        )
        for affected in self._history.of if command == "flush_all" else [key]:
            self._history.of[affected].append(operation)
        return reply

    def _exchange(self, request: str, key: str, meanwhile: Callable[[], object]) -> tuple[str, str]:
        try:
            self._client = self._client or self._member.connect()
        except ConnectionError:
            time.sleep(0.05)
            return REFUSED, ""
        try:
            self._client.send(request + "\r\n")
            meanwhile()
            line = self._client.line()
            if line.startswith(f"VALUE {key} "):
                value = self._client.line()
                assert self._client.line() == "END"
                self._tokens[key] = value, line.split()[4]
                return VALUE, value
        except ConnectionError:
            self.close()
            return UNKNOWN, ""
        if line.isdigit():
            return VALUE, line
        if request == "flush_all" and line.startswith("SERVER_ERROR"):
            return UNKNOWN, ""
        return {"END": MISS, REFUSED_REPLY: REFUSED, UNKNOWN_REPLY: UNKNOWN}.get(line, line), ""


class Load:
    """Runs within `with`. A server that leaves a client waiting for a minute fails the test.

    Writers use all the keys, and so keep them cold. Each key in `hot` also has a reader on each
    server, so that one who waits for a lost home does not stop the reads of other keys.
    """

    def __init__(self, group: Group, flushes: bool = False) -> None:
        self.group = group
        self.hot = [*group.key_at_each("text:hot"), *group.key_at_each("count:hot")]
        self.cold = [*group.key_at_each("text:cold"), group.key_at(group[0], "count:cold")]
        self.history = History(self.hot + self.cold)
        # The keys whose readers rest.
        self.unread: set[str] = set()
        self._commands = _COMMANDS | {"flush_all": 0.05 * flushes}
        self._stopped = threading.Event()
        self._threads = ThreadPoolExecutor(200)
        self._clients: list[Future[None]] = []

    def __enter__(self) -> "Load":
        for server in range(len(self.group)):
            for key in self.hot:
                self._spawn(self._read, server, key)
            for writer in range(_WRITERS_PER_SERVER):
                self._spawn(self._write, server, random.Random(f"{server} {writer}"))
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._threads.shutdown()
        for client in self._clients:
            client.result()

    def wait_for_hot_traffic(self, members: Sequence[Member] = (), writes: int = 10) -> None:
        """Waits until each server has taken all the paths that a hot key has."""
        wanted = {"copy_reads": 5 * writes, "all_peers_writes": writes, "rounds": writes}
        goals = {
            member: {name: member.count(name) + more for name, more in wanted.items()}
            for member in members or self.group
        }
        for member, goal in goals.items():
            for name, count in goal.items():
                wait_until(lambda m=member, n=name, c=count: m.count(n) >= c, f"more {name}")

    def wait_for_writes(self, servers: Sequence[int], keys: Sequence[str]) -> None:
        """Waits until each of the servers has acknowledged a new `set` of each of the keys."""

        def store(recorder: Recorder, key: str) -> None:
            wait_until(lambda: recorder.run("set", key) == "STORED", f"a set of {key}")

        pairs = itertools.product(servers, keys)
        for stored in [self._spawn(store, server, key) for server, key in pairs]:
            stored.result()

    def queue_reads_at(self, server: int) -> None:
        """Returns once a read of each key waits in the sockets of a paused server."""
        sent = threading.Semaphore(0)
        for key in self.history.of:
            self._spawn(lambda recorder, key: recorder.run("get", key, sent.release), server, key)
            assert sent.acquire(timeout=60)

    def _spawn(self, work: Callable[..., object], server: int, argument: object) -> Future[None]:
        def run() -> None:
            recorder = Recorder(self.history, self.group[server], server)
            try:
                work(recorder, argument)
            finally:
                recorder.close()

        self._clients.append(self._threads.submit(run))
        return self._clients[-1]

    def _read(self, recorder: Recorder, key: str) -> None:
        while not self._stopped.wait(_READ_PAUSE_SECONDS):
            if key not in self.unread:
                recorder.run("get", key)

    def _write(self, recorder: Recorder, chance: random.Random) -> None:
        """Writers wake together, and some take the same key, so that their commands overlap."""
        keys = self.hot + self.cold
        while not self._stopped.wait(_BURST_SECONDS - time.monotonic() % _BURST_SECONDS):
            contested = keys[round(time.monotonic() / _BURST_SECONDS) % len(keys)]
            key = contested if chance.random() < 0.3 else chance.choice(keys)
            for commands in chance.choices(*zip(*self._commands.items(), strict=True), k=2):
                for command in commands.split():
                    recorder.run(command, key)

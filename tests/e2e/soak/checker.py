"""A client that knows what each of its keys must hold."""

import math
import random
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from harness import Client
from harness.values import prose
from soak.dialects import DIALECTS, Operation, Outcome

_KEYS = 3000
_BATCH = 60
_LARGEST_BYTES = 900_000
_TEXT = prose(random.Random(0), 2 * _LARGEST_BYTES)
# The server counts whole seconds, on a coarse clock.
_EXPIRY_SLACK_SECONDS = 1.1


@dataclass
class _Item:
    value: bytes
    flags: int
    dead_at: float = math.inf


def _value(key: bytes, version: int, size: int) -> bytes:
    """Differs, all along its length, for each key and version."""
    name = b"%d %b " % (version, key)
    start = hash(name) % _LARGEST_BYTES
    return name + _TEXT[start : start + size]


class Checker:
    """Is the only writer of its keys, over one connection for each protocol. For one thread.

    A read may miss, as the cache may forget. But it may give nothing other than the last value
    written, and a key that is gone or past its expiry must stay gone.
    """

    def __init__(
        self, number: int, connect: Callable[[], Client], hot_versions: dict[bytes, int]
    ) -> None:
        """All checkers share `hot_versions`: the last version stored under each one's hot key."""
        self.counts: Counter[str] = Counter()
        self._number = number
        self._connect = connect
        self._draw = random.Random(number)
        self._clients = {dialect: connect() for dialect in DIALECTS}
        self._items: dict[bytes, _Item] = {}
        self._version = 0
        self._hot_key = b"a:hot%d" % number
        self._hot_versions = hot_versions
        hot_versions[self._hot_key] = 0

    def step(self) -> None:
        dialect = self._draw.choice(DIALECTS)
        if self._draw.random() < 0.02:
            self._clients[dialect].close()
            self._clients[dialect] = self._connect()
        batch = [self._next_operation() for _ in range(_BATCH)]
        sent_at = time.monotonic()
        outcomes = self._run(dialect, batch)
        answered_at = time.monotonic()
        for op, outcome in zip(batch, outcomes, strict=True):
            self._check(op, outcome, sent_at)
            self._apply(op, bool(outcome), answered_at)
            if op.verb == "get":
                self.counts[f"{dialect.__name__.lower()} {'hits' if outcome else 'misses'}"] += 1
        self.counts["operations"] += _BATCH
        self._share_hot_keys(dialect)

    def close(self) -> None:
        for client in self._clients.values():
            client.close()

    def _run(self, dialect, batch: list[Operation]) -> list[Outcome]:
        client = self._clients[dialect]
        client.send(b"".join(map(dialect.encode, batch)))
        return [dialect.read(client, op) for op in batch]

    def _next_operation(self) -> Operation:
        draw = self._draw
        index = int(_KEYS * draw.random() ** 4)
        key = b"%c:checker%d/%d" % (b"abcd"[index % 4], self._number, index)
        verb = draw.choices(("get", "set", "append", "touch", "delete"), (60, 28, 4, 4, 4))[0]
        op = Operation(verb, key, ttl=draw.choice((0, 0, 1, 2, 30)))
        if verb in ("set", "append"):
            self._version += 1
            largest = _LARGEST_BYTES if verb == "set" and draw.random() < 0.02 else 3000
            op.value = _value(key, self._version, int(largest ** draw.random()))
            op.flags = draw.choice((0, draw.getrandbits(32)))
        return op

    def _check(self, op: Operation, outcome: Outcome, sent_at: float) -> None:
        item = self._items.get(op.key)
        if op.verb == "set":
            assert outcome, f"{op.key!r} was not stored"
        elif item is not None and item.dead_at < sent_at:
            assert not outcome, f"{op.verb} found {op.key!r} after its expiry"
            self.counts["expiries"] += 1
        elif outcome:
            assert item is not None, f"{op.verb} found {op.key!r}, which was gone"
            if op.verb == "get" and outcome != (item.value, item.flags):
                raise AssertionError(f"wrong value: {outcome!r:.80} in place of {item!r:.80}")

    def _apply(self, op: Operation, took_effect: bool, answered_at: float) -> None:
        if not took_effect or op.verb == "delete":
            self._items.pop(op.key, None)
            return
        if op.verb == "set":
            self._items[op.key] = _Item(op.value, op.flags)
        item = self._items[op.key]
        if op.verb == "append":
            item.value += op.value
        elif op.verb != "get":
            item.dead_at = answered_at + op.ttl + _EXPIRY_SLACK_SECONDS if op.ttl else math.inf

    def _share_hot_keys(self, dialect) -> None:
        """Reads one checker's hot key many times, while that checker may be writing it."""
        key, min_version = self._draw.choice(list(self._hot_versions.items()))
        version = self._hot_versions[self._hot_key] + 1
        write = Operation("set", self._hot_key, _value(self._hot_key, version, version % 500))
        *reads, stored = self._run(dialect, [Operation("get", key)] * 20 + [write])
        assert stored, f"{self._hot_key!r} was not stored"
        self._hot_versions[self._hot_key] = version
        for value, _flags in filter(None, reads):
            seen = int(value.split(maxsplit=1)[0])
            assert value == _value(key, seen, seen % 500), f"wrong value: {value!r:.80}"
            assert seen >= min_version, f"{key!r} went back from version {min_version} to {seen}"
            min_version = seen
            self.counts["shared hits"] += 1
        self.counts["operations"] += len(reads) + 1

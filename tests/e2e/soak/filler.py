"""The bulk of the traffic, which keeps replacing the whole cache with items of other sizes."""

import itertools
import random
from collections import Counter, deque
from collections.abc import Callable, Iterator

from harness import Client
from harness.values import prose

_LETTERS = bytes(range(ord("!"), ord("~") + 1))
# Where a batch's name goes. Replacing it makes a batch far faster than formatting each command.
_BLANK = b"\0\0\0"
_BATCH_BYTES = 256 << 10
_HEADER_BYTES = 28

# A value's minimum and maximum size, and its TTL. The first fill the smallest slots there are.
PHASES = {
    "tiny": (5, 5, 0),
    "large": (20_000, 500_000, 0),
    "expiring": (50, 2000, 10),
    "mixed": (10, 20_000, 0),
}


class _Template:
    """A batch of stores, whose keys and values all hold the batch's name."""

    def __init__(self, draw: random.Random, min_bytes: int, max_bytes: int, ttl: int) -> None:
        self.items: list[tuple[bytes, bytes]] = []
        self.footprint_bytes = 0
        for serial in map(bytes, itertools.product(_LETTERS, repeat=2)):
            size = round(min_bytes * (max_bytes / min_bytes) ** draw.random())
            key = b"%c:%b%b" % (draw.choice(b"aabbcd"), _BLANK, serial)
            # Each phase has its own words, so that dictionaries are trained anew. b has noise.
            noise = draw.randbytes(size - 5).replace(b"\0", b"\1")
            body = noise if key.startswith(b"b") else prose(draw, size - 5, vocabulary=max_bytes)
            value = _BLANK + serial + body
            self.items.append((key, value))
            self.footprint_bytes += _HEADER_BYTES + len(key + value)
            if self.footprint_bytes >= _BATCH_BYTES:
                break
        self.commands = b"".join(
            b"set %b 0 %d %d noreply\r\n%b\r\n" % (key, ttl, len(value), value)
            for key, value in self.items
        )


class Filler:
    """Goes through the phases in turn, and reads back some of what it stored. For one thread."""

    def __init__(self, client: Client, memory_bytes: int, on_phase_end: Callable[[str], None]):
        self.counts: Counter[str] = Counter()
        self._client = client
        self._draw = random.Random(0)
        self._templates = self._each_template(memory_bytes, on_phase_end)
        self._names = itertools.cycle(map(bytes, itertools.product(_LETTERS, repeat=3)))
        # Reaches back to items that have been moved, or evicted.
        self._stored: deque[tuple[bytes, _Template]] = deque(maxlen=memory_bytes // _BATCH_BYTES)

    def step(self) -> None:
        name, template = next(self._names), next(self._templates)
        self._client.send(template.commands.replace(_BLANK, name))
        self._stored.append((name, template))
        self.counts["operations"] += len(template.items)
        self._read_back(*self._draw.choice(self._stored))

    def _read_back(self, name: bytes, template: _Template) -> None:
        sample = self._draw.sample(template.items, min(len(template.items), 8))
        expected = {key.replace(_BLANK, name).decode(): value for key, value in sample}
        for key, value in self._client.get_many(expected).items():
            assert value == expected[key].replace(_BLANK, name), f"wrong value under {key!r}"
            self.counts["bulk hits"] += 1
        self.counts["operations"] += len(expected)

    def _each_template(
        self, memory_bytes: int, on_phase_end: Callable[[str], None]
    ) -> Iterator[_Template]:
        templates = {
            phase: [_Template(self._draw, *sizes) for _ in range(8)]
            for phase, sizes in PHASES.items()
        }
        for phase in itertools.cycle(PHASES):
            left_bytes = 1.1 * memory_bytes
            while left_bytes > 0:
                template = self._draw.choice(templates[phase])
                left_bytes -= template.footprint_bytes
                yield template
            on_phase_end(phase)

"""Random commands for the differential test, and replies in a form that two servers can share.

The commands keep clear of what docs/internals/differences.md lists.
"""

import base64
import random
import re
import struct
from collections.abc import Callable

from harness import Client
from harness.values import prose

MAX_ITEM_BYTES = 1024 * 1024
# A command, given the CAS values that one server has shown so far, oldest first.
Command = Callable[[list[int]], bytes]

_KEYS = (b"a", b"b:1", b"c:2", b"\xc3\xa9\x01\t", b"k" * 180)
# Only counted and never read, because memcached pads a number that gets shorter.
_COUNTERS = (b"n1", b"n2")
# Far enough apart that a tick of the clock between two servers rounds away.
_TTLS = [0, 0, 5000, 90000]
_PAST = 1_000_000_000
_DELTAS = [0, 1, 7, 2**32, 2**64 - 1]
_HEADER = struct.Struct("!BBHBxHIIQ")
_NOOP = 0x0A


def _fixed(data: bytes) -> Command:
    return lambda _: data


def _cas_name(cas: int, seen: list[int]) -> int:
    """Numbers CAS values in the order of their first appearance."""
    if cas != 0 and cas not in seen:
        seen.append(cas)
    return seen.index(cas) + 1 if cas != 0 else 0


class Dialect:
    """`current` allows what memcached 1.6.18 lacks or answers differently."""

    end_of_batch: bytes
    keys = _KEYS
    counters = _COUNTERS
    compressible = False

    def __init__(self, seed: int, current: bool) -> None:
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.current = current

    def command(self) -> Command:
        raise NotImplementedError

    def read_batch(self, client: Client, seen: list[int]) -> list[object]:
        raise NotImplementedError

    def value(self) -> bytes:
        size = self.random.choices([0, 3, 200, 40_000, MAX_ITEM_BYTES], [10, 60, 60, 6, 0.3])[0]
        body = prose(self.random, size) if self.compressible else self.random.randbytes(size)
        return (b"v\r\nEND\r\n" + body)[:size]

    def flags(self) -> int:
        return self.pick([0, 0, 1, 2**31, 2**32 - 1])

    def recent_cas(self) -> Callable[[list[int]], int]:
        age = self.random.randint(1, 3)
        return lambda seen: seen[-age] if len(seen) >= age else 2**63


class Text(Dialect):
    end_of_batch = b"mn\r\n"

    def command(self) -> Command:
        kinds = [self.store, self.cas, self.get, self.count, self.change, self.malformed]
        return self.random.choices(kinds, [6, 2, 6, 3, 3, 1])[0]()

    def line(self, *words: bytes | int, noreply: bool = False) -> bytes:
        texts = [word if isinstance(word, bytes) else b"%d" % word for word in words]
        if noreply and self.random.random() < 0.2:
            texts.append(b"noreply")
        return self.pick([b" ", b" ", b"  "]).join(texts) + self.pick([b"\r\n", b" \r\n", b"\n"])

    def expiry(self) -> int:
        return self.pick([*_TTLS, *_TTLS, -1, _PAST])

    def store(self) -> Command:
        name = self.pick([b"set", b"set", b"add", b"replace", b"append", b"prepend"])
        key, value = self.pick(self.keys), self.value()
        line = self.line(name, key, self.flags(), self.expiry(), len(value), noreply=True)
        return _fixed(line + value + b"\r\n")

    def cas(self) -> Command:
        key, cas = self.pick(self.keys), self.recent_cas()
        return lambda seen: b"cas %b 5 0 3 %d\r\nnew\r\n" % (key, cas(seen))

    def get(self) -> Command:
        start = self.pick([[b"get"], [b"gets"], [b"gat", self.expiry()], [b"gats", 5000]])
        # memcached closes the connection if a long `gat` line comes in pieces.
        keys = self.random.choices(self.keys, k=self.pick([1, 1, 3, 40 if len(start) == 1 else 4]))
        return _fixed(self.line(*start, *keys))

    def count(self) -> Command:
        if self.random.random() < 0.2:
            return _fixed(b"set %b 0 0 2\r\n10\r\n" % self.pick(self.counters))
        name, key = (
            self.pick([b"incr", b"decr"]),
            self.pick([*self.counters, *self.counters, self.keys[0]]),
        )
        return _fixed(self.line(name, key, self.pick(_DELTAS), noreply=True))

    def change(self) -> Command:
        key = self.pick(self.keys + self.counters)
        forms = [[b"delete", key], [b"delete", key, 0], [b"touch", key, self.expiry()]]
        return _fixed(self.line(*self.pick([*forms * 5, [b"flush_all"]]), noreply=True))

    def malformed(self) -> Command:
        lines = [b"bogus", b"GET a", b"incr a x", b"incr a -1", b"touch a x", b"gat x a"]
        lines += [b"set a 0 0 -1", b"set a 0 0 1\r\nabcbogus", b"stats bogus", b"flush_all x"]
        if self.current:
            lines += [b"get", b"", b"set a 0 0", b"set a x 0 2\r\nmn", b"delete a 9", b"touch a"]
        return _fixed(self.pick(lines) + b"\r\n")

    def read_batch(self, client: Client, seen: list[int]) -> list[object]:
        replies: list[object] = []
        while (line := client.line()) != "MN":
            words = line.rstrip(" ").split(" ")
            if words[0] == "VALUE" and len(words) == 5:
                words[4] = str(_cas_name(int(words[4]), seen))
            replies.append([self.comparable(word, seen) for word in words])
            if words[0] in ("VALUE", "VA"):
                replies.append(client.read(int(words[3 if words[0] == "VALUE" else 1]) + 2))
        return replies

    @staticmethod
    def comparable(word: str, seen: list[int]) -> str:
        if re.fullmatch(r"c\d+", word):
            return f"c{_cas_name(int(word[1:]), seen)}"
        return f"t{round(int(word[1:]), -2)}" if re.fullmatch(r"t\d+", word) else word


class Meta(Text):
    """Meta commands, with classic ones among them to work on the same items."""

    def command(self) -> Command:
        kinds = [self.mg, self.ms, self.md, self.ma, self.bad_flag, super().command]
        return self.random.choices(kinds, [8, 6, 2, 3, 1, 3])[0]()

    def meta(self, start: str, key: bytes, flags: str, newer: str, data: bytes = b"") -> Command:
        """Picks some of `flags`, and of the `newer` ones if the peer knows them."""
        offered = (flags + (" " + newer) * self.current).split()
        chosen = self.random.sample(offered, self.random.randint(0, min(5, len(offered))))
        # memcached echoes a key in the form in which it was stored, so `k` and `b` stay apart.
        if key == b"c:2":
            key, chosen = base64.b64encode(key), [*(f for f in chosen if f != "k"), "b"]
        cas, ttl, own_cas = self.recent_cas(), self.pick(_TTLS), self.random.getrandbits(62)
        line = start.replace("KEY", key.decode("latin-1")) + "".join(f" {f}" for f in chosen)
        return lambda seen: (
            line.format(cas=cas(seen), ttl=ttl, own=own_cas).encode("latin-1") + b"\r\n" + data
        )

    def mg(self) -> Command:
        return self.meta(
            "mg KEY",
            self.pick(self.keys),
            "v c f s t q u T{ttl} N7000 R20000",
            "k Ox C{cas} E{own}",
        )

    def ms(self) -> Command:
        value, mode = self.value()[:40_000], self.pick("SSEAPR")
        # Which CAS is the older one differs between servers, so `I` stays out.
        flags = f"c k Oy q T{{ttl}} F{self.flags()} M{mode} C{{cas}}"
        start = f"ms KEY {len(value)}"
        return self.meta(start, self.pick(self.keys), flags, "s N7000 E{own}", value + b"\r\n")

    def md(self) -> Command:
        return self.meta("md KEY", self.pick(self.keys), "k Oz I T{ttl} C{cas}", "q x F3 E{own}")

    def ma(self) -> Command:
        # No `T` or `E`: memcached loses them when the number gets longer.
        flags = f"v t N7000 J40 D{self.pick(_DELTAS)} M{self.pick('ID+-')}"
        return self.meta("ma KEY", self.pick(self.counters), flags, "k Ow q c C{cas}")

    def bad_flag(self) -> Command:
        lines = [b"mg a v v", b"mg a Y", b"mg a Tx", b"ms a 2 MX\r\nmn", b"ma n1 Dx", b"ma n1 MX"]
        return _fixed(self.pick([*lines, b"mg a? b"]) + b"\r\n")


class Binary(Dialect):
    end_of_batch = _HEADER.pack(0x80, _NOOP, 0, 0, 0, 0, 0, 0)
    keys = (*_KEYS, b"a b\r\n\0")

    def command(self) -> Command:
        key, expiry = self.pick(self.keys), self.pick([*_TTLS, *_TTLS, _PAST])
        store = struct.pack("!II", self.flags(), expiry)
        count = struct.pack("!QQI", self.pick(_DELTAS), 40, self.pick([0, 2**32 - 1]))
        value = self.value()
        # Opcodes, extras, key, value and whether a CAS may go with them.
        forms = [
            ([0x00, 0x09, 0x0C, 0x0D], b"", key, b"", False),
            ([0x1C, 0x1D, 0x1E, 0x23, 0x24], struct.pack("!I", expiry), key, b"", False),
            ([0x01, 0x11, 0x02, 0x12, 0x03, 0x13], store, key, value, len(value) < MAX_ITEM_BYTES),
            ([0x0E, 0x19, 0x0F, 0x1A], b"", key, value, True),
            ([0x04, 0x14], b"", self.pick([key, *self.counters]), b"", True),
            ([0x05, 0x15, 0x06, 0x16], count, self.pick(self.counters), b"", True),
            ([0x08, 0x18, 0x20, 0x60], b"", b"", b"", False),
        ]
        opcodes, extras, key, value, takes_cas = self.random.choices(
            forms, [6, 2, 6, 2, 2, 3, 0.3]
        )[0]
        body = extras + key + value
        fields = (0x80, self.pick(opcodes), len(key), len(extras), 0, len(body))
        opaque = self.random.getrandbits(32)
        cas = self.recent_cas() if takes_cas and self.random.random() < 0.3 else lambda _: 0
        return lambda seen: _HEADER.pack(*fields, opaque, cas(seen)) + body

    def read_batch(self, client: Client, seen: list[int]) -> list[object]:
        replies: list[object] = []
        while (header := _HEADER.unpack(client.read(_HEADER.size)))[1] != _NOOP:
            replies.append((*header[:-1], _cas_name(header[-1], seen), client.read(header[5])))
        return replies

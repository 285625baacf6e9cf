"""The same five operations in each of the three protocols."""

import struct
from dataclasses import dataclass
from typing import Literal

from harness import Client, packets


@dataclass
class Operation:
    verb: Literal["get", "set", "append", "touch", "delete"]
    key: bytes
    value: bytes = b""
    flags: int = 0
    ttl: int = 0


# A get that hits gives the value and the flags. Anything else tells whether it took effect.
Outcome = tuple[bytes, int] | bool


def _took_effect(line: str, yes: tuple[str, ...], no: tuple[str, ...]) -> bool:
    assert line in yes + no, f"the server answered {line!r}"
    return line in yes


class Text:
    @staticmethod
    def encode(op: Operation) -> bytes:
        start = b"%b %b" % (op.verb.encode(), op.key)
        if op.verb in ("set", "append"):
            return b"%b %d %d %d\r\n%b\r\n" % (start, op.flags, op.ttl, len(op.value), op.value)
        return start + (b" %d\r\n" % op.ttl if op.verb == "touch" else b"\r\n")

    @staticmethod
    def read(client: Client, op: Operation) -> Outcome:
        line = client.line()
        if not line.startswith("VALUE "):
            yes, no = ("STORED", "TOUCHED", "DELETED"), ("END", "NOT_STORED", "NOT_FOUND")
            return _took_effect(line, yes, no)
        _, key, flags, size = line.split()
        value = client.read(int(size))
        assert (key.encode(), client.read(7)) == (op.key, b"\r\nEND\r\n"), line
        return value, int(flags)


class Meta:
    @staticmethod
    def encode(op: Operation) -> bytes:
        match op.verb:
            case "get":
                return b"mg %b v f\r\n" % op.key
            case "touch":
                return b"mg %b T%d\r\n" % (op.key, op.ttl)
            case "delete":
                return b"md %b\r\n" % op.key
        flags = b"MA" if op.verb == "append" else b"F%d T%d" % (op.flags, op.ttl)
        return b"ms %b %d %b\r\n%b\r\n" % (op.key, len(op.value), flags, op.value)

    @staticmethod
    def read(client: Client, _op: Operation) -> Outcome:
        line = client.line()
        if not line.startswith("VA "):
            return _took_effect(line, ("HD",), ("EN", "NS", "NF"))
        _, size, flags = line.split()
        return client.read(int(size) + 2)[:-2], int(flags[1:])


_OPCODES = {"get": 0x00, "set": 0x01, "append": 0x0E, "touch": 0x1C, "delete": 0x04}
_NOT_FOUND, _NOT_STORED = 0x01, 0x05


class Binary:
    @staticmethod
    def encode(op: Operation) -> bytes:
        extras = struct.pack("!II", op.flags, op.ttl) if op.verb == "set" else b""
        if op.verb == "touch":
            extras = struct.pack("!I", op.ttl)
        return packets.request(_OPCODES[op.verb], op.key, op.value, extras)

    @staticmethod
    def read(client: Client, op: Operation) -> Outcome:
        status, body = packets.read_reply(client)
        assert status in (0, _NOT_FOUND, _NOT_STORED), f"the server answered {body!r}"
        if status == 0 and op.verb == "get":
            return body[4:], int.from_bytes(body[:4])
        return status == 0


DIALECTS = (Text, Meta, Binary)

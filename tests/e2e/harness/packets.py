"""Single requests in the binary protocol."""

import struct

from harness.client import Client

_HEADER = struct.Struct("!BBHBBHIIQ")


def request(opcode: int, key: bytes = b"", value: bytes = b"", extras: bytes = b"") -> bytes:
    body = extras + key + value
    return _HEADER.pack(0x80, opcode, len(key), len(extras), 0, 0, len(body), 0, 0) + body


def read_reply(client: Client) -> tuple[int, bytes]:
    """Returns the reply's status and body."""
    *_, status, length, _, _ = _HEADER.unpack(client.read(_HEADER.size))
    return status, client.read(length)


def ask(client: Client, opcode: int, key: bytes = b"", value: bytes = b"") -> tuple[int, bytes]:
    client.send(request(opcode, key, value))
    return read_reply(client)

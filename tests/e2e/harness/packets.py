"""Single requests in the binary protocol."""

import struct

from harness.client import Client

_HEADER = struct.Struct("!BBHBBHIIQ")


def request(opcode: int, key: bytes = b"", value: bytes = b"") -> bytes:
    return _HEADER.pack(0x80, opcode, len(key), 0, 0, 0, len(key + value), 0, 0) + key + value


def ask(client: Client, opcode: int, key: bytes = b"", value: bytes = b"") -> tuple[int, bytes]:
    """Returns the reply's status and body."""
    client.send(request(opcode, key, value))
    *_, status, length, _, _ = _HEADER.unpack(client.read(_HEADER.size))
    return status, client.read(length)

"""A text-protocol client that hides nothing of what the server says."""

import socket
from collections.abc import Iterable, Mapping

from harness.wait import PATIENCE_SECONDS

Text = str | bytes

# Few enough commands that their replies fit the socket's buffer while we are still writing.
_BATCH = 500


def _bytes(text: Text) -> bytes:
    return text.encode() if isinstance(text, str) else text


def _set_command(key: Text, value: Text, flags: int, expiry: int) -> bytes:
    data = _bytes(value)
    return b"set %b %d %d %d\r\n%b\r\n" % (_bytes(key), flags, expiry, len(data), data)


class Client:
    """One connection, for one thread. Lines come back as str without CRLF, values as bytes."""

    def __init__(self, connected: socket.socket) -> None:
        connected.settimeout(PATIENCE_SECONDS)
        self.socket = connected
        self._reader = connected.makefile("rb")

    @classmethod
    def connect(cls, port: int) -> "Client":
        connected = socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS)
        connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return cls(connected)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._reader.close()
        self.socket.close()

    def send(self, data: Text) -> None:
        self.socket.sendall(_bytes(data))

    def read(self, size: int = -1) -> bytes:
        """Reads `size` bytes, or up to where the server closes the connection."""
        return self._reader.read(size)

    def line(self) -> str:
        line = self._reader.readline()
        if not line.endswith(b"\n"):
            raise ConnectionError(f"the server closed the connection after {line!r}")
        return line.rstrip(b"\r\n").decode(errors="surrogateescape")

    def command(self, line: Text) -> str:
        """Sends a line and returns the first line of the reply."""
        self.send(_bytes(line) + b"\r\n")
        return self.line()

    def lines(self, line: Text) -> list[str]:
        """Sends a line and returns the lines of the reply that come before END."""
        lines = [self.command(line)]
        while lines[-1] != "END":
            assert not lines[-1].startswith(("ERROR", "CLIENT_ERROR", "SERVER_ERROR")), lines[-1]
            lines.append(self.line())
        return lines[:-1]

    def set(self, key: Text, value: Text, flags: int = 0, expiry: int = 0) -> str:
        self.send(_set_command(key, value, flags, expiry))
        return self.line()

    def set_many(self, items: Mapping[str, Text]) -> None:
        """Stores the items in pipelined batches. Each must answer STORED."""
        commands = [_set_command(key, value, 0, 0) for key, value in items.items()]
        for start in range(0, len(commands), _BATCH):
            batch = commands[start : start + _BATCH]
            self.send(b"".join(batch))
            replies = {self.line() for _ in batch}
            assert replies == {"STORED"}, replies

    def get(self, key: Text) -> bytes | None:
        return next(iter(self.get_many([key]).values()), None)

    def get_many(self, keys: Iterable[Text]) -> dict[str, bytes]:
        """Returns the hits of one multiget."""
        hits = {}
        line = self.command(b"get " + b" ".join(map(_bytes, keys)))
        while line != "END":
            assert line.startswith("VALUE "), line
            _, key, _, size = line.split(" ")
            hits[key] = self.read(int(size) + 2)[:-2]
            line = self.line()
        return hits

    def stats(self, group: str = "") -> dict[str, str]:
        fields = (line.split(" ", 2) for line in self.lines(f"stats {group}".strip()))
        return {name: " ".join(value) for _, name, *value in fields}

    def partitions(self) -> dict[str, dict[str, float]]:
        """Returns the numbers of `stats partitions` as {partition: {field: value}}."""
        partitions: dict[str, dict[str, float]] = {}
        for name, value in self.stats("partitions").items():
            partition, _, field = name.rpartition(":")
            if value.lstrip("-").replace(".", "", 1).isdigit():
                number = float(value) if "." in value else int(value)
                partitions.setdefault(partition, {})[field] = number
        return partitions

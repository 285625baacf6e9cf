"""HTTP requests that bypass proxies, and the Prometheus text format."""

import json
from dataclasses import dataclass
from email.message import Message
from http.client import HTTPConnection
from typing import Any

from harness.wait import PATIENCE_SECONDS


@dataclass
class Response:
    status: int
    headers: Message
    text: str

    def json(self) -> Any:
        return json.loads(self.text)


def http(
    port: int, method: str, path: str, body: Any = None, headers: dict[str, str] | None = None
) -> Response:
    """Sends one request to loopback. A body that is not str or bytes goes as JSON."""
    headers = dict(headers or {})
    if body is not None and not isinstance(body, str | bytes):
        body = json.dumps(body)
        headers.setdefault("Content-Type", "application/json")
    connection = HTTPConnection("127.0.0.1", port, timeout=PATIENCE_SECONDS)
    try:
        connection.request(method, path, body.encode() if isinstance(body, str) else body, headers)
        reply = connection.getresponse()
        return Response(reply.status, reply.headers, reply.read().decode())
    finally:
        connection.close()


def parse_metrics(text: str) -> dict[str, float]:
    """Maps each series, spelled as served (`name{label="a"}`), to its value."""
    samples = (line.rsplit(" ", 1) for line in text.splitlines() if line and line[0] != "#")
    return {series: float(value) for series, value in samples}

"""Prints what an RBC server takes in a second of its CPU, on loopback. About 20 seconds.

Usage: [SHERWOOD=BINARY] /usr/bin/python3 tests/e2e/measure_rbc_server.py
"""

import json
import random
import struct
import tempfile
import time
from contextlib import ExitStack, closing, redirect_stdout
from http.client import HTTPConnection
from io import StringIO
from pathlib import Path

from harness import SHERWOOD, Launcher
from harness.resources import peak_resident_mib

SECONDS = 3
BACKENDS = 20
RANDOM = random.Random(1)


def timing():
    return round(RANDOM.lognormvariate(2, 1), 2), f"backend{RANDOM.randrange(BACKENDS)}"


def words(queries):
    def word():
        timed = "".join(",{1}={0}".format(*timing()) for _ in range(queries))
        return "{}:{}".format(*timing()) + timed

    return " ".join(word() for _ in range(1000))


def field(number, data):
    size, length = len(data), b""
    while size > 127:
        size, length = size >> 7, length + bytes([size & 127 | 128])
    return bytes([number << 3 | 2]) + length + bytes([size]) + data


def traces():
    """50 requests with 10 calls each. Every trace id starts with the place for a batch's number."""
    spans = []
    for trace in range(50):
        for number in range(1, 12):
            milliseconds, backend = timing()
            span = field(1, b"#" * 8 + struct.pack("<Q", trace)) + field(
                2, struct.pack("<Q", number)
            )
            span += struct.pack("<BQBQ", 7 << 3 | 1, 0, 8 << 3 | 1, int(milliseconds * 1e6))
            if number > 1:
                attribute = field(1, b"peer.service") + field(2, field(1, backend.encode()))
                span += field(4, struct.pack("<Q", 1)) + field(9, attribute)
            spans.append(
                field(2, span + field(5, b"a span's name") + field(11, b"\x12\x60" + b"e" * 96))
            )
    return field(1, field(2, b"".join(spans)))


def measure(server, name, units, send):
    def cpu_seconds():
        stats = server.client().stats()
        return float(stats["rusage_user"]) + float(stats["rusage_system"])

    before, deadline, sent = cpu_seconds(), time.monotonic() + SECONDS, 0
    while time.monotonic() < deadline:
        sent += 1
        send(sent)
    rate = sent / (cpu_seconds() - before)
    print(f"{name:40}{rate:12,.0f} batches{rate * units:14,.0f} requests")


def main():
    plain, timed, spans = words(0), words(10), traces()
    requests = [dict(zip(("latency_ms", "slowest"), timing(), strict=True)) for _ in range(1000)]
    document = json.dumps({"requests": requests})
    with tempfile.TemporaryDirectory() as directory, ExitStack() as cleanup:
        server = Launcher(Path(directory), cleanup).serve(SHERWOOD, "--serve-rbc", admin=True)
        client = server.client()
        link = cleanup.enter_context(closing(HTTPConnection("127.0.0.1", server.admin_port)))

        def command(line):
            assert client.command(line) == "OK"

        def post(path, body, media_type="application/json"):
            link.request("POST", path, body, {"Content-Type": media_type})
            reply = link.getresponse()
            text = reply.read()
            assert reply.status == 200, text

        def export(number):
            post("/v1/traces", spans.replace(b"#" * 8, b"%08d" % number), "application/x-protobuf")

        def poll(_):
            assert server.http("GET", "/v1/rbc/summary").status == 200

        measure(server, "text command", 1000, lambda _: command("requests " + plain))
        measure(server, "HTTP, words", 1000, lambda _: post("/v1/requests", plain))
        measure(
            server, "HTTP, words with 10 queries each", 1000, lambda _: post("/v1/requests", timed)
        )
        measure(server, "HTTP, JSON", 1000, lambda _: post("/v1/requests", document))
        measure(server, "OTLP protobuf, 11 spans each", 50, export)
        measure(server, "polls", 0, poll)
        print(f"peak resident memory: {peak_resident_mib(server.pid):.0f} MiB")
        with redirect_stdout(StringIO()):
            server.stop()


if __name__ == "__main__":
    main()

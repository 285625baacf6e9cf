"""Connections that are ready at the same moment, and so receive and send together."""

import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from signal import SIGCONT, SIGSTOP

import pytest

from harness import Client, Daemon, wait_until

pytestmark = pytest.mark.concurrent


@pytest.fixture(params=["--io-uring=true", "--io-uring=false"])
def daemon(request, sherwood) -> Daemon:
    return sherwood("-t", 1, request.param)


@contextmanager
def all_at_once(daemon: Daemon) -> Iterator[None]:
    """Pauses the server, so that one event-loop iteration sees all that was sent meanwhile."""
    daemon.signal(SIGSTOP)
    threads = list(Path(f"/proc/{daemon.process.pid}/task").glob("*/status"))
    try:
        wait_until(lambda: all("(stopped)" in thread.read_text() for thread in threads))
        yield
    finally:
        daemon.signal(SIGCONT)


def connect_clients(daemon: Daemon, count: int) -> list[Client]:
    clients = [daemon.client() for _ in range(count)]
    for client in clients:
        assert client.command("mn") == "MN"
    return clients


def test_each_client_gets_its_own_replies_whatever_the_others_do(daemon):
    clients = connect_clients(daemon, 90)
    sizes = [0, 100, 7000, 8100, 8200, 20_000]
    expected = []
    with all_at_once(daemon):
        for number, client in enumerate(clients):
            value = bytes([number + 32]) * sizes[number // 5 % len(sizes)]
            request = b"ms k%d %d q\r\n%b\r\nmg k%d v\r\n" % (number, len(value), value, number)
            reply = b"VA %d\r\n%b\r\n" % (len(value), value)
            ending, answer = [
                (b"", b""),
                (b"quit\r\n", b""),
                (b"controller step\r\nmn\r\n", b"OK\r\nMN\r\n"),
                (b"mn\r\nm", b"MN\r\n"),
                (b"", b""),
            ][number % 5]
            client.send(request + ending)
            expected.append(reply + answer)
        for client in clients[4::5]:
            client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            client.close()

    for number, (client, reply) in enumerate(zip(clients, expected, strict=True)):
        if number % 5 != 4:
            assert client.read(len(reply)) == reply
    for client in clients[1::5]:
        assert client.read() == b""
    for client in clients[3::5]:
        assert client.command("n") == "MN"
    wait_until(lambda: clients[0].stats()["curr_connections"] == "54")


def test_small_replies_that_the_socket_does_not_take_arrive_later(daemon):
    watcher, *readers = connect_clients(daemon, 3)
    value = bytes(range(256)) * 30
    watcher.set("k", value)
    asked = 0
    while list(watcher.stats("conns").values()).count("conn_mwrite") < len(readers):
        for reader in readers:
            reader.send("mg k v\r\n")
        asked += 1
    reply = b"VA %d\r\n%b\r\n" % (len(value), value)
    for reader in readers:
        assert reader.read(len(reply) * asked) == reply * asked
        assert reader.command("mn") == "MN"


def test_io_uring_can_be_turned_off(sherwood):
    daemon = sherwood("--io-uring=false")
    assert daemon.client().stats()["io_uring_threads"] == "0"
    mappings = Path(f"/proc/{daemon.process.pid}/maps").read_text()
    assert "io_uring" not in mappings

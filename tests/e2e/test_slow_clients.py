"""A client that makes progress, or that waits for the server, is never closed."""

import random
import signal
import socket
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from test_stalled_clients import BIG, stall
from test_tls import context_for, keys, tls_server  # noqa: F401

from harness import Client, wait_until
from harness.resources import peak_resident_mib

# Longer than the server lets a sender, and a reader, stay silent.
PAST_SENDER_TIMEOUT, PAST_READER_TIMEOUT = 3, 7


@pytest.fixture(params=["plain", "tls"])
def serve(request, sherwood):
    """`serve(FLAG...)` starts the daemon, and gives a way to connect with a small TCP window."""
    secure = request.param == "tls"
    start = request.getfixturevalue("tls_server") if secure else sherwood
    context = context_for(request.getfixturevalue("keys")) if secure else None

    def run(*flags) -> Callable[[], Client]:
        daemon = start(*flags)

        def connect() -> Client:
            link = socket.socket()
            link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16384)
            link.connect(("127.0.0.1", daemon.port))
            return clients.enter_context(Client(context.wrap_socket(link) if context else link))

        return connect

    with ExitStack() as clients:
        yield run


def reply_to(items: list[tuple[str, bytes]]) -> bytes:
    values = (b"VALUE %b 0 %d\r\n%b\r\n" % (key.encode(), len(data), data) for key, data in items)
    return b"".join(values) + b"END\r\n"


def test_slow_readers_past_every_budget_get_whole_replies_and_hold_up_nobody(serve):
    connect = serve("-m", 256, "-I", "8m")
    other = connect()
    # Each is more than a socket takes. Together they are more than may be pinned and copied.
    large = random.Random(1).randbytes(8_000_000)
    items = [(f"large:{n}", large[n:]) for n in range(16)]
    other.set_many({**dict(items), "modest": BIG[:30_000]})
    readers = [connect() for _ in items]
    for reader, (key, _) in zip(readers, items, strict=True):
        reader.send(f"get {key}\r\n")
        wait_until(lambda one=reader: states_of(other, [one]) & {"conn_mwrite", "conn_io_queue"})
    assert int(other.stats()["response_obj_bytes"]) >= 24 << 20
    assert 0 < int(other.stats()["response_pinned_bytes"]) <= 16 << 20
    waits = other.stats()["buffer_waits"]
    assert waits != "0"
    assert other.get("modest") == BIG[:30_000]
    assert other.stats()["buffer_waits"] == waits

    slow_until = time.monotonic() + PAST_READER_TIMEOUT

    def read(reader: Client, item: tuple[str, bytes]) -> bool:
        expected, start = reply_to([item]), b""
        while time.monotonic() < slow_until:
            start += reader.read(4096)
            time.sleep(0.1)
        return start + reader.read(len(expected) - len(start)) == expected

    with ThreadPoolExecutor(len(readers)) as pool:
        assert all(pool.map(read, readers, items))
    assert other.stats()["stall_kicks"] == "0"
    wait_until(lambda: other.stats()["response_pinned_bytes"] == "0")


def states_of(asker: Client, clients: list[Client]) -> set[str]:
    stats = asker.stats("conns")
    addresses = {f"tcp:127.0.0.1:{client.socket.getsockname()[1]}" for client in clients}
    ids = (name.removesuffix(":addr") for name, value in stats.items() if value in addresses)
    return {stats[f"{each}:state"] for each in ids}


def test_readers_of_one_value_share_it_and_outlive_its_replacement(serve):
    connect = serve("-m", 256, "-I", "8m")
    other, large = connect(), random.Random(2).randbytes(8_000_000)
    other.set("large", large)
    readers = [connect() for _ in range(12)]
    for reader in readers:
        reader.send("get large\r\n")
    wait_until(lambda: states_of(other, readers) == {"conn_mwrite"})
    stats = other.stats()
    assert (stats["response_obj_bytes"], stats["buffer_waits"]) == ("0", "0")
    assert int(stats["response_pinned_bytes"]) <= len(large)
    other.set_many(dict.fromkeys(["large", "next"], bytes(len(large))))
    expected = reply_to([("large", large)])
    with ThreadPoolExecutor(len(readers)) as pool:
        assert all(pool.map(lambda reader: reader.read(len(expected)) == expected, readers))


def test_slow_uploads_and_those_that_wait_behind_them_all_succeed(serve):
    connect = serve("-m", 64)
    other, writers = connect(), [connect() for _ in range(40)]
    slow_until = time.monotonic() + PAST_SENDER_TIMEOUT + 1

    def upload(writer: Client) -> str:
        writer.send(b"set key 0 0 1000000\r\n" + BIG[:50_000])
        sent = 50_000
        while time.monotonic() < slow_until:
            writer.send(BIG[sent : sent + 10])
            sent += 10
            time.sleep(0.1)
        writer.send(BIG[sent:] + b"\r\n")
        return writer.line()

    with ThreadPoolExecutor(len(writers)) as pool:
        assert set(pool.map(upload, writers)) == {"STORED"}
    assert other.stats()["buffer_waits"] != "0"
    assert other.get("key") == BIG


def test_long_lines_that_fill_the_budget_together_do_not_wait_for_each_other_for_ever(sherwood):
    daemon = sherwood("-m", 64)
    other = daemon.client()
    clients = [daemon.client() for _ in range(80)]
    line = b"get" + b" %b" % (b"k" * 249) * 4000

    def ask(client: Client) -> str:
        client.send(line)
        while not may_finish:
            client.send(" ")
            time.sleep(0.1)
        return client.command("")

    may_finish = False
    with ThreadPoolExecutor(len(clients)) as pool:
        replies = pool.map(ask, clients)
        try:
            wait_until(lambda: int(other.stats()["buffer_waits"]) >= 40)
        finally:
            may_finish = True
        assert set(replies) == {"END"}
    assert peak_resident_mib(daemon.pid) < 96


def test_a_pause_of_the_server_does_not_count_against_its_clients(sherwood):
    daemon = sherwood("-m", 64, "-o", "idle_timeout=2")
    writers = [daemon.client() for _ in range(26)]
    for writer in writers:
        writer.send("set key 0 0 1000000\r\n")
    other = daemon.client()
    wait_until(lambda: int(other.stats()["read_buf_bytes"]) >= 24 << 20)
    daemon.signal(signal.SIGSTOP)
    try:
        for writer in writers:
            writer.send(BIG[:100])
        time.sleep(PAST_SENDER_TIMEOUT)
    finally:
        daemon.signal(signal.SIGCONT)
    time.sleep(0.3)
    for writer in writers:
        writer.send(BIG[100:] + b"\r\n")
    assert {writer.line() for writer in writers} == {"STORED"}


def test_a_client_that_is_still_reading_a_reply_is_not_idle(serve):
    connect = serve("-o", "idle_timeout=2")
    client = connect()
    client.set("big", BIG)
    client.send("get big\r\n")
    expected, start = reply_to([("big", BIG)]), b""
    for _ in range(35):
        start += client.read(16384)
        time.sleep(0.1)
    assert start + client.read(len(expected) - len(start)) == expected
    assert client.command("mn") == "MN"


def test_readers_that_stall_on_every_item_pin_little_and_fail_no_store(sherwood):
    daemon = sherwood("-m", 64)
    client = daemon.client()
    # The sizes differ, as nothing is pinned where the kernel takes all but the end of a value.
    client.set_many({f"old:{i}": BIG[i * 500 :] for i in range(60)})
    with ExitStack() as links:
        stall(daemon.port, [b"get old:%d\r\n" % i * 8 for i in range(60)], links)
        assert 0 < wait_until(lambda: int(client.stats()["response_pinned_bytes"])) <= 4 << 20
        client.set_many({f"new:{i}": BIG for i in range(130)})
        assert int(client.stats()["curr_items"]) >= 55
        wait_until(lambda: client.stats()["response_pinned_bytes"] == "0")

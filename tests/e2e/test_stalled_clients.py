"""Clients that stop halfway cost bounded memory, and healthy ones are served beside them."""

import random
import select
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from harness import Client, wait_until
from harness.resources import peak_resident_mib

BIG = random.Random(7).randbytes(1_000_000)

STALLS = {
    "never reads": b"get big\r\n" * 20_000,
    "never ends a line": b"get" + b" key" * 250_000,
    "stalls in a value": b"set stalled 0 0 1000000\r\n" + BIG[:900_000],
}
HELD = "read_buf_bytes", "response_obj_bytes"


def stall(port: int, requests: list[bytes], links: ExitStack) -> list[socket.socket]:
    """Sends each request on a connection of its own, for as long as the server takes any."""
    poller, unsent = select.poll(), {}
    for request in requests:
        link = links.enter_context(socket.socket())
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        link.connect(("127.0.0.1", port))
        link.setblocking(False)
        poller.register(link, select.POLLOUT)
        unsent[link.fileno()] = link, memoryview(request)
    opened = [link for link, _ in unsent.values()]
    while unsent and (ready := poller.poll(100)):
        for fd, _ in ready:
            link, rest = unsent.pop(fd)
            with suppress(ConnectionError):
                if rest := rest[link.send(rest) :]:
                    unsent[fd] = link, rest
            if fd not in unsent:
                poller.unregister(fd)
    return opened


@pytest.mark.parametrize("kinds", [[kind] for kind in STALLS] + [list(STALLS)], ids=", ".join)
def test_hundreds_of_stalled_clients_leave_memory_bounded_and_others_served(sherwood, kinds):
    daemon = sherwood("-m", 64)
    client = daemon.client()
    client.set_many({f"fill:{i}": BIG[:50_000] for i in range(1400)})
    client.set("big", BIG)
    # The kernel takes as much from every socket. Were the replies alike too, it might leave nearly
    # nothing of them, and nobody would need closing.
    requests = [b"get fill:1399\r\n" * (i % 20) + STALLS[kinds[i % len(kinds)]] for i in range(300)]
    with ExitStack() as links:
        stall(daemon.port, requests, links)
        wait_until(lambda: int(client.stats()["stall_kicks"]) > 0)
        healthy = daemon.client()
        assert healthy.set("large", BIG) == "STORED"
        assert healthy.get("large") == BIG
        assert peak_resident_mib(daemon.pid) < 160
    wait_until(lambda: client.stats()["curr_connections"] == "2")
    assert [client.stats()[held] for held in HELD] == ["0", "0"]


def test_a_medium_store_does_not_wait_behind_large_uploads(sherwood):
    daemon = sherwood("-m", 64)
    client = daemon.client()
    with ExitStack() as links:
        stall(daemon.port, [b"set slow 0 0 1000000\r\n"] * 26, links)

        # On a slow machine they may be closed for stalling before this looks.
        def budget_was_spent():
            stats = client.stats()
            return int(stats["read_buf_bytes"]) >= 24 << 20 or stats["stall_kicks"] != "0"

        wait_until(budget_was_spent)
        waits = client.stats()["buffer_waits"]
        client.send(b"set modest 0 0 200000\r\n" + BIG[:200_000] + b"\r\n")
        assert client.line() == "STORED"
        assert client.stats()["buffer_waits"] == waits


def test_a_client_that_writes_and_never_reads_is_held_at_16_mib_and_loses_nothing(sherwood):
    daemon = sherwood("-m", 4096)
    writer, observer = daemon.client(), daemon.client()
    observer.set("big", BIG)
    sets = b"".join(b"set k%d 0 0 1000000\r\n%b\r\n" % (i, BIG) for i in range(40))
    with ThreadPoolExecutor(1) as pool:
        sent = pool.submit(writer.send, b"get big\r\n" * 40 + sets)
        wait_until(lambda: int(observer.stats()["bytes_read"]) >= 16 << 20)
        uptime = int(observer.stats()["uptime"])
        wait_until(lambda: int(observer.stats()["uptime"]) >= uptime + 2)
        assert int(observer.stats()["read_buf_bytes"]) == 16 << 20
        replies = b"VALUE big 0 1000000\r\n%b\r\nEND\r\n" % BIG * 40 + b"STORED\r\n" * 40
        assert writer.read(len(replies)) == replies
        sent.result()


def test_readers_that_stall_do_not_keep_the_cache_from_shrinking(sherwood):
    daemon = sherwood("-m", 64)
    client = daemon.client()
    client.set_many({f"big:{i}": BIG for i in range(50)})
    with ExitStack() as links:
        stall(daemon.port, [b"get big:%d\r\n" % i * 20 for i in range(20)], links)
        wait_until(lambda: list(client.stats("conns").values()).count("conn_mwrite") == 20)
        assert client.command("cache_memlimit 8") == "OK"
        assert int(client.stats()["bytes"]) <= 8 << 20


def test_stalled_clients_do_not_keep_a_partition_from_shrinking(sherwood):
    daemon = sherwood("-m", 64, "--partitions=a,b", "--policy=static")
    client = daemon.client()
    client.set_many({f"a:{i}": BIG for i in range(50)})
    # Too few to spend a budget, so none of them is closed.
    requests = [
        request.replace(b"big", b"a:%d" % i).replace(b"stalled", b"a:%d" % i)
        for i in range(45, 50)
        for request in STALLS.values()
    ]
    with ExitStack() as links:
        stall(daemon.port, requests, links)
        # What a socket leaves unsent may be too little to count in response_obj_bytes.
        stalled = {"conn_mwrite", "conn_nread"}
        wait_until(lambda: stalled <= set(client.stats("conns").values()))
        assert client.command("partition resize a max=4m") == "OK"
        assert client.partitions()["a"]["used_bytes"] <= 4 << 20
        # The memory is free in fact, and not only in the books.
        others = {f"b:{i}": BIG for i in range(55)}
        client.set_many(others)
        assert client.partitions()["b"]["curr_items"] == len(others)


def test_stalled_uploads_to_the_admin_port_leave_memory_bounded_and_others_served(sherwood):
    daemon = sherwood("-m", 64, "--partitions=a", admin=True)
    upload = b"POST /v1/traces HTTP/1.1\r\nContent-Length: 4100000\r\n\r\n" + BIG * 4
    with ExitStack() as links:
        stalled = stall(daemon.admin_port, [upload] * 60, links)
        refused = wait_until(lambda: select.select(stalled, [], [], 0)[0])
        assert refused[0].recv(100).startswith(b"HTTP/1.1 503")
        assert daemon.http("POST", "/v1/rbc", {"a": 1}).status == 200
        assert peak_resident_mib(daemon.pid) < 96
    padded = '{"a":1}' + " " * 1_000_000
    wait_until(lambda: daemon.http("POST", "/v1/rbc", padded).status == 200)


@pytest.mark.concurrent
def test_uploads_past_the_budget_wait_for_room_and_all_succeed(sherwood):
    daemon = sherwood("-m", 64)
    observer = daemon.client()
    # Announcing a value reserves its buffer, so these spend the budget while moving no data.
    holders = [daemon.client() for _ in range(30)]
    for holder in holders:
        holder.send("set held 0 0 1000000\r\n")
    wait_until(lambda: int(observer.stats()["read_buf_bytes"]) >= 24 << 20)

    def upload(number: int) -> str:
        with Client.connect(daemon.port) as client:
            return client.set(f"key:{number}", BIG)

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(upload, range(8))) == {"STORED"}
    assert int(observer.stats()["stall_kicks"]) > 0
    assert observer.get("key:7") == BIG


def test_the_part_of_a_large_value_that_has_come_is_read_without_the_rest(sherwood):
    daemon = sherwood()
    slow, observer = daemon.client(), daemon.client()
    slow.send(b"set slow 0 0 1000000\r\n")
    wait_until(lambda: observer.stats()["read_buf_bytes"] != "0")
    for sent in range(300_000, 1_000_000, 300_000):
        slow.send(BIG[sent - 300_000 : sent])
        # The requests for stats count too, but stay far below one such part.
        wait_until(lambda sent=sent: int(observer.stats()["bytes_read"]) >= sent)
    slow.send(BIG[900_000:] + b"\r\n")
    assert slow.line() == "STORED"
    assert slow.get("slow") == BIG


def test_a_stalled_client_is_left_alone_while_there_is_room(sherwood):
    daemon = sherwood()
    slow, observer = daemon.client(), daemon.client()
    slow.send(b"set slow 0 0 1000000\r\n" + BIG[:500_000])
    uptime = int(observer.stats()["uptime"])
    wait_until(lambda: int(observer.stats()["uptime"]) >= uptime + 3)
    slow.send(BIG[500_000:] + b"\r\n")
    assert slow.line() == "STORED"

"""How connections are served, counted, limited and closed."""

import random
import resource
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from harness import Client, wait_until
from harness.resources import limited, peak_resident_mib, unprivileged

REFUSAL = b"ERROR Too many open connections\r\n"


def settled_client(daemon) -> Client:
    """Connects, and waits until the harness's own probe of the port has been counted out."""
    client = daemon.client()
    wait_until(lambda: client.stats()["curr_connections"] == "1")
    return client


@pytest.mark.concurrent
def test_values_of_every_size_survive_being_split_anywhere(sherwood):
    daemon = sherwood("-t", 3)

    def converse(seed: int) -> None:
        draw = random.Random(seed)
        sizes = [0, 1, 16_360, 16_384, 100_000, 131_072, 1_000_000, 70, 20_000]
        values = {f"{seed}:{size}": draw.randbytes(size) for size in sizes}
        stream = b"".join(
            b"set %b 0 0 %d noreply\r\n%b\r\n" % (key.encode(), len(value), value)
            for key, value in values.items()
        )
        with Client.connect(daemon.port) as client:
            while stream:
                cut = draw.choice([1, 7, 1400, 60_000, 300_000])
                client.send(stream[:cut])
                stream = stream[cut:]
            assert client.get_many(values) == values

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(converse, range(8)))


@pytest.mark.concurrent
def test_large_values_sent_whole_survive_each_other_in_a_cache_that_they_overflow(sherwood):
    daemon = sherwood("-t", 3, "-m", 16)

    def converse(seed: int) -> int:
        draw, hits = random.Random(seed), 0
        with Client.connect(daemon.port) as client:
            for _ in range(25):
                key = f"{seed}:{draw.randrange(12)}"
                value = draw.randbytes(draw.randrange(70_000, 1_000_000))
                assert client.set(key, value) == "STORED"
                stored = client.get(key)
                assert stored is None or stored == value
                hits += stored is not None
        return hits

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(converse, range(4))) > 50
    client = daemon.client()
    assert int(client.stats()["evictions"]) > 0
    assert int(client.stats()["direct_sets"]) > 0
    assert client.command("flush_all") == "OK"
    wait_until(lambda: client.stats("slabs")["total_malloced"] == "0")


@pytest.mark.concurrent
def test_a_client_may_write_megabytes_before_it_reads(sherwood):
    client = sherwood().client()
    key, value, count = "k" * 200, "v" * 300, 50_000
    client.set(key, value)
    client.send(f"get {key}\r\n" * count)
    reply = f"VALUE {key} 0 300\r\n{value}\r\nEND\r\n".encode()
    assert client.read(len(reply) * count) == reply * count


@pytest.mark.concurrent
def test_a_half_close_still_gets_every_reply(sherwood):
    client = sherwood().client()
    value = random.Random(1).randbytes(1_000_000)
    client.set("big", value)
    client.send("get big\r\n" * 20 + "controller step\r\nget unfinished")
    client.socket.shutdown(socket.SHUT_WR)
    assert client.read() == b"VALUE big 0 1000000\r\n%b\r\nEND\r\n" % value * 20 + b"OK\r\n"


@pytest.mark.concurrent
def test_a_slow_reader_gets_the_value_as_it_was_when_asked_for(sherwood):
    daemon = sherwood()
    writer, reader = daemon.client(), daemon.client()
    writer.set("big", b"a" * 1_000_000)
    reader.send("get big\r\n" * 30)
    wait_until(lambda: "conn_mwrite" in writer.stats("conns").values())
    for letter in b"bcd":
        writer.set("big", bytes([letter]) * 1_000_000)
    for _ in range(30):
        assert reader.line() == "VALUE big 0 1000000"
        value = reader.read(1_000_000)
        assert value.count(value[:1]) == len(value)
        assert reader.read(7) == b"\r\nEND\r\n"


def test_a_long_pipeline_yields_to_other_connections(sherwood):
    client = sherwood("-t", 1, "-R", 1).client()
    client.set("k", "v" * 10_000)
    assert len(client.lines("get" + " k" * 100)) == 200
    assert int(client.stats()["conn_yields"]) > 0


@pytest.mark.concurrent
def test_connections_past_the_limit_are_refused_until_one_leaves(sherwood):
    daemon = sherwood("-c", 20)
    first = settled_client(daemon)
    others = [daemon.client() for _ in range(19)]
    assert daemon.client().read() == REFUSAL
    assert first.stats()["rejected_connections"] == "1"
    others[0].send("quit\r\n")
    assert others[0].read() == b""
    assert daemon.client().command("mn") == "MN"


def test_without_maxconns_fast_a_client_past_the_limit_waits(sherwood):
    daemon = sherwood("-c", 20, "-o", "no_maxconns_fast")
    first = settled_client(daemon)
    others = [daemon.client() for _ in range(20)]
    wait_until(lambda: first.stats()["curr_connections"] == "20")
    wait_until(lambda: first.stats()["accepting_conns"] == "0")
    others[0].close()
    assert others[-1].command("mn") == "MN"


def test_running_out_of_descriptors_pauses_accepting_and_recovers(sherwood, workdir):
    # A hard limit as low as -c leaves the daemon's own descriptors to come out of the clients'.
    daemon = sherwood(
        "-c", 64, preexec_fn=limited(resource.RLIMIT_NOFILE, 64, 64), **unprivileged(workdir)
    )
    first = settled_client(daemon)
    crowd = [daemon.client() for _ in range(63)]
    daemon.wait_for_log("Too many open files")
    wait_until(lambda: int(first.stats()["listen_disabled_num"]) >= 5)
    stats = first.stats()
    # Each attempt was followed by a pause, so it did not spin.
    assert int(stats["time_in_listen_disabled_us"]) >= 1000 * int(stats["listen_disabled_num"])
    for client in crowd[:-1]:
        client.close()
    assert crowd[-1].command("mn") == "MN"
    assert daemon.log().count("Too many open files") == 1


def test_thousands_of_idle_connections_hold_no_buffers(sherwood):
    count = 3000
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < count + 500:
        pytest.skip("the limit on open files is too low")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    daemon = sherwood("-c", count + 10, preexec_fn=limited(resource.RLIMIT_NOFILE, 256))
    daemon.client().set("k", "v" * 8000)
    before = peak_resident_mib(daemon.pid)
    with ExitStack() as clients:
        for _ in range(count):
            assert clients.enter_context(Client.connect(daemon.port)).get("k") is not None
        assert (peak_resident_mib(daemon.pid) - before) * 1024 / count < 2  # KiB each


@pytest.mark.concurrent
def test_an_idle_client_is_closed_but_a_watcher_is_not(sherwood):
    daemon = sherwood("-o", "idle_timeout=1")
    watcher = daemon.client()
    assert watcher.command("watch mutations") == "OK"
    assert daemon.client().read() == b""
    late = daemon.client()
    late.set("after", "v")
    assert "key=after" in watcher.line()
    assert late.stats()["idle_kicks"] == "1"


@pytest.mark.concurrent
def test_stats_conns_shows_what_each_socket_is_doing(sherwood):
    daemon = sherwood()
    asker, uploader = settled_client(daemon), daemon.client()
    uploader.send("set k 0 0 100\r\nhalf")

    def states() -> dict[str, str]:
        stats = asker.stats("conns")
        ids = {name.split(":")[0] for name in stats}
        return {stats[f"{each}:addr"]: stats[f"{each}:state"] for each in ids}

    expected = {
        f"tcp:{daemon.address}": "conn_listening",
        f"tcp:127.0.0.1:{asker.socket.getsockname()[1]}": "conn_parse_cmd",
        f"tcp:127.0.0.1:{uploader.socket.getsockname()[1]}": "conn_nread",
    }
    wait_until(lambda: states() == expected)


def test_traffic_is_counted_to_the_byte_and_can_be_reset(sherwood):
    client = settled_client(sherwood())
    assert client.command("stats reset") == "RESET"
    assert client.command("mn") == "MN"
    stats = client.stats()
    assert stats["bytes_read"] == str(len("mn\r\nstats\r\n"))
    assert stats["bytes_written"] == str(len("RESET\r\nMN\r\n"))
    assert (stats["total_connections"], stats["curr_connections"]) == ("0", "1")

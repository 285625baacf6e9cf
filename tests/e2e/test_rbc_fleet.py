"""Caches poll an RBC server, and outlive whatever happens to it."""

import itertools
import json
import signal
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from harness import SHERWOOD, wait_until

MIB = 1 << 20
VALUE = b"x" * 8000
FILLING = {f"{name}:{number}": VALUE for number in range(2200) for name in "ab"}
FRESH_NUMBERS = itertools.count(0, 1200)


def start_server(launcher, port, *flags):
    flags = ["-u", "nobody", "-p", 0, "--serve-rbc", f"--admin=127.0.0.1:{port}", *flags]
    return launcher.spawn([SHERWOOD, *flags], admin_port=port)


def start_cache(sherwood, server_port, *flags):
    fleet = [f"--rbc-server=127.0.0.1:{server_port}", "--rbc-poll-interval=0.02"]
    return sherwood(
        "-m", 16, "--partitions=a,b", "--controller-interval=0", *fleet, *flags
    ).client()


def rbc(cache):
    partitions = cache.partitions()
    return partitions["a"]["rbc"], partitions["b"]["rbc"]


def share_of_a(cache):
    return cache.partitions()["a"]["target_bytes"] / (16 * MIB)


def failures(cache):
    return int(cache.stats("rbc")["fleet_failures"])


def is_connected(cache):
    return cache.stats("rbc")["fleet_connected"] == "1"


def read_and_fill(cache, name, first, count):
    for start in range(first, first + count, 100):
        keys = [f"{name}:{number}" for number in range(start, start + 100)]
        hits = cache.get_many(keys)
        cache.set_many({key: VALUE for key in keys if key not in hits})


def read_a_again_and_again(cache):
    """Traffic for which a policy that follows misses gives `a` memory: `b` reads no key twice."""
    for _ in range(3):
        read_and_fill(cache, "b", next(FRESH_NUMBERS), 1200)
        read_and_fill(cache, "a", 0, 1500)

        assert cache.command("controller step") == "OK"


@pytest.mark.concurrent
def test_caches_that_start_apart_converge(launcher, sherwood):
    port = launcher.free_port()
    server = start_server(launcher, port, "--rbc-window=1h", "--rbc-lifetime=1h")
    # Neither application server sees the 3 to 1 that they show together.
    for slow in ["90:a " * 10, "90:a " * 5 + "90:b " * 5]:
        assert server.http("POST", "/v1/requests", "1 " * 985 + slow + "999 " * 5).status == 200
    caches = []
    for size in ["10%", "50%", "90%"]:
        cache = start_cache(sherwood, port, "--policy=robinhood", "--robinhood-tax=5%")
        assert cache.command(f"partition resize a {size}") == "OK"
        wait_until(lambda cache=cache: rbc(cache) == (15, 5))
        caches.append(cache)
    assert [share_of_a(cache) for cache in caches] == pytest.approx([0.1, 0.5, 0.9], abs=0.01)
    for cache in caches:
        for _ in range(20):
            cache.set_many(FILLING)
            for _ in range(5):
                assert cache.command("controller step") == "OK"
    shares = [share_of_a(cache) for cache in caches]
    print("shares of a:", shares)
    assert shares == pytest.approx([0.75] * 3, abs=0.03)


def test_the_server_adds_up_counts_for_backends_that_it_has_no_partition_for(sherwood):
    server = sherwood("--serve-rbc", admin=True)
    cache = start_cache(sherwood, server.admin_port)
    assert server.client().command("rbc a=120 b=7 elsewhere=1") == "OK"
    assert server.http("POST", "/v1/rbc", {"a": 5}).status == 200
    wait_until(lambda: rbc(cache) == (125, 7))
    stats = cache.stats("controller")
    assert (stats["rbc_source"], stats["unmatched_rbc"]) == ("fleet", "1")


def test_a_cache_keeps_its_sizes_while_the_server_is_slow_or_dead(launcher, sherwood):
    port = launcher.free_port()
    server = start_server(launcher, port)
    cache = start_cache(sherwood, port, "--policy=adaptive")
    server.http("POST", "/v1/rbc", {"b": 9})
    wait_until(lambda: rbc(cache) == (0, 9))
    before = share_of_a(cache)

    server.signal(signal.SIGSTOP)
    try:
        wait_until(lambda: rbc(cache) == (0, 0))
        read_a_again_and_again(cache)
    finally:
        server.stop(signal.SIGKILL, -signal.SIGKILL)
    failed = failures(cache)
    wait_until(lambda: failures(cache) > failed + 2)
    read_a_again_and_again(cache)
    assert share_of_a(cache) == before

    start_server(launcher, port).http("POST", "/v1/rbc", {"a": 4})
    wait_until(lambda: rbc(cache) == (4, 0))
    wait_until(lambda: read_a_again_and_again(cache) or share_of_a(cache) > before)


def answer(body, head="200 OK\r\nContent-Length: {}"):
    return f"HTTP/1.1 {head.format(len(body))}\r\n\r\n{body}".encode()


def summary(*counts):
    latencies = {"queries": 0, "query_p99_ms": 0, "query_mean_ms": 0}
    backends = [{"name": "a", "rbc": count, **latencies} for count in counts]
    return json.dumps({"requests": 9, "request_p99_ms": 1, "backends": backends, "new": True})


NONSENSE = [
    b"",
    b"ERROR\r\n",
    answer("<html>"),
    answer("[" * 100_000),
    answer("[" * MIB),
    answer('{"a":1}'),
    answer(summary(-1)),
    answer(summary(1e300)),
    answer(summary("5")),
    answer(summary(1, 2)),
    answer(summary(5))[:-1],
    answer(summary(5), "500 Oops\r\nContent-Length: {}"),
    answer(summary(5) + " " * (4 * MIB)),
    answer(summary(5) + " " * (4 * MIB), "200 OK"),
]


class Impostor(BaseHTTPRequestHandler):
    def do_GET(self):
        self.wfile.write(self.server.reply)

    def log_message(self, *_):
        pass


def test_nonsense_is_never_believed(sherwood):
    with HTTPServer(("127.0.0.1", 0), Impostor) as server:
        server.reply = answer(summary(7))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            cache = start_cache(sherwood, server.server_port)
            for nonsense in NONSENSE:
                server.reply = answer(summary(7))
                # The counts show a moment before the connection does.
                wait_until(lambda: rbc(cache) == (7, 0) and is_connected(cache))
                server.reply = nonsense
                wait_until(lambda: not is_connected(cache), repr(nonsense[:99]))
                assert rbc(cache) == (0, 0)
                assert cache.set("a:1", "x") == "STORED"
        finally:
            server.shutdown()


def test_a_server_with_authentication_takes_the_token(launcher, sherwood, workdir):
    token, passwords, port = workdir / "token", workdir / "passwords", launcher.free_port()
    token.write_text("sesame\n")
    passwords.write_text("ann:secret\n")
    start_server(launcher, port, "-Y", passwords, f"--admin-token-file={token}")
    stranger = sherwood(f"--rbc-server=127.0.0.1:{port}")
    stranger.wait_for_log("status 401")
    cache = start_cache(sherwood, port, f"--rbc-server-token-file={token}")
    wait_until(lambda: is_connected(cache))

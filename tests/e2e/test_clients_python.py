"""pymemcache, and pylibmc in both of its protocols, against the daemon."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pylibmc
import pymemcache
import pytest
from pymemcache import serde

EVERY_BYTE = bytes(range(256)) + b"\r\nEND\r\n"
OVER_THE_ITEM_LIMIT = 2 * 1024 * 1024
LIBRARIES = ["pymemcache", "pylibmc-text", "pylibmc-binary"]


def connect(library, daemon):
    if library == "pymemcache":
        address = ("127.0.0.1", daemon.port)
        return pymemcache.Client(
            address, serde=serde.pickle_serde, default_noreply=False, timeout=60
        )
    behaviors = {"cas": True, "tcp_nodelay": True, "_poll_timeout": 60_000}
    return pylibmc.Client([daemon.address], behaviors, binary=library == "pylibmc-binary")


@pytest.fixture(params=LIBRARIES)
def client(request, sherwood):
    """Either library, for the calls that they spell alike."""
    return connect(request.param, sherwood())


def test_values_come_back_with_their_types(client):
    large = random.Random(1).randbytes(900_000)
    for value in (EVERY_BYTE, b"", "żółw", 7, {"a": [1, None]}, large):
        assert client.set("key", value)
        assert client.get("key") == value
    assert client.get("absent") is None


def test_conditional_stores_depend_on_the_key_being_there(client):
    with suppress(pylibmc.NotFound):  # how libmemcached reads the binary protocol's refusal
        assert not client.replace("key", b"no")
    assert not client.append("key", b"no")
    assert client.add("key", b"b")
    assert not client.add("key", b"no")
    assert client.append("key", b"c")
    assert client.prepend("key", b"a")
    assert client.get("key") == b"abc"
    assert client.replace("key", b"d")
    assert client.get("key") == b"d"


def test_cas_refuses_a_stale_token(client):
    client.set("key", b"first")
    _, token = client.gets("key")
    assert client.cas("key", b"second", token)
    assert not client.cas("key", b"third", token)
    assert client.get("key") == b"second"


def test_counters_keep_their_type_and_stop_at_zero(client):
    client.set("count", 99)
    assert client.incr("count", 2) == 101
    assert client.get("count") == 101
    assert client.decr("count", 500) == 0


def test_a_large_multiget_returns_only_the_hits(client):
    items = {f"key:{n}": b"%d" % n for n in range(0, 4000, 2)}
    assert client.set_multi(items) == []
    assert client.get_multi([f"key:{n}" for n in range(4000)]) == items


def test_delete_touch_and_flush_take_keys_away(client):
    client.set_multi({"deleted": b"1", "touched": b"2", "flushed": b"3"})
    assert client.delete("deleted")
    assert not client.delete("deleted")
    a_past_unix_time = 1_000_000_000
    assert client.touch("touched", a_past_unix_time)
    assert not client.touch("absent", 100)
    assert client.get_multi(["deleted", "touched", "flushed"]) == {"flushed": b"3"}
    assert client.flush_all()
    assert client.get("flushed") is None


def test_a_value_over_the_limit_raises_and_removes_the_old_one(client):
    client.set("key", b"old")
    with pytest.raises((pymemcache.MemcacheServerError, pylibmc.TooBig)):
        client.set("key", bytes(OVER_THE_ITEM_LIMIT))
    assert client.get("key") is None


def test_pymemcache_stays_in_step_under_its_default_of_noreply(sherwood):
    with closing(pymemcache.Client(("127.0.0.1", sherwood().port), timeout=60)) as client:
        client.set("kept", b"1")
        client.add("kept", b"2")
        client.set("large", bytes(OVER_THE_ITEM_LIMIT))
        client.delete("absent")
        client.touch("absent", 10)
        assert client.get_many(["kept", "large"]) == {"kept": b"1"}


def test_pymemcache_parses_the_version_and_the_stats(sherwood):
    client = connect("pymemcache", sherwood("-m", 32))
    client.set("key", b"value")
    assert [int(part) for part in client.version().split(b".")] >= [1, 6, 0]
    assert client.stats()[b"curr_items"] == 1
    assert isinstance(client.stats()[b"rusage_user"], float)
    assert client.stats("settings")[b"maxbytes"] == 32 * 1024 * 1024


@pytest.mark.parametrize("library", ["pylibmc-text", "pylibmc-binary"])
def test_pylibmc_parses_the_stats(sherwood, library):
    client = connect(library, sherwood())
    client.set("key", b"value")
    [(_, stats)] = client.get_stats()
    assert int(stats["curr_items"]) == 1


@pytest.mark.concurrent
def test_cas_loops_in_every_library_at_once_lose_no_update(sherwood):
    daemon = sherwood("-t", 3)
    connect("pymemcache", daemon).set("total", b"0")

    def add_200(library):
        client = connect(library, daemon)
        added = 0
        while added < 200:
            # With a str key, pylibmc's gets misses at random among threads, on memcached too.
            total, token = client.gets(b"total")
            assert total is not None, f"{library} missed after {added} updates"
            added += bool(client.cas(b"total", b"%d" % (int(total) + 1), token))

    with ThreadPoolExecutor(len(LIBRARIES)) as pool:
        list(pool.map(add_200, LIBRARIES))
    assert daemon.client().get("total") == b"600"

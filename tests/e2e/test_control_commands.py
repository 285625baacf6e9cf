"""`rbc`, `controller`, `partition` and `cache_memlimit`, and the stats that show their effect."""

import pytest

from harness import wait_until

MIB = 1 << 20
FLAGS = ("-m", 32, "--partitions=a,b", "--controller-interval=0")


@pytest.fixture
def client(sherwood):
    return sherwood(*FLAGS).client()


def column(client, field):
    return {name: fields[field] for name, fields in client.partitions().items()}


def test_stats_partitions_counts_each_partitions_traffic(client):
    client.set("a:1", "x")
    client.get_many(["a:1", "a:2", "b:1", "b:2"])
    assert column(client, "curr_items") == {"default": 0, "a": 1, "b": 0}
    assert column(client, "get_hits") == {"default": 0, "a": 1, "b": 0}
    assert column(client, "get_misses") == {"default": 0, "a": 1, "b": 2}
    assert column(client, "target_bytes") == {"default": 0, "a": 16 * MIB, "b": 16 * MIB}


def test_rbc_replaces_the_counts(client):
    assert client.command("rbc a=120 b=7.5") == "OK"
    assert column(client, "rbc") == {"default": 0, "a": 120, "b": 7.5}
    assert client.command("rbc b=1") == "OK"
    assert column(client, "rbc") == {"default": 0, "a": 0, "b": 1}


def test_rbc_expires(sherwood):
    client = sherwood(*FLAGS, "--rbc-lifetime=50ms").client()
    assert client.command("rbc a=5") == "OK"
    assert wait_until(lambda: column(client, "rbc")["a"] == 0, "the count to expire", seconds=20)


def test_a_refused_command_changes_nothing(client):
    assert client.command("rbc a=3") == "OK"
    before = client.partitions(), client.stats("controller")
    counts = ["-1", "nan", "inf", "1e999", "many", "", "1x"]
    for line in [
        *(f"rbc a=9 b={count}" for count in counts),
        "rbc a=9 nobody=1",
        "rbc a=9 b",
        "controller policy nonsense",
        "controller",
        "partition",
        "partition add a",
        "partition add c prefix=a:",
        "partition add c size=1g",
        "partition add c colour=red",
        "partition resize a",
        "partition resize a 8",
        "partition resize a -8m",
        "partition resize nobody 8m",
        "partition remove nobody",
        "partition remove default",
        "partition flush nobody",
        "partition flush a b",
    ]:
        assert client.command(line).startswith("CLIENT_ERROR "), line
    assert (client.partitions(), client.stats("controller")) == before


def test_the_controller_is_steered_by_command(client):
    for line in ["controller policy robinhood", "controller step", "controller pause"]:
        assert client.command(line) == "OK"
    stats = client.stats("controller")
    assert (stats["policy"], stats["rounds"], stats["paused"]) == ("robinhood", "1", "1")
    assert client.command("controller resume") == "OK"
    assert client.stats("controller")["paused"] == "0"


def test_resize_takes_a_size_in_any_form(client):
    for size, mebibytes in [("8m", 8), (str(4 * MIB), 4), ("size=25%", 8), ("12MiB", 12)]:
        assert client.command(f"partition resize a {size}") == "OK"
        assert column(client, "target_bytes")["a"] == mebibytes * MIB


@pytest.mark.concurrent
def test_partitions_come_and_go_without_losing_an_item(client):
    assert client.command("partition add c") == "OK"
    assert client.command("partition add d prefix=x: prefix=y: size=8m min=1m max=") == "OK"
    client.set_many({"c:1": "1", "x:1": "2", "y:1": "3"})
    assert column(client, "curr_items") == {"default": 0, "a": 0, "b": 0, "c": 1, "d": 2}
    assert client.partitions()["d"]["min_bytes"] == MIB
    assert client.command("partition remove d") == "OK"
    assert "d" not in client.partitions()
    assert client.get("x:1") == b"2"


def test_flush_empties_one_partition(client):
    client.set_many({"a:1": "x", "b:1": "x"})
    assert client.command("partition flush a") == "OK"
    assert client.get_many(["a:1", "b:1"]).keys() == {"b:1"}


def test_disabling_flush_all_covers_partitions(sherwood):
    client = sherwood(*FLAGS, "-F").client()
    client.set("a:1", "x")
    assert client.command("partition flush a") == "CLIENT_ERROR flushing is turned off by -F"
    assert client.get("a:1") == b"x"


def test_cache_memlimit_answers_as_memcached_does(client, memcached):
    peer = memcached("-m", 32).client()
    for argument in ["7", "many", "2000000000", "48"]:
        line = f"cache_memlimit {argument}"
        assert client.command(line) == peer.command(line)
    assert client.stats("settings")["maxbytes"] == str(48 * MIB)


def test_disable_control_leaves_only_the_stats(sherwood):
    client = sherwood(*FLAGS, "--disable-control").client()
    for line in ["rbc a=1", "controller pause", "partition remove a", "cache_memlimit 64"]:
        assert client.command(line).startswith("CLIENT_ERROR control commands are turned off")
    assert column(client, "rbc") == {"default": 0, "a": 0, "b": 0}

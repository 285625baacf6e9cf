"""--compress on the real daemon. Clients must see no difference."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import wait_until
from harness.resources import cpu_seconds
from harness.values import record


def records(prefix, count, start=0, vocabulary=0):
    return {f"{prefix}:{n}": record(n, vocabulary) for n in range(start, start + count)}


def count_right(client, items):
    keys = list(items)
    hits = {}
    for start in range(0, len(keys), 200):
        hits |= client.get_many(keys[start : start + 200])
    assert all(items[key] == value for key, value in hits.items())
    return len(hits)


def await_compressed(client, name, count):
    wait_until(lambda: client.partitions()[name]["compressed_items"] >= count, "compression")


def fill_at_the_compressors_pace(client, name, count):
    items = {}
    for start in range(0, count, 2000):
        items |= (batch := records(name, 2000, start))
        client.set_many(batch)
        await_compressed(client, name, start + 1000)
    return items


def test_it_is_off_by_default_and_the_advice_estimates_the_gain(sherwood):
    daemon = sherwood("--partitions=a", admin=True)
    client = daemon.client()
    client.set_many(records("a", 3000))
    (advice,) = daemon.http("GET", "/v1/advice").json()["advice"]
    assert (advice["kind"], advice["line"]) == ("compress", "--compress")
    assert "It would shrink 'a' to " in advice["text"]
    assert client.partitions()["a"]["compression_ratio"] == 1
    assert client.stats()["dictionary_bytes"] == "0"


def test_more_than_the_memory_fits_and_survives_a_restart(sherwood, workdir):
    flags = ["-m", 8, "--partitions=a", "-e", workdir / "saved", "--compress-cpu=1"]
    daemon = sherwood(*flags, "--compress", admin=True)
    items = fill_at_the_compressors_pace(daemon.client(), "a", 20_000)
    assert daemon.metrics()['sherwood_partition_compression_ratio{partition="a"}'] > 3
    daemon.stop()

    daemon = sherwood(*flags, "--compress")
    assert count_right(daemon.client(), items) == len(items)
    daemon.stop()

    # Without the flag nothing is evicted, as the items stay compressed.
    daemon = sherwood(*flags)
    assert count_right(daemon.client(), items) == len(items)
    assert daemon.client().stats()["evictions"] == "0"
    daemon.stop()

    config = workdir / "plain.toml"
    config.write_text("[partition.a]\ncompress = false\n")
    client = sherwood("-m", 32, "-e", workdir / "saved", "--config", config).client()
    wait_until(lambda: client.stats()["dictionary_bytes"] == "0", "the dictionaries to go")
    assert count_right(client, items) == len(items)


def test_a_stop_right_after_a_flush_saves_no_dictionary(sherwood, workdir):
    daemon = sherwood(
        "-m", 8, "--partitions=a", "-e", workdir / "saved", "--compress", "--compress-cpu=1"
    )
    fill_at_the_compressors_pace(daemon.client(), "a", 20_000)
    assert daemon.client().command("flush_all") == "OK"
    daemon.stop()
    assert (workdir / "saved").stat().st_size < 1000


def test_commands_and_dumps_see_the_value_that_was_sent(sherwood):
    client = sherwood("-m", 8, "--partitions=a", "--compress").client()
    client.set("a:counter", "41".ljust(500))
    client.set_many(records("a", 4))
    before = sorted(client.lines("lru_crawler metadump all")[1:])
    client.set_many(records("a", 2000, 4))
    await_compressed(client, "a", 2005)

    def sizes(lines):
        return {line.split()[0]: line.split()[6] for line in lines}

    after = client.lines("lru_crawler metadump all")[1:]
    assert sizes(before).items() <= sizes(after).items()
    assert client.command("mg a:0 s") == f"HD s{len(record(0))}"
    assert client.command("append a:1 0 0 1\r\n!") == "STORED"
    assert client.get("a:1") == record(1) + b"!"
    assert client.lines("gat 100 a:2")[1] == record(2).decode()
    assert client.command("incr a:counter 1") == "42"

    assert client.command("flush_all") == "OK"
    wait_until(lambda: client.stats()["dictionary_bytes"] == "0", "the dictionaries to go")


def test_a_reload_turns_it_on_for_one_partition(sherwood, workdir):
    config = workdir / "sherwood.toml"
    config.write_text("[partition.a]\n[partition.b]\n")
    daemon = sherwood("--config", config)
    client = daemon.client()
    client.set_many(records("a", 2000) | records("b", 2000))
    config.write_text("[partition.a]\ncompress = true\n[partition.b]\n")
    daemon.signal(signal.SIGHUP)
    await_compressed(client, "a", 2000)
    assert client.partitions()["b"]["compressed_items"] == 0


def test_the_compressor_keeps_to_its_share_of_a_core(sherwood):
    daemon = sherwood("--partitions=a", "--compress", "--compress-cpu=2%")
    client, items = daemon.client(), records("a", 2000)
    for lap in range(25):
        client.set_many({f"{key}/{lap}": value for key, value in items.items()})
    await_compressed(client, "a", 5000)
    # The allowance is for a training run, which is not cut short.
    allowed = 0.02 * (int(client.stats()["uptime"]) + 2) + 0.1
    assert 0 < cpu_seconds(daemon.pid, "compressor") <= allowed


@pytest.mark.concurrent
def test_values_stay_right_with_flash_while_dictionaries_change(sherwood, workdir):
    flags = ["-m", 8, "-t", 2, "--partitions=a,b", "--compress", "--compress-cpu=1"]
    daemon = sherwood(*flags, "-o", f"ext_path={workdir}/flash:64M")

    def churn(name):
        client, items = daemon.client(), {}
        while (stats := client.partitions()[name])["flash_hits"] < 500 or stats["expansions"] < 500:
            assert len(items) < 60_000, stats
            items |= (batch := records(name, 2000, len(items), vocabulary=len(items) // 4000))
            client.set_many(batch)
            sample = dict(list(items.items())[:: len(items) // 500])
            assert count_right(client, sample) == len(sample)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(churn, "ab"))

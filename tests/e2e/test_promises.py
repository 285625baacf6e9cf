"""What the default policy promises, through each command, and the baseline that it reports."""

import random

import pytest

MIB = 1 << 20
PAGE_BYTES = 4000


def churn(client, rng, mib):
    """Look-aside traffic that stores that much."""
    stored = 0
    while stored < mib * MIB:
        keys = {f"page:{int(20_000 * rng.random() ** 1.5)}" for _ in range(200)}
        missed = keys - set(client.get_many(sorted(keys)))
        client.set_many(dict.fromkeys(sorted(missed), b"p" * PAGE_BYTES))
        stored += len(missed) * PAGE_BYTES


USES = {
    "incr": ("incr {key} 1", None),
    "decr": ("decr {key} 1", None),
    "append": ("append {key} 0 0 1\r\n1", "STORED"),
    "prepend": ("prepend {key} 0 0 1\r\n1", "STORED"),
    "touch": ("touch {key} 600", "TOUCHED"),
    "refused-cas": ("cas {key} 0 0 1 999999999999\r\n1", "EXISTS"),
    "refused-add": ("add {key} 0 0 1\r\n1", "NOT_STORED"),
}


@pytest.mark.parametrize(("memory", "threads"), [(16, 1), (64, 4)])
def test_every_kind_of_use_keeps_a_write_that_nobody_reads(sherwood, memory, threads):
    client, rng = sherwood("-m", memory, "-t", threads).client(), random.Random(1)
    churn(client, rng, 1.5 * memory)
    keys = {use: [f"page:{use}{n}" for n in range(20)] for use in USES}
    client.set_many({key: b"100" for each in keys.values() for key in each})

    for _ in range(16):
        churn(client, rng, memory / 4)
        for use, (command, reply) in USES.items():
            for key in keys[use]:
                answer = client.command(command.format(key=key))
                assert answer == reply if reply else answer.isdigit(), key


def test_a_batch_of_an_eighth_of_the_cache_can_be_read_back(sherwood):
    client = sherwood("-m", 16).client()
    churn(client, random.Random(1), 32)
    for prefix, size in [("page:new", 6400), ("report:", 20_000), ("", 100)]:
        batch = {f"{prefix}{n}": b"b" * size for n in range(2 * MIB // (size + 20))}
        client.set_many(batch)
        assert client.get_many(list(batch)) == batch


def test_the_baseline_stands_beside_the_real_misses_in_stats_json_and_metrics(sherwood):
    daemon = sherwood("-m", 8, "--partitions=loop", admin=True)
    client = daemon.client()
    for _ in range(12):
        for first in range(0, 3000, 50):
            keys = [f"loop:{n}" for n in range(first, first + 50)]
            hits = client.get_many(keys)
            client.set_many({key: b"v" * PAGE_BYTES for key in keys if key not in hits})
    assert client.command("controller step") == "OK"

    loop = client.partitions()["loop"]
    assert int(loop["baseline_misses"]) > 0.9 * 36_000
    assert int(loop["get_misses"]) < 0.75 * 36_000
    metric = daemon.metrics()['sherwood_partition_baseline_misses_total{partition="loop"}']
    listed = daemon.http("GET", "/v1/partitions").json()["partitions"]
    assert metric == listed[1]["baseline_misses"] == int(loop["baseline_misses"])

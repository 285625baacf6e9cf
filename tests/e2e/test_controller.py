"""The controller moves memory under real clients."""

import itertools
import random

import pytest

from harness import wait_until

MIB = 1 << 20
VALUE_BYTES = 4000
REUSED_KEYS = 27_000_000 // VALUE_BYTES


class Application:
    """Reads through the cache, rewrites some keys, and checks every value that it gets."""

    def __init__(self, client):
        self.client = client
        self.versions = {}
        self.random = random.Random(1)
        self.scan = itertools.count()
        self.checked_hits = 0

    def value(self, key):
        return f"{key}={self.versions[key]};".encode().ljust(VALUE_BYTES, b".")

    def read(self, keys):
        hits = self.client.get_many(keys)
        assert all(value == self.value(key) for key, value in hits.items())
        self.checked_hits += len(hits)
        written = [key for key in keys if key not in hits] + keys[:10]
        for key in written:
            self.versions[key] = self.versions.get(key, 0) + 1
        self.client.set_many({key: self.value(key) for key in written})

    def run(self, rounds, before_round=None):
        for _ in range(rounds):
            self.read([f"reused:{key}" for key in self.random.sample(range(REUSED_KEYS), 400)])
            self.read([f"scan:{next(self.scan)}" for _ in range(400)])
            if before_round:
                assert self.client.command(before_round) == "OK"
            assert self.client.command("controller step") == "OK"
        assert self.checked_hits > 0


def allocated(daemon, name):
    return daemon.metrics()[f'sherwood_partition_allocated_bytes{{partition="{name}"}}']


def start(sherwood, policy):
    flags = ["--partitions=reused,scan", f"--policy={policy}", "--controller-interval=0"]
    return sherwood("-m", 32, *flags, admin=True)


@pytest.mark.parametrize("policy", ["cliffhanger", "lap", "ucp", "adaptive"])
def test_a_reused_working_set_wins_most_of_the_memory_from_a_scan(sherwood, policy):
    daemon = start(sherwood, policy)
    assert allocated(daemon, "reused") == 16 * MIB
    Application(daemon.client()).run(150)
    assert allocated(daemon, "reused") > 24 * MIB
    assert allocated(daemon, "reused") + allocated(daemon, "scan") <= 32 * MIB
    assert daemon.metrics()["sherwood_controller_rounds_total"] == 150
    assert daemon.metrics()["sherwood_controller_moved_bytes_total"] > 8 * MIB


@pytest.mark.parametrize(("slow", "other"), [("reused", "scan"), ("scan", "reused")])
def test_robinhood_gives_the_memory_to_the_higher_rbc(sherwood, slow, other):
    daemon = start(sherwood, "robinhood")
    Application(daemon.client()).run(150, f"rbc {slow}=120 {other}=7")
    assert allocated(daemon, slow) > 24 * MIB


@pytest.mark.concurrent
def test_values_stay_right_while_the_controller_runs_and_policies_change(sherwood):
    daemon = sherwood("-m", 8, "--controller-interval=0.005", admin=True)
    application = Application(daemon.client())
    policies = daemon.http("GET", "/v1/controller").json()["policies"]
    for policy in policies:
        assert application.client.command(f"controller policy {policy}") == "OK"
        application.run(3, "rbc default=1")
    assert set(application.client.partitions()) == {"default", "reused", "scan"}


def test_the_api_serves_curves_forecasts_and_moves_with_reasons(sherwood):
    daemon = start(sherwood, "adaptive")
    Application(daemon.client()).run(60)
    curves = daemon.http("GET", "/v1/curves").json()
    by_name = {each["name"]: each["recent"] for each in curves["partitions"]}
    assert by_name["scan"][-1]["miss_ratio"] > 0.9
    assert by_name["reused"][0] == {"bytes": 0, "miss_ratio": 1}
    assert by_name["reused"][-1]["miss_ratio"] < 0.4
    half, same, _ = curves["forecasts"]
    assert (half["memory_bytes"], same["memory_bytes"]) == (16 * MIB, 32 * MIB)
    assert half["miss_ratio"] > same["miss_ratio"]
    moves = daemon.http("GET", "/v1/moves").json()["moves"]
    assert {move["partition"] for move in moves} == {"reused", "scan"}
    assert all(move["reason"] for move in moves)


def test_expired_items_give_their_memory_back_unread(sherwood):
    client = sherwood().client()
    for key in range(100):
        client.set(f"k{key}", "v", expiry=1)
    client.set("stays", "v")
    wait_until(lambda: client.stats()["curr_items"] == "1")
    assert client.stats()["cmd_get"] == "0"

"""Which keys a group copies, and what it tells of them."""

import time
from itertools import islice

from hashing import home_of
from members import LONG_LEASE

from harness import wait_until


def test_a_key_read_steadily_is_served_locally_within_five_seconds(healthy_group):
    clients, key = healthy_group.clients(), healthy_group.key_at(healthy_group[0], "steady")
    clients[0].set(key, "value")
    # Five seconds of reads at 20 a second through each server. A slow machine only takes longer.
    for _ in range(100):
        assert clients[0].get(key) == b"value"
        if [member.reads_from_a_copy(key) for member in healthy_group[1:]] == [True, True]:
            break
        time.sleep(0.05)
    forwarded = healthy_group.total("forwarded")
    assert [client.get(key) for client in clients] == [b"value"] * 3
    assert healthy_group.total("forwarded") == forwarded


def test_a_key_that_is_mostly_written_stays_out(healthy_group):
    clients = healthy_group.clients()
    last_epoch = healthy_group[0].count("epochs") + 3

    def work() -> bool:
        for client in clients:
            client.send("set written 0 0 1 noreply\r\nx\r\nget written read\r\n" * 10 + "mn\r\n")
            while client.line() != "MN":
                pass
        assert "written" not in healthy_group[0].hot_set()
        return healthy_group.holds_hot(["read"]) and healthy_group[0].count("epochs") >= last_epoch

    wait_until(work, "the key that is only read to become hot")


def test_keys_live_where_the_documented_hashing_says(healthy_group):
    members = healthy_group[0].hot_set().members
    assert sorted(members) == sorted(member.link for member in healthy_group)
    keys = [f"placed:{number}" for number in range(600)]
    forwarded = healthy_group.total("forwarded")
    for member in healthy_group:
        own = [key for key in keys if home_of(key, members) == member.link]
        assert 140 < len(own) < 260
        member.client().set_many(dict.fromkeys(own, "value"))
    assert healthy_group.total("forwarded") == forwarded
    assert len(healthy_group[0].client().get_many(keys)) == 600
    assert healthy_group.total("forwarded") > forwarded


def test_the_bloom_filter_holds_the_hot_keys_and_few_others(healthy_group):
    keys = [f"bloom:{number}" for number in range(200)]
    healthy_group.heat(keys, times=5)
    for member in healthy_group:
        hot_set = member.hot_set()
        assert hot_set.size >= len(keys)
        assert len(hot_set.filter) * 8 == hot_set.bits
        assert sum(f"other:{number}" in hot_set for number in range(5000)) < 100


def test_the_hot_set_keeps_to_its_limit_and_prefers_the_hottest(new_group):
    group = new_group().configure("--group-hot-keys=6").start()
    hottest = group.key_at_each("hottest")
    warm = [key for member in group for key in islice(group.keys_at(member, "warm"), 10)]
    group.heat(hottest)
    last_epoch = group[0].count("epochs") + 2

    def work() -> bool:
        for member in group:
            member.read(hottest * 10 + warm, times=5)
            assert member.count("hot_keys") <= 6
        return group[0].count("epochs") >= last_epoch and group.holds_hot(hottest)

    wait_until(work, "two more epochs")


def test_an_evicted_copy_is_fetched_again_and_an_evicted_original_is_gone(new_group):
    group = new_group().configure("-m", 8, lease=LONG_LEASE).start()
    key, clients = group.key_at(group[0], "evicted"), group.clients()

    def flood(server: int) -> None:
        """Reads what it stores, as only such items displace one that was read."""
        group.heat([key])
        for name in islice(group.keys_at(group[server], "filler"), 400):
            clients[server].set(name, b"x" * 50_000)
            clients[server].get(name)

    group.replicate({key: "old"})
    wait_until(lambda: flood(1) or not group[1].reads_from_a_copy(key), "the copy's eviction")
    assert clients[1].get(key) == b"old"
    assert clients[1].command(f"add {key} 0 0 3\r\nnew") == "NOT_STORED"
    wait_until(lambda: group.heat([key]) or group[1].reads_from_a_copy(key), "a new copy")

    wait_until(lambda: flood(0) or clients[0].get(key) is None, "the original's eviction")
    assert clients[1].command(f"touch {key} 0") == "NOT_FOUND"
    assert [client.get(key) for client in clients] == [None] * 3
    assert clients[2].command(f"add {key} 0 0 3\r\nnew") == "STORED"
    assert [client.get(key) for client in clients] == [b"new"] * 3


def ranking(stats: dict[str, str]) -> dict[str, dict[str, str]]:
    """Returns the fields of `stats hotkeys` for each key, hottest first."""
    ranks: dict[str, dict[str, str]] = {}
    for name, value in stats.items():
        rank, _, field = name.partition(":")
        ranks.setdefault(rank, {})[field] = value
    return {fields["key"]: fields for fields in ranks.values() if "key" in fields}


def test_a_server_without_a_group_ranks_its_hot_keys(sherwood):
    daemon = sherwood(admin=True)
    client = daemon.client()
    assert client.stats("group") == {"enabled": "0"}

    def ranked() -> dict[str, dict[str, str]]:
        client.get_many(["first"] * 900 + ["<second>"] * 300 + [f"rare{n}" for n in range(300)])
        client.send("set first 0 0 1 noreply\r\nx\r\n" * 100)
        keys = ranking(client.stats("hotkeys"))
        written = float(keys.get("first", {}).get("writes_per_second", 0)) > 0
        return keys if written and list(keys)[:2] == ["first", "<second>"] else {}

    keys = wait_until(ranked, "the ranking")
    assert len(keys) <= 100
    assert float(keys["first"]["reads_per_second"]) > float(keys["first"]["writes_per_second"])
    assert (keys["first"]["replicated"], float(keys["<second>"]["writes_per_second"])) == ("0", 0)
    assert "first" in daemon.http("GET", "/v1/hotkeys").text


def test_a_member_marks_the_hot_keys_that_are_replicated(healthy_group):
    def marked() -> bool:
        healthy_group[1].read(["marked"], times=200)
        keys = ranking(healthy_group[1].stats("hotkeys"))
        return keys.get("marked", {}).get("replicated") == "1"

    wait_until(marked, "the mark")
    wait_until(lambda: healthy_group.holds_hot(["marked"]))

"""A group whose members come and go through etcd."""

import pytest
from etcd import Etcd
from members import SHORT_LEASE, Group
from recorded_load import Load

from harness import wait_until


@pytest.fixture
def etcd(launcher, workdir) -> Etcd:
    # A short election lets it grant short leases.
    node = Etcd(launcher, workdir / "etcd", "--heartbeat-interval=20", "--election-timeout=200")
    node.start()
    return node


@pytest.fixture
def group(etcd, new_group) -> Group:
    """Three servers that are yet to start."""
    three = new_group()
    for member in three:
        member.flags = [f"--group-etcd={etcd.address}", f"--group-lease={SHORT_LEASE}"]
        member.flags.append("--group-etcd-lease=1")
    return three


def test_histories_are_linearizable_as_members_join_leave_and_die(group):
    first_two = Group(group[:2]).start()
    with Load(group, flushes=True) as load:
        load.wait_for_hot_traffic(first_two)
        group[2].start()
        group.wait_until_linked()
        load.wait_for_hot_traffic()
        group[0].daemon.stop()
        Group(group[1:]).wait_until_linked()
        load.wait_for_writes([1, 2], load.hot + load.cold)
        group[0].start()
        group.wait_until_linked()
        load.wait_for_hot_traffic()
        group[2].kill()
        first_two.wait_until_linked()
        load.wait_for_writes([0, 1], load.hot + load.cold)
        load.wait_for_hot_traffic(first_two)
    load.history.check()


def test_a_member_paused_past_its_etcd_lease_comes_back_with_nothing_old(group):
    group.start()
    with Load(group) as load:
        load.wait_for_hot_traffic()
        group[0].pause()
        Group(group[1:]).wait_until_linked()
        load.wait_for_writes([1], load.hot + load.cold)
        load.queue_reads_at(0)
        group[0].resume()
        group.wait_until_linked()
        load.wait_for_hot_traffic()
    load.history.check()


def test_a_group_stops_serving_without_etcd_and_resumes_with_it(etcd, group):
    group.start()
    with Load(group) as load:
        load.wait_for_hot_traffic()
        etcd.kill()
        for member, client in zip(group, group.clients(), strict=True):
            key = group.key_at(member, "probe")
            wait_until(lambda c=client, k=key: c.set(k, "x").startswith("SERVER_ERROR"))
            assert client.get(key) is None
        etcd.start()
        load.wait_for_writes([0, 1, 2], load.hot + load.cold)
        load.wait_for_hot_traffic()
    load.history.check()


def test_a_key_that_moves_away_and_back_has_no_old_value_and_the_rest_stay(group):
    for member in group:
        member.flags += ["--group-lease=1", "--group-etcd-lease=3"]
    first_two = Group(group[:2]).start()
    items = {f"key{number}": b"old" for number in range(300)}
    staying = {key: value for key, value in items.items() if group.home(key) is not group[2]}
    client = group[0].client()
    client.set_many(items)

    group[2].start()
    group.wait_until_linked()
    assert client.get_many(items) == staying
    client.set_many({key: "new" for key in items if key not in staying})

    group[2].daemon.stop()
    first_two.wait_until_linked()
    assert client.get_many(items) == staying
    assert 0 < len(staying) < len(items)


def test_groups_of_different_names_share_an_etcd_and_nothing_else(group):
    group[2].flags.append("--group-name=default2")
    first_two, third = Group(group[:2]).start(), Group(group[2:]).start()
    wait_until(lambda: third[0].client().set("key", "value") == "STORED")
    first_two.wait_until_linked()
    assert first_two[0].client().get("key") is None

"""Eventual mode may read stale values, which the checker must notice, and it converges."""

import pytest
from linearizability import VALUE, find_violation
from members import LONG_LEASE, Group
from recorded_load import History, Load, Recorder

from harness import wait_until

EVENTUAL = "--group-consistency=eventual"


def wait_for_agreement(group: Group, keys: list[str]) -> dict[str, bytes]:
    """Keeps the keys hot, since cold ones have no copies to disagree."""
    clients = group.clients()

    def agreed() -> list[dict[str, bytes]]:
        group.heat(keys)
        first, *others = (client.get_many(keys) for client in clients)
        return [first] if all(other == first for other in others) else []

    return wait_until(agreed, "the servers to agree")[0]


@pytest.mark.parametrize("mode", ["eventual", "strong"])
def test_the_checker_catches_a_stale_read_in_eventual_mode_only(
    network, spread_group, secret_flag, cleanup, mode
):
    # The stale copy must outlast a slow cut. Strong mode waits out its lease, however short.
    lease = LONG_LEASE if mode == "eventual" else 1
    group = spread_group.configure(secret_flag, f"--group-consistency={mode}", lease=lease).start()
    key = group.key_at(group[0], "text")
    history = History([key])
    home, reader = (Recorder(history, group[server], server) for server in (0, 1))
    cleanup.callback(home.close)
    cleanup.callback(reader.close)
    group.replicate({key: "unrecorded"})
    assert home.run("set", key) == "STORED"
    wait_until(lambda: reader.run("get", key) and history.of[key][-1].seen == "1.")

    network.cut(0, 1)
    assert home.run("set", key) == "STORED"
    reader.run("get", key)
    recorded = [operation for operation in history.of[key] if operation.seen != "unrecorded"]
    last_read = recorded[-1]
    if mode == "eventual":
        assert (last_read.reply, last_read.seen) == (VALUE, "1.")
        assert find_violation(recorded) == last_read
    else:
        assert last_read.reply == "MISS"
        assert find_violation(recorded) is None


def test_racing_sets_converge_on_one_and_racing_increments_all_count(new_group):
    group = new_group().configure(EVENTUAL, lease=LONG_LEASE).start()
    with Load(group) as load:
        load.wait_for_hot_traffic(writes=20)
    wait_for_agreement(group, load.hot)

    clients = group.clients()
    for race in range(20):
        for key in load.hot:
            for server, client in enumerate(clients):
                client.send(f"set {key} 0 0 4\r\n{race:02}:{server}\r\n")
        assert {client.line() for client in clients for _ in load.hot} == {"STORED"}
        values = wait_for_agreement(group, load.hot)
        assert [values[key][:2] for key in load.hot] == [b"%02d" % race] * len(load.hot)

    group.replicate({"count": "0"})
    rounds = group.total("rounds")
    for client in clients:
        client.send("incr count 1\r\n" * 30)
    assert sorted(int(client.line()) for client in clients for _ in range(30)) == [*range(1, 91)]
    assert wait_for_agreement(group, ["count"]) == {"count": b"90"}
    assert group.total("rounds") > rounds


def test_a_flood_of_touches_of_a_large_hot_value_loses_no_link(new_group):
    group = new_group().configure(EVENTUAL, lease=LONG_LEASE).start()
    key, value = group.key_at(group[0], "large"), "x" * 200_000
    group.replicate({key: value})
    clients, rounds = group.clients(), group.total("rounds")
    for client in clients[:2]:
        client.send(f"touch {key} 1000\r\n" * 1000)
        assert {client.line() for _ in range(1000)} == {"TOUCHED"}
    assert [client.get(key) for client in clients] == [value.encode()] * 3
    assert group.total("rounds") > rounds
    assert group.total("links_lost") == 0


@pytest.mark.parametrize("fault", ["one server", "one link"])
def test_no_replaced_value_outlives_a_cut(network, spread_group, secret_flag, fault):
    group = spread_group.configure(secret_flag, EVENTUAL, lease=0.5).start()
    # A key for each pair of a home and a writer.
    writers = {key: writer for writer in group for key in group.key_at_each(f"{writer.link}:")}
    group.replicate(dict.fromkeys(writers, "old"))
    pending = {key: writer.client() for key, writer in writers.items()}
    if fault == "one server":
        network.isolate(0)
    else:
        network.cut(0, 1)
    for key, client in pending.items():
        client.send(f"set {key} 0 0 3\r\nnew\r\n")
    replaced = [key for key, client in pending.items() if client.line() == "STORED"]
    wait_until(lambda: group[0].count("linked") < 2 and group[1].count("linked") < 2)
    network.heal()
    group.wait_until_linked()

    values = wait_for_agreement(group, list(writers))
    assert len(replaced) >= len(group)
    assert [key for key in replaced if values.get(key) == b"old"] == []
    group.replicate(dict.fromkeys(writers, "newest"))


def test_no_replaced_value_outlives_a_cut_during_which_its_key_cools(
    network, spread_group, secret_flag
):
    # A key cools in three to four seconds, which is after this lease and before the link closes.
    group = Group(spread_group[:2]).configure(secret_flag, EVENTUAL, lease=2.5).start()
    key, (writer, home) = group.key_at(group[1], "key"), group.clients()
    home.set(key, "old")
    # Only the writer's reads keep it hot, and the home hears no more of them.
    wait_until(lambda: group[0].read([key]) or group[0].reads_from_a_copy(key))
    network.cut(0, 1)
    assert writer.set(key, "new") == "STORED"
    wait_until(lambda: group.total("linked") == 0)
    network.heal()
    group.wait_until_linked()
    assert (writer.get(key), home.get(key)) in [(None, None), (b"new", b"new")]

"""Histories from three servers in strong mode are linearizable, whatever fails."""

import pytest
from linearizability import REFUSED, VALUE
from members import LONG_LEASE
from recorded_load import Load

from harness import wait_until

EVERY_OUTCOME = {
    *((command, "STORED") for command in ("set", "add", "cas", "append")),
    *(("get", VALUE), ("get", "MISS"), ("incr", VALUE), ("cas", "EXISTS"), ("add", "NOT_STORED")),
    *(("touch", "TOUCHED"), ("delete", "DELETED")),
}


@pytest.mark.concurrent
def test_a_healthy_group_forgets_nothing_as_keys_come_and_go(new_group, secret_flag):
    group = new_group().configure(secret_flag, lease=LONG_LEASE).start()
    with Load(group, flushes=True) as load:
        load.wait_for_hot_traffic(writes=30)
        wait_until(lambda: group.holds_hot(load.hot), "the keys to enter")
        drifting = load.hot[:3]
        load.unread.update(drifting)
        wait_until(lambda: not any(key in group[0].hot_set() for key in drifting), "them to leave")
        load.unread.clear()
        wait_until(lambda: group.holds_hot(drifting), "them to come back")
        load.wait_for_hot_traffic()
        wait_until(lambda: load.history.replies() > {*EVERY_OUTCOME, ("flush_all", "OK")})
    load.history.check(forgets=False)
    assert not {reply for _, reply in load.history.replies()} & {"REFUSED", "UNKNOWN"}
    assert group.total("forwarded") > 0


def test_a_server_is_killed_and_started_again(new_group):
    group = new_group().configure().start()
    with Load(group, flushes=True) as load:
        load.wait_for_hot_traffic()
        group[0].kill()
        load.wait_for_writes([1, 2], [key for key in load.hot if group.home(key) is not group[0]])
        wait_until(lambda: ("set", REFUSED) in load.history.replies())
        group[0].start()
        group.wait_until_linked()
        load.wait_for_hot_traffic()
        # This one is back while the leases that it granted still run.
        group[1].kill()
        group[1].start()
        group.wait_until_linked()
        load.wait_for_hot_traffic()
    load.history.check()


def test_a_server_is_paused_past_its_leases(new_group):
    group = new_group().configure().start()
    with Load(group, flushes=True) as load:
        load.wait_for_hot_traffic()
        group[0].pause()
        load.wait_for_writes([1], [key for key in load.hot if group.home(key) is not group[0]])
        load.queue_reads_at(0)
        group[0].resume()
        load.wait_for_hot_traffic()
        group[2].pause()
        wait_until(lambda: group[0].count("linked") == group[1].count("linked") == 1)
        load.wait_for_writes([0], [key for key in load.hot if group.home(key) is not group[2]])
        load.queue_reads_at(2)
        group[2].resume()
        group.wait_until_linked()
        load.wait_for_hot_traffic()
    load.history.check()


@pytest.mark.parametrize("fault", ["one server", "one link", "one direction"])
def test_the_network_is_cut_while_clients_reach_every_server(
    network, spread_group, secret_flag, fault
):
    group = spread_group.configure(secret_flag).start()
    with Load(group, flushes=True) as load:
        load.wait_for_hot_traffic()
        match fault:
            case "one server":
                network.isolate(0)
            case "one link":
                network.cut(0, 1)
            case "one direction":
                network.deafen(0, 1)
        # Each home goes on taking writes, which a copy beyond the cut cannot hear of.
        for server, member in enumerate(group):
            load.wait_for_writes([server], [key for key in load.hot if group.home(key) is member])
        wait_until(lambda: group[0].count("linked") < 2 and group[1].count("linked") < 2)
        load.wait_for_writes([2], [key for key in load.hot if group.home(key) is group[1]])
        wait_until(lambda: group[0].count("forward_failures") > 20, "refusals beyond the cut")
        network.heal()
        group.wait_until_linked()
        load.wait_for_hot_traffic()
    load.history.check()

"""Commands on cold and on hot keys, through any server of a healthy group."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pylibmc
import pytest

from harness import Client, wait_until


@pytest.fixture(params=["cold", "hot"])
def keys(request, healthy_group) -> list[str]:
    """A key at each server, holding `old`."""
    items = dict.fromkeys(healthy_group.key_at_each(f"red:{request.node.name[5:]}"), "old")
    if request.param == "hot":
        healthy_group.replicate(items)
    else:
        healthy_group[0].client().set_many(items)
    return list(items)


def test_a_multiget_is_split_and_answered_in_order(healthy_group):
    items = {f"multi:{number}": f"value {number}" for number in range(0, 3000, 2)}
    healthy_group[0].client().set_many(items)
    healthy_group.replicate({key: items[key] for key in list(items)[:6]})
    chance = random.Random(1)
    asked = [f"multi:{chance.randrange(chance.choice([12, 3000]))}" for _ in range(20_000)]
    hits = ((key, items[key]) for key in asked if key in items)
    expected = [line for key, value in hits for line in (f"VALUE {key} 0 {len(value)}", value)]
    for client in healthy_group.clients():
        assert client.lines("get " + " ".join(asked)) == expected


@pytest.mark.parametrize("size", [256 * 1024, 256 * 1024 + 1, 1_000_000])
def test_a_large_value_replaces_every_copy(healthy_group, size):
    key, clients = f"large:{size}", healthy_group.clients()
    healthy_group.replicate({key: "small"})
    for number, writer in enumerate(clients):
        value = random.Random(number).randbytes(size)
        assert writer.set(key, value) == "STORED"
        assert all(client.get(key) == value for client in clients)
        assert writer.set(key, "small") == "STORED"
        assert all(client.get(key) == b"small" for client in clients)


def test_hundreds_of_clients_that_read_a_large_remote_value_at_once_all_get_it(healthy_group):
    key, value = healthy_group.key_at(healthy_group[1], "crowded"), b"x" * 1_000_000
    clients = [healthy_group[0].client() for _ in range(300)]
    assert clients[0].set(key, value) == "STORED"
    together = threading.Barrier(len(clients))

    def fetch(client: Client) -> bool:
        together.wait()
        return client.get(key) == value

    with ThreadPoolExecutor(len(clients)) as pool:
        assert list(pool.map(fetch, clients)).count(False) == 0
    assert healthy_group.total("links_lost") == 0


def test_a_set_that_is_too_large_removes_the_old_value_everywhere(healthy_group, keys):
    clients = healthy_group.clients()
    for key in keys:
        assert clients[0].set(key, "x" * 2_000_000) == "SERVER_ERROR object too large for cache"
    assert [client.get_many(keys) for client in clients] == [{}] * 3


def test_a_pipeline_with_noreply_keeps_the_order_of_each_key(healthy_group, keys):
    steps = "set {key} 0 0 3 noreply\r\n{n}\r\nappend {key} 0 0 1 noreply\r\n0\r\n"
    steps += "incr {key} 1 noreply\r\nget {key}\r\nset {key} 0 0 1 noreply\r\nx\r\n"
    steps += "delete {key} noreply\r\nget {key}\r\n"
    for client in healthy_group.clients():
        cases = [(key, n) for n in range(100, 130) for key in keys]
        client.send("".join(steps.format(key=key, n=n) for key, n in cases))
        for key, n in cases:
            assert [client.line() for _ in range(4)] == [f"VALUE {key} 0 4", f"{n}1", "END", "END"]


def test_writes_sent_just_before_a_close_all_take_effect(healthy_group, keys):
    with healthy_group[0].connect() as client:
        client.send("".join(f"append {key} 0 0 1 noreply\r\n+\r\n" for key in keys) * 50)
    reader = healthy_group[1].client()
    wait_until(lambda: reader.get_many(keys) == dict.fromkeys(keys, b"old" + b"+" * 50))


def test_a_cas_token_from_one_server_works_once_at_another(healthy_group, keys):
    clients = healthy_group.clients()
    for key in keys:
        for writer in clients:
            (token,) = {client.lines(f"gets {key}")[0].split()[4] for client in clients}
            assert writer.command(f"cas {key} 0 0 3 {token}\r\nnew") == "STORED"
            assert clients[0].command(f"cas {key} 0 0 3 {token}\r\nnew") == "EXISTS"
            assert writer.set(key, "set") == "STORED"


def test_a_cas_token_outlasts_its_keys_entry_into_the_hot_set(healthy_group):
    client = healthy_group[0].client()
    keys = healthy_group.key_at_each("entering")
    client.set_many(dict.fromkeys(keys, "old"))
    tokens = {key: client.lines(f"gets {key}")[0].split()[4] for key in keys}
    healthy_group.heat(keys)
    for key, token in tokens.items():
        assert client.command(f"cas {key} 0 0 3 {token}\r\nnew") == "STORED"


@pytest.mark.parametrize("binary", [False, True], ids=["text", "binary"])
def test_a_stock_client_that_knows_one_server_sees_what_others_stored(healthy_group, binary):
    behaviors = {"cas": True, "tcp_nodelay": True, "_poll_timeout": 60_000}
    first, second, third = (
        pylibmc.Client([f"127.0.0.1:{member.port}"], behaviors, binary=binary)
        for member in healthy_group
    )
    items = {f"stock:{binary}:{number}": {"number": number} for number in range(300)}
    assert first.set_multi(items) == []
    assert second.get_multi([*items, "stock:absent"]) == items
    for key in list(items)[:10]:
        assert third.cas(key, 41, second.gets(key)[1])
        assert first.incr(key) == 42
        assert second.delete(key)
        assert third.get(key) is None


def test_items_expire_on_every_server_unless_touched(healthy_group):
    hot, cold = (healthy_group.key_at_each(f"expiring:{stem}") for stem in ("hot", "cold"))
    healthy_group.replicate(dict.fromkeys(hot, "old"))
    clients = healthy_group.clients()
    for kept, stored, touched in (hot, cold):
        assert clients[1].set(kept, "kept", expiry=3) == "STORED"
        assert clients[2].command(f"touch {kept} 1000") == "TOUCHED"
        assert clients[0].set(stored, "brief", expiry=3) == "STORED"
        assert clients[0].set(touched, "brief") == "STORED"
        assert clients[1].command(f"touch {touched} 3") == "TOUCHED"
    # The servers' clocks tick at different moments, which may add a second.
    expired_at = time.monotonic() + 4
    assert [len(client.get_many(hot + cold)) for client in clients] == [6] * 3
    while time.monotonic() < expired_at:
        healthy_group[0].read(hot)
        time.sleep(0.1)
    for client in clients:
        assert client.get_many(hot + cold) == {hot[0]: b"kept", cold[0]: b"kept"}
    assert healthy_group.holds_hot(hot)


def test_flush_all_empties_the_group_before_it_answers(healthy_group, keys):
    assert healthy_group[1].client().command("flush_all") == "OK"
    assert [client.get_many(keys) for client in healthy_group.clients()] == [{}] * 3


def test_a_delayed_flush_covers_items_written_meanwhile(healthy_group):
    items = dict.fromkeys(healthy_group.key_at_each("delayed:hot"), "old")
    healthy_group.replicate(items)
    clients = healthy_group.clients()
    assert clients[0].command("flush_all 3") == "OK"
    items |= dict.fromkeys(healthy_group.key_at_each("delayed:cold"), "old")
    clients[1].set_many(items)
    assert [len(client.get_many(items)) for client in clients] == [6] * 3
    wait_until(lambda: not any(client.get_many(items) for client in clients), "the flush")
    clients[2].set_many(items)
    assert [len(client.get_many(items)) for client in clients] == [6] * 3


def test_partition_flush_reaches_the_group_and_spares_other_partitions(healthy_group, keys):
    spared = dict.fromkeys(healthy_group.key_at_each("blue:spared"), b"kept")
    clients = healthy_group.clients()
    clients[0].set_many(spared)
    assert clients[1].command("partition flush red") == "OK"
    assert [client.get_many([*keys, *spared]) for client in clients] == [spared] * 3
    assert clients[1].command("partition flush green").startswith("CLIENT_ERROR")

"""Outgrowing one machine: three servers behind twemproxy, or behind a client's own hashing."""

import pylibmc
import pytest
import yaml
from pymemcache import HashClient

from harness import ROOT, find_tool, wait_until

ITEMS = {f"user:{n}:profile": b"value %d" % n for n in range(900)}


@pytest.fixture
def servers(sherwood):
    return [sherwood("-t", 1) for _ in range(3)]


@pytest.fixture
def proxy(launcher, servers, tmp_path):
    """twemproxy with the configuration that we ship, on this test's addresses."""
    pools = yaml.safe_load((ROOT / "deploy/twemproxy/nutcracker.yml").read_text())
    pool, port = pools["sherwood"], launcher.free_port()
    pool["listen"] = f"127.0.0.1:{port}"
    pool["timeout"] = 60_000
    names = [line.split()[1] for line in pool["servers"]]
    pool["servers"] = [f"{s.address}:1 {name}" for s, name in zip(servers, names, strict=True)]
    config = tmp_path / "nutcracker.yml"
    config.write_text(yaml.safe_dump(pools))
    statistics = ["-a", "127.0.0.1", "-s", launcher.free_port()]
    return launcher.spawn([find_tool("nutcracker"), "-c", config, *statistics], port, expect=None)


def assert_each_key_is_on_one_server(servers):
    shards = [server.client().get_many(ITEMS) for server in servers]
    assert sorted(key for shard in shards for key in shard) == sorted(ITEMS)
    assert all(len(shard) > len(ITEMS) / 10 for shard in shards)


def test_twemproxy_spreads_keys_and_joins_a_multiget(proxy, servers):
    client = proxy.client()
    client.set_many(ITEMS)
    assert client.get_many([*ITEMS, "absent"]) == ITEMS
    assert_each_key_is_on_one_server(servers)


def test_twemproxy_understands_every_reply(proxy):
    client = proxy.client()
    assert client.command("add n 0 0 1\r\n1") == "STORED"
    assert client.command("add n 0 0 1\r\n2") == "NOT_STORED"
    assert client.command("append n 0 0 1\r\n0") == "STORED"
    token = client.lines("gets n")[0].split()[-1]
    assert client.command("incr n 5") == "15"
    assert client.command(f"cas n 0 0 1 {token}\r\n3") == "EXISTS"
    assert client.command("touch n 100") == "TOUCHED"
    assert client.set("large", bytes(2 << 20)) == "SERVER_ERROR object too large for cache"
    assert client.command("delete n") == "DELETED"
    assert client.command("delete n") == "NOT_FOUND"


def test_twemproxy_keeps_the_other_shards_while_one_restarts(proxy, servers, sherwood):
    client = proxy.client()
    client.set_many(ITEMS)
    lost = servers[0].client().get_many(ITEMS)
    kept = {key: value for key, value in ITEMS.items() if key not in lost}
    servers[0].stop()
    assert client.get_many(kept) == kept

    restarted = sherwood(port=servers[0].port)
    key = next(iter(lost))
    wait_until(lambda: client.set(key, "new") == "STORED", "twemproxy to connect again")
    assert restarted.client().get(key) == b"new"


@pytest.mark.parametrize("library", ["pymemcache", "pylibmc"])
def test_a_client_hashes_keys_over_the_servers(servers, library):
    addresses = [server.address for server in servers]
    if library == "pymemcache":
        client = HashClient(addresses, default_noreply=False)
    else:
        client = pylibmc.Client(addresses, {"ketama": True, "_poll_timeout": 60_000}, binary=True)
    assert client.set_multi(ITEMS) == []
    assert client.get_multi(list(ITEMS)) == ITEMS
    assert_each_key_is_on_one_server(servers)

"""What the protocols promise over real sockets, beyond single replies."""

import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import unquote

import pytest


@pytest.mark.parametrize("protocol", ["-a", "-b"])
def test_memccapable_passes(sherwood, protocol):
    command = [shutil.which("memccapable"), "-h", "127.0.0.1", "-p", str(sherwood().port), protocol]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert "All tests passed" in result.stdout, result.stdout + result.stderr


def test_a_get_line_of_megabytes_is_answered_in_order(sherwood):
    client = sherwood().client()
    keys = [f"{number:0100}" for number in range(50_000)]
    client.set_many({key: key for key in keys[::2]})
    assert list(client.get_many(keys).items()) == [(key, key.encode()) for key in keys[::2]]


def test_a_half_close_gets_every_reply(sherwood):
    client = sherwood().client()
    value = b"x" * 900_000
    assert client.set("k", value) == "STORED"
    client.send("get k\r\n" * 10 + "controller pause\r\nlru_crawler mgdump all\r\n")
    client.socket.shutdown(socket.SHUT_WR)
    hit = b"VALUE k 0 900000\r\n%b\r\nEND\r\n" % value
    assert client.read() == hit * 10 + b"OK\r\nOK\r\nmg k\r\nEN\r\n"


def test_a_metadump_lists_every_key(sherwood):
    client = sherwood().client()
    items = {f"é:{number}": "x" * (number % 500) for number in range(20_000)}
    client.set_many(items)
    started, *lines = client.lines("lru_crawler metadump all")
    assert started == "OK"
    assert {unquote(line.split()[0].removeprefix("key=")) for line in lines} == set(items)


@pytest.mark.concurrent
def test_a_watcher_hears_other_workers(sherwood):
    daemon = sherwood("-t", 2)
    watcher = daemon.client()
    assert watcher.command("watch mutations") == "OK"
    for key in ("a", "b"):
        daemon.client().set(key, "v")
        assert f" type=item_store key={key} status=stored cmd=set " in watcher.line()


@pytest.mark.concurrent
def test_racing_clients_lose_no_update_and_one_wins_each_refresh(sherwood):
    daemon, racers, rounds = sherwood("-t", 4), 4, 300
    daemon.client().set_many({"count": "0", "log": ""})

    def race(client):
        for number in range(rounds):
            client.send(f"incr count 1 noreply\r\nms log 1 MA q\r\nx\r\nmg lease{number} N60\r\n")
        return [client.line() for _ in range(rounds)].count("HD W")

    with ThreadPoolExecutor(racers) as pool:
        assert sum(pool.map(race, [daemon.client() for _ in range(racers)])) == rounds
    total = racers * rounds
    assert daemon.client().get_many(["count", "log"]) == {
        "count": b"%d" % total,
        "log": b"x" * total,
    }

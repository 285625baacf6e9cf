"""What clients get, and what it costs in memory, when a server is lost or somebody stalls."""

import os
import time
from contextlib import ExitStack, suppress
from itertools import islice

from members import LONG_LEASE, REFUSED_REPLY, UNKNOWN_REPLY
from test_stalled_clients import BIG, stall

from harness import wait_until
from harness.packets import ask
from harness.resources import peak_resident_mib

GET, DELETE = 0x00, 0x04
NOT_FOUND, TEMPORARY_FAILURE = 0x01, 0x86
# As for stalled clients without a group.
MEMORY_BOUND_MIB = 160


def test_a_dead_owners_keys_miss_or_are_refused_and_the_others_work(new_group):
    group = new_group().configure(lease=1).start()
    client, binary = group[0].client(), group[0].client()
    own, other, lost = keys = group.key_at_each("key")
    client.set_many(dict.fromkeys(keys, "1"))
    group[2].kill()
    wait_until(lambda: group[0].count("linked") == 1)

    assert group[0].stats("group")[f"peer:{group[2].link}"] != "linked"
    assert client.get_many([lost, other, lost, own]) == {other: b"1", own: b"1"}
    assert client.command(f"mg {lost} v") == "EN"
    for request in ("set K 0 0 1\r\n2", "incr K 1", "delete K", "touch K 0", "ms K 1 q\r\n2"):
        assert client.command(request.replace("K", lost)) == REFUSED_REPLY
    assert client.command(f"set {lost} 0 0 1 noreply\r\n2\r\nincr {other} 1") == "2"
    assert ask(binary, GET, lost.encode())[0] == NOT_FOUND
    status, text = ask(binary, DELETE, lost.encode())
    assert (status, f"SERVER_ERROR {text.decode()}") == (TEMPORARY_FAILURE, REFUSED_REPLY)
    assert group[0].count("forward_failures") >= 9

    reply = client.command("flush_all")
    assert reply.startswith("SERVER_ERROR")
    assert group[2].link in reply
    assert client.get_many(keys) == {}


def test_a_silent_owner_is_given_up_and_its_write_is_not_sent_again(new_group):
    group = new_group(2).configure(lease=1).start()
    key, (writer, reader) = group.key_at(group[1], "count"), (group[0].client() for _ in range(2))
    assert writer.set(key, "0") == "STORED"
    group[1].pause()
    start = time.monotonic()
    writer.send(f"incr {key} 1\r\n")
    assert reader.get(key) is None
    assert writer.line() == UNKNOWN_REPLY
    # The promise is four leases. The rest allows for a busy machine.
    assert time.monotonic() - start < 4 + 6
    group[1].resume()
    group.wait_until_linked()
    assert reader.get(key) in (b"0", b"1")


def test_a_cas_token_from_before_a_restart_matches_nothing_after_it(new_group):
    group = new_group(2).configure().start()
    key, client = group.key_at(group[1], "key"), group[0].client()

    def tokens() -> set[str]:
        group.replicate({key: "value"})
        found = set()
        for writer in [client, group[1].client()] * 5:
            writer.set(key, "value")
            found.update(line.split()[4] for line in client.lines(f"gets {key}")[:1])
        return found

    before = tokens()
    group[1].kill()
    group[1].start()
    group.wait_until_linked()
    assert client.get(key) is None
    after = tokens()
    assert before and after and not before & after


def test_a_server_stops_cleanly_with_commands_waiting_for_a_peer(new_group):
    group = new_group(2).configure(lease=1).start()
    key = group.key_at(group[1], "key")
    group[1].pause()
    for _ in range(5):
        group[0].client().send(f"get {key}\r\nset {key} 0 0 1\r\nx\r\nflush_all\r\n")
    wait_until(lambda: group[0].count("forwarded") + group[0].count("forward_failures") >= 5)
    group[0].daemon.stop()


def test_a_stalled_peer_leaves_memory_bounded_and_other_keys_served(new_group):
    group = new_group(2).configure("-m", 64, lease=LONG_LEASE).start()
    own, remote = group.key_at_each("key")
    client = group[0].client()
    group[1].pause()
    large = b"set %b 0 0 1000000 noreply\r\n%b\r\n" % (remote.encode(), BIG) * 20
    small = b"set %b 0 0 1 noreply\r\nx\r\nget %b\r\n" % (remote.encode(), remote.encode())
    with ExitStack() as links:
        stall(group[0].port, [large, large, small * 20_000] * 50, links)
        assert client.set(own, "value") == "STORED"
        assert client.get(own) == b"value"
    assert peak_resident_mib(group[0].daemon.pid) < MEMORY_BOUND_MIB
    group[1].resume()
    wait_until(lambda: client.set(remote, "value") == "STORED")


def test_clients_that_never_read_leave_both_servers_bounded(new_group):
    group = new_group(2).configure("-m", 64, lease=LONG_LEASE).start()
    key, small = islice(group.keys_at(group[1], "key"), 2)
    client = group[0].client()
    client.set_many({key: BIG, small: "value"})
    pipeline, multiget = f"get {key}\r\n" * 2000, "get" + f" {key}" * 2000 + "\r\n"

    # The kernel decides how much of each reply stays unsent. If that spends the budget, some
    # clients are closed.
    def all_have_stalled() -> bool:
        closed = int(client.stats()["stall_kicks"])
        return closed + list(client.stats("conns").values()).count("conn_mwrite") >= 50

    with ExitStack() as links:
        stall(group[0].port, [pipeline.encode(), multiget.encode()] * 25, links)
        wait_until(all_have_stalled, "every client to stall")
        assert group[0].client().get(small) == b"value"
    assert group[0].client().get(key) == BIG
    assert max(peak_resident_mib(member.daemon.pid) for member in group) < MEMORY_BOUND_MIB
    assert group.total("links_lost") == 0


def test_a_server_whose_log_is_blocked_stays_in_its_group(new_group, workdir):
    path = workdir / "log"
    os.mkfifo(path)
    group = new_group().configure(lease=LONG_LEASE)
    group[1].flags.append(f"--log-file={path}")
    with open(os.open(path, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0) as pipe:
        group.start()
        with suppress(BlockingIOError):
            while os.write(pipe.fileno(), b"x"):
                pass
        try:
            group[2].kill()
            wait_until(lambda: group[1].count("linked") == 1, "a lost link, which it logs")
            assert group[0].client().set(group.key_at(group[1], "key"), "value") == "STORED"
        finally:
            pipe.read(1 << 20)
        wait_until(lambda: b"no link with" in (pipe.read(1 << 20) or b""))
        group[1].daemon.stop()

"""Which sockets the daemon opens, and what it serves on each."""

import os
import socket
import stat
import struct
from contextlib import suppress
from pathlib import Path

import pytest

from harness import SHERWOOD, Client, run_sherwood, wait_until
from harness.packets import ask, request

NOOP = 0x0A


def has_ipv6() -> bool:
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


def sockets_of(pid: int) -> set[str]:
    """Returns the process's TCP and UDP ports that wait for clients, as in "tcp:11211"."""
    owned = set()
    for link in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):  # a connection that has just closed
            owned.add(os.readlink(link))
    found = set()
    for table in Path(f"/proc/{pid}/net").glob("[tu][cd]p*"):
        for row in map(str.split, table.read_text().splitlines()[1:]):
            if f"socket:[{row[9]}]" in owned and row[2].endswith(":0000"):
                found.add(f"{table.name}:{int(row[1].split(':')[1], 16)}")
    return found


@pytest.fixture
def chosen_ports(launcher, workdir):
    """Starts a daemon whose ports the system chooses, and returns them by kind."""

    def start(*flags):
        path = workdir / "ports"
        command = [SHERWOOD, "-u", "nobody", "-p", "-1", *flags]
        launcher.spawn(command, env={**os.environ, "MEMCACHED_PORT_FILENAME": str(path)})
        wait_until(path.exists)
        lines = (line.split(": ") for line in path.read_text().splitlines())
        return {kind: int(port) for kind, port in lines}

    return start


@pytest.fixture
def udp(chosen_ports):
    ports = chosen_ports("-l", "127.0.0.1", "-U", "-1")
    with socket.socket(type=socket.SOCK_DGRAM) as link, Client.connect(ports["TCP INET"]) as tcp:
        link.settimeout(60)
        link.connect(("127.0.0.1", ports["UDP INET"]))
        yield link, tcp


def ask_over_udp(link: socket.socket, request_id: int, payload: bytes) -> bytes:
    link.send(struct.pack("!4H", request_id, 0, 1, 0) + payload)
    pieces, count = {}, 1
    while len(pieces) < count:
        datagram = link.recv(2000)
        answered, sequence, count, reserved = struct.unpack("!4H", datagram[:8])
        assert (answered, reserved) == (request_id, 0)
        assert len(datagram) <= 1400
        pieces[sequence] = datagram[8:]
    return b"".join(pieces[sequence] for sequence in range(count))


def test_memcached_flags_open_only_the_cache_port(sherwood):
    daemon = sherwood()
    assert daemon.client().command("mn") == "MN"
    assert sockets_of(daemon.pid) == {f"tcp:{daemon.port}"}


def test_lists_and_repeats_of_addresses_all_serve_one_cache(sherwood, launcher):
    second, third = launcher.free_port(), launcher.free_port()
    daemon = sherwood("-l", f"127.0.0.1:{second},127.0.0.1:{third}", "-l", "127.0.0.1")
    assert daemon.client().set("k", "v") == "STORED"
    for port in second, third:
        with Client.connect(port) as client:
            assert client.get("k") == b"v"


@pytest.mark.skipif(not has_ipv6(), reason="no IPv6 loopback")
def test_a_bracketed_ipv6_address_is_served(chosen_ports):
    port = chosen_ports("-l", "[::1]")["TCP INET6"]
    with Client(socket.create_connection(("::1", port))) as client:
        assert f"tcp6:[::1]:{port}" in client.stats("conns").values()


def test_a_listener_can_be_held_to_one_protocol(sherwood, launcher):
    port = launcher.free_port()
    daemon = sherwood("-l", f"proto[binary]:127.0.0.1:{port}")
    assert daemon.client().command("mn") == "MN"
    with Client.connect(port) as binary, Client.connect(port) as text:
        assert ask(binary, NOOP) == (0, b"")
        text.send("version".ljust(40) + "\r\n")
        assert text.read() == b""


def test_a_port_in_use_stops_the_start_and_is_named(sherwood):
    first = sherwood()
    result = run_sherwood("-l", "127.0.0.1", "-p", first.port)
    assert result.returncode == os.EX_OSERR
    assert f"tcp:{first.address}: Address already in use" in result.stderr


def test_a_unix_socket_gets_its_mask_and_replaces_a_stale_one(launcher, workdir):
    path = workdir / "cache.sock"
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(path))
    daemon = launcher.spawn([SHERWOOD, "-u", "nobody", "-s", path, "-a", "0660"])
    daemon.wait_for_log("listens on")
    with Client(socket.socket(socket.AF_UNIX)) as client:
        client.socket.connect(str(path))
        assert f"unix:{path}" in client.stats("conns").values()
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    assert sockets_of(daemon.pid) == set()


def test_a_unix_socket_never_replaces_another_kind_of_file(workdir):
    path = workdir / "notes"
    path.write_text("keep me")
    assert run_sherwood("-s", path).returncode == os.EX_OSERR
    assert path.read_text() == "keep me"


def test_udp_splits_a_large_reply_into_numbered_datagrams(udp):
    link, tcp = udp
    value = bytes(range(256)) * 160
    tcp.set("big", value)
    assert ask_over_udp(link, 513, b"get big\r\n") == b"VALUE big 0 40960\r\n%b\r\nEND\r\n" % value


@pytest.mark.concurrent
def test_each_datagram_is_a_session_of_its_own(udp):
    link, tcp = udp
    link.send(struct.pack("!4H", 1, 0, 1, 0) + b"set half 0 0 10\r\nabc")
    link.send(struct.pack("!4H", 2, 0, 2, 0) + b"set split 0 0 1\r\nx\r\n")
    link.send(b"short")
    assert ask_over_udp(link, 3, b"set k 0 0 1\r\nv\r\n") == b"STORED\r\n"
    assert ask_over_udp(link, 4, request(NOOP))[:2] == b"\x81\x0a"
    assert ask_over_udp(link, 5, b"controller pause\r\nmn\r\n") == b"OK\r\nMN\r\n"
    assert tcp.get_many(["half", "split", "k"]) == {"k": b"v"}


def test_udp_refuses_a_reply_of_many_megabytes(udp):
    link, tcp = udp
    tcp.set("big", b"x" * 1_000_000)
    assert b"too large for UDP" in ask_over_udp(link, 1, b"get" + b" big" * 1000 + b"\r\n")

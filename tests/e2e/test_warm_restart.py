"""-e FILE: what a restart keeps, and that it never brings back an old value."""

import contextlib
import fcntl
import os
import random
import re
import resource
import signal
import socket
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest

from harness import Client, Daemon, run_sherwood, wait_until
from harness.resources import limited
from harness.wait import PATIENCE_SECONDS


@pytest.fixture
def file(workdir: Path) -> Path:
    return workdir / "cache"


@pytest.fixture
def saved(sherwood, file: Path) -> Path:
    """The file, left by a daemon that held k=old."""
    daemon = sherwood("-e", file)
    daemon.client().set("k", "old")
    daemon.stop()
    return file


@pytest.mark.concurrent
@pytest.mark.parametrize("number", [signal.SIGUSR1, signal.SIGTERM])
def test_a_restart_keeps_values_flags_cas_and_expiry(sherwood, file, number):
    draw = random.Random(3)
    values = {f"key:{size}": draw.randbytes(size) for size in (0, 1, 500, 20_000, 1_000_000)}
    first = sherwood("-e", file)
    client = first.client()
    client.set_many({**values, "deleted": "v"})
    client.set("timed", "v", flags=4_000_000_000, expiry=1000)
    client.command("delete deleted")
    before = client.command("mg timed f c")
    first.stop(number)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600

    client = sherwood("-e", file).client()
    assert client.get_many([*values, "deleted"]) == values
    assert client.command("mg timed f c") == before
    assert 900 < int(client.command("mg timed t").removeprefix("HD t")) <= 1000
    fresh = client.command("ms new 1 c\r\nv")
    assert int(fresh.split(" c")[1]) > int(before.split(" c")[1])


def test_a_restart_keeps_partitions_and_their_sizes(sherwood, file):
    flags = ["-e", file, "--partitions=a,b", "--controller-interval=0"]
    first = sherwood(*flags)
    client = first.client()
    assert client.command("partition add c") == "OK"
    assert client.command("partition resize a size=40MiB") == "OK"
    client.set_many({"a:1": "v", "c:1": "v"})
    before = client.partitions()
    first.stop()

    after = sherwood(*flags).client().partitions()
    for name in "abc":
        assert after[name]["curr_items"] == before[name]["curr_items"]
        assert after[name]["target_bytes"] == pytest.approx(before[name]["target_bytes"], rel=0.01)


@pytest.mark.parametrize("flags", [[], ["-M"]], ids=["evicting", "not evicting"])
def test_less_memory_keeps_the_hottest_items(sherwood, file, flags):
    first = sherwood("-e", file, "-m", 64)
    client = first.client()
    keys = [f"key{i}" for i in range(20_000)]
    client.set_many(dict.fromkeys(keys, "v" * 2000))
    hot = keys[::20]
    for _ in range(3):
        assert len(client.get_many(hot)) == len(hot)
    first.stop()

    client = sherwood("-e", file, "-m", 8, *flags).client()
    assert len(client.get_many(hot)) == len(hot)
    assert int(client.stats()["curr_items"]) < 4200


def test_a_crash_never_brings_back_a_changed_value(sherwood, saved):
    second = sherwood("-e", saved)
    client = second.client()
    assert client.get("k") == b"old"
    client.set("k", "new")
    second.stop(signal.SIGKILL, -signal.SIGKILL)

    third = sherwood("-e", saved)
    assert third.client().get("k") is None
    assert "starting cold" in third.log()


def test_a_start_that_fails_leaves_the_saved_cache(sherwood, saved):
    assert run_sherwood("-e", saved, "-l", "127.0.0.1", "-p", sherwood().port).returncode != 0
    assert sherwood("-e", saved).client().get("k") == b"old"


def test_a_second_daemon_on_the_file_is_refused_even_through_a_link(sherwood, saved, workdir):
    client = sherwood("-e", saved).client()
    (workdir / "link").symlink_to(saved.name)
    result = run_sherwood("-p", 0, "-e", workdir / "link")
    assert result.returncode == os.EX_CANTCREAT
    assert "another running server uses it" in result.stderr
    assert client.get("k") == b"old"


def test_a_directory_that_cannot_be_written_stops_the_start(saved, workdir):
    workdir.chmod(0o555)
    result = run_sherwood("-p", 0, "-e", saved)
    assert result.returncode == os.EX_CANTCREAT
    assert "cannot write in its directory" in result.stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="needs a file of another user's")
def test_a_file_that_cannot_be_removed_stops_the_start(saved, workdir):
    os.chown(saved, 0, 0)
    saved.chmod(0o644)
    workdir.chmod(0o1777)
    result = run_sherwood("-p", 0, "-e", saved)
    assert result.returncode == os.EX_CANTCREAT
    assert "cannot remove it" in result.stderr


def test_something_that_is_not_a_file_is_left_alone(file):
    os.mkfifo(file)
    assert "not a regular file" in run_sherwood("-p", 0, "-e", file).stderr
    assert file.is_fifo()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:-3], "it is truncated"),
        (lambda data: data.replace(b"old", b"odd"), "fails its checksum"),
        (lambda data: data[:8] + b"\x09" + data[9:], "format version 9"),
        (lambda data: b"", "not a Sherwood restart file"),
    ],
    ids=["truncated", "altered", "newer", "empty"],
)
def test_a_damaged_file_starts_cold_and_says_why(sherwood, saved, damage, cause):
    saved.write_bytes(damage(saved.read_bytes()))
    daemon = sherwood("-e", saved)
    assert daemon.client().stats()["curr_items"] == "0"
    assert "starting cold" in daemon.log()
    assert cause in daemon.log()


def test_memcacheds_own_file_starts_cold_and_is_then_replaced(sherwood, memcached, file):
    peer = memcached("-e", file)
    peer.client().set("k", "theirs")
    peer.stop(signal.SIGUSR1)
    meta = file.with_suffix(".meta")
    assert meta.exists()

    first = sherwood("-e", file)
    client = first.client()
    assert client.get("k") is None
    assert "but memcached's" in first.log()
    client.set("k", "ours")
    first.stop()
    assert not meta.exists()
    assert sherwood("-e", file).client().get("k") == b"ours"


def test_a_full_disk_fails_the_stop_and_leaves_no_file(sherwood, saved, workdir):
    daemon = sherwood("-e", saved, preexec_fn=limited(resource.RLIMIT_FSIZE, 100_000))
    daemon.client().set("big", b"x" * 500_000)
    daemon.stop(expect=os.EX_IOERR)
    assert "the next start will be cold" in daemon.log()
    assert [path.name for path in workdir.iterdir()] == ["cache.lock"]


def test_a_delayed_flush_still_happens_after_a_restart(sherwood, saved):
    second = sherwood("-e", saved)
    assert second.client().command("flush_all 2") == "OK"
    second.stop()
    client = sherwood("-e", saved).client()
    wait_until(lambda: client.get("k") is None)


@pytest.fixture
def ram_disk() -> Iterator[Path]:
    """Name it before `sherwood`, so that it outlasts the servers."""
    with tempfile.TemporaryDirectory(prefix="sherwood-test-", dir="/dev/shm") as name:
        Path(name).chmod(0o777)
        yield Path(name)


def charged_bytes(daemon: Daemon, ram_disk: Path) -> int:
    """What a container pays for: the process's memory, and its open files on the RAM disk."""
    process, total = Path(f"/proc/{daemon.pid}"), 0
    with contextlib.suppress(OSError):
        if found := re.search(r"RssAnon:\s*(\d+)", (process / "status").read_text()):
            total = int(found[1]) * 1024
        held = [fd for fd in (process / "fd").iterdir() if fd.readlink().parent == ram_disk]
        total += sum(fd.stat().st_blocks * 512 for fd in held)
    return total


def peak_bytes(daemon: Daemon, ram_disk: Path, is_done: Callable[[], bool]) -> int:
    peak, deadline = 0, time.monotonic() + PATIENCE_SECONDS
    while not is_done():
        assert time.monotonic() < deadline
        # The two parts are read at different times, so a pause between them spoils one reading.
        peak = max(peak, min(charged_bytes(daemon, ram_disk) for _ in range(2)))
        time.sleep(0.002)
    return peak


@pytest.mark.parametrize("size", [1500, 2100, 15_000, 200_000])
def test_a_restart_on_a_ram_disk_takes_little_more_memory_than_serving(ram_disk, sherwood, size):
    flags = ["-e", ram_disk / "cache", "-m", 128]
    first = sherwood(*flags)
    client, draw = first.client(), random.Random(size)
    keys = [f"key{i}" for i in range((100 << 20) // size)]
    client.set_many(dict.fromkeys(keys, b"v" * size))
    # Replacing values in a random order puts the pieces of one item on unrelated pages.
    draw.shuffle(keys)
    client.set_many({key: key.encode().ljust(size - 20, b"w") for key in keys})
    items = client.stats()["curr_items"]
    allowed = charged_bytes(first, ram_disk) + (20 << 20)

    first.signal(signal.SIGTERM)
    assert peak_bytes(first, ram_disk, lambda: first.process.poll() is not None) < allowed
    first.stop()
    second = sherwood(*flags)
    assert peak_bytes(second, ram_disk, lambda: "restored" in second.log()) < allowed
    client = second.client()
    assert client.stats()["curr_items"] == items
    for key in keys[-200:]:
        assert client.get(key) == key.encode().ljust(size - 20, b"w")


def test_a_load_leaves_a_second_link_to_the_file_whole(ram_disk, sherwood):
    first = sherwood("-e", ram_disk / "cache")
    first.client().set("k", "v")
    first.stop()
    (ram_disk / "kept").hardlink_to(ram_disk / "cache")
    for name in ("cache", "kept"):
        assert sherwood("-e", ram_disk / name).client().get("k") == b"v"


def test_during_a_load_the_server_is_alive_but_not_ready(sherwood, saved):
    with saved.open("rb") as held:
        # A lease makes the daemon wait in open(). Its notice to us is a signal that we ignore.
        fcntl.fcntl(held, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(held, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        daemon = sherwood("-e", saved, admin=True)
        with Client.connect(daemon.admin_port) as early:
            early.send("GET /metrics HTTP/1.1\r\n\r\n")
            assert daemon.http("GET", "/healthz").status == 200
            assert daemon.http("GET", "/readyz").status == 503
            fcntl.fcntl(held, fcntl.F_SETLEASE, fcntl.F_UNLCK)
            assert early.line() == "HTTP/1.1 200 OK"
    assert daemon.http("GET", "/readyz").status == 200
    assert daemon.client().get("k") == b"old"


def test_systemd_is_asked_for_more_time_to_load_and_to_save(sherwood, saved, workdir):
    path = workdir / "notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(path))
        systemd.settimeout(60)
        path.chmod(0o666)
        daemon = sherwood("-e", saved, env={**os.environ, "NOTIFY_SOCKET": str(path)})
        extension = b"EXTEND_TIMEOUT_USEC=90000000"
        assert systemd.recv(100) == extension
        while (message := systemd.recv(100)) == extension:
            pass
        assert message.startswith(b"READY=1")
        daemon.stop()
        assert [systemd.recv(100), systemd.recv(100)] == [b"STOPPING=1", extension]
    assert "loading 1 items" in daemon.log()
    assert "saving 1 items" in daemon.log()

"""-e FILE: what a restart keeps, and that it never brings back an old value."""

import os
import random
import resource
import signal
import stat
from pathlib import Path

import pytest

from harness import run_sherwood, wait_until
from harness.resources import limited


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

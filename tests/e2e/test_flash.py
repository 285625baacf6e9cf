"""The flash tier, through extstore's flags, on real files."""

import getpass
import os
import random
import resource
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import run_sherwood, wait_until
from harness.resources import peak_resident_mib

BOTH_WAYS = pytest.mark.parametrize("io", ["--io-uring=true", "--io-uring=false"])


def values(prefix, count, size=20_000):
    return {f"{prefix}:{n}": random.Random(f"{prefix}{n}").randbytes(size) for n in range(count)}


def read_back(client, items):
    """Returns how many are there. None may be wrong."""
    keys = list(items)
    hits = {}
    for start in range(0, len(keys), 100):
        hits |= client.get_many(keys[start : start + 100])
    assert all(items[key] == value for key, value in hits.items())
    return len(hits)


def stat(client, name):
    return int(client.stats()[name])


def push_out(client, prefix="filler"):
    """Stores more than -m 8, so that what was there before goes to flash."""
    client.set_many(values(prefix, 900))


@pytest.fixture
def flash(sherwood, workdir):
    def start(*flags, size="128M", **options):
        return sherwood("-m", 8, "-o", f"ext_path={workdir}/flash:{size}", *flags, **options)

    return start


@pytest.mark.concurrent
@BOTH_WAYS
def test_a_burst_from_many_clients_evicts_nothing(flash, io):
    daemon = flash(io, "-m", 16, "-t", 2, size="256M")
    sizes = {
        "small": (2000, 100),
        "medium": (5000, 2000),
        "large": (1000, 20_000),
        "huge": (40, 10**6),
    }

    def write_and_read(name):
        client, items = daemon.client(), values(name, *sizes[name])
        client.set_many(items)
        return read_back(client, items) == read_back(client, items) == len(items)

    with ThreadPoolExecutor(len(sizes)) as pool:
        assert all(pool.map(write_and_read, sizes))
    stats = daemon.client().stats()
    assert stats["evictions"] == stats["miss_from_extstore"] == "0"
    assert int(stats["get_extstore"]) > 1000
    assert io == "--io-uring=true" or stats["flash_io_uring"] == "0"


def test_the_flags_of_lokis_chart_start_it_and_tuning_is_logged(sherwood, workdir):
    options = f"--extended=modern,track_sizes,ext_path={workdir}/file:1G,ext_wbuf_size=16"
    daemon = sherwood("-m", 64, "-I", "5m", options)
    client, items = daemon.client(), values("chunk", 30, 4_900_000)
    for key, value in items.items():
        assert client.set(key, value) == "STORED"
    assert all(client.get(key) == value for key, value in items.items())
    assert "ext_wbuf_size has no effect" in daemon.log()
    status = (workdir / "file").stat()
    assert (status.st_mode & 0o777, status.st_size) == (0o600, 1 << 30)
    assert status.st_blocks * 512 >= 1 << 30


def test_every_command_works_on_flash_and_only_those_that_need_the_value_read_it(flash):
    client = flash("-o", "ext_item_size=1").client()
    for key in "append", "prepend", "incr", "gat", "touch", "cas", "meta", "stale":
        client.set(key, "100", flags=5)
    cas = client.command("mg cas c").split()[1][1:]
    push_out(client)
    push_out(client)

    assert client.command("touch touch 500") == "TOUCHED"
    assert client.command("mg meta s f") == "HD s3 f5"
    assert client.command("add meta 0 0 1\r\nx") == "NOT_STORED"
    assert client.command(f"cas cas 0 0 1 {cas}\r\nx") == "STORED"
    assert client.command("md stale I E77") == "HD"
    assert stat(client, "get_extstore") == 0

    client.send("append append 0 0 1\r\n!\r\nprepend prepend 0 0 1\r\n!\r\nincr incr 1\r\n")
    assert [client.line() for _ in range(3)] == ["STORED", "STORED", "101"]
    assert client.lines("gat 500 gat") == ["VALUE gat 5 3", "100"]
    assert (client.command("mg stale v c"), client.line()) == ("VA 3 c77 X W", "100")
    assert client.get_many(["append", "prepend"]) == {"append": b"100!", "prepend": b"!100"}
    assert stat(client, "get_extstore") == 5


def test_replies_keep_their_order_around_reads_from_flash(flash):
    client, items = flash().client(), values("a", 2)
    client.set_many(items)
    push_out(client)
    client.send("get a:0 absent a:0\r\ndelete a:1\r\nget a:1\r\nset a:0 0 0 1\r\nx\r\nget a:0\r\n")
    expected = b"VALUE a:0 0 20000\r\n%b\r\n" % items["a:0"] * 2
    expected += b"END\r\nDELETED\r\nEND\r\nSTORED\r\nVALUE a:0 0 1\r\nx\r\nEND\r\n"
    assert client.read(len(expected)) == expected
    assert (stat(client, "get_hits"), stat(client, "get_misses")) == (3, 2)


def test_stats_and_metrics_have_extstores_names(flash):
    daemon = flash("-o", "ext_item_size=1000", admin=True)
    client, items = daemon.client(), values("a", 1000)
    client.set_many(items)
    read_back(client, items)
    metrics = daemon.metrics()
    on_flash = metrics["memcached_extstore_objects_used"]
    assert 500 < on_flash <= metrics["memcached_extstore_objects_written_total"]
    assert metrics["memcached_extstore_bytes_used"] == pytest.approx(20_000 * on_flash, rel=0.02)
    assert metrics["memcached_extstore_bytes_limit"] == 128 << 20
    assert metrics["memcached_current_items"] == 1000
    pages = client.stats("extstore")
    used = sum(int(value) for name, value in pages.items() if name.endswith(":bytes"))
    assert used == pytest.approx(metrics["memcached_extstore_bytes_used"], rel=0.02)
    assert sum(each["flash_hits"] for each in client.partitions().values()) > 500

    assert client.stats("settings")["ext_item_size"] == "1000"
    replies = [
        client.command(f"extstore {words}") for words in ("item_size 9", "max_frag 0.5", "x 1")
    ]
    assert replies == ["OK", "OK", "ERROR"]
    assert client.stats("settings")["ext_item_size"] == "9"


def test_partitions_can_be_kept_off_flash_or_capped_there(flash, workdir):
    config = workdir / "sherwood.toml"
    config.write_text('[partition.off]\nflash_max = 0\n[partition.capped]\nflash_max = "5%"\n')
    client = flash("--config", config).client()
    for name in "off", "capped", "free":
        push_out(client, name)
    partitions = client.partitions()
    assert partitions["off"]["flash_writes"] == 0
    assert 5 << 20 < partitions["capped"]["flash_bytes"] <= 0.05 * (128 << 20)
    assert partitions["default"]["flash_evictions"] == 0


def test_several_disks_share_the_values_and_a_missing_one_is_left_out(flash, workdir):
    more = f"ext_path={workdir}/second:32M:compact,ext_path={workdir}/absent/third:32M"
    daemon = flash("-o", more, size="32M")
    client, items = daemon.client(), values("a", 2700)
    client.set_many(items)
    assert read_back(client, items) == len(items)
    assert (stat(client, "flash_disks"), stat(client, "flash_disks_down")) == (3, 1)
    assert "third: No such file or directory; serving without this disk" in daemon.log()


def test_a_clean_stop_keeps_flash_without_copying_it(flash, workdir):
    flags, items = ["-e", workdir / "saved"], values("a", 3000)
    daemon = flash(*flags)
    daemon.client().set_many(items)
    cas = daemon.client().command("mg a:0 c")
    for lap in range(2):
        daemon.stop()
        assert (workdir / "saved").stat().st_size < 9 << 20
        daemon = flash(*flags, "-I", f"{lap + 1}m")
        assert daemon.client().command("mg a:0 c") == cas
        assert read_back(daemon.client(), items) == len(items)
        more = values(f"lap{lap}", 500)
        daemon.client().set_many(more)
        items |= more
    newest = values("b", 7000)
    daemon.client().set_many(newest)
    assert read_back(daemon.client(), items) < 800  # those that got a second chance
    assert read_back(daemon.client(), newest) > 6000


def test_after_a_crash_no_old_value_comes_back(flash, workdir):
    flags, items = ["-e", workdir / "saved"], values("a", 1000)
    daemon = flash(*flags)
    daemon.client().set_many(items)
    daemon.stop()
    daemon = flash(*flags)
    assert daemon.client().command("delete a:0") == "DELETED"
    daemon.stop(signal.SIGKILL, -signal.SIGKILL)
    assert stat(flash(*flags).client(), "curr_items") == 0


@pytest.mark.parametrize("between", ["another run", "no flash"])
def test_a_saved_cache_whose_flash_is_gone_keeps_what_was_in_memory(
    sherwood, flash, workdir, between
):
    flags, items = ["-e", workdir / "saved"], values("a", 1000)
    daemon = flash(*flags)
    daemon.client().set_many(items)
    daemon.stop()
    if between == "another run":
        flash().stop()
    client = (flash if between == "another run" else sherwood)(*flags).client()
    assert 200 < read_back(client, items) == stat(client, "curr_items") < 500


@BOTH_WAYS
@pytest.mark.parametrize("damage", ["overwritten", "truncated"])
def test_a_damaged_file_gives_misses(flash, workdir, io, damage):
    daemon = flash(io, size="32M")
    client, items = daemon.client(), values("a", 1000)
    client.set_many(items)
    with (workdir / "flash").open("r+b") as file:
        file.write(os.urandom(8 << 20)) if damage == "overwritten" else file.truncate(8 << 20)
    assert 300 < read_back(client, items) < 900
    assert stat(client, "miss_from_extstore") > 100
    assert stat(client, "badcrc_from_extstore") + stat(client, "flash_read_errors") > 100
    assert "such reads are misses" in daemon.log()
    newer = values("b", 4000)
    client.set_many(newer)
    assert read_back(client, newer) > 1400


@BOTH_WAYS
def test_memory_goes_on_serving_when_writes_fail(flash, io):
    # The limit on a file's size makes each write beyond it fail.
    daemon = flash(io, "-u", getpass.getuser())
    client, items = daemon.client(), values("a", 3000)
    assert stat(client, "flash_disks_down") == 0
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (8 << 20, 8 << 20))
    client.set_many(items)
    assert read_back(client, dict(list(items.items())[-200:])) == 200
    assert stat(client, "flash_write_errors") > 0
    assert "a write failed: File too large" in daemon.log()


def test_clients_that_read_nothing_hold_up_nobody_and_little_memory(flash):
    daemon = flash("-t", 1)
    client, items = daemon.client(), values("a", 100, 900_000)
    for key, value in items.items():
        client.set(key, value)
    for _ in range(300):
        daemon.client().send("get " + " ".join(items) + "\r\n")
    assert all(client.get(key) == value for key, value in items.items())
    assert peak_resident_mib(daemon.pid) < 100


def test_a_file_of_extstores_is_taken_over(memcached, flash, workdir):
    peer = memcached("-m", 64, "-o", f"ext_page_size=8,ext_path={workdir}/flash:64M,ext_item_age=1")
    peer.client().set_many(values("a", 1000))
    wait_until(lambda: (workdir / "flash").stat().st_blocks > 1000)
    assert "it is in use" in run_sherwood("-p", 0, "-o", f"ext_path={workdir}/flash:64M").stderr
    peer.stop()
    client = flash().client()
    push_out(client)
    assert stat(client, "extstore_objects_used") > 0


@pytest.mark.parametrize("way", ["reserved", "written"])
def test_a_blank_file_is_taken_over(flash, workdir, way):
    with (workdir / "flash").open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, 20 << 20)
        file.write(bytes(5 << 20) if way == "written" else b"")
    (workdir / "flash").chmod(0o666)
    client = flash().client()
    push_out(client)
    assert stat(client, "extstore_objects_used") > 0


def test_files_that_changed_places_lose_their_values_and_the_log_says_so(sherwood, workdir):
    def start(first, second):
        paths = f"ext_path={workdir}/{first}:32M,ext_path={workdir}/{second}:32M"
        return sherwood("-m", 8, "-e", workdir / "saved", "-o", paths)

    daemon = start("a", "b")
    push_out(daemon.client())
    daemon.stop()
    daemon = start("b", "a")
    assert stat(daemon.client(), "extstore_objects_used") == 0
    assert "the values on disk 1 are lost" in daemon.log()


def test_a_cold_start_fits_the_regions_to_a_larger_item_size(flash, workdir):
    flash("-e", workdir / "saved").stop()
    (workdir / "saved").unlink()
    client, items = (
        flash("-e", workdir / "saved", "-m", 32, "-I", "5m").client(),
        values("a", 15, 4_000_000),
    )
    client.set_many(items)
    assert read_back(client, items) == len(items)


@pytest.mark.parametrize("check", [[], ["--check-config"]])
@pytest.mark.parametrize(
    "content", [b"precious\n", bytes(8192) + b"precious", b"\1" * 100_000], ids=len
)
def test_a_foreign_file_is_refused_and_left_alone(workdir, content, check):
    file = workdir / "foreign"
    file.write_bytes(content)
    file.chmod(0o666)
    result = run_sherwood("-p", 0, "-o", f"ext_path={file}:64M", *check)
    assert result.returncode != 0
    assert "neither Sherwood's nor extstore's" in result.stderr
    assert file.read_bytes() == content


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "ext_path=/dev/null:64M"], "not a regular file"),
        (["-o", "ext_path=a:64M,ext_path=a:1G"], "named twice"),
        (["-o", "ext_path=a:64M:fast"], "'fast' is not one of"),
        (["-o", "ext_path=a:64M", "-e", "a"], "-e names the same file"),
        (
            ["-o", "ext_path=a:64M", "--group-self=127.0.0.1:1", "--group-peers=127.0.0.1:1"],
            "cannot wait for a disk",
        ),
    ],
)
def test_bad_flags_name_their_cause(flags, cause):
    result = run_sherwood("--check-config", *flags)
    assert result.returncode != 0
    assert cause in result.stderr

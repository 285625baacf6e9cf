"""The config file and memcached.conf: at the start, under --check-config and on SIGHUP."""

from signal import SIGHUP

import pytest

from harness import run_sherwood, wait_until

MIB = 1 << 20

CONFIG = """\
memory_limit = "32MiB"
policy = "static"

[partition.users]
prefixes = ["u:", "user/"]
size = "75%"

[partition.avatars]
prefixes = ["u:avatar:"]
min = "2MiB"
max = "8MiB"
"""


@pytest.fixture
def config(workdir):
    path = workdir / "sherwood.toml"
    path.write_text(CONFIG)
    return path


def reload(daemon, config, text):
    """Returns what the reload logged."""
    seen = len(daemon.log())
    config.write_text(text)
    daemon.signal(SIGHUP)
    endings = ("reloaded the settings", "reload failed")
    wait_until(lambda: any(ending in daemon.log()[seen:] for ending in endings), "the reload")
    return daemon.log()[seen:]


def test_the_file_gives_sizes_and_the_longest_prefix_wins(sherwood, config):
    client = sherwood("--config", config).client()
    client.set_many({"u:1": "x", "user/2": "x", "u:avatar:1": "x"})
    users, avatars = client.partitions()["users"], client.partitions()["avatars"]
    assert (users["target_bytes"], users["curr_items"]) == (24 * MIB, 2)
    assert (avatars["min_bytes"], avatars["max_bytes"]) == (2 * MIB, 8 * MIB)
    assert avatars["curr_items"] == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_check_config_shows_what_it_read(config, encoding):
    config.write_text(CONFIG, encoding=encoding, newline="\r\n")
    result = run_sherwood("--config", config, "--check-config")
    assert result.returncode == 0
    assert "partition 'users', prefix 'u:', prefix 'user/', size 24 MiB" in result.stdout


def test_a_bad_file_stops_the_start_with_its_line(config, workdir):
    config.write_text(CONFIG.replace('"2MiB"', '"2 apples"'))
    result = run_sherwood("--config", config, "-s", workdir / "socket")
    assert result.returncode == 1
    assert f"{config}:10: min: '2 apples' is not a size" in result.stderr


def test_a_missing_file_is_named(workdir):
    result = run_sherwood("--config", workdir / "none.toml", "--check-config")
    assert result.returncode == 1
    assert "none.toml: cannot read it: No such file" in result.stderr


def test_check_config_reads_the_auth_file_too(workdir):
    result = run_sherwood("-Y", workdir / "users", "--check-config")
    assert result.returncode != 0
    assert "users: cannot read it" in result.stderr


def test_a_refused_auth_file_shows_in_the_reload_metric(sherwood, workdir):
    (workdir / "users").write_text("ann:secret\n")
    (workdir / "token").write_text("sesame")
    daemon = sherwood("-Y", workdir / "users", "--admin-token-file", workdir / "token", admin=True)
    (workdir / "users").write_text("broken\n")
    daemon.signal(SIGHUP)
    daemon.wait_for_log("reloaded the settings")
    metrics = daemon.http("GET", "/metrics", None, {"Authorization": "Bearer sesame"}).text
    assert "sherwood_config_last_reload_successful 0" in metrics


@pytest.mark.concurrent
def test_sighup_applies_what_it_can_and_keeps_the_items(sherwood, config):
    daemon = sherwood("--config", config)
    client = daemon.client()
    client.set("u:1", "kept")
    changed = CONFIG.replace("32MiB", "64MiB").replace("static", "lap") + "[partition.carts]\n"
    log = reload(daemon, config, "threads = 9\nverbose = 1\n" + changed)

    settings = client.stats("settings")
    assert (settings["maxbytes"], settings["policy"]) == (str(64 * MIB), "lap")
    assert (settings["verbosity"], settings["num_threads"]) == ("1", "4")
    assert "threads stays '4' until a restart makes it '9'" in log
    assert client.partitions().keys() == {"default", "users", "avatars", "carts"}
    assert client.get("u:1") == b"kept"


def test_a_bad_reload_keeps_the_running_config(sherwood, config):
    daemon = sherwood("--config", config, admin=True)
    client = daemon.client()
    before = client.partitions(), client.stats("settings")
    log = reload(daemon, config, CONFIG.replace("static", "lap") + "[partition.x]\nmin = '1GiB'\n")
    assert f"{config}:12: the partitions' minimums add up to" in log
    assert (client.partitions(), client.stats("settings")) == before
    assert daemon.metrics()["sherwood_config_last_reload_successful"] == 0

    reload(daemon, config, CONFIG)
    assert daemon.metrics()["sherwood_config_last_reload_successful"] == 1


@pytest.mark.parametrize(
    ("flag", "whole", "half", "cause"),
    [
        ("--config", "memory_limit = 128\n", "", "is empty"),
        ("--config", "[partition.users]\n", "\n", "is empty"),
        ("--config", "disable_control = true\n", "", "is empty"),
        ("--config", "verbose = 0\nmemory_limit = 128\n", "verbose = 0\n", "128 MiB to 64 MiB"),
        ("--memcached-conf", "-m 128\n", "", "is empty"),
        ("--memcached-conf", "# Memory\n-m 128\n", "# Mem", "128 MiB to 64 MiB"),
    ],
)
def test_a_half_saved_file_is_not_reloaded(sherwood, config, flag, whole, half, cause):
    config.write_text(whole)
    daemon = sherwood(flag, config)
    client = daemon.client()
    before = client.partitions(), client.stats("settings")
    assert cause in reload(daemon, config, half)
    assert (client.partitions(), client.stats("settings")) == before
    assert "reloaded" in reload(daemon, config, whole)


def test_a_file_of_comments_goes_back_to_the_defaults(sherwood, config):
    daemon = sherwood("--config", config)
    assert "reloaded" in reload(daemon, config, "# nothing\n")
    assert daemon.client().partitions().keys() == {"default"}


def test_a_reload_that_clashes_with_a_command_changes_nothing(sherwood, config):
    daemon = sherwood("--config", config)
    client = daemon.client()
    assert client.command("partition add extra min=20m") == "OK"
    log = reload(daemon, config, CONFIG.replace("32MiB", "16MiB").replace("static", "lap"))
    assert "reload failed" in log
    settings = client.stats("settings")
    assert (settings["maxbytes"], settings["policy"]) == (str(32 * MIB), "static")


def test_a_reload_keeps_what_commands_changed(sherwood, config):
    daemon = sherwood("--config", config)
    client = daemon.client()
    assert client.command("cache_memlimit 48") == "OK"
    assert client.command("controller policy lap") == "OK"
    assert "reloaded" in reload(daemon, config, CONFIG + "# only a comment\n")
    settings = client.stats("settings")
    assert (settings["maxbytes"], settings["policy"]) == (str(48 * MIB), "lap")


def test_memcached_conf_serves_in_the_foreground(sherwood, workdir):
    conf = workdir / "memcached.conf"
    conf.write_text(f"# Debian's\n-d\nlogfile {workdir}/log\n-m 96\n-p 11211\n-l 127.0.0.1\n")
    daemon = sherwood("--memcached-conf", conf)
    stats = daemon.client().stats()
    assert (stats["pid"], stats["limit_maxbytes"]) == (str(daemon.pid), str(96 * MIB))

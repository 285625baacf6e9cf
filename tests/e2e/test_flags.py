"""The command line: memcached's spellings and exit codes, and our own flags."""

import re
import shlex
import subprocess

import pytest

from harness import MEMCACHED, SHERWOOD, run_sherwood, run_tool


def test_help_lists_every_flag_of_memcached():
    theirs = subprocess.run([MEMCACHED, "-h"], capture_output=True, text=True, check=True).stdout
    ours = run_sherwood("-h")
    flags = re.findall(r"^(-\w),? +(--[\w-]+)", theirs, re.MULTILINE)
    assert ours.returncode == 0
    assert len(flags) > 30
    for short, long in flags:
        assert f"{short}, {long.replace('_', '-')}" in ours.stdout


def test_version_and_license_go_to_stdout():
    assert re.fullmatch(r"sherwood \d+\.\d+\.\d+\n", run_sherwood("-V").stdout)
    assert "Redistribution" in run_sherwood("-i").stdout


def test_under_memcacheds_name_help_and_version_begin_as_its_do(sherwood, workdir):
    (workdir / "memcached").symlink_to(SHERWOOD)
    title = sherwood().client().command("version").replace("VERSION", "memcached") + "\n"
    assert run_tool(workdir / "memcached", "-V") == title
    assert run_tool(workdir / "memcached", "-h").startswith(title + run_sherwood("-V").stdout)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("-m 5t", "the most is"),
        ("-c 1073741824", "files may be open"),
        ("-e {dir}", "not a regular file"),
        ("-e {dir}/none/cache", "cannot write in its directory"),
        ("-s {dir}/none/socket", "No such file"),
        ("-s {dir}/" + "s" * 108, "over 107 bytes"),
        ("--log-file={dir}/none/log", "No such file"),
        ("--admin={port}", "--admin"),
        ("--group-self=127.0.0.1:{port} --group-peers=127.0.0.1:{port}", "--group-self"),
    ],
)
def test_check_config_refuses_what_the_start_refuses(flags, cause, launcher, workdir):
    words = ("-l 127.0.0.1 -p {port} " + flags).format(dir=workdir, port=launcher.free_port())
    start, check = run_sherwood(*words.split()), run_sherwood(*words.split(), "--check-config")
    assert check.returncode == start.returncode != 0
    assert cause in start.stderr and cause in check.stderr


def test_check_config_passes_beside_the_running_server_and_leaves_it_alone(sherwood, workdir):
    flags = ["-e", workdir / "cache"]
    daemon = sherwood(*flags, admin=True)
    flags += ["-l", daemon.address, f"--admin={daemon.admin_port}", "--log-file", workdir / "log"]
    before = set(workdir.iterdir())
    assert run_sherwood(*flags, "--check-config").returncode == 0
    assert set(workdir.iterdir()) == before
    assert daemon.client().set("key", "value") == "STORED"


@pytest.mark.parametrize(
    "flags",
    ["-t 0", "-c 0", "-R 0", "-f 1", "-n 0", "-N 0", "-N 9", "-Q", "--nonsense", "-m", "-B http",
     "-I 1000", "-I 48m", "-m 1", "-m lots", "-o nonsense", "-o idle_timeout", "-S -B ascii",
     "-S -U 7"],
)  # fmt: skip
def test_a_bad_flag_exits_as_memcached_does(flags, workdir):
    words = ["-s", str(workdir / "socket"), *shlex.split(flags)]
    theirs = subprocess.run(
        [MEMCACHED, "-u", "nobody", *words], capture_output=True, timeout=60, check=False
    )
    ours = run_sherwood(*words)
    assert ours.returncode == theirs.returncode != 0
    assert ours.stderr.count("\n") == 1
    assert not ours.stdout


def test_a_helm_charts_flags_start_it(sherwood):
    daemon = sherwood("-m 128", "-I 2m", "-c 500", "--extended=modern,track_sizes", "-vv")
    settings = daemon.client().stats("settings")
    assert settings["maxbytes"] == str(128 << 20)
    assert settings["item_size_max"] == str(2 << 20)
    assert settings["maxconns"] == "500"
    assert settings["track_sizes"] == "yes"
    assert settings["verbosity"] == "2"
    assert daemon.log().count("-o modern has no effect") == 1


def test_stats_settings_agrees_with_memcached(sherwood, memcached):
    flags = shlex.split("-m 200m -t 2 -c 99 -b 77 -R 5 -D / -A -C -F -X -M -o idle_timeout=60")
    ours = sherwood(*flags).client().stats("settings")
    theirs = memcached(*flags).client().stats("settings")
    shared = ours.keys() & theirs.keys()
    differing = {name for name in shared if ours[name] != theirs[name].replace("(null)", "NULL")}
    assert len(shared) > 30
    assert differing == {"tcpport", "hash_algorithm", "lru_maintainer_thread"}


def test_the_delimiter_ends_a_partitions_prefix(sherwood):
    client = sherwood("--partitions=a,b", "-D", "/").client()
    client.set_many({"a/1": "x", "b:1": "x"})
    items = {name: fields["curr_items"] for name, fields in client.partitions().items()}
    assert items == {"default": 1, "a": 1, "b": 0}

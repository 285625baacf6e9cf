"""The command line: memcached's spellings and exit codes, and our own flags."""

import re
import shlex
import subprocess

import pytest

from harness import MEMCACHED, run_sherwood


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

"""sherwood-sim and sherwood-replay, as their users run them."""

import csv
import io
import os
import pty
import re
import signal
import subprocess
from html import unescape
from pathlib import Path

import pytest

from harness import SHERWOOD, find_tool, run_tool, wait_until

SIM = SHERWOOD.with_name("sherwood-sim")
REPLAY = SHERWOOD.with_name("sherwood-replay")
MIX = [
    "zipf:keys=60000,size=100-900,prefix=users",
    "zipf:keys=8000,alpha=0.6,size=1k-3k,prefix=pages,weight=0.4",
    "scan:weight=0.1",
]


def simulate(*flags, **options) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(run_tool(SIM, "--csv=-", *flags, **options))))


def simulated_miss_ratio(*flags) -> float:
    (row,) = simulate(*flags)
    return float(row["miss_ratio"])


def replay(server, *flags) -> tuple[int, int]:
    """Returns the misses and the gets."""
    output = run_tool(REPLAY, f"--server=127.0.0.1:{server.port}", *flags)
    found = re.search(r"miss ratio \S+ \((\d+) of (\d+) gets", output)
    assert found, output
    return int(found[1]), int(found[2])


@pytest.fixture(scope="module")
def trace(tmp_path_factory) -> Path:
    path = tmp_path_factory.mktemp("trace") / "mix.csv.zst"
    run_tool(SIM, "generate", "--requests=400000", "--seed=3", "--output", path, *MIX)
    return path


def test_a_written_workload_gives_the_same_results_from_a_file_or_a_pipe(trace):
    flags = ["-m8", "--policy=shared,cliffhanger", "--seed=3", "--by-partition"]
    direct = simulate(*flags, "--requests=400000", *(f"--generate={each}" for each in MIX))
    assert {"users", "pages", "scan"} <= {row["partition"] for row in direct}
    assert simulate(*flags, trace) == direct
    with subprocess.Popen(["cat", trace], stdout=subprocess.PIPE) as cat:
        assert simulate(*flags, "-", stdin=cat.stdout) == direct


@pytest.mark.parametrize("policy", ["shared", "static", "cliffhanger", None])
def test_the_simulator_agrees_with_the_daemon_within_a_point(sherwood, trace, policy):
    daemon = sherwood("-m", 16, *([f"--policy={policy}"] if policy else []))
    policy = daemon.client().stats("controller")["policy"]
    misses, gets = replay(daemon, "--rate=200000", trace)
    simulated = simulated_miss_ratio("-m16", "--rate=200000", f"--policy={policy}", trace)
    assert 0.1 < simulated < 0.6
    assert misses / gets == pytest.approx(simulated, abs=0.01)


def test_replay_counts_the_same_misses_on_memcached_as_the_simulator(memcached, tmp_path):
    steps = [
        ("get", "a", 10),  # a miss, which is filled
        ("get", "a", 10),
        ("delete", "a", 0),
        ("get", "a", 0),  # a miss, which is not
        ("replace", "a", 10),
        ("get", "a", 0),  # a miss
        ("add", "a", 900_000),
        ("get", "a", 900_000),
        ("set", "a", 3_000_000),  # too large, so the old value goes
        ("get", "a", 0),  # a miss
        ("get", "with space", 5),  # a miss
        ("get", "with space", 5),
    ]
    path = tmp_path / "twitter.csv"
    path.write_text("".join(f"0,{key},{len(key)},{size},1,{op},0\n" for op, key, size in steps))
    assert replay(memcached(), "--warmup=0", path) == (5, 8)
    (row,) = simulate("--warmup=0", "--policy=shared", path)
    assert (row["misses"], row["gets"]) == ("5", "8")


def test_the_memory_found_for_a_miss_ratio_is_just_enough(trace):
    flags = ["--policy=shared", "--requests=100000", trace]
    output = run_tool(SIM, "-m4", "--match=0.5", *flags)
    mib = float(re.findall(r"0\.5000 +shared +([\d.]+) MiB", output)[0])
    assert simulated_miss_ratio(f"-m{mib * 1.03}", *flags) < 0.5
    assert simulated_miss_ratio(f"-m{mib * 0.95}", *flags) > 0.5
    assert "out of reach" in run_tool(SIM, "--match=0.01", *flags)


def test_the_report_draws_its_charts_and_names_stay_text(tmp_path):
    name = "@<marquee>x</script>"
    report = tmp_path / "report.html"
    flags = ["-m4,8", "--policy=shared,lap", "--requests=50000", "-gloop", f"-gzipf:prefix={name}"]
    rows = simulate(*flags, f"--partitions=loop,{name}", "--by-partition", "--html", report)
    assert "'" + name in {row["partition"] for row in rows}
    assert not re.search(r"\b(src|href)=|url\(", report.read_text())

    browser = [find_tool("chromium"), "--headless", f"--user-data-dir={tmp_path / 'profile'}"]
    browser += ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    browser += ["--disable-background-networking", "--disable-component-update"]
    browser += ["--no-sandbox"] if os.geteuid() == 0 else []
    page = run_tool(*browser, "--dump-dom", report.as_uri())
    # Against memory, over time at two sizes, and the partitions of the one run that is unfolded.
    assert page.count("<canvas") >= 4
    labels = {unescape(label) for label in re.findall(r'<div class="u-label">([^<]*)<', page)}
    assert {"shared", "lap", name} <= labels
    assert "<marquee" not in page


def test_progress_goes_to_a_terminal_only():
    command = [SIM, "--policy=shared", "-gzipf", "--requests=1e9"]
    ours, theirs = pty.openpty()
    with subprocess.Popen(command, stderr=theirs) as process, open(ours, "rb", 0) as terminal:
        os.close(theirs)
        try:
            assert re.search(rb"Reading \[[#-]+\] +\d+%", terminal.read(200))
        finally:
            process.kill()
    assert "\r" not in run_tool(SIM, "--policy=shared", "-gzipf", "--requests=1e6")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["bad.csv"], "bad.csv:3: the size is 'big'"),
        (["missing.csv"], "cannot read missing.csv"),
        (["--csv=bad.csv", "bad.csv"], "bad.csv is the trace"),
        (["--html=no/such/folder.html", "bad.csv"], "cannot write no/such/folder.html"),
        (["--policy=best", "bad.csv"], "--policy: unknown policy 'best'"),
        (["--lap-granule=huge", "bad.csv"], "--lap-granule: 'huge' is not a size"),
        (["--polcy=lap", "bad.csv"], "did you mean --policy?"),
        (["-m8,16", "--match=0.1", "bad.csv"], "one miss ratio for each size"),
        ([], "name a trace"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_lost(tmp_path, flags, cause):
    text = "key,size\na,1\nb,big\n"
    (tmp_path / "bad.csv").write_text(text)
    assert cause in run_tool(SIM, *flags, expect=1, cwd=tmp_path)
    assert (tmp_path / "bad.csv").read_text() == text


def test_replay_needs_a_server_that_answers(launcher):
    assert "--server" in run_tool(REPLAY, "-gzipf", expect=1)
    address = f"127.0.0.1:{launcher.free_port()}"
    assert f"{address}: cannot connect" in run_tool(REPLAY, "-s", address, "-gzipf", expect=1)


def test_a_sampled_recording_predicts_the_daemons_miss_ratio(sherwood, workdir):
    path = workdir / "recorded.csv"
    flags = ["-m16", "--policy=static", "--partitions=users,pages"]
    daemon = sherwood(*flags, f"--record-trace={path}", "--record-sample=25%")
    # No key is hot, so that the result does not hang on which ones the daemon's hash samples.
    users = "-gzipf:keys=40000,alpha=0,size=400,prefix=users"
    pages = "-gzipf:keys=20000,alpha=0,size=600,prefix=pages"
    misses, gets = replay(daemon, "--requests=400000", users, pages)
    daemon.stop()

    whole, *parts = simulate(*flags, "--by-partition", path)
    assert [part["partition"] for part in parts] == ["pages", "users"]
    assert int(whole["gets"]) == pytest.approx(gets / 4, rel=0.15)
    assert float(whole["miss_ratio"]) == pytest.approx(misses / gets, abs=0.04)
    assert int(whole["used_bytes"]) == pytest.approx(16 << 20, rel=0.1)


def recorded(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()[1:]))


@pytest.mark.concurrent
def test_a_recording_starts_and_ends_on_reload_and_hides_the_keys(sherwood, workdir):
    config = workdir / "sherwood.toml"
    config.write_text("")
    daemon = sherwood(f"--config={config}", "--partitions=users", "--record-sample=1")
    client = daemon.client()
    disguises = set()
    for path in workdir / "first.csv", workdir / "second.csv":
        config.write_text(f'record_trace = "{path}"')
        daemon.signal(signal.SIGHUP)
        daemon.wait_for_log(f"of the keys to {path}")
        client.get("users:alice")
        client.set("users:alice", b"12345", 0, 600)
        client.get("users:alice")
        client.command("delete users:alice")
        client.get("bob:1")
        wait_until(lambda path=path: len(recorded(path)) == 5)

        *alice, bob = recorded(path)
        steps = [(row["op"], row["size"], round(int(row["ttl"]), -2)) for row in alice]
        assert steps == [("get", "0", 0), ("set", "5", 600), ("get", "5", 600), ("delete", "0", 0)]
        (key,) = {row["key"] for row in alice}
        assert re.fullmatch("users:[0-9a-f]{16}", key)
        assert re.fullmatch("[0-9a-f]{16}", bob["key"])
        assert path.stat().st_mode & 0o777 == 0o600
        disguises.add(key)
    assert len(disguises) == 2
    config.write_text("")
    daemon.signal(signal.SIGHUP)
    daemon.wait_for_log("second.csv ended after 5 accesses")


@pytest.mark.concurrent
def test_a_recording_stops_at_its_limit_and_is_never_overwritten(sherwood, workdir):
    path = workdir / "recorded.csv"
    flags = [f"--record-trace={path}", "--record-sample=1", "--record-max-size=16k"]
    daemon = sherwood(*flags)
    for _ in range(4):
        daemon.client().get_many([f"key:{i}" for i in range(200)])
    daemon.wait_for_log("it reached --record-max-size")
    text = path.read_text()
    assert 16_000 < len(text) <= 16_384
    assert text.endswith("\n")

    sherwood(*flags).wait_for_log("exists; name a new file")
    assert path.read_text() == text

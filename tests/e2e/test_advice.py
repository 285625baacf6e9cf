"""The verdict, the advice and the figures behind them, from the admin port and in sherwood-top."""

import fcntl
import hashlib
import os
import pty
import random
import re
import struct
import subprocess
import termios

from harness import SHERWOOD, run_tool, wait_until

TOP = SHERWOOD.with_name("sherwood-top")


def noise_for(keys):
    """Values that differ from each other, and so earn no advice to compress."""
    return {key: random.Random(key).randbytes(4000) for key in keys}


def advice(daemon):
    return {each["kind"]: each for each in daemon.http("GET", "/v1/advice").json()["advice"]}


def overview(daemon):
    return daemon.http("GET", "/v1/overview").json()


def read_through(client, keys):
    found = client.get_many(keys)
    client.set_many(noise_for(key for key in keys if key not in found))


def top(daemon, *flags, expect=0):
    return run_tool(TOP, *flags, daemon.admin_port, expect=expect)


def table(text):
    heading, *rows = text.partition("What is in my cache?\n")[2].splitlines()
    cells = (re.split(r"  +", row) for row in rows)
    return {row[0]: dict(zip(re.split(r"  +", heading), row, strict=True)) for row in cells}


def test_expiries_and_the_unread_lifetime_are_in_stats_json_and_metrics(sherwood):
    daemon = sherwood("-m", 8, "--partitions=brief,flushed,log", admin=True)
    client = daemon.client()
    for i in range(5):
        client.set(f"brief:{i}", "v", expiry=1)
        client.set(f"flushed:{i}", "v")
    assert client.command("partition flush flushed") == "OK"
    wait_until(lambda: not any(p["curr_items"] for p in client.partitions().values()), "a sweep")
    client.set_many(noise_for(f"log:{i}" for i in range(3000)))

    listed = {each["name"]: each for each in overview(daemon)["partitions"]}
    assert {name for name, each in listed.items() if each["expiries"]} == {"brief"}
    assert listed["brief"]["unread_lifetime_seconds"] is None
    assert client.partitions()["brief"]["expiries"] == 5
    metrics = daemon.metrics()
    assert metrics['sherwood_partition_expiries_total{partition="brief"}'] == 5
    lifetimes = {name: value for name, value in metrics.items() if "unread_lifetime" in name}
    assert list(lifetimes.values()) == [listed["log"]["unread_lifetime_seconds"]]


def test_the_line_for_an_unread_partition_works_and_ends_the_advice(sherwood):
    daemon = sherwood("-m", 16, admin=True)
    client = daemon.client()
    assert advice(daemon) == {}

    def is_advised():
        client.set_many(noise_for(f"log:{i}" for i in range(1000)))
        read_through(client, [f"users:{i}" for i in range(500)])
        return "never_read" in advice(daemon)

    wait_until(is_advised, "the advice")
    (given,) = advice(daemon).values()
    assert given["line"] == "partition resize log max=1MiB"
    assert overview(daemon)["verdict"]["headline"] == "Too early to tell"
    shown = " ".join(top(daemon).split())
    assert f"What should I do? {given['text']} {given['line']}" in shown
    assert client.command(given["line"]) == "OK"
    assert advice(daemon) == {}
    assert "What should I do?" not in top(daemon)


def test_the_line_for_shapeless_keys_is_a_valid_config_file(sherwood, workdir):
    daemon = sherwood(admin=True)
    daemon.client().set_many({hashlib.sha1(b"%d" % i).hexdigest(): "v" for i in range(2000)})
    (workdir / "advised.toml").write_text(advice(daemon)["nothing_discovered"]["line"])
    client = sherwood("--config", workdir / "advised.toml").client()
    client.set("user17", "v")
    assert client.partitions()["users"]["curr_items"] == 1


def test_the_line_for_a_backend_without_a_partition_ends_the_advice(sherwood):
    daemon = sherwood("--partitions=users", admin=True)
    client = daemon.client()

    def advice_after_requests():
        assert client.command("requests" + " 120:ads,ads=118" * 20) == "OK"
        return advice(daemon)

    wait_until(advice_after_requests, "the advice")
    assert client.command(advice(daemon)["unmatched_backend"]["line"]) == "OK"
    wait_until(lambda: not advice_after_requests(), "no advice")


def test_twice_the_memory_is_advised_once_the_cache_is_too_small(sherwood):
    daemon, draw = sherwood("-m", 8, "--partitions=users", admin=True), random.Random(1)
    client = daemon.client()

    def is_advised():
        for _ in range(20):
            read_through(client, [f"users:{draw.randrange(3000)}" for _ in range(100)])
        return "more_memory" in advice(daemon)

    wait_until(is_advised, "the advice")
    assert advice(daemon)["more_memory"]["line"] == "-m 16"
    verdict = overview(daemon)["verdict"]
    assert verdict["comparable"]
    assert verdict["get_misses"] == int(client.stats()["get_misses"])
    assert f"{verdict['get_misses']:,} reads have missed" in top(daemon)


def test_top_lists_the_partitions_largest_first_with_their_names_escaped(sherwood):
    # U+009B starts a control sequence, and U+202E reverses the rest of the line.
    steering = "a\u009b2J\u202e"
    daemon = sherwood(f"--partitions={steering},café", admin=True)
    client = daemon.client()
    client.set_many(noise_for(f"café:{i}" for i in range(30)))
    client.set(f"{steering}:1", "v")
    client.get_many(["café:x", "café:y"])
    text = top(daemon)
    rows = table(text)
    assert list(rows) == ["café", "a%C2%9B2J%E2%80%AE", "default"]
    assert (rows["café"]["Items"], rows["café"]["Misses"]) == ("30", "2")
    assert re.fullmatch(r"[34]\.\d+ KiB|4 KiB", rows["café"]["Mean size"])
    assert rows["default"]["Pattern"] == "*"
    assert text.replace("\n", "").isprintable()
    assert run_tool(TOP, f"http://127.0.0.1:{daemon.admin_port}/") == text


def test_top_sends_the_token_and_names_what_is_wrong(sherwood, launcher, workdir):
    for name, text in {"users": "user:password", "token": "s3cret", "guess": "guess"}.items():
        (workdir / name).write_text(f"{text}\n")
    daemon = sherwood("-Y", workdir / "users", "--admin-token-file", workdir / "token", admin=True)
    assert "Did it help?" in top(daemon, "--token-file", workdir / "token")
    assert "give --token-file" in top(daemon, expect=1)
    assert "the token is wrong" in top(daemon, "--token-file", workdir / "guess", expect=1)
    assert "absent" in top(daemon, "--token-file", workdir / "absent", expect=1)
    assert "Connection refused" in run_tool(TOP, launcher.free_port(), expect=1)
    assert "--admin" in run_tool(TOP, "--timeout=1", sherwood().address, expect=1)
    assert "has no port" in run_tool(TOP, "127.0.0.1", expect=1)


def test_top_fits_a_terminal_and_outlasts_a_restart(sherwood, launcher):
    daemon = sherwood("--partitions=" + ",".join(f"p{i}" for i in range(60)), admin=True)
    reader, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    os.set_blocking(reader, False)
    process = subprocess.Popen([TOP, "-i", "0.1", str(daemon.admin_port)], stdout=terminal)
    with open(reader, "rb", buffering=0) as screen:
        output = bytearray()

        def frame_with(text):
            output.extend(screen.read() or b"")
            frames = output.decode().split("\x1b[H")[:-1]
            return next((frame for frame in frames if text in frame), None)

        try:
            wait_until(lambda: frame_with("smaller"), "a frame")
            assert frame_with("smaller").count("\n") == 23
            daemon.stop()
            wait_until(lambda: frame_with("Still trying"), "the failure")
            launcher.serve(SHERWOOD, "-m", 32, f"--admin=127.0.0.1:{daemon.admin_port}")
            wait_until(lambda: frame_with("of 32 MiB"), "the new server")
        finally:
            process.terminate()
            process.wait()
            os.close(terminal)

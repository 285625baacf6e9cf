"""Limits of docs/internals/limits.md: what is at the limit works, and what is past it fails."""

import os
import struct

import pytest

from harness import Client, packets, run_sherwood

MIB = 1 << 20
INVALID_ARGUMENTS = (4, b"Invalid arguments")


def test_a_key_has_up_to_250_bytes(sherwood):
    daemon = sherwood()
    text, binary = daemon.client(), daemon.client()
    assert text.set("k" * 250, "v") == "STORED"
    for verb in "get", "mg", "delete":
        assert text.command(f"{verb} {'k' * 251}") == "CLIENT_ERROR bad command line format"
    assert packets.ask(binary, 0, b"k" * 250) == (0, b"\0\0\0\0v")
    assert packets.ask(binary, 0, b"k" * 251) == INVALID_ARGUMENTS
    assert binary.read() == b""


@pytest.mark.parametrize(("flags", "overhead"), [(0, 59), (1, 63)])
def test_an_item_is_limited_to_the_byte(sherwood, flags, overhead):
    client = sherwood().client()
    value = b"v" * (MIB - overhead - len("key"))
    assert client.set("key", value, flags) == "STORED"
    assert client.set("key", value + b"v", flags) == "SERVER_ERROR object too large for cache"


def test_a_length_that_no_item_can_have_is_refused_before_its_value(sherwood):
    daemon = sherwood()
    assert daemon.client().command(f"set k 0 0 {2 << 30}") == "CLIENT_ERROR bad command line format"
    binary = daemon.client()
    binary.send(struct.pack("!BBHBBHIIQ", 0x80, 1, 1, 8, 0, 0, (1 << 30) + 1, 0, 0))
    assert packets.read_reply(binary) == INVALID_ARGUMENTS
    assert binary.read() == b""


def test_a_meta_command_has_up_to_20_words(sherwood):
    client = sherwood().client()
    flags = "c f h l s t u v x I P L F0 D1 J1 E1 R1 T1"
    assert client.command(f"mg k {flags}") == "EN"
    assert client.command(f"mg k {flags} k") == "CLIENT_ERROR options flags are too long"


def test_credentials_past_their_limit_are_refused_before_they_arrive(sherwood, workdir):
    users = workdir / "users"
    users.write_text("ann:secret\n")
    text = sherwood("-Y", users).client()
    assert text.set("k", "ann " + "x" * 16_380) == "CLIENT_ERROR authentication failure"
    assert text.command("set k 0 0 16385") == "CLIENT_ERROR auth token too long"

    binary = sherwood("-S", env=os.environ | {"MEMCACHED_SASL_PWDB": str(users)}).client()
    binary.send(packets.request(0x21, b"PLAIN", b"x" * 65_537)[:100])
    assert packets.read_reply(binary) == INVALID_ARGUMENTS


def test_twenty_clients_may_watch(sherwood):
    daemon = sherwood()
    replies = [daemon.client().command("watch") for _ in range(21)]
    assert replies == ["OK"] * 20 + ["WATCHER_TOO_MANY log watcher limit reached"]


def test_stats_detail_counts_ten_thousand_prefixes(sherwood):
    client = sherwood("-t", 1, "-D", ":").client()
    client.get_many(f"{i}:k" for i in range(10_100))
    assert len(client.lines("stats detail dump")) == 10_000


def test_the_number_of_partitions_is_limited(workdir):
    config = workdir / "sherwood.toml"
    config.write_text("".join(f"[partition.p{i}]\n" for i in range(16_383)))
    assert run_sherwood("--config", config, "--check-config").returncode == 0
    result = run_sherwood("--config", config, "--partitions=one", "--check-config")
    assert "there can be at most 16384 partitions" in result.stderr


def test_json_past_its_depth_or_its_count_of_values_is_refused(sherwood):
    daemon = sherwood(admin=True)
    assert "nests over 8 deep" in daemon.http("POST", "/v1/rbc", "[" * 10 + "]" * 10).text
    many = daemon.http("POST", "/v1/requests", {"requests": [1] * 200_001})
    assert (many.status, "over 200000 values" in many.text) == (400, True)


def test_a_request_that_never_ends_gets_408(sherwood):
    with Client.connect(sherwood(admin=True).admin_port) as client:
        client.send("GET /healthz HTTP/1.1\r\n")
        assert client.line() == "HTTP/1.1 408 Request Timeout"

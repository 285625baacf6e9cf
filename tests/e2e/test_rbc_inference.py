"""Inference of RBC, with clients that only get and set."""

import itertools
import struct
import time

import pytest

from harness import wait_until

KEYS = itertools.count()


def ask_text(client, keys):
    assert client.get_many(keys) == {}


def ask_meta(client, keys):
    assert client.command("".join(f"mg {key} v q\r\n" for key in keys) + "mn") == "MN"


def ask_binary(client, keys):
    def packet(opcode, key):
        return struct.pack(">BBHxxxxI12x", 0x80, opcode, len(key), len(key)) + key.encode()

    quiet_get, no_op = 0x09, 0x0A
    client.send(b"".join(packet(quiet_get, key) for key in keys) + packet(no_op, ""))
    assert client.read(24)[1] == no_op


def miss(client, ask=ask_text, requests=200):
    """Returns the keys of that many requests, each of which misses both backends."""
    numbers = list(itertools.islice(KEYS, requests))
    for number in numbers:
        ask(client, [f"slow:{number}", f"fast:{number}"])
    return numbers


def start(sherwood, *flags):
    flags = ["--partitions=fast,slow", "--controller-interval=0", *flags]
    return sherwood("--infer-rbc", "-t", 2, *flags, admin=True)


def inference(daemon):
    return daemon.http("GET", "/v1/rbc/sources").json()["inference"]


@pytest.mark.concurrent
@pytest.mark.parametrize("ask", [ask_text, ask_meta, ask_binary])
def test_the_backend_filled_last_gets_the_rbc_until_some_is_pushed(sherwood, ask):
    daemon = start(sherwood)
    reader, writer = daemon.client(), daemon.client()
    assert inference(daemon) == "few_samples"

    def steers():
        began = time.monotonic()
        numbers = miss(reader, ask)
        writer.set_many({f"fast:{number}": "x" for number in numbers})
        time.sleep(0.02 + (time.monotonic() - began) / 2)  # the slow backend
        writer.set_many({f"slow:{number}": "x" for number in numbers})
        return inference(daemon) == "steering"

    wait_until(steers)
    rbc = daemon.http("GET", "/v1/rbc").json()
    assert rbc["slow"] > rbc["fast"] == 0
    assert writer.stats("controller")["rbc_source"] == "inferred"
    assert writer.command("rbc fast=1") == "OK"
    assert daemon.http("GET", "/v1/rbc").json() == {"fast": 1, "slow": 0, "default": 0}


def test_it_holds_still_for_a_client_that_sets_everything_at_the_end(sherwood):
    daemon = start(sherwood)
    client = daemon.client()

    def holds():
        numbers = miss(client)
        time.sleep(0.1)
        client.set_many({f"{name}:{n}": "x" for n in numbers for name in ("slow", "fast")})
        return inference(daemon) == "set_together"

    wait_until(holds)
    assert client.stats("controller")["rbc_source"] == "none"


def test_it_holds_still_when_misses_are_never_filled(sherwood):
    daemon = start(sherwood)
    miss(daemon.client())
    wait_until(lambda: inference(daemon) == "unfilled")
    assert daemon.metrics()['sherwood_rbc_inference_info{state="unfilled"}'] == 1


def test_a_wide_multiget_is_one_request_and_sampling_counts_nothing_twice(sherwood):
    client = start(sherwood).client()
    keys = [f"fast:{number}" for number in range(100)]
    client.set(keys[0], "x")
    client.set(keys[1], "x", expiry=-1)
    assert list(client.get_many(keys)) == keys[:1]
    client.set_many(dict.fromkeys(keys, "x"))
    wait_until(lambda: client.stats("rbc")["sampled_requests"] != "0")
    sources, stats = client.stats("rbc"), client.stats()
    assert (sources["sampled_requests"], sources["filled_misses"]) == ("1", "99")
    assert (stats["get_hits"], stats["get_misses"]) == ("1", "99")


def test_it_runs_with_no_flag_and_can_be_turned_off(sherwood):
    assert inference(sherwood("--infer-rbc=false", admin=True)) == "off"
    client = sherwood().client()
    client.get_many(["k"])
    client.set("k", "x")
    wait_until(lambda: client.stats("rbc")["filled_misses"] == "1")


def test_a_polled_key_is_not_timed(sherwood):
    client = start(sherwood).client()
    for _ in range(3):
        client.get_many(["slow:lock"])
        time.sleep(0.11)
    client.set("slow:lock", "x")
    wait_until(lambda: client.stats("rbc")["polled_misses"] == "3")
    assert client.stats("rbc")["filled_misses"] == "0"

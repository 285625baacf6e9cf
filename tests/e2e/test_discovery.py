"""Discovery as an operator meets it: under a real application, in the config file and the log."""

import random
import signal
import sys

import pytest
from django_site.visitors import visit

from harness import ROOT, run_sherwood, wait_until

SHOP = ROOT / "tests/e2e/django_site/shop.py"


def store(client, *templates, count=100):
    client.set_many({each.format(n): "v" for n in range(count) for each in templates})


def wait_for_partitions(client, *names):
    wait_until(lambda: set(client.partitions()) == {"default", *names}, f"partitions {names}")


def patterns(daemon):
    listed = daemon.http("GET", "/v1/partitions").json()["partitions"]
    return {each["name"]: each["pattern"] for each in listed}


def test_a_stock_django_site_gets_partitions_for_pages_fragments_and_sessions(sherwood, launcher):
    daemon, port, draw = sherwood(), launcher.free_port(), random.Random(1)
    launcher.spawn([sys.executable, SHOP, daemon.address, port], port, expect=None)
    for _ in range(40):
        visit(port, draw)
    client = daemon.client()
    kinds = ["cache_page", "cache_header", "sidebar", "product_card", "sessions"]
    wait_for_partitions(client, *kinds)
    wait_until(lambda: client.partitions()["default"]["curr_items"] == 0, "an empty `default`")
    for _ in range(20):
        visit(port, draw)
    found = client.partitions()
    assert found["sessions"]["curr_items"] == 60
    assert all(found[kind]["get_hits"] > 0 for kind in kinds), found
    assert "discovered partition 'sessions' for :*:django.contrib.sessions.*" in daemon.log()


@pytest.mark.concurrent
def test_a_former_name_stands_for_all_that_lies_under_it(sherwood):
    daemon = sherwood(admin=True)
    client = daemon.client()
    store(client, "shop:users:{}", "shop:posts:{}", "ads:{}")
    wait_for_partitions(client, "users", "posts", "ads")

    client.get_many(["shop:users:x", "shop:users:y", "shop:users:z", "shop:posts:x"])
    assert client.command("rbc shop=80 ads=5") == "OK"
    rbc = {name: fields["rbc"] for name, fields in client.partitions().items()}
    assert rbc == {"default": 0, "users": 60, "posts": 20, "ads": 5}
    assert float(client.stats("controller")["unmatched_rbc"]) == 0
    assert "its keys are in" in client.command("partition resize shop 8m")

    keys = ["shop:users:1", "shop:posts:1", "shop:rare", "ads:1", "other"]
    client.set_many(dict.fromkeys(keys, "v"))
    assert client.command("partition flush shop") == "OK"
    assert set(client.get_many(keys)) == {"ads:1", "other"}
    client.set_many(dict.fromkeys(keys, "v"))
    assert daemon.http("POST", "/v1/partitions/shop/flush").status == 200
    assert set(client.get_many(keys)) == {"ads:1", "other"}


def test_requests_may_use_a_former_name(sherwood):
    client = sherwood().client()
    store(client, "shop:users:{}", "ads:{}")
    wait_for_partitions(client, "users", "ads")
    for _ in range(20):
        assert client.command("requests " + "1:ads " * 90 + "50:shop " * 10) == "OK"
    assert client.command("controller step") == "OK"
    found = client.partitions()
    assert found["users"]["rbc"] > found["ads"]["rbc"] == 0


def test_with_a_delimiter_keys_are_split_only_there(sherwood):
    client = sherwood("-D", ":").client()
    store(client, "shop:users:{}", "shop:posts:{}", "7:{}", "a.b.{}")
    wait_for_partitions(client, "shop", "7")


def test_discovery_goes_on_beside_configured_patterns(sherwood, workdir):
    config = workdir / "sherwood.toml"
    tables = """
        [partition.users]
        min = "8MiB"
        [partition.media]
        patterns = ["app:*:images:*", "*/avatar"]
        [partition.typo]
        prefixes = ["sesion:"]
        """
    config.write_text("discover = true" + tables)
    daemon = sherwood(f"--config={config}", admin=True)
    client = daemon.client()
    store(client, "app:v1:users:{}", "app:v1:posts:{}", "app:v1:images:{}", "{}/avatar")
    wait_for_partitions(client, "users", "media", "typo", "posts")
    wait_until(lambda: client.partitions()["users"]["curr_items"] == 100, "the users' keys")
    assert client.partitions()["users"]["min_bytes"] == 8 << 20
    assert client.partitions()["media"]["curr_items"] == 200
    assert patterns(daemon)["media"] == "app:*:images:* */avatar"
    daemon.wait_for_log("partition 'typo' matches nothing")
    assert daemon.log().count("matches nothing") == 1

    config.write_text(tables)
    daemon.signal(signal.SIGHUP)
    wait_for_partitions(client, "users", "media", "typo")


def test_a_bad_pattern_is_refused_with_its_line(workdir):
    config = workdir / "sherwood.toml"
    config.write_text('\n[partition.a]\npatterns = ["*users*"]\n')
    result = run_sherwood(f"--config={config}", "--check-config")
    assert result.returncode == 1
    assert "sherwood.toml:2: partition 'a' has the pattern '*users*', but a * must" in result.stderr


def test_a_warm_restart_keeps_patterns_and_names(sherwood, workdir):
    flags = ["-e", workdir / "cache"]
    first = sherwood(*flags, admin=True)
    client = first.client()
    assert client.command("partition add media pattern=*/avatar") == "OK"
    store(client, "shop:v1:users:{}", "shop:v1:posts:{}")
    wait_for_partitions(client, "media", "users", "posts")
    before = patterns(first)
    first.stop()

    second = sherwood(*flags, admin=True)
    client = second.client()
    assert patterns(second) == before
    assert before["users"] == "shop:*:users:*"
    assert client.partitions()["users"]["curr_items"] == 100
    assert client.command("rbc shop=1") == "OK"
    assert "discovered" not in second.log()
    second.stop()

    client = sherwood(*flags, "-D", ":").client()
    wait_for_partitions(client, "media", "shop")
    assert client.get("shop:v1:users:1") == b"v"

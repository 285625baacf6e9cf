"""The dashboard in a real browser, and the history behind it."""

import random
from contextlib import closing

import pytest
from selenium.webdriver import ActionChains

from harness import SHERWOOD, wait_until
from harness.browser import Browser

# As near to <img src=x> as a name may come, with what JSON and HTML each escape.
MARKUP = '<img/src>"\\&amp;é'
DASH = "\N{EN DASH}"
FLAGS = ["-m", 16, "--policy=robinhood", "--controller-interval=0"]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with closing(Browser(tmp_path_factory.mktemp("profile"))) as started:
        yield started


def visit(browser, daemon, width=1280):
    origin = f"http://127.0.0.1:{daemon.admin_port}/"
    browser.emulate(width, 900, "light")
    browser.open(origin)
    return origin


def fill(client, partition, megabytes):
    noise = random.Random(1).randbytes  # which earns no advice to compress
    client.set_many({f"{partition}:{i}": noise(10_000) for i in range(100 * megabytes)})


def read(client, partition, hits, misses):
    client.set_many({f"{partition}:hot{i}": "v" for i in range(hits)})
    keys = [f"{partition}:hot{i}" for i in range(hits + misses)]
    assert len(client.get_many(keys)) == hits


def history(daemon, query=""):
    return daemon.http("GET", f"/v1/history{query}").json()


def test_the_page_draws_what_the_daemon_does(browser, sherwood):
    daemon = sherwood(*FLAGS, f"--partitions=users,{MARKUP}", admin=True)
    client = daemon.client()
    for partition in (MARKUP, "users"):
        fill(client, partition, 12)
    assert client.command(f"rbc users=30 {MARKUP}=10") == "OK"
    assert client.command("controller step") == "OK"
    origin = visit(browser, daemon)

    def shows_steady_traffic():
        read(client, MARKUP, hits=50, misses=50)
        read(client, "users", hits=100, misses=0)
        client.command(f"rbc users=30 {MARKUP}=10")
        assert client.command("requests" + " 120:users,users=118" * 20) == "OK"
        rows = [(name, hits, rbc) for name, _, hits, _, rbc, _ in browser.rows("#partitions")]
        return (
            rows == [(MARKUP, "50.0%", "10"), ("users", "100.0%", "30")]
            and browser.text("#hit-ratio dt + dd") == "75.0%"
            and browser.text("#request-p99 dt + dd") == "120 ms"
            and browser.rows("#partitions")[1][-1] == "118 ms"
            and all(browser.pixels(c, "--series-1") for c in ("#latency", "#hits", "#curves"))
            and browser.pixels("#rbc", "--series-0") > 1000
        )

    wait_until(shows_steady_traffic, "the figures of the traffic")
    assert browser.text("#policy") == "Policy: robinhood · RBC from pushed counts"
    assert "of 16 MiB" in browser.text("#used")
    assert "Twice the memory" in browser.text("#forecasts")
    assert "32 MiB" in browser.text("#forecasts")
    assert not browser.text(".empty, .notice")
    moves = {name: (change[0], reason) for _, name, change, reason in browser.rows("#moves")}
    assert moves["users"][0] == "+"
    assert moves["users"][1].startswith("it holds up 75% of the slow requests, and had ")
    assert moves[MARKUP][0] == "\N{MINUS SIGN}"

    ActionChains(browser.driver).move_to_element(browser.find("#rbc .chart")).perform()
    browser.wait_for_text("#rbc .tip", MARKUP)
    assert browser.run("return document.querySelectorAll('main img').length") == 0
    assert browser.complaints() == []
    assert {url[: len(origin)] for url in browser.requests()} == {origin}


def test_the_page_says_what_helped_what_is_held_and_what_to_do(browser, sherwood):
    daemon = sherwood(*FLAGS, f"--partitions=users,{MARKUP}", admin=True)
    client = daemon.client()
    fill(client, MARKUP, 20)
    read(client, "users", hits=1000, misses=1500)
    visit(browser, daemon)
    (advice,) = daemon.http("GET", "/v1/advice").json()["advice"]
    browser.wait_for_text("#advice", advice["text"])
    assert browser.text("#advice pre") == f"partition resize {MARKUP} max=1MiB"
    assert "an estimate" in browser.text("#verdict")
    assert "1,500 reads have missed" in browser.text("#verdict")

    unread, users, default = browser.rows("#contents")
    listed = daemon.http("GET", "/v1/overview").json()["partitions"][0]
    assert unread[:2] == [MARKUP, listed["pattern"]]
    assert unread[7] == f"{listed['evictions']:,}"
    assert unread[9].endswith(" s")
    assert (users[:2], users[3], users[5:7]) == (["users", "users:*"], "1,000", ["1,500", "0%"])
    assert default == ["default", "*", "0 B", "0", DASH, "0", DASH, "0", "0", DASH]
    assert browser.run("return document.querySelectorAll('main img').length") == 0
    browser.emulate(360, 740, "light")
    wait_until(lambda: browser.run("return document.documentElement.scrollWidth") <= 360, "a fit")
    table = "const box = document.querySelector('#contents .scroll');"
    assert browser.run(f"{table} return box.scrollWidth <= box.clientWidth")
    assert browser.complaints() == []


def test_sizes_are_stacked_in_either_scheme_and_on_a_phone(browser, sherwood):
    daemon = sherwood(*FLAGS, "--partitions=a,b", admin=True)
    assert daemon.http("PATCH", "/v1/partitions/a", {"size": "12MiB"}).status == 200
    visit(browser, daemon)

    def areas_are_three_to_one():
        a, b = (browser.pixels("#sizes", color) for color in ("--series-0", "--series-1"))
        return b > 500 and 2.7 < a / b < 3.3

    wait_until(areas_are_three_to_one, "the light chart")
    assert [row[:2] for row in browser.rows("#partitions")] == [["a", "12 MiB"], ["b", "4 MiB"]]
    light = browser.find("body").value_of_css_property("background-color")
    browser.emulate(360, 740, "dark")
    wait_until(areas_are_three_to_one, "the dark chart")
    assert browser.find("body").value_of_css_property("background-color") != light
    wait_until(lambda: browser.run("return document.documentElement.scrollWidth") <= 360, "a fit")
    assert browser.complaints() == []


def test_an_idle_daemon_gets_advice_and_a_stopped_one_is_missed(browser, sherwood, launcher):
    daemon = sherwood(admin=True)
    visit(browser, daemon)
    browser.wait_for_text("#no-traffic", "Point a memcached client")
    assert "--infer-rbc" in browser.text("#rbc")
    assert "/v1/requests" in browser.text("#latency")
    assert "No curves" in browser.text("#curves")
    assert "No moves" in browser.text("#moves")
    assert "Too early to tell" in browser.text("#verdict")
    assert not browser.text("#advice, #verdict .bars")
    assert "NaN" not in browser.text("body")
    assert browser.complaints() == []

    daemon.stop()
    browser.wait_for_text("#problem", "is unreachable")
    launcher.serve(SHERWOOD, "-m", 32, f"--admin=127.0.0.1:{daemon.admin_port}")
    browser.wait_for_text("#used", "of 32 MiB")
    assert (browser.text("#status"), browser.text("#problem")) == ("Live", "")


def test_a_source_of_rbc_that_gives_none_is_explained(browser, sherwood, launcher):
    dead = f"--rbc-server=127.0.0.1:{launcher.free_port()}"
    visit(browser, sherwood("--infer-rbc", dead, admin=True))
    browser.wait_for_text("#rbc-problem", "--rbc-server gives no usable answer")
    browser.wait_for_text("#rbc-problem", "Inference gives no RBC: it has seen too few")


def test_inference_that_nobody_asked_for_raises_no_alarm(browser, sherwood):
    visit(browser, sherwood(admin=True))
    browser.wait_for_text("#rbc", "Inference gives no RBC: it has seen too few")
    assert not browser.text("#problem, #rbc-problem")


def test_the_page_asks_for_the_token_and_keeps_it(browser, sherwood, workdir):
    (workdir / "users").write_text("user:password\n")
    (workdir / "token").write_text("s3cret\n")
    flags = [*FLAGS, "-Y", workdir / "users"]
    visit(browser, sherwood(*flags, admin=True))
    browser.wait_for_text("#problem", "start with --admin-token-file")

    visit(browser, sherwood(*flags, "--admin-token-file", workdir / "token", admin=True))
    browser.wait_for_text("#sign-in", "needs its admin token")
    assert not browser.text("main, #wrong-token")
    browser.find("#token").send_keys("guess\n")
    browser.wait_for_text("#wrong-token", "refused")
    browser.find("#token").clear()
    browser.find("#token").send_keys("s3cret\n")
    browser.wait_for_text("#used", "of 16 MiB")
    browser.driver.refresh()
    browser.wait_for_text("#used", "of 16 MiB")
    urls = browser.requests()
    assert any("/v1/" in url for url in urls)
    assert not any("s3cr" in url for url in urls)


def test_of_many_partitions_the_largest_are_named(browser, sherwood):
    names = ",".join(f"p{i}" for i in range(1000))
    daemon = sherwood("-m", 64, "--policy=static", f"--partitions={names}", admin=True)
    assert daemon.http("PATCH", "/v1/partitions/p777", {"size": "16MiB"}).status == 200
    visit(browser, daemon)
    browser.wait_for_text("#partitions", "p777 16 MiB")
    assert len(browser.rows("#partitions")) == 9
    assert browser.rows("#partitions")[-1][:2] == ["all others", "47.7 MiB"]
    assert len(browser.rows("#contents")) == 100
    assert "the largest 100 of 1,001" in browser.text("#contents h2")
    assert "8 of 1,001" in browser.text("#partition-count")


def test_the_history_counts_every_read_with_no_page_open(sherwood):
    daemon = sherwood(*FLAGS, "--partitions=a", admin=True)
    read(daemon.client(), "a", hits=30, misses=10)
    wait_until(lambda: any(sum(p["misses"]) == 10 for p in history(daemon)["partitions"]))
    (partition,) = history(daemon, "?seconds=900")["partitions"]
    assert (partition["name"], sum(partition["hits"])) == ("a", 30)
    assert history(daemon, "?seconds=0")["seconds_ago"] == []
    for query in ("?seconds=-1", "?seconds=soon", "?minutes=1"):
        assert daemon.http("GET", f"/v1/history{query}").status == 400


def test_the_page_may_load_nothing_from_elsewhere(sherwood):
    daemon = sherwood(admin=True)
    rules = daemon.http("GET", "/").headers["Content-Security-Policy"].split("; ")
    assert "default-src 'none'" in rules
    assert {source for rule in rules for source in rule.split()[1:]} == {
        "'none'",
        "'self'",
        "'script'",
    }
    assert daemon.http("GET", "/dashboard/nothing.js").status == 404


def test_the_hottest_keys_are_shown_as_text_unless_dumps_are_off(browser, sherwood):
    daemon = sherwood(admin=True)
    client = daemon.client()
    visit(browser, daemon)

    def shows_them_in_order():
        client.get_many([MARKUP] * 50 + ["cooler"] * 10)
        return [row[0] for row in browser.rows("#hot-keys")] == [MARKUP, "cooler"]

    wait_until(shows_them_in_order, "the two keys")

    secretive = sherwood("-X", admin=True)
    client = secretive.client()
    client.get_many(["private"] * 50)
    assert secretive.http("GET", "/v1/hotkeys").json() == {"keys": [], "hidden": True}
    assert client.command("stats hotkeys") == "CLIENT_ERROR stats hotkeys not allowed"

"""Pushed requests become RBC, over the cache connection and over HTTP."""

import signal

import pytest

from harness import run_sherwood, wait_until

# Of 1,000 requests, ranks 986 to 995 count: 3 for a and 7 for b. The outliers do not.
LATENCIES = [(1, "a")] * 985 + [(50, "a")] * 3 + [(90, "b")] * 7 + [(5000, "a")] * 5
WORDS = " ".join(f"{ms}:{name}" for ms, name in LATENCIES)


def start(sherwood, *flags):
    return sherwood("--partitions=a,b", "--controller-interval=0", *flags, admin=True)


def stepped_rbc(daemon):
    daemon.http("POST", "/v1/controller/step")
    return daemon.http("GET", "/v1/rbc").json()


@pytest.mark.parametrize("way", ["command", "words", "json"])
def test_the_requests_around_the_p99_count(sherwood, way):
    daemon = start(sherwood)
    if way == "command":
        assert daemon.client().command(f"requests {WORDS}") == "OK"
    else:
        document = {"requests": [{"latency_ms": ms, "slowest": name} for ms, name in LATENCIES]}
        body = document if way == "json" else WORDS.replace(" ", "\r\n")
        assert daemon.http("POST", "/v1/requests", body).json() == {"accepted": 1000}
    assert stepped_rbc(daemon) == {"a": 3, "b": 7, "default": 0}
    stats, metrics = daemon.client().stats("controller"), daemon.metrics()
    assert (stats["rbc_source"], stats["request_p99_ms"]) == ("requests", "90")
    assert metrics["sherwood_controller_request_p99_seconds"] == 0.09
    assert metrics['sherwood_controller_rbc_source_info{source="requests"}'] == 1


def test_queries_give_latencies_and_unknown_backends_show(sherwood):
    daemon = start(sherwood, "--rbc-percentiles=0,100")
    client = daemon.client()
    client.send("requests 0.5 20,a=2,a=4,b=18 30:typo noreply\r\n")
    assert client.command("controller step") == "OK"
    partitions = client.partitions()
    assert (partitions["a"]["query_mean_ms"], partitions["a"]["query_p99_ms"]) == (3, 4)
    assert (partitions["a"]["rbc"], partitions["b"]["rbc"]) == (0, 1)
    assert daemon.http("GET", "/v1/controller").json()["unmatched_rbc"] == 1


def test_a_bad_batch_names_its_fault_and_changes_nothing(sherwood):
    daemon = start(sherwood)
    client = daemon.client()
    for bad in [
        "a:5",
        "5ms:a",
        "-1:a",
        "nan:a",
        "1e99:a",
        "5:a,b",
        "5,=3",
        "5:a:b",
        "5:" + "n" * 251,
    ]:
        reply = client.command(f"requests 1:a {bad}")
        assert reply.startswith("CLIENT_ERROR") and "request 2" in reply, reply
    for bad in [{"latency": 5}, {"latency_ms": "5"}, {"latency_ms": 5, "queries": [1]}, 5]:
        response = daemon.http("POST", "/v1/requests", {"requests": [{"latency_ms": 1}, bad]})
        assert response.status == 400 and "request 2" in response.text, response.text
    for bad in ["{", "[]", "[" * 100_000, '{"requests":[{"latency_ms":1e999}]}']:
        assert daemon.http("POST", "/v1/requests", bad).status == 400
    assert "split it" in client.command("requests" + " 1" * 65_537)
    assert "split it" in daemon.http("POST", "/v1/requests", "1 " * 65_537).text
    assert "4096 names" in client.command("requests " + " ".join(f"1:{i}" for i in range(4097)))
    assert daemon.http("POST", "/v1/requests", " " * (1 << 20) + "1").status == 413
    assert client.stats("controller")["pushed_requests"] == "0"
    assert client.command("requests" + " 1:a" * 65_536) == "OK"


def test_reports_follow_the_access_rules(sherwood, workdir):
    (workdir / "token").write_text("sesame\n")
    daemon = start(sherwood, "--disable-control", f"--admin-token-file={workdir / 'token'}")
    assert "--disable-control" in daemon.client().command("requests 1:a")
    for path, body in [("/v1/requests", {"requests": []}), ("/v1/traces", {})]:
        assert daemon.http("POST", path, body).status == 401
        assert daemon.http("POST", path, body, {"Authorization": "Bearer sesame"}).status == 200


def test_a_reload_moves_the_percentiles(sherwood, workdir):
    config = workdir / "sherwood.toml"
    config.write_text("")
    daemon = start(sherwood, f"--config={config}")
    daemon.http("POST", "/v1/requests", WORDS)
    config.write_text('rbc_percentiles = "99.5,100"\nbackend_groups = ["a+b"]\n')
    daemon.signal(signal.SIGHUP)
    wait_until(lambda: stepped_rbc(daemon) == {"a": 5, "b": 0, "default": 0})


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--rbc-percentiles=99", "two percentiles"),
        ("--rbc-percentiles=99.5,98.5", "must rise"),
        ("--backend-groups=a,b", "at least two"),
        ("--otlp-backends=db", "VALUE=NAME"),
        ("--rbc-server=:9150", "names no server"),
        ("--serve-rbc", "--admin"),
    ],
)
def test_a_bad_flag_says_why(flag, cause):
    result = run_sherwood(flag, "--check-config")
    assert result.returncode != 0
    assert cause in result.stderr

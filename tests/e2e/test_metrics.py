"""/metrics, as Prometheus and its own checker see it."""

import json
import subprocess
from urllib.parse import quote

import pytest

from harness import wait_until
from harness.web import http

ODD_NAMES = [b'q"uo\\te', "caf\u00e9".encode(), b"\xff\xfe", b"%FF%FE", b"<b>"]


@pytest.fixture
def daemon(sherwood):
    """Has seen some of each command, and holds partitions with odd names."""
    daemon = sherwood("-m", 32, "--partitions=a,b", admin=True)
    client = daemon.client()
    for name in ODD_NAMES:
        assert client.command(b"partition add " + name) == "OK"
    client.set_many({"a:1": "1", "a:2": "2", "b:1": "3"})
    client.get_many(["a:1", "a:2", "b:2"])
    assert client.command("cas a:1 0 0 1 99999999\r\nx") == "EXISTS"
    assert client.command("rbc a=120 b=7") == "OK"
    return daemon


def test_metrics_agree_with_stats_partitions(daemon):
    metrics = daemon.metrics()
    assert metrics['sherwood_partition_hits_total{partition="a"}'] == 2
    assert metrics['sherwood_partition_misses_total{partition="b"}'] == 1
    assert metrics['sherwood_partition_items{partition="a"}'] == 2
    assert metrics['sherwood_partition_rbc{partition="a"}'] == 120
    stats = daemon.client().partitions()["a"]
    for field in ["target_bytes", "allocated_bytes", "used_bytes"]:
        assert metrics[f'sherwood_partition_{field}{{partition="a"}}'] == stats[field] > 0


def test_metrics_carry_the_memcached_exporters_names(daemon):
    metrics = daemon.metrics()
    expected = {
        "memcached_up": 1,
        "memcached_limit_bytes": 32 << 20,
        "memcached_max_connections": 1024,
        "memcached_current_items": 3,
        'memcached_commands_total{command="get",status="hit"}': 2,
        'memcached_commands_total{command="get",status="miss"}': 1,
        'memcached_commands_total{command="set",status="hit"}': 3,
        'memcached_commands_total{command="cas",status="badval"}': 1,
    }
    assert {name: metrics[name] for name in expected} == expected
    by_slab = [v for name, v in metrics.items() if name.startswith("memcached_slab_current_items{")]
    assert sum(by_slab) == 3


def test_promtool_finds_no_fault(daemon):
    text = daemon.http("GET", "/metrics").text
    check = subprocess.run(
        ["promtool", "check", "metrics"], input=text.encode(), capture_output=True, check=False
    )
    assert check.returncode == 0, check.stderr


def test_odd_names_are_the_same_text_in_json_and_paths(daemon):
    names = [entry["name"] for entry in daemon.http("GET", "/v1/partitions").json()["partitions"]]
    assert set(names) >= {'q"uo\\te', "caf\u00e9", "%FF%FE", "%25FF%25FE", "<b>"}
    for name in names:
        assert daemon.http("GET", f"/v1/partitions/{quote(name)}").json()["name"] == name


def test_prometheus_scrapes_it(daemon, launcher, tmp_path):
    targets = [{"targets": [f"127.0.0.1:{daemon.admin_port}"]}]
    job = {"job_name": "sherwood", "scrape_interval": "1s", "static_configs": targets}
    (tmp_path / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    port = launcher.free_port()
    command = [
        "prometheus",
        f"--config.file={tmp_path}/prometheus.yml",
        f"--storage.tsdb.path={tmp_path}/data",
        f"--web.listen-address=127.0.0.1:{port}",
    ]
    launcher.spawn(command, port)

    def scraped():
        response = http(port, "GET", "/api/v1/query?query=sherwood_partition_items")
        return response.status == 200 and response.json()["data"]["result"]

    items = {row["metric"]["partition"]: row["value"][1] for row in wait_until(scraped, "a scrape")}
    assert (items["a"], items["b"], items['q"uo\\te'], items["%FF%FE"]) == ("2", "1", "0", "0")
    assert len(items) == 3 + len(ODD_NAMES)

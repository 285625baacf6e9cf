"""The Prometheus config, its alerts and the Grafana dashboard."""

import json
import re
from pathlib import Path
from urllib.parse import urlencode

import pytest
import yaml

from harness import ROOT, http, run_tool, wait_until

PROMETHEUS = ROOT / "deploy/prometheus"
ALERT_TESTS = Path(__file__).with_name("alerts_test.yml")
DASHBOARD = (ROOT / "deploy/grafana/sherwood.json").read_text()
VARIABLES = {
    "$job": "sherwood",
    "$instance": ".*",
    "$partition": ".*",
    "$__rate_interval": "1m",
    "$__range": "1h",
}


@pytest.fixture
def daemon(sherwood, launcher):
    link = f"127.0.0.1:{launcher.free_port()}"
    group = [f"--group-self={link}", f"--group-peers={link}", "--group-lease=0.1"]
    daemon = sherwood("-m", 8, "--partitions=a,b", *group, admin=True)
    client = daemon.client()
    client.set_many({f"b:{i}": b"v" * 10_000 for i in range(1200)})
    client.set("a:1", "value")
    client.get_many(["a:1", "a:2"])
    return daemon


def alerts():
    groups = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"]
    return {rule["alert"]: rule["expr"] for group in groups for rule in group["rules"]}


def test_promtool_accepts_the_config_and_its_rules():
    assert "rules found" in run_tool("promtool", "check", "config", PROMETHEUS / "prometheus.yml")


def test_every_alert_fires_when_it_should_and_only_then():
    run_tool("promtool", "test", "rules", ALERT_TESTS)
    assert set(re.findall(r"alertname: (\w+)", ALERT_TESTS.read_text())) == set(alerts())


def test_every_metric_that_the_alerts_and_the_dashboard_name_is_served(daemon, sherwood, workdir):
    named = set(
        re.findall(r"\b(?:sherwood|memcached)_\w+", " ".join([DASHBOARD, *alerts().values()]))
    )
    with_flash = sherwood("-m", 8, "-o", f"ext_path={workdir}/flash:16M", admin=True)
    served = {series.partition("{")[0] for series in {*daemon.metrics(), *with_flash.metrics()}}
    assert named
    assert named - served == set()


def test_no_panel_covers_another():
    cells = [
        (x, y)
        for at in (panel["gridPos"] for panel in json.loads(DASHBOARD)["panels"])
        for x in range(at["x"], at["x"] + at["w"])
        for y in range(at["y"], at["y"] + at["h"])
    ]
    assert len(cells) == len(set(cells))


def test_every_panel_has_data_in_a_prometheus_with_our_config(daemon, launcher, tmp_path):
    config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "500ms"
    config["rule_files"] = [str(PROMETHEUS / name) for name in config["rule_files"]]
    [job] = config["scrape_configs"]
    job["static_configs"] = [{"targets": [f"127.0.0.1:{daemon.admin_port}"]}]
    (tmp_path / "prometheus.yml").write_text(yaml.safe_dump(config))
    port = launcher.free_port()
    command = ["prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    launcher.spawn([*command, f"--web.listen-address=127.0.0.1:{port}"], port, cwd=tmp_path)
    wait_until(lambda: http(port, "GET", "/-/ready").status == 200, "Prometheus")

    def series(query):
        query = re.sub(r"\$\w+", lambda variable: VARIABLES[variable[0]], query)
        response = http(port, "GET", "/api/v1/query?" + urlencode({"query": query}))
        assert response.status == 200, response.text
        return response.json()["data"]["result"]

    wait_until(lambda: series("rate(sherwood_partition_hits_total[1m])"), "two scrapes")
    panels = [panel for panel in json.loads(DASHBOARD)["panels"] if panel["type"] != "row"]
    targets = [target for panel in panels for target in panel["targets"]]
    assert targets
    for target in targets:
        result = series(target["expr"])
        assert result, target["expr"]
        assert set(re.findall(r"{{(\w+)}}", target["legendFormat"])) <= set(result[0]["metric"])

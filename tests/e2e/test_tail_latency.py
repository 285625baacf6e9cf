"""sherwood-demo and `sherwood-sim service`, as their users run them."""

import csv

from harness import MEMCACHED, SHERWOOD, run_tool

DEMO = SHERWOOD.with_name("sherwood-demo")
SIM = SHERWOOD.with_name("sherwood-sim")


def test_the_demo_sends_each_cache_the_same_load_and_rbc_saves_the_slow_backend_misses():
    output = run_tool(DEMO, "--duration=12", "--csv", f"--memcached={MEMCACHED}")
    rows = list(csv.DictReader(output.splitlines()[1:]))
    memcached, plain, pushed, _ = rows
    assert len({row["requests"] for row in rows}) == 1
    assert int(memcached["requests"]) > 500
    assert memcached["ads RBC %"] == plain["ads RBC %"] == "-"
    assert pushed["ads RBC %"] != "-"
    # So short a run has two rounds, which do not always suffice to pass memcached.
    assert int(pushed["ads misses"]) < int(plain["ads misses"])


def test_the_demo_names_a_server_that_does_not_start(tmp_path):
    output = run_tool(DEMO, f"--memcached={tmp_path}/absent", expect=1)
    assert "absent' did not start" in output


def test_the_service_simulation_reports_each_policy_with_plots(tmp_path):
    page = tmp_path / "report.html"
    flags = ["--scenario=spikes", "--policy=p99,lama", "--seeds=1", "--duration=60"]
    output = run_tool(SIM, "service", *flags, "--csv=-", "--html", page)
    assert [row["policy"] for row in csv.DictReader(output.splitlines())] == ["p99", "lama"]
    assert page.read_text().count("<figure data-") == 5
    assert "choose one of spikes" in run_tool(SIM, "service", "--scenario=calm", expect=1)

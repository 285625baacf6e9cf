"""sherwood-demo and `sherwood-sim service`, as their users run them."""

import csv

from harness import MEMCACHED, SHERWOOD, run_tool

DEMO = SHERWOOD.with_name("sherwood-demo")
SIM = SHERWOOD.with_name("sherwood-sim")


def test_the_demo_slow_backend_misses_no_more_than_under_memcached_and_less_with_rbc():
    output = run_tool(DEMO, "--duration=24", "--csv", f"--memcached={MEMCACHED}")
    rows = list(csv.DictReader(output.splitlines()[1:]))
    memcached, plain, pushed, inferred = (int(row["ads misses"]) for row in rows)

    assert len({row["requests"] for row in rows}) == 1
    assert int(rows[0]["requests"]) > 500
    assert [row["ads RBC %"] == "-" for row in rows] == [True, False, False, False]
    assert plain <= memcached
    assert max(pushed, inferred) < 0.8 * memcached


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

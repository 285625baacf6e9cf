"""sherwood-sim group, as its users run it."""

import csv
import io
import subprocess

import pytest

from harness import SHERWOOD, run_tool

SIM = SHERWOOD.with_name("sherwood-sim")
SMALL = ["--servers=4", "--cores=2", "--requests-per-client=40"]


def simulate(*flags) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(run_tool(SIM, "group", *SMALL, "--csv=-", *flags))))


def test_sweeps_give_a_table_and_a_page_with_the_costs(tmp_path):
    page = tmp_path / "page.html"
    rows = simulate("--sweep=writes,designs", "--cost=value-bytes=4321", f"--html={page}")
    assert len({row["design"] for row in rows[:14]}) == 14
    strong = [row for row in rows[14:] if row["design"] == "EREW all-peers strong"]
    assert [row["writes %"] for row in strong] == ["0", "1", "2", "5", "10", "15"]
    assert float(strong[0]["M/s"]) > float(strong[-1]["M/s"])
    assert "<td>4321</td>" in page.read_text().replace(' class="number"', "")
    assert page.read_text().count("<figure data-") == 1


def test_a_cost_overrides_the_network_wherever_it_stands():
    first = simulate("--cost=message-ns=500", "--network=tcp")
    assert first == simulate("--network=tcp", "--cost=message-ns=500")
    assert first != simulate("--network=tcp")


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--servers=1", "--servers"),
        ("--writes=5", "--writes"),
        ("--cost=latency=1", "--help lists the costs"),
        ("--cost=operation-ns=0", "operation-ns"),
        ("--sweep=cores", "bandwidth"),
    ],
)
def test_a_bad_flag_is_refused_with_its_cause(flag, cause):
    done = subprocess.run([SIM, "group", flag], capture_output=True, text=True, timeout=60)
    assert done.returncode != 0
    assert cause in done.stderr

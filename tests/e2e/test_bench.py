"""sherwood-bench runs and reports. What it measures is never judged here."""

import os
import re

import pytest

from harness import SHERWOOD, run_tool

BENCH = SHERWOOD.with_name("sherwood-bench")
BRIEFLY = ["--rounds=1", "--run-time=0.02"]
FIGURE = re.compile(r"^  (\S.*?) +[\d.]+ [kM ]  (?:peer|limit) .* \d+\.\d\dx", re.MULTILINE)

pytestmark = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")


def test_it_reports_the_sections_asked_for():
    flags = ["--only=tls,memtier,move", "--memtier=/absent", "--move-memory=256m"]
    output = run_tool(BENCH, *BRIEFLY, *flags)
    assert FIGURE.findall(output) == [
        "TLS, 10% sets, no pipeline",
        "TLS, 10% sets, pipeline 32",
        "1% of 256 MiB under full load",
    ]
    assert "skipped: no /absent" in output
    moved = re.search(r"([\d.]+)% in 1 moves", output)
    assert moved
    assert float(moved[1]) == pytest.approx(1, abs=0.3)


def test_a_missing_peer_fails_each_section_that_needs_it():
    output = run_tool(BENCH, *BRIEFLY, "--only=skew,values", "--memcached=/absent", expect=1)
    assert output.count("'/absent' did not start") == 2
    assert "could not measure skew, values" in output


def test_an_unknown_section_is_refused_with_the_choices():
    assert "choose from wire, values" in run_tool(BENCH, "--only=wires", expect=1)


def test_a_rival_is_started_by_its_own_command_line():
    rival = f"--rival={SHERWOOD} -l 127.0.0.1 -u root -p {{port}} -t {{workers}} -m {{mib}}"
    figures = FIGURE.findall(run_tool(BENCH, *BRIEFLY, "--only=rival", rival))
    assert figures[0] == "-t 1, 10% sets, no pipeline"
    assert figures[-1] == "-t 4, set that evicts, pipeline 32"

"""The section `group` of sherwood-bench, as its users run it."""

import os
import re

import pytest
from members import LONG_LEASE

from harness import SHERWOOD, run_tool

BENCH = SHERWOOD.with_name("sherwood-bench")

pytestmark = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="it needs two cores")


def test_bloom_filter_clients_of_a_running_group_take_one_hop(new_group):
    group = new_group().configure("-m", 128, lease=LONG_LEASE).start()
    group.heat(["b000:item:0000000000"])
    servers = ",".join(f"127.0.0.1:{member.port}" for member in group[::-1])
    output = run_tool(BENCH, f"--group={servers}", "--rounds=1", "--run-time=0.2")
    rows = re.findall(r"Zipf(?: x32)?, strong, (\w+) .* (\S+)% forwarded, 0 misses", output)
    assert [clients for clients, _ in rows] == ["transparent", "Bloom"] * 2, output
    for clients, forwarded_percent in rows:
        assert (float(forwarded_percent) < 10) == (clients == "Bloom"), output


def test_servers_that_are_not_one_whole_group_are_refused(sherwood, new_group):
    assert "is in no group" in run_tool(BENCH, f"--group={sherwood().address}", expect=1)
    first, second = new_group(2).configure().start()
    assert second.link in run_tool(BENCH, f"--group=127.0.0.1:{first.port}", expect=1)

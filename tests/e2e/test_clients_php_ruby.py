"""php-memcached and Dalli against the daemon. The programs that use them are in clients/."""

import json
from pathlib import Path

import pytest

from harness import run_tool

CLIENTS = Path(__file__).parent / "clients"


@pytest.mark.parametrize("protocol", ["text", "binary"])
def test_php_caches_values_and_keeps_sessions(sherwood, protocol):
    output = run_tool("php", CLIENTS / "php_memcached.php", sherwood().port, protocol)
    assert json.loads(output) == {
        "round trip": True,
        "miss": [False, "NOT FOUND"],
        "add": [True, False, 1],
        "cas": [True, False, 3],
        "counter": [12, 0],
        "touch": [True, False],
        "delete": [True, False],
        "too large": [False, "ITEM TOO BIG"],
        "version": "1.6.",
        "items": 5,
        "session": [1, 2, 3],
        "flush": [True, False],
    }


def test_dalli_caches_values_and_its_namespace_is_a_partition(sherwood):
    daemon = sherwood("--partitions=app,other")
    assert json.loads(run_tool("ruby", CLIENTS / "dalli.rb", daemon.port)) == {
        "round trip": True,
        "add": [True, False, 1],
        "fetch": ["computed", "computed"],
        "cas": [True, False, 3],
        "counter": [None, 10, 15, 0],
        "append": "abc",
        "touch": [True, False, 3],
        "quiet": [1, None],
        "version": "1.6.",
        "items": "7",
        "flush": None,
    }
    partitions = daemon.client().partitions()
    assert partitions["app"]["get_hits"] > 0
    assert partitions["other"]["get_hits"] == 0

"""Checks the Spin model of the strong protocol, and that it notices a missing rule."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

MODEL = Path(__file__).parent

# Every fault at once has too many states, so each search takes a few. strong.pml names the bounds.
SEARCHES = {
    "racing sets and an invalidation": "SETS=2 COMMANDS=1 FORWARDS=1 OWNER_RANK=2",
    "three sets and a new generation": "SETS=3 LEAVES=1 OWNER_RANK=1",
    "racing sets and a paused server": "SETS=2 STALLS=1 LAPSES=1",
    "racing sets and a cut link": "SETS=2 CUTS=1 FORWARDS=1 OWNER_RANK=2",
    "leases that run out": "SETS=1 COMMANDS=2 LAPSES=1 GRANTS=1",
    "a pause across generations": "SETS=1 COMMANDS=1 STALLS=1 LEAVES=1 LAPSES=1 GRANTS=1",
    "a cut link across generations": "SETS=1 COMMANDS=1 LEAVES=1 CUTS=1 REOPENS=1 GRANTS=1",
    "a crash across generations": "SETS=1 COMMANDS=1 LEAVES=1 CRASHES=1 REOPENS=1 GRANTS=1",
    "the owner restarts": "SETS=1 COMMANDS=1 RESTARTS=1 REOPENS=2 GRANTS=2",
}

# Each rule, with bounds that are enough to show why it is there.
NEEDED_RULES = {
    # Links and leases
    "LEASES": "COMMANDS=1 LAPSES=1",
    "REPLICAS_TIED_TO_LINKS": "COMMANDS=1 CUTS=1 REOPENS=1 GRANTS=1",
    "GRANTS_IN_ORDER": "COMMANDS=1 LAPSES=1 GRANTS=1",
    "COUNTING_FROM_THE_ASKING": "COMMANDS=2 LAPSES=1 GRANTS=1",
    "WAITING_ON_A_CLOSED_LINK": "COMMANDS=1 CUTS=1",
    "WAITING_AT_START": "COMMANDS=1 RESTARTS=1",
    # The hot set
    "STOPPING_WORKERS": "COMMANDS=1",
    "NEW_GENERATIONS": "SETS=1 COMMANDS=1 LEAVES=1",
    "NEW_GENERATIONS_AFTER_RESTART": "SETS=1 COMMANDS=1 RESTARTS=1 REOPENS=1 GRANTS=1",
    "LEAVING_WAITING": "SETS=1 LEAVES=1",
    "WAITING_FOR_DROPS": "COMMANDS=1 LEAVES=1",
    # All Peers writes
    "INVALIDATING_OWN_REPLICA": "SETS=2 COMMANDS=1",
    "REFUSING_WITH_NO_REPLICA": "SETS=1 LEAVES=1",
    "REFUSING_IN_INVALIDATIONS": "SETS=1 COMMANDS=1",
    "READS_WAITING": "SETS=1",
    "MATCHING_ACKS": "SETS=2",
    "ACKS_FROM_THE_UNLINKED": "SETS=1 CUTS=1",
    "YIELDING_TO_HIGHER": "SETS=2",
    "IGNORING_OLD_UPDATES": "SETS=2 COMMANDS=1",
    "STORING_ONLY_PENDING": "SETS=1 COMMANDS=1 STALLS=1 LEAVES=1 LAPSES=1",
    "STORING_ONLY_NEWER": "SETS=2",
    # Invalidations
    "DELETING_IN_DOUBT": "SETS=1 CRASHES=1",
    "READS_WAITING_IN_DOUBT": "SETS=1 STALLS=1",
    "INVALIDATIONS_WAITING": "SETS=1 COMMANDS=1 LAPSES=1",
    "INVALIDATIONS_ABOVE_ALL": "SETS=1 COMMANDS=1 STALLS=1",
}

# Rules that only turn a write away early, with bounds under which they apply.
SPARE_RULES = {
    "REFUSING_OLD_STAMPS": "SETS=2 COMMANDS=1",
    "REFUSING_ON_A_CLOSED_LINK": "SETS=1 COMMANDS=1 CUTS=1",
}


def search(folder, bounds, optimisation):
    """Builds a verifier, and returns what it prints."""
    for source in MODEL.glob("*.pml"):
        shutil.copy(source, folder)
    for command in (
        ["spin", *(f"-D{bound}" for bound in bounds.split()), "-a", "strong.pml"],
        ["gcc", optimisation, "-w", "-DSAFETY", "-DNOREDUCE", "-DNOFAIR", "-o", "pan", "pan.c"],
        ["./pan", "-n", "-m1000", "-w21"],
    ):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_complete_and_clean(report):
    assert "Full statespace search" in report, report
    assert re.search(r"assertion violations\s+\+", report), report
    assert not re.search("not completed|too small|out of memory", report), report
    assert "errors: 0" in report, report
    assert int(re.search(r"(\d+) states, stored", report)[1]) > 10_000, report


@pytest.mark.parametrize("name", SEARCHES)
def test_no_replaced_value_is_read(tmp_path, name):
    assert_complete_and_clean(search(tmp_path, SEARCHES[name], "-Og"))


@pytest.mark.parametrize("rule", NEEDED_RULES)
def test_a_replaced_value_is_read_without_the_rule(tmp_path, rule):
    report = search(tmp_path, f"OMIT={rule} {NEEDED_RULES[rule]}", "-O0")
    assert re.search(r"assertion violated +!\(\(replaced&", report), report


@pytest.mark.parametrize("rule", SPARE_RULES)
def test_safety_does_not_rest_on_the_rule(tmp_path, rule):
    assert_complete_and_clean(search(tmp_path, f"OMIT={rule} {SPARE_RULES[rule]}", "-O0"))


def test_every_rule_of_the_model_is_taken_out():
    text = "".join(source.read_text() for source in MODEL.glob("*.pml"))
    marked = set(re.findall(r"WITHOUT\(([A-Z_]+)\)", text)) - {"NAME"}
    assert marked == NEEDED_RULES.keys() | SPARE_RULES.keys()

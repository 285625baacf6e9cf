"""A few seconds of the soak. scripts/soak runs it for as long as you like."""

import pytest

from soak.checker import Checker
from soak.run import soak


@pytest.mark.parametrize("forms", [{}, {"flash": True, "compress": True}], ids=["plain", "encoded"])
def test_values_stay_right_and_memory_level_while_everything_changes(launcher, workdir, forms):
    counts = soak(launcher, workdir, memory_mib=16, seconds=4, cores=2, **forms)
    assert min(counts[change] for change in ("policy switches", "partition changes", "reloads")) > 0


def test_the_soak_notices_a_value_that_it_did_not_write(sherwood):
    daemon = sherwood()
    checker = Checker(0, daemon.client, {})
    with pytest.raises(AssertionError, match=r"wrong value|which was gone"):
        for _ in range(20):
            checker.step()
            daemon.client().set("a:checker0/0", "another value")

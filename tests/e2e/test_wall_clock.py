"""The daemon's wall clock jumps. Dates follow it, and no length of time does."""

import os
import subprocess
import time
from pathlib import Path

import pytest

from harness import wait_until

YEAR = 365 * 86_400

pytestmark = pytest.mark.parametrize("seconds", [YEAR, -YEAR])

# libfaketime would do this, but it deadlocks with jemalloc before main.
SHIM = """
#include <stdlib.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>
int clock_gettime(clockid_t id, struct timespec* now) {
  const int result = syscall(SYS_clock_gettime, id, now);
  const int wall = id == CLOCK_REALTIME || id == CLOCK_REALTIME_COARSE;
  if (wall && access(getenv("JUMP_FILE"), F_OK) == 0) now->tv_sec += atol(getenv("JUMP"));
  return result;
}
int gettimeofday(struct timeval* to, void* zone) {
  struct timespec now;
  const int result = clock_gettime(CLOCK_REALTIME, &now);
  *to = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
  return result;
}
time_t time(time_t* to) {
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  return to ? *to = now.tv_sec : now.tv_sec;
}
"""


class WallClock:
    """Is right until `jump`, for the processes that start with its environment."""

    def __init__(self, workdir: Path, seconds: int) -> None:
        shim, self._trigger = workdir / "jump.so", workdir / "jumped"
        compiler = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", shim]
        subprocess.run(compiler, input=SHIM, text=True, check=True)
        variables = {"LD_PRELOAD": shim, "JUMP_FILE": self._trigger, "JUMP": seconds}
        self.environment = os.environ | {name: str(value) for name, value in variables.items()}

    def jump(self) -> None:
        self._trigger.touch()


@pytest.fixture
def clock(workdir: Path, seconds: int) -> WallClock:
    return WallClock(workdir, seconds)


def ttl(client, key: str) -> int:
    return int(client.command(f"mg {key} t").removeprefix("HD t"))


def test_a_jump_moves_dates_but_no_lifetime(sherwood, clock, seconds):
    client = sherwood(env=clock.environment).client()
    client.set("before", "v", expiry=1000)
    assert client.command("flush_all 2000") == "OK"
    clock.jump()

    stats = client.stats()
    assert int(stats["time"]) == pytest.approx(time.time() + seconds, abs=100)
    assert int(stats["uptime"]) < 100
    client.set("after", "v", expiry=int(stats["time"]) + 1000)
    assert all(900 < ttl(client, key) <= 1000 for key in ("before", "after"))


def test_timers_neither_stop_nor_fire_after_a_jump(sherwood, clock):
    flags = "--partitions=a", "--controller-interval=0.05", "--rbc-lifetime=1000"
    daemon = sherwood(*flags, "-o", "idle_timeout=1000", admin=True, env=clock.environment)
    client, idler = daemon.client(), daemon.client()
    assert idler.command("rbc a=7") == "OK"
    client.set("brief", "v", expiry=2)
    clock.jump()

    rounds = int(client.stats("controller")["rounds"])
    wait_until(lambda: int(client.stats("controller")["rounds"]) > rounds + 2)
    wait_until(lambda: client.stats()["curr_items"] == "0")
    assert daemon.http("GET", "/v1/rbc").json()["a"] == 7
    assert idler.command("mn") == "MN"


def test_lifetimes_come_through_a_restart_after_a_jump(sherwood, clock, workdir):
    first = sherwood("-e", workdir / "cache", env=clock.environment)
    first.client().set("k", "v", expiry=1000)
    clock.jump()
    first.stop()
    second = sherwood("-e", workdir / "cache", env=clock.environment)
    assert 900 < ttl(second.client(), "k") <= 1000

"""Runs the clients against one daemon, paces them, and judges the daemon's memory."""

import os
import threading
import time
from collections import Counter
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path
from signal import SIGKILL

from harness import SHERWOOD, Client, Daemon, Launcher
from harness.resources import cpu_seconds, peak_resident_mib, status_field
from soak.checker import Checker
from soak.filler import PHASES, Filler
from soak.meddler import PATIENCE_SECONDS, Meddler, write_config
from soak.vandal import Vandal

Actor = Checker | Filler | Meddler | Vandal

# The first cycle through the phases warms up, and the last is compared with the second.
_LEAST_CYCLES = 3


@dataclass
class _Reading:
    resident_mib: float
    heap_mib: float
    descriptors: int


class _Soak:
    def __init__(self, daemon: Daemon, memory_mib: int, seconds: float, cores: float) -> None:
        self._daemon = daemon
        self._memory_mib = memory_mib
        self._seconds = seconds
        self._cores = cores
        self._elapsed = 0.0
        self._readings: list[_Reading] = []
        self._may_work = threading.Event()
        self._done = threading.Event()

    def run(self, config: Path, flash_file: Path | None) -> Counter[str]:
        with ExitStack() as clients:
            self._observer = clients.enter_context(self._connect())
            hot_versions: dict[bytes, int] = {}
            checkers = [Checker(number, self._connect, hot_versions) for number in range(2)]
            for checker in checkers:
                clients.enter_context(closing(checker))
            bulk, control = (clients.enter_context(self._connect()) for _ in range(2))
            filler = Filler(bulk, self._memory_mib << 20, self._take_reading)
            meddler = self._meddler = Meddler(self._daemon, control, config, self._memory_mib)
            # How long each rests, for each second that its last step took. A change of partitions
            # sweeps over all items, and would otherwise take most of the CPU.
            rests: dict[Actor, float] = {filler: 0, meddler: 4} | dict.fromkeys(checkers, 1)
            if flash_file is not None:
                rests[Vandal(flash_file)] = 1
            self._drive(rests)
        self._judge_memory()
        return sum((actor.counts for actor in rests), Counter())

    def _connect(self) -> Client:
        client = Client.connect(self._daemon.port)
        client.socket.settimeout(PATIENCE_SECONDS)
        return client

    def _drive(self, rests: dict[Actor, float]) -> None:
        def act(actor: Actor) -> None:
            rest_seconds = 0.0
            while not self._done.wait(rest_seconds) and self._may_work.wait():
                started = time.monotonic()
                actor.step()
                rest_seconds = min(rests[actor] * (time.monotonic() - started), 60)

        with ThreadPoolExecutor(len(rests)) as pool:
            acting = [pool.submit(act, actor) for actor in rests]
            try:
                self._pace(lambda: wait(acting, 0.02, FIRST_EXCEPTION).done)
            finally:
                self._done.set()
                self._may_work.set()
        for future in acting:
            future.result()

    def _pace(self, rest_and_see_failures) -> None:
        """Once the cache is full, holds the clients back while they and the workers are in debt."""
        debt_seconds, last_time, last_cpu = 0.0, time.monotonic(), self._cpu_seconds()
        while not self._has_run_enough():
            (self._may_work.clear if debt_seconds > 0 else self._may_work.set)()
            if rest_and_see_failures():
                return
            now, cpu = time.monotonic(), self._cpu_seconds()
            passed = min(now - last_time, 1)  # time spent stopped does not count
            self._elapsed += passed
            if self._readings:
                debt_seconds = max(debt_seconds + cpu - last_cpu - self._cores * passed, -0.1)
            last_time, last_cpu = now, cpu

    def _has_run_enough(self) -> bool:
        return (
            self._elapsed >= self._seconds
            and len(self._readings) >= _LEAST_CYCLES * len(PHASES)
            and self._meddler.counts["laps of changes"] > 0
        )

    def _cpu_seconds(self) -> float:
        """Leaves out sweeps, which go on without traffic and could use up the whole share."""
        return time.process_time() + cpu_seconds(self._daemon.pid, "worker")

    def _take_reading(self, phase: str) -> None:
        pid = self._daemon.pid
        reading = _Reading(
            resident_mib=int(status_field(pid, "VmRSS")) / 1024,
            heap_mib=self._daemon.metrics().get("sherwood_jemalloc_allocated_bytes", 0) / (1 << 20),
            descriptors=len(os.listdir(f"/proc/{pid}/fd")),
        )
        self._readings.append(reading)
        stats = self._observer.stats()
        left_memory = int(stats["evictions"]) + int(stats.get("extstore_objects_written", 0))
        assert left_memory > 0, "the cache is not full"
        print(
            f"{self._elapsed:6.0f} s  {phase:8}  {int(stats['curr_items']):10,} items  "
            f"resident {reading.resident_mib:6.1f} MiB  heap {reading.heap_mib:5.1f} MiB  "
            f"{reading.descriptors} descriptors",
            flush=True,
        )

    def _judge_memory(self) -> None:
        memory_mib, peak_mib = self._memory_mib, peak_resident_mib(self._daemon.pid)
        print(
            f"Resident memory peaked at {peak_mib:.1f} MiB, {peak_mib / memory_mib:.3f} times -m. "
            f"The daemon took {cpu_seconds(self._daemon.pid):.0f} s of CPU, and the clients "
            f"{time.process_time():.0f} s."
        )
        # Beside a small cache, the program and its buffers are what counts.
        assert peak_mib < max(1.15 * memory_mib, memory_mib + 48), "resident memory is too high"
        early, late = self._readings[len(PHASES) : 2 * len(PHASES)], self._readings[-len(PHASES) :]
        for figure, slack in [
            ("resident_mib", 8 + memory_mib / 100),
            ("heap_mib", 4),
            ("descriptors", 4),
        ]:
            # A leak lifts a cycle's lowest reading too, which a request in flight does not.
            before, after = (min(getattr(r, figure) for r in cycle) for cycle in (early, late))
            assert after <= before + slack, f"{figure} grew from {before:.1f} to {after:.1f}"


def soak(
    launcher: Launcher,
    workdir: Path,
    memory_mib: int,
    seconds: float,
    cores: float,
    flash: bool = False,
    compress: bool = False,
) -> Counter[str]:
    """Returns counts of what it did and checked. Raises AssertionError at the first fault."""
    config = workdir / "soak.toml"
    write_config(config, memory_mib)
    flash_file = workdir / "flash" if flash else None
    flags = ["--config", config, f"--compress={compress}"]
    if flash:
        flags += ["-e", workdir / "saved", "-o", f"ext_path={flash_file}:{2 * memory_mib}M"]
    daemon = launcher.serve(SHERWOOD, *flags, admin=True)
    counts = _Soak(daemon, memory_mib, seconds, cores).run(config, flash_file)
    partitions = daemon.client().partitions().values()
    for figure, is_wanted in ("flash_hits", flash), ("expansions", compress):
        counts[figure.replace("_", " ")] = total = int(sum(each[figure] for each in partitions))
        assert (total > 0) == is_wanted, f"{total} {figure}"
    if flash:
        daemon.stop(SIGKILL, -SIGKILL)
        items = launcher.serve(SHERWOOD, *flags).client().stats()["curr_items"]
        assert items == "0", f"{items} items came back after a crash"
    for reads in "text", "meta", "binary", "shared", "bulk":
        assert counts[f"{reads} hits"] > 0, f"no {reads} read hit, so none was checked"
    return counts

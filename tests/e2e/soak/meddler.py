"""All that an operator can do to a running server, over and over."""

import itertools
import random
from collections import Counter
from pathlib import Path
from signal import SIGHUP

from harness import Client, Daemon, wait_until

# Long enough for the soak to be stopped and continued, as by Ctrl-Z.
PATIENCE_SECONDS = 3600


def write_config(path: Path, memory_mib: int, partitions: str = "ab") -> None:
    tables = "".join(f"[partition.{name}]\n" for name in partitions)
    path.write_text(f"memory_limit = {memory_mib}\n{tables}")


class Meddler:
    """Partition c comes and goes by command, and d by reload. For one thread."""

    def __init__(self, daemon: Daemon, client: Client, config: Path, memory_mib: int) -> None:
        self.counts: Counter[str] = Counter()
        self._daemon = daemon
        self._client = client
        self._config = config
        self._memory_mib = memory_mib
        self._draw = random.Random(0)
        self._policies = itertools.cycle(daemon.http("GET", "/v1/controller").json()["policies"])
        self._actions = itertools.cycle(
            [
                lambda: self._change_partition("add c"),
                lambda: self._reload(memory_mib, "abd"),
                lambda: self._change_partition(f"resize a {self._draw.randint(5, 70)}%"),
                lambda: self._command("controller step"),
                self._shrink_and_grow,
                self._churn_a_new_name,
                lambda: self._change_partition("remove c"),
                lambda: self.counts.update(["laps of changes"]),
            ]
        )

    def step(self) -> None:
        self._switch_policy()
        self._report_requests()
        next(self._actions)()

    def _command(self, line: str) -> None:
        reply = self._client.command(line)
        assert reply == "OK", f"{line:.80}: {reply}"

    def _switch_policy(self) -> None:
        self._command(f"controller policy {next(self._policies)}")
        self.counts["policy switches"] += 1

    def _change_partition(self, words: str) -> None:
        self._command(f"partition {words}")
        self.counts["partition changes"] += 1

    def _report_requests(self) -> None:
        draw = self._draw
        words = (f"{draw.expovariate(0.1):.2f}:{draw.choice('abc')}" for _ in range(500))
        self._command("requests " + " ".join(words))

    def _churn_a_new_name(self) -> None:
        """Whatever is kept for each name that there ever was shows as growth."""
        name = f"passing{self.counts['partition changes']}"
        self._change_partition(f"add {name} prefix=c:checker prefix=b:! size=1%")
        self._change_partition(f"flush {name}")
        self._change_partition(f"remove {name}")

    def _shrink_and_grow(self) -> None:
        self._reload(self._memory_mib * 31 // 32, "ab")
        self._reload(self._memory_mib, "ab")

    def _reload(self, memory_mib: int, partitions: str) -> None:
        seen = len(self._daemon.log())
        write_config(self._config, memory_mib, partitions)
        self._daemon.signal(SIGHUP)

        def has_ended() -> bool:
            assert self._daemon.process.poll() is None, "the server has exited"
            log = self._daemon.log()[seen:]
            assert "reload failed" not in log, log
            return "reloaded the settings" in log

        wait_until(has_ended, "the reload", PATIENCE_SECONDS)
        self.counts["reloads"] += 1

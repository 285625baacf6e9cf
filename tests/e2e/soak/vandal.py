"""Damages the flash file under a running server."""

import random
import time
from collections import Counter
from pathlib import Path


class Vandal:
    """Copies blocks of the file to other places, as torn and misdirected writes would."""

    def __init__(self, file: Path) -> None:
        self.counts: Counter[str] = Counter()
        self._file = file
        self._draw = random.Random(0)

    def step(self) -> None:
        blocks = self._file.stat().st_size // 4096
        with self._file.open("r+b") as file:
            file.seek(4096 * self._draw.randrange(1, blocks - 16))
            stale = file.read(4096 * self._draw.randint(1, 16))
            file.seek(4096 * self._draw.randrange(1, blocks - 16))
            file.write(stale)
        self.counts["damaged stretches of flash"] += 1
        time.sleep(0.02)

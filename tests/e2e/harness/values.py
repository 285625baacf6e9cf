"""Values that compress as real ones do."""

import json
import random
from functools import cache


@cache
def _words(vocabulary: int) -> list[str]:
    draw = random.Random(vocabulary)
    return [draw.randbytes(draw.randint(3, 9)).hex() for _ in range(300)]


def record(number: int, vocabulary: int = 0) -> bytes:
    """About 700 bytes of JSON, with words that the records of one vocabulary share."""
    draw, words = random.Random(number), _words(vocabulary)
    fields = {name: " ".join(draw.choices(words, k=3)) for name in words[:12]}
    return json.dumps({"id": number, **fields}).encode()


def prose(draw: random.Random, size: int, vocabulary: int = 0) -> bytes:
    return " ".join(draw.choices(_words(vocabulary), k=size // 7 + 1)).encode()[:size]

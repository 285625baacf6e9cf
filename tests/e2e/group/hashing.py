"""The group's hashing, written from its documentation and sharing no code with the server."""

from collections.abc import Iterable

from xxhash import xxh3_64_intdigest

from harness.client import Text


def home_of(key: Text, members: Iterable[str]) -> str:
    slot = xxh3_64_intdigest(key) >> 50
    return max(members, key=lambda address: xxh3_64_intdigest(address, seed=slot))


class HotSet:
    """The reply to `stats hotset`."""

    def __init__(self, stats: dict[str, str]) -> None:
        self.members = stats["members"].split(",")
        self.size = int(stats["keys"])
        self.bits = int(stats["bloom_bits"])
        self.hashes = int(stats["bloom_hashes"])
        self.filter = bytes.fromhex("".join(v for k, v in stats.items() if k.startswith("bloom:")))

    def __contains__(self, key: Text) -> bool:
        high, low = divmod(xxh3_64_intdigest(key), 2**32)
        bits = ((low + i * high) % self.bits for i in range(self.hashes))
        return self.size > 0 and all(self.filter[bit // 8] >> bit % 8 & 1 for bit in bits)

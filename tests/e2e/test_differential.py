"""The same generated commands go to Sherwood and to memcached, and the replies must agree."""

import random
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from generated_commands import Binary, Meta, Text

from harness import wait_until
from harness.values import prose

BATCHES = 300
CURRENT = "1.6.45"
READ_COUNTERS = ["cmd_get", "cmd_touch", "get_hits", "get_misses", "touch_hits", "touch_misses"]
OTHER_COUNTERS = [
    *("incr_hits", "incr_misses", "decr_hits", "decr_misses", "delete_hits"),
    *("cas_hits", "cas_misses", "cas_badval", "cmd_flush"),
]


def version_numbers(version):
    return [int(number) for number in re.findall(r"\d+", version)]


def send_in_pieces(client, data, splitter):
    cuts = sorted(splitter.randrange(len(data)) for _ in range(splitter.randint(0, 6)))
    for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True):
        client.send(data[start:end])


def compare(servers, dialect, seed, batches=BATCHES, before_batch=lambda _: None):
    splitter = random.Random(seed)
    peers = [(server.client(), []) for server in servers]
    with ThreadPoolExecutor(1) as sender:
        for batch in range(batches):
            before_batch(batch)
            commands = [dialect.command() for _ in range(splitter.choice([1, 2, 5, 50]))]
            shown = [command(peers[0][1])[:100] for command in commands]
            replies = []
            for client, cas_seen in peers:
                data = b"".join(command(cas_seen) for command in commands) + dialect.end_of_batch
                sent = sender.submit(send_in_pieces, client, data, splitter)
                replies.append(dialect.read_batch(client, cas_seen))
                sent.result()
            assert replies[0] == replies[1], f"batch {batch}: {shown}"

    ours, theirs = (server.client().stats() for server in servers)
    assert int(ours["get_hits"]) > 0
    # An `mg` that misses is counted differently if it has `N` or `T`.
    names = OTHER_COUNTERS if isinstance(dialect, Meta) else OTHER_COUNTERS + READ_COUNTERS
    assert {name: ours[name] for name in names} == {name: theirs[name] for name in names}


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    ("dialect_type", "needs"),
    [(Text, "1.6.18"), (Meta, "1.6.18"), (Binary, "1.6.18"), (Text, CURRENT), (Meta, CURRENT)],
)
def test_replies_agree_with_memcached(sherwood, memcached, dialect_type, needs, seed):
    servers = [sherwood(), memcached()]
    current, installed = needs == CURRENT, servers[1].client().command("version").split()[1]
    if current and version_numbers(installed) < version_numbers(CURRENT):
        pytest.skip(f"these commands need memcached {CURRENT} on the PATH, which has {installed}")
    compare(servers, dialect_type(seed, current), seed)


@pytest.mark.parametrize("form", ["on flash", "compressed"])
@pytest.mark.parametrize("dialect_type", [Text, Meta, Binary])
def test_replies_agree_when_values_change_form(sherwood, memcached, workdir, dialect_type, form):
    on_flash = form == "on flash"
    flash = ["-m", 8, "-o", f"ext_path={workdir}/flash:128M,ext_item_size=1"]
    ours = sherwood("--max-partitions=0", *(flash if on_flash else ["--compress", "-m", 32]))
    client, dialect = ours.client(), dialect_type(4, False)
    dialect.compressible = not on_flash

    def cool_all_items(batch):
        """New items push the others to flash, or make them cool. The words change now and then."""
        if batch % 8 != 0:
            return
        filler = prose(dialect.random, 10_000, vocabulary=batch // 40)
        client.set_many({f"filler{n}": filler for n in range(1000 if on_flash else 100)})
        if not on_flash:
            client.set_many({f"cooler{batch}/{n}": filler for n in range(40)})
            wait_until(lambda: client.partitions()["default"]["compressed_items"] >= 100)
            time.sleep(0.02)

    compare([ours, memcached()], dialect, 4, 160, cool_all_items)
    assert client.partitions()["default"]["flash_hits" if on_flash else "expansions"] > 0

"""The same generated commands go to Sherwood and to memcached, and the replies must agree."""

import random
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from generated_commands import Binary, Meta, Text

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
    dialect, splitter = dialect_type(seed, current), random.Random(seed)
    peers = [(server.client(), []) for server in servers]
    with ThreadPoolExecutor(1) as sender:
        for batch in range(BATCHES):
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
    names = OTHER_COUNTERS if dialect_type is Meta else OTHER_COUNTERS + READ_COUNTERS
    assert {name: ours[name] for name in names} == {name: theirs[name] for name in names}

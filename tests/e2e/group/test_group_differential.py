"""The same generated commands go to a group and to a single server, and the replies must agree."""

import random
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import pytest
from generated_commands import Binary, Meta, Text
from members import LONG_LEASE
from test_differential import send_in_pieces

ALL_KEYS = [*Binary.keys, *Binary.counters]
BATCHES = 200


class UnnamedCas(list):
    """Shows every CAS alike and remembers none. In a group, two keys may have the same one."""

    def __contains__(self, cas):
        return True

    def index(self, cas):
        return 0


def batches(dialect, chance):
    """Half of them keep to one key, given with them, so that their CAS values can be compared."""
    keys, counters = dialect.keys, dialect.counters
    for _ in range(BATCHES):
        only = chance.choice([None, chance.choice(keys + counters)])
        dialect.keys, dialect.counters = ((only,), (only,)) if only else (keys, counters)
        yield only, [dialect.command() for _ in range(chance.choice([1, 2, 5, 30]))]


@pytest.mark.parametrize("flag", ["hot-keys=0", "consistency=strong", "consistency=eventual"])
def test_generated_commands_get_the_replies_of_one_server(sherwood, new_group, cleanup, flag):
    group = new_group().configure(f"--group-{flag}", lease=LONG_LEASE).start()
    hot = flag != "hot-keys=0"
    # In eventual mode only a client that keeps to one server is sure to read its own writes.
    servers = 1 if flag == "consistency=eventual" else len(group)
    single, sender, chance = (
        sherwood(),
        cleanup.enter_context(ThreadPoolExecutor(1)),
        random.Random(1),
    )
    for dialect in (Text(1, True), Meta(2, True), Binary(3, True)):
        if hot:
            group.heat(ALL_KEYS)
        reference, members = single.client(), group.clients()[:servers]
        cas_seen = defaultdict(lambda: ([], []), {None: (UnnamedCas(), UnnamedCas())})
        for only, commands in batches(dialect, chance):
            shown = [command(cas_seen[only][0])[:100] for command in commands]
            replies = []
            clients = reference, chance.choice(members)
            for client, seen in zip(clients, cas_seen[only], strict=True):
                data = b"".join(command(seen) for command in commands) + dialect.end_of_batch
                sent = sender.submit(send_in_pieces, client, data, chance)
                replies.append(dialect.read_batch(client, seen))
                sent.result()
            assert replies[0] == replies[1], shown
            if hot:
                chance.choice(group).read(ALL_KEYS, times=len(commands))
    assert group.total("forwarded") > 0
    for name in ("copy_reads", "all_peers_writes", "rounds"):
        assert (group.total(name) > 20) == hot, name

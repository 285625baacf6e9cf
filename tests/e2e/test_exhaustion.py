"""What still works once descriptors or the disk have run out.

test_connections.py has the cache's port without descriptors, and test_warm_restart.py a save to a
full disk.
"""

import resource
from signal import SIGHUP

import pytest

from harness import Client, wait_until
from harness.resources import limited, unprivileged


@pytest.fixture
def starved(sherwood, workdir):
    """Returns a function that starts a daemon, and takes all its descriptors with clients."""

    def start(*flags, **options):
        few = limited(resource.RLIMIT_NOFILE, 64, 64)
        daemon = sherwood("-c", 64, *flags, preexec_fn=few, **unprivileged(workdir), **options)
        clients = [daemon.client()]
        assert clients[0].set("k", "kept") == "STORED"
        # The harness's probe of the port has to go first, or it would leave a descriptor later.
        wait_until(lambda: clients[0].stats()["curr_connections"] == "1")
        clients += [daemon.client() for _ in range(63)]
        daemon.wait_for_log("Too many open files")
        return daemon, clients

    return start


def test_without_descriptors_a_reload_fails_and_a_later_one_works(starved, workdir):
    config = workdir / "sherwood.toml"
    config.write_text("memory_limit = 128\n")
    daemon, (first, *crowd) = starved("--config", config)
    config.write_text("memory_limit = 256\n")
    daemon.signal(SIGHUP)
    daemon.wait_for_log("sherwood.toml: cannot read it: Too many open files")
    assert first.stats()["limit_maxbytes"] == str(128 << 20)

    for client in crowd:
        client.close()
    assert daemon.client().get("k") == b"kept"
    wait_until(lambda: first.stats()["curr_connections"] == "2")
    daemon.signal(SIGHUP)
    wait_until(lambda: first.stats()["limit_maxbytes"] == str(256 << 20))


def test_without_descriptors_the_admin_port_waits_and_then_answers(starved):
    daemon, clients = starved(admin=True)
    with Client.connect(daemon.admin_port) as probe:
        probe.send("GET /healthz HTTP/1.1\r\n\r\n")
        pauses = int(clients[0].stats()["listen_disabled_num"])
        wait_until(lambda: int(clients[0].stats()["listen_disabled_num"]) > pauses + 5)
        for client in clients:
            client.close()
        assert probe.line() == "HTTP/1.1 200 OK"


def test_without_descriptors_a_stop_still_saves_the_cache(starved, sherwood, workdir):
    daemon, _ = starved("-e", workdir / "cache")
    daemon.stop()
    assert sherwood("-e", workdir / "cache").client().get("k") == b"kept"


def test_a_log_on_a_full_disk_stops_nothing(sherwood):
    client = sherwood("-vv", "--log-file=/dev/full").client()
    values = {f"key:{i}": b"v" for i in range(300)}
    for key, value in values.items():
        assert client.set(key, value) == "STORED"
    assert client.get_many(values) == values


def test_a_recording_ends_with_a_whole_line_when_the_disk_fills(sherwood, workdir):
    path = workdir / "recorded.csv"
    small_disk = limited(resource.RLIMIT_FSIZE, 20_000)
    daemon = sherwood(f"--record-trace={path}", "--record-sample=1", preexec_fn=small_disk)
    client = daemon.client()
    client.get("first")
    wait_until(lambda: ",get," in path.read_text())
    client.get_many(f"key:{i}" for i in range(1000))
    daemon.wait_for_log("cannot write it")
    assert path.read_text().endswith("\n")
    assert client.set("k", "v") == "STORED"

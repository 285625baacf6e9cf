"""The libmemcached tools and memcached-tool against the daemon."""

import re

import pytest

from harness import run_tool, wait_until

MEMCACHED_TOOL = "/usr/share/memcached/scripts/memcached-tool"

both_protocols = pytest.mark.parametrize("protocol", [[], ["--binary"]], ids=["text", "binary"])


@pytest.fixture
def filled(sherwood):
    """A daemon that holds three small items."""
    daemon = sherwood("-m", 32, "-o", "track_sizes")
    daemon.client().set_many({"a:1": "one", "a:2": "two", "b:1": "six"})
    return daemon


@pytest.mark.parametrize("protocol", ["-a", "-b"], ids=["text", "binary"])
def test_memccapable_passes(sherwood, protocol):
    output = run_tool("memccapable", "-h", "127.0.0.1", "-p", sherwood().port, "-t", 60, protocol)
    assert "All tests passed" in output
    assert output.count("[pass]") > 20


@both_protocols
def test_a_file_is_copied_in_read_back_touched_and_removed(sherwood, tmp_path, protocol):
    options = [f"--servers={sherwood().address}", *protocol]
    (tmp_path / "page").write_text("line\n" * 30_000)
    run_tool("memccp", *options, tmp_path / "page")
    assert run_tool("memccat", *options, "page").rstrip() == ("line\n" * 30_000).rstrip()
    run_tool("memcexist", *options, "page")
    run_tool("memctouch", *options, "--expire=100", "page")
    run_tool("memcrm", *options, "page")
    run_tool("memcexist", *options, "page", expect=1)
    run_tool("memccat", *options, "page", expect=1)


@both_protocols
def test_memcstat_counts_items_until_memcflush(filled, protocol):
    options = [f"--servers={filled.address}", *protocol]
    assert "curr_items: 3\n" in run_tool("memcstat", *options)
    assert " 1.6." in run_tool("memcstat", *options, "--server-version")
    run_tool("memcflush", *options)
    assert filled.client().get("a:1") is None


def test_memcping_finds_the_server(filled):
    assert run_tool("memcping", f"--servers={filled.address}") == ""


def test_memcdump_lists_the_keys(filled):
    keys = run_tool("memcdump", f"--servers={filled.address}").split()
    assert sorted(keys) == ["a:1", "a:2", "b:1"]


@pytest.mark.concurrent
@both_protocols
def test_memcslap_stores_from_several_threads(sherwood, protocol):
    daemon = sherwood()
    options = ["--test=set", "--concurrency=4", "--execute-number=500", *protocol]
    run_tool("memcslap", f"--servers={daemon.address}", *options)
    assert daemon.client().stats()["total_items"] == "2000"


def test_memcached_tool_displays_the_classes(filled):
    _header, *rows = run_tool(MEMCACHED_TOOL, filled.address, "display").splitlines()
    count_column = 4
    assert sum(int(row.split()[count_column]) for row in rows) == 3


@pytest.mark.parametrize(
    ("mode", "row"),
    [("stats", r"curr_items +3"), ("settings", r"maxbytes +33554432"), ("sizes", r"\d+ +3")],
)
def test_memcached_tool_shows_the_figures(filled, mode, row):
    assert re.search(rf"^ *{row}$", run_tool(MEMCACHED_TOOL, filled.address, mode), re.MULTILINE)


def test_memcached_tool_copies_a_memcached_into_the_daemon(memcached, sherwood):
    assert_dump_copies(memcached(), sherwood())


def test_memcached_tool_copies_the_daemon_back_into_a_memcached(memcached, sherwood):
    assert_dump_copies(sherwood(), memcached())


def assert_dump_copies(source, target):
    items = {f"page:/{n}?q=%41": b"value %d" % n for n in range(200)}
    source.client().set_many(items)
    reader, writer = target.client(), target.client()

    # memcached's crawler may skip an item that is moving between its queues, so dump until done.
    def copied():
        dump = run_tool(MEMCACHED_TOOL, source.address, "dump")
        for command, value in re.findall(r"^(add .*)\n(.*)\n", dump, re.MULTILINE):
            writer.command(f"{command}\r\n{value}")
        return reader.get_many(items) == items

    wait_until(copied, "the dump to hold every item")

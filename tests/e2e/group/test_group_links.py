"""Who may link to a server, and which settings a group refuses."""

import random
import socket
import struct
from contextlib import suppress

import pytest
from members import Group

from harness import run_sherwood, wait_until
from harness.wait import PATIENCE_SECONDS


def wait_for_refusal(group: Group, cause: str) -> None:
    """Starts two servers that must not link, and checks that a log says why."""
    for member in group:
        member.start()
    for member in group:
        member.wait_until_serving()
    wait_until(lambda: any(cause in member.daemon.log() for member in group), f"{cause!r} in a log")
    assert group.total("linked") == 0
    assert group[0].client().set(group.key_at(group[1], "key"), "x").startswith("SERVER_ERROR")
    assert group[1].client().stats()["curr_items"] == "0"


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--group-consistency=eventual", "--group-consistency"),
        ("--group-lease=0.4", "--group-lease"),
        ("-I2m", "-I"),
        ("-C", "-C"),
    ],
)
def test_servers_that_disagree_do_not_link_and_name_the_setting(new_group, flag, cause):
    group = new_group(2).configure()
    group[1].flags.append(flag)
    wait_for_refusal(group, cause)
    wait_until(lambda: any(cause in str(member.stats("group")) for member in group))


def test_servers_with_different_lists_do_not_link(new_group):
    three = new_group().configure()
    three[0].flags[0] = f"--group-peers={three[0].link},{three[1].link}"
    three[0].start()
    three[1].start()
    wait_until(lambda: "--group-peers" in three[0].daemon.log() + three[1].daemon.log())
    three[0].wait_until_serving()
    assert three[0].count("linked") == 0


def test_the_order_of_the_list_does_not_matter(new_group):
    group = new_group().configure(lease=1)
    group[0].flags[0] = "--group-peers=" + ",".join(member.link for member in group[::-1])
    items = {f"key{number}": b"value" for number in range(30)}
    group.start()[0].client().set_many(items)
    assert group[1].client().get_many(items) == items


@pytest.mark.parametrize("holder", [0, 1], ids=["dialler", "listener"])
@pytest.mark.parametrize("other", ["another secret", "no secret"])
def test_a_server_without_the_secret_does_not_link(new_group, secret_flag, workdir, holder, other):
    # The lower address dials.
    group = Group(sorted(new_group(2), key=lambda member: member.link)).configure()
    group[holder].flags.append(secret_flag)
    if other == "another secret":
        (workdir / "other").write_text("sixteen-bytes-or-more")
        group[1 - holder].flags.append(f"--group-secret-file={workdir}/other")
    wait_for_refusal(group, "secret")
    if holder == 0:
        wait_until(lambda: "secret" in group[0].stats("group")[f"peer:{group[1].link}"])


def test_a_secret_is_the_same_whatever_ends_its_line(new_group, workdir):
    group = new_group().configure()
    for number, ending in enumerate([b"", b"\n", b"\r\n"]):
        (workdir / f"secret{number}").write_bytes(b"sixteen-bytes-or-more" + ending)
        group[number].flags.append(f"--group-secret-file={workdir}/secret{number}")
    group.start()
    assert "sixteen-bytes" not in str(group[0].stats("settings")) + group[0].daemon.log()


def test_links_off_loopback_need_a_secret(spread_group):
    member = spread_group.configure()[0]
    result = member.host.call(run_sherwood, *member.command_line())
    assert result.returncode != 0
    assert "--group-secret-file" in result.stderr


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--group-self={a}", "--group-peers"),
        ("--group-peers={a},{b}", "--group-self"),
        ("--group-self={a} --group-peers={b}", "--group-peers"),
        ("--group-self={a} --group-peers={a},{b},{b}", "--group-peers"),
        ("--group-self={a} --group-peers={a},127.0.0.1", "--group-peers"),
        ("--group-self={a} --group-peers={a},127.0.0.1:99999", "--group-peers"),
        ("{group} --group-etcd={b}", "--group-etcd"),
        ("--group-self={a} --group-etcd=unix://{b}", "https://"),
        ("--group-self={a} --group-etcd=http://{a},https://{b}", "mixes"),
        ("--group-self={a} --group-etcd=http://{b} --group-etcd-ca-file={dir}/users", "https://"),
        ("--group-self={a} --group-etcd={b} --group-etcd-ca-file={dir}/users", "PEM"),
        ("--group-self={a} --group-etcd={b} --group-etcd-cert-file={dir}/absent", "No such file"),
        ("--group-self={a} --group-etcd={b} --group-etcd-key-file={dir}/users", "-cert-file"),
        ("--group-self={a} --group-etcd={b} --group-etcd-user=app", "-password-file"),
        ("--group-self={a} --group-etcd={b} --group-etcd-user=app:secret", "only the name"),
        ("--group-self={a} --group-etcd={b} --group-etcd-lease=0", "--group-etcd-lease"),
        ("{group} --group-etcd-ca-file={dir}/users", "no etcd"),
        ("{group} --group-consistency=weak", "eventual"),
        ("{group} --group-lease=0", "--group-lease"),
        ("{group} --group-lease=31", "--group-lease"),
        ("{group} --group-hot-keys=-1", "--group-hot-keys"),
        ("{group} --group-hot-rate=often", "--group-hot-rate"),
        ("{group} --group-secret-file={dir}/absent", "absent"),
        ("{group} --group-secret-file={dir}/users", "16"),
        ("{group} -Y {dir}/users", "--group-secret-file"),
        ("{group} -e {dir}/saved", "-e"),
        ("{group} --infer-rbc", "--infer-rbc"),
    ],
)
def test_bad_flags_stop_the_start_and_are_named(launcher, workdir, flags, named):
    a, b = (f"127.0.0.1:{launcher.free_port()}" for _ in range(2))
    (workdir / "users").write_text("ann:secret\n")
    words = flags.format(a=a, b=b, dir=workdir, group=f"--group-self={a} --group-peers={a},{b}")
    result = run_sherwood("-l", "127.0.0.1", "-p", launcher.free_port(), *words.split())
    assert result.returncode != 0
    assert named in result.stderr


def test_a_link_port_that_is_taken_stops_the_start(new_group):
    member = new_group(2).configure()[0]
    with socket.create_server(("127.0.0.1", member.link_port)):
        result = run_sherwood(*member.command_line())
    assert result.returncode != 0
    assert member.link in result.stderr


@pytest.mark.parametrize("secret", [False, True], ids=["plain", "with a secret"])
def test_garbage_on_the_link_port_is_dropped_and_disturbs_nothing(new_group, secret_flag, secret):
    group = new_group(2).configure(*[secret_flag] * secret, lease=1).start()
    chance = random.Random(1)
    garbage = [b"", b"get key\r\n", b"GET / HTTP/1.1\r\n\r\n", b"\xff" * 100, b"\0" * 100]
    for kind in range(32):
        body = bytes([kind]) + chance.randbytes(chance.choice([0, 3, 40, 500]))
        garbage.append(struct.pack("<I", len(body)) + body)
    strangers = []
    for member in group:
        for data in garbage:
            strangers.append(socket.create_connection(("127.0.0.1", member.link_port)))
            strangers[-1].sendall(data)
    for stranger in strangers:
        with stranger, suppress(ConnectionError):
            stranger.settimeout(PATIENCE_SECONDS)
            while stranger.recv(4096):
                pass
    items = dict.fromkeys(group.key_at_each("key"), b"value")
    group[0].client().set_many(items)
    assert group[1].client().get_many(items) == items
    assert group.total("links_lost") == 0

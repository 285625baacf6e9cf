"""The auth file (-Y) and SASL (-S)."""

import hmac
import os
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import Client, run_sherwood
from harness.packets import ask

GET, LIST_MECHANISMS, START, STEP = 0x00, 0x20, 0x21, 0x22
SUCCESS, NOT_FOUND, REJECTED, CONTINUE = 0x00, 0x01, 0x20, 0x21


def logs_in(daemon, credentials: str) -> bool:
    return daemon.client().set("auth", credentials) == "STORED"


@pytest.mark.parametrize("command", ["get k", "stats", "rbc default=1", "refresh_certs"])
def test_nothing_answers_before_the_login(sherwood, workdir, command):
    (workdir / "users").write_text("ann:secret\n")
    client = sherwood("-Y", workdir / "users").client()
    assert client.command(command) == "CLIENT_ERROR unauthenticated"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_auth_file_is_read_however_it_was_saved(sherwood, workdir, encoding):
    text = "ann:sécret \r\n\r\n# on call\r\nbob:a:b c"
    (workdir / "users").write_bytes(text.encode(encoding))
    daemon = sherwood("-Y", workdir / "users")
    assert logs_in(daemon, "ann sécret")
    assert logs_in(daemon, "bob a:b c")
    assert not logs_in(daemon, "ann a:b c")
    assert not logs_in(daemon, "ann séc")


def test_a_bad_auth_file_stops_the_start_without_showing_a_password(workdir):
    (workdir / "users").write_text("ann:secret\nbob hunter2\n")
    result = run_sherwood("-p", 0, "-Y", workdir / "users")
    assert result.returncode == 1
    assert f"{workdir}/users:2: the line has no colon" in result.stderr
    assert "hunter2" not in result.stderr


@pytest.mark.concurrent
def test_sighup_takes_a_good_auth_file_and_ignores_a_bad_one(sherwood, workdir):
    users = workdir / "users"
    users.write_text("ann:old\n")
    daemon = sherwood("-Y", users)

    users.write_text("ann:new\nbroken\n")
    daemon.signal(signal.SIGHUP)
    daemon.wait_for_log("kept the running passwords")
    assert (logs_in(daemon, "ann old"), logs_in(daemon, "ann new")) == (True, False)

    users.write_text("ann:new\n")
    daemon.signal(signal.SIGHUP)
    daemon.wait_for_log("reloaded the passwords")
    assert (logs_in(daemon, "ann old"), logs_in(daemon, "ann new")) == (False, True)


@pytest.fixture
def sasl_server(sherwood, workdir):
    def start(config: str, **variables: str):
        (workdir / "memcached.conf").write_text(config)
        return sherwood("-S", env={**os.environ, "SASL_CONF_PATH": str(workdir), **variables})

    return start


@pytest.mark.concurrent
def test_sasl_plain_checks_the_password_file(sasl_server, workdir):
    (workdir / "users").write_text("ann:secret\n")
    daemon = sasl_server("mech_list: plain\n", MEMCACHED_SASL_PWDB=str(workdir / "users"))

    def converse(_: int) -> None:
        with Client.connect(daemon.port) as client:
            assert ask(client, LIST_MECHANISMS) == (SUCCESS, b"PLAIN")
            assert ask(client, START, b"PLAIN", b"\0ann\0wrong")[0] == REJECTED
            assert ask(client, START, b"PLAIN", b"\0ann\0secret")[0] == SUCCESS
            assert ask(client, GET, b"k")[0] == NOT_FOUND

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(converse, range(12)))
    assert ask(daemon.client(), GET, b"k")[0] == REJECTED


@pytest.mark.parametrize(("password", "status"), [(b"secret", SUCCESS), (b"wrong", REJECTED)])
def test_a_challenge_mechanism_checks_memcacheds_sasl_database(
    sasl_server, workdir, password, status
):
    database = workdir / "sasldb"
    command = ["/usr/sbin/saslpasswd2", "-a", "memcached", "-c", "-p", "-f", database, "ann"]
    subprocess.run(command, input=b"secret", check=True)
    database.chmod(0o644)
    client = sasl_server(f"mech_list: cram-md5\nsasldb_path: {database}\n").client()

    outcome, challenge = ask(client, START, b"CRAM-MD5")
    assert outcome == CONTINUE
    answer = b"ann " + hmac.new(password, challenge, "md5").hexdigest().encode()
    assert ask(client, STEP, b"CRAM-MD5", answer)[0] == status


def test_sasl_admits_nobody_without_credentials(sasl_server):
    daemon = sasl_server("mech_list: anonymous plain\n")
    assert ask(daemon.client(), START, b"ANONYMOUS", b"guest")[0] == REJECTED
    assert ask(daemon.client(), STEP, b"PLAIN", b"\0ann\0secret")[0] == REJECTED


def plain_login(daemon, user: str, password: str) -> bool:
    return ask(daemon.client(), START, b"PLAIN", f"\0{user}\0{password}".encode())[0] == SUCCESS


def test_a_sasl_file_written_for_memcached_works(sasl_server, workdir):
    app = f"app@{socket.gethostname()}"
    (workdir / "users").write_text(f"our users\n{app}:secret:a comment\nbob@elsewhere:b\nann:a:b\n")
    daemon = sasl_server("mech_list: plain\n", MEMCACHED_SASL_PWDB=str(workdir / "users"))
    for login in [("app", "secret"), (app, "secret"), ("bob@elsewhere", "b"), ("ann", "a:b")]:
        assert plain_login(daemon, *login), login
    for login in [("app", "secre"), ("app", "a comment"), ("app@x", "secret"), ("bob", "b")]:
        assert not plain_login(daemon, *login), login
    assert "users:1: the line has no colon" in daemon.log()


def test_a_sasl_file_is_followed_without_a_signal(sasl_server, workdir):
    users = workdir / "users"
    users.write_text("ann:old\n")
    daemon = sasl_server("mech_list: plain\n", MEMCACHED_SASL_PWDB=str(users))

    def valid():
        return [each for each in ("old", "new", "mounted") if plain_login(daemon, "ann", each)]

    users.write_text("ann:new\n")
    assert valid() == ["new"]
    users.write_text("broken\n")
    assert valid() == ["new"]
    users.unlink()
    assert valid() == ["new"]
    assert daemon.log().count("kept the running passwords") == 2
    (workdir / "secret").write_text("ann:mounted\n")
    users.symlink_to("secret")
    assert valid() == ["mounted"]
    users.write_text("# nobody\n")
    assert valid() == []

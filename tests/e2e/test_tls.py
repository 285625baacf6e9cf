"""TLS: serving, client certificates, listeners of several kinds, and new certificates."""

import os
import random
import shutil
import signal
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import Client, run_sherwood, wait_until

# What a refused client sees depends on whether the alert or the close reaches it first.
REFUSED = (ssl.SSLError, ConnectionError)


@pytest.fixture
def keys(workdir: Path) -> Path:
    """A folder of self-signed NAME.crt, each with its NAME.key."""
    for name in "server", "renewed", "client", "stranger":
        key, certificate = workdir / f"{name}.key", workdir / f"{name}.crt"
        command = ["openssl", "req", "-x509", "-nodes", "-newkey", "ec"]
        command += ["-pkeyopt", "ec_paramgen_curve:P-256"]
        files = ["-subj", f"/CN={name}", "-keyout", key, "-out", certificate]
        subprocess.run([*command, *files], check=True, capture_output=True)
        key.chmod(0o644)
    return workdir


@pytest.fixture
def tls_server(sherwood, keys):
    files = f"ssl_chain_cert={keys}/server.crt,ssl_key={keys}/server.key"
    return lambda *flags: sherwood("-Z", "-o", f"{files},ssl_ca_cert={keys}/client.crt", *flags)


def context_for(keys: Path, identity: str = "") -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    for name in "server", "renewed":
        context.load_verify_locations(keys / f"{name}.crt")
    if identity:
        context.load_cert_chain(keys / f"{identity}.crt", keys / f"{identity}.key")
    return context


def connect(port: int, context: ssl.SSLContext, session: ssl.SSLSession | None = None) -> Client:
    link = socket.create_connection(("127.0.0.1", port), 60)
    return Client(context.wrap_socket(link, session=session))


def is_served(port: int, context: ssl.SSLContext) -> bool:
    try:
        with connect(port, context) as client:
            return client.command("mn") == "MN"
    except REFUSED:
        return False


def name_shown(port: int, context: ssl.SSLContext) -> str:
    with connect(port, context) as client:
        return client.socket.getpeercert()["subject"][0][0][1]


@pytest.mark.concurrent
@pytest.mark.parametrize("flags", [[], ["-o", "ssl_kernel_tls"]], ids=["default", "kernel"])
def test_values_and_pipelines_of_every_size_pass(tls_server, keys, flags):
    daemon, context = tls_server(*flags), context_for(keys)

    def converse(seed: int) -> None:
        draw = random.Random(seed)
        sizes = [0, 100, 16_350, 16_384, 40_000, 131_072, 1_000_000]
        values = {f"{seed}:{size}": draw.randbytes(size) for size in sizes}
        with connect(daemon.port, context) as client:
            client.set_many(values)
            assert client.get_many(list(values) * 8) == values
            client.send("mn\r\n" * 100_000)
            assert client.read(400_000) == b"MN\r\n" * 100_000

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(converse, range(3)))


def test_plain_text_on_a_tls_port_is_closed_and_counted(tls_server, keys):
    daemon = tls_server()
    with pytest.raises(ConnectionError):
        daemon.client().command("version")
    with connect(daemon.port, context_for(keys)) as client:
        assert client.stats()["ssl_handshake_errors"] == "1"


@pytest.mark.parametrize(
    ("mode", "admitted"),
    [(0, {"", "client", "stranger"}), (1, {"", "client"}), (2, {"client"}), (3, {"client"})],
)
def test_the_verify_mode_decides_which_clients_pass(tls_server, keys, mode, admitted):
    port = tls_server("-o", f"ssl_verify_mode={mode}").port
    identities = ["", "client", "stranger"]
    assert {each for each in identities if is_served(port, context_for(keys, each))} == admitted


def test_each_listener_has_its_own_kind_of_tls(tls_server, keys, launcher):
    ports = {kind: launcher.free_port() for kind in ("notls", "btls", "mtls")}
    listeners = ",".join(f"{kind}:127.0.0.1:{port}" for kind, port in ports.items())
    tls_server("-l", listeners).wait_for_log("listens on")
    with Client.connect(ports["notls"]) as client:
        assert client.command("mn") == "MN"
    assert is_served(ports["btls"], context_for(keys))
    assert not is_served(ports["mtls"], context_for(keys))
    assert is_served(ports["mtls"], context_for(keys, "client"))


def test_the_minimum_version_and_the_ciphers_are_enforced(tls_server, keys):
    old = context_for(keys)
    old.maximum_version = ssl.TLSVersion.TLSv1_2
    assert not is_served(tls_server("-o", "ssl_min_version=3").port, old)
    cipher = "ECDHE-ECDSA-CHACHA20-POLY1305"
    with connect(tls_server("-o", f"ssl_ciphers={cipher}").port, old) as client:
        assert client.socket.cipher()[0] == cipher


@pytest.mark.parametrize("cached", [False, True])
def test_a_session_resumes_only_with_the_session_cache(tls_server, keys, cached):
    daemon, context = tls_server(*["-o", "ssl_session_cache"] * cached), context_for(keys)
    with connect(daemon.port, context) as first:
        first.command("mn")
        with connect(daemon.port, context, first.socket.session) as second:
            assert second.stats().get("ssl_new_sessions") == ("1" if cached else None)
            assert second.socket.session_reused == cached


def test_a_resumed_session_does_not_get_round_a_client_certificate(tls_server, keys, launcher):
    mutual, context = launcher.free_port(), context_for(keys)
    daemon = tls_server("-o", "ssl_session_cache", "-l", f"mtls:127.0.0.1:{mutual}")
    with connect(daemon.port, context) as first:
        first.command("mn")
        with pytest.raises(REFUSED), connect(mutual, context, first.socket.session) as second:
            second.command("mn")


@pytest.mark.concurrent
@pytest.mark.parametrize("by_signal", [False, True])
def test_new_certificates_apply_only_once_they_are_whole(tls_server, keys, by_signal):
    daemon, context = tls_server(), context_for(keys)
    with connect(daemon.port, context) as client:
        shutil.copy(keys / "renewed.crt", keys / "server.crt")
        if by_signal:
            daemon.signal(signal.SIGHUP)
            daemon.wait_for_log("kept the running certificates")
        else:
            assert client.command("refresh_certs").startswith(f"SERVER_ERROR ssl_key {keys}")
        assert name_shown(daemon.port, context) == "server"

        shutil.copy(keys / "renewed.key", keys / "server.key")
        if by_signal:
            daemon.signal(signal.SIGHUP)
        else:
            assert client.command("refresh_certs") == "OK"
        wait_until(lambda: name_shown(daemon.port, context) == "renewed")
        assert client.command("mn") == "MN"


def test_a_key_in_der_is_read(tls_server, keys):
    der = keys / "server.der"
    command = ["openssl", "pkey", "-in", keys / "server.key", "-outform", "der", "-out", der]
    subprocess.run(command, check=True)
    daemon = tls_server("-o", f"ssl_key={der},ssl_keyformat=2")
    assert is_served(daemon.port, context_for(keys))


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("ssl_chain_cert={}/missing.crt", "missing.crt: No such file"),
        ("ssl_key={}/stranger.key", "stranger.key: key values mismatch"),
        ("ssl_ca_cert={}/server.key", "ssl_ca_cert"),
        ("ssl_ciphers=ROT13", "ROT13: no cipher match"),
    ],
)
def test_a_bad_tls_option_stops_the_start_and_is_named(keys, option, cause):
    good = f"ssl_chain_cert={keys}/server.crt,ssl_key={keys}/server.key"
    result = run_sherwood("-l", "127.0.0.1", "-p", -1, "-Z", "-o", good, "-o", option.format(keys))
    assert result.returncode == os.EX_USAGE
    assert cause in result.stderr

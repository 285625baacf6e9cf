"""A group on etcd as it is run in production: three members, TLS, logins and other versions."""

import json
import shutil
import ssl
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from signal import SIGKILL, SIGSTOP

import pytest
from etcd import Etcd, encode, start_cluster
from members import LONG_LEASE, Group

from harness import wait_until

PASSWORD = 'correct "horse" \\ stäple'
PREFIX = "/sherwood/default/"
DEFAULT_ETCD_LEASE = 10


@pytest.fixture
def certs(workdir: Path) -> Path:
    """A folder of NAME.crt and NAME.key. `ca` signs all but `stranger`."""
    signed = ["-CA", workdir / "ca.crt", "-CAkey", workdir / "ca.key"]
    for name, subject, options in (
        ("ca", "/CN=ca", []),
        ("stranger", "/O=stranger", []),
        ("etcd", "/O=etcd", [*signed, "-addext", "subjectAltName=IP:127.0.0.1"]),
        ("client", "/O=client", signed),
        ("named", "/CN=app", signed),
    ):
        key, certificate = workdir / f"{name}.key", workdir / f"{name}.crt"
        command = ["openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-subj", subject]
        command += ["-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", key, "-out", certificate]
        subprocess.run([*command, *options], check=True, capture_output=True)
        key.chmod(0o644)
    (workdir / "password").write_text(PASSWORD + "\n")
    return workdir


@pytest.fixture
def secure_etcd(launcher, certs):
    """`secure_etcd(N)` starts N members that ask for a certificate and a login, leader first."""

    def start(size: int, login: bool = True) -> list[Etcd]:
        tls = ssl.create_default_context(cafile=certs / "ca.crt")
        tls.load_cert_chain(certs / "client.crt", certs / "client.key")
        flags = [f"--cert-file={certs}/etcd.crt", f"--key-file={certs}/etcd.key"]
        flags += ["--client-cert-auth", f"--trusted-ca-file={certs}/ca.crt", "--bcrypt-cost=4"]
        members = [Etcd(launcher, certs / f"etcd{n}", *flags, tls=tls) for n in range(size)]
        leader = start_cluster(members)
        if login:
            leader.require_login("app", PASSWORD, PREFIX)
        return sorted(members, key=lambda member: member is not leader)

    return start


def access_flags(members: list[Etcd], certs: Path, **changes: str) -> list[str]:
    """`changes` replace flags, by the end of their names. An empty one is left out."""
    given = {"ca_file": "ca.crt", "cert_file": "client.crt", "key_file": "client.key"}
    given |= {"user": "app", "password_file": "password", **changes}
    flags = [f"--group-etcd={','.join(member.url for member in members)}"]
    for name, value in given.items():
        if value:
            text = certs / value if name.endswith("_file") else value
            flags.append(f"--group-etcd-{name.replace('_', '-')}={text}")
    return flags


def with_flags(group: Group, flags: list[str]) -> Group:
    for member in group:
        member.flags = list(flags)
    return group


@pytest.mark.parametrize("failure", [SIGKILL, SIGSTOP], ids=["killed", "frozen"])
def test_no_write_fails_when_etcds_leader_is_lost(secure_etcd, certs, new_group, failure):
    leader, *followers = members = secure_etcd(3)
    group = new_group(2)
    # One server talks to the leader, and the other to a follower.
    group[0].flags = access_flags(members, certs)
    group[1].flags = access_flags([*followers, leader], certs)
    group.start()
    clients, keys = group.clients(), group.key_at_each("key")
    kept = dict.fromkeys(group.key_at_each("kept"), b"value")
    clients[0].set_many(kept)

    leader.daemon.signal(failure)
    try:
        end = time.monotonic() + DEFAULT_ETCD_LEASE + 1
        while time.monotonic() < end:
            assert {client.set(key, "x") for client in clients for key in keys} == {"STORED"}
            time.sleep(0.01)
    finally:
        leader.kill()
    assert clients[1].get_many(kept) == kept

    # This election may have been a quick one, which a shorter lease would outlast too.
    etcd, entry = followers[0], encode(PREFIX + group[0].link)
    token = etcd.call("auth/authenticate", name="root", password="root")["token"]
    lease = etcd.call("kv/range", token, key=entry)["kvs"][0]["lease"]
    assert int(etcd.call("lease/timetolive", token, ID=lease)["grantedTTL"]) == DEFAULT_ETCD_LEASE
    # A server that stops gives its lease back, for which it must be logged in.
    group[0].daemon.stop()
    assert "kvs" not in etcd.call("kv/range", token, key=entry)


def test_a_server_logs_in_again_and_shows_no_secret(secure_etcd, certs, new_group):
    [etcd] = secure_etcd(1, login=False)
    group = with_flags(new_group(), [*access_flags([etcd], certs), "-vv"])
    Group(group[:1]).start()
    etcd.require_login("app", PASSWORD, PREFIX)
    group[1].start()
    Group(group[:2]).wait_until_linked()
    # This ends the user's tokens.
    root = etcd.call("auth/authenticate", name="root", password="root")["token"]
    etcd.call("auth/user/changepw", root, name="app", password=PASSWORD)
    group[2].start()
    group.wait_until_linked()

    stats = [group[0].stats(section) for section in ("", "settings", "group")]
    assert stats[1]["group_etcd_user"] == "app"
    shown = str(stats) + group[0].daemon.log()
    assert "horse" not in shown
    assert (certs / "client.key").read_text().splitlines()[1] not in shown


def test_the_log_says_why_etcd_and_a_server_do_not_accept_each_other(secure_etcd, certs, new_group):
    [etcd] = secure_etcd(1)
    (certs / "wrong").write_text("a wrong horse")
    by_name = f"--group-etcd=https://localhost:{etcd.port}"
    cases = [
        (access_flags([etcd], certs, ca_file="stranger.crt"), "its certificate is refused"),
        ([by_name, *access_flags([etcd], certs)[1:]], "hostname mismatch"),
        (access_flags([etcd], certs, cert_file="named.crt", key_file="named.key"), "Common Name"),
        (access_flags([etcd], certs, password_file="wrong"), "refuses the user 'app'"),
        (access_flags([etcd], certs, user="", password_file=""), "permission denied"),
        ([*access_flags([etcd], certs), "--group-name=other"], "permission denied"),
        ([f"--group-etcd={etcd.address}"], "TLS and login"),
    ]
    group = new_group(len(cases))
    for member, (flags, _) in zip(group, cases, strict=True):
        member.flags = [*flags, "--group-lease=0.1"]
        member.start()
    for member, (_, cause) in zip(group, cases, strict=True):
        member.daemon.wait_for_log(cause)
        member.wait_until_serving()
        assert member.client().set("key", "value").startswith("SERVER_ERROR")
        assert "horse" not in member.daemon.log()


def test_a_renewed_certificate_needs_no_restart(secure_etcd, certs, new_group):
    flags = access_flags(secure_etcd(1), certs, cert_file="stranger.crt", key_file="stranger.key")
    group = with_flags(new_group(1), flags)
    group[0].start()
    group[0].daemon.wait_for_log("this server keeps trying")
    for suffix in "crt", "key":
        shutil.copy(certs / f"client.{suffix}", certs / f"stranger.{suffix}")
    group.wait_until_linked()


def test_a_group_forms_on_an_etcd_that_omits_leases_from_lists_of_keys(
    launcher, workdir, new_group, cleanup
):
    """A proxy makes the installed etcd answer `keys_only` as 3.7 does."""
    etcd = Etcd(launcher, workdir / "etcd")
    start_cluster([etcd])
    # Without `keys_only`, a listing has the values of stray entries too.
    etcd.call("kv/put", key=encode(PREFIX + "stray"), value=encode("x" * 1_000_000))

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            status, reply = etcd.post(self.path, request)
            for entry in reply.get("kvs", []) if request.get("keys_only") else []:
                entry.pop("lease", None)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(reply).encode())

    proxy = cleanup.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Proxy))
    threading.Thread(target=proxy.serve_forever).start()
    cleanup.callback(proxy.shutdown)
    flags = [f"--group-etcd=http://127.0.0.1:{proxy.server_port}/", f"--group-lease={LONG_LEASE}"]
    group = with_flags(new_group(2), flags).start()
    client = group[0].client()
    for key in group.key_at_each("key"):
        wait_until(lambda key=key: client.set(key, "value") == "STORED")

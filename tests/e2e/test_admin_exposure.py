"""The admin port shows no more than the cache's own port would, on each of its addresses."""

import re
import socket

from harness import SHERWOOD, wait_until
from harness.web import http

KEY = "session:0123456789abcdef0123456789abcdef"
TOKEN = {"Authorization": "Bearer secret"}


def test_no_route_shows_a_key_or_a_value_of_a_private_cache_without_the_token(launcher, workdir):
    (workdir / "token").write_text("secret")
    port = launcher.free_port()
    flags = ["-s", workdir / "socket", f"--admin={port}", "--admin-token-file", workdir / "token"]
    daemon = launcher.spawn([SHERWOOD, "-u", "nobody", *flags], admin_port=port)
    with socket.socket(socket.AF_UNIX) as link:
        link.connect(str(workdir / "socket"))
        link.sendall(f"set {KEY} 0 0 7 noreply\r\nhunter2\r\n".encode())

        def is_hot():
            link.sendall(f"mg {KEY} q\r\n".encode() * 500)
            assert len(link.recv(2000, socket.MSG_WAITALL)) == 2000
            return KEY in daemon.http("GET", "/v1/hotkeys", headers=TOKEN).text

        wait_until(is_hot)

    assert daemon.http("GET", "/v1/hotkeys").json() == {"keys": [], "hidden": True}
    paths = re.findall(r"^GET +(\S+)$", daemon.http("GET", "/v1").text, re.MULTILINE)
    assert "/metrics" in paths
    for path in paths:
        text = daemon.http("GET", path.replace("*", "default")).text
        assert KEY[8:] not in text and "hunter2" not in text, path


def test_each_admin_address_has_its_own_access(sherwood, launcher):
    wide, local, shared = (launcher.free_port() for _ in range(3))
    addresses = [f"0.0.0.0:{wide}", local, shared, f"0.0.0.0:{shared}"]
    daemon = sherwood(*[f"--admin={address}" for address in addresses])
    daemon.wait_for_port(local)
    for port, is_open in [(wide, False), (local, True), (shared, True)]:
        assert http(port, "GET", "/metrics").status == 200
        assert http(port, "GET", "/v1/hotkeys").json()["hidden"] != is_open
        assert http(port, "POST", "/v1/requests", "5").status == (200 if is_open else 403)
    assert daemon.client().stats("settings")["admin"] == ",".join(map(str, addresses))

"""Runs real etcd members on loopback."""

import json
import ssl
from base64 import b64encode
from http.client import HTTPConnection, HTTPSConnection
from pathlib import Path
from signal import SIGKILL
from typing import Any

from harness import Daemon, Launcher, find_tool, wait_until
from harness.wait import PATIENCE_SECONDS


def encode(text: str) -> str:
    return b64encode(text.encode()).decode()


class Etcd:
    """One member, which keeps its ports and its data when it is started again.

    With `tls`, it serves clients over HTTPS, and `call` connects with that context.
    """

    daemon: Daemon

    def __init__(
        self, launcher: Launcher, directory: Path, *flags: str, tls: ssl.SSLContext | None = None
    ) -> None:
        self._launcher = launcher
        self._tls = tls
        self.port = launcher.free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.url = f"{'https' if tls else 'http'}://{self.address}"
        peers = f"http://127.0.0.1:{launcher.free_port()}"
        self.cluster = f"{directory.name}={peers}"
        self._command = [
            *(find_tool("etcd"), f"--name={directory.name}", f"--data-dir={directory}", *flags),
            *(f"--listen-client-urls={self.url}", f"--advertise-client-urls={self.url}"),
            *(f"--listen-peer-urls={peers}", f"--initial-advertise-peer-urls={peers}"),
        ]

    def start(self) -> None:
        command = [*self._command, f"--initial-cluster={self.cluster}"]
        self.daemon = self._launcher.spawn(command, self.port, expect=None, env={})

    def kill(self) -> None:
        self.daemon.stop(SIGKILL, -SIGKILL)

    def post(self, path: str, body: dict[str, Any], token: str = "") -> tuple[int, Any]:
        if self._tls:
            link = HTTPSConnection(self.address, timeout=PATIENCE_SECONDS, context=self._tls)
        else:
            link = HTTPConnection(self.address, timeout=PATIENCE_SECONDS)
        try:
            link.request("POST", path, json.dumps(body), {"Authorization": token} if token else {})
            response = link.getresponse()
            return response.status, json.load(response)
        finally:
            link.close()

    def call(self, path: str, token: str = "", **body: Any) -> Any:
        status, reply = self.post(f"/v3/{path}", body, token)
        assert status == 200, reply
        return reply

    def leads(self) -> bool:
        status = self.call("maintenance/status")
        return status.get("leader") == status["header"]["member_id"]

    def require_login(self, user: str, password: str, prefix: str) -> None:
        """`user` may use only the keys under `prefix`. Root's password is "root"."""
        keys = {"key": encode(prefix), "range_end": encode(prefix[:-1] + chr(ord(prefix[-1]) + 1))}
        for name, secret in ("root", "root"), (user, password):
            self.call("auth/user/add", name=name, password=secret)
            self.call("auth/role/add", name=name)
            self.call("auth/user/grant", user=name, role=name)
        self.call("auth/role/grant", name=user, perm={"permType": "READWRITE", **keys})
        self.call("auth/enable")


def start_cluster(members: list[Etcd]) -> Etcd:
    """Returns the leader."""
    cluster = ",".join(member.cluster for member in members)
    for member in members:
        member.cluster = cluster
        member.start()
    return wait_until(lambda: next(filter(Etcd.leads, members), None), "etcd's first election")

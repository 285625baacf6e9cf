"""Starts real servers on loopback, and fails the test if one crashes."""

import os
import re
import socket
import subprocess
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from signal import SIGTERM
from typing import Any

from harness.client import Client
from harness.wait import PATIENCE_SECONDS, wait_until
from harness.web import Response, http, parse_metrics

ROOT = Path(__file__).resolve().parents[3]
SHERWOOD = Path(os.environ.get("SHERWOOD", ROOT / "build/sherwood")).resolve()
MEMCACHED = "memcached"

Argument = str | int | Path

_SANITIZER_REPORT = re.compile(r"(WARNING|ERROR|FATAL|SUMMARY): \w+Sanitizer|: runtime error: ")


def _user_flags() -> list[str]:
    return ["-u", "nobody"] if os.geteuid() == 0 else []


def run_sherwood(*flags: Argument) -> subprocess.CompletedProcess[str]:
    """Runs the daemon with flags that make it exit by itself, such as -V or a bad one."""
    command = [str(SHERWOOD), *_user_flags(), *map(str, flags)]
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE_SECONDS, check=False
    )
    assert result.returncode >= 0, result.stderr
    assert not _SANITIZER_REPORT.search(result.stderr), result.stderr
    return result


class Daemon:
    """A server process. `port` and `admin_port` are 0 where it has none."""

    def __init__(
        self, process: subprocess.Popen[bytes], log_path: Path, port: int, admin_port: int
    ) -> None:
        self.process = process
        self.pid = process.pid
        self.port = port
        self.admin_port = admin_port
        self._log_path = log_path
        self._clients = ExitStack()
        self._stopped = False

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self.port}"

    def log(self) -> str:
        """Returns what the server has written to stdout and stderr so far."""
        return self._log_path.read_text(errors="replace")

    def wait_for_log(self, text: str) -> None:
        wait_until(lambda: text in self.log(), f"{text!r} in the log")

    def wait_for_port(self, port: int) -> None:
        def accepts() -> bool:
            assert self.process.poll() is None, f"the server exited at start:\n{self.log()}"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_until(accepts, f"port {port}")

    def client(self) -> Client:
        """Opens a connection, which closes when the server is stopped."""
        return self._clients.enter_context(Client.connect(self.port))

    def http(
        self, method: str, path: str, body: Any = None, headers: dict[str, str] | None = None
    ) -> Response:
        return http(self.admin_port, method, path, body, headers)

    def metrics(self) -> dict[str, float]:
        response = self.http("GET", "/metrics")
        assert response.status == 200, response.text
        return parse_metrics(response.text)

    def signal(self, number: int) -> None:
        self.process.send_signal(number)

    def stop(self, number: int = SIGTERM, expect: int | None = 0) -> None:
        """Signals the server if it still runs, then checks its exit status, unless None, and log.

        `stop(SIGKILL, -SIGKILL)` stages a crash. Only the first call acts.
        """
        if self._stopped:
            return
        self._stopped = True
        self.signal(number)
        try:
            status = self.process.wait(PATIENCE_SECONDS)
        finally:
            self.process.kill()
            self.process.wait()
            self._clients.close()
        log = self.log()
        print(f"--- log of {self.process.args!r}\n{log[-20000:]}")
        assert not _SANITIZER_REPORT.search(log), "a sanitizer reported an error; see the log"
        assert expect in (None, status), f"the server exited with status {status}; see the log"


class Launcher:
    """Starts servers for one test, and stops them when `cleanup` closes."""

    def __init__(self, directory: Path, cleanup: ExitStack) -> None:
        self._directory = directory
        self._cleanup = cleanup
        self._started = 0

    def free_port(self) -> int:
        """Reserves a loopback port for this test.

        The socket stays bound, so the kernel gives the port to no other test. It never listens,
        so a server that sets SO_REUSEADDR can still take the port.
        """
        holder = self._cleanup.enter_context(socket.socket())
        holder.bind(("127.0.0.1", 0))
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        return holder.getsockname()[1]

    def spawn(
        self,
        command: Sequence[Argument],
        port: int = 0,
        admin_port: int = 0,
        expect: int | None = 0,
        **popen: Any,
    ) -> Daemon:
        """Runs exactly `command`, and waits for the ports given. `expect` is as in `stop`."""
        self._started += 1
        log_path = self._directory / f"server-{self._started}.log"
        with log_path.open("wb") as log:
            process = subprocess.Popen(
                list(map(str, command)), stdin=subprocess.DEVNULL, stdout=log, stderr=log, **popen
            )
        daemon = Daemon(process, log_path, port, admin_port)
        self._cleanup.callback(daemon.stop, expect=expect)
        for awaited in filter(None, (port, admin_port)):
            daemon.wait_for_port(awaited)
        return daemon

    def serve(
        self, program: Argument, *flags: Argument, admin: bool = False, port: int = 0, **popen: Any
    ) -> Daemon:
        """Starts a program that takes memcached's flags, on `port` or else a free one."""
        port = port or self.free_port()
        command = [program, "-l", "127.0.0.1", "-p", port, *_user_flags(), *flags]
        admin_port = self.free_port() if admin else 0
        if admin:
            command.append(f"--admin=127.0.0.1:{admin_port}")
        return self.spawn(command, port, admin_port, **popen)

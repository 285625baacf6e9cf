"""The daemon as a process: users, forking, signals, limits and logs."""

import os
import pwd
import resource
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from harness import SHERWOOD, Client, run_sherwood, wait_until
from harness.resources import limited, peak_resident_mib, status_field, unprivileged

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")

# Moves the wall clock of the process that loads it, for as long as a file exists.


def run_exactly(*flags, **options) -> subprocess.CompletedProcess[str]:
    command = [SHERWOOD, "-p", "0", *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, **options)


@pytest.mark.concurrent
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_a_signal_stops_it_cleanly_with_requests_under_way(sherwood, number):
    daemon = sherwood()
    daemon.client().set("big", b"x" * 1_000_000)
    daemon.client().send("get big\r\n" * 50)
    daemon.client().send("set half 0 0 100000\r\nabc")
    daemon.client().send("controller step\r\n" * 50)
    daemon.stop(number, expect=0)
    assert f"stopping on {number.name}" in daemon.log()


def test_the_shutdown_command_stops_it(sherwood):
    daemon = sherwood("-A")
    daemon.client().send("shutdown\r\n")
    assert daemon.process.wait(60) == 0


def test_with_d_it_returns_once_serving_and_keeps_a_pid_file(launcher, workdir):
    port, pid_file = launcher.free_port(), workdir / "pid"
    assert run_sherwood("-d", "-P", pid_file, "-l", "127.0.0.1", "-p", port).returncode == 0
    pid = int(pid_file.read_text())
    try:
        with Client.connect(port) as client:
            assert client.stats()["pid"] == str(pid)
        assert os.getsid(pid) == pid
    finally:
        os.kill(pid, signal.SIGTERM)
    wait_until(lambda: not pid_file.exists())


def test_with_d_a_failed_start_reaches_the_caller(sherwood, workdir):
    log = workdir / "log"
    result = run_sherwood("-d", f"--log-file={log}", "-l", "127.0.0.1", "-p", sherwood().port)
    assert result.returncode == os.EX_OSERR
    assert "Address already in use" in result.stderr
    assert "Address already in use" in log.read_text()


def test_a_pid_file_that_cannot_be_written_is_only_a_warning(sherwood, workdir):
    daemon = sherwood("-P", workdir / "missing/pid")
    daemon.wait_for_log("serving without the pid file")
    assert daemon.client().command("mn") == "MN"


@as_root
def test_root_becomes_the_user_given(sherwood):
    daemon, nobody = sherwood(), pwd.getpwnam("nobody")
    assert status_field(daemon.pid, "Uid") == str(nobody.pw_uid)
    assert status_field(daemon.pid, "Gid") == str(nobody.pw_gid)
    assert int(status_field(daemon.pid, "CapEff"), 16) == 0


@as_root
def test_root_must_name_a_user_that_exists():
    assert run_exactly().returncode == os.EX_USAGE
    result = run_exactly("-u", "no-such-user")
    assert result.returncode == os.EX_NOUSER
    assert "no-such-user" in result.stderr


def test_u_is_ignored_when_not_root(sherwood, workdir):
    assert sherwood("-u", 11211, **unprivileged(workdir)).client().command("mn") == "MN"


def test_a_connection_limit_past_the_hard_limit_stops_the_start(workdir):
    low = limited(resource.RLIMIT_NOFILE, 100, 100)
    result = run_exactly("-c", "500", preexec_fn=low, **unprivileged(workdir))
    assert result.returncode == os.EX_OSERR
    assert "-c is 500, but only 100 files may be open" in result.stderr


def test_r_lifts_the_limit_on_core_files(sherwood):
    daemon = sherwood("-r", preexec_fn=limited(resource.RLIMIT_CORE, 0))
    limits = Path(f"/proc/{daemon.pid}/limits").read_text()
    assert limits.split("Max core file size")[1].split()[0] != "0"


def test_memory_is_taken_at_the_start_only_with_big_l(sherwood):
    lazy, eager = sherwood("-m", 64), sherwood("-m", 64, "-L")
    for daemon in lazy, eager:
        assert daemon.client().command("mn") == "MN"
    assert peak_resident_mib(lazy.pid) < 32 < 64 <= peak_resident_mib(eager.pid)


def test_k_locks_the_memory_or_says_that_it_cannot(sherwood):
    daemon = sherwood("-k", "-m", 16)
    assert daemon.client().command("mn") == "MN"
    locked = int(status_field(daemon.pid, "VmLck")) >= 16 * 1024
    assert locked != ("-k has no effect" in daemon.log())


def test_systemd_hears_when_it_is_ready_and_when_it_stops(sherwood, workdir):
    path = workdir / "notify"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(path))
        systemd.settimeout(60)
        path.chmod(0o666)
        daemon = sherwood(env={**os.environ, "NOTIFY_SOCKET": str(path)})
        assert systemd.recv(100) == b"READY=1\nMAINPID=%d" % daemon.pid
        daemon.stop()
        assert systemd.recv(100) == b"STOPPING=1"


def test_sighup_reopens_a_rotated_log(sherwood, workdir):
    log = workdir / "log"
    daemon = sherwood(f"--log-file={log}")
    assert daemon.client().command("mn") == "MN"
    log.rename(workdir / "log.1")
    daemon.signal(signal.SIGHUP)
    wait_until(log.exists)
    daemon.stop()
    assert "listens on" in (workdir / "log.1").read_text()
    assert "stopping on SIGTERM" in log.read_text()


def test_vv_logs_connections(sherwood):
    daemon = sherwood("-vv")
    daemon.wait_for_log("opened from 127.0.0.1")


def test_vv_logs_commands_and_replies_but_no_values(sherwood):
    daemon = sherwood("-vv")
    daemon.client().set("k\x1b", "secret")
    daemon.wait_for_log("STORED")
    assert "set k%1B 0 0 6" in daemon.log()
    assert "secret" not in daemon.log()


def test_a_successors_pid_file_is_left_alone(sherwood, workdir):
    path = workdir / "pid"
    first = sherwood("-P", path)
    wait_until(lambda: path.exists() and path.read_text())
    path.write_text("1\n")
    first.stop()
    assert path.exists()

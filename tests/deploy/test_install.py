"""`cmake --install` into a temporary prefix: the daemon, the unit, the man page and the config."""

import os
import re
import shlex
from signal import SIGHUP

import pytest

from harness import SHERWOOD, run_sherwood, run_tool, wait_until

DEBIAN_MEMCACHED_CONF = """\
# memcached default config file
-d
logfile /var/log/memcached.log
-m 48
-p {port}
-u nobody
-l 127.0.0.1
-P /var/run/memcached/memcached.pid
"""


def install(prefix):
    run_tool("cmake", "--install", SHERWOOD.parent, "--prefix", prefix)


@pytest.fixture
def prefix(workdir):
    install(workdir / "prefix")
    return workdir / "prefix"


@pytest.fixture
def unit(prefix):
    return prefix / "lib/systemd/system/sherwood.service"


@pytest.fixture
def config(prefix):
    return prefix / "etc/sherwood/sherwood.toml"


def command_of(unit, key):
    return shlex.split(re.search(f"^{key}=(.*)", unit.read_text(), re.MULTILINE)[1])


def test_the_service_serves_with_memcacheds_flags_and_reloads(unit, config, launcher, workdir):
    port, conf = launcher.free_port(), workdir / "memcached.conf"
    conf.write_text(DEBIAN_MEMCACHED_CONF.format(port=port))
    env = {**os.environ, "MEMCACHED_CONF": str(conf), "RUNTIME_DIRECTORY": str(workdir)}
    daemon = launcher.spawn(command_of(unit, "ExecStart"), port, env=env, cwd="/")
    client = daemon.client()
    assert client.set("key", "value") == "STORED"
    assert client.stats()["limit_maxbytes"] == str(48 << 20)
    assert int((workdir / "sherwood.pid").read_text()) == daemon.pid

    config.write_text('memory_limit = "lots"\n')
    assert f"{config}:1" in run_tool(*command_of(unit, "ExecReload"), env=env, expect=64)

    config.write_text('memory_limit = "96MiB"\n')
    run_tool(*command_of(unit, "ExecReload"), env=env)
    daemon.signal(SIGHUP)
    wait_until(lambda: client.stats()["limit_maxbytes"] == str(96 << 20), "the reload")
    assert client.get("key") == b"value"


def test_without_memcached_the_service_is_set_to_loopback(prefix, unit):
    env = {**os.environ, "MEMCACHED_CONF": str(prefix / "share/sherwood/loopback.conf")}
    assert "\nlisten = 127.0.0.1\n" in run_tool(*command_of(unit, "ExecReload"), env=env)


def test_systemd_accepts_the_unit_and_rates_it_well_confined(unit):
    assert run_tool("systemd-analyze", "verify", "--man=no", "--recursive-errors=no", unit) == ""
    # In tenths, on a scale to 10. Debian 12's memcached.service scores 4.8.
    run_tool("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_services_user_lasts_so_that_a_file_in_dev_shm_does(prefix, unit):
    assert not re.search(r"^(DynamicUser|RemoveIPC)=", unit.read_text(), re.MULTILINE)
    [user] = command_of(unit, "User")
    users = prefix / "lib/sysusers.d/sherwood.conf"
    plan = run_tool("systemd-sysusers", "--dry-run", f"--root={prefix}", users)
    assert f"Creating user '{user}'" in plan


def test_the_man_page_renders_cleanly_with_every_flag(prefix):
    env = {**os.environ, "MANWIDTH": "80", "LC_ALL": "C.UTF-8"}
    page = prefix / "share/man/man1/sherwood.1.gz"
    text = run_tool("man", "--warnings", "--local-file", page, env=env)
    assert not re.search(r"^(troff|man|an\S*):", text, re.MULTILINE)
    flags = re.findall(r"^  ((?:-., )?\S+)", run_sherwood("--help").stdout, re.MULTILINE)
    assert "-m, --memory-limit=SIZE" in flags
    assert [flag for flag in flags if f"\n       {flag}" not in text] == []


def test_every_example_in_the_config_is_valid(config, workdir):
    examples = re.sub(r"^#(?=[\w\[])", "", config.read_text(), flags=re.MULTILINE)
    examples = examples.replace("/var/lib/sherwood", str(workdir))
    config.write_text(examples.replace("/etc/sherwood", str(config.parent)))
    (config.parent / "admin-token").write_text("secret\n")
    (config.parent / "users").write_text("ann:secret\n")
    files = ["-keyout", config.parent / "key.pem", "-out", config.parent / "chain.pem"]
    run_tool("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=a", *files)
    result = run_sherwood(f"--config={config}", "--check-config")
    assert result.returncode == 0, result.stderr
    assert re.search(r"partition .sessions.*min 256 MiB", result.stdout)


def test_installing_again_keeps_an_edited_config(prefix, config):
    config.write_text("threads = 2\n")
    install(prefix)
    assert config.read_text() == "threads = 2\n"

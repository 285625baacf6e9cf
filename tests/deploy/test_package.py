"""The .deb, unpacked into a temporary directory so that the machine stays as it is."""

from harness import SHERWOOD, run_tool


def test_the_package_satisfies_lintian_and_its_daemon_serves(launcher, tmp_path):
    run_tool("cpack", "--config", SHERWOOD.parent / "CPackConfig.cmake", "-B", tmp_path)
    [package] = tmp_path.glob("sherwood_*.deb")
    run_tool("lintian", "--allow-root", "--fail-on=error,warning", package)

    depends = run_tool("dpkg-deb", "--field", package, "Depends")
    assert "libevent" in depends
    assert "-dev" not in depends

    root = tmp_path / "root"
    run_tool("dpkg-deb", "--raw-extract", package, root)
    assert (root / "DEBIAN/conffiles").read_text() == "/etc/sherwood/sherwood.toml\n"
    unit = (root / "lib/systemd/system/sherwood.service").read_text()
    assert "\nExecStart=/usr/libexec/sherwood/start\n" in unit
    assert '"/etc/sherwood/sherwood.toml"' in (root / "usr/libexec/sherwood/start").read_text()

    config = f"--config={root}/etc/sherwood/sherwood.toml"
    client = launcher.serve(root / "usr/bin/sherwood", config, cwd="/").client()
    assert client.set("key", "value") == "STORED"
    assert client.get("key") == b"value"

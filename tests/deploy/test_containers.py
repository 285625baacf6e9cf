"""The Dockerfile and the Kubernetes manifests, as far as they can be checked with no engine."""

import json
import os
import re

import pytest
import yaml

from harness import ROOT, SHERWOOD, run_sherwood, run_tool

DOCKER = ROOT / "deploy/docker"
MANIFESTS = sorted((ROOT / "deploy/kubernetes").glob("*.yaml"))
NODE_MODULES = ROOT / "node_modules"
MIB = {"MiB": 1, "GiB": 1024}


def objects_in(manifest):
    return list(yaml.safe_load_all(manifest.read_text()))


def test_the_dockerfile_is_well_formed_and_copies_files_that_exist():
    assert run_tool(NODE_MODULES / ".bin/dockerfile-utils", "lint", DOCKER / "Dockerfile") == ""
    copies = re.findall(r"^COPY ([^-].*) \S+$", (DOCKER / "Dockerfile").read_text(), re.MULTILINE)
    assert copies
    assert [path for line in copies for path in line.split() if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("command", [[], ["sherwood"], ["memcached"]], ids=str)
def test_the_entrypoint_takes_flags_or_a_command(command, tmp_path):
    for name in ("sherwood", "memcached"):
        (tmp_path / name).symlink_to(SHERWOOD)
    env = {**os.environ, "PATH": str(tmp_path)}
    output = run_tool(DOCKER / "entrypoint", *command, "-m 128", "--check-config", env=env)
    assert "memory_limit = 128 MiB" in output


def test_the_manifests_fit_the_kubernetes_api(tmp_path):
    """Checks them against types made from the API's schema, which also catches unknown fields."""
    lines = []
    for n, item in enumerate(item for path in MANIFESTS for item in objects_in(path)):
        module = NODE_MODULES / "kubernetes-models" / item["apiVersion"] / item["kind"]
        lines.append(f"import type {{ I{item['kind']} as Type{n} }} from '{module}';")
        lines.append(f"const object{n}: Type{n} = {json.dumps(item, indent=1)};")
    assert lines
    (tmp_path / "manifests.ts").write_text("\n".join(lines))
    options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--lib", "es2022"]
    run_tool(NODE_MODULES / ".bin/tsc", *options, "manifests.ts", cwd=tmp_path)


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda path: path.stem)
def test_a_manifests_container_serves_and_answers_its_probes(manifest, sherwood, workdir):
    by_kind = {item["kind"]: item for item in objects_in(manifest)}
    pod = (by_kind.get("StatefulSet") or by_kind["Deployment"])["spec"]["template"]["spec"]
    containers = pod["containers"] + pod.get("initContainers", [])
    [container] = [each for each in containers if each["name"] == "sherwood"]
    for name, text in by_kind.get("ConfigMap", {"data": {}})["data"].items():
        (workdir / name).write_text(text)
    flags = [flag.replace("/etc/sherwood", str(workdir)) for flag in container["args"]]

    settings = run_sherwood(*flags, "--check-config").stdout
    size, unit = re.search(r"memory_limit = (\d+) (\w+)", settings).groups()
    assert int(container["resources"]["limits"]["memory"][:-2]) >= 1.2 * int(size) * MIB[unit]

    # On the fixture's own admin port, in place of the manifest's.
    daemon = sherwood(*[flag for flag in flags if not flag.startswith("--admin=")], admin=True)
    assert daemon.client().set("key", "value") == "STORED"
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    probes = [value["httpGet"] for key, value in container.items() if key.endswith("Probe")]
    assert {probe["path"] for probe in probes} == {"/healthz", "/readyz"}
    assert container["livenessProbe"]["httpGet"]["path"] == "/healthz"
    for probe in probes:
        assert re.search(rf"^admin = 0\.0\.0\.0:{ports[probe['port']]}\b", settings, re.MULTILINE)
        assert daemon.http("GET", probe["path"]).status == 200

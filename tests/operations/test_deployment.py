import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys

import pytest
import yaml
from typer.main import get_command

from nowait.cli.main import build_app
from nowait.planning.kernels.compiling import cache_folder
from nowait.planning.warm_up import warm_up
from tests.operations.files import DEPLOY, ROOT, SCRIPTS, passes, read_yaml
from tests.web.stage import staged

SERVICES = read_yaml(DEPLOY / "compose.yaml")["services"]
KUBERNETES = DEPLOY / "kubernetes"
SETTINGS = dict(
    each.split("=")
    for each in read_yaml(KUBERNETES / "kustomization.yaml")["configMapGenerator"][0]["literals"]
)

needs_kubectl = pytest.mark.skipif(not shutil.which("kubectl"), reason="needs kubectl")


def command(name):
    return get_command(build_app([name])).commands[name]


def test_the_dockerfile_passes_hadolint():
    passes(SCRIPTS / "hadolint", DEPLOY / "Dockerfile")


def test_the_compose_file_keeps_its_schema():
    passes(SCRIPTS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def kustomized(folder):
    return {each["kind"]: each for each in yaml.safe_load_all(passes("kubectl", "kustomize", folder))}


@needs_kubectl
def test_the_manifests_keep_the_schemas_of_kubernetes(tmp_path):
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all(kustomized(KUBERNETES).values()))
    assert passes(SCRIPTS / "kubernetes-validate", "--strict", tmp_path / "all.yaml").count("passed") == 3


@needs_kubectl
def test_editing_the_settings_replaces_the_pods(tmp_path):
    settings = shutil.copytree(KUBERNETES, tmp_path / "edited") / "kustomization.yaml"
    settings.write_text(settings.read_text().replace("=30m", "=1h"))
    before, after = kustomized(KUBERNETES), kustomized(settings.parent)
    assert (before["ConfigMap"]["data"], after["ConfigMap"]["data"]["NOWAIT_WINDOW"]) == (SETTINGS, "1h")
    old, new = (each["Deployment"]["spec"]["template"]["spec"] for each in (before, after))
    assert (
        new["containers"][0]["envFrom"][0]["configMapRef"]["name"] == after["ConfigMap"]["metadata"]["name"]
    )
    assert new != old


def test_the_health_check_asks_the_service_itself_whatever_the_proxy():
    script = json.loads(re.search(r"HEALTHCHECK .*\n +CMD (.*)", (DEPLOY / "Dockerfile").read_text())[1])[-1]
    with socket.socket() as nobody, staged() as stage:
        nobody.bind(("127.0.0.1", 0))
        variables = {"http_proxy": f"http://127.0.0.1:{nobody.getsockname()[1]}"}
        variables["NOWAIT_HTTP"] = f"0.0.0.0:{stage.url.rpartition(':')[2]}"
        passes(sys.executable, "-c", script, env=variables)
        stage.transport.not_ready = "the brokers are away"
        assert subprocess.run([sys.executable, "-c", script], env=variables, check=False).returncode == 1


def test_compose_keeps_its_ports_on_loopback_and_mounts_what_exists():
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        sources = (volume.partition(":")[0] for volume in service.get("volumes", ()))
        assert all((DEPLOY / source).is_dir() for source in sources if source.startswith("."))


def test_all_that_the_dockerfile_copies_reaches_the_build():
    let_in = {line[1:] for line in (ROOT / ".dockerignore").read_text().split() if line.startswith("!")}
    lines = (line.split() for line in (DEPLOY / "Dockerfile").read_text().splitlines())
    copied = {
        path for line in lines if line[:1] == ["COPY"] and "--from" not in line[1] for path in line[1:-1]
    }
    assert copied == let_in
    assert all((ROOT / path).exists() for path in copied)


@pytest.mark.parametrize(
    "variables",
    [SERVICES["nowait"]["environment"], SETTINGS],
    ids=["compose", "kubernetes"],
)
def test_the_service_reads_every_variable_that_it_is_given(variables, monkeypatch):
    serve = command("serve")
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    context = serve.make_context("serve", [])
    sources = {each.envvar: context.get_parameter_source(each.name) for each in serve.params}
    assert {sources[name].name for name in variables} == {"ENVIRONMENT"}


def test_the_feeder_makes_a_log_and_asks_for_real_flags():
    generate, send = map(shlex.split, SERVICES["feeder"]["command"][0].split("|"))
    assert '"workshop":"demo"' in passes(SCRIPTS / "nowait", *generate[1:])
    assert command("send").make_context("send", send[2:]).params["now"]


def test_the_entry_point_starts_from_the_kernels_of_the_image_without_compiling(tmp_path):
    warm_up()
    shutil.copytree(cache_folder(), tmp_path / "image" / cache_folder().name)
    variables = {
        "KERNELS": str(tmp_path / "image"),
        "NOWAIT_CACHE_DIR": str(tmp_path / "copy"),
        "NUMBA_DEBUG_CACHE": "1",
        "PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}",
    }
    arguments = "solve", ROOT / "examples/plant.jsonl", "--time-limit", "0", "--json"
    trace = passes("sh", DEPLOY / "entrypoint.sh", *arguments, env=os.environ | variables)
    assert f"data loaded from '{tmp_path / 'copy'}" in trace
    assert "data saved" not in trace

import os
import shlex
import shutil

import pytest
from typer.main import get_command

from nowait.cli.main import build_app
from nowait.planning.kernels.compiling import cache_folder
from nowait.planning.warm_up import warm_up
from tests.operations.files import DEPLOY, ROOT, SCRIPTS, passes, read_yaml

SERVICES = read_yaml(DEPLOY / "compose.yaml")["services"]
KUBERNETES = DEPLOY / "kubernetes"


def command(name):
    return get_command(build_app([name])).commands[name]


def test_the_dockerfile_passes_hadolint():
    passes(SCRIPTS / "hadolint", DEPLOY / "Dockerfile")


def test_the_compose_file_keeps_its_schema():
    passes(SCRIPTS / "check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose.yaml")


def test_the_manifests_keep_the_schemas_of_kubernetes():
    manifests = [KUBERNETES / name for name in read_yaml(KUBERNETES / "kustomization.yaml")["resources"]]
    assert {*manifests, KUBERNETES / "kustomization.yaml"} == set(KUBERNETES.iterdir())
    report = passes(SCRIPTS / "kubernetes-validate", "--strict", *manifests)
    assert report.count("passed") == len(manifests)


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
    [SERVICES["nowait"]["environment"], read_yaml(KUBERNETES / "settings.yaml")["data"]],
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

import json

import pytest
from typer.testing import CliRunner

from nowait.cli.main import build_app
from tests.paper.plants import generated_bytes


def nowait(*arguments):
    arguments = [str(argument) for argument in arguments]
    return CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)


@pytest.fixture
def log(tmp_path):
    (path := tmp_path / "log.jsonl").write_bytes(generated_bytes("tiny", tightness=2))
    return path


def test_compare_agrees_with_replay_for_each_engine_and_window(log):
    result = nowait("compare", log, "--engine", "vcldc,hacp", "--window", "1h", "--window", "5h", "--json")
    runs = json.loads(result.stdout)["runs"]
    cases = [(run["engine"], run["window"]) for run in runs]
    assert cases == [("vcldc", 3600), ("vcldc", 18000), ("hacp", 3600), ("hacp", 18000)]
    for run in runs:
        flags = "--engine", run["engine"], "--window", f"{run['window'] // 3600}h", "--json"
        alone = json.loads(nowait("replay", log, *flags).stdout)
        assert (run["total_tardiness"], run["revisions"]) == (alone["total_tardiness"], alone["revisions"])


def test_compare_gives_every_window_the_same_search_time_an_hour(log):
    flags = "--engine", "ormt", "--window", "30m,2h", "--time-limit", 1, "--workers", 1, "--json"
    runs = json.loads(nowait("compare", log, *flags).stdout)["runs"]
    assert [run["time_limit"] for run in runs] == [0.5, 2]


def test_compare_shows_a_table_and_names_a_refused_event_once(log):
    log.write_bytes(log.read_bytes() + b"\n{broken")
    result = nowait("compare", log, "--window", "2h", "--time-limit", 0, "--workers", 1, "--check")
    assert result.exit_code == 1
    assert result.stderr.count('"rejected"') == 1
    for text in ("default", "hacp", "ormt", "vcldc", "Least late", "Every replay keeps the contract"):
        assert text in result.stdout


def test_compare_takes_a_sheet():
    flags = "--engine", "ormt", "--window", "1h", "--timezone", "UTC", "--time", "2026-01-05 06:00", "--json"
    (run,) = json.loads(nowait("compare", "examples/orders-template.csv", *flags).stdout)["runs"]
    assert run["orders"] > 0 == run["unfinished"]


@pytest.mark.parametrize(("flag", "value"), [("--engine", "hacp,best"), ("--window", "2h,soon")])
def test_compare_names_a_bad_value(log, flag, value):
    result = nowait("compare", log, flag, value)
    assert result.exit_code == 2
    assert value.split(",")[1] in result.stderr


def test_solve_proves_an_optimum_with_hacp_and_not_with_a_control(log, tmp_path):
    results = {}
    for name in ("hacp", "ormt"):
        out = tmp_path / f"{name}.jsonl"
        flags = "--engine", name, "--time-limit", 60, "--workers", 1, "--out", out, "--json"
        results[name] = json.loads(nowait("solve", log, *flags).stdout)
        assert nowait("check", log, out).exit_code == 0
    assert results["hacp"]["optimal"]
    assert (
        results["ormt"]["lower_bound"] < results["hacp"]["lower_bound"] <= results["ormt"]["total_tardiness"]
    )

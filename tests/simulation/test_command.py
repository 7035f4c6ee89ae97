import json
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from benchmarks import noisy_floor
from nowait.generator import PRESETS, generate
from nowait.offline.logs import as_log
from nowait.offline.simulation.noise import Noise
from nowait.offline.simulation.rules import rules_for
from nowait.offline.simulation.runs import Study, run_seed, run_study
from nowait.offline.simulation.scenario import read_scenarios
from nowait.workshop.settings import Settings
from tests.cli.running import ROOT, nowait, summary, written
from tests.shop import HOUR, cancelled, changed, defined, order, shift, step

QUICK = "--seeds", 3, "--search", 0, "--workers", 1
TIED = order("A", 1, step("a", "b", no_wait=True, M=1), step("b", N=1))


def study_of(recipe, noise, seeds, promise="sequence"):
    scenarios, _ = read_scenarios(as_log(generate(recipe, 1)), 4 * HOUR)
    return Study(scenarios, noise, Settings(1800, promise=promise), rules_for(scenarios)[::5], seeds, 0)


@pytest.mark.parametrize("promise", ["sequence", "times"])
def test_everyone_finishes_a_plant_that_has_everything(promise):
    recipe = replace(PRESETS["two-shift"], orders=4, operations=24, machines=4)
    result = run_seed(study_of(recipe, Noise(0.5, 0.2, 30 * HOUR, HOUR, 0.1), [0], promise), 0)
    assert {(each.orders, each.operations) for each in [result.scheduler, *result.rules.values()]} == {
        (4, 24)
    }
    assert not result.rejections


def test_processes_give_the_same_results():
    study = study_of(PRESETS["tiny"], Noise(scrap=0.1), [0, 1])
    alone, apart = ([replace(each, response_seconds=[]) for each in run_study(study, n)] for n in (1, 2))
    assert alone == apart


def test_a_plan_that_keeps_a_machine_for_urgent_work_beats_every_rule(tmp_path):
    urgent = order("B", 2, step("x", "y", N=1), step("y", M=1))
    log = written(tmp_path, order("A", 99, step("a", M=5)), urgent)
    report = summary("simulate", log, "--scatter", 0, *QUICK)
    assert (report["settings"]["promise"], report["settings"]["window"]) == ("sequence", 1800)
    assert report["rules"][0]["saved"] == dict.fromkeys(["mean", "low", "high"], 4 * HOUR)
    assert (report["nowait"]["on_time"]["mean"], report["rules"][0]["on_time"]["mean"]) == (1, 0.5)
    assert "4.0 h (4.0 to 4.0) less tardiness" in nowait("simulate", log, "--scatter", 0, *QUICK).stdout


def test_chance_cancels_out_of_the_saving_over_several_workshops(tmp_path):
    log = written(tmp_path, TIED, TIED | {"workshop": "north"}, changed("A", time=50, weight=2))
    report = summary("simulate", log, *QUICK, "--window", "1h")
    assert (report["orders"], report["settings"]["window"]) == (2, HOUR)
    assert report["nowait"]["weighted_tardiness"]["high"] > report["nowait"]["weighted_tardiness"]["mean"]
    assert report["nowait"]["weighted_tardiness"]["mean"] > report["nowait"]["total_tardiness"]["mean"]
    assert report["rules"][0]["saved"] == {"mean": 0, "low": 0, "high": 0}
    assert report["nowait"]["waited"]["mean"] == 0
    assert summary("simulate", log, *QUICK, "--ignore-no-wait")["nowait"]["waited"] is None


def test_the_rules_are_spared_what_the_scheduler_refuses_or_blocks(tmp_path):
    too_long = order("B", 1, step("a", "b", no_wait=True, D=5), step("b", D=5))
    log = written(tmp_path, TIED, cancelled("nobody"), defined("D", shift(8, 16)), too_long)
    result = nowait("simulate", log, *QUICK, "--json")
    report, [rejection] = json.loads(result.stdout), map(json.loads, result.stderr.splitlines())
    assert (result.exit_code, rejection["source"], report["nowait"]["unfinished"]) == (1, f"{log}:2", 1)
    assert {seed["orders"] for row in report["rules"] for seed in row["by_seed"]} == {1}


def test_a_sheet_is_simulated():
    sheet = ROOT / "examples/orders-template.csv"
    flags = "--timezone", "UTC", "--time", "2026-01-05 08:00", "--seeds", 1
    assert summary("simulate", sheet, *QUICK, *flags)["orders"] > 1


def test_the_page_stands_alone_and_keeps_a_name_as_text(tmp_path):
    log = written(tmp_path, TIED).rename(tmp_path / "<img src=x> $cards")
    summary("simulate", log, *QUICK, "--html", tmp_path / "page.html")
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed((tmp_path / "page.html").read_text())
    assert (tags.count("circle"), {"img", "script"} & set(tags)) == (3, set())
    assert log.name in texts


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--scatter", 30], "--scatter: must be from 0 to 2"),
        (["--scrap", "nan"], "--scrap: must be"),
        (["--breakdowns", "5s"], "at least 10 minutes"),
        (["--downtime", "1h"], "needs --breakdowns"),
        (["--html", "no/such/folder.html"], "cannot write"),
        (["--strict-machines"], "no order was finished"),
    ],
)
def test_bad_input_gets_a_clear_error(tmp_path, flags, message):
    result = nowait("simulate", written(tmp_path, TIED), *QUICK, *flags)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_the_benchmark_has_a_column_for_each_shape(tmp_path, monkeypatch, capsys):
    for name in "plant-1", "plant-2", "shop-1":
        written(tmp_path, TIED).rename(tmp_path / f"{name}.jsonl")
    monkeypatch.setattr("sys.argv", ["noisy_floor", str(tmp_path), *map(str, QUICK), "--seeds", "1"])
    noisy_floor.main()
    table = capsys.readouterr().out
    assert "| measure | plant (2) | shop (1) |" in table
    assert "scatter 0 | 1.00 (2 h / 2 h) | 1.00 (1 h / 1 h) |" in table

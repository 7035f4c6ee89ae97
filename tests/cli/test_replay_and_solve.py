"""`replay` and `solve` from the command line."""

import csv
import json
from itertools import pairwise

import pytest
from openpyxl import load_workbook

from tests.cli.running import ROOT, as_log, nowait, nowait_apart, revisions_in, summary, written
from tests.shop import cancelled, defined, down, finished, order, shift, stamp, started, step

LATE = order("P", 4, step("cut", "weld", Saw=3), step("weld", Torch=2), weight=2)


@pytest.fixture(params=["replay", "solve"])
def command(request):
    return request.param, "--time-limit", 0


def test_the_summary_is_one_json_object(tmp_path, command):
    log = written(tmp_path, LATE, order("Q", 0, step("a", Mill=5)), cancelled("Q"))
    figures = summary(*command, log)
    expected = {"orders": 1, "rejected": 0, "total_tardiness": 3600, "weighted_tardiness": 7200}
    assert figures.items() >= expected.items()
    assert command[0] == "solve" or list(figures["response_ms"]) == ["p50", "p99", "max"]


def test_a_dash_is_a_standard_stream(command):
    result = nowait(*command, "-", "--out", "-", stdin=as_log(LATE))
    assert (result.exit_code, revisions_in(result.stdout)[-1]["total_tardiness"]) == (0, 3600)
    assert "1 order, 1 late. Tardiness 1 h, weighted 2 h." in result.stderr


def test_bad_orders_are_refused_one_by_one_and_the_rest_is_planned(tmp_path, command):
    bad = {
        "operations: must not be empty": order("A", 9),
        "forms a cycle": order("B", 9, step("a", "b", Saw=1), step("b", "a", Saw=1)),
        "unknown operation 'z'": order("C", 9, step("a", "z", Saw=1)),
        "did you mean 'no_wait'?": order("D", 9, step("a", Saw=1) | {"nowait": True}),
        "unknown order 'E'": cancelled("E"),
    }
    result = nowait(*command, written(tmp_path, *bad.values(), LATE), "--json", "--out", tmp_path / "out")
    assert (result.exit_code, json.loads(result.stdout)["rejected"]) == (1, 5)
    for number, (cause, rejection) in enumerate(zip(bad, revisions_in(result.stderr), strict=True), 1):
        assert cause in rejection["reason"]
        assert rejection["source"].endswith(f"log:{number}")
    assert nowait("check", tmp_path / "log", tmp_path / "out").exit_code == 0


@pytest.mark.parametrize("text", ["", "{broken\n", as_log(cancelled("P"))])
def test_the_status_is_two_when_nothing_could_be_done(command, text):
    assert nowait(*command, "-", stdin=text).exit_code == 2


def test_a_missing_log_is_named(tmp_path):
    result = nowait_apart("replay", tmp_path / "absent")
    assert (result.returncode, "No such file" in result.stderr) == (2, True)


def test_the_log_is_never_overwritten(tmp_path, command):
    log = written(tmp_path, LATE)
    assert (nowait(*command, log, "--out", log).exit_code, log.read_text()) == (2, as_log(LATE))


def test_workshops_share_nothing_but_names(tmp_path, command):
    log = written(tmp_path, *(LATE | {"workshop": f"hall {n}", "id": "same"} for n in range(30)))
    assert summary(*command, log, "--out", tmp_path / "out")["total_tardiness"] == 30 * 3600
    assert summary("check", log, tmp_path / "out")["valid"]


def test_a_sheet_is_taken_directly_and_dispatch_lists_are_written(tmp_path, command):
    sheet, when = (
        ROOT / "examples" / "orders-template.csv",
        ("--time", "2026-01-05 08:00", "--timezone", "UTC"),
    )
    lists = "--csv", tmp_path / "lists.csv", "--xlsx", tmp_path / "lists.xlsx"
    assert summary(*command, sheet, *when, *lists)["orders"] == 3
    assert len(list(csv.DictReader((tmp_path / "lists.csv").read_text("utf-8-sig").splitlines()))) == 13
    assert "Welding bay" in load_workbook(tmp_path / "lists.xlsx").sheetnames


@pytest.mark.parametrize("no_wait", [False, True])
def test_a_chain_five_thousand_deep_is_planned(tmp_path, command, no_wait):
    hours = [{f"M{n % 7}": 0.0025, "Spare": 0.005} for n in range(5000)]
    chain = [step(f"s{n}", f"s{n + 1}", no_wait=no_wait, **hours[n]) for n in range(4999)]
    log = written(tmp_path, order("P", 12, *chain, step("s4999", **hours[-1])))
    assert summary(*command, log)["total_tardiness"] == 1800


def test_solve_assumes_no_progress_and_freezes_nothing_but_heeds_reports(tmp_path):
    rush = order("Rush", 3, step("a", Torch=1), time=2)
    log = written(tmp_path, LATE, order("Q", 9, step("a", Mill=1)), started("P.cut", "Saw", time=1), rush)
    (plan,) = revisions_in(nowait("solve", log, "--time-limit", 0, "--out", "-").stdout)
    rows = [(row["start"], row["state"]) for row in plan["operations"]]
    assert rows == [
        (stamp(1), "running"),
        (stamp(4), "planned"),
        (stamp(2), "planned"),
        (stamp(2), "planned"),
    ]


def test_solve_proves_a_small_optimum(tmp_path):
    log = written(tmp_path, *(order(f"P{hours}", 0, step("a", Saw=hours)) for hours in (3, 1, 2)))
    figures = summary("solve", log, "--workers", 1, "--time-limit", 120)
    assert (figures["total_tardiness"], figures["lower_bound"], figures["optimal"]) == (36000, 36000, True)


@pytest.mark.parametrize(
    ("events", "flags", "expected"),
    [
        ([LATE, down("Saw", time=1)], [], {"unfinished": 0, "total_tardiness": 5 * 3600}),
        ([LATE, finished("P.cut", time=3)], ["--feedback", "reported"], {"unfinished": 1}),
        ([defined("Saw", shift(0, 1)), order("P", 9, step("a", pausable=False, Saw=2))], [], {"blocked": 1}),
    ],
)
def test_replay_ends_though_the_log_leaves_something_open(tmp_path, events, flags, expected):
    assert summary("replay", written(tmp_path, *events), *flags).items() >= expected.items()


def test_the_search_improves_the_two_shift_plant_and_repeats_to_the_byte(tmp_path):
    log, lines = tmp_path / "log", (ROOT / "examples" / "two-shift.jsonl").read_text().splitlines()
    log.write_text("\n".join(lines[:60]))  # its first orders, in a fraction of the time
    flags = "--window", "8h"  # each window earns a search, so long ones keep the test short
    runs = [
        nowait_apart("replay", log, *flags, "--json", "--out", tmp_path / n, PYTHONHASHSEED=n) for n in "12"
    ]
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()
    searched = json.loads(runs[0].stdout)["weighted_tardiness"]
    # The log's floor follows no plan, so the gain shows in the revisions and not in what came about.
    revisions = pairwise(map(json.loads, (tmp_path / "1").read_text().splitlines()))
    improvements = [pair for pair in revisions if pair[1]["source"] in ("search", "cp-sat")]
    assert (
        sum(before["weighted_tardiness"] - after["weighted_tardiness"] for before, after in improvements) > 0
    )
    assert summary("check", log, tmp_path / "1", *flags)["weighted_tardiness"] == searched


def test_a_refused_last_event_does_not_move_the_clock_of_solve(tmp_path):
    log = written(tmp_path, LATE, cancelled("unknown") | {"time": stamp(9)})
    result = nowait("solve", log, "--time-limit", 0, "--json")
    assert json.loads(result.stdout).items() >= {"rejected": 1, "total_tardiness": 3600}.items()


def test_reports_as_planned_leave_the_search_of_a_replay_as_it_was(tmp_path):
    recipe = "--machines", 4, "--orders", 5, "--operations", 40, "--tightness", 3
    events = revisions_in(nowait("generate", *recipe, "--out", "-").stdout)

    def done_rows(events):
        log = "".join(json.dumps(event) + "\n" for event in events)
        revisions = revisions_in(nowait("replay", "-", "--out", "-", stdin=log).stdout)
        rows = {(row["order"], row["operation"]): row for each in revisions for row in each["operations"]}
        return rows, [each["source"] for each in revisions]

    rows, sources = done_rows(events)
    reports = [
        {"type": "operation.finished", "time": row["end"], "order": name, "operation": step_id}
        for (name, step_id), row in rows.items()
    ]
    assert {"search", "cp-sat"} & set(sources)
    assert done_rows(events + reports) == (rows, sources)

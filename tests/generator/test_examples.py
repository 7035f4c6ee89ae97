import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from nowait import read_events, replay
from nowait.audit import check
from nowait.cli.main import build_app
from tests.cli.running import nowait, summary

ROOT = Path(__file__).parents[2]
LINES = (ROOT / "examples" / "README.md").read_text().splitlines()
COMMANDS = {
    words[-1]: words[1:-2]
    for line in LINES
    if line.startswith("nowait generate") and (words := shlex.split(line))
}


@pytest.mark.parametrize("path", ["examples/plant.jsonl", "examples/two-shift.jsonl"])
def test_an_example_is_what_its_command_makes(path):
    made = CliRunner().invoke(build_app(COMMANDS[path]), COMMANDS[path]).stdout_bytes
    assert made.splitlines() == (ROOT / path).read_bytes().splitlines()


def test_the_staffed_example_is_planned_in_full_and_keeps_its_pin():
    events = read_events(ROOT / "examples/staffed.jsonl")
    result = replay(events, time_limit=0)
    assert not result.rejections and not result.warnings
    assert not check(list(events), result.revisions).faults
    assert [bool(row["completion"]) for row in result.orders] == [True] * 8
    rows = (row for revision in result.revisions for row in revision.operations if row["state"] == "done")
    assembled = {row["start"] for row in rows if (row["order"], row["operation"]) == ("Frame-2", "assemble")}
    assert assembled == {"2026-01-08T09:00:00Z"}


def test_a_floor_with_mistakes_and_handovers_replays_and_passes_the_check(tmp_path):
    log, out = tmp_path / "log", tmp_path / "out"
    plant = "--preset", "jobbing", "--orders", 12, "--operations", 50, "--shifts", 2, "--people", 8
    floor = "--attended", 0.6, "--loading", 0.2, "--handover", 1, "--reports", "all", "--mistakes", 0.4
    nowait("generate", *plant, *floor, "--out", log)
    flags = "--feedback", "reported", "--promise", "sequence"
    figures = summary("replay", log, *flags, "--time-limit", 0, "--out", out)
    assert "event.withdrawn" in log.read_text() and "handovers" in out.read_text()
    assert (figures["rejected"], figures["unfinished"]) == (0, 0)
    assert summary("check", log, out, *flags)["valid"]

"""Each log of docs/modelling.md gives the plan that the page shows under it."""

import re
from datetime import datetime
from pathlib import Path

import pytest

from nowait import read_events, replay
from nowait.audit import check

PAGE = (Path(__file__).parents[2] / "docs" / "modelling.md").read_text()
EXAMPLES = {
    title: (log, table)
    for title, log, table in re.findall(
        r"^### (.+)\n(?:.*\n)+?```jsonl\n([^`]+)```\n\n((?:\|.*\n)+)", PAGE, re.M
    )
}


def clock(text):
    return datetime.fromisoformat(text).strftime("%a %H:%M").removeprefix("Mon ")


def as_shown(row):
    held = sorted(row.get("resources", {}).items())
    resources = "; ".join(name if count == 1 else f"{count} of {name}" for name, count in held)
    return row["order"], row["operation"], row["machine"], clock(row["start"]), clock(row["end"]), resources


def test_every_section_is_an_example_and_is_in_the_index():
    assert len(EXAMPLES) == PAGE.count("\n### ") == PAGE.count("```jsonl")
    assert set(re.findall(r"\(#(.+?)\)", PAGE)) == {title.lower().replace(" ", "-") for title in EXAMPLES}


@pytest.mark.parametrize("title", EXAMPLES)
def test_an_example_gives_the_plan_shown(title, tmp_path):
    log, table = EXAMPLES[title]
    (path := tmp_path / "example.jsonl").write_text(log)
    events = read_events(path)
    result = replay(events)
    assert not result.rejections and not result.warnings
    assert not check(list(events), result.revisions).faults
    last = {(row["order"], row["operation"]): row for each in result.revisions for row in each.operations}
    shown = [(*map(str.strip, line.strip("|").split("|")), "")[:6] for line in table.splitlines()[2:]]
    assert sorted(map(as_shown, last.values())) == sorted(shown)

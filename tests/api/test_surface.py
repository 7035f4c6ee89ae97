import re
import subprocess
import sys
from dataclasses import fields

import pytest

import nowait
from nowait.scheduler.options import OPTIONS, read_options
from nowait.workshop.settings import Settings
from tests.cli.running import ROOT

PAGE = (ROOT / "docs" / "python.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_worked_example_prints_what_the_page_says(capsys):
    exec(blocks("python")[0], {})
    assert capsys.readouterr().out == blocks("text")[0]


def test_the_example_of_whole_logs_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(blocks("python")[1], names := {})
    assert names["plan"].lower_bound <= names["plan"].weighted_tardiness
    assert len(names["run"].orders) == len(names["plan"].orders) > 0


def test_every_public_name_exists_and_is_documented():
    for name in nowait.__all__:
        assert getattr(nowait, name)
        assert name in dir(nowait)
    members = [name for name in dir(nowait.Scheduler) if not name.startswith("_")]
    assert [
        name for name in (*nowait.__all__, *members, *OPTIONS) if not re.search(f"[`.]{name}", PAGE)
    ] == []
    assert not hasattr(nowait, "Workshop")


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import nowait", ["pydantic", "numpy", "numba", "ortools", "aiohttp"]),
        ("from nowait import read_events", ["numba", "ortools", "aiohttp"]),
        ("from nowait import *", ["ortools", "aiohttp", "aiokafka", "openpyxl", "typer"]),
    ],
)
def test_an_import_loads_only_what_it_needs(statement, unwanted):
    script = f"{statement}; import sys; print([name for name in {unwanted} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_every_setting_is_an_option_whose_help_shows_its_real_default():
    assert {each.name for each in fields(Settings)} | {"timezone", "engine"} == set(OPTIONS)
    shown = read_options({name: option.default for name, option in OPTIONS.items()})
    assert (shown.settings, shown.engine) == (Settings(), "default")

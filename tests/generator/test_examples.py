import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from nowait.cli.main import build_app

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

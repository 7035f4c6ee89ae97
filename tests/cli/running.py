"""Runs `nowait` as a user would, in this process or in a new one."""

import json
import os
import subprocess
import sys
from pathlib import Path

from typer.testing import CliRunner

from nowait.cli.main import build_app
from tests.shop import stamp

ROOT = Path(__file__).parents[2]


def nowait(*arguments, stdin=None):
    words = [str(argument) for argument in arguments]
    return CliRunner().invoke(build_app(words), words, input=stdin, catch_exceptions=False)


def nowait_apart(*arguments, **environment):
    command = [sys.executable, "-m", "nowait", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=False)


def summary(*arguments):
    result = nowait(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def as_log(*events):
    return "".join(json.dumps({"time": stamp(0)} | event) + "\n" for event in events)


def written(folder, *events):
    (folder / "log").write_text(as_log(*events))
    return folder / "log"


def revisions_in(text):
    return [json.loads(line) for line in text.splitlines()]

"""The checker and the scheduler agree with each other on generated plants."""

import json

import pytest
from typer.testing import CliRunner

from nowait.cli.main import build_app


def nowait(*arguments):
    words = [str(argument) for argument in arguments]
    result = CliRunner().invoke(build_app(words), words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize(
    ("plant", "command", "flags"),
    [
        (["--reports", "none"], "replay", []),
        (["--reports", "all"], "replay", []),
        (["--reports", "finish"], "replay", []),
        (["--reports", "all"], "replay", ["--feedback", "reported"]),
        (["--reports", "none", "--static"], "solve", []),
    ],
)
def test_what_the_scheduler_writes_passes_with_the_same_total(tmp_path, plant, command, flags):
    log, out = tmp_path / "log", tmp_path / "out"
    nowait("generate", "--preset", "two-shift", "--orders", 5, "--tightness", 2, "--out", log, *plant)
    summary = json.loads(nowait(command, log, "--time-limit", 0, "--json", "--out", out, *flags))
    findings = json.loads(nowait("check", log, out, "--json", *flags))
    assert findings["total_tardiness"] == summary["total_tardiness"] > 0
    assert findings["unreflected"] == []

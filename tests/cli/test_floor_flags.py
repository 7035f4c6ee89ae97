import pytest
from typer.main import get_command

from nowait.cli.main import build_app
from tests.cli.running import nowait, summary, written
from tests.shop import defined, order, step

FLOOR = {
    "--window": "1h",
    "--feedback": "assumed",
    "--promise": "sequence",
    "--repair-time": "3h",
    "--strict-machines": None,
    "--seed": 7,
    "--timezone": "Europe/Berlin",
    "--engine": "default",
}
LEFT_OUT = {"solve": {"--window"}, "demo": {"--feedback", "--strict-machines", "--timezone", "--engine"}}


@pytest.mark.parametrize("name", ["replay", "solve", "quote", "explain", "compare", "serve", "demo", "check"])
def test_each_command_has_the_flags_of_the_floor(name):
    command = get_command(build_app([name])).commands[name]
    assert set(FLOOR) - {flag for each in command.params for flag in each.opts} == LEFT_OUT.get(name, set())


def test_the_demo_learns_unless_it_is_told_not_to():
    demo = get_command(build_app(["demo"])).commands["demo"]
    learns = [demo.make_context("demo", flags).params["learn"] for flags in ([], ["--learn"], ["--no-learn"])]
    assert learns == [True, True, False]


def test_check_takes_the_flags_of_a_replay_and_judges_only_the_lengths_given(tmp_path):
    log, out = written(tmp_path, defined("Saw"), order("A", 1, step("a", Saw=3))), tmp_path / "out"
    flags = [word for pair in FLOOR.items() for word in pair if word] + ["--time-limit", 0]
    summary("replay", log, "--out", out, *flags)
    assert summary("check", log, out, *flags)["valid"]
    assert summary("check", log, out, "--promise", "sequence")["valid"]
    assert nowait("check", log, out, "--promise", "sequence", "--window", "2h").exit_code == 1


@pytest.mark.parametrize(("flag", "value"), [("--promise", "order"), ("--seed", "-1"), ("--window", "0m")])
def test_a_wrong_value_names_its_flag(flag, value):
    result = nowait("replay", "-", flag, value)
    assert (result.exit_code, flag in result.stderr) == (2, True)

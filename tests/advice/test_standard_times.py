"""A saw that takes half as long again as its orders say."""

import json

from jsonschema import validate

from nowait import Scheduler
from tests.cli.running import ROOT, nowait, summary, written
from tests.shop import HOUR, at, finished, hours_of, order, started, step


def runs(machine, work, hours, count=8, since=0):
    """Of an operation that is stated to take an hour, one every four hours."""
    for number in range(count):
        name, start = f"{machine}-{work}-{number}", since + 4 * number
        yield order(name, start + 4, step(work, **{machine: 1}), time=start)
        yield started(f"{name}.{work}", machine, time=start)
        yield finished(f"{name}.{work}", time=start + hours)


SLOW_SAW = list(runs("Saw", "cut", 1.5))


def after(*events, **options):
    scheduler = Scheduler(feedback="reported", **options)
    for event in sorted(events, key=lambda event: event["time"]):
        assert not scheduler.handle([event], event["time"]).rejections
    return scheduler


def test_the_worst_comes_first_and_a_machine_that_keeps_its_times_is_left_out():
    times = after(*SLOW_SAW, *runs("Drill", "bore", 0.5), *runs("Mill", "face", 1.02)).standard_times()
    assert [(each.machine, each.work, each.runs) for each in times.off] == [
        ("Drill", None, 8),
        ("Saw", None, 8),
    ]
    assert 0.5 <= times.off[0].factor < 0.55 and 1.45 < times.off[1].factor <= 1.5
    assert (times.runs, times.learn) == (24, False)
    validate(json.loads(times.to_json()), json.loads((ROOT / "schemas/standard_times.json").read_text()))


def test_one_operation_that_is_off_is_named():
    times = after(
        *runs("Saw", "cut", 1, count=20), *runs("Saw", "mitre", 2, count=5, since=80)
    ).standard_times()
    assert [(each.machine, each.work, each.runs) for each in times.off] == [("Saw", "mitre", 5)]


def test_two_runs_prove_nothing():
    assert after(*runs("Saw", "cut", 3, count=2)).standard_times().off == []


def test_a_replay_ends_with_the_times_that_are_off(tmp_path):
    flags = "--feedback", "reported", "--time-limit", 0
    log = written(tmp_path, *runs("[red]Saw", "cut", 1.5))
    (off,) = summary("replay", log, *flags)["standard_times"]
    assert (off["workshop"], off["machine"], off["runs"]) == ("default", "[red]Saw", 8)
    text = " ".join(nowait("replay", log, *flags).stdout.split())
    assert f"[red]Saw all its work {off['factor'] - 1:.0%} longer than stated {off['factor']} 8" in text
    assert "Standard times" not in nowait("replay", written(tmp_path, *runs("Saw", "cut", 1)), *flags).stdout


def test_a_quote_has_learned_durations_only_under_learn():
    wanted = {"operations": [step("cut", Saw=2)]}
    stated, learned = (after(*SLOW_SAW, learn=learn).quote(wanted, at(40)) for learn in (False, True))
    assert hours_of(stated.gentle.completion) == 42
    assert 42.9 < hours_of(learned.gentle.completion) <= 43


def test_an_order_alone_is_bound_by_learned_durations():
    scheduler = after(*runs("Saw", "cut", 0.5), *runs("Drill", "bore", 0.5), learn=True)
    scheduler.handle([order("A", 43, step("cut", "bore", Saw=2), step("bore", Drill=2), time=40)], at(40))
    explanation = scheduler.explain("A")
    assert explanation.earliest_alone == explanation.completion
    assert explanation.parts["work"] < 3 * HOUR and not explanation.due_unreachable

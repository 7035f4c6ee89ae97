import copy
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from nowait import Refusal, Scheduler
from nowait.contract.records import build_event
from nowait.workshop.settings import Settings
from tests.live.plants import late_plant
from tests.shop import HOUR, MONDAY, at, cancelled, failed, order, stamp, step

SAVED = Path(__file__).parents[1] / "samples" / "scheduler-v1.jsonl"


def placed(name="A", time=0, **fields):
    return order(name, time + 1, step("a", "b", Saw=1), step("b", Saw=1), time=time, **fields)


def lines(answer):
    return [revision.to_json() for revision in answer.revisions]


@pytest.mark.parametrize("window", ["30m", "PT30M", 1800, 1800.0, np.int64(1800), timedelta(minutes=30)])
def test_a_length_is_text_a_number_or_a_timedelta(window):
    scheduler = Scheduler(window=window)
    assert scheduler.next_wakeup is None
    scheduler.handle([placed()], MONDAY)
    assert scheduler.next_wakeup == at(0.5)


def test_every_option_takes_the_text_of_its_flag():
    scheduler = Scheduler(repair_time="1h", seed="7", strict_machines="true", promise="sequence")
    wanted = Settings(repair_time=HOUR, seed=7, strict_machines=True, promise="sequence")
    assert scheduler.core.floor.settings == wanted


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"windw": "1h"}, TypeError, "unknown option 'windw'; did you mean 'window'"),
        ({"window": "2"}, ValueError, "window: '2' is not a duration such as 90m"),
        ({"window": 0}, ValueError, "window: must be at least one second"),
        ({"window": True}, ValueError, "window: True is not a duration"),
        ({"window": float("nan")}, ValueError, "window: "),
        ({"repair_time": timedelta(hours=-1)}, ValueError, "repair_time: a duration cannot be negative"),
        ({"feedback": "report"}, ValueError, "feedback: 'report' is not one of assumed, reported"),
        ({"seed": -1}, ValueError, "seed: must be a whole number from 0"),
        ({"seed": 1.5}, ValueError, "seed: must be a whole number"),
        ({"strict_machines": "no"}, ValueError, "strict_machines: must be True or False"),
        ({"timezone": "Europe/Berln"}, ValueError, "timezone: .*did you mean 'Europe/Berlin'"),
        ({"workshop": " "}, ValueError, "workshop: must not be empty"),
    ],
)
def test_a_wrong_option_is_named(options, error, message):
    with pytest.raises(error, match=message):
        Scheduler(**options)


def test_python_values_and_models_give_what_json_gives():
    moment = datetime.fromtimestamp(MONDAY, ZoneInfo("Asia/Tokyo"))
    native = placed() | {"time": moment, "due": np.int64(at(1))}
    native["operations"][0]["machines"]["Saw"] = timedelta(hours=1)
    wanted = lines(Scheduler().handle([placed()], MONDAY))
    assert lines(Scheduler().handle(iter([native]), moment)) == wanted
    assert lines(Scheduler().handle([build_event(placed())], stamp(0))) == wanted


def test_a_naive_time_needs_a_timezone():
    naive = datetime(2026, 1, 5, 1)
    with pytest.raises(ValueError, match=r"now: .* has no UTC offset"):
        Scheduler().handle([], naive)
    assert "no UTC offset" in Scheduler().handle([placed() | {"time": naive}], MONDAY).rejections[0].reason
    answer = Scheduler(timezone=ZoneInfo("Europe/Berlin")).handle([placed() | {"time": naive}], naive)
    assert answer.revisions[0].time == stamp(0)


def test_the_callers_dicts_are_neither_changed_nor_kept():
    event, scheduler = placed(meta={"customer": ["Ada"]}), Scheduler()
    before = copy.deepcopy(event)
    scheduler.handle([event], MONDAY)
    assert event == before
    saved = scheduler.save()
    event["meta"]["customer"].append("Bob")
    event["operations"][0]["machines"].clear()
    assert scheduler.save() == saved


def test_bad_events_are_rejected_in_their_order_and_stop_no_other():
    events = [
        cancelled("unknown", time=0),
        placed("Far", workshop="south"),
        "text",
        placed("Odd", meta=object()),
        placed("Near", workshop="north"),
        placed("Here"),
    ]
    answer = Scheduler("north").handle(events, MONDAY)
    assert [row["order"] for row in answer.revisions[0].orders] == ["Near", "Here"]
    found = [json.loads(each.to_json()) for each in answer.rejections]
    assert [each["source"] for each in found] == [f"events[{n}]" for n in range(4)]
    assert [each["cause"] for each in found] == ["unknown_name", "unknown_name", "syntax", "syntax"]
    assert found[1]["reason"] == "workshop: this scheduler plans 'north', not 'south'"


def test_one_event_in_place_of_a_list_is_an_error():
    with pytest.raises(TypeError, match="must be a list of events"):
        Scheduler().handle(placed(), MONDAY)


def test_made_up_ids_go_on_after_a_restore_and_given_ones_drop_repeats():
    scheduler = Scheduler()
    first = scheduler.handle([placed("A"), placed("B", id="mine")], MONDAY)
    second = Scheduler.restore(scheduler.save()).handle([placed("C"), placed("D", id="mine")], MONDAY)
    assert (first.revisions[0].events, second.revisions[0].events) == (["auto#1", "mine"], ["auto#3"])


def test_finished_orders_and_warnings_are_in_the_answer():
    scheduler = Scheduler()
    scheduler.handle([placed()], MONDAY)
    assert [row["order"] for row in scheduler.handle([], scheduler.next_wakeup).finished] == ["A"]
    assert [row["order"] for row in scheduler.handle([failed("A.b", time=3)], at(3)).reopened] == ["A"]
    assert scheduler.handle([], scheduler.next_wakeup).finished
    (warning,) = scheduler.handle([failed("A.b", time=300)], at(300)).warnings
    assert "place any rework as an order" in warning
    assert scheduler.handle([], at(300)).warnings == []


def test_a_search_repeats_also_after_a_restore_and_leaves_the_clock():
    scheduler = Scheduler(seed=3)
    (first,) = scheduler.handle(late_plant(MONDAY), MONDAY).revisions
    twin = Scheduler.restore(scheduler.save())
    assert not scheduler.improve(0).revisions
    answer = scheduler.improve(0.1)
    assert answer.revisions[0].weighted_tardiness < first.weighted_tardiness
    assert (answer.revisions[0].time, scheduler.now) == (first.time, MONDAY)
    assert lines(twin.improve("0.1")) == lines(answer)


def test_an_empty_scheduler_has_nothing_to_improve_and_can_be_saved():
    scheduler = Scheduler.restore(Scheduler("north", timezone=UTC).save())
    assert (scheduler.workshop, scheduler.can_improve, scheduler.improve(1).revisions) == ("north", False, [])
    with pytest.raises(ValueError, match="now: is required"):
        scheduler.quote({"operations": [step("a", Saw=1)]})


def test_advice_changes_nothing():
    scheduler = Scheduler()
    scheduler.handle([placed()], MONDAY)
    saved = scheduler.save()
    assert scheduler.quote({"operations": [step("a", Saw=1)]}).gentle.completion == stamp(3)
    assert scheduler.quote({"operations": [step("a", Saw=1)]}, at(9)).gentle.completion == stamp(10)
    assert scheduler.explain("A").tardiness == HOUR
    with pytest.raises(Refusal, match="unknown order"):
        scheduler.explain("B")
    with pytest.raises(Refusal, match="operations: is required"):
        scheduler.quote({})
    assert scheduler.save() == saved


def test_with_history_a_finished_order_is_explained():
    scheduler = Scheduler(history=True)
    scheduler.handle([placed()], MONDAY)
    scheduler.handle([], at(2))
    assert scheduler.explain("A").state == "finished"


def test_what_version_1_saved_is_restored_with_its_options():
    scheduler = Scheduler.restore(SAVED.read_bytes(), window="3h")
    wanted = Settings(window=3 * HOUR, feedback="reported", promise="sequence", seed=7)
    assert (scheduler.workshop, scheduler.now, scheduler.core.floor.settings) == ("north", at(0.5), wanted)
    (revision,) = scheduler.handle([placed("C", 0.5)], datetime(2026, 1, 5, 1, 30)).revisions
    assert (revision.revision, revision.time, revision.events) == (3, stamp(0.5), ["auto#4"])
    running = next(row for row in revision.operations if row["state"] == "running")
    assert (running["order"], running["start"]) == ("A", stamp(0.5))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda saved: b"rubbish", "not what `Scheduler.save` gives"),
        (lambda saved: saved.replace(b'"version":1', b'"version":2', 1), "has version 2"),
        (lambda saved: saved[:-40], "the state is damaged"),
    ],
)
def test_bytes_that_cannot_be_restored_say_why(damage, message):
    with pytest.raises(ValueError, match=message):
        Scheduler.restore(damage(SAVED.read_bytes()))

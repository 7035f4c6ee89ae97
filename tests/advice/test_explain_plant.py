"""Explanations where people, tools, waits, calendars and pins decide."""

import json

import pytest

from nowait import Scheduler
from nowait.advice import explain
from nowait.contract.advice import STANDING_PARTS
from nowait.workshop.settings import Settings
from tests.advice.shop import (
    HOUR,
    WEEKDAYS,
    after_the_run,
    any_staffed_plant,
    assert_adds_up,
    at,
    event,
    hours_of,
    live,
    log_from,
    needs,
    operation,
    order,
    parts,
    pinned,
    queues,
    remembering_replay,
    resource,
)
from tests.seeded import examples
from tests.web.stage import nowait

ANN = resource("Ann")
FIRST = order("A", 3, operation("a", {"saw": 3}, needs=needs("Ann")))
SECOND = order("B", 9, operation("b", {"mill": 2}, needs=needs("Ann")))


@pytest.fixture(params=["live", "after the run"])
def explained(request):
    def run(name, *events):
        found = explain(live(*events), name) if request.param == "live" else after_the_run(name, *events)
        assert_adds_up(found)
        return found

    return run


def waits(explanation):
    return [
        (each.resource, each.taken / HOUR, each.down / HOUR, each.off_shift / HOUR, each.behind)
        for each in explanation.resources
    ]


def test_it_waited_for_ann_who_was_with_another_order(explained):
    found = explained("B", ANN, FIRST, SECOND)
    assert parts(found) == {"resource": 3, "work": 2}
    assert (found.chain[0].resource, found.chain[0].behind) == ("Ann", "A")
    assert waits(found) == [("Ann", 3, 0, 0, "A")]


def test_a_plant_of_machines_alone_has_the_parts_that_it_always_had(explained):
    assert list(explained("A", order("A", 3, operation("a", {"saw": 3}))).parts) == list(STANDING_PARTS)


def test_a_person_is_taken_only_for_as_long_as_she_is_needed(explained):
    loading = order("A", 3, operation("a", {"saw": 3}, needs=needs("Ann", first=0.5)))
    assert parts(explained("B", ANN, loading, SECOND)) == {"resource": 0.5, "work": 2}


def test_a_crew_is_taken_when_too_few_of_it_are_left(explained):
    def work(name, due, hours, count):
        return order(name, due, operation("x", {name: hours}, needs=needs("crew", count=count)))

    found = explained(
        "C", resource("crew", capacity=3), work("A", 2, 2, 2), work("B", 5, 5, 1), work("C", 9, 1, 2)
    )
    assert waits(found) == [("crew", 2, 0, 0, "A")]


def test_work_waits_and_stands_still_while_its_person_is_off_shift(explained):
    found = explained("B", resource("Ann", "08:00", "09:00"), SECOND)
    assert parts(found) == {"closed": 31, "work": 2}
    assert waits(found) == [("Ann", 0, 0, 31, None)]


def test_a_night_after_the_loading_is_work(explained):
    loading = order("A", 3, operation("a", {"saw": 3}, needs=needs("Ann", first=0.5)))
    assert parts(explained("A", resource("Ann", "08:00", "09:00"), loading)) == {"closed": 8, "work": 3}


def test_a_busy_machine_goes_before_a_person_who_had_a_stand_in(explained):
    people = resource("Ann", "00:00", "04:00"), resource("Bob", "04:00", "12:00")
    second = order("B", 9, operation("b", {"saw": 2}, needs=needs("Ann", "Bob")))
    found = explained("B", *people, order("A", 5, operation("a", {"saw": 5})), second)
    assert (parts(found), found.resources) == ({"queue": 5, "work": 2}, [])


def test_an_absence_is_named(explained):
    found = explained("B", ANN, event("resource.down", resource="Ann", until=at(4), outage="dentist"), SECOND)
    assert (found.chain[0].resource, found.chain[0].outage) == ("Ann", "dentist")
    assert waits(found) == [("Ann", 0, 4, 0, None)]


def test_work_that_began_last_stands_still_when_some_units_go_down(explained):
    def work(name):
        return order(name, 9, operation("x", {name: 4}, needs=needs("crew")))

    short = event("resource.down", 1, resource="crew", count=1, until=at(3))
    events = resource("crew", capacity=2), work("A"), work("B"), short
    assert parts(explained("A", *events)) == {"work": 4}
    assert waits(explained("B", *events)) == [("crew", 0, 2, 0, None)]


def test_a_holiday_is_told_from_the_nights_around_it(explained):
    shifts = [{"days": WEEKDAYS, "from": "08:00", "to": "16:00"}]
    found = explained(
        "A",
        event("calendar.defined", calendar="days", shifts=shifts, closed=["2026-01-05"]),
        event("machine.defined", machine="saw", calendar="days"),
        order("A", 3, operation("a", {"saw": 3})),
    )
    assert [(step.seconds / HOUR, step.holiday) for step in found.chain[:-1]] == [
        (8, False),
        (8, True),
        (16, False),
    ]
    assert hours_of(found.earliest_alone) == 35


def test_a_calendar_that_changed_counts_as_it_was_at_the_time():
    def days(opens, time):
        shifts = [{"days": WEEKDAYS, "from": opens, "to": "16:00"}]
        return event("calendar.defined", time, calendar="days", shifts=shifts)

    events = days("08:00", 0), resource("Ann", calendar="days"), SECOND, days("02:00", 9)
    assert parts(after_the_run("B", *events)) == {"closed": 8, "work": 2}


def test_a_least_wait_is_its_own_part_and_counts_in_the_bound(explained):
    steps = operation("paint", {"booth": 1}, next="pack", min_wait=4 * HOUR), operation("pack", {"bench": 1})
    found = explained("A", order("A", 3, *steps))
    assert parts(found) == {"work": 2, "min_wait": 4}
    assert found.due_unreachable and hours_of(found.earliest_alone) == 6


def test_work_starts_late_to_keep_a_max_wait(explained):
    steps = operation("mix", {"vat": 1}, next="fill", max_wait=HOUR), operation("fill", {"saw": 1})
    found = explained("B", order("A", 6, operation("a", {"saw": 6})), order("B", 9, *steps, time=0.5))
    assert parts(found) == {"max_wait": 3.5, "work": 2, "queue": 1}


def test_material_that_comes_after_the_feeder_begins_the_chain(explained):
    steps = operation("cut", {"saw": 1}, next="fit"), operation("fit", {"bench": 1}, release=at(7))
    found = explained("A", order("A", 9, *steps))
    assert [(step.kind, step.operation) for step in found.chain] == [("material", "fit"), ("work", "fit")]
    assert hours_of(found.earliest_alone) == 8


def test_another_order_is_named(explained):
    found = explained("B", ANN, FIRST, order("B", 9, operation("b", {"mill": 1}, after=["A"])))
    assert parts(found) == {"after": 3, "work": 1}
    assert found.chain[0].behind == "A"


def test_the_service_blames_nothing_for_a_wait_that_it_has_forgotten():
    second = order("B", 9, operation("b", {"mill": 9}, after=["A"]))
    workshop = live(ANN, FIRST, second, order("C", 9, operation("c", {"oven": 1}), time=5))
    assert parts(explain(workshop, "B")) == {"unrecorded": 3, "work": 9}


def test_a_pin_is_the_cause_whatever_the_machine_did(explained):
    events = order("A", 3, operation("a", {"saw": 3})), order("B", 9, operation("b", {"saw": 1}))
    assert parts(explained("B", *events, pinned("B", "b", 6))) == {"pin": 6, "work": 1}


def test_a_shared_machine_is_taken_only_while_it_is_full(explained):
    def drying(name, hours, due):
        return order(name, due, operation("dry", {"rack": hours}))

    rack = event("machine.defined", machine="rack", capacity=2)
    found = explained("C", rack, drying("A", 2, 2), drying("B", 5, 5), drying("C", 1, 9))
    assert queues(found) == [("A", "rack", 2)]
    both = order("D", 1, operation("x", {"rack": 2}), operation("y", {"rack": 2}))
    assert hours_of(explained("D", rack, both).earliest_alone) == 2


@pytest.mark.parametrize(("second", "first_counts", "end"), [(8, 1, 9), (2, 2.5, 4.5)])
def test_of_an_overlapping_feeder_only_what_was_awaited_counts(explained, second, first_counts, end):
    steps = operation("cut", {"saw": 4}, next="bend", transfer=0.25), operation("bend", {"press": second})
    found = explained("A", order("A", 1, *steps))
    assert [(step.operation, step.seconds / HOUR) for step in found.chain] == [
        ("cut", first_counts),
        ("bend", second),
    ]
    assert hours_of(found.earliest_alone) == end


def test_work_that_ran_out_of_parts_is_late_for_its_feeders_outage(explained):
    steps = operation("cut", {"saw": 4}, next="bend", transfer=0.25), operation("bend", {"press": 4})
    found = explained("A", order("A", 1, *steps), event("machine.down", 2, machine="saw", until=at(9)))
    assert [(step.operation, step.kind, step.seconds / HOUR) for step in found.chain] == [
        ("cut", "work", 2),
        ("cut", "closed", 7),
        ("cut", "work", 2),
        ("bend", "work", 1),
    ]


def test_the_chain_takes_the_longer_branch_of_a_fork(explained):
    branches = operation("short", {"mill": 1}), operation("long", {"lathe": 5})
    found = explained("A", order("A", 9, operation("cut", {"saw": 1}, next=["short", "long"]), *branches))
    assert [step.operation for step in found.chain] == ["cut", "long"]


def test_a_gap_in_anns_day_that_is_too_short(explained):
    events = ANN, FIRST, pinned("A", "a", 1), SECOND | {"time": at(0.5)}
    assert parts(explained("B", *events)) == {"short_gap": 0.5, "resource": 3, "work": 2}


def test_who_paused_work_had_is_remembered():
    def report(kind, time, **more):
        return event(f"operation.{kind}", time, order="A", operation="a", **more)

    begins = event("operation.started", 2, order="B", operation="b", machine="mill")
    events = ANN, FIRST, SECOND, report("started", 0, machine="saw"), report("paused", 2), begins
    assert waits(after_the_run("B", *events)) == [("Ann", 2, 0, 0, "A")]


def test_the_command_and_the_python_api_say_who_it_waited_for(tmp_path):
    (log := tmp_path / "log.jsonl").write_text("\n".join(map(json.dumps, (ANN, FIRST, SECOND))))
    for flags in (), ("--solve",):
        text = " ".join(nowait("explain", log, "B", "--time-limit", 0, *flags).output.split())
        assert "It waited for Ann for 3 h: taken for 3 h (longest by A)." in text
    scheduler = Scheduler()
    scheduler.handle([ANN, FIRST, SECOND], at(0))
    assert waits(Scheduler.restore(scheduler.save()).explain("B")) == [("Ann", 3, 0, 0, "A")]


@examples(15)
def test_on_any_plant_the_parts_add_up_and_the_bound_holds(rng):
    events = any_staffed_plant(rng)
    replay, workshop = remembering_replay(Settings())
    replay.run(log_from(events))
    assert workshop.past.finished
    for name, placed in workshop.past.finished.items():
        found = explain(workshop, name, workshop.past)
        assert_adds_up(found)
        assert found.earliest_alone <= found.completion
        for own in placed.operations.values():
            steps = (step for step in found.chain if step.operation == own.spec.id)
            assert sum(step.seconds for step in steps if step.kind == "work") <= own.whole_duration

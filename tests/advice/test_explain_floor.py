"""Explanations of what the floor reports: scans in closed time, pauses, overlaps and other machines."""

import pytest

from nowait.advice import explain
from tests.advice.shop import (
    HOUR,
    after_the_run,
    assert_adds_up,
    at,
    day_shift,
    event,
    live,
    operation,
    order,
    parts,
    queues,
)

FRIDAY, SATURDAY, MONDAY = 4 * 24, 5 * 24, 7 * 24


def report(kind, time, name="A", step="a", **fields):
    return event(f"operation.{kind}", time, order=name, operation=step, **fields)


def started(time, name="A", step="a", machine="saw"):
    return report("started", time, name, step, machine=machine)


def alternatives(explanation):
    return [
        (each.machine, *(length / HOUR for length in (each.faster_by, each.down, each.taken, each.off_shift)))
        for each in explanation.alternatives
    ]


@pytest.mark.parametrize("feedback", ["assumed", "reported"])
@pytest.mark.parametrize(
    ("start", "finish", "work"),
    [
        (FRIDAY + 16, MONDAY + 11, 3),
        (FRIDAY + 16.25, MONDAY + 10.5, 2.5),
        (SATURDAY + 9, MONDAY + 11, 3),
        (MONDAY + 7.75, MONDAY + 11, 3),
        (FRIDAY + 15, MONDAY + 7.75, 3),  # the finish was scanned only after the weekend
        (FRIDAY + 16.25, MONDAY + 7.75, 3),
        (FRIDAY + 15, FRIDAY + 18.5, 3.5),  # overtime
        (SATURDAY + 9, SATURDAY + 12, 3),
    ],
)
def test_a_scan_in_closed_time_does_not_turn_a_weekend_into_work(start, finish, work, feedback):
    released = min(start, FRIDAY + 16)
    placed = order("A", 999, operation("a", {"saw": 3}), time=released)
    events = day_shift("saw"), placed, started(start), report("finished", finish)
    spent = parts(after_the_run("A", *events, feedback=feedback))
    assert spent == {kind: n for kind, n in {"work": work, "closed": finish - released - work}.items() if n}


@pytest.mark.parametrize("closing", [day_shift("saw"), event("machine.down", machine="saw", until=at(8))])
def test_a_start_alone_is_no_work_before_the_machine_opens(closing):
    events = closing, order("A", 99, operation("a", {"saw": 3})), started(1)
    assert (
        parts(after_the_run("A", *events)) == parts(explain(live(*events), "A")) == {"work": 3, "closed": 8}
    )


@pytest.mark.parametrize("again", [0.5, 3.5, 4.5, 6.5])
@pytest.mark.parametrize("release", [{}, {"release": at(-1)}])
def test_sending_an_order_again_changes_nothing_in_its_explanation(again, release):
    resent = order("B", 5, operation("b", {"saw": 2}), **release)
    events = order("A", 4, operation("a", {"saw": 4}), weight=9), resent, report("failed", 5, "B", "b")
    once, twice = (after_the_run("B", *events, *more) for more in ([], [resent | {"time": at(again)}]))
    assert parts(once).items() >= {"work": 2, "queue": 4, "rework": 1}.items()
    assert once.model_dump(exclude={"revision"}) == twice.model_dump(exclude={"revision"})


INTERRUPTED = (
    order("A", 99, operation("a", {"saw": 4})),
    started(0),
    report("paused", 1),
    order("B", 3, operation("b", {"saw": 2}), time=1),
    started(1, "B", "b"),
)


def test_a_pause_is_named_after_what_the_machine_did_in_it():
    events = *INTERRUPTED, report("finished", 3, "B", "b"), report("resumed", 3.5)
    explanation = after_the_run("A", *events)
    assert [(step.kind, step.seconds / HOUR, step.paused) for step in explanation.chain] == [
        ("work", 1, False),
        ("queue", 2, True),
        ("floor", 0.5, True),
        ("work", 3, False),
    ]
    assert parts(after_the_run("B", *events)) == {"work": 2}


def test_work_that_is_still_paused_is_explained_up_to_the_end_of_its_rest():
    explanation = explain(live(*INTERRUPTED), "A")
    assert_adds_up(explanation)
    assert (parts(explanation), queues(explanation)) == ({"work": 4, "queue": 2}, [("B", "saw", 2)])


def test_nobody_waits_behind_the_rest_of_cancelled_work():
    behind = order("C", 999, operation("c", {"saw": 1}))
    events = *INTERRUPTED, behind, event("order.cancelled", 2, order="A")
    assert queues(after_the_run("C", *events)) == [("B", "saw", 2), ("A", "saw", 1)]


def test_work_that_moves_to_another_machine_keeps_what_was_done():
    placed = order("A", 99, operation("a", {"saw": 4, "mill": 5}))
    explanation = after_the_run("A", placed, started(0), report("paused", 1), started(2, machine="mill"))
    assert parts(explanation) == {"work": 4.75, "floor": 1}


def test_reported_progress_changes_the_work():
    events = order("A", 3, operation("a", {"saw": 4})), started(0), report("progressed", 1, remaining=HOUR)
    explanation = after_the_run("A", *events)
    assert (parts(explanation), explanation.due_unreachable) == ({"work": 2}, False)


@pytest.mark.parametrize(("second", "total"), [(1, 4), (5, 6)])
def test_time_in_which_a_feeder_and_its_next_overlap_counts_once(second, total):
    steps = operation("a", {"saw": 4}, next="b"), operation("b", {"mill": second})
    explanation = after_the_run("A", order("A", 99, *steps), started(0), started(1, step="b", machine="mill"))
    assert_adds_up(explanation)
    assert parts(explanation) == {"work": total}


def test_an_outage_is_named_and_counts_as_it_was_last_told():
    def service(time, until):
        return event(
            "machine.down", time, machine="saw", outage="service", until=at(until), **{"from": at(1)}
        )

    placed = order("A", 99, operation("a", {"saw": 9}))
    much_later = event("machine.down", 500, machine="saw", until=at(501))
    explanation = after_the_run("A", service(0, 4), placed, started(0), service(5, 3), much_later)
    assert [(step.outage, step.seconds / HOUR) for step in explanation.chain if step.down] == [("service", 2)]


def test_under_the_sequence_promise_work_that_moved_up_has_no_wait_left():
    events = (
        order("A", 2, operation("a", {"saw": 1.5})),
        order("B", 9, operation("b", {"saw": 2}), time=0.5),
        report("finished", 1),
    )
    assert parts(after_the_run("B", *events, promise="sequence")) == {"work": 2, "queue": 0.5}
    assert parts(after_the_run("B", *events))["idle"] == 0.5


EITHER = order("A", 1, operation("a", {"fast": 1, "slow": 3}), time=1)


def test_a_faster_machine_that_was_down_is_named():
    explanation = after_the_run(
        "A", event("machine.down", machine="fast", until=at(9), outage="belt"), EITHER
    )
    assert alternatives(explanation) == [("fast", 2, 1, 0, 0)]
    assert (explanation.alternatives[0].chosen, explanation.alternatives[0].outage) == ("slow", "belt")


def test_a_faster_machine_that_was_taken_or_off_shift_is_named():
    taken = after_the_run("A", order("B", 9, operation("b", {"fast": 9})), EITHER)
    assert (alternatives(taken), taken.alternatives[0].behind) == ([("fast", 2, 0, 1, 0)], "B")
    assert alternatives(after_the_run("A", day_shift("fast"), EITHER)) == [("fast", 2, 0, 0, 3)]


def test_a_night_that_closes_both_machines_is_not_held_against_the_faster():
    events = day_shift("fast"), day_shift("slow"), event("machine.down", machine="fast", until=at(99)), EITHER
    assert alternatives(after_the_run("A", *events)) == [("fast", 2, 1, 0, 0)]


def test_a_faster_machine_that_had_room_is_not_blamed():
    later = event("machine.down", machine="fast", until=at(9), **{"from": at(2.5)})
    events = later, EITHER, started(2, machine="slow")
    assert not after_the_run("A", *events, feedback="reported").alternatives


def test_a_twin_is_named_only_if_it_was_down_during_a_wait():
    down = event("machine.down", machine="twin", until=at(9))
    either = order("A", 1, operation("a", {"saw": 2, "twin": 2}), time=1)
    assert not after_the_run("A", down, either).alternatives
    busy = order("B", 4, operation("b", {"saw": 4}))
    assert alternatives(after_the_run("A", down, busy, either)) == [("twin", 0, 3, 0, 0)]

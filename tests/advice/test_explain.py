import pytest

from nowait.advice import explain
from nowait.contract.refusal import Refusal
from nowait.offline.logs import Log
from nowait.offline.replay import Observers, Replay
from nowait.workshop.settings import Settings
from nowait.workshop.snapshot import take_snapshot
from tests.advice.shop import (
    HOUR,
    after_the_run,
    any_plant,
    assert_adds_up,
    at,
    day_shift,
    event,
    hours_of,
    live,
    log_from,
    operation,
    order,
    parts,
    queues,
    remembering_replay,
)
from tests.seeded import examples


def test_an_order_that_has_left_is_still_named():
    first, second = (
        order("A", 5, operation("a", {"saw": 5})),
        order("B", 6, operation("b", {"saw": 2}), time=1),
    )
    explanation = after_the_run("B", first, second)
    assert (explanation.state, explanation.tardiness) == ("finished", HOUR)
    assert parts(explanation) == {"work": 2, "queue": 4}
    assert queues(explanation) == [("A", "saw", 4)]
    assert not explanation.due_unreachable


def test_a_cancelled_order_is_waited_behind_only_until_it_is_cancelled():
    events = (
        order("A", 9, operation("a", {"saw": 9})),
        order("B", 20, operation("b", {"saw": 2}), time=1),
        event("order.cancelled", 4, order="A"),
    )
    assert queues(after_the_run("B", *events)) == [("A", "saw", 3)]
    assert after_the_run("A", *events).state == "cancelled"


def test_the_chain_follows_the_part_that_comes_last():
    quick, slow = operation("quick", {"saw": 1}, next="join"), operation("slow", {"mill": 4}, next="join")
    explanation = after_the_run("A", order("A", 9, quick, slow, operation("join", {"bench": 1})))
    assert [step.operation for step in explanation.chain] == ["slow", "join"]


def test_shifts_and_outages_are_closed_time():
    down = event("machine.down", machine="saw", **{"from": at(10), "until": at(11)})
    explanation = after_the_run("A", day_shift("saw"), down, order("A", 99, operation("a", {"saw": 9})))
    assert parts(explanation) == {"work": 9, "closed": 8 + 1 + 16}
    assert [(hours_of(step.start), hours_of(step.end)) for step in explanation.chain if step.down] == [
        (10, 11)
    ]


def test_closed_time_follows_the_shifts_that_held_then():
    events = (
        day_shift("saw"),
        order("A", 99, operation("a", {"saw": 2})),
        day_shift("saw", "00:00", "04:00", 30),
    )
    assert parts(after_the_run("A", *events)) == {"work": 2, "closed": 8}


def test_an_outage_that_the_workshop_has_forgotten_still_counts():
    first = event("machine.down", machine="saw", until=at(3))
    much_later = event("machine.down", 500, machine="saw", until=at(501))
    explanation = after_the_run("A", first, order("A", 9, operation("a", {"saw": 1})), much_later)
    assert parts(explanation) == {"work": 1, "closed": 3}


def test_a_changeover_is_a_setup():
    events = (
        event("machine.defined", machine="booth", setups={"*": {"*": HOUR}}),
        order("A", 3, operation("a", {"booth": 3}, family="red")),
        order("B", 9, operation("b", {"booth": 2}, family="white")),
    )
    assert parts(after_the_run("B", *events)) == {"work": 2, "queue": 3, "setup": 1}


def test_a_free_machine_waits_for_its_no_wait_partner():
    tied = operation("heat", {"oven": 1}, next="press", no_wait=True), operation("press", {"press": 1})
    events = order("A", 5, operation("a", {"press": 5})), order("B", 9, *tied, time=1)
    assert parts(after_the_run("B", *events)) == {"work": 2, "no_wait": 3}


def test_the_end_of_a_shift_can_be_too_short():
    whole = operation("a", {"saw": 3}, pausable=False)
    explanation = after_the_run("A", day_shift("saw"), order("A", 99, whole, time=14))
    assert parts(explanation) == {"work": 3, "short_gap": 2, "closed": 16}


def test_a_failed_attempt_is_rework():
    events = order("A", 9, operation("a", {"saw": 4})), event("operation.failed", 3, order="A", operation="a")
    assert parts(after_the_run("A", *events)) == {"work": 4, "rework": 3}


def test_a_late_start_is_the_floors():
    events = (
        order("A", 9, operation("a", {"saw": 2})),
        event("operation.started", 1, order="A", operation="a", machine="saw"),
        event("operation.finished", 3, order="A", operation="a"),
    )
    assert parts(after_the_run("A", *events, feedback="reported")) == {"work": 2, "floor": 1}


def test_work_that_an_improvement_brought_forward_waits_for_the_window():
    workshop = live(order("A", 1, operation("a", {"saw": 1})))
    (work,) = workshop.floor.operations()
    work.slot = work.place._replace(start=at(2), end=at(3))
    assert parts(explain(workshop, "A")) == {"work": 1, "frozen": 2}


def test_a_release_before_the_order_came_is_named():
    explanation = after_the_run("A", order("A", 9, operation("a", {"saw": 1}), time=3, release=at(0)))
    assert parts(explanation) == {"work": 1, "before_plan": 3}


def test_work_before_a_later_release_is_left_out():
    steps = operation("a", {"saw": 2}, next="b"), operation("b", {"saw": 2})
    explanation = after_the_run(
        "A", order("A", 9, *steps), event("order.changed", 1, order="A", release=at(5))
    )
    assert_adds_up(explanation)
    assert parts(explanation) == {"work": 2}


@pytest.mark.parametrize(
    ("operations", "alone"),
    [
        ([operation("a", {"saw": 3}, next="b"), operation("b", {"mill": 3, "lathe": 2})], 5),
        ([operation("a", {"saw": 3}), operation("b", {"saw": 3})], 6),
        ([operation("a", {"day": 1})], 9),
    ],
)
def test_a_due_date_that_an_empty_shop_would_miss_is_named(operations, alone):
    explanation = after_the_run("A", day_shift("day"), order("A", 4, *operations))
    assert explanation.due_unreachable
    assert hours_of(explanation.earliest_alone) == alone


def test_a_floor_that_beats_the_stated_durations_is_not_contradicted():
    events = (
        order("A", 2, operation("a", {"saw": 4})),
        event("operation.finished", 1, order="A", operation="a"),
    )
    assert not after_the_run("A", *events).due_unreachable


def test_the_service_owns_up_to_what_it_has_forgotten():
    workshop = live(
        order("A", 2, operation("a", {"saw": 2})),
        order("B", 4, operation("b", {"saw": 2})),
        order("C", 9, operation("c", {"saw": 5})),
        order("D", 99, operation("d", {"mill": 1}), time=5),
    )
    explanation = explain(workshop, "C")
    assert parts(explanation) == {"work": 5, "queue": 2, "unrecorded": 2}
    assert queues(explanation) == [(None, "saw", 2)]


def test_a_blocked_order_has_its_cause_and_no_chain():
    workshop = live(day_shift("saw"), order("A", 9, operation("a", {"saw": 9}, pausable=False)))
    explanation = explain(workshop, "A")
    assert (explanation.state, explanation.completion, explanation.chain) == ("blocked", None, [])
    assert "long enough" in explanation.blocked


def test_an_unknown_order_gets_the_nearest_name():
    with pytest.raises(Refusal, match="did you mean 'SO-1041'"):
        explain(live(order("SO-1041", 9, operation("a", {"saw": 1}))), "S0-1041")


def test_a_very_deep_chain_is_explained():
    steps = [operation(f"o{n}", {"saw": 0.1}, next=f"o{n + 1}") for n in range(2999)]
    explanation = explain(live(order("A", 9, *steps, operation("o2999", {"saw": 0.1}))), "A")
    assert parts(explanation) == {"work": 300}


@examples(30)
def test_the_parts_of_every_order_add_up_and_agree_with_replay(rng):
    events, feedback = any_plant(rng), rng.choice(["assumed", "reported"])
    rows = {}  # each operation as the revisions last showed it

    def note(revision, _):
        rows.update({(row["order"], row["operation"]): row for row in revision.operations})

    tally = Replay(Settings(feedback=feedback), 0, observers=Observers(note)).run(log_from(events))
    replay, workshop = remembering_replay(Settings(feedback=feedback))
    replay.run(log_from(events))
    for result in tally.orders:
        explanation = explain(workshop, result.row["order"], workshop.past)
        assert explanation.completion == result.row["completion"]
        if explanation.completion:
            assert_adds_up(explanation)
            assert explanation.parts["unrecorded"] == 0
        for step in explanation.chain:
            if step.kind in ("queue", "work"):
                assert any(
                    (row["order"], row["machine"]) == (step.behind or explanation.order, step.machine)
                    and row["start"] <= step.start < row["end"]
                    for row in rows.values()
                )


@examples(30)
def test_the_parts_add_up_in_a_running_workshop_which_stays_as_it_is(rng):
    events, share = any_plant(rng), rng.uniform(0.2, 0.9)
    entries, replay = log_from(events).entries, Replay(Settings(), 0)
    replay.play(Log(entries[: 1 + int(share * len(entries))]))
    workshop = replay.workshops["default"]
    before = take_snapshot(workshop).to_json()
    for name, open_order in workshop.floor.orders.items():
        if not open_order.blocked:
            assert_adds_up(explain(workshop, name))
    assert take_snapshot(workshop).to_json() == before


@examples(30)
def test_no_order_beats_its_bound_with_the_shop_to_itself(rng):
    events = any_plant(rng, reports=["none"])
    placed = [each for each in events if each.type == "order.placed"]
    for chosen in placed[:2]:
        alone = after_the_run(
            chosen.order, *(each for each in events if each is chosen or each not in placed)
        )
        assert alone.completion is None or alone.earliest_alone <= alone.completion

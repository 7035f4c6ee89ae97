import json
from zoneinfo import ZoneInfo

import pytest

from nowait.advice import quote, read_quote_request
from nowait.advice.copies import Original
from nowait.contract.refusal import Refusal
from nowait.contract.times import read_formatted_time as seconds
from nowait.offline.logs import Log
from nowait.offline.replay import Replay
from nowait.workshop.settings import Settings
from nowait.workshop.snapshot import restore, take_snapshot
from tests.advice.shop import (
    HOUR,
    any_plant,
    any_staffed_plant,
    at,
    day_shift,
    event,
    hours_of,
    log_from,
    operation,
    order,
)
from tests.seeded import examples

SETTINGS = Settings()


def snapshot_after(events, chosen=SETTINGS):
    replay = Replay(chosen, time_limit=0)
    replay.play(events if isinstance(events, Log) else log_from(events))
    return take_snapshot(replay.workshops["default"])


def ask(events, *operations, now=0, chosen=SETTINGS, **fields):
    wanted = read_quote_request(json.dumps({"operations": operations, **fields}).encode(), at(now))
    return quote(Original.of(restore(snapshot_after(events, chosen), chosen), at(now)), wanted)


def completions(answer):
    return hours_of(answer.gentle.completion), hours_of(answer.rushed.completion)


def payers(answer):
    return [(each.order, each.later_by / HOUR, each.added_tardiness / HOUR) for each in answer.rushed.payers]


QUEUE = [
    order("A", 3, operation("a", {"saw": 3})),
    order("B", 6.5, operation("b", {"saw": 3})),
    order("C", 20, operation("c", {"saw": 3})),
]


def test_a_rush_goes_behind_dispatched_work_only_and_names_who_pays():
    answer = ask(QUEUE, operation("n", {"saw": 2}), due=at(8))
    assert completions(answer) == (11, 5)
    assert (answer.gentle.tardiness, answer.rushed.tardiness) == (3 * HOUR, 0)
    assert answer.gentle.payers == []
    assert payers(answer) == [("B", 2, 1.5), ("C", 2, 0)]
    assert answer.rushed.added_tardiness == 1.5 * HOUR


def test_work_with_slack_slides_to_let_the_order_through():
    # The saw's part of B is not needed before the mill's part ends at 20.
    parts = operation("cut", {"saw": 6}, next="join"), operation("long", {"mill": 20}, next="join")
    events = [QUEUE[0], order("B", 30, *parts, operation("join", {"bench": 1}))]
    answer = ask(events, operation("n", {"saw": 2}))
    assert completions(answer) == (5, 5)
    assert answer.rushed.payers == []


def test_other_work_changes_machines_to_let_the_order_through():
    busy = order("M", 3, operation("m", {"mill": 3}))
    flexible = order("B", 99, operation("b", {"saw": 4, "mill": 4}))
    taken = snapshot_after([QUEUE[0], busy, flexible]).orders[-1].operations[0].slot[0]
    assert completions(ask([QUEUE[0], busy, flexible], operation("n", {taken: 2}))) == (5, 5)


def test_the_clock_moves_on_before_the_quote():
    assert completions(ask(QUEUE[:1], operation("n", {"saw": 2}), now=10)) == (12, 12)


def test_a_release_and_the_shifts_are_kept():
    assert completions(ask([day_shift("saw")], operation("n", {"saw": 2}), release=at(15))) == (33, 33)


def test_a_long_order_looks_far_enough_into_the_calendar():
    answer = ask([day_shift("saw")], operation("n", {"saw": 40 * 20}))
    assert completions(answer)[0] == (19 * 7 + 4) * 24 + 16


def test_an_order_with_no_room_or_no_way_gets_the_reason():
    too_long = ask([day_shift("saw")], operation("n", {"saw": 9}, pausable=False))
    twins = (operation(name, {"saw": 1}, next="join", no_wait=True) for name in "xy")
    impossible = ask(QUEUE, *twins, operation("join", {"bench": 1}))
    assert "long enough for operation 'n'" in too_long.blocked
    assert "no_wait group" in impossible.blocked
    assert too_long.gentle is too_long.rushed is impossible.gentle is None


def test_the_name_of_an_open_order_does_not_replace_it():
    answer = ask(QUEUE, operation("c", {"saw": 3}), order="C")
    assert completions(answer)[0] == 12
    assert "already open" in answer.notes[0]


def test_a_misspelt_machine_is_pointed_out_or_refused():
    assert "did you mean 'saw'" in ask(QUEUE, operation("n", {"sav": 1})).notes[0]
    with pytest.raises(Refusal, match="not defined"):
        ask([day_shift("saw")], operation("n", {"sav": 1}), chosen=Settings(strict_machines=True))


def test_a_request_needs_only_its_operations():
    answer = ask(QUEUE, operation("n", {"saw": 1}))
    assert (answer.order, answer.due, answer.gentle.tardiness) == ("new order", None, None)


def test_a_request_is_read_in_the_given_time_zone():
    body = json.dumps({"due": "2026-01-05 09:00", "operations": [operation("n", {"saw": 1})]}).encode()
    assert read_quote_request(body, at(0), ZoneInfo("Europe/Berlin")).due == at(8)


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (b"{", "not valid JSON"),
        (b"{}", "operations: is required"),
        (b'{"type": "order.cancelled", "order": "A"}', "only an order.placed"),
        (b'{"operations": [{"id": "a", "machines": {"m": 1}, "nowait": true}]}', "did you mean 'no_wait'"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(body, reason):
    with pytest.raises(Refusal, match=reason):
        read_quote_request(body, at(0), None)


@examples(40)
def test_quotes_keep_their_promises_on_any_floor(rng):
    events, feedback = rng.choice([any_plant, any_staffed_plant])(rng), rng.choice(["assumed", "reported"])
    share, later = rng.choice([1, rng.uniform(0.3, 1), rng.uniform(0.3, 1)]), rng.choice([0, HOUR, 9 * HOUR])
    chosen, entries = Settings(feedback=feedback), log_from(events).entries
    defined = sum(each.type.endswith(".defined") for each in events)
    snapshot = snapshot_after(Log(entries[: defined + 1 + int(share * (len(entries) - defined - 1))]), chosen)
    stored, now = snapshot.to_json(), snapshot.now + later
    orders = [each for each in events if each.type == "order.placed"]
    wanted = orders[int(share * 100) % len(orders)]

    answer = quote(Original.of(restore(snapshot, chosen), now), wanted)

    assert snapshot.to_json() == stored
    assert quote(Original.of(restore(snapshot, chosen), now), wanted).to_json() == answer.to_json()
    if answer.blocked:
        return
    assert answer.gentle.payers == []
    assert answer.rushed.completion <= answer.gentle.completion
    assert bool(answer.rushed.payers) == (answer.rushed.completion < answer.gentle.completion)
    for promise in answer.gentle, answer.rushed:
        assert sorted(row.operation for row in promise.operations) == sorted(
            op.id for op in wanted.operations
        )
        assert max(row.end for row in promise.operations) == promise.completion
        assert min(seconds(row.start) for row in promise.operations) >= now
        assert_follows_the_routing(promise, wanted)


def assert_follows_the_routing(promise, wanted):
    rows = {row.operation: row for row in promise.operations}
    for spec in wanted.operations:
        row = rows[spec.id]
        assert seconds(row.start) >= (spec.release or 0)
        assert sum(row.resources.values()) == sum(need.count for need in spec.needs)
        assert all(row.resources.keys() & need.any for need in spec.needs)
        for fed in map(rows.get, spec.feeds):
            wait = seconds(fed.start) - seconds(row.end)
            assert fed.end >= row.end and (wait >= spec.min_wait or (spec.overlaps and fed.start > row.start))
            assert spec.longest_wait is None or wait <= spec.longest_wait


def test_a_quote_says_that_it_moves_no_dispatched_work_for_a_rush_order():
    answer = ask(QUEUE, operation("n", {"saw": 2}), rush=True)
    assert completions(answer) == (11, 5)
    assert "placed with rush" in answer.notes[0]


def down(machine, **more):
    return event("machine.down", machine=machine, **more)


def test_a_quote_says_that_it_rests_on_the_estimated_repair_of_its_machine():
    (note,) = ask([down("saw", outage="belt")], operation("n", {"saw": 2})).notes
    assert "'saw' ('belt') is only estimated to end at 2026-01-05T04:00:00Z; the dates rest on that" in note


def test_a_quote_says_that_it_waits_behind_work_that_needs_a_repair():
    steps = operation("heat", {"oven": 1}, next="cut"), operation("cut", {"saw": 6})
    (note,) = ask([down("oven"), order("A", 11, *steps)], operation("n", {"saw": 8})).notes
    assert "machine 'oven'" in note and "behind order 'A'" in note


def test_a_quote_says_that_it_does_without_a_machine_under_repair():
    (note,) = ask([down("fast"), day_shift("slow", "00:00")], operation("n", {"fast": 1, "slow": 2})).notes
    assert "machine 'fast'" in note and "may improve" in note


@pytest.mark.parametrize(
    "outage",
    [down("oven"), down("saw", until=at(1)), down("saw", **{"from": at(50)})],
    ids=["other", "known", "later"],
)
def test_an_outage_with_a_known_end_or_no_bearing_gets_no_note(outage):
    events = [outage, order("A", 99, operation("heat", {"oven": 1}), operation("cut", {"saw": 1}))]
    assert not ask(events, operation("n", {"saw": 2})).notes


@pytest.mark.parametrize("promise", ["times", "sequence"])
def test_a_quote_counts_only_what_is_left_of_paused_or_progressed_work(promise):
    def report(kind, time, **more):
        return event(f"operation.{kind}", time, order="A", operation="a", **more)

    def quoted_after(*reports):
        events = [order("A", 9, operation("a", {"saw": 8})), report("started", 0, machine="saw"), *reports]
        return completions(ask(events, operation("n", {"saw": 2}), now=3, chosen=Settings(promise=promise)))

    assert quoted_after(report("progressed", 3, remaining=HOUR)) == (6, 6)
    assert quoted_after(report("paused", 3)) == (10, 10)
    assert quoted_after(report("paused", 2), report("resumed", 3)) == (11, 11)

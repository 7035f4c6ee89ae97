"""Quotes where people, tools, waits and pins decide."""

import json

import pytest

from nowait import Scheduler
from nowait.contract.refusal import Refusal
from tests.advice.shop import HOUR, at, event, needs, operation, order, pinned, resource
from tests.advice.test_quote import QUEUE, ask, completions, payers
from tests.web.stage import nowait

ANN = resource("Ann")
ATTENDED = [
    ANN,
    order("A", 3, operation("a", {"saw": 3}, needs=needs("Ann"))),
    order("B", 6, operation("b", {"mill": 3}, needs=needs("Ann"))),
]


def test_a_rush_takes_a_person_from_work_on_another_machine():
    answer = ask(ATTENDED, operation("n", {"lathe": 2}, needs=needs("Ann")))
    assert completions(answer) == (8, 5)
    assert payers(answer) == [("B", 2, 2)]
    assert answer.rushed.operations[0].resources == {"Ann": 1}


def test_the_candidate_who_is_free_is_named():
    answer = ask([*ATTENDED, resource("Bob")], operation("n", {"lathe": 2}, needs=needs("Ann", "Bob")))
    assert completions(answer) == (2, 2)
    assert answer.gentle.operations[0].resources == {"Bob": 1}


def test_a_rush_moves_no_pin():
    answer = ask([*QUEUE, pinned("B", "b", 4)], operation("n", {"saw": 2}))
    assert completions(answer) == (12, 9)
    assert payers(answer) == [("C", 2, 0)]


def test_a_rush_takes_the_awaited_order_along():
    answer = ask(QUEUE, operation("n", {"mill": 1}, after=["C"]))
    assert completions(answer) == (10, 7)
    assert payers(answer) == [("B", 3, 2.5)]


def test_payers_keep_their_names_where_an_order_waits_for_a_later_one():
    waiting = order("W", 50, operation("w", {"mill": 1}, after=["C"]))
    assert sorted(payers(ask([waiting, *QUEUE], operation("n", {"saw": 2})))) == [
        ("B", 2, 1.5),
        ("C", 2, 0),
        ("W", 2, 0),
    ]


def test_an_awaited_order_that_is_not_placed_is_named():
    answer = ask([order("SO-17", 3, operation("a", {"saw": 3}))], operation("n", {"saw": 1}, after="SO-71"))
    assert "order 'SO-71', which has not been placed" in answer.blocked
    assert answer.gentle is None and "did you mean 'SO-17'" in answer.notes[0]


def test_an_order_that_waits_for_the_quoted_one_is_pointed_out():
    waiting = order("W", 50, operation("w", {"mill": 1}, after=["N"]))
    answer = ask([waiting], operation("n", {"mill": 1}), order="N")
    assert completions(answer) == (1, 1) and "order 'W' waits for this one" in answer.notes[0]


def test_an_unknown_resource_is_refused_and_too_large_a_count_gets_the_reason():
    with pytest.raises(Refusal, match="did you mean 'Ann'"):
        ask([ANN], operation("n", {"saw": 1}, needs=needs("Anne")))
    assert "above the capacity" in ask([ANN], operation("n", {"saw": 1}, needs=needs("Ann", count=2))).blocked


def test_a_quote_says_that_it_rests_on_an_estimated_absence():
    events = [*ATTENDED[:2], event("resource.down", resource="Ann")]
    (own,) = ask(events, operation("n", {"saw": 1}, needs=needs("Ann"))).notes
    assert "outage of resource 'Ann' is only estimated" in own
    (ahead,) = ask(events, operation("n", {"saw": 1}, after=["A"])).notes
    assert "behind order 'A', which needs that resource" in ahead


def test_the_python_api_quotes_waits_and_gives_odds():
    scheduler = Scheduler(spread=0.3)
    scheduler.handle(ATTENDED, at(0))
    paint = operation("paint", {"booth": 1}, needs=needs("Ann"), next=["pack"], min_wait=2 * HOUR)
    answer = scheduler.quote({"operations": [paint, operation("pack", {"bench": 1})]})
    assert completions(answer) == (10, 7)
    assert answer.rushed.completion < answer.rushed.completion_p90 < answer.gentle.completion_p90


def test_a_repeat_gets_its_material_as_long_after_its_release(tmp_path):
    (log := tmp_path / "log.jsonl").write_text(
        json.dumps(order("A", 9, operation("a", {"saw": 1}, release=at(5))))
    )
    result = nowait("quote", log, "A", "--at", at(24), "--json", "--time-limit", 0)
    assert json.loads(result.stdout)["gentle"]["completion"] == "2026-01-06T06:00:00Z"

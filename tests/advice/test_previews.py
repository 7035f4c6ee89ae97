"""On random plants, a plan that was shown is the plan that is published, and passes the checker."""

import json
from random import Random

import pytest

from nowait.advice.copies import Original
from nowait.advice.quoting import quote
from nowait.advice.what_if import Comparison
from nowait.contract.records import Record, build_event
from nowait.contract.refusal import Refusal
from nowait.planning.engine import SearchOptions
from tests import chance, making_chance, plant_chance
from tests.shop import stamp
from tests.twins import Twins

SOURCES = chance, plant_chance, making_chance


def places(revision):
    return {
        (row["order"], row["operation"]): (row["machine"], row["start"], row["end"], row.get("resources"))
        for row in revision.operations
        if row["state"] != "done"
    }


def searched(comparison, seed):
    for side in comparison.sides():
        if search := side.search(SearchOptions(seed, repeatable=True, live=True)):
            work = search.next_round(0.02)
            if work and type(getattr(work, "inner", work)).__name__ not in ("Prove", "Polish"):
                search.take(work, work.run(lambda: False))
            side.offer(search.best)


def publish_a_what_if(twins, number):
    shop, rng = twins.shop, twins.rng
    shop.send(now := shop.now + rng.choice((0, 0.01, 0.4)))
    events = [
        twins.any_event(now) | {"id": f"w{number}-{n}", "time": stamp(now)} for n in range(rng.randint(1, 2))
    ]
    records = [Record(json.dumps(each).encode(), "", "", "default") for each in events]
    comparison = Comparison(Original.of(shop.workshop, shop.clock), records)
    if rng.random() < 0.5:
        searched(comparison, number)
    outcome, shown = comparison.outcome()
    if not outcome.accepted:
        return
    shop.send(later := now + rng.choice((0, 0, 0.02, 0.7)))
    shop.send_after_a_stop(later, *events, preview=shown.preview)
    if later == now:
        assert places(shop.last) == places(outcome.schedule)


def place_a_quote(twins, number):
    shop, rng, plans = twins.shop, twins.rng, {}
    fields = twins.source.order(rng, shop.now) | {
        "order": f"Q{number}",
        "id": f"q{number}",
        "time": stamp(shop.now),
    }
    fields["operations"] = [
        {k: v for k, v in each.items() if k != "makes"} for each in fields.get("operations", ())
    ]

    def keep(plan):
        plans[token := str(len(plans))] = plan
        return token

    try:
        found = quote(Original.of(shop.workshop, shop.clock), placed := build_event(fields), keep)
    except Refusal:
        return
    if found.gentle:
        promise = rng.choice((found.gentle, found.rushed))
        shown = plans[promise.plan]
        if not shown.why_outdated(Original.of(shop.workshop, shop.clock), [placed]):
            shop.send_after_a_stop(shop.now, fields, preview=shown.preview_for([placed]))
            [row] = [each for each in shop.last.orders if each["order"] == placed.order]
            assert row["completion"] == promise.completion


def play(seed):
    rng = Random(seed)
    twins = Twins(rng, SOURCES[seed % 3])
    twins.go_on(rng.randint(0, 10))
    for number in range(6):
        rng.choice((publish_a_what_if, publish_a_what_if, place_a_quote))(twins, number)
    twins.shop.audit()


@pytest.mark.parametrize("seed", range(36))
def test_the_plan_that_was_shown_is_published(seed):
    play(seed)

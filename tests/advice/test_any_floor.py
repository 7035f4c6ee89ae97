"""Advice after every event of a random run, with every kind of report and either promise."""

import json
from random import Random

import pytest

from nowait.advice import explain, quote, read_quote_request
from nowait.advice.copies import Original
from nowait.advice.past import RememberingWorkshop
from tests import chance, plant_chance
from tests.advice.shop import assert_adds_up
from tests.advice.test_quote import assert_follows_the_routing
from tests.shop import Shop


def assert_agrees_with_rows(explanation, rows):
    if explanation.chain:
        assert_adds_up(explanation)
    for step in explanation.chain:
        row = rows[explanation.order, step.operation]
        in_a_pause = any(each["from"] <= step.start < each["until"] for each in row.get("pauses", ()))
        assert step.machine == row["machine"]
        assert step.paused == in_a_pause
        if step.kind == "work":
            assert row["start"] <= step.start < step.end <= row["end"] and not in_a_pause
    assert all(each.down or each.taken or each.off_shift for each in explanation.alternatives)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("events", [chance, plant_chance], ids=["machines", "plant"])
def test_advice_holds_whatever_the_floor_reports(events, seed):
    dice = Random(seed)
    shop = Shop(feedback=("assumed", "reported")[seed % 2], promise=("times", "sequence")[seed // 2 % 2])
    shop.workshop = workshop = RememberingWorkshop("default", shop.settings)
    shop.send(0, *events.opening(dice, 0))
    for _ in range(25):
        now = shop.now + dice.choice((0, 0.25, 0.5, 1, 2))
        shop.send(now, events.any_event(dice, now, shop.last.operations))
        shop.revisions += workshop.flush().revisions
        rows = {(row["order"], row["operation"]): row for row in shop.last.operations}
        for name in workshop.floor.orders:
            for past in None, workshop.past:
                assert_agrees_with_rows(explain(workshop, name, past), rows)
    for name in workshop.past.finished.keys() - workshop.floor.orders.keys():
        if (explanation := explain(workshop, name, workshop.past)).chain:
            assert_adds_up(explanation)
    operations = events.order(dice, shop.now)["operations"]
    wanted = read_quote_request(json.dumps({"operations": operations}).encode(), shop.clock)
    answer = quote(Original.of(workshop, shop.clock), wanted)
    if not answer.blocked:
        assert answer.rushed.completion <= answer.gentle.completion and not answer.gentle.payers
        for promise in answer.gentle, answer.rushed:
            assert_follows_the_routing(promise, wanted)

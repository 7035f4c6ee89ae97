"""Pieces, stock, ovens and setters bind the scheduler's floor and a rule's floor alike."""

from functools import partial

import pytest

from nowait.generator import Recipe, generate
from nowait.offline.simulation.noise import Noise
from tests.shop import changed, defined, event, order, step
from tests.simulation.floors import by_rule, by_scheduler, completions

BY_ALL = pytest.mark.parametrize(
    "run",
    [by_scheduler, partial(by_scheduler, operators="timetable"), by_rule],
    ids=["queues", "times", "rule"],
)
CUT = step("cut", A=0) | {"each": 360, "uses": {"bar": 1}}
STEPS = [step("a", "b", A=0) | {"each": 360}, step("b", B=0) | {"each": 360}]


@BY_ALL
def test_lots_of_a_product_overlap(run):
    placed = event("order.placed", order="P", due=0, product="flange", quantity=20, lot=10)
    assert completions(run(event("product.defined", product="flange", operations=STEPS), placed)) == {"P": 3}


@BY_ALL
@pytest.mark.parametrize(("time", "end"), [(0.5, 4), (1.5, 3.5)])
def test_a_raised_quantity_is_made_by_running_and_by_finished_steps(run, time, end):
    floor = run(order("P", 0, *STEPS, quantity=10), changed("P", quantity=20, time=time))
    assert completions(floor) == {"P": end}


@BY_ALL
def test_work_waits_for_a_receipt_for_a_purchase_and_for_its_maker(run):
    receipt = event("stock.expected", item="bar", quantity=10, due=5, receipt="p")
    assert completions(run(receipt, order("P", 0, CUT, quantity=10))) == {"P": 6}
    bought = event("item.defined", item="bar", lead_time=7200)
    assert completions(run(bought, order("P", 0, CUT, quantity=10))) == {"P": 3}
    maker = order("Q", 9, step("roll", B=3) | {"makes": {"bar": 10}})
    assert completions(run(maker, order("P", 0, CUT, quantity=10))) == {"P": 4, "Q": 3}


@BY_ALL
def test_an_oven_takes_a_load_for_the_time_of_its_longest_member(run):
    work = (
        order(name, due, step("bake", Oven=hours))
        for name, due, hours in [("P", 0, 2), ("Q", 0, 3), ("R", 9, 4)]
    )
    assert completions(run(defined("Oven", batch=2), *work)) == {"P": 3, "Q": 3, "R": 7}


@BY_ALL
def test_one_setter_does_one_setup_at_a_time(run):
    fields = {"setups": {"* *": 1}, "family": "red", "setup_needs": [{"any": ["Setter"]}]}
    work = (order(name, 0, step("s", family="blue", **{name: 1})) for name in "AB")
    floor = run(
        event("resource.defined", resource="Setter"), *(defined(name, **fields) for name in "AB"), *work
    )
    assert sorted(completions(floor).values()) == [2, 3]


@BY_ALL
def test_a_noisy_plant_with_all_of_it_is_finished(run):
    sizes = {"machines": 5, "orders": 5, "operations": 40, "minutes": (20, 120), "shifts": 2, "people": 4}
    recipe = Recipe(**sizes, families=2, setters=1, pieces=9, items=3, ovens=1)
    events = [
        each.model_dump(mode="json", by_alias=True, exclude_defaults=True) | {"type": each.type}
        for each in generate(recipe, 1)
    ]
    assert len(completions(run(*events, noise=Noise(scatter=0.3)))) == 5

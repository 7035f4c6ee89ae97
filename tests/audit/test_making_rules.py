"""Pieces, stock, ovens and setters: plans that keep the rules, and plans that do not."""

import pytest

from tests.audit.forge import HOUR, at, step
from tests.audit.forged_plant import Plant, holds

LOAD = {"load": "first"}


@pytest.mark.parametrize(
    ("end", "pieces", "words"), [(3, 2, ""), (2, 2, "but needs 10800 s"), (3, 1, "which should be 2")]
)
def test_work_gets_the_time_for_its_pieces(end, pieces, words):
    plant = Plant().send("product.defined", product="P", operations=[step("x", {"M": 1}, each=HOUR)])
    plant.send("order.placed", order="A", due=at(1000), product="P", quantity=2)
    plant.plan({"A.x": ("M", 0, end, {"pieces": pieces})}).revisions[0]["orders"][0]["quantity"] = 2
    holds(plant, words)


@pytest.mark.parametrize(("start", "words"), [(5, ""), (4, "is short of 1 of item 'bar'")])
def test_no_plan_takes_stock_before_it_has_come(start, words):
    plant = Plant().send("stock.counted", item="bar", quantity=3)
    plant.send("stock.expected", item="bar", quantity=1, due=at(5), receipt="p")
    plant.order("A", step("x", {"M": 1}, uses={"bar": 2}), step("y", {"N": 1}, uses={"bar": 2}))
    holds(plant.plan({"A.x": ("M", 0, 1), "A.y": ("N", start, start + 1)}), words)


def test_what_must_be_bought_is_listed():
    plant = Plant().send("item.defined", item="bar", lead_time=HOUR)
    plant.order("A", step("x", {"M": 1}, uses={"bar": 2}))
    holds(plant.plan({"A.x": ("M", 1, 2)}), "`shortages` lacks item 'bar'")


@pytest.mark.parametrize(
    ("fields", "second", "words"),
    [
        ({}, (0, 3, LOAD), ""),
        ({}, (3, 5, {"load": "second"}), ""),
        ({}, (0, 2, LOAD), "but not its oven, its start and its end"),
        ({}, (1, 3, {"load": "second"}), "before order 'A', operation 'x' has ended"),
        ({}, (3, 5), "has no load, but is in an oven"),
        ({"size": 2}, (0, 3, LOAD), "in a load of size 3"),
        ({"family": "hard"}, (0, 3, LOAD), "which has another family"),
    ],
)
def test_a_load_is_of_one_family_fits_and_starts_and_ends_together(fields, second, words):
    plant = Plant().send("machine.defined", machine="M", batch=2)
    plant.order("A", step("x", {"M": 3}), step("y", {"M": 2}, **fields))
    holds(plant.plan({"A.x": ("M", 0, 3, LOAD), "A.y": ("M", *second)}), words)


@pytest.mark.parametrize(
    ("start", "who", "words"),
    [(1, "Ann", ""), (0, "Ann", "overloads resource 'Ann'"), (1, "Bo", "not what its setup needs")],
)
def test_a_setter_does_one_setup_at_a_time(start, who, words):
    plant, setups = Plant(window=9).people("Ann", "Bo"), {"setups": {"*": {"*": HOUR}}, "family": "red"}
    for name in "MN":
        plant.send("machine.defined", machine=name, setup_needs=[{"any": ["Ann"]}], **setups)
    plant.order("A", step("x", {"M": 1}, family="blue"), step("y", {"N": 1}, family="blue"))

    def set_up(since, name):
        return {"setup": HOUR, "setup_start": at(since), "setup_resources": {name: 1}}

    holds(plant.plan({"A.x": ("M", 1, 2, set_up(0, "Ann")), "A.y": ("N", 2, 3, set_up(start, who))}), words)

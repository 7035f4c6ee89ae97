"""The validator catches each kind of broken plan."""

import pytest

from nowait.planning.validation import first_fault
from nowait.workshop.drafting import draft_problem
from nowait.workshop.slots import Slot
from tests.shop import Shop, at, defined, order, shift, step

VALID = {
    "pinned": ("Bench", 1, 2),
    "cut": ("Saw", 2, 3),
    "heat": ("Oven", 3, 4),
    "forge": ("Press", 4, 5),
    "red": ("Booth", 2, 3),
    "blue": ("Booth", 4, 5),
    "mill": ("Mill", 5, 9),
    "bake": ("Mill", 10, 12),
}


def fault_with(**moves):
    shop = Shop()
    shop.send(0, defined("Booth", setups={"* *": 1}), defined("Mill", shift(0, 6), shift(8, 20)))
    chain = step("cut", "heat", Saw=1), step("heat", "forge", no_wait=True, Oven=1), step("forge", Press=1)
    paint = [step(colour, family=colour, Booth=1) for colour in ("red", "blue")]
    rest = step("mill", Mill=2), step("bake", pausable=False, Mill=2)
    shop.send(
        0,
        order("Held", 9, step("pinned", Bench=1), release=1),
        order("P", 9, *chain, *paint, *rest, release=2),
    )
    draft = draft_problem(shop.workshop.floor, at(0))
    for operation in draft.operations:
        machine, start, end = (VALID | moves)[operation.spec.id]
        operation.slot = Slot(machine, at(start), at(end))
    return first_fault(draft.problem, draft.hint())


def test_a_valid_plan_has_no_fault():
    assert fault_with() is None


@pytest.mark.parametrize(
    ("moves", "fault"),
    [
        ({"cut": ("Mill", 2, 3)}, "is on none of its machines"),
        ({"cut": ("Saw", 3, 2)}, "has no time"),
        ({"cut": ("Saw", 1, 2)}, "starts before its release"),
        ({"pinned": ("Bench", 2, 3)}, "is fixed, and was moved"),
        ({"cut": ("Saw", 2.5, 3.5)}, "starts too soon after its predecessor"),
        ({"forge": ("Press", 5, 6)}, "starts too long after its predecessor"),
        ({"mill": ("Mill", 7, 10)}, "starts in closed time"),
        ({"mill": ("Mill", 5, 7)}, "does not get its duration"),
        ({"cut": ("Saw", 2, 2.5)}, "does not get its duration"),
        ({"mill": ("Mill", 4, 7)}, "ends late"),
        ({"mill": ("Mill", 2, 4), "bake": ("Mill", 5, 9)}, "is paused"),
        ({"bake": ("Mill", 8, 10)}, "has no room on its machine"),
        ({"blue": ("Booth", 3.5, 4.5)}, "has no room on its machine"),
    ],
)
def test_a_broken_plan_is_named(moves, fault):
    assert fault_with(**moves).endswith(fault)

"""The paper's engines plan least waits, own releases and calendars, and refuse the rest by name."""

from random import Random

import pytest

from nowait.planning.paper.engines import ENGINES
from tests.planning.mixed_plants import mixed_plant, without
from tests.shop import HOUR, Shop, defined, event, order, step

EVERY_ENGINE = pytest.mark.parametrize("name", ENGINES)


def hold_against_the_audit(name, seed):
    events = without(mixed_plant(Random(seed)), "needs", "max_wait", "transfer", "after")
    for operation in (each for placed in events for each in placed.get("operations", ()) if "next" in each):
        operation["next"] = operation["next"][0]
    shop = Shop(engine=ENGINES[name](print))
    shop.send(0, *events[:-1])
    shop.send(1, events[-1])
    shop.audit()
    assert not [refusal for refusal in shop.refusals if "cannot plan" in str(refusal)]


@EVERY_ENGINE
def test_what_they_accept_is_planned_validly(name):
    for seed in range(6):
        hold_against_the_audit(name, seed)


def two_steps(**fields):
    return order("P", 9, step("a", "b", A=1) | fields, step("b", A=1), step("c", A=1))


@EVERY_ENGINE
@pytest.mark.parametrize(
    ("refused", "words"),
    [
        (two_steps(needs=[{"any": ["Ann"]}]), "`needs`"),
        (two_steps(max_wait=HOUR), "`max_wait`"),
        (two_steps(transfer=0.5), "`transfer`"),
        (two_steps(after=["Q"]), "`after`"),
        (two_steps(next=["b", "c"]), "several in `next`"),
        (defined("Oven", capacity=2), "a machine that does several"),
        (event("operation.pinned", order="Q", operation="a", machine="A"), "pins"),
    ],
)
def test_the_rest_is_refused_by_name(name, refused, words):
    shop = Shop(engine=ENGINES[name](print))
    shop.send(0, event("resource.defined", resource="Ann"), order("Q", 9, step("a", A=1), release=5), refused)
    assert [f"engine {name} cannot plan {words}" in str(each) for each in shop.refusals] == [True]

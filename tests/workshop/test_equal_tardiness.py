"""Of plans that are equally late, the one with less setup time and earlier completions."""

import pytest

from nowait.planning.engine import SearchOptions
from tests.shop import Shop, defined, down, hours_of, order, step, up
from tests.workshop.test_offers import FirstComeFirstServed


def painted(count, colours=("red", "white", "blue")):
    return [
        order(f"P{n}", 500 + n, step("a", family=colours[n % len(colours)], Booth=0.5), release=3)
        for n in range(count)
    ]


def setups(shop):
    return sum("setup" in row for row in shop.last.operations)


def search_to_the_end(shop):
    request, rounds = shop.workshop.search_request(), 0
    search = shop.workshop.engine.search(request.problem, request.plan, SearchOptions(0, repeatable=True))
    while work := search.next_round(3600):
        search.take(work, work.run(lambda: False))
        rounds += 1
    shop.workshop.offer(request, search.best, search.method, finished=search.finished)
    return rounds


@pytest.mark.parametrize(
    "hopeless", [[], [order("Late", 0, step("a", Saw=1)), order("Too", 0, step("a", Saw=1))]]
)
def test_colours_are_grouped_although_none_is_late(hopeless):
    shop = Shop()
    shop.send(0, defined("Booth", setups={"* *": 1}), *painted(12), *hopeless)
    assert setups(shop) == 2
    shop.finish()


def test_a_machine_that_comes_back_gets_its_share():
    shop = Shop()
    shop.send(0, down("Mill", until=90), *(order(f"P{n}", 80, step("a", Saw=3, Mill=3)) for n in range(8)))
    shop.send(1, up("Mill"))
    assert max(hours_of(row["completion"]) for row in shop.last.orders) == 13
    shop.finish()


def test_a_tidier_plan_waits_for_the_next_revision_and_then_the_search_rests():
    shop = Shop(engine=FirstComeFirstServed())
    shop.send(0, defined("Booth", setups={"* *": 1}), *painted(60))
    assert (setups(shop), search_to_the_end(shop)) == (59, 1)
    assert (shop.publish_improvement().revisions, shop.workshop.search_request()) == ([], None)
    shop.send(2)
    assert (shop.last.source, setups(shop), shop.workshop.search_request()) == ("window", 2, None)
    shop.finish()


@pytest.mark.parametrize(("hours", "first"), [(2.99, "P"), (1, "New")])
def test_a_gain_must_be_worth_the_change(hours, first):
    shop = Shop()
    shop.send(0, order("P", 99, step("a", Saw=3), release=5))
    shop.send(0, order("New", 99, step("a", Saw=hours), release=5))
    assert shop.slot(f"{first}.a")[1] == 5

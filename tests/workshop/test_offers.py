"""What becomes of a search's plans."""

import pytest

from nowait.planning.default_engine import DefaultEngine
from nowait.planning.objective import tardiness
from nowait.planning.retiming import follow
from nowait.planning.validation import InvalidPlan
from tests.shop import Shop, cancelled, defined, down, order, quick_search, shift, step


class FirstComeFirstServed(DefaultEngine):
    """Leaves every improvement to the search."""

    def answer(self, problem, hint, trigger):
        return follow(problem, hint, tighten=trigger.new_room)


@pytest.fixture
def shop():
    """`Slow` is planned from 2 to 7, and holds up `Quick`, which is due at 3."""
    shop = Shop(engine=FirstComeFirstServed())
    for name, due, hours in ("Busy", 2, 2), ("Slow", 20, 5), ("Quick", 3, 1):
        shop.send(0, order(name, due, step("a", pausable=False, Saw=hours)))
    assert shop.last.total_tardiness == 5 * 3600
    yield shop
    shop.audit()


def offer_the_best(shop, request):
    return shop.workshop.offer(request, quick_search(request), "cp-sat")


def test_a_better_plan_is_published_once_and_ends_the_search(shop):
    request = shop.workshop.search_request()
    assert shop.workshop.offer(request, quick_search(request), "cp-sat", finished=True)
    shop.publish_improvement()
    assert (shop.last.source, shop.last.total_tardiness, shop.slot("Quick.a")) == ("cp-sat", 0, ("Saw", 2, 3))
    assert (shop.publish_improvement().revisions, shop.workshop.search_request()) == ([], None)


def test_a_plan_that_is_no_better_is_not_kept_and_a_proof_ends_the_search_until_the_next_event(shop):
    request = shop.workshop.search_request()
    assert not shop.workshop.offer(request, request.plan, "cp-sat", finished=True)
    assert (shop.workshop.has_improvement, shop.workshop.search_request()) == (False, None)
    shop.send(1, order("New", 9, step("a", Mill=1)))
    assert shop.workshop.search_request()


def test_an_invalid_plan_is_never_kept(shop):
    request = shop.workshop.search_request()
    with pytest.raises(InvalidPlan):
        shop.workshop.offer(request, request.plan._replace(end=request.plan.end - 3600), "cp-sat")
    assert not shop.workshop.has_improvement


def test_a_stale_plan_is_fitted_to_the_floor_as_it_now_is(shop):
    stale = shop.workshop.search_request()
    assert tardiness(stale.problem, quick_search(stale)) == 0
    shop.send(0, down("Saw", from_=2, until=4))
    assert shop.workshop.offer(stale, quick_search(stale), "search", finished=True)
    shop.publish_improvement()
    assert (shop.slot("Quick.a"), shop.slot("Slow.a")) == (("Saw", 4, 5), ("Saw", 5, 10))
    assert shop.workshop.search_request(), "its proof was of another problem"


def test_a_stale_plan_does_not_move_work_that_was_dispatched_meanwhile(shop):
    stale = shop.workshop.search_request()
    shop.send(2)
    assert not offer_the_best(shop, stale)


def test_a_stale_plan_for_a_cancelled_order_is_dropped(shop):
    stale = shop.workshop.search_request()
    shop.send(0, cancelled("Quick"))
    assert not offer_the_best(shop, stale)


def test_an_unpublished_plan_goes_into_the_next_answer(shop):
    offer_the_best(shop, shop.workshop.search_request())
    shop.send(1, order("New", 9, step("a", Mill=1)))
    assert (shop.last.source, shop.slot("Quick.a")) == ("heuristic", ("Saw", 2, 3))


def test_an_unpublished_plan_gives_no_work_to_an_order_that_is_blocked_meanwhile(shop):
    offer_the_best(shop, shop.workshop.search_request())
    shop.send(1, defined("Saw", shift(0, 4)))
    assert [row["order"] for row in shop.last.operations] == ["Busy", "Quick"]

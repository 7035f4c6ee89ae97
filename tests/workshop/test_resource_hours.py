"""How many units of a resource there are, and when they are free."""

from tests.shop import Shop, at, order, shift, step
from tests.workshop.plant_events import calendar, need, needing, resource


def test_overtime_within_a_small_shift_leaves_it_small():
    shop, small = Shop(), shift(1, 4) | {"capacity": 1}
    overtime = calendar("*", open=[{"from": "2026-01-05T01:00", "until": "2026-01-05T04:30"}])
    shop.send(0, overtime, resource("Crew", small, shift(5, 22), capacity=3))
    shop.send(0, order("P", 0, needing(step("a", A=1), need("Crew", count=2))))
    assert shop.slot("P.a") == ("A", 4, 5.5)
    shop.audit()


def test_a_crew_that_is_never_away_has_one_opening_and_lays_out_few_weeks_for_it():
    shop = Shop()
    shop.send(0, resource("Crew", shift(6, 18), shift(18, 6) | {"capacity": 1}, capacity=3))
    crew = shop.workshop.floor.resources["Crew"]
    assert list(crew.openings(1, at(0), at(10**6))) == [(at(0), at(10**6))]
    assert len(crew._pages) <= 3


def test_a_loader_is_free_once_the_loading_is_over():
    shop = Shop()
    loading = need("Ann") | {"for": 1800}
    shop.send(0, resource("Ann"), order("P", 9, needing(step("a", A=8), loading)))
    shop.send(1, order("Q", 0, needing(step("a", B=1), need("Ann"))))
    assert shop.slot("Q.a") == ("B", 1, 2)
    shop.audit()

"""The odds of orders, on the live page, on a saved one and in the metrics."""

import re

import pytest

from tests.web.looking import colour_at, shows
from tests.web.stage import order, staged

ORDERS = [order("safe", 40, ("saw", 4)), order("tight", 4.1, ("mill", 4)), order("late", 1, ("drill", 4))]


@pytest.fixture(params=["live", "saved"])
def floor(request, page, save):
    if request.param == "saved":
        page.goto(save("replay", *ORDERS, flags=["--spread", 0.3, "--feedback", "reported"]).as_uri())
        yield page
        return
    with staged(spread=0.3) as stage:
        stage.send(*ORDERS)
        page.goto(stage.url)
        yield page


def test_an_order_at_risk_stands_out_and_its_safe_completion_is_marked(floor):
    shows(floor, "#panel", "tight")
    late, tight, safe = floor.locator("#panel .row").all_inner_texts()
    assert "under 1% on time" in late and "over 99% on time" in safe
    assert re.search(r"at risk.*9 in 10 by Mon 5 Jan.*\d\d% on time", tight, re.DOTALL)
    assert floor.locator("#panel .at-risk").all_inner_texts() == [tight]
    assert "At risk\n1" in floor.inner_text("#figures")
    floor.keyboard.press("o")
    floor.keyboard.press("f")
    assert colour_at(floor, "tight", floor.evaluate("nowait.state.plan.orders.get('tight').p90"))[3] == 255
    floor.click("#panel .at-risk")
    shows(floor, "#panel .facts", "% to be on time")


def test_without_a_basis_the_page_shows_no_odds(page, save):
    page.goto(save("replay", *ORDERS).as_uri())
    shows(page, "#panel", "tight")
    assert not re.search("at risk|9 in 10", page.inner_text("body"), re.IGNORECASE)


def test_a_late_order_does_not_count_as_at_risk():
    with staged(spread=0.3) as stage:
        stage.send(*ORDERS)
        stage.get("/workshops/default/standard-times")  # its turn comes after the figures are made
        metrics = stage.get("/metrics").text
    assert 'nowait_at_risk_orders{workshop="default"} 1.0' in metrics
    assert 'nowait_late_orders{workshop="default"} 1.0' in metrics

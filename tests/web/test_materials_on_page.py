"""Stock, loads and pieces, on the planner's page and the operator's screen."""

import pytest

from tests.web.looking import shows
from tests.web.planning import applied, worked_out
from tests.web.stage import HOSTILE, at, order, staged, until
from tests.web.test_floor_queue import at_the_saw, posted, rows

TURN = {"id": "turn", "machines": {"lathe": 0}, "each": 360, "uses": {"Bar 40": 1}}
OVEN = {"type": "machine.defined", "time": at(0), "machine": "saw", "batch": 10}
EVENTS = [
    OVEN,
    {"type": "product.defined", "time": at(0), "product": "flange", "operations": [TURN]},
    {"type": "stock.counted", "time": at(0), "item": HOSTILE, "quantity": 1},
    {
        "type": "stock.expected",
        "time": at(0),
        "item": "Bar 40",
        "quantity": 50,
        "due": at(5),
        "receipt": "PO-7",
    },
    {"type": "order.placed", "time": at(0), "order": "A", "due": at(9), "product": "flange", "quantity": 20},
    order("Short", 9, ("drill", 1, {"uses": {HOSTILE: 4}})),
    *(order(name, 2, ("saw", 2)) for name in "PQ"),
]


@pytest.mark.parametrize("is_live", [True, False], ids=["live", "saved"])
def test_the_page_shows_shortages_levels_and_loads(page, save, is_live):
    with staged(accept_events=True) as shop:
        posted(shop, *EVENTS)
        page.goto(shop.url if is_live else save("solve", *EVENTS).as_uri())
        page.select_option("#zone", "UTC")
        page.click("#tab-stock")
        shows(page, "#panel", "3 short")
        assert HOSTILE in page.inner_text("#panel") and "50 due Mon 5 Jan 13:00" in page.inner_text("#panel")
        assert page.locator("#panel svg").count() == 2
        page.click("#panel button:has-text('Short')")
        shows(page, "#panel", "it is short of 3")
        for key in "Escape", "/", "P", "Enter", "]":
            page.keyboard.press(key)
        shows(page, "#details", "with Q · s1")
        page.click("#tab-orders")
        page.fill("#search", "A")
        page.keyboard.press("Enter")
        shows(page, "#panel", "due Mon 5 Jan 13:00 from PO-7")


def test_a_product_is_quoted_and_placed_with_its_quantity(page):
    with staged(accept_events=True) as shop:
        posted(shop, *EVENTS)
        page.goto(shop.url)
        shows(page, "#panel", "Short")
        page.select_option("#zone", "UTC")
        page.focus("#gantt")
        page.keyboard.press("q")
        page.select_option("[name=product]", "flange")
        page.fill("[name=quantity]", "40")
        worked_out(page, "short of 10 of item")
        page.fill("[name=quantity]", "30")
        page.fill("[name=due]", "2026-01-06T08:00")
        page.fill("[name=order]", "B")
        worked_out(page, "Mon 5 Jan 18:00")
        applied(page, "B is placed")
        assert rows(shop, "B")[0]["pieces"] == 30


def test_an_operator_enters_good_and_scrap_pieces(phone):
    with at_the_saw(phone, order("A", 9, ("saw", 0, {"each": 36}), quantity=100)) as shop:
        for button, good, scrap, verb in ("Pieces", 40, 5, "Report them"), ("Finish", 90, 10, "Finish it"):
            phone.tap(f"#screen button:text-is('{button}')")
            phone.get_by_label("Good, in all").fill(str(good))
            phone.get_by_label("Scrap, in all").fill(str(scrap))
            phone.tap(f"#choice button:text-is('{verb}')")
            shows(phone, "#screen", f"{good} of 100, and {scrap} scrap")
        assert [rows(shop, "A")[0][name] for name in ("pieces", "good", "paused")] == [110, 90, True]


def test_one_tap_starts_and_one_finishes_a_whole_load(phone):
    with at_the_saw(phone, OVEN, *(order(name, 3, ("saw", 2), (name, 1)) for name in "PQ")) as shop:
        phone.tap("button:text-is('Start load')")
        shows(phone, "#status", "Started")
        phone.tap("button:text-is('Finish load')")
        until(lambda: [rows(shop, name)[0]["state"] for name in "PQ"] == ["done"] * 2)

"""Quotes and explanations where stock, ovens, setters and buffers decide."""

from zoneinfo import ZoneInfo

from nowait import Scheduler
from nowait.cli.advice_text import print_explanation
from tests.advice.shop import (
    HOUR,
    after_the_run,
    at,
    event,
    hours_of,
    needs,
    operation,
    order,
    parts,
    resource,
)

TURN = operation("turn", {"lathe": 0}, each=360, uses={"Bar 40": 1})
ON_ORDER = event("stock.expected", item="Bar 40", quantity=30, due=at(80), receipt="PO-7")


def quote(*events, quantity):
    scheduler = Scheduler(buffer="1h")
    scheduler.handle([event("product.defined", product="flange", operations=[TURN]), *events], at(0))
    return scheduler.quote({"product": "flange", "quantity": quantity, "due": at(200)}, at(0))


def test_a_product_is_quoted_for_its_quantity_and_takes_no_other_orders_stock():
    stock = event("stock.counted", item="Bar 40", quantity=30), order("A", 99, TURN, quantity=20)
    assert hours_of(quote(*stock, quantity=10).gentle.completion) == 1
    assert hours_of(quote(*stock, ON_ORDER, quantity=20).rushed.completion) == 82
    assert "short of 10 of item 'Bar 40'" in quote(*stock, quantity=20).blocked


def test_a_quote_says_what_must_be_bought_for_it():
    answer = quote(event("item.defined", item="Bar 40", lead_time=24 * HOUR), quantity=10)
    assert hours_of(answer.gentle.completion) == 25
    assert answer.notes[-1] == "the dates rest on buying 10 more of item 'Bar 40' now"


def test_a_wait_for_stock_names_its_item_and_receipt(capsys):
    explanation = after_the_run("A", ON_ORDER, order("A", 9, TURN, quantity=10))
    assert parts(explanation) == {"material": 80, "work": 1}
    print_explanation(explanation, ZoneInfo("UTC"))
    assert "It waited for Bar 40, due Thu 2026-01-08 08:00 from PO-7." in capsys.readouterr().out


def test_a_wait_for_the_rest_of_a_load():
    bake, oven = operation("bake", {"oven": 4}), event("machine.defined", machine="oven", batch=2)
    events = oven, order("A", 5, bake), order("B", 5, bake, release=at(1))
    assert parts(after_the_run("A", *events)) == {"load": 1, "work": 4}


def test_a_wait_for_a_setter():
    setups = {"setups": {"*": {"*": HOUR}}, "family": "red", "setup_needs": needs("Setter")}
    machine, work = (
        event("machine.defined", machine="lathe", **setups),
        operation("a", {"lathe": 1}, family="blue"),
    )
    explanation = after_the_run("A", resource("Setter", "06:00", "14:00"), machine, order("A", 0, work))
    assert [(each.resource, each.off_shift / HOUR) for each in explanation.resources] == [("Setter", 6)]


def test_a_start_that_a_buffer_puts_off():
    explanation = after_the_run("A", order("A", 10, operation("a", {"lathe": 1}), buffer=HOUR))
    assert parts(explanation) == {"buffer": 8, "work": 1}

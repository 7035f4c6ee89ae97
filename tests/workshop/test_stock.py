"""Work waits for its stock, and the plan says who gets it and what must be bought."""

import pytest

from nowait.contract.records import build_event
from nowait.contract.refusal import Refusal
from tests.shop import Shop, cancelled, event, finished, hours_of, order, stamp, started, step, withdrawn


def counted(quantity, item="bar", **fields):
    return event("stock.counted", item=item, quantity=quantity, **fields)


def expected(quantity, due, **fields):
    return event("stock.expected", item="bar", quantity=quantity, due=due, receipt="PO-1", **fields)


def sawn(name, due, machine="A", quantity=10, **fields):
    return order(name, due, step("saw", **{machine: 1}) | {"uses": {"bar": 0.5}}, quantity=quantity, **fields)


def blocked(shop):
    return {row["order"]: row["blocked"] for row in shop.last.orders if "blocked" in row}


def test_the_most_urgent_order_gets_what_is_there_and_the_other_waits_for_the_receipt():
    shop = Shop()
    shop.send(0, counted(5), expected(5, 10), sawn("Later", 12), sawn("Soon", 1, "B"))
    assert (shop.slot("Soon.saw"), shop.slot("Later.saw")) == (("B", 0, 1), ("A", 10, 11))
    assert shop.finish() == {"Soon": 0, "Later": 0}


def test_a_receipt_that_slips_takes_its_work_along_until_that_is_withdrawn():
    shop = Shop()
    shop.send(0, expected(5, 10), sawn("P", 12))
    shop.send(1, expected(5, 30, id="slip"))
    assert shop.slot("P.saw")[1] == 30
    shop.send(2, withdrawn("slip"))
    assert shop.slot("P.saw")[1] == 10
    shop.finish()


def test_an_overdue_receipt_slides_until_it_is_reported_and_its_work_is_in_no_queue():
    shop = Shop(feedback="reported")
    shop.send(0, expected(5, 1), sawn("P", 12))
    shop.send(4)
    shop.send(4, event("stock.received", item="bar", quantity=2, receipt="PO-1"))
    assert shop.slot("P.saw")[1] == 4 and not shop.last.queues["A"]
    shop.send(5, event("stock.received", item="bar", quantity=3, receipt="PO-1"))
    assert shop.last.queues["A"] == [("P", "saw")]
    shop.audit()


def test_where_there_is_never_enough_the_least_urgent_is_blocked_until_there_is():
    shop = Shop()
    shop.send(0, counted(7), sawn("Later", 50, release=20), sawn("Soon", 30, release=20))
    assert list(blocked(shop)) == ["Later"] and "short of 3 of item 'bar'" in blocked(shop)["Later"]
    assert shop.last.shortages == [{"item": "bar", "quantity": 3, "needed": stamp(49), "orders": ["Later"]}]
    shop.send(1, cancelled("Soon"))
    assert not blocked(shop) and not shop.last.shortages
    shop.finish()


def test_what_is_short_can_be_had_a_lead_time_after_the_clock():
    shop = Shop()
    shop.send(0, event("item.defined", item="bar", lead_time="PT48H"), counted(1), sawn("P", 12))
    assert shop.slot("P.saw")[1] == 48
    assert [(row["quantity"], hours_of(row["needed"])) for row in shop.last.shortages] == [(4, 48)]
    shop.audit()


def test_a_count_has_what_was_taken_before_it():
    shop = Shop(feedback="reported")
    shop.send(0, counted(10), sawn("P", 2), sawn("Q", 9), started("P.saw", "A"))
    shop.send(1, finished("P.saw"), counted(5))
    assert not blocked(shop)
    shop.send(1.5, counted(4))
    assert list(blocked(shop)) == ["Q"]
    shop.audit()


def test_what_was_taken_before_an_item_was_first_named_is_not_missed():
    shop = Shop()
    answer = shop.send(0, order("P", 9, step("saw", "mill", A=1) | {"uses": {"bar": 5}}, step("mill", B=8)))
    assert "item 'bar' is not tracked" in answer.warnings[0]
    shop.send(3, expected(5, 4), sawn("Q", 9))
    assert (shop.state("P.saw"), shop.slot("Q.saw")[1]) == ("done", 4)
    shop.finish()


def test_what_is_made_in_a_second_can_be_taken_in_it():
    shop = Shop()
    shop.send(0, sawn("User", 3, "B"), order("Maker", 99, step("roll", A=2) | {"makes": {"bar": 5}}))
    assert shop.slot("User.saw") == ("B", 2, 3)
    shop.finish()


def test_orders_that_wait_for_each_others_parts_are_blocked_by_name():
    def swapping(name, takes, gives):
        return order(name, 9, step("s", A=1) | {"uses": {takes: 1}, "makes": {gives: 1}})

    shop = Shop()
    shop.send(0, swapping("P", "x", "y"), swapping("Q", "y", "x"))
    assert "order 'Q'" in blocked(shop)["P"] and "order 'P'" in blocked(shop)["Q"]
    shop.audit()


def test_stock_survives_a_restart():
    shop = Shop()
    shop.send(0, counted(5), sawn("P", 2))
    shop.send(5)
    shop.restart()
    shop.send(5, sawn("Q", 9))
    assert list(blocked(shop)) == ["Q"]


def test_a_negative_amount_is_refused():
    with pytest.raises(Refusal, match="quantity: an amount cannot be negative"):
        build_event(counted(-1, time=0))

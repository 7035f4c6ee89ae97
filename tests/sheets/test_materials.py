"""Quantities, scrap, lots, stock, ovens and setters, from sheets."""

import pytest

from nowait import Scheduler
from nowait.advice.copies import Original
from nowait.contract.times import parse_time
from nowait.sheets.changes.comparing import compare
from tests.sheets.making import Importing, events, faults, minutes, orders, read

NOW = parse_time("2026-01-05T08:00:00Z", None)
PLANT = {
    "orders": "Order,Product,Quantity,Due\nA,Flange,100,2026-01-09",
    "routings": "Product,Sequence,Operation,Machine,Setup (min),Run (min/pc)\n"
    "Flange,10,Turn,Lathe,10,1\nFlange,20,Bake,Oven,120,0",
    "bom": "Parent,Component,Quantity per\nFlange,Bar 40,0.25\nFlange,Grease,1",
}
STOCK = {
    "stock": "Item,On hand,Lead time (days)\nBar 40,6,5\nbar 40,4,",
    "purchase orders": "PO,Item,Qty,Due\nP-1,Bar 40,50,2026-01-08 10:00",
}


def test_an_order_has_its_quantity_and_its_times_by_the_piece_and_defines_its_product():
    (order,), (product,) = orders(PLANT), events(PLANT, "product.defined")
    assert (order.quantity, order.operations[0].machines, order.operations[0].each) == (
        100,
        {"Lathe": 600},
        60,
    )
    assert (product.product, [each.each for each in product.operations]) == ("Flange", [60, None])


def test_a_changed_quantity_reaches_work_under_way():
    scheduler, old = Scheduler(feedback="reported"), read(PLANT).events
    start = {"type": "operation.started", "time": NOW, "order": "A", "operation": "Turn", "machine": "Lathe"}
    scheduler.handle([*old, start], NOW)
    new = read(PLANT | {"orders": PLANT["orders"].replace("100", "160")})
    copy = Original.of(scheduler.core, NOW).copy()
    answer = scheduler.handle(compare(copy, new, NOW + 3600).events, NOW + 3600)
    assert answer.revisions[-1].operations[0]["end"] == "2026-01-05T10:50:00Z"


def test_bought_parts_are_used_where_their_stock_is_given():
    assert not orders(PLANT)[0].operations[0].uses
    assert [each.uses for each in orders(PLANT | STOCK)[0].operations] == [{"Bar 40": 0.25}, {}]
    told = [each.model_dump() for each in read(PLANT | STOCK).events if hasattr(each, "item")]
    assert [(each["type"], each.get("quantity") or each["lead_time"]) for each in told] == [
        *(("item.defined", 5 * 86_400), ("stock.counted", 10), ("stock.expected", 50))
    ]


def test_only_stock_that_has_changed_is_sent_and_a_purchase_that_is_gone_ends():
    shop = Importing(PLANT | STOCK)
    assert shop.export(PLANT | {"stock": STOCK["stock"]}) == []
    purchases = STOCK["purchase orders"].replace("P-1", "P-9")
    shop.export(PLANT | STOCK | {"purchase orders": purchases})
    assert [(each.receipt, each.quantity > 0) for each in shop.found.events] == [
        ("P-9", True),
        ("P-1", False),
    ]


def test_a_share_of_scrap_adds_to_its_step_to_those_before_and_to_their_material():
    routings = PLANT["routings"].replace("(min/pc)", "(min/pc),Scrap %").replace("120,0", "0,2,20")
    files = PLANT | STOCK | {"routings": routings}
    assert minutes(files) == {"Turn": {"Lathe": 135}, "Bake": {"Oven": 250}}
    assert orders(files)[0].operations[0].uses == {"Bar 40": 0.3125}


def test_scrapped_pieces_are_made_again_by_steps_that_were_done():
    sheet = (
        "Order,Qty,Operation,Machine,Min/pc,Status,Qty done,Scrap qty\n"
        "A,100,Turn,Lathe,1,done,100,\nA,100,Mill,Mill,2,open,90,10"
    )
    assert minutes(sheet) == {"Turn (remake)": {"Lathe": 10}, "Mill": {"Mill": 20}}


def test_lots_ovens_and_setters():
    files = PLANT | {
        "orders": "Order,Product,Quantity,Lot size,Due\nA,Flange,100,40,2026-01-09",
        "routings": PLANT["routings"].replace("(min/pc)", "(min/pc),Piece size").replace("120,0", "120,0,2"),
        "machines": "Machine,Load size,Changeovers by\nLathe,,Setter\nOven,80,",
        "people": "Person,Skills\nSetter 1,Setter",
        "changeovers": "Machine,From,To,Minutes\nLathe,*,*,30",
    }
    (order,), (oven, lathe) = orders(files), events(files, "machine.defined")
    assert (order.lot, order.operations[1].size, oven.batch) == (40, 2, 80)
    assert [need.any for need in lathe.setup_needs] == [("Setter 1",)]
    assert not Scheduler().handle(read(files).events, NOW).rejections


@pytest.mark.parametrize(
    ("files", "fault"),
    [
        ({"stock": "Item,On hand\nBar 40,-3"}, "column B 'On hand'"),
        ({"purchases": "PO,Item,Qty,Due\nP-1,Bar 40,50,2026-01-08\nP-2,Bar 40,5,"}, "'Due': has no value"),
        ({"bom": "Parent,Component,Quantity per,Scrap %\nFlange,Bar 40,1,100"}, "is not below 100%"),
    ],
)
def test_a_bad_cell_is_named(files, fault):
    assert [fault in each for each in faults(PLANT | files)] == [True]

"""From one export to the next. `Importing.export` also checks that a repeat gives nothing."""

import pytest

from nowait.contract import limits
from nowait.sheets.api import BadSheet
from tests.sheets.making import START, Importing

HOUR, DAY = 3600, 86_400
ORDERS = """Order,Due,Operation,Machine,Qty,Min/pc,Status,Qty done,Pinned machine
A,2026-01-06,Cut,Saw,10,6,,,
A,2026-01-06,Bend,P1;P2,10,6,,,
B,2026-01-07,Cut,Saw,10,30,,,
"""
OUTAGES = "Machine,From,Until,Reason\nSaw,2026-01-08 08:00,2026-01-08 10:00,Service\n"
HOLIDAYS = "Date,Holiday\n2026-01-15,Fair\n"
OLD = {
    "orders": ORDERS,
    "outages": OUTAGES,
    "machines": "Machine,Shifts\nSaw,daily 6-22\nP1,\nP2,\n",
    "holidays": HOLIDAYS,
}
ALL = {"A Cut", "A Bend", "B Cut"}
CASES = [
    ("orders", "A,2026-01-06", "A,2026-01-09", ["order.changed"], ALL),
    ("orders", "10,30", "20,30", ["order.placed"], ALL),
    ("orders", "B,", "C,", ["order.cancelled", "order.placed"], ALL ^ {"B Cut", "C Cut"}),
    ("orders", "Saw,10,6,", "Saw,10,6,done", ["operation.finished"], ALL - {"A Cut"}),
    ("orders", "10,6,", "10,6,done", ["operation.finished"] * 2, {"B Cut"}),
    ("orders", "10,30,", "10,30,cancelled", ["order.cancelled"], ALL - {"B Cut"}),
    ("orders", "10,30,", "10,30,on hold", ["order.cancelled"], ALL - {"B Cut"}),
    ("orders", "Saw,10,30,", "Saw,0,30,", [], ALL),
    ("orders", "10,30,,", "10,30,running,4", ["operation.started", "operation.progressed"], ALL),
    ("orders", "P2,10,6,,,", "P2,10,6,,,P2", ["operation.pinned"], ALL),
    ("outages", "10:00", "11:00", ["machine.down"], ALL),
    ("outages", "01-08", "01-09", ["machine.up", "machine.down"], ALL),
    ("machines", "6-22", "6-14", ["machine.defined"], ALL),
    ("holidays", "2026-01-15,Fair\n", "", ["calendar.defined"], ALL),
]


def edited(old, new, table="orders", export=OLD):
    assert old in export[table]
    return export | {table: export[table].replace(old, new)}


@pytest.fixture
def shop():
    return Importing(OLD)


@pytest.mark.parametrize(("table", "old", "new", "kinds", "to_do"), CASES)
def test_only_what_has_changed_is_sent_and_can_be_changed_back(shop, table, old, new, kinds, to_do):
    assert shop.export(edited(old, new, table)) == kinds
    assert shop.to_do() == to_do
    shop.export(OLD)
    assert shop.to_do() == (to_do if "operation.finished" in kinds else ALL)


def test_the_same_export_in_another_order_changes_nothing(shop):
    header, *rows = ORDERS.splitlines(keepends=True)
    assert shop.export(OLD | {"orders": "".join([header, rows[2], *rows[:2]])}) == []


@pytest.mark.parametrize("export", [OLD, {"orders": ORDERS}], ids=["all tables", "orders alone"])
def test_what_an_export_does_not_speak_of_stays(shop, export):
    saw = shop.floor.machines["Saw"].definition
    shop.take(
        {"type": "resource.defined", "resource": "Setter"},
        {"type": "resource.down", "resource": "Setter", "outage": "sick"},
        {"type": "machine.down", "machine": "P1", "until": START + DAY},
        {"type": "machine.down", "machine": "P2", "outage": "oil", "from": START + DAY},
        saw.model_copy(update={"id": "", "setups": {"*": {"*": 600}}}),
        {"type": "order.changed", "order": "A", "weight": 7},
        {"type": "operation.pinned", "order": "A", "operation": "Bend", "machine": "P2"},
        {
            "type": "order.placed",
            "id": "page-1",
            "order": "Q",
            "due": START,
            "operations": [{"id": 1, "machines": {"P2": 1}}],
        },
    )
    assert shop.export(export) == [] and shop.found.missing == ["Q"]
    assert shop.export(edited("Saw,10,6", "Saw,10,7", export=export)) == ["order.placed"]
    assert shop.floor.orders["A"].weight == 7
    assert shop.export(export, cancel="all") == ["order.cancelled", "order.placed"]


def test_a_change_that_was_made_here_holds_until_the_export_has_news(shop):
    shop.take({"type": "order.changed", "order": "A", "due": START + 9 * DAY})
    shop.take({"type": "machine.up", "machine": "Saw", "outage": "Service 2026-01-08 08:00"})
    assert shop.export(edited("Saw,10,6", "Saw,10,7")) == ["order.placed"] and shop.found.overruled == ["A"]
    assert shop.floor.orders["A"].due == START + 9 * DAY
    shop.now += 20 * DAY
    shop.take()
    assert shop.look(OLD).overruled == ["A"]
    assert [each.due for each in shop.look(OLD, overrule=True).events if each.type == "order.changed"] == [
        START + 40 * HOUR
    ]
    shop.export(edited("A,2026-01-06", "A,2026-02-06"))
    assert shop.floor.orders["A"].due == START + 31 * DAY + 40 * HOUR


def test_an_order_that_has_left_is_not_made_again_unless_that_is_asked_for(shop):
    shop.report("finished", "B", "Cut")
    shop.take({"type": "order.cancelled", "order": "A"})
    assert shop.export(edited("10,30,,", "10,30,running,4")) == [] and shop.found.closed == ["A", "B"]
    assert shop.export(OLD, place_closed=True) == ["order.placed"] * 2


def test_changes_for_an_order_that_has_finished_meanwhile_do_not_bring_it_back(shop):
    late = shop.look(edited("10,30", "20,30")).events
    shop.report("finished", "B", "Cut")
    [rejection] = shop.scheduler.handle(late, shop.now).rejections
    assert "finished" in rejection.reason and "B" not in shop.floor.orders


def test_an_order_comes_back_from_a_hold_with_what_the_floor_has_done(shop):
    shop.report("finished", "A", "Cut")
    shop.export(edited("P2,10,6,", "P2,10,6,hold"))
    assert shop.to_do() == {"B Cut"}
    assert shop.export(OLD) == ["event.withdrawn"]
    assert shop.to_do() == {"A Bend", "B Cut"}


@pytest.mark.parametrize("status", ["running", "paused", "open"])
def test_where_the_floor_has_reported_an_export_can_only_be_further_on(shop, status):
    def left():
        return shop.floor.orders["B"].completion - shop.now

    shop.report("started", "B", "Cut", machine="Saw")
    shop.report("progressed", "B", "Cut", good=6)
    assert shop.export(edited("10,30,,", f"10,30,{status},4")) == [] and left() == pytest.approx(
        2 * HOUR, abs=120
    )
    assert shop.export(edited("10,30,,", f"10,30,{status},8")) == ["operation.progressed"] and left() == HOUR
    shop.report("finished", "A", "Cut")
    assert "operation.paused" not in shop.export(OLD)


def test_an_exports_own_start_is_paused_and_resumed_by_it(shop):
    def said(status):
        return shop.export(edited("10,30,,", f"10,30,{status},"))

    assert [said(each) for each in ("running", "paused", "running", "open")] == [
        [f"operation.{each}"] for each in ("started", "paused", "resumed", "paused")
    ]


def test_a_start_in_an_export_does_not_interrupt_what_the_floor_has_started(shop):
    shop.report("started", "A", "Cut", machine="Saw")
    assert shop.export(edited("10,30,,", "10,30,running,")) == []


def test_scrap_that_the_floor_has_reported_is_made_again_once(shop):
    shop.report("finished", "A", "Cut", good=10)
    shop.report("progressed", "A", "Bend", machine="P1", good=2, scrap=3)
    assert shop.to_do() == ALL
    done = edited("Saw,10,6,,", "Saw,10,6,done,10")
    assert shop.export(done) == []
    scrapped = done["orders"].replace("Pinned machine", "Qty scrapped").replace("P2,10,6,,,", "P2,10,6,,2,3")
    shop.export(done | {"orders": scrapped})
    assert shop.to_do() == ALL


LINES = {
    "orders": "Order,Line,Product,Qty,Due\nS1,1,Box,5,2026-01-09\nS1,2,Lid,5,2026-01-09\n",
    "routings": "Product,Operation,Machine,Min/pc\nBox,Cut,Saw,1\nBox,Glue,Bench,1\nLid,Cut,Saw,1\n",
}
LID = "S1,2,Lid,5,2026-01-09\n"


@pytest.mark.parametrize(
    ("first", "done", "then", "to_do"),
    [
        (LID, ("S1", "Box/Cut"), LID.replace("09", "07"), {"S1 Box/Glue", "S1 Lid/Cut"}),
        (LID, ("S1", "Box/Cut"), "", {"S1 Box/Glue"}),
        ("", ("S1", "Cut"), LID, {"S1 Glue", "S1 Lid/Cut"}),
        ("", ("S1", "Cut"), LID.replace("09", "07"), {"S1 Glue", "S1/Lid Cut"}),
        ("", ("S1", "Cut"), LID.replace("Lid", "Box"), {"S1 Glue", "S1 Box #2/Cut", "S1 Box #2/Glue"}),
        (LID.replace("09", "07"), ("S1/Box", "Cut"), LID, {"S1/Box Glue", "S1/Lid Cut"}),
        (LID.replace("09", "07"), ("S1/Box", "Cut"), "", {"S1/Box Glue"}),
        (LID.replace("Lid", "Box"), ("S1", "Box #1/Cut"), "", {"S1 Box #1/Glue"}),
    ],
)
def test_names_do_not_follow_the_other_rows(first, done, then, to_do):
    shop = Importing(edited(LID, first, export=LINES))
    shop.report("finished", *done)
    shop.export(edited(LID, then, export=LINES))
    assert shop.to_do() == to_do


def test_a_step_that_comes_twice_keeps_its_number_when_the_first_is_no_longer_listed():
    rows = [
        "Order,Due,Seq,Operation,Machine,Hours",
        *(f"A,2026-01-09,{at},{name},M{at},1" for at, name in ((10, "Check"), (20, "Cut"), (30, "Check"))),
    ]
    shop = Importing("\n".join(rows))
    shop.report("finished", "A", "Check 10")
    assert shop.export("\n".join([rows[0], *rows[2:]])) == []


def test_a_release_that_is_lifted_is_sent_as_now():
    held = "Order,Due,Machine,Hours,Release\nA,2026-01-09,Saw,1,2026-01-08"
    shop = Importing(held)
    shop.export(held.removesuffix("2026-01-08"))
    assert [(each.type, each.release) for each in shop.found.events] == [("order.changed", shop.now)]


def test_orders_without_due_dates_do_not_slide_with_the_clock():
    undated = "Order,Machine,Hours\nA,Saw,1"
    assert Importing(undated).export(undated) == []


def test_an_export_that_would_pass_the_workshops_limit_is_refused(shop, monkeypatch):
    monkeypatch.setattr(limits, "OPEN_OPERATIONS", 4)
    with pytest.raises(BadSheet, match="limit of 4 open"):
        shop.look({"orders": ORDERS.replace("A,", "X,").replace("B,", "Y,")}, cancel="none")
    with pytest.raises(BadSheet, match="with their lots, the orders pass the limit of 4"):
        shop.look(LINES | {"orders": "Order,Product,Qty,Lot size,Due\nZ,Lid,10,2,2026-01-09"})


def test_an_order_that_an_earlier_release_imported_as_one_piece_keeps_its_finished_work():
    steps = [
        {"id": "Cut", "machines": {"Saw": 300}, "next": "Glue"},
        {"id": "Glue", "machines": {"Bench": 300}},
    ]
    placed = {"type": "order.placed", "order": "S1", "due": START + 112 * HOUR, "operations": steps}
    shop = Importing()
    shop.take(placed | {"meta": {"product": "Box", "quantity": 5}})
    shop.report("finished", "S1", "Cut")
    shop.export(LINES | {"orders": "Order,Product,Qty,Due\nS1,Box,5,2026-01-09"})
    assert shop.to_do() == {"S1 Glue"} and "order.placed" not in [each.type for each in shop.found.events]

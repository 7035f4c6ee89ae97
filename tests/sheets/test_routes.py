"""Which rows are steps and which are alternatives, what feeds what, and what is done already."""

import pytest

from nowait.contract.times import format_time
from tests.sheets.making import DUE, events, faults, links, minutes, orders, read


def sheet(titles, *rows):
    return "\n".join([f"Order,Due,{titles},Minutes", *(f"A,{DUE},{row}" for row in rows)])


def test_a_sequence_tells_a_second_visit_from_an_alternative():
    rows = (
        "40,Inspect,CMM,30",
        "10,Turn,Lathe,60",
        "10,Turn,Mill,70",
        "20,Inspect,Gauge,10",
        "30,Grind,Grinder,40",
    )
    text = sheet("Seq,Operation,Machine", *rows)
    assert links(text) == {
        "Turn": "Inspect 20",
        "Inspect 20": "Grind",
        "Grind": "Inspect 40",
        "Inspect 40": None,
    }
    assert minutes(text)["Turn"] == {"Lathe": 60, "Mill": 70}


@pytest.mark.parametrize(
    ("titles", "rows", "as_steps", "as_alternatives"),
    [
        ("Operation,Machine", ["Inspect,Gauge,1", "Grind,Grinder,1", "Inspect,CMM,1"], 3, 2),
        ("Machine", ["Saw,1", "Mill,1"], 2, 1),
        ("Seq,Operation,Machine", ["1,Saw,Saw,1", "1,Laser,Laser,1", "2,Join,Bench,1"], 3, 2),
        ("Machine 1,Hours 1,Machine 2,Hours 2", ["Saw,1,Mill,2"], 2, 1),
    ],
)
def test_rows_that_may_be_either_ask_which(titles, rows, as_steps, as_alternatives):
    text = sheet(titles, *rows).replace("Hours 2,Minutes", "Hours 2")
    assert "--repeats steps to do each of them, or --repeats alternatives" in faults(text)[0]
    assert len(links(text, "--repeats steps")) == as_steps
    assert len(links(text, "--repeats alternatives")) == as_alternatives


def test_a_routing_in_one_row():
    text = "Job,Op 1,Op 1 machine,Op 1 hours,Op 2,Op 2 machine,Op 2 hours\n"
    text += "A,Cut,Saw,1,Bend,Press,2\nB,Cut,Saw,3,,,"
    assert minutes(text) == {"Cut": {"Saw": 60}, "Bend": {"Press": 120}}
    assert [len(order.operations) for order in orders(text)] == [2, 1]


def test_numbered_operations_follow_their_numbers_whatever_the_sequence_of_sap_says():
    assert links(sheet("Sequence,Operation,Machine", "0,0020,Mill,1", "0,0010,Saw,1")) == {
        "0010": "0020",
        "0020": None,
    }


def test_order_may_be_the_order_of_the_steps():
    first, _ = orders("Job,Order,Machine,Hours\nJ1,1,M1,3\nJ1,2,M2,4\nJ2,1,M2,3\nJ2,2,M1,4")
    assert (first.order, [each.next for each in first.operations]) == ("J1", ["2", None])


def test_a_work_order_may_be_an_operation():
    text = "Manufacturing Order,Work Order,Work Center,Hours\nMO1,Cut,Saw,1\nMO1,Join,Bench,1"
    assert links(text) == {"Cut": "Join", "Join": None}


def test_each_item_has_its_own_chain_and_with_its_own_due_date_is_its_own_order():
    text = sheet(
        "Item,Operation,Machine", "Lid,10,Laser,3", "Lid,20,Brake,2", "Pin,10,Saw,1", "Pin,20,Lathe,9"
    )
    assert links(text) == {"Lid/10": "Lid/20", "Lid/20": None, "Pin/10": "Pin/20", "Pin/20": None}
    assert [order.order for order in orders(text.replace(f"{DUE},Pin", "2026-01-09,Pin"))] == [
        "A/Lid",
        "A/Pin",
    ]


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [("Material", "Steel,Cut", "Paint,Coat"), ("Item", "1,Cut", "2,Coat"), ("Part", "Leg,10", "Top,20")],
)
def test_what_only_labels_the_rows_leaves_them_a_chain(title, first, second):
    first_id, second_id = (each.split(",")[1] for each in (first, second))
    assert links(sheet(f"{title},Operation,Machine", f"{first},Saw,1", f"{second},Booth,1")) == {
        first_id: second_id,
        second_id: None,
    }


def test_predecessors_join_and_fork_also_across_items():
    rows = (
        "Leg,Cut,,Saw,1",
        "Leg,Turn,Cut,Lathe,1",
        "Top,Plane,Cut,Planer,1",
        'Table,Join,"Turn, Plane",Bench,1',
    )
    text = sheet("Part,Operation,Predecessors,Machine", *rows)
    assert links(text) == {"Cut": ("Turn", "Plane"), "Turn": "Join", "Plane": "Join", "Join": None}
    assert "row 3, column E 'Predecessors': unknown operation 'Cat'; did you mean 'Cut'?" in faults(
        text.replace("Turn,Cut", "Turn,Cat")
    )
    assert "cycle" in faults(text.replace("Cut,,", "Cut,Turn,"))[0]


def test_tasks_are_orders_that_wait_for_one_another():
    _, weld = orders("Task,Resource,Hours,Depends on\nCut,Saw,2,\nWeld,Bay,3,Cut")
    assert weld.operations[0].after == ("Cut",)


@pytest.mark.parametrize(
    "cell", ["L1;L2", "L1 | L2", '"L1, L2"', "L1/L2", "L1 or L2", "L1 L2", "\"['L1', 'L2']\""]
)
def test_several_machines_in_a_cell(cell):
    assert minutes(sheet("Machine", f"{cell},5")) == {"Make": {"L1": 5, "L2": 5}}


def test_a_cell_that_may_be_one_name_asks_or_stays_whole():
    assert minutes(sheet("Machine", "Wash/Dry,5")) == {"Make": {"Wash/Dry": 5}}
    text = sheet("Machine", '"Saw, large",5')
    assert "--machine-separator ',' or none" in faults(text)[0]
    assert list(minutes(text, "--machine-separator none")["Make"]) == ["Saw, large"]
    assert list(minutes(text, "--machine-separator ,")["Make"]) == ["Saw", "large"]


def test_waits_overlaps_and_pins():
    titles = "Operation,Machine,Qty,Wait time (h),Move time (min),Max wait (h),"
    titles += "Transfer batch,Pinned start,Pinned machine"
    text = sheet(
        titles,
        "Paint,B1;B2,40,2,10,3,,2026-01-05 09:00,B2,30",
        "Cut,Saw,40,,,,10,,,30",
        "Pack,Bench,40,,,,,,,30",
    )
    paint, cut, _ = orders(text)[0].operations
    assert (paint.min_wait, paint.max_wait, cut.transfer) == (7800, 10_800, 0.25)
    (pin,) = events(text, "operation.pinned")
    assert (pin.operation, pin.machine, format_time(pin.start)) == ("Paint", "B2", "2026-01-05T09:00:00Z")


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *(("Status", word) for word in ("Completed", "erledigt", "Terminé", "REL CNF PRT", "Cancelled")),
        *[("Done", "x"), ("OpComplete", "TRUE"), ("Actual end", "2026-01-02"), ("% complete", "100")],
    ],
)
def test_finished_work_is_not_planned_again(title, cell):
    assert links(sheet(f"Operation,Machine,{title}", f"Cut,Saw,{cell},60", "Drill,Drill,,5")) == {
        "Drill": None
    }


def test_an_unknown_status_asks_once_for_each_word():
    text = sheet("Operation,Machine,Status", "a,m,QC,1", "b,m,QC,1", "c,m,Packed,1")
    assert [fault.count("--word") for fault in faults(text)] == [1, 1]
    assert list(links(text, "--word QC=done --word packed=open")) == ["c"]


def test_the_status_of_an_operation_comes_beside_that_of_its_order():
    text = sheet("Status,Operation,Machine,Routing status", "Released,a,m,Finished,1", "Released,b,m,,1")
    assert list(links(text)) == ["b"]
    assert read(text.replace("Released", "Closed")).understood[-1].endswith("left out: 1 order done")


def test_running_work_keeps_its_machine_and_only_its_rest():
    text = sheet("Operation,Machine,Status,Qty,Qty done,Setup (min)", "Turn,Lathe,In progress,100,75,30,200")
    placed, started, progressed = read(text).events
    assert (placed.operations[0].machines, started.machine) == ({"Lathe": 230 * 60}, "Lathe")
    assert progressed.remaining == 50 * 60
    assert minutes(text.replace("In progress", "Open")) == {"Turn": {"Lathe": 80}}


def test_a_wait_after_finished_work_still_holds():
    text = sheet(
        "Operation,Machine,Actual end,Cure time (h)", "Glue,Press,2026-01-05 07:00,4,10", "Sand,Bench,,,10"
    )
    assert format_time(orders(text)[0].operations[0].release) == "2026-01-05T11:00:00Z"


def test_a_finished_order_holds_nothing_up_and_one_on_hold_does():
    text = "Order,Machine,Hours,Status,After\nA,Saw,1,done,\nB,Saw,1,on hold,\nC,Saw,1,open,A;B"
    (order,) = orders(text)
    assert order.operations[0].after == ("B",)
    assert "no order is 'AA'; did you mean 'A'?" in faults(text.replace("A;B", "AA"))[0]


def test_a_status_that_stands_with_its_order_s_name_alone_is_the_order_s():
    text = "Order,Status,Operation,Machine,Hours\nA,done,a,m,1\n,,b,m,1\nB,open,a,m,1\n,,b,m,1"
    assert [(order.order, len(order.operations)) for order in orders(text)] == [("B", 2)]


def test_a_route_in_one_cell_is_no_machine():
    assert "whole route" in faults(sheet("Machine", "M1->M2,5"))[0]

"""How long work takes, and when it is due."""

import pytest

from nowait.contract.advice import NO_DUE_DATE
from nowait.contract.times import format_time
from tests.sheets.making import DUE, HEADER, faults, minutes, orders, read


def lot(titles, cells):
    return f"Order;Due;Operation;Machine;{titles}\nA;{DUE};Turn;Lathe;{cells}"


@pytest.mark.parametrize(
    ("titles", "cells", "expected"),
    [
        ("Qty;Setup (min);Run time (min/pc)", "200;30;1.5", 330),
        ("Quantity;Run time (pcs/h)", "600;120", 300),
        ("Menge;Rüstzeit [min];Stückzeit [s]", "100;10;30", 60),
        ("Quantité;Temps unitaire (min)", "20;1,5", 30),
        ("Cantidad;Piezas/hora", "50;100", 30),
        ("order_qty;processing_time_per_piece_min", "1000;0.023", 23),
        ("Qty;Hours per 100 pcs", "250;2", 300),
        ("Qty;Std hrs each", "3;0.5", 90),
        ("Qty;Duration", "10;1.5 min/pc", 15),
        ("Qty;Min/pc", "1.200E+03;1", 1200),
        ("Qty;Duration", "10;20 pcs/h", 30),
        ("Qty;Duration;Unit", "10;3;min/pc", 30),
        ("Duration;Unit", "2;H", 120),
        ("Qty;Unit;Duration (min)", "10;pcs;45", 45),
        ("Qty;Setup;Unit;Machine time;Unit;Base quantity", "100;0.5;H;3;MIN;10", 60),
        ("Qty;Cavities;Cycle time (s)", "1001;4;60", 251),
        ("Qty;Setup (min);Min/pc;Duration (min)", "10;5;2;25", 25),
        ("Qty;Setup (min);Min/pc;Duration (min)", "100;5;2;200", 205),
        ("Setup (min);Total time (min)", "5;25", 25),
        ("Setup time (min);Duration (h);Teardown (min)", "5;1;10", 75),
        ("Qty;Duration (min)", "200;90", 90),
        ("Duration (min);Cycle time (s)", "90;20", 90),
        ("Qty;Min/pc;Efficiency (%)", "100;1;80", 125),
    ],
)
def test_a_lot_takes_its_setup_and_its_pieces(titles, cells, expected):
    assert minutes(lot(titles, cells)) == {"Turn": {"Lathe": expected}}


@pytest.mark.parametrize(
    ("titles", "cells", "cause", "flags", "expected"),
    [
        ("Qty;Run time (min)", "20;1.5", "each piece or", "--column 'time per piece=Run time (min)'", 30),
        ("Qty;Run time (min)", "20;90", "each piece or", "--column 'duration=Run time (min)'", 90),
        ("Qty;Duration (min)", "200;1.5", "each piece or", "--column 'time per piece=Duration (min)'", 300),
        ("Min/pc;Lot of", "2;30", "no quantity", "--column 'quantity=Lot of'", 60),
        ("Qty;Speed", "60;120", "is a rate", "--column 'rate (pcs/h)=Speed'", 30),
        ("Qty;Pcs/day", "1;24", "hours worked", "--column 'rate (pcs/d)=Pcs/day'", 60),
        (
            "Qty;Min/pc;Duration (min)",
            "100;2;30",
            "is not the quantity",
            "--column 'setup=Duration (min)'",
            230,
        ),
        ("Setup;Duration (h)", "10;1", "has no unit", "--duration-unit min", 70),
        (
            "Qty;Batch size;Duration (min)",
            "25;10;60",
            "changes the plan",
            "--column 'batch size=Batch size'",
            180,
        ),
    ],
)
def test_a_time_in_doubt_is_refused_until_a_flag_settles_it(titles, cells, cause, flags, expected):
    (fault,) = faults(lot(titles, cells))
    assert cause in fault and flags.split()[0] in fault
    assert minutes(lot(titles, cells), flags) == {"Turn": {"Lathe": expected}}


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *[
            ("Yield %", "95"),
            ("Overlap", "50"),
            ("Queue (h)", "4"),
            ("Inspection (min)", "5"),
            ("Passes", "3"),
        ],
        *[("Material ETA", "2026-01-06"), ("Start date", "2026-01-06"), ("Operators", "2"), ("Locked", "x")],
        *[
            ("Cancelled", "x"),
            ("Importance", "3"),
            ("Requires", "Crane"),
            ("Late cost", "9"),
            ("Quantiy", "4"),
        ],
    ],
)
def test_a_column_that_looks_as_if_it_changes_the_plan_is_never_passed_over(title, cell):
    sheet = lot(f"Duration (min);{title}", f"60;{cell}")
    (fault,) = faults(sheet)
    assert f"--ignore-column '{title}'" in fault
    assert orders(sheet, f"--ignore-column '{title}'") == orders(lot("Duration (min)", "60"))
    assert orders(sheet, f"--column 'note={title}'")[0].meta == {title: cell}


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *[("Unit price", "5"), ("Finish", "matt"), ("Team", "A"), ("State", "TX"), ("Scrap %", "0")],
        *[("Created on", "2026-01-01"), ("Material", "Steel"), ("Line", "A"), ("Product family", "Shafts")],
        *[("Rate", "45"), ("Actual hours", "2"), ("Department", "Metal"), ("Ship to", "Lyon")],
    ],
)
def test_a_harmless_column_changes_nothing_but_the_meta(title, cell):
    (order,) = orders(lot(f"Duration (min);{title}", f"60;{cell}"))
    assert [order.model_copy(update={"meta": None})] == orders(lot("Duration (min)", "60"))


def dated(titles, cells, flags=""):
    return orders(f"Order;Machine;Duration (min);{titles}\nA;Saw;60;{cells}", flags)[0]


@pytest.mark.parametrize(
    ("titles", "cells", "flags", "due"),
    [
        ("Due date;Due time", "2026-01-07;09:00", "", "01-07T09:00"),
        ("Due time;Due date", "2 PM;07.01.2026", "", "01-07T14:00"),
        ("Liefertermin;Uhrzeit", "07.01.2026;9:30", "", "01-07T09:30"),
        ("Due date;Due time", "2026-01-07;", "", "01-08T00:00"),
        ("due_time", "11:30", "", "01-05T11:30"),
        ("Deadline (min)", "28800", "", "01-25T08:00"),
        ("Due in days", "2", "", "01-07T08:00"),
        ("Due", "+36 h", "", "01-06T20:00"),
        ("Due", "90", "--duration-unit min", "01-05T09:30"),
        ("Due", "3", "--column 'due (d)=Due'", "01-08T08:00"),
        ("Arrival;Due", "60;43200", "--duration-unit min", "02-04T08:00"),
    ],
)
def test_the_forms_of_a_due_date(titles, cells, flags, due):
    assert format_time(dated(titles, cells, flags).due) == f"2026-{due}:00Z"


def test_a_number_that_would_be_a_far_date_is_not_taken_as_one():
    assert "over ten years" in faults("Order,Due,Machine,Duration (min)\nA,28800,Saw,5")[0]


def test_without_due_dates_all_is_due_at_once_and_that_is_said():
    sheet = read("Job,Machine,Hours\nA,Saw,1")
    assert sheet.events[0].due == sheet.events[0].time and "no due dates" in "".join(sheet.understood)
    assert "--column 'due=Wanted'" in faults("Job,Machine,Hours,Wanted\nA,Saw,1,2026-01-09")[0]


def test_an_order_without_a_due_date_among_others_gives_way():
    assert orders(f"{HEADER}\nA,{DUE},cut,saw,1 h\nB,,cut,saw,1 h")[1].due == NO_DUE_DATE


def test_dates_on_each_operation():
    sheet = (
        f"{HEADER},release\nA,2026-01-06,cut,saw,1 h,2026-01-05 09:00\nA,2026-01-08,bend,press,1 h,2026-01-07"
    )
    (order,) = orders(sheet)
    assert (format_time(order.due), format_time(order.release)) == (
        "2026-01-09T00:00:00Z",
        "2026-01-05T09:00:00Z",
    )
    assert [each.release and format_time(each.release) for each in order.operations] == [
        None,
        "2026-01-07T00:00:00Z",
    ]
    falling = sheet.replace("01-08", "01-04")
    assert "--column 'operation due=due'" in faults(falling)[0]
    assert format_time(orders(falling, "--column 'operation due=due'")[0].due) == "2026-01-07T00:00:00Z"


def test_for_one_plan_a_later_arrival_is_a_release():
    sheet = f"{HEADER},arrival\nA,{DUE},cut,saw,1 h,2026-01-02\nB,2026-01-13,cut,saw,1 h,2026-01-12"
    early, late = orders(sheet, at_once=True)
    assert format_time(early.time) == format_time(late.time) == "2026-01-05T08:00:00Z"
    assert (early.release, format_time(late.release)) == (None, "2026-01-12T00:00:00Z")


def weights(cells, flags=""):
    rows = (f"O{number},{DUE},cut,saw,1 h,{cell}" for number, cell in enumerate(cells))
    return [order.weight for order in orders("\n".join([f"{HEADER},Priority", *rows]), flags)]


def test_priorities_become_weights():
    assert weights(["Rush", "hoch", "Normal", "low", ""]) == [10, 3, 1, 0.5, 1]
    assert weights(["AOG", "normal"], "--word AOG=rush") == [10, 1]
    assert weights("124", "--top-priority lowest") == [1, 0.5, 0.25]
    assert weights("124", "--top-priority highest") == [1, 2, 4]
    assert weights("33") == [1, 1]
    assert "--top-priority" in faults(f"{HEADER},prio\nA,{DUE},a,m,1 h,1\nB,{DUE},a,m,1 h,2")[0]

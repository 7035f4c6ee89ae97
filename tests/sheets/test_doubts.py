"""What rests on a guess is asked about, and a fault is put on its own cell."""

import io
import zipfile
from datetime import date
from pathlib import Path

import pytest

from nowait.sheets.api import Settings, read_sheets
from nowait.sheets.questions import without_flags
from nowait.sheets.template import workbook_bytes
from tests.sheets.making import book, events, faults, minutes, orders, read, saved, with_xml

SAMPLES = Path(__file__).with_name("samples")
DUE = "2026-01-09"


@pytest.mark.parametrize(
    ("sheet", "cause", "flags", "steps"),
    [
        (
            f"Order,Qty,Weight,Due,Machine,Duration (h)\nA,4,0.3,{DUE},M,1\nB,1,85,{DUE},M,1",
            "may be a mass",
            "--column note=Weight",
            1,
        ),
        (
            "Order,Seq,Station,Hours\nA,1,L,1\nA,1,R,1\nA,2,J,1",
            "has the same number as row 2",
            "--repeats steps",
            3,
        ),
        ("Order,Resource,Hours\nA,Mill;Jig 4,1", "or tools and people", "--column machine=Resource", 1),
        (
            "Order,Step,Machine,Setup (min),Duration (min)\nA,a,M,5,n/a\nA,b,M,5,9",
            "'Duration (min)': has no value",
            "--empty-time zero",
            2,
        ),
        (
            f"Order,Due,Step,Machine,Setup (min),Duration (min)\nA,{DUE},a,M,5,\n,,b,M,5,9",
            "has no value",
            "--empty-time skip",
            1,
        ),
    ],
)
def test_a_guess_that_changes_the_plan_must_be_confirmed(sheet, cause, flags, steps):
    fault, *others = faults(sheet)
    assert not others
    assert cause in without_flags(fault) and "--" not in without_flags(fault)
    assert len(orders(sheet, flags)[0].operations) == steps


def test_the_unit_of_durations_serves_due_dates_only_where_they_could_be_met():
    sheet = "Order,Machine,Duration,Due\nA,M,10,{}\nB,M,6,{}"
    assert "give its own unit" in faults(sheet.format(2, 1), "--duration-unit h")[0]
    assert len(orders(sheet.format(20, 8), "--duration-unit h")) == 2


def test_a_first_row_that_says_day_is_a_row():
    plant = {
        "orders": f"Order,Due,Machine,Hours\nA,{DUE},Saw,1",
        "machines": "Machine,Calendar\nSaw,Day",
        "shifts": "Calendar,Days,From,To\nDay,mon-fri,08:00,16:00",
    }
    assert [each.calendar for each in events(plant, "machine.defined")] == ["Day"]


BOM = {
    "orders": f"Order,Product,Qty,Due\nA,Table,1,{DUE}",
    "routings": "Product,Operation,Machine,Min/pc\nTable,Glue,B,1\nLeg,Saw,S,1\nLeg,Sand,S,1\nTop,Sand,S,1",
    "bom": "Parent,Component,Quantity per\nTable,Leg,4\nTable,Top,1",
}


@pytest.mark.parametrize(("step", "done"), [("Saw", "Leg/Saw"), ("Top/Sand", "Top/Sand")])
def test_a_components_step_is_confirmed_by_its_name(step, done):
    assert read(BOM | {"progress": f"Order,Operation,Status\nA,{step},done"}).finished == {("A", done)}
    assert (
        "write 'Leg/Sand' or 'Top/Sand'"
        in faults(BOM | {"progress": "Order,Operation,Status\nA,Sand,done"})[0]
    )


PAINTED = f"Order,Due,Machine,Hours,Family\nA,{DUE},M,1,Red\nB,{DUE},M,1,Blue"


@pytest.mark.parametrize(
    ("files", "place"),
    [
        (
            {"a": PAINTED, "changeovers": "min,Red,Blue\nRed,0,soon\nBlue,5,0"},
            "changeovers: row 2, column C 'Blue': 'soon'",
        ),
        (
            {"a": PAINTED, "changeovers": "From,To,Minutes\nRed,Blue,soon\nBlu,Green,5"},
            "changeovers: row 2, column C 'Minutes'",
        ),
        (
            BOM | {"orders": f"Order,Product,Qty,Due\nA,Top,,{DUE}"},
            "orders: row 2, column C 'Qty': has no value",
        ),
        (
            {"a": "Order,Product,Op 1 machine,Op 1 hours,Op 2 machine,Op 2 hours\nA7,P7,M7,1,N7,x7"},
            "a: row 2, column F 'Op 2 hours'",
        ),
    ],
)
def test_a_bad_cell_is_blamed_and_no_other(files, place):
    fault, *others = faults(files)
    assert not others
    assert fault.startswith(place)


def test_a_hint_names_the_table_that_it_is_about():
    assert faults(BOM, "--column duration=Min/pcs")[0].startswith("routings: row 1: no header is")
    assert "A table of outages needs" in faults(
        {"a": PAINTED, "b": "Machine,Outage,Reason\nM,1,x"}, "--table outages=b"
    )[0].replace("a table", "A table")


def test_a_step_that_a_flag_drops_is_told_of():
    sheet = "Order,Seq,Operation,Machine,Hours\nA,1,Left,L,1\nA,1,Right,R,1\nA,2,Join,J,1"
    assert "to do only one" in faults(sheet)[0]
    assert read(sheet, "--repeats alternatives").notes == ["row 3: 'Right' is done only in place of 'Left'"]


@pytest.mark.parametrize("stored", [b"<v>0</v>", b"<v></v>", b""])
def test_a_formula_that_was_never_calculated_is_refused(stored):
    workbook = book(["Order", "Machine", "Hours", "Setup (h)"], ["A", "M", 1, "=2*2"])
    with zipfile.ZipFile(io.BytesIO(saved(workbook))) as archive:
        assert b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    assert "formula without a saved result" in faults(with_xml(workbook, empty, stored))[0]


@pytest.mark.parametrize("hours", [1, 1.5])
def test_hours_in_a_cell_that_shows_a_time_of_day_are_refused(hours):
    rows = ["Order", "Machine", "Duration (h)"], ["A", "M", hours]
    assert "formatted as a time of day" in faults(saved(book(*rows, formats={"C2": "h:mm"})))[0]
    assert minutes(saved(book(*rows, formats={"C2": "[h]:mm"}))) == {"Make": {"M": hours * 24 * 60}}


@pytest.mark.parametrize("ending", ["xlsx", "ods", "xls"])
def test_workbooks_that_libreoffice_has_saved(ending):
    """The template of 5 January 2026, and formulas and times, as LibreOffice 7.4 saves them."""

    def content(name):
        return (SAMPLES / f"libreoffice-{name}.{ending}").read_bytes()

    as_written = read_sheets([("a", workbook_bytes(date(2026, 1, 5)))], Settings())
    assert read_sheets([("a", content("template"))], Settings()).events == as_written.events
    assert minutes(content("formulas"), "--sheet Good") == {
        "cut": {"Saw": 240},
        "dry": {"Rack": 1800},
        "pack": {"Bench": 0},
    }
    assert "formatted as a time of day" in faults(content("formulas"), "--sheet Bad")[0]

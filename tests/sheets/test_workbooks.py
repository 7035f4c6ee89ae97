from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from nowait.contract.times import format_time
from nowait.sheets import limits
from tests.sheets.making import HEADER, book, faults, orders, read, saved, with_xml, zipped

TITLES = HEADER.split(",")
ROW = ["P", datetime(2026, 1, 5, 16), "cut", "saw", "1 h"]


@pytest.mark.parametrize(
    ("value", "number_format", "seconds"),
    [
        (time(1, 30), "h:mm", 5400),
        (timedelta(hours=25, minutes=30), "[h]:mm", 91_800),
        (25.5 / 24, "[h]:mm:ss", 91_800),
        (time(0, 1, 30), "mm:ss", 90),
        (1.234, "General", 4443),
        (1.5, "#,##0.00_);[Red](#,##0.00)", 5400),
        (90, '0 "min"', 5400),
    ],
)
def test_duration_cells(value, number_format, seconds):
    workbook = book([*TITLES[:4], "Duration (h)"], [*ROW[:4], value], formats={"E2": number_format})
    assert orders(saved(workbook))[0].operations[0].machines == {"saw": seconds}


@pytest.mark.parametrize("system", ["1900", "1904", "iso"])
def test_date_cells_with_and_without_a_time(system):
    dues = [datetime(2026, 1, 5, 16, 20), date(2026, 1, 5), datetime(2026, 1, 6)]
    workbook = book(TITLES, *([number, due, *ROW[2:]] for number, due in enumerate(dues)))
    workbook.iso_dates = system == "iso"
    if system == "1904":
        workbook.epoch = CALENDAR_MAC_1904
    assert [format_time(order.due) for order in orders(saved(workbook))] == [
        "2026-01-05T16:20:00Z",
        "2026-01-06T00:00:00Z",
        "2026-01-06T00:00:00Z",
    ]


@pytest.mark.parametrize(
    ("value", "number_format", "name"),
    [(7, "00000", "00007"), (7, '"P-"000', "P-007"), (12345, "00\\-00", "123-45"), (7.0, "General", "7")],
)
def test_an_id_is_read_as_it_is_shown(value, number_format, name):
    assert orders(saved(book(TITLES, [value, *ROW[1:]], formats={"A2": number_format})))[0].order == name


def test_a_formula_gives_its_saved_result_or_a_fault():
    workbook = book([*TITLES[:4], "Minutes"], [*ROW[:4], "=45*2"])
    assert "row 2, column E 'Minutes': is a formula without a saved result" in faults(saved(workbook))[0]
    calculated = with_xml(workbook, b"</f><v />", b"</f><v>90</v>")
    assert orders(calculated)[0].operations[0].machines == {"saw": 5400}


def test_cells_that_the_spreadsheet_has_spoilt_are_refused():
    workbook = book(TITLES, ["P", ROW[1], date(2026, 1, 2), "#REF!", 90], formats={"E2": "h:mm"})
    operation, machine, duration = faults(saved(workbook))
    assert "not a name" in operation and "'#REF!'" in machine and "formatted as a time" in duration


def test_a_merged_cell_serves_each_of_its_rows_however_far_it_reaches():
    workbook = book(["Week 2"], TITLES, ROW, ["P", None, None, "mill", None])
    for cells in ("A1:E1", "C3:C4", "E3:E4"):
        workbook.active.merge_cells(cells)
    (order,) = orders(with_xml(workbook, b"E3:E4", b"E3:XFD1048576"))
    assert order.operations[0].machines == {"saw": 3600, "mill": 3600}


def test_hidden_rows_are_read_with_a_note():
    workbook = book(TITLES, ROW)
    workbook.active.row_dimensions[2].hidden = True
    assert read(saved(workbook)).notes == ["row 2: hidden, and read all the same"]


def test_the_one_visible_sheet_with_orders_is_chosen():
    workbook = book(["Read me first"])
    for title in ("Old", "New"):
        sheet = workbook.create_sheet(title)
        sheet.append(TITLES)
        sheet.append([title, *ROW[1:]])
    assert faults(saved(workbook)) == [
        "has orders on the sheets 'Old', 'New'; choose one with --sheet, "
        "which leaves the others out, or all with --table"
    ]
    workbook["Old"].sheet_state = "hidden"
    assert orders(saved(workbook))[0].order == "New"
    assert orders(saved(workbook), sheet_name="old")[0].order == "Old"
    assert "--sheet can be 'Sheet', 'Old', 'New'" in faults(saved(workbook), sheet_name="Newer")[0]
    workbook["New"].sheet_state = "hidden"
    assert "only on the hidden sheets" in faults(saved(workbook))[0]


def test_other_and_broken_files_are_named_for_what_they_are():
    assert "damaged" in faults(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(500))[0]
    assert ".xlsb" in faults(zipped({"xl/workbook.bin": "a"}))[0]
    assert "web page" in faults("<html><table></table></html>")[0]
    assert "not an xlsx" in faults(zipped({"notes.txt": "a"}))[0]
    assert "damaged" in faults(saved(book(TITLES, ROW))[:-100])[0]


def test_a_zip_bomb_is_refused_by_its_stated_size_or_when_it_outgrows_it():
    bomb = zipped({"xl/sharedStrings.xml": bytes(20 * limits.MEGABYTE)})
    assert "unpacks to 20 MB" in faults(bomb)[0]
    lying = bomb.replace((20 * limits.MEGABYTE).to_bytes(4, "little"), (100).to_bytes(4, "little"))
    assert "damaged" in faults(lying)[0]


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "ROWS", 2)
    assert faults(saved(book(TITLES, ROW, ROW))) == ["has more than the limit of 2 rows"]

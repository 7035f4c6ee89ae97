"""xls, ods and Strict xlsx, and the number formats that a workbook names by number alone."""

import io
import re
import zipfile
from datetime import datetime

import pytest
import xlwt
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from tests.sheets.making import book, faults, minutes, orders, read, saved, zipped

TITLES = ["Order", "Due", "Operation", "Machine", "Duration (h)"]
SAME = ",".join(TITLES) + "\n007,2026-01-05 16:00,cut,saw,1:30\n007,,cut,mill,90 min"
_OFFICE = "urn:oasis:names:tc:opendocument:xmlns"


def edited(workbook, *pairs):
    with zipfile.ZipFile(io.BytesIO(saved(workbook))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in pairs:
        assert any(old in data for data in parts.values())
        parts = {name: data.replace(old, new) for name, data in parts.items()}
    return zipped(parts)


def ods(*rows):
    spaces = " ".join(f'xmlns:{name}="{_OFFICE}:{name}:1.0"' for name in ("office", "table", "text"))
    titles = "".join(cell(title) for title in TITLES)
    body = "".join(f"<table:table-row{row}</table:table-row>" for row in (f">{titles}", *rows))
    table = f'<table:table table:name="S">{body}</table:table>'
    return zipped({"content.xml": f"<office:document {spaces}>{table}</office:document>"})


def cell(text, kind="string", more=""):
    return f'<table:table-cell office:value-type="{kind}" {more}><text:p>{text}</text:p></table:table-cell>'


def test_xls():
    workbook, content = xlwt.Workbook(), io.BytesIO()
    sheet = workbook.add_sheet("Orders")
    for column, title in enumerate(TITLES):
        sheet.write(0, column, title)
    sheet.write_merge(1, 2, 0, 0, 7, xlwt.easyxf(num_format_str="000"))
    sheet.write(1, 1, datetime(2026, 1, 5, 16), xlwt.easyxf(num_format_str="M/D/YY h:mm"))
    sheet.write_merge(1, 2, 2, 2, "cut")
    for row, (machine, value, code) in enumerate([("saw", 0.0625, "h:mm"), ("mill", 90, '0 "min"')], 1):
        sheet.write(row, 3, machine)
        sheet.write(row, 4, value, xlwt.easyxf(num_format_str=code))
    sheet.row(2).hidden = True
    workbook.save(content)
    assert orders(content.getvalue()) == orders(SAME)
    assert read(content.getvalue()).notes == ["row 3: hidden, and read all the same"]


def test_ods():
    first = (
        cell("007", "float", 'office:value="7" table:number-rows-spanned="2"')
        + cell("05.01.26 16:00", "date", 'office:date-value="2026-01-05T16:00:00"')
        + cell("cut")
        + cell("saw")
        + cell("01:30", "time", 'office:time-value="PT01H30M00S"')
    )
    second = '<table:covered-table-cell table:number-columns-repeated="2"/>' + cell("cut") + cell("mill")
    padding = (
        ' table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="16384"/>'
    )
    assert orders(
        ods(f">{first}", f">{second}" + cell("90 min", "float", 'office:value="90"'), padding)
    ) == orders(SAME)
    assert "limit" in faults(ods(f' table:number-rows-repeated="999999999">{first}'))[0]


def test_strict_xlsx():
    rows = [7, datetime(2026, 1, 5, 16), "cut", "saw", "1:30"], [7, None, "cut", "mill", 1.5]
    workbook = book(TITLES, *rows, formats={"A2": "000", "A3": "000"})
    workbook.iso_dates = True
    usual, strict = b"http://schemas.openxmlformats.org/", b"http://purl.oclc.org/ooxml/"
    pairs = [
        (usual + b"spreadsheetml/2006/main", strict + b"spreadsheetml/main"),
        (usual + b"officeDocument/2006/relationships", strict + b"officeDocument/relationships"),
    ]
    assert orders(edited(workbook, *pairs)) == orders(SAME)


@pytest.mark.parametrize("number", [18, 32, 33, 34, 35, 55, 56, 75, 79])
def test_the_time_formats_of_other_locales_are_times(number):
    workbook = book(TITLES, ["P", "2026-01-06", "cut", "saw", 0.0625], formats={"E2": "h:mm"})
    assert minutes(edited(workbook, (b'numFmtId="20"', b'numFmtId="%d"' % number))) == {"cut": {"saw": 90}}


@pytest.mark.parametrize("number", [27, 31, 34, 55, 58, 71])
def test_and_their_date_formats_are_dates(number):
    workbook = book(TITLES, ["P", 46_027, "cut", "saw", 1], formats={"B2": "h:mm"})
    (order,) = orders(edited(workbook, (b'numFmtId="20"', b'numFmtId="%d"' % number)))
    assert order.due - order.time == 16 * 3600


def test_a_share_in_a_percent_format():
    workbook = book([*TITLES, "Progress"], ["P", "2026-01-06", "cut", "saw", 1, 0.25], formats={"F2": "0%"})
    assert minutes(saved(workbook)) == {"cut": {"saw": 45}}


def test_one_far_cell_and_xml_entities_are_refused():
    workbook = book(TITLES)
    assert (
        "entities"
        in faults(edited(workbook, (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet')))[0]
    )
    assert "limit of 500 columns" in faults(edited(book(TITLES, ["P"]), (b'r="A2"', b'r="XFD2"')))[0]


def test_xml_as_other_programs_spell_it():
    workbook = book(
        TITLES, ["007", "2026-01-05 16:00", "cut", "saw", "1:30"], ["007", None, "cut", "mill", 1.5]
    )
    with zipfile.ZipFile(io.BytesIO(saved(workbook))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = "xl/worksheets/sheet1.xml"
    prefixed = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", parts[name]).replace(b"xmlns=", b"xmlns:x=")
    commented = parts[name].replace(b"</row>", b'<!-- <c r="A1"><v>1</v></c> --></row>')
    reordered = re.sub(rb'<c (r="\w+") ([^>]*)>', rb"<c \2 \1>", parts[name])
    for xml in (prefixed, commented, reordered, parts[name].replace(b'"', b"'")):
        assert xml != parts[name] and orders(zipped(parts | {name: xml})) == orders(SAME)


def test_text_with_marks_that_xml_escapes():
    rich = CellRichText("R&D ", TextBlock(InlineFont(b=True), "<1>"))
    assert orders(saved(book(TITLES, [rich, "2026-01-06", "cut", "saw", 1])))[0].order == "R&D <1>"

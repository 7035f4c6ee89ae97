"""Lays dispatch lists out as a workbook: a worksheet for each machine, one landscape page wide."""

import io
import re
from datetime import datetime, timedelta
from itertools import count, groupby
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from nowait.sheets.dispatch_line import FORMULA_STARTS, HEADERS, Line

_TITLE_LENGTH = 31
_WIDEST_COLUMN = 40
_RULE = Border(bottom=Side(style="thin", color="BFBFBF"))
_ALIGNED = Alignment(horizontal="left", vertical="top", wrap_text=True)
_ALWAYS_SHOWN = {"Machine", "Start", "End", "Order", "Operation", "State", "Time zone"}


def workbook_bytes(lines: list[Line]) -> bytes:
    """`lines` must be sorted by workshop and machine."""
    workbook = Workbook()
    workbook.remove(workbook.active)
    several = len({line.workshop for line in lines}) > 1
    shown = _shown_columns(lines, several_workshops=several)
    taken = {"history"}  # Excel keeps this title for itself
    for (workshop, machine), group in groupby(lines, lambda line: (line.workshop, line.machine)):
        title = _free_title(f"{workshop} {machine}" if several else machine, taken)
        _fill(workbook.create_sheet(title), list(group), shown)
    if not lines:
        _fill(workbook.create_sheet("No operations"), [], shown)
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _shown_columns(lines: list[Line], *, several_workshops: bool) -> list[int]:
    """Paper is narrow, so a column that says nothing is left out."""
    used = [
        index
        for index, name in enumerate(HEADERS)
        if name in _ALWAYS_SHOWN or any(line[index] for line in lines)
    ]
    return [index for index in used if several_workshops or HEADERS[index] != "Workshop"]


def _free_title(name: str, taken: set[str]) -> str:
    # Excel counts UTF-16 units, so a character that takes two is replaced as well.
    legal = re.sub("[\\\\/?*:\\[\\]\U00010000-\U0010ffff]", "_", name)
    suffixes = (f" ({number})" if number > 1 else "" for number in count(1))
    titles = ((legal[: _TITLE_LENGTH - len(suffix)].strip("' ") or "_") + suffix for suffix in suffixes)
    title = next(title for title in titles if title.lower() not in taken)
    taken.add(title.lower())
    return title


def _fill(sheet: Any, lines: list[Line], shown: list[int]) -> None:
    to_the_second = any(isinstance(value, datetime) and value.second for line in lines for value in line)
    date_format = "ddd yyyy-mm-dd hh:mm" + (":ss" if to_the_second else "")
    for column, index in enumerate(shown, 1):
        head = sheet.cell(1, column, HEADERS[index])
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="E7E6E6")
        width = len(HEADERS[index])
        for number, line in enumerate(lines, 2):
            _put(sheet.cell(number, column), line[index], date_format)
            width = max(width, len(date_format if isinstance(line[index], datetime) else str(line[index])))
        sheet.column_dimensions[get_column_letter(column)].width = min(width, _WIDEST_COLUMN) + 3
    _set_up_page(sheet)


def _put(cell: Any, value: object, date_format: str) -> None:
    cell.border, cell.alignment = _RULE, _ALIGNED
    cell.value = value or None
    if isinstance(value, datetime):
        cell.number_format = date_format
    elif isinstance(value, timedelta):
        cell.number_format = "[h]:mm:ss" if value.seconds % 60 else "[h]:mm"
    elif isinstance(value, str) and value:
        cell.data_type = "s"  # openpyxl would take `=A1` for a formula, and `#N/A` for an error
        if value.startswith(FORMULA_STARTS):
            cell.quotePrefix = True  # stays text even when someone edits the cell


def _set_up_page(sheet: Any) -> None:
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.oddHeader.left.text = "Dispatch list: &A"
    sheet.oddFooter.right.text = "Page &P of &N"

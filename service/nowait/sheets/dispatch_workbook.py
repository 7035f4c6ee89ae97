"""Lays dispatch lists out as a workbook: a worksheet for each list, one landscape page wide."""

import io
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import count
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter

from nowait.sheets.dispatch_line import FORMULA_STARTS, Cells, Listing, used_headers

_TITLE_LENGTH = 31
_WIDEST_COLUMN = 40
_RULE = Border(bottom=Side(style="thin", color="BFBFBF"))
_ALIGNED = Alignment(horizontal="left", vertical="top", wrap_text=True)


def workbook_bytes(listings: list[Listing], summary: list[Cells], *, several_workshops: bool) -> bytes:
    workbook = Workbook()
    workbook.remove(workbook.active)
    taken = {"history", *["orders"] * bool(summary)}  # Excel keeps the first title for itself
    for title, lines, always in listings or [Listing("No operations", [])]:
        sheet = workbook.create_sheet(_free_title(title, taken))
        _fill(sheet, lines, _shown(lines, always, several_workshops), "Dispatch list: &A")
    if summary:
        shown = _shown(summary, ("Order", "Due", "Completion", "Lateness"), several_workshops)
        _fill(workbook.create_sheet("Orders"), summary, shown, "Orders")
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _shown(lines: list[Cells], always: Sequence[str], several_workshops: bool) -> list[str]:
    """Paper is narrow, so a column that says nothing is left out."""
    return [name for name in used_headers(lines, always) if several_workshops or name != "Workshop"]


def _free_title(name: str, taken: set[str]) -> str:
    # Excel counts UTF-16 units, so a character that takes two is replaced as well.
    legal = re.sub("[\\\\/?*:\\[\\]\U00010000-\U0010ffff]", "_", name)
    suffixes = (f" ({number})" if number > 1 else "" for number in count(1))
    titles = ((legal[: _TITLE_LENGTH - len(suffix)].strip("' ") or "_") + suffix for suffix in suffixes)
    title = next(title for title in titles if title.lower() not in taken)
    taken.add(title.lower())
    return title


def _fill(sheet: Any, lines: list[Cells], shown: list[str], heading: str) -> None:
    to_the_second = any(
        isinstance(value, datetime) and value.second for line in lines for value in line.values()
    )
    date_format = "ddd yyyy-mm-dd hh:mm" + (":ss" if to_the_second else "")
    for column, name in enumerate(shown, 1):
        head = sheet.cell(1, column)
        _put(head, name, date_format)
        head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="E7E6E6")
        width = len(name)
        for number, line in enumerate(lines, 2):
            value = line.get(name)
            _put(sheet.cell(number, column), value, date_format)
            width = max(width, len(date_format if isinstance(value, datetime) else str(value or "")))
        sheet.column_dimensions[get_column_letter(column)].width = min(width, _WIDEST_COLUMN) + 3
    _set_up_page(sheet, heading)


def _put(cell: Any, value: object, date_format: str) -> None:
    cell.border, cell.alignment = _RULE, _ALIGNED
    cell.value = None if value == "" else value
    if isinstance(value, datetime):
        cell.number_format = date_format
    elif isinstance(value, timedelta):
        cell.number_format = "[h]:mm:ss" if value.seconds % 60 else "[h]:mm"
    elif isinstance(value, str) and value:
        cell.data_type = "s"  # openpyxl would take `=A1` for a formula, and `#N/A` for an error
        if value.startswith(FORMULA_STARTS):
            cell.quotePrefix = True  # stays text even when someone edits the cell


def _set_up_page(sheet: Any, heading: str) -> None:
    sheet.freeze_panes = "A2"
    sheet.print_title_rows = "1:1"
    sheet.page_setup.orientation = "landscape"
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.oddHeader.left.text = heading
    sheet.oddFooter.right.text = "Page &P of &N"

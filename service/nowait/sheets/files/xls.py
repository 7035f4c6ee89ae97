"""Reads the binary workbooks of Excel 97 to 2003, with xlrd."""

import io
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Any

import xlrd

from nowait.sheets.cells import Row, tidy
from nowait.sheets.files.number_formats import BUILT_IN, cell_text, error_text
from nowait.sheets.files.worksheet import MAC_EPOCH, Layout, Worksheet
from nowait.sheets.values.dates import EXCEL_EPOCH


def read_xls(data: bytes) -> list[Worksheet]:
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    epoch = MAC_EPOCH if book.datemode else EXCEL_EPOCH
    own = {number: each.format_str for number, each in book.format_map.items() if each.format_str}
    formats = [BUILT_IN.get(style.format_key) or own.get(style.format_key, "") for style in book.xf_list]
    return [
        Worksheet(sheet.name, partial(_rows, sheet, formats, epoch), bool(sheet.visibility), epoch)
        for sheet in book.sheets()
    ]


def _rows(sheet: Any, formats: list[str], epoch: datetime, layout: Layout) -> Iterator[Row]:
    layout.merged += [(first + 1, beyond, column) for first, beyond, column, _ in sheet.merged_cells]
    layout.hidden_rows.update(index + 1 for index, row in sheet.rowinfo_map.items() if row.hidden)
    for index in range(sheet.nrows):
        cells = [_text(cell, formats, epoch) for cell in sheet.row(index)]
        while cells and not cells[-1]:
            cells.pop()
        yield Row(index + 1, cells)


def _text(cell: Any, formats: list[str], epoch: datetime) -> str:
    if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return cell_text(cell.value, formats[cell.xf_index], epoch)
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return "TRUE" if cell.value else "FALSE"
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return error_text(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    return tidy(cell.value)

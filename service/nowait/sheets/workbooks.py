"""Reads the one worksheet of an xlsx file that holds the orders.

openpyxl's streaming mode drops merged cells and hidden rows, and cannot tell a formula that was never
calculated from an empty cell. Its full mode builds every cell of a merged range, however large. So the
workbook is opened by openpyxl, and the worksheet is read with the parser that lies under both modes.
"""

import io
import shutil
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from nowait.contract.refusal import quoted
from nowait.sheets import limits
from nowait.sheets.cells import Row, Unreadable, filled_rows, too_many
from nowait.sheets.findings import BadSheet, Findings
from nowait.sheets.headers import REQUIRED, best_header, folded
from nowait.sheets.settings import Settings
from nowait.sheets.workbook_cells import cell_text

_NOT_CALCULATED = Unreadable(
    "is a formula without a saved result; open the file in a spreadsheet program and save it"
)
_OTHER_KINDS = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
    "Index/Document.iwa": "a Numbers file",
}


def read_workbook_rows(data: bytes, settings: Settings, findings: Findings) -> tuple[list[Row], datetime]:
    """The rows, and the day from which the workbook counts its dates."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            workbook = load_workbook(_unpacked(data), read_only=True, data_only=True, keep_links=False)
            sheet = _Worksheet(_choose_sheet(workbook.worksheets, settings, findings))
            sheet.check_length()
            rows = list(filled_rows(sheet.rows()))
            sheet.fill_merged(rows)
    except BadSheet:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have errors of their own
        raise BadSheet(f"is damaged, or is not an xlsx workbook: {quoted(str(error))}") from error
    findings.note_rows((row.number for row in rows if sheet.hides(row)), "hidden, and read all the same")
    return rows, workbook.epoch


def _unpacked(data: bytes) -> io.BytesIO:
    """The archive without compression, copied in small steps so that a false size cannot fill the memory."""
    plain = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(plain, "w") as copy:
        _check_archive(archive.infolist(), len(data))
        for part in archive.infolist():
            with archive.open(part) as source, copy.open(part.filename, "w") as target:
                shutil.copyfileobj(source, target)
    return plain


def _check_archive(parts: list[zipfile.ZipInfo], packed: int) -> None:
    if kind := next((_OTHER_KINDS[part.filename] for part in parts if part.filename in _OTHER_KINDS), None):
        raise BadSheet(f"is {kind}; save it as xlsx or CSV")
    if len(parts) > limits.WORKBOOK_PARTS:
        raise too_many("parts", limits.WORKBOOK_PARTS)
    size = sum(part.file_size for part in parts)
    if size > limits.UNPACKED_BYTES or size > max(limits.MEGABYTE, limits.PACKING_RATIO * packed):
        raise BadSheet(
            f"unpacks to {size // limits.MEGABYTE:,} MB, over the limit of "
            f"{limits.UNPACKED_BYTES // limits.MEGABYTE} MB or {limits.PACKING_RATIO} times its size"
        )
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise BadSheet("is a zip archive, but not packed as an xlsx workbook is")


def _choose_sheet(sheets: list[Any], settings: Settings, findings: Findings) -> Any:
    if (name := settings.sheet_name) is not None:
        named = [sheet for sheet in sheets if sheet.title == name]
        if not (named := named or [sheet for sheet in sheets if folded(sheet.title) == folded(name)]):
            raise BadSheet(f"has no sheet {quoted(name)}; --sheet can be {_titles(sheets)}")
        return named[0]
    if len(sheets) == 1:
        return sheets[0]
    counts = {sheet: best_header(filled_rows(_Worksheet(sheet).rows()), settings)[0] for sheet in sheets}
    with_orders = [sheet for sheet in sheets if counts[sheet] == len(REQUIRED)]
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(rivals := [sheet for sheet in with_orders if sheet in visible]) > 1:
        raise BadSheet(f"has orders on the sheets {_titles(rivals)}; choose one with --sheet")
    chosen = max(visible, key=counts.__getitem__)
    if with_orders and not rivals and not counts[chosen]:
        raise BadSheet(
            f"has orders only on the hidden sheets {_titles(with_orders)}; choose one with --sheet"
        )
    others = [sheet for sheet in sheets if sheet is not chosen]
    findings.notes.append(
        f"read the sheet {quoted(chosen.title)}, and not {_titles(others)}; --sheet chooses"
    )
    return chosen


def _titles(sheets: list[Any]) -> str:
    return ", ".join(quoted(sheet.title) for sheet in sheets)


class _Parser(WorkSheetParser):  # type: ignore[misc]
    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        if cell["data_type"] == "e":
            cell["value"] = Unreadable(f"holds the error {quoted(cell['value'])}")
        elif cell["value"] is None and element.get("t") != "str" and element.find(FORMULA_TAG) is not None:
            cell["value"] = _NOT_CALCULATED
        return cell


class _Worksheet:
    def __init__(self, sheet: Any) -> None:
        self._sheet = sheet
        self._parser = _Parser(sheet._get_source(), sheet._shared_strings, data_only=True)
        self._formats: dict[int, str] = {}

    def check_length(self) -> None:
        """Count the rows that end in a value, which is far quicker than parsing up to the limit."""
        with self._sheet._get_source() as source:
            xml = source.read()
        if xml.count(b"</v></c></row>") + xml.count(b"</is></c></row>") > limits.ROWS:
            raise too_many("rows", limits.ROWS)

    def rows(self) -> Iterator[Row]:
        for number, stored in self._parser.parse():
            texts = {cell["column"]: self._text(cell) for cell in stored if cell["value"] is not None}
            width = max((column for column, text in texts.items() if text), default=0)
            yield Row(number, [texts.get(column, "") for column in range(1, width + 1)])

    def _text(self, cell: dict[str, Any]) -> str:
        if isinstance(value := cell["value"], Unreadable):
            return value
        if (style := cell["style_id"] or 0) not in self._formats:
            self._formats[style] = ReadOnlyCell(self._sheet, 1, 1, None, style_id=style).number_format
        return cell_text(value, self._formats[style], self._sheet.parent.epoch)

    def hides(self, row: Row) -> bool:
        return self._parser.row_dimensions.get(str(row.number), {}).get("hidden") in ("1", "true")

    def fill_merged(self, rows: list[Row]) -> None:
        """Give each row the value of a cell that is merged down over it."""
        numbers, filled = [row.number for row in rows], 0
        for merged in self._parser.merged_cells.mergeCell if self._parser.merged_cells else ():
            top, index = bisect_left(numbers, merged.min_row), merged.min_col - 1
            if numbers[top : top + 1] != [merged.min_row] or not (value := rows[top].cell(index)):
                continue
            for row in rows[top + 1 : bisect_right(numbers, merged.max_row)]:
                filled += max(1, index + 1 - len(row.cells))
                row.cells.extend([""] * (index + 1 - len(row.cells)))
                row.cells[index] = value
            if filled > limits.CELLS:
                raise too_many("cells", limits.CELLS)

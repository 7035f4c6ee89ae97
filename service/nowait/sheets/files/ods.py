"""Reads OpenDocument spreadsheets. A cell has its value and its text as shown, so formats stay unread."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from xml.etree.ElementTree import Element

from nowait.sheets import limits
from nowait.sheets.cells import Number, Row, tidy, too_many
from nowait.sheets.files.archive import Archive, elements, local
from nowait.sheets.files.number_formats import NOT_CALCULATED, cell_text, error_text
from nowait.sheets.files.worksheet import Layout, Worksheet
from nowait.sheets.findings import BadSheet
from nowait.sheets.values.dates import EXCEL_EPOCH
from nowait.sheets.values.units import is_unit

_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("table", "office", "style", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_SPAN = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_PADDED = re.compile(r"([^\W\d]+[ -]?)?\d+(-\d+)*")


def read_ods(archive: Archive) -> list[Worksheet]:
    if "META-INF/manifest.xml" in archive and b"encryption-data" in archive.read("META-INF/manifest.xml"):
        raise BadSheet("has a password; save it without one")
    sheets, hidden_styles = [], set()
    rows: list[Row] = []
    layout, number, size = Layout(), 1, 0
    for element in elements(archive.read("content.xml")):
        if element.tag == f"{_TABLE}table-row":
            repeats = int(element.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _cells(element, number, layout):
                size += repeats * len(cells)
                if len(rows) + repeats > limits.ROWS or size > limits.CELLS:
                    raise too_many(
                        *(("cells", limits.CELLS) if size > limits.CELLS else ("rows", limits.ROWS))
                    )
                rows += [Row(number + step, list(cells)) for step in range(repeats)]
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    layout.hidden_rows.update(range(number, number + repeats))
            number += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            hidden = element.get(f"{_TABLE}style-name") in hidden_styles
            sheets.append(Worksheet(element.get(f"{_TABLE}name", ""), partial(_rows, rows, layout), hidden))
            rows, layout, number = [], Layout(), 1
        elif element.tag == f"{_STYLE}style" and any(
            each.get(f"{_TABLE}display") == "false" for each in element
        ):
            hidden_styles.add(element.get(f"{_STYLE}name"))
    return sheets


def _rows(rows: list[Row], found: Layout, layout: Layout) -> list[Row]:
    layout.merged, layout.hidden_rows = found.merged, found.hidden_rows
    return rows


def _cells(row: Element, number: int, layout: Layout) -> list[str]:
    cells: list[str] = []
    index = 0
    for cell in row:
        repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if cell.tag == f"{_TABLE}table-cell" and (text := _text(cell)):
            if index + repeats > limits.COLUMNS:
                raise too_many(f"columns, in row {number}", limits.COLUMNS)
            cells += [""] * (index - len(cells)) + [text] * repeats
            if (spanned := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                layout.merged.append((number, number + spanned - 1, index))
        index += repeats
    return cells


def _text(cell: Element) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    shown = tidy(" ".join("".join(_pieces(each)) for each in cell if each.tag == f"{_TEXT}p"))
    if (
        not len(cell)
        and cell.get(f"{_TABLE}formula")
        and cell.get(f"{_OFFICE}value", "0") == "0"
        and kind in (None, "float")
    ):
        return NOT_CALCULATED
    if cell.get(_CALC_TYPE) == "error":
        return error_text(shown)
    if kind in ("float", "currency", "percentage"):
        number = cell_text(float(cell.attrib[f"{_OFFICE}value"]), "0%" * (kind == "percentage"), EXCEL_EPOCH)
        return _as_shown(number, shown)
    if kind == "date":
        moment = datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"]).replace(tzinfo=None)
        days = (moment - EXCEL_EPOCH).total_seconds() / 86_400
        return cell_text(days, "yyyy-mm-dd h:mm" if ":" in shown else "yyyy-mm-dd", EXCEL_EPOCH)
    if kind == "time" and (span := _SPAN.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        days = sum(
            float(part or 0) / size for part, size in zip(span.groups(), (1, 24, 1440, 86_400), strict=True)
        )
        is_clock = re.match(r"([01]?\d|2[0-3]):", shown)
        return cell_text(days, "h:mm:ss" if is_clock else "[h]:mm:ss", EXCEL_EPOCH)
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").upper()
    return shown or tidy(cell.get(f"{_OFFICE}string-value", ""))


def _as_shown(number: str, shown: str) -> str:
    """With the unit or the leading zeros that its format gives it."""
    if is_unit(unit := shown.lstrip("0123456789.,' ").lower()) and unit != shown.lower():
        return Number(f"{number} {unit}")
    if _PADDED.fullmatch(shown) and re.sub(r"\D", "", shown).lstrip("0") == number:
        return Number(shown)
    return number


def _pieces(element: Element) -> Iterator[str]:
    yield element.text or ""
    for child in element:
        if local(child.tag) in ("s", "tab", "line-break"):
            yield " " * min(int(child.get(f"{_TEXT}c", 1)), 100)
        else:
            yield from _pieces(child)
        yield child.tail or ""

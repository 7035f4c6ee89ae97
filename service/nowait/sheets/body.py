"""Sorts the rows under the header: those that describe orders, and totals, repeated headers and torn rows."""

import re

from nowait.sheets.cells import Row
from nowait.sheets.durations import UNITS
from nowait.sheets.findings import Findings
from nowait.sheets.headers import Column, Header, folded

_TOTAL = re.compile(
    r"\b((sub|grand)?totals?|totale|totaal|sum|(zwischen|gesamt)?summe|gesamt|ergebnis)\b", re.I
)


def take_units_row(rows: list[Row], header: Header) -> tuple[list[Row], Header]:
    """Make a row of units just under the header a part of it."""
    units = next((row for row in rows if row.number > header.row.number), None)
    column = header.columns["duration"]
    if units is None or (unit := folded(units.cell(column.index))).removeprefix("in") not in UNITS:
        return rows, header
    if re.search(r"\d", units.cell(header.columns["due"].index)):
        return rows, header
    columns = header.columns | {
        "duration": Column(column.index, f"{column.title} ({unit.removeprefix('in')})")
    }
    return [row for row in rows if row is not units], Header(header.row, columns)


def order_rows(rows: list[Row], header: Header, findings: Findings, *, separated: bool) -> list[Row]:
    """`separated` says that the rows are from a text file, where a stray separator shifts the cells."""
    titles = [row.cells for row in rows if row.number < header.row.number and _is_title(row)]
    body = [row for row in rows if row.number > header.row.number]
    body = [row for row in body if not _repeats(row, header) and row.cells not in titles]
    totals = {row.number for row in body if _is_total(row, header, last=row is body[-1])}
    findings.note_rows(totals, "skipped as a total")
    body = [row for row in body if row.number not in totals]
    if not separated:
        return body
    width = len(header.row.cells)
    padded = all(len(row.cells) > width for row in body)
    torn = {row.number for row in body if len(row.cells) > width and _is_torn(row, header, padded=padded)}
    for number in torn:
        cause = "has more cells than the header; put a value that holds the separator, such as 1,5, in quotes"
        findings.fault(number, None, cause)
    return [row for row in body if row.number not in torn]


def _is_title(row: Row) -> bool:
    return sum(map(bool, row.cells)) == 1


def _repeats(row: Row, header: Header) -> bool:
    pairs = [(row.cell(column.index), column.title) for column in header.columns.values()]
    pairs = [pair for pair in pairs if pair[0]]
    return len(pairs) > 1 and all(folded(cell) == folded(title) for cell, title in pairs)


def _is_total(row: Row, header: Header, *, last: bool) -> bool:
    operation, machine = (row.cell(header.columns[field].index) for field in ("operation", "machine"))
    if operation and machine:
        # Some exports add up every column that holds numbers.
        label = _TOTAL.fullmatch(row.cell(header.columns["order"].index).rstrip(":"))
        return bool(last and label and not row.cell(header.columns["due"].index))
    filled = {field: cell for field, column in header.columns.items() if (cell := row.cell(column.index))}
    if filled.keys() == {"duration"} and last:
        return True
    # With no sum beside it, a longer text such as "Total Oil" is more likely an order's name.
    find = _TOTAL.search if "duration" in filled else _TOTAL.fullmatch
    labels = (next(filter(None, row.cells)), operation, machine)
    return "due" not in filled and any(find(label.rstrip(":")) for label in labels)


def _is_torn(row: Row, header: Header, *, padded: bool) -> bool:
    if any(row.cells[len(header.row.cells) :]):
        return True
    numeric = [header.columns[field].index for field in ("duration", "weight") if field in header.columns]
    return not padded and any(row.cell(at).isdigit() and row.cell(at + 1)[:1].isdigit() for at in numeric)

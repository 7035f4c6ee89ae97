"""Sorts the rows under the header: those with data, and totals, repeated headers and torn rows."""

import re

from nowait.sheets.cells import Row, folded
from nowait.sheets.tables.cell_shapes import is_amount
from nowait.sheets.tables.headers import Header
from nowait.sheets.tables.kinds import RUN_TIMES
from nowait.sheets.tables.table import Table
from nowait.sheets.values.dates import looks_like_date
from nowait.sheets.values.units import without_remark

_TOTAL = re.compile(
    r"\b((sub|grand)? ?totals?|totale|totaal|sum|(zwischen|gesamt)?summe|gesamt|ergebnis)\b", re.I
)
_NAMES = (
    "order",
    "parent",
    "product",
    "routing",
    "component",
    "operation",
    "machine",
    "work center",
    "person",
)
_SUMMED = (*RUN_TIMES, "setup", "quantity", "quantity per", "quantity done", "capacity")
_LISTS_OF_NAMES = ("operations", "orders", "routings", "machines", "people", "tools")


def keep_data_rows(table: Table, above: list[Row], *, separated: bool) -> None:
    """`separated` says that the rows are from a text file, where a stray separator shifts the cells."""
    header = table.header
    titles = [row.cells for row in above if _is_lone(row)]
    body = [row for row in table.rows if not _repeats(row, header) and row.cells not in titles]
    body = [row for row in body if len(row.cells) > 1 or any(map(str.isalnum, row.cells[0]))]  # a ruled line
    names = [header.columns[field].index for field in _NAMES if field in header.columns]
    if header.kind.name in ("operations", "routings") and header.has("operation"):
        names = names[:1] + [at for at in names[1:] if not _is_item(at, header)]
    totals = {row.number for row in body if _is_total(row, header, names, last=row is body[-1])}
    table.note("skipped as a total", totals)
    body = [row for row in body if row.number not in totals]
    while body and header.kind.name not in _LISTS_OF_NAMES and _is_footer(body[-1]):
        table.note("skipped as a remark", [body.pop().number])
    table.rows = _without_torn(body, table) if separated else body


def _is_item(index: int, header: Header) -> bool:
    return any(
        header.has(name) and header.columns[name].index == index for name in ("product", "routing", "person")
    )


def _is_lone(row: Row) -> bool:
    return sum(map(bool, row.cells)) == 1


def _is_footer(row: Row) -> bool:
    text = "".join(row.cells)
    return _is_lone(row) and " " in text and not (looks_like_date(text) or text[0].isdigit())


def _repeats(row: Row, header: Header) -> bool:
    alike = 0
    for column in header.columns.values():
        if cell := row.cell(column.index):
            if cell[0].lower() != column.title[:1].lower():
                return False
            if folded(without_remark(cell)) != folded(without_remark(column.title)):
                return False
            alike += 1
    return alike > 1 or alike == len(header.columns)


def _is_total(row: Row, header: Header, names: list[int], *, last: bool) -> bool:
    others = [row.cell(index) for index in names[1:]]
    due = header.has("due") and row.cell(header.columns["due"].index)
    if others and all(others):
        # Some exports add up every column that holds numbers.
        return bool(last and not due and _TOTAL.fullmatch(row.cell(names[0]).rstrip(":")))
    if due:
        return False
    filled = {field for field, column in header.columns.items() if row.cell(column.index)}
    has_sum = any(is_amount(row.cell(header.columns[field].index)) for field in filled.intersection(_SUMMED))
    if last and has_sum and filled <= set(_SUMMED):
        return True
    # With no sum beside it, a longer text such as "Total Oil" is more likely an order's name.
    find = _TOTAL.search if has_sum and others and not any(others[1:]) else _TOTAL.fullmatch
    return any(find(label.rstrip(":")) for label in (next(filter(None, row.cells)), *others))


def _without_torn(body: list[Row], table: Table) -> list[Row]:
    header = table.header
    width = len(header.row.cells)
    padded = all(len(row.cells) > width for row in body)
    torn = {row.number for row in body if len(row.cells) > width and _is_torn(row, header, padded=padded)}
    for number in torn:
        cause = "has more cells than the header; put a value that holds the separator, such as 1,5, in quotes"
        table.fault(number, None, cause)
    return [row for row in body if row.number not in torn]


def _is_torn(row: Row, header: Header, *, padded: bool) -> bool:
    if any(row.cells[len(header.row.cells) :]):
        return True
    numeric = [header.columns[field].index for field in (*_SUMMED, "weight") if field in header.columns]
    return not padded and any(row.cell(at).isdigit() and row.cell(at + 1)[:1].isdigit() for at in numeric)

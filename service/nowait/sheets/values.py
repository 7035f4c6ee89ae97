"""How the cells of each column are read, given the flags, the headers and what the other cells show."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, tzinfo
from functools import lru_cache, partial

from nowait.contract import limits
from nowait.contract.fields import read_name
from nowait.contract.refusal import quoted
from nowait.contract.times import parse_timezone
from nowait.sheets.cells import Date, Row, Unreadable
from nowait.sheets.dates import DateStyle, read_time, shown_orders
from nowait.sheets.durations import HOUR, MINUTE, UNITS, DurationStyle, read_duration
from nowait.sheets.findings import Findings
from nowait.sheets.headers import Column, Header, words_of
from nowait.sheets.numbers import mark_of, read_number, shown_mark
from nowait.sheets.settings import Mark, PartOrder, Settings

Value = str | int | float | bool
Reader = Callable[[str], Value]

_TIMES = ("due", "arrival", "release")
_YES = "x yes y 1 true t on ja j wahr oui vrai si sí sì vero verdadero waar ✓ ✔ ☑ ☒ \xd7"
_NO = "no n 0 false f off nein falsch non faux falso nee onwaar ☐"
_TRUTH = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_ERROR_VALUE = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|WERT|BEZUG)!|NAME\?|#{2,})")
_SHORTENED_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d\d")
_WHOLE = re.compile(r"\d+[.,]0")
_DOTTED = re.compile(r"\d\d?\.\d\d?\.")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_LONGEST_CELL = 1_000


def column_readers(
    header: Header, rows: list[Row], settings: Settings, epoch: datetime, findings: Findings
) -> dict[str, Reader]:
    """For each field that has a column, a function from a cell to its value, which raises `ValueError`."""

    def cells(*fields: str) -> Iterator[str]:
        indexes = [header.columns[field].index for field in fields if field in header.columns]
        return (row.cell(index) for row in rows for index in indexes if len(row.cell(index)) < _LONGEST_CELL)

    mark = settings.decimal_mark or shown_mark(cells("duration", "weight"))
    dates = DateStyle(settings.timezone, settings.date_order, shown_orders(cells(*_TIMES)), epoch)
    readers: dict[str, Reader] = {
        "duration": partial(read_duration, style=_duration_style(header, settings, mark, findings)),
        "weight": partial(_read_weight, mark=mark),
        "no wait": _read_truth,
        "pausable": _read_truth,
    }
    for field in header.columns.keys() & _TIMES:
        style = replace(dates, zone=_stated_zone(header.columns[field]) or dates.zone)
        readers[field] = partial(read_time, style=style, end_of_day=field == "due")
    if settings.date_order not in (None, PartOrder.DMY) and any(map(_DOTTED.match, cells(*_TIMES))):
        findings.notes.append("dates with dots are read day first, whatever --date-order says")
    readers = {field: partial(_read_narrow, read) for field, read in readers.items()}
    for field in header.columns.keys() - readers.keys():
        # Exports turn a column of whole numbers into 10.0, 20.0.
        whole = all(_WHOLE.fullmatch(cell) for cell in cells(field) if cell)
        readers[field] = _read_whole_name if whole and field != "next" else _read_name
    return {field: _guarded(readers[field]) for field in header.columns}


def _read_narrow(read: Reader, cell: str) -> Value:
    """Read a cell with the full-width digits of East Asian keyboards as the usual ones."""
    return read(cell if cell.isascii() else cell.translate(_FULL_WIDTH))


def _guarded(read: Reader) -> Reader:
    @lru_cache(maxsize=4096, typed=True)
    def read_cell(cell: str) -> Value:
        if isinstance(cell, Unreadable):
            raise ValueError(cell)
        if _ERROR_VALUE.fullmatch(cell):
            raise ValueError(f"holds the error {quoted(cell)}")
        if len(cell) >= _LONGEST_CELL:
            raise ValueError(f"is longer than the limit of {limits.NAME_CHARACTERS} characters")
        return read(cell)

    return read_cell


def _duration_style(
    header: Header, settings: Settings, mark: Mark | None, findings: Findings
) -> DurationStyle:
    column = header.columns["duration"]
    if clock := re.search(r"\b(h+:m+|m+(?:in)?:s+)", column.title.lower()):
        return DurationStyle(settings.duration_unit, HOUR if clock[0][0] == "h" else MINUTE, mark)
    words = [re.sub("^duration(in)?", "", word) for word in words_of(column.title)]
    units = {UNITS[word] for word in words if word in UNITS}
    if len(units) != 1 or any(map(str.isdigit, words)):  # as in "1/100 h"
        return DurationStyle(settings.duration_unit, HOUR, mark)
    (unit,) = units
    if settings.duration_unit not in (None, unit):
        findings.fault(header.row.number, column.label, "names another unit than --duration-unit does")
    return DurationStyle(unit, HOUR if unit >= HOUR else None, mark)


def _stated_zone(column: Column) -> tzinfo | None:
    if column.remark:
        with suppress(ValueError):
            return parse_timezone(column.remark)
    return None


def _read_name(cell: str) -> str:
    if isinstance(cell, Date):
        raise ValueError(f"is the date {cell}, not a name; format the column as text and type it again")
    if _SHORTENED_NUMBER.fullmatch(cell):
        raise ValueError(f"{quoted(cell)} is a long number that has lost digits; format the column as text")
    return read_name(cell)


def _read_whole_name(cell: str) -> str:
    return read_name(cell[:-2])


def _read_truth(cell: str) -> bool:
    if (truth := _TRUTH.get(re.sub(r"[.,]0+$|\ufe0f", "", cell.lower()))) is None:
        raise ValueError(f"{quoted(cell)} is neither yes (x, yes, true, 1) nor no (empty, no, false, 0)")
    return truth


def _read_weight(cell: str, mark: Mark | None) -> float:
    weight = read_number(cell, mark_of(cell, mark))
    if not limits.LEAST_WEIGHT <= weight <= limits.GREATEST_WEIGHT:
        raise ValueError(f"{quoted(cell)} must be from {limits.LEAST_WEIGHT:g} to {limits.GREATEST_WEIGHT:g}")
    return int(weight) if weight.denominator == 1 else float(weight)

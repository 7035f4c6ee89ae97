"""How the cells of each column are read, given the flags, the headers and what the other cells show."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from nowait.contract import limits
from nowait.contract.fields import DAYS
from nowait.contract.refusal import quoted
from nowait.contract.times import parse_timezone
from nowait.sheets.cells import Row, Unreadable, folded
from nowait.sheets.settings import EmptyTime, Mark, PartOrder, Settings
from nowait.sheets.tables.cell_shapes import BOUGHT_WORDS, NOTHING, OPEN_WORDS
from nowait.sheets.tables.headers import Column
from nowait.sheets.tables.kinds import MOMENT_FIELDS, ORDER_FIELDS, PLACES, RUN_TIMES
from nowait.sheets.tables.moments import moment_reader
from nowait.sheets.tables.table import Entry, Table
from nowait.sheets.values import fields
from nowait.sheets.values.dates import DateStyle, shown_orders
from nowait.sheets.values.numbers import shown_mark
from nowait.sheets.values.shifts import read_days, read_time_of_day
from nowait.sheets.values.units import HOUR, MINUTE, Unit, unit_of
from nowait.sheets.values.words import read_truth
from nowait.sheets.values.work import WorkStyle, read_work

Reader = Callable[..., Any]  # of a cell, and of the cells that go with it. It raises `ValueError`

_WORK = (*RUN_TIMES, "setup", "teardown", "time left", "min wait", "move time", "max wait", "lead time")
_AMOUNTS = (
    "quantity",
    "quantity done",
    "quantity left",
    "base quantity",
    "batch size",
    "transfer quantity",
    "crew",
    *("quantity scrapped", "on hand", "lot size", "load size", "piece size"),
)
_SHARES = ("transfer", "share done", "efficiency", "scrap share")
_NUMERIC = (*_WORK, *_AMOUNTS, *_SHARES, "weight", "quantity per")
_LISTS = (
    "next",
    "predecessors",
    "after",
    "machine",
    "other machines",
    "person",
    "skill",
    "tool",
    "needs",
    "setter",
    "shifts",
)
_BESIDE = {"setup": ("setup unit", "unit"), **dict.fromkeys((*RUN_TIMES, "teardown"), ("unit",))}
_ERROR_VALUE = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|WERT|BEZUG)!|NAME\?|#{2,})")
_WHOLE = re.compile(r"\d+[.,]0")
_DOTTED = re.compile(r"\d\d?\.\d\d?\.")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_LONGEST_CELL, _LONGEST_LIST = 1_000, 32_767


@dataclass(slots=True)
class _Style:
    """What holds for all the tables of one file."""

    settings: Settings
    now: int | None
    mark: Mark | None
    date_orders: frozenset[PartOrder]


def read_entries(tables: Sequence[Table], settings: Settings, now: int | None) -> None:
    for file in dict.fromkeys(table.file for table in tables):
        own = [table for table in tables if table.file == file]
        mark = settings.decimal_mark or shown_mark(_cells(own, _NUMERIC))
        style = _Style(settings, now, mark, shown_orders(_cells(own, MOMENT_FIELDS)))
        for table in own:
            _read_table(table, style)
    _check_duration_unit(tables, settings)


def _cells(tables: Sequence[Table], names: Sequence[str]) -> Iterator[str]:
    for table in tables:
        for name in table.columns.keys() & names:
            index = table.columns[name].index
            distinct = {(type(cell), cell) for row in table.rows for cell in row.cells[index : index + 1]}
            yield from (cell for _, cell in distinct if len(cell) < _LONGEST_CELL)


def _check_duration_unit(tables: Sequence[Table], settings: Settings) -> None:
    """A flag that no column needs, and that a header contradicts, was meant to say something."""
    columns = [(t, t.columns[name]) for t in tables for name in t.columns.keys() & {*_WORK, *t.units}]
    if settings.duration_unit and all(unit_of(f"{c.title} ({c.stated_unit})").seconds for _, c in columns):
        for table in tables:
            column = table.columns.get("duration")
            if column and not column.stated_unit and unit_of(column.title).seconds != settings.duration_unit:
                table.column_fault(column, "names another unit than --duration-unit does")


def _read_table(table: Table, style: _Style) -> None:
    plan = []
    for name, column in table.columns.items():
        if name in ("unit", "setup unit") or (
            name.removesuffix(" time") in MOMENT_FIELDS and name not in MOMENT_FIELDS
        ):
            continue
        longest = _LONGEST_LIST if name in _LISTS else _LONGEST_CELL
        plan.append(
            (name, column.index, _beside(table, name), _guarded(_reader(table, name, style), longest))
        )
    for row in table.rows:
        cells, values = row.cells, dict[str, Any]()
        for name, index, beside, read in plan:
            if index >= len(cells) or not (cell := cells[index]):
                continue
            try:
                value = read(cell, *map(row.cell, beside)) if beside else read(cell)
            except ValueError as error:
                Entry(table, row, values).fault(name, error)
                value = None
            if value is not NOTHING:
                values[name] = value
        if values and not (
            style.settings.empty_time is EmptyTime.SKIP and _lacks_its_time(table, row, values)
        ):
            table.entries.append(Entry(table, row, values))
    is_other_order = style.settings.date_order not in (None, PartOrder.DMY)
    if is_other_order and any(map(_DOTTED.match, _cells([table], MOMENT_FIELDS))):
        table.note("dates with dots are read day first, whatever --date-order says")


def _lacks_its_time(table: Table, row: Row, values: dict[str, Any]) -> bool:
    """Such a row is left out, but for what it says of its order or its product."""
    is_step = table.kind in ("operations", "routings", "assignments") and not values.keys().isdisjoint(PLACES)
    if not (is_step and table.has(*RUN_TIMES) and values.keys().isdisjoint(RUN_TIMES)):
        return False
    table.note("no run time, so left out", [row.number])
    for name in values.keys() - {"order", "product", "routing", "line", "quantity", *ORDER_FIELDS}:
        del values[name]
    return not values


def _beside(table: Table, name: str) -> list[int]:
    """The columns whose cells are needed to read this one's."""
    if name in MOMENT_FIELDS and not _is_weekly(table):
        day = "date" if name in ("from", "until") else ""
        return [table.columns[each].index if table.has(each) else 10**6 for each in (f"{name} time", day)]
    unit = next((each for each in _BESIDE.get(name, ()) if table.has(each)), None)
    if (
        unit == "unit"
        and _header_unit(table.columns[name]).seconds
        and table.columns[unit].is_weak
        and name in ("setup", "teardown")
    ):
        return []
    return [table.columns[unit].index] if unit else []


def _is_weekly(table: Table) -> bool:
    return table.kind in ("shifts", "machines", "people", "tools")


def _guarded(read: Reader, longest: int) -> Reader:
    @lru_cache(maxsize=1 << 14, typed=True)
    def read_cell(cell: str, *beside: str) -> Any:
        if NOTHING.fullmatch(cell):
            return NOTHING
        for each in (cell, *beside):
            if isinstance(each, Unreadable):
                raise ValueError(each)
            if _ERROR_VALUE.fullmatch(each):
                raise ValueError(f"holds the error {quoted(each)}")
            if len(each) >= longest:
                raise ValueError(f"is longer than the limit of {limits.NAME_CHARACTERS} characters")
        return read(cell, *("" if NOTHING.fullmatch(each) else each for each in beside))

    return read_cell


def _reader(table: Table, name: str, style: _Style) -> Reader:
    if read := _value_reader(table, name, style):
        return partial(_read_narrow, read)
    # Exports turn a column of whole numbers into 10.0, 20.0.
    if name != "next" and all(map(_WHOLE.fullmatch, table.cells(table.columns[name]))):
        return lambda cell: fields.read_name(cell[:-2])
    return fields.read_list if name in _LISTS or name in (*DAYS, "reason", "group") else fields.read_name


def _value_reader(table: Table, name: str, style: _Style) -> Reader | None:
    settings, column = style.settings, table.columns[name]
    words = {folded(word): meaning for word, meaning in settings.words}
    if name in _WORK:
        return _work_reader(table, name, style)
    if name in MOMENT_FIELDS:
        dates = DateStyle(settings.timezone, settings.date_order, style.date_orders, table.epoch)
        is_weekly = _is_weekly(table)
        return (
            read_time_of_day
            if is_weekly
            else moment_reader(table, name, dates, settings, style.now, style.mark)
        )
    if name in _AMOUNTS or name == "quantity per":
        return partial(fields.read_amount, mark=style.mark, is_signed=name == "quantity per")
    if name in _SHARES:
        numbers = [cell for cell in table.cells(column) if re.match(r"[3-9]|[1-9]\d", cell)]
        numbers += [cell for cell in table.cells(column) if name == "scrap share" and cell[0] in "12"]
        return partial(fields.read_share, mark=style.mark, in_percent="%" in column.title or bool(numbers))
    if name in ("status", "order status") and not _is_weekly(table):
        return partial(fields.read_status, title=column.title, words=words)
    readers: dict[str, Reader] = {
        **dict.fromkeys(("no wait", "pausable", "rush"), read_truth),
        "weight": partial(fields.read_weight, mark=style.mark),
        "priority": partial(fields.read_priority, mark=style.mark, words=words),
        "sequence": fields.read_sequence,
        "level": fields.read_level,
        "capacity": partial(fields.read_capacity, mark=style.mark),
        "days": read_days,
        "timezone": lambda cell: parse_timezone(cell).key,
        "open": lambda cell: (
            OPEN_WORDS[folded(cell)]
            if folded(cell) in OPEN_WORDS
            else not column.is_weak and read_truth(cell)
        ),
        "make or buy": lambda cell: BOUGHT_WORDS.get(folded(cell), False),
    }
    return readers.get(name)


def _read_narrow(read: Reader, cell: str, *beside: str) -> Any:
    """Read a cell with the full-width digits of East Asian keyboards as the usual ones."""
    return read(cell if cell.isascii() else cell.translate(_FULL_WIDTH), *beside)


def _header_unit(column: Column) -> Unit:
    said, stated = unit_of(column.title), unit_of(f"({column.stated_unit})")
    based = stated if stated.basis else said
    return Unit(stated.seconds or said.seconds, based.basis, based.pieces)


def _work_reader(table: Table, name: str, style: _Style) -> Reader:
    column = table.columns[name]
    seconds, basis, pieces = _header_unit(column)
    clock_unit = HOUR if seconds is None or seconds >= HOUR else None
    if clock := re.search(r"\b(h+:m+|m+(?:in)?:s+)", column.title.lower()):
        seconds, clock_unit = None, HOUR if clock[0][0] == "h" else MINUTE
    if name == "rate":
        seconds, basis = seconds if basis == "rate" else None, "rate"
    elif name == "total time" and column.is_mapped:
        basis, pieces = "lot", Fraction(1)
    elif name == "time per piece" and basis in (None, "lot"):
        basis = "piece"
        clock_unit = clock_unit if clock or seconds else None  # a piece takes 1:30 min as readily as 1:30 h
    unit = Unit(seconds or (None if basis == "rate" else style.settings.duration_unit), basis, pieces)
    if unit.seconds and not _beside(table, name):
        table.units[name] = str(unit)
    work_style = WorkStyle(unit, clock_unit, style.mark, column.title, bool(column.stated_unit))
    return lambda cell, unit_cell="": read_work(cell, work_style, unit_cell)

"""Columns of moments: dates, a date with its time beside it, times of day, and offsets from --time."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, tzinfo

from nowait.contract import limits
from nowait.contract.refusal import quoted
from nowait.contract.times import parse_timezone
from nowait.sheets.findings import MissingSetting
from nowait.sheets.settings import Mark, Settings
from nowait.sheets.tables.cell_shapes import is_number
from nowait.sheets.tables.kinds import MOMENT_FIELDS
from nowait.sheets.tables.table import Table
from nowait.sheets.values.dates import (
    DateStyle,
    is_date_number,
    looks_like_date,
    read_clock,
    read_day,
    read_time,
)
from nowait.sheets.values.durations import DurationStyle, read_duration
from nowait.sheets.values.numbers import NUMBER, mark_of, read_number
from nowait.sheets.values.shifts import read_time_of_day
from nowait.sheets.values.units import UNITS, Unit, remark_of, unit_of, without_remark

_ENDS = ("due", "operation due", "until")  # a date alone counts in full
_OFFSET = re.compile(
    rf"\+ ?(?:{NUMBER}) ?[a-z]+.*|(?:{NUMBER}) ?(?!h$)([a-z]+)|\d{{1,4}} h|\d{{3,4}}h|(?:2[5-9]|[3-9]\d)h"
)


@dataclass(frozen=True, slots=True)
class _Moments:
    name: str
    title: str
    dates: DateStyle
    now: int | None
    mark: Mark | None
    has_offsets: bool
    unit: int | None

    def read(self, cell: str, clock: str = "", day: str = "") -> int:
        """`clock` and `day` are the cells of other columns that go with this one."""
        if clock:
            return self._at(self._day(cell), read_clock(clock) or read_time_of_day(clock))
        if day and not looks_like_date(cell):
            return self._at(self._day(day), read_time_of_day(cell))
        if self.has_offsets and is_number(cell):
            return self._start(cell) + self._offset(cell)
        if (match := _OFFSET.fullmatch(cell.lower())) and (match[1] is None or match[1] in UNITS):
            return self._start(cell) + round(read_duration(cell.lstrip("+ "), DurationStyle(mark=self.mark)))
        if time_of_day := read_clock(cell):
            return self._at(
                datetime.fromtimestamp(self._start(cell), self.dates.zone or UTC).date(), time_of_day
            )
        moment = read_time(cell, self.dates, end_of_day=self.name in _ENDS)
        if self.now and len(cell) < 8 and is_number(cell) and abs(moment - self.now) > 10 * limits.YEAR:
            raise MissingSetting(
                f"{quoted(cell)} as a spreadsheet's date is over ten years from --time; {self._ask}"
            )
        return moment

    @property
    def _ask(self) -> str:
        flag = quoted(f"{self.name} (h)={self.title}")
        return f"if it counts from --time, give its unit as in --column {flag}"

    def _start(self, cell: str) -> int:
        if self.now is None:
            raise MissingSetting(f"{quoted(cell)} has no date, so it counts from --time; set that")
        return self.now

    def _offset(self, cell: str) -> int:
        if self.unit is None:
            raise MissingSetting(f"{quoted(cell)} is not a date; {self._ask}, or with --duration-unit")
        seconds = read_number(cell.removeprefix("-"), mark_of(cell, self.mark)) * self.unit
        if seconds > 50 * limits.YEAR:
            raise ValueError(f"{quoted(cell)} lies over the limit of 50 years from --time")
        return round(-seconds if cell.startswith("-") else seconds)

    def _day(self, cell: str) -> date:
        if day := read_day(cell, self.dates):
            return day
        return datetime.fromtimestamp(read_time(cell, self.dates), self.dates.zone or UTC).date()

    def _at(self, day: date, clock: str) -> int:
        return read_time(f"{day} {clock}", self.dates)


def moment_reader(
    table: Table, name: str, dates: DateStyle, settings: Settings, now: int | None, mark: Mark | None
) -> Callable[..., int]:
    column = table.columns[name]
    # In `Due day` or `Fecha y hora`, these words are no units.
    is_named_so = not remark_of(column.title) and re.search(
        r"(?i)(day|hour|heure|hora|ora|tag|jour)$", column.title
    )
    cells = table.cells(column)
    own_unit = unit_of(f"({column.stated_unit})").seconds or unit_of(column.title).seconds
    if is_named_so and not column.stated_unit and all(map(is_date_number, cells)):
        own_unit = None
    has_offsets = bool(own_unit) or _has_offsets(table, cells)
    unit = own_unit or settings.duration_unit
    if has_offsets and unit and any(map(is_number, cells[:100])):
        table.units[name] = f"{Unit(unit)} from --time"
        table.borrowed_units |= set() if own_unit else {name}
    elif cells and not table.has("date", f"{name} time") and re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cells[0]):
        table.units[name] = "on the day of --time"
    dates = replace(dates, zone=_stated_zone(column.title) or dates.zone)
    return _Moments(name, without_remark(column.title).strip(), dates, now, mark, has_offsets, unit).read


def _has_offsets(table: Table, cells: list[str]) -> bool:
    """Numbers only, and here or in a column like it some that cannot be dates."""
    if not all(map(is_number, set(cells))):
        return False
    alike = (set(table.cells(table.columns[name])) for name in table.columns.keys() & MOMENT_FIELDS)
    return any(
        all(map(is_number, each)) and any(not is_date_number(cell) and cell.strip("0.,") for cell in each)
        for each in alike
    ) or not any(cell.strip("0.,") for cell in cells)


def _stated_zone(title: str) -> tzinfo | None:
    if remark := remark_of(title):
        with suppress(ValueError):
            return parse_timezone(remark)
    return None

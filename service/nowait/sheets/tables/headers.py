"""Which column of a header holds which field, for one kind of table."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from nowait.contract.fields import DAYS
from nowait.contract.refusal import quoted, suggestion
from nowait.sheets.cells import Row, column_letters, folded
from nowait.sheets.settings import Settings
from nowait.sheets.tables.cell_shapes import are_clocks, fits, mostly
from nowait.sheets.tables.kinds import FIELDS, MOMENT_FIELDS, OWN_COLUMN, Kind
from nowait.sheets.tables.titles import Claim, claims_of
from nowait.sheets.values.shifts import WEEKDAYS
from nowait.sheets.values.units import is_unit, remark_of, without_remark

_FIELD_NAMES = {folded(name): name for name in FIELDS} | {"workcentre": "work center"}
_CLOCK_TITLES = ("time", "zeit", "uhrzeit", "heure", "hora", "ora", "tijd", "at")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    title: str
    is_weak: bool = False  # its title has other meanings too
    is_mapped: bool = False
    stated_unit: str = ""  # by --column

    @property
    def label(self) -> str:
        return f"column {column_letters(self.index)}" + (f" {quoted(self.title)}" if self.title else "")


@dataclass(slots=True)
class Header:
    row: Row
    kind: Kind
    columns: dict[str, Column] = field(default_factory=dict)  # by field
    rivals: dict[int, tuple[str, bool]] = field(
        default_factory=dict
    )  # the field that each lost, and if by a tie
    own: set[int] = field(default_factory=set)  # the planner's own, by --column
    ignored: set[int] = field(default_factory=set)

    def has(self, *fields: str) -> bool:
        return any(name in self.columns for name in fields)

    @property
    def is_met(self) -> bool:
        return self.kind.is_met(self.has)

    @property
    def titles(self) -> str:
        return ", ".join(quoted(str(cell)) for cell in islice(filter(None, self.row.cells), 20))


class Heading(NamedTuple):
    """A header row, with what is needed to tell its columns."""

    row: Row
    below: Sequence[Row]  # the first rows under it
    names: tuple[str, ...]  # of its worksheet and its file
    settings: Settings
    shared: Collection[str] = ()  # folded titles that other tables have too, which makes them the keys

    def cells(self, index: int) -> list[str]:
        title = self.row.cell(index)
        return [cell for row in self.below if (cell := row.cell(index)) and cell != title]


def parse_mapping(text: str) -> tuple[str, str]:
    """The field and the header in `due=Ship date` or `due (d)=Day`, also the other way round."""
    for name, _, title in (text.partition("="), text.rpartition("=")[::-1]):
        if title.strip() and (known := _FIELD_NAMES.get(folded(without_remark(name)))):
            if (unit := remark_of(name)) and not is_unit(unit):
                raise ValueError(f"{quoted(unit)} is not a unit such as min, h, d, min/pc or pcs/h")
            return f"{known} ({unit})" if unit else known, title.strip()
    hint = suggestion(text.partition("=")[0], FIELDS) if "=" in text else ""
    usual = "order, due, operation, machine, duration, quantity, 'time per piece' or note"
    raise ValueError(f"{quoted(text)} is not FIELD=HEADER with a field such as {usual}{hint}")


def is_named(title: str, given: str, names: Sequence[str] = ()) -> bool:
    """Whether a flag means this header. `Orders!Name` means it on one worksheet or in one file only."""
    table, _, rest = given.partition("!")
    if rest and folded(table) in map(folded, names):
        given = rest
    return bool(title) and folded(given) in (folded(title), folded(without_remark(title)))


def mapped_fields(title: str, heading: Heading) -> list[str]:
    return [name for name, given in heading.settings.columns if is_named(title, given, heading.names)]


def assign(heading: Heading, kind: Kind, name_means: str = "") -> Header:
    """`name_means` is the field of a column that is just called `Name` or `ID`."""
    header, claims = Header(heading.row, kind), []
    is_week = sum(folded(title) in WEEKDAYS for title in heading.row.cells) > 3
    borrowed = {"name": name_means, **kind.borrowed}
    for index, title in enumerate(map(str, heading.row.cells)):
        if any(is_named(title, given, heading.names) for given in heading.settings.ignored):
            header.ignored.add(index)
        elif not _take_mapped(header, Column(index, title), mapped_fields(title, heading)):
            for claim in claims_of(title):
                if is_week and folded(title) in WEEKDAYS and claim.field not in DAYS:
                    continue  # `Mo` and `So` are orders elsewhere
                name = claim.field if claim.field in kind.fields else borrowed.get(claim.field)
                if name and name in kind.fields and fits(name, title, heading.cells(index), claim.is_weak):
                    claims.append(
                        (_standing(claim, name, title, heading), kind.fields.index(name), index, name)
                    )
    taken = {column.index for column in header.columns.values()}
    best: dict[str, tuple[bool, bool, int]] = {}
    for standing, _, index, name in sorted(claims):
        if index in taken:
            continue
        if name in header.columns:
            header.rivals.setdefault(index, (name, best.get(name) == standing and not standing[0]))
            continue
        header.columns[name], best[name] = Column(index, str(heading.row.cells[index]), standing[0]), standing
        header.rivals.pop(index, None)
        taken.add(index)
    _take_numbers_as_sequence(header, heading.cells)
    _pair_dates_with_times(header, heading.cells)
    _pair_times_with_units(header, heading.cells)
    return header


def _standing(claim: Claim, name: str, title: str, heading: Heading) -> tuple[bool, bool, int]:
    is_key = name in ("order", "product", "machine") and folded(title) in heading.shared
    # `Resource` also heads lists of people, so it is no likelier for being in two tables.
    is_shared = is_key and claim.field != "name" and not folded(title).startswith("res")
    return claim.is_weak, not is_shared, claim.rank + (10_000 if claim.field != name or name == "job" else 0)


def _take_mapped(header: Header, column: Column, mapped: list[str]) -> bool:
    is_taken = OWN_COLUMN in mapped
    if is_taken:
        header.own.add(column.index)
    for given in mapped:
        name = without_remark(given).strip()
        name = name if name in header.kind.fields else header.kind.borrowed.get(name, name)
        is_clock = (
            name.removesuffix(" time") in MOMENT_FIELDS and name.removesuffix(" time") in header.kind.fields
        )
        if name in header.kind.fields or is_clock:
            is_taken = True
            mapped_column = Column(column.index, column.title, is_mapped=True, stated_unit=remark_of(given))
            if header.columns.setdefault(name, mapped_column) is not mapped_column:
                header.rivals[column.index] = (name, True)
    return is_taken


def _take_numbers_as_sequence(header: Header, cells: Callable[[int], list[str]]) -> None:
    """Of two columns for the operation, one may number what the other names."""
    for index, (lost, _) in list(header.rivals.items()):
        is_wanted = lost == "operation" and "sequence" in header.kind.fields and not header.has("sequence")
        if (
            is_wanted
            and mostly(str.isdecimal, cells(index))
            and not mostly(str.isdecimal, cells(header.columns[lost].index))
        ):
            header.columns["sequence"] = Column(index, str(header.row.cell(index)), is_weak=True)
            del header.rivals[index]


def _free(header: Header, index: int) -> bool:
    read = {column.index for column in header.columns.values()}
    return index < len(header.row.cells) and index not in read | header.own | header.ignored


def _pair_dates_with_times(header: Header, cells: Callable[[int], list[str]]) -> None:
    """`Due date` with `Due time`, or with a plain `Time` to its right."""
    for name in MOMENT_FIELDS:
        if not (column := header.columns.get(name)):
            continue
        others = [index for index, (lost, _) in header.rivals.items() if lost == name]
        if folded(header.row.cell(column.index + 1)) in _CLOCK_TITLES and _free(header, column.index + 1):
            others.append(column.index + 1)
        for index in others:
            other = Column(index, str(header.row.cell(index)))
            pair = (other, column) if are_clocks(cells(column.index)) else (column, other)
            is_clock = are_clocks(cells(pair[1].index)) or bool(re.search("time|zeit", pair[1].title, re.I))
            if is_clock and not are_clocks(cells(pair[0].index)) and f"{name} time" not in header.columns:
                header.columns[name], header.columns[f"{name} time"] = pair
                header.rivals.pop(index, None)


def _pair_times_with_units(header: Header, cells: Callable[[int], list[str]]) -> None:
    """An export may put a `Unit` after each of its times."""
    units = [index for index, (lost, _) in header.rivals.items() if lost == "unit"]
    if not units or "unit" not in header.columns:
        return
    units.append(header.columns.pop("unit").index)
    before = {column.index + 1: name for name, column in header.columns.items()}
    for index in sorted(units):
        name = {"setup": "setup unit", "duration": "unit", "time per piece": "unit", "rate": "unit"}.get(
            before.get(index, "")
        )
        header.rivals[index] = ("unit", False)
        if name and name not in header.columns and cells(index):
            header.columns[name] = Column(index, str(header.row.cell(index)))
            del header.rivals[index]

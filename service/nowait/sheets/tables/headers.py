"""Which column of a header holds which field, for one kind of table."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

from nowait.contract.fields import DAYS
from nowait.contract.refusal import quoted, suggestion
from nowait.sheets.cells import Row, column_letters, folded
from nowait.sheets.settings import IGNORE, Settings, TableMapping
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
    stated: set[int] = field(default_factory=set)  # whose meaning is no guess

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
    mapping: TableMapping | None = None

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


def read_meaning(text: str) -> tuple[list[str], str]:
    """The fields and the unit in `due (d)` or `order + product`. `due? (d)` gives only the unit."""
    names, unit = without_remark(text).strip(), remark_of(text)
    if unit and not is_unit(unit):
        raise ValueError(f"{quoted(unit)} is not a unit such as min, h, d, min/pc or pcs/h")
    if "?" in names or names in ("", IGNORE):
        return [IGNORE] * (names == IGNORE), unit
    if unknown := next((each.strip() for each in names.split("+") if folded(each) not in _FIELD_NAMES), None):
        raise ValueError(f"{quoted(unknown)} is no field{suggestion(unknown, FIELDS, cutoff=0)}")
    return [_FIELD_NAMES[folded(each)] for each in names.split("+")], unit


def keys_of(row: Row) -> list[str]:
    """A name for each column that no other has."""
    counts, keys = Counter[str](), []
    for index, title in enumerate(row.cells):
        counts[key := str(title) or f"column {column_letters(index)}"] += 1
        keys.append(key if counts[key] == 1 else f"{key} #{counts[key]}")
    return keys


def mapping_for(row: Row, names: Sequence[str], settings: Settings) -> TableMapping | None:
    alike = [each for each in settings.mapped if set(keys_of(row)) == each.columns.keys()]
    stem = re.sub(r"[\d\W_]+|xlsx?|csv", "", names[0].lower())
    return max(alike, key=lambda each: (each.name in names, stem in each.name.lower()), default=None)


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
    meanings = [
        read_meaning(heading.mapping.columns[key]) if heading.mapping else ([], "")
        for key in keys_of(heading.row)
    ]
    by_flags = {
        without_remark(name).strip() for title in heading.row.cells for name in mapped_fields(title, heading)
    }
    for index, title in enumerate(map(str, heading.row.cells)):
        flagged, (names, unit) = mapped_fields(title, heading), meanings[index]
        kept = [f"{name} ({unit})" for name in names if name not in by_flags or name == OWN_COLUMN]
        if any(is_named(title, given, heading.names) for given in heading.settings.ignored) or (
            names == [IGNORE] and not flagged
        ):
            header.ignored.add(index)
            header.stated.add(index)
        elif _take_mapped(header, Column(index, title), flagged or kept, is_confirmed_guess=not flagged):
            header.stated.add(index)
        else:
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
    for name, column in header.columns.items():
        if not column.is_mapped and (unit := meanings[column.index][1]):
            header.columns[name] = replace(column, stated_unit=unit)
    return header


def _standing(claim: Claim, name: str, title: str, heading: Heading) -> tuple[bool, bool, int]:
    is_key = name in ("order", "product", "machine") and folded(title) in heading.shared
    # `Resource` also heads lists of people, so it is no likelier for being in two tables.
    is_shared = is_key and claim.field != "name" and not folded(title).startswith("res")
    return claim.is_weak, not is_shared, claim.rank + (10_000 if claim.field != name or name == "job" else 0)


def _take_mapped(header: Header, column: Column, mapped: list[str], *, is_confirmed_guess: bool) -> bool:
    """A mapping confirms a guess as it was, with all that a vague title such as `Material` implies."""
    is_taken = any(without_remark(each).strip() == OWN_COLUMN for each in mapped)
    vague = {each.field for each in claims_of(column.title) if each.is_weak} if is_confirmed_guess else set()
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
            mapped_column = Column(
                column.index, column.title, name in vague, is_mapped=True, stated_unit=remark_of(given)
            )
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

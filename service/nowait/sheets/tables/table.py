"""A recognised table, and its rows once their cells are read."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from nowait.contract.refusal import quoted
from nowait.sheets.cells import Row
from nowait.sheets.findings import Findings, MissingSetting
from nowait.sheets.tables.cell_shapes import NOTHING
from nowait.sheets.tables.headers import Column, Header


@dataclass(eq=False, slots=True)
class Table:
    place: str  # for messages
    file: str
    name: str  # of its worksheet, or else its file, as flags give it
    title: str  # what stands above its header
    header: Header
    rows: list[Row]
    epoch: datetime
    findings: Findings
    is_undated: bool = False  # no table has a due date
    entries: "list[Entry]" = field(default_factory=list)
    own: list[Column] = field(default_factory=list)  # the filled columns that are not read
    also_read: set[int] = field(default_factory=set)  # of those, the ones that turned out to matter
    units: dict[str, str] = field(default_factory=dict)  # how a field's numbers are read, in words
    borrowed_units: set[str] = field(default_factory=set)  # of those, the offsets that --duration-unit serves
    sheet_titles: Row | None = None  # as they stand, where the header was put together

    @property
    def kind(self) -> str:
        return self.header.kind.name

    @property
    def columns(self) -> dict[str, Column]:
        return self.header.columns

    def has(self, *fields: str) -> bool:
        return self.header.has(*fields)

    def cells(self, column: Column) -> list[str]:
        """The filled ones."""
        index = column.index
        cells = [row.cells[index] for row in self.rows if index < len(row.cells)]
        empty = {cell for cell in set(cells) if not cell or NOTHING.fullmatch(cell)}
        return [cell for cell in cells if cell not in empty] if empty else cells

    def set_aside(self, name: str) -> None:
        """Leave a column unread after all, as one of the planner's own."""
        column = self.columns.pop(name, None)
        if column and all(column.index != other.index for other in self.columns.values()):
            self.header.own.add(column.index)

    def fault(self, row: int, name: str | None, cause: str | ValueError) -> None:
        column = self.columns.get(name or "")
        self.findings.fault(self.place, row, column.label if column else None, cause)

    def column_fault(self, column: Column, cause: str) -> None:
        self.findings.fault(self.place, self.header.row.number, column.label, cause)

    def lacks(self, name: str, besides: str = "") -> None:
        cause = (
            f"no {name} column among {self.header.titles}; name it with --column {quoted(f'{name}=HEADER')}"
        )
        self.fault(self.header.row.number, None, cause + besides)

    def note(self, text: str, rows: Iterable[int] | None = None) -> None:
        self.findings.note(self.place, text, rows)


@dataclass(eq=False, slots=True)
class Entry:
    """A row. An empty cell's field is absent. A bad cell has been reported, and its field is None."""

    table: Table
    row: Row
    values: dict[str, Any]

    def __contains__(self, name: str) -> bool:
        return name in self.values

    def get(self, name: str) -> Any:
        return self.values.get(name)

    def text(self, name: str) -> str:
        column = self.table.columns.get(name)
        return str(self.row.cell(column.index)) if column else ""

    def name(self, name: str) -> str:
        """A name even where its cell is bad, so that the rows around it can be checked."""
        return (self.values[name] or self.text(name)) if name in self.values else ""

    def fault(self, name: str | None, cause: str | ValueError) -> None:
        table, origins = self.table, self.row.origins
        column = table.columns.get(name or "")
        if (
            column
            and column.index < len(origins)
            and table.sheet_titles
            and not isinstance(cause, MissingSetting)
        ):
            label = Column(at := origins[column.index], str(table.sheet_titles.cell(at))).label
            table.findings.fault(table.place, self.row.number, label, cause)
        else:
            table.fault(self.row.number, name, cause)

    def note(self, text: str) -> None:
        self.table.note(text, (self.row.number,))

    def require(self, *names: str) -> bool:
        for name in names:
            if name not in self.values:
                self.fault(name, "has no value")
        return all(self.values.get(name) is not None for name in names)

    def place_for(self, other: "Entry") -> str:
        """This row, as a message about another names it."""
        return f"row {self.row.number}" + ("" if other.table is self.table else f" of {self.table.place}")


def of_kind(tables: Iterable[Table], *kinds: str) -> list[Table]:
    return [table for table in tables if table.kind in kinds]


def entries_of(tables: Iterable[Table], *kinds: str) -> list[Entry]:
    return [entry for table in of_kind(tables, *kinds) for entry in table.entries]

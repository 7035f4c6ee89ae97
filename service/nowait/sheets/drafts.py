"""Gathers rows into orders and operations, and remembers the row that each value came from."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from nowait.contract.refusal import quoted
from nowait.sheets.cells import Row
from nowait.sheets.findings import Findings
from nowait.sheets.headers import Header
from nowait.sheets.values import Reader, Value

ORDER_FIELDS = ("due", "arrival", "release", "weight")
OPERATION_FIELDS = ("next", "no wait", "job", "family", "pausable")
_NOTHING = re.compile(r"[-\u2013\u2014]+|n/a|NULL|NaN")


class Given(NamedTuple):
    value: Value | None  # None where the cell is bad, and has been reported
    row: int
    text: str

    @property
    def name(self) -> str:
        return self.value if isinstance(self.value, str) else self.text


@dataclass(slots=True)
class OperationDraft:
    row: int
    given: dict[str, Given] = field(default_factory=dict)
    durations: dict[str, Given] = field(default_factory=dict)  # by machine


@dataclass(slots=True)
class OrderDraft:
    row: int
    given: dict[str, Given] = field(default_factory=dict)
    operations: dict[str, OperationDraft] = field(default_factory=dict)


class Drafts:
    """The orders of a sheet, in the order of their first rows."""

    def __init__(self, header: Header, readers: dict[str, Reader], findings: Findings) -> None:
        self.orders: dict[str, OrderDraft] = {}
        self.unnamed_alternatives: list[int] = []
        self._columns = header.columns
        self._readers = readers
        self._findings = findings
        self._order = ""
        self._operation = ""

    def add(self, row: Row) -> None:
        given = self._read(row)
        if not given:
            return
        if "order" in given and given["order"].name != self._order:
            self._order, self._operation = given["order"].name, ""
        if not self._order:
            self._fault(row.number, "order", "is empty, and no row above names an order")
            return
        order = self.orders.setdefault(self._order, OrderDraft(row.number))
        self._merge(order.given, given, ORDER_FIELDS, f"order {quoted(self._order)}")
        if given.keys() - {"order", *ORDER_FIELDS}:
            self._add_operation(order, given, row.number)

    def _read(self, row: Row) -> dict[str, Given]:
        given = {}
        for name, column in self._columns.items():
            cell = row.cell(column.index)
            if not cell or _NOTHING.fullmatch(cell):
                continue
            try:
                given[name] = Given(self._readers[name](cell), row.number, str(cell))
            except ValueError as error:
                self._findings.fault(row.number, column.label, error)
                given[name] = Given(None, row.number, str(cell))
        return given

    def _add_operation(self, order: OrderDraft, given: dict[str, Given], row: int) -> None:
        # A row that repeats its order would repeat its operation too, so there a gap is an oversight.
        continues = "operation" not in given and "order" not in given and bool(self._operation)
        if continues:
            self.unnamed_alternatives.append(row)
        for name in ("machine", "duration") if continues else ("operation", "machine", "duration"):
            if name not in given:
                self._fault(row, name, "has no value")
        name = self._operation if continues else given["operation"].name if "operation" in given else ""
        follows, self._operation = name == self._operation, name
        operation = order.operations.setdefault(name, OperationDraft(row))
        if not name:
            return
        self._merge(operation.given, given, OPERATION_FIELDS, f"operation {quoted(name)}")
        if "machine" not in given or "duration" not in given:
            return
        machine, duration = given["machine"].name, given["duration"]
        earlier = operation.durations.setdefault(machine, duration)
        if earlier is duration or earlier.value is None or duration.value is None:
            return
        repeated = f"{quoted(name)} on {quoted(machine)} is already in row {earlier.row}"
        if earlier.value != duration.value:
            self._fault(
                row, "duration", f"{repeated} with {quoted(earlier.text)}; a second step needs its own name"
            )
        elif follows or "next" in self._columns:
            self._findings.note_rows([row], f"{repeated}, and is counted once")
        else:
            self._fault(row, "operation", f"{repeated}; a second step needs its own name")

    def _merge(
        self, known: dict[str, Given], given: dict[str, Given], names: tuple[str, ...], owner: str
    ) -> None:
        for name in names:
            if (new := given.get(name)) is None:
                continue
            old = known.setdefault(name, new)
            if old.value != new.value and old.value is not None and new.value is not None:
                cause = f"{quoted(new.text)} differs from {quoted(old.text)} in row {old.row} of {owner}"
                self._fault(new.row, name, cause)

    def _fault(self, row: int, name: str, cause: str) -> None:
        self._findings.fault(row, self._columns[name].label, cause)

"""Rows that say more of an operation in another table: its machines, its times, its people or its status."""

from collections.abc import Sequence

from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded
from nowait.sheets.plant.assets import Assets
from nowait.sheets.plant.names import Names, loosely
from nowait.sheets.plant.steps import Step
from nowait.sheets.tables.kinds import PLACES, RUN_TIMES
from nowait.sheets.tables.table import Entry, Table, of_kind

_SCOPES = ("order", "routing", "product")


def is_complete(table: Table) -> bool:
    return table.has(*PLACES) and table.has(*RUN_TIMES)


def adding_tables(tables: Sequence[Table]) -> list[Table]:
    """Of two tables of the same operations, the one with their order lists them, and the other adds to it."""
    adding = of_kind(tables, "assignments")
    for kind in ("operations", "routings"):
        alike = [table for table in of_kind(tables, kind) if table.has("operation", "sequence")]
        if len(alike) > 1 and not all(map(is_complete, alike)):
            listing = max(alike, key=_lists_operations)
            adding += [table for table in alike if table is not listing]
    return adding


def _lists_operations(table: Table) -> tuple[bool, ...]:
    return table.has("sequence", "next", "predecessors"), not table.has(*PLACES), table.has(*RUN_TIMES)


class Assignments:
    def __init__(self, tables: Sequence[Table], assets: Assets) -> None:
        self._assets = assets
        self.has_machines = any(table.has(*PLACES) for table in tables)
        self._rows: dict[tuple[str, str, str], list[Entry]] = {}  # by scope, its name, and operation
        self._used: set[tuple[str, str, str]] = set()
        self._takers: dict[Entry, tuple[str, bool]] = {}  # each row's product, and if that is a component
        self._operations = Names()
        self._owners: set[tuple[str, str]] = set()
        for table in tables:
            scope, owner = next((name for name in _SCOPES if table.has(name)), ""), ""
            for entry in table.entries:
                owner = entry.name(scope) or owner
                if name := entry.name("operation") or entry.text("sequence"):
                    self._rows.setdefault((scope, loosely(owner), loosely(name)), []).append(entry)
                else:
                    entry.fault("operation", "has no value")
        self._orders = {owner for scope, owner, _ in self._rows if scope == "order"}

    def speak_of(self, order: str) -> bool:
        return loosely(order) in self._orders

    def add_to(self, steps: list[Step], owners: dict[str, str], product: str = "", ordered: str = "") -> None:
        """`owners` are the order, routing or product that the steps belong to, by the name of its field.

        The steps make `product`. If that is a component, `ordered` is what it goes into.
        """
        if not self._rows:
            return
        scopes = [*((scope, loosely(owner)) for scope, owner in owners.items()), ("", "")]
        self._owners.update(scopes)
        for step in steps:
            own = step.name, step.entry.text("operation id"), step.entry.text("sequence")
            self._operations.add(whole := f"{product}/{step.name}" if product else step.name)
            self._operations.add(whole if ordered else step.name)
            for key in (
                (*scope, name)
                for scope in scopes
                for name in dict.fromkeys(map(loosely, (whole, *own)))
                if name
            ):
                rows = [
                    row
                    for row in self._rows.get(key, ())
                    if _is_same_turn(row, step) and self._is_for(row, key, product, ordered)
                ]
                self._used.update([key] * (key in self._rows and (bool(rows) or not product)))
                self._add(step, rows)

    def _is_for(self, row: Entry, key: tuple[str, str, str], product: str, ordered: str) -> bool:
        """Of an order's steps of one name, a row that names no product means that of the product ordered."""
        if key[0] != "order" or not product:
            return True
        named = loosely(row.name("product"))
        if named and named not in (loosely(product), loosely(ordered)):
            return False
        taker = self._takers.setdefault(row, (product, bool(ordered)))
        if ordered and taker[1] and taker[0] != product:
            both = " or ".join(quoted(f"{each}/{row.name('operation')}") for each in (taker[0], product))
            row.fault("operation", f"is a step of several components; write {both}")
        return not ordered or taker[0] == product

    def _add(self, step: Step, rows: list[Entry]) -> None:
        joint = [row for row in rows if _is_load(row)]
        places = sorted(joint, key=lambda row: all(each.is_labour for each in self._assets.places_of(row)))
        step.assigned += places[:1]
        step.also_needs += places[1:]
        for row in rows:
            if row not in joint:
                step.assigned.append(row)
                step.take(row)

    def check_all_used(self, orders: Names, closed: set[str]) -> None:
        """A row may be for a product that nobody orders now, but not for an unknown order or operation."""
        for (scope, owner, _), rows in (
            (key, rows) for key, rows in self._rows.items() if key not in self._used
        ):
            entry = rows[0]
            name = entry.name("operation") or entry.text("sequence")
            if scope == "order" and not orders.find(owner):
                entry.fault(
                    "order", f"no order is {quoted(entry.name('order') or owner)}{orders.hint(owner)}"
                )
            elif scope == "order" and orders.find(owner) in closed:
                continue
            elif (scope and (scope, owner) in self._owners) or (
                not scope and self._operations.slip_for(name)
            ):
                entry.fault("operation", f"no operation is {quoted(name)}{self._operations.hint(name)}")
            else:
                entry.note("not used, as no order has this operation")


def _is_same_turn(row: Entry, step: Step) -> bool:
    return step.sequence is None or row.get("sequence") in (None, step.sequence)


def _is_load(row: Entry) -> bool:
    """Rows with a resource and how many of it are all needed, where rows with a machine are alternatives."""
    table = row.table
    is_resource = table.has("machine") and folded(table.columns["machine"].title).startswith("res")
    return is_resource and table.has("quantity") and not table.has(*RUN_TIMES)

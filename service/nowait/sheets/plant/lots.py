"""Gathers the rows of each order into lots. A lot is one item of an order, with a routing of its own."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from nowait.contract.refusal import quoted
from nowait.sheets.plant.given import Given
from nowait.sheets.plant.names import Names, loosely
from nowait.sheets.tables.kinds import ORDER_FIELDS
from nowait.sheets.tables.table import Entry, Table

_NO_STEP = frozenset(("order", "line", "product", "routing", "quantity", "lot size", "status", *ORDER_FIELDS))
_DATES = ("due", "release", "arrival")  # which may differ from operation to operation


@dataclass(eq=False, slots=True)
class Lot:
    order: str
    item: str  # tells it from the order's other lots
    listed: Entry | None = None  # its row in a table of orders
    rows: list[Entry] = field(default_factory=list)  # in a table of operations
    given: Given = field(default_factory=Given)

    @property
    def entry(self) -> Entry:
        return self.listed or self.rows[0]

    @property
    def step_rows(self) -> list[Entry]:
        return [row for row in self.rows if not _NO_STEP.issuperset(row.values)]

    @property
    def product(self) -> str:
        return self.given["product"].name("product") if "product" in self.given else ""

    @property
    def line(self) -> str:
        """Its number, if the sheet has one for the whole of it."""
        lines = {
            each.name("line") for each in ([self.listed] if self.listed else self.rows) if "line" in each
        }
        return lines.pop() if len(lines) == 1 else ""


def gather_lots(orders: Sequence[Table], operations: Sequence[Table]) -> dict[str, list[Lot]]:
    """By order, in the order of their first rows."""
    found = {name: _listed_lots(name, rows) for name, rows in _by_order(orders).items()}
    names = Names(found)
    for name, rows in _by_order(operations).items():
        lots = _items(name, rows, found.get(names.find(name) or "", []))
        if not orders or not any(lot.step_rows for lot in lots):
            found.setdefault(name, lots)
        elif listed := names.find(name):
            _join(found[listed], lots)
        elif rows[0].table.has("due"):
            found[name] = lots  # a table that has all it takes may hold further orders
            rows[0].note(f"not in {orders[0].place}, and planned all the same")
            if names.slip_for(name):
                rows[0].fault("order", f"{quoted(name)} is not in {orders[0].place}{names.hint(name)}")
        else:
            rows[0].fault("order", f"{quoted(name)} is not in {orders[0].place}{names.hint(name)}")
    for lots in found.values():
        _take_values(lots)
    return found


def _by_order(tables: Sequence[Table]) -> dict[str, list[Entry]]:
    found: dict[str, list[Entry]] = {}
    for table in tables:
        name = ""
        for entry in table.entries:
            if table.kind == "orders" and "order" not in entry and not table.has("product", "routing"):
                entry.fault("order", "has no value")
            elif name := entry.name("order") or name:
                found.setdefault(name, []).append(entry)
            else:
                entry.fault("order", "is empty, and no row above names an order")
    return found


def _listed_lots(order: str, rows: list[Entry]) -> list[Lot]:
    """Each row is a line of the order."""
    if len(rows) == 1:
        return [Lot(order, rows[0].name("product") or rows[0].name("routing"), rows[0])]
    lines = [row for row in rows if "product" in row or "routing" in row or "line" in row] or rows
    counts, seen, lots = Counter(row.name("product") for row in lines), dict[tuple[str, ...], Entry](), []
    for number, row in enumerate(lines, 1):
        first = seen.setdefault(tuple(row.row.cells), row)
        if (first is not row and not row.table.columns["order"].is_weak) or (
            number > 1 and not row.table.has("product", "routing", "line")
        ):
            row.fault(
                "order",
                f"{quoted(order)} is already in {(lines[0] if first is row else first).place_for(row)}",
            )
        item = row.name("product") or row.name("routing")
        if not item or counts[row.name("product")] > 1:
            item = f"{item} #{row.name('line') or number}".strip()
        lots.append(Lot(order, item, row))
    for lot in lots:
        lot.rows = [row for row in rows if row not in lines] if len(lines) < len(rows) else []
    return lots


def _items(order: str, rows: list[Entry], listed: list[Lot]) -> list[Lot]:
    table = rows[0].table
    shared_keys = [name for name in ("product", "line") if len(listed) > 1 and name in listed[0].entry]
    keys = [
        name
        for name in ("product", "line", "job")
        if table.has(name) and (name in shared_keys or _parts_them(name, rows))
    ]
    if not keys:
        return [Lot(order, rows[0].name("product"), rows=rows)]
    lots: dict[tuple[str, ...], Lot] = {}
    shared, item = [], ("",) * len(keys)
    for row in rows:
        if any(name in row for name in keys):
            item = tuple(row.name(name) for name in keys)
        if any(item):
            lots.setdefault(item, Lot(order, item[0], rows=[])).rows.append(row)
        else:
            shared.append(row)
    if len({lot.item for lot in lots.values()}) < len(lots):
        for item, lot in lots.items():
            lot.item = " ".join(item)
    next(iter(lots.values())).rows[:0] = shared
    return list(lots.values())


def _parts_them(name: str, rows: list[Entry]) -> bool:
    """Whether a column tells items apart. `Material` or `Line` does only if operations repeat."""
    if len(rows) < 2 or len({row.name(name) for row in rows if name in row}) < 2:
        return False
    column = rows[0].table.columns[name]
    is_plain = name == "product" and not column.is_weak
    if is_plain and not _is_one_chain(rows):
        return True
    turn = "sequence" if rows[0].table.has("sequence") else "operation"
    items: dict[str, set[str]] = {}
    item = ""
    for row in rows:
        item = row.name(name) or item
        items.setdefault(item, set()).add(row.text(turn))
    return sum(map(len, items.values())) > len(set().union(*items.values())) and (
        name != "job" or len(items) > 1
    )


def _is_one_chain(rows: list[Entry]) -> bool:
    """Whether numbers run on from item to item, with one due date for all."""
    if len({row.get("due") for row in rows} - {None}) > 1 or rows[0].table.has("next", "predecessors"):
        return False
    for name in ("sequence", "operation"):
        items: dict[str, str] = {}
        if all(row.text(name).isdecimal() for row in rows):
            return all(
                items.setdefault(row.text(name), row.name("product")) == row.name("product") for row in rows
            )
    # `Item` may just count an order's rows.
    counted = [row.name("product") for row in rows] == [str(number + 1) for number in range(len(rows))]
    return counted and len({row.get("operation") for row in rows}) == len(rows)


def _join(listed: list[Lot], lots: list[Lot]) -> None:
    """Give each line of an order its operations."""
    if len(listed) == 1:
        line = listed.pop()
        for lot in lots:
            lot.order, lot.listed, lot.item = line.order, line.listed, lot.item or line.item
        listed += lots
        return
    for lot in lots:
        first = lot.rows[0]
        keys = [name for name in ("product", "line") if name in first and name in listed[0].entry]
        matches = [
            each
            for each in listed
            if all(loosely(each.entry.name(name)) == loosely(first.name(name)) for name in keys)
        ]
        if keys and len(matches) == 1:
            matches[0].rows += lot.rows
        else:
            hint = Names(each.item for each in listed).hint(lot.item)
            first.fault(
                keys[0] if keys else "order",
                f"order {quoted(lot.order)} has several lines, and this is not plainly one of them{hint}",
            )


def _take_values(lots: list[Lot]) -> None:
    """What the table of orders says comes first. An order's value may stand on any one of its rows."""
    for lot in lots:
        owner = f"order {quoted(lot.order)}"
        for row in lot.rows:
            lot.given.take(row, ("weight", "priority", "rush", "order status", "workshop"), owner)
            for name in (*_DATES, "product", "routing", "quantity", "lot size"):
                if name in row.values and name not in lot.given:
                    lot.given[name] = row
        if lot.listed:
            is_its_own = len(lots) == 1 or not lot.rows or "product" in lot.listed
            names = lot.listed.values.keys() - (
                () if is_its_own or "quantity" not in lot.given else ("quantity",)
            )
            lot.given |= dict.fromkeys(
                names - ({"product"} if "product" in lot.given and len(lots) > 1 else set()), lot.listed
            )
    for name in ORDER_FIELDS if len(lots) > 1 else ():
        entries = [lot.given[name] for lot in lots if name in lot.given]
        is_on_every_row = all("order" in lot.entry for lot in lots if lot.listed) and any(
            lot.listed for lot in lots
        )
        if len({each.get(name) for each in entries}) == 1 and not (
            is_on_every_row and name == "order status"
        ):
            for lot in lots:
                lot.given.setdefault(name, entries[0])

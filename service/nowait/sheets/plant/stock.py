"""The events for what is in stock and on order."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from fractions import Fraction
from typing import Any

from nowait.contract.refusal import Refusal
from nowait.sheets.plant.bom import Bom
from nowait.sheets.plant.names import Names
from nowait.sheets.plant.placed import Placed, build
from nowait.sheets.plant.progress import OVER
from nowait.sheets.tables.table import Entry, Table, entries_of
from nowait.sheets.values.durations import whole_seconds

Fields = dict[str, Any]


def stock_entries(tables: Sequence[Table]) -> list[Entry]:
    """A table of products may have a column of stock too."""
    products = (each for each in entries_of(tables, "products") if "on hand" in each)
    every = [*entries_of(tables, "stock", "purchases"), *products]
    return [each for each in every if each.require("product")]


def stocked_items(entries: Sequence[Entry]) -> Names:
    names = Names()
    for name in (each.name("product") for each in entries):
        names.add(names.find(name) or name)
    return names


def stock_events(entries: Sequence[Entry], bom: Bom, zone: tzinfo | None, time: int) -> list[Placed]:
    """Only for bought parts. The rows of one item, as for each of its bins, add up."""
    by_item: dict[str, list[Entry]] = {}
    for entry in entries:
        if item := bom.stocked.find(entry.name("product")):
            by_item.setdefault(item, []).append(entry)
    events = []
    for item, rows in by_item.items():
        if item not in bom.taken:
            for row in rows:
                row.note("not used, as no open order takes it as a bought part in a bill of materials")
            continue
        for entry, fields in (*_levels(rows), *_receipts(rows, zone or UTC)):
            try:
                events.append(build(entry, fields | {"item": item, "time": time}))
            except Refusal as refusal:
                entry.fault(None, refusal.reason)
    return events


def _levels(rows: list[Entry]) -> Iterator[tuple[Entry, Fields]]:
    if timed := next((row for row in rows if row.get("lead time")), None):
        yield timed, {"type": "item.defined", "lead_time": whole_seconds(timed.get("lead time").seconds)}
    if counted := [row for row in rows if row.table.kind != "purchases"]:
        total = sum(row.get("on hand") or 0 for row in counted)
        yield counted[0], {"type": "stock.counted", "quantity": as_number(total)}
    else:
        rows[0].note("is in no table of stock, so none of it is taken to be there yet")


def _receipts(rows: list[Entry], zone: tzinfo) -> Iterator[tuple[Entry, Fields]]:
    names: Counter[str] = Counter()
    for row in rows:
        if row.table.kind != "purchases" or row.get("status") in OVER:
            continue
        amount = "quantity left" if "quantity left" in row else "quantity"
        if row.require(amount, "due"):
            left = row.get(amount) - (row.get("quantity done") or 0) * (amount == "quantity")
            name = (
                row.name("purchase order") or f"{datetime.fromtimestamp(row.get('due') - 1, zone):%Y-%m-%d}"
            )
            names[name] += 1
            receipt = name if names[name] == 1 else f"{name} #{names[name]}"
            fields = {"quantity": as_number(left), "due": row.get("due"), "receipt": receipt}
            yield from [(row, {"type": "stock.expected", **fields})] * (left > 0)


def as_number(amount: Fraction | float) -> int | float:
    """Without the noise that would make one export differ from the next."""
    return int(amount) if amount == int(amount) else float(f"{float(amount):.13g}")

"""Notes on what is valid in a sheet, but probably not what its author meant."""

import re
from collections.abc import Iterable, Sequence

from nowait.contract.refusal import quoted
from nowait.sheets.cells import Date
from nowait.sheets.plant.assets import Assets
from nowait.sheets.tables.kinds import RUN_TIMES
from nowait.sheets.tables.table import Entry, Table, entries_of, of_kind


def note_suspect_values(tables: Sequence[Table], assets: Assets, *, has_shifts: bool) -> None:
    for table in tables if has_shifts else ():
        for name in (name for name in RUN_TIMES if table.units.get(name, "").startswith("days")):
            table.note(f"in {table.columns[name].label} a day is 24 hours of work, which is several shifts")
    _note_lookalikes("machines", ((each.name, each.entry) for each in assets.machines.all()))
    for name, plural in (("order", "orders"), ("family", "families")):
        for table in of_kind(tables, "operations", "orders", "routings"):
            _note_lookalikes(
                plural, ((each.name(name), each) for each in table.entries if name in each.values)
            )
    for table in of_kind(tables, "operations"):
        _note_gaps_in_orders(table)
    for table in of_kind(tables, "operations", "routings"):
        if (
            table.has("next")
            and not table.has("sequence", "predecessors")
            and len(table.entries) > 1
            and not table.cells(table.columns["next"])
        ):
            table.note(
                f"{table.columns['next'].label} is empty, so no operation waits for another; "
                "remove it to make each order's rows a chain"
            )
    for table in (table for table in tables if table.has("due")):
        _note_half_converted_dates(table)
    if (people := entries_of(tables, "people", "tools")) and not any(
        each.is_needed or each.works for each in assets.resources.all()
    ):
        people[0].table.note(
            "no operation needs any of these; give the operations a column `Operator`, `Skill` or `Tool`"
        )


def _note_lookalikes(kind: str, names: Iterable[tuple[str, Entry]]) -> None:
    first: dict[str, str] = {}
    seen = set()
    for name, entry in names:
        if name not in seen:
            seen.add(name)
            if (other := first.setdefault("".join(name.casefold().split()).lstrip("0"), name)) != name:
                entry.note(f"{quoted(name)} and {quoted(other)} are read as two {kind}")


def _note_gaps_in_orders(table: Table) -> None:
    """In a sheet that mostly repeats an order on each of its rows, an empty cell may be an oversight."""
    named = [each.get("order") for each in table.entries if "order" in each]
    gaps = [each.row.number for each in table.entries if "order" not in each]
    if len(gaps) < len(named) - len(set(named)):
        table.note("no order named, so read as part of the order above", gaps)


def _note_half_converted_dates(table: Table) -> None:
    """Excel in another locale swaps day and month where it can, and leaves the other dates as text."""
    column = table.columns["due"]
    cells = table.cells(column)
    days = [int(cell[8:10]) for cell in cells if isinstance(cell, Date)]
    if days and max(days) <= 12 and any(re.match(r"\d\d?/\d\d?/", cell) for cell in cells):
        table.note(f"{column.label} mixes date cells and text; check that day and month were not swapped")

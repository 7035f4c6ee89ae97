"""Columns whose plain reading may be wrong in a way that changes the plan."""

from collections.abc import Sequence

from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded, words_of
from nowait.sheets.settings import Settings
from nowait.sheets.tables.table import Table, entries_of, of_kind
from nowait.sheets.values.lists import parts_of

_USUAL_WEIGHTS = {0.5, *range(1, 11)}


def check_doubts(tables: Sequence[Table], settings: Settings) -> None:
    for table in of_kind(tables, "operations", "orders", "routings", "assignments"):
        _check_weight(table, settings)
        _check_machines(table, tables)
        _check_offsets(table, tables, settings)


def _check_weight(table: Table, settings: Settings) -> None:
    column = table.columns.get("weight")
    weights = {each.get("weight") for each in table.entries} - {None}
    if column is None or column.is_mapped or len(weights) < 2 or len(words_of(column.title)) > 1:
        return
    if settings.asks_more or (table.has("quantity", "product") and not weights <= _USUAL_WEIGHTS):
        flags = [quoted(f"{name}={column.title}") for name in ("weight", "note")]
        cause = "may be a mass, or how much an order's lateness counts"
        table.column_fault(
            column, f"{cause}; set --column {flags[1]} for a mass, or else --column {flags[0]}"
        )


def _check_machines(table: Table, tables: Sequence[Table]) -> None:
    """Of several names in a cell, one is chosen. That would be wrong for what is needed together."""
    helpers = {
        each.name(name) for name in ("tool", "person") for each in entries_of(tables, "tools", "people")
    }
    listed = {each.name("machine") for each in entries_of(tables, "machines")}
    for name in ("machine", "other machines"):
        if (column := table.columns.get(name)) is None or column.is_mapped:
            continue
        lists = [
            parts for cell in set(table.cells(column)) if len(parts := parts_of(cell)) > (name == "machine")
        ]
        named = {part for parts in lists for part in parts}
        is_vague = any(
            each in folded(column.title) for each in ("resource", "ressource", "requir", "equipment")
        )
        own = set(table.cells(table.columns["machine"])) if table.has("machine") else named
        are_strangers = name != "machine" and named.isdisjoint(own) and "alt" not in folded(column.title)
        if named & helpers or ((is_vague or are_strangers) and named - listed):
            flags = [quoted(f"{each}={column.title}") for each in (name, "needs")]
            cause = "may list machines to choose from, or tools and people that are needed too"
            table.column_fault(column, f"{cause}; set --column {flags[0]} or --column {flags[1]}")


def _check_offsets(table: Table, tables: Sequence[Table], settings: Settings) -> None:
    """The unit of the durations need not be that of the due dates, and is not if few could be met."""
    if "due" not in table.borrowed_units or settings.start is None:
        return
    work: dict[str, dict[object, float]] = {}
    for entry in entries_of(tables, "operations", "orders"):
        if duration := entry.get("duration"):
            work.setdefault(entry.name("order"), {})[entry.get("operation") or entry] = duration.seconds
    dues = {each.name("order"): each.get("due") - settings.start for each in table.entries if each.get("due")}
    if 2 * sum(due < sum(work.get(name, {}).values()) for name, due in dues.items()) > len(dues):
        column = table.columns["due"]
        cause = "in the unit of the durations, most orders would be due before they could be made"
        table.column_fault(
            column, f"{cause}; give its own unit, as in --column {quoted(f'due (d)={column.title}')}"
        )

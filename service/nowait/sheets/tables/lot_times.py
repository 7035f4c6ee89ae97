"""Settles what a time column is for, the lot or each piece, where that takes a look at all the tables."""

import re
import statistics
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded
from nowait.sheets.tables.headers import Column
from nowait.sheets.tables.kinds import PLACES, RUN_TIMES, TIME_FIELDS
from nowait.sheets.tables.table import Table, of_kind
from nowait.sheets.values.units import unit_of

_PLAINLY_WHOLE = re.compile(r"dura|dauer|dur[eé]e|duur|^(est|planned)?(minutes|hours|mins|hrs)$")
_RUN = re.compile(r"run|laufzeit|machin|maschin|standard|std|vorgabe|operatoire")
_SHORTEST_LOT = 300  # seconds; most lots of many pieces take longer


def set_aside_the_idle(tables: Sequence[Table]) -> None:
    """Columns that have a known name but nothing to add, so that their cells need not be in order."""
    has_quantities = any(
        table.has("quantity", "quantity left") for table in of_kind(tables, "operations", "orders")
    )
    is_routed = any(
        table.has(*RUN_TIMES) for table in of_kind(tables, "operations", "routings", "assignments")
    )
    has_changeovers = bool(of_kind(tables, "changeovers"))
    is_undated = not any(table.has("due", "operation due") for table in tables)
    for table in tables:
        table.is_undated = is_undated
        is_doubtful = (
            table.kind == "operations" and table.has("quantity") and table.columns["quantity"].is_weak
        )
        if is_doubtful and any(each.has("quantity") for each in of_kind(tables, "orders")):
            del table.columns["quantity"]  # a `Batch size` must not pass for what the orders give
        idle = []
        if table.has("duration", "time per piece", "rate") and table.has("total time"):
            idle += ["total time"]
        if table.kind == "operations" and table.has("duration") and not has_quantities:
            idle += ["time per piece", "rate"]
        if (
            table.has("rate")
            and table.columns["rate"].is_weak
            and ((is_routed and table.kind == "machines") or table.has("duration", "time per piece"))
        ):
            idle += (
                ["rate"] if folded(table.columns["rate"].title) == "rate" or table.kind != "machines" else []
            )
        if table.kind == "orders" and is_routed and not table.has(*PLACES):
            idle += TIME_FIELDS
        if table.has("weight"):
            idle += ["priority"]
        if table.has("family") and table.columns["family"].is_weak and not has_changeovers:
            idle += ["family"]
        if table.has("work center") and table.columns["work center"].is_weak and table.has("machine"):
            idle += ["work center"] if table.kind != "machines" else []
        if table.has("person") and table.columns["person"].is_weak and not of_kind(tables, "people"):
            idle += ["person"] if table.kind not in ("people", "shifts", "outages") else []
        if table.has("predecessors") and not table.cells(table.columns["predecessors"]):
            idle += ["predecessors"]
        if not table.has(*RUN_TIMES, "setup"):
            idle += ["unit"]
        for name in idle:
            if table.has(name) and not table.columns[name].is_mapped:
                table.set_aside(name)


def check_lot_times(tables: Sequence[Table]) -> None:
    """A time that does not say what it is for is the lot's, unless something speaks against that."""
    demands = [
        each.get("quantity") for table in of_kind(tables, "operations", "orders") for each in table.entries
    ]
    has_lots = any(quantity not in (None, 1) for quantity in demands) or bool(of_kind(tables, "bom"))
    for table in of_kind(tables, "operations", "orders", "routings", "assignments", "products"):
        column = table.columns.get("duration")
        if (
            has_lots
            and column
            and not _is_settled(table, column)
            and _is_in_doubt(table, column, demands, not of_kind(tables, "operations"))
        ):
            flags = [quoted(f"{name}={column.title}") for name in ("time per piece", "duration")]
            table.column_fault(
                column,
                "may be the time for each piece or for the whole lot; set --column "
                f"{flags[0]} or --column {flags[1]}",
            )


def _is_settled(table: Table, column: Column) -> bool:
    if (
        column.is_mapped
        or unit_of(column.title).basis
        or table.has("time per piece", "rate", "base quantity", "batch size")
    ):
        return True
    return not any(
        (work := entry.get("duration")) and work.seconds and work.basis == "lot" for entry in table.entries
    )


def _is_in_doubt(table: Table, column: Column, demands: list[Any], is_routed: bool) -> bool:
    if not table.has("order") and (is_routed or table.kind != "assignments"):
        return True  # one time serves lots of every size
    title = folded(re.sub(r"\(.*", "", column.title))
    if not _PLAINLY_WHOLE.search(title) and (_RUN.search(title) or table.has("setup")):
        return True
    with suppress(statistics.StatisticsError):
        times = [work.seconds for entry in table.entries[:1000] if (work := entry.get("duration"))]
        lots = [float(each) for each in demands[:1000] if each]
        return statistics.median(times) < _SHORTEST_LOT and statistics.median(lots) >= 10
    return False

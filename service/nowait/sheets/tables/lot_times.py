"""Settles what a time column is for, the lot or each piece, where that takes a look at all the tables."""

import re
import statistics
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded
from nowait.sheets.tables.headers import Column
from nowait.sheets.tables.table import Table, of_kind
from nowait.sheets.values.units import unit_of

_PLAINLY_WHOLE = re.compile(r"dura|dauer|dur[eé]e|duur|^(est|planned)?(minutes|hours|mins|hrs)$")
_RUN = re.compile(r"run|laufzeit|machin|maschin|standard|std|vorgabe|operatoire")
_SHORTEST_LOT = 300  # seconds; most lots of many pieces take longer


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

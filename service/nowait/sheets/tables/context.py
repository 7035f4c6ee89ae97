"""What a column means in the light of the other columns and tables."""

from collections.abc import Iterator, Sequence

from nowait.sheets.cells import folded
from nowait.sheets.tables.headers import Column
from nowait.sheets.tables.kinds import PLACES, RUN_TIMES, TIME_FIELDS
from nowait.sheets.tables.table import Table, of_kind


def settle_columns(tables: Sequence[Table]) -> None:
    is_undated = not any(table.has("due", "operation due") for table in tables)
    for table in tables:
        table.is_undated = is_undated
        has_ordered = any(each.has("quantity") for each in of_kind(tables, "orders"))
        if (
            table.kind == "operations"
            and has_ordered
            and _is_weak(table, "quantity")
            and not table.columns["quantity"].is_mapped
        ):
            del table.columns["quantity"]  # a `Batch size` must not pass for what the orders give
        _take_lot_size(table)
        if _is_status_of_orders(table):
            table.columns["order status"] = table.columns.pop("status")
        for name in (*_idle_times(table, tables), *_idle_names(table, tables)):
            if table.has(name) and not table.columns[name].is_mapped:
                table.set_aside(name)


def _take_lot_size(table: Table) -> None:
    """Beside an order's quantity, a plain `Lot size` is not that quantity."""
    for index, (lost, _) in list(table.header.rivals.items()) if table.kind == "orders" else ():
        title = str(table.header.row.cell(index))
        if lost == "quantity" and folded(title) in ("lotsize", "losgrosse") and not table.has("lot size"):
            table.columns["lot size"] = Column(index, title)
            del table.header.rivals[index]


def _is_weak(table: Table, name: str) -> bool:
    return table.has(name) and table.columns[name].is_weak


def _idle_times(table: Table, tables: Sequence[Table]) -> Iterator[str]:
    """Columns that have a known name but nothing to add, so that their cells need not be in order."""
    has_lots = any(each.has("quantity", "quantity left") for each in of_kind(tables, "operations", "orders"))
    is_routed = any(each.has(*RUN_TIMES) for each in of_kind(tables, "operations", "routings", "assignments"))
    if table.has("duration", "time per piece", "rate"):
        yield "total time"
    if table.kind == "operations" and table.has("duration") and not has_lots:
        yield from ("time per piece", "rate")
    if _is_weak(table, "rate"):  # a plain `Rate` beside other times is what an hour costs
        is_cost = table.kind == "machines" and is_routed and folded(table.columns["rate"].title) == "rate"
        yield from ["rate"] * (is_cost or table.has("duration", "time per piece"))
    if table.kind == "orders" and is_routed and not table.has(*PLACES):
        yield from TIME_FIELDS
    if not table.has(*RUN_TIMES, "setup"):
        yield "unit"


def _idle_names(table: Table, tables: Sequence[Table]) -> Iterator[str]:
    if table.has("weight"):
        yield "priority"
    if _is_weak(table, "family") and not of_kind(tables, "changeovers"):
        yield "family"
    if _is_weak(table, "work center") and table.has("machine") and table.kind != "machines":
        yield "work center"
    if (
        _is_weak(table, "person")
        and not of_kind(tables, "people")
        and table.kind not in ("shifts", "outages")
    ):
        yield "person"
    if table.has("predecessors") and not table.cells(table.columns["predecessors"]):
        yield "predecessors"


def _is_status_of_orders(table: Table) -> bool:
    """Whether it stands on just the rows that name an order, where the rows under them leave that empty."""
    if table.kind != "operations" or not table.has("status") or table.has("order status"):
        return False
    order, status = (table.columns[name].index for name in ("order", "status"))
    pairs = {(bool(row.cell(order)), bool(row.cell(status))) for row in table.rows}
    return pairs == {(True, True), (False, False)}

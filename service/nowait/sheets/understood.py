"""Says in a few lines what was made of the sheets, so that a misreading shows before the plan does."""

from collections import Counter
from collections.abc import Iterator, Sequence

from nowait.contract import events as e
from nowait.contract.refusal import quoted
from nowait.sheets.cells import folded
from nowait.sheets.findings import Findings, counted, placed
from nowait.sheets.tables.table import Table
from nowait.sheets.values.units import without_remark

_STATES = {"done": "done", "cancelled": "cancelled", "hold": "on hold", "unknown": "with a quantity of 0"}


def understood(
    tables: Sequence[Table], events: list[e.Event], left_out: Counter[str], findings: Findings
) -> list[str]:
    return [*map(_table_line, tables), *_how(tables, findings), *_totals(events, left_out)]


def _table_line(table: Table) -> str:
    parts = []
    for name, column in sorted(table.columns.items(), key=lambda pair: pair[1].index):
        is_plain = folded(without_remark(column.title)) == folded(name)
        unit = f" in {table.units[name]}".replace("in on ", "on ") if table.units.get(name) else ""
        parts.append((name if is_plain else f"{name} = {quoted(column.title)}") + unit)
    kind = "bill of materials" if table.kind == "bom" else table.kind
    return placed(table.place, f"{kind}, {counted(len(table.entries), 'row')}: {', '.join(parts)}")


def _how(tables: Sequence[Table], findings: Findings) -> Iterator[str]:
    lines = list(findings.understood)
    if tables[0].is_undated:
        lines.append("no due dates, so each order is due at once, and its tardiness is its time in the plant")
    if any(table.has("quantity") for table in tables) and any(map(_has_lot_times, tables)):
        lines.append("a duration is for the whole lot, whatever its quantity")
    if any(table.has("setup") and table.has("duration", "time per piece", "rate") for table in tables):
        lines.append("the setup time is added to each operation")
    if lines:
        yield "; ".join(lines)


def _has_lot_times(table: Table) -> bool:
    if not table.has("order") or table.has("time per piece", "rate", "base quantity", "batch size"):
        return False
    return any((work := entry.get("duration")) and work.basis == "lot" for entry in table.entries)


def _least_work(order: e.OrderPlaced) -> float:
    lots = -(-order.quantity // (order.lot or order.quantity))
    return sum(
        min(fixed * lots + step.each_on(name) * order.quantity for name, fixed in step.machines.items())
        for step in order.operations
    )


def _totals(events: list[e.Event], left_out: Counter[str]) -> Iterator[str]:
    orders = [each for each in events if isinstance(each, e.OrderPlaced)]
    operations = [operation for order in orders for operation in order.operations]
    machines = {machine for operation in operations for machine in operation.machines}
    hours = sum(map(_least_work, orders)) / 3600
    parts = [
        counted(len(orders), "order"),
        counted(len(operations), "operation"),
        counted(len(machines), "machine"),
    ]
    parts.append(f"{hours:,.{0 if hours >= 100 else 2}f} hours of work".replace(".00", ""))
    kinds = Counter(type(each) for each in events)
    for noun, count in (
        ("resource", kinds[e.ResourceDefined]),
        ("outage", kinds[e.MachineDown] + kinds[e.ResourceDown]),
        ("begun operation", kinds[e.OperationStarted]),
        ("stocked item", kinds[e.StockCounted]),
        ("receipt", kinds[e.StockExpected]),
        ("pin", kinds[e.OperationPinned]),
    ):
        parts += [counted(count, noun)] * bool(count)
    gone = [f"{counted(count, key.split()[0])} {_STATES[key.split()[1]]}" for key, count in left_out.items()]
    yield ", ".join(parts) + (f"; left out: {', '.join(gone)}" if gone else "")

"""Notes on what is valid in a sheet, but probably not what its author meant."""

import re
from collections.abc import Iterable

from nowait.contract.refusal import quoted
from nowait.sheets.cells import Date, Row
from nowait.sheets.drafts import OrderDraft
from nowait.sheets.findings import Findings
from nowait.sheets.headers import Header


def note_suspect_values(
    orders: dict[str, OrderDraft], rows: list[Row], header: Header, findings: Findings
) -> None:
    operations = [operation for order in orders.values() for operation in order.operations.values()]
    machines = {name: given.row for each in reversed(operations) for name, given in each.durations.items()}
    families = (each.given["family"] for each in operations if "family" in each.given)
    _note_lookalikes("machines", sorted(machines.items(), key=lambda pair: pair[1]), findings)
    _note_lookalikes("orders", ((name, order.row) for name, order in orders.items()), findings)
    _note_lookalikes("families", ((given.text, given.row) for given in families), findings)
    for name, row in machines.items():
        parts = re.split(r" ?[,;/|+] ?| or ", name)
        if len(parts) > 1 and any(part in machines for part in parts):
            findings.note_rows([row], f"{quoted(name)} is read as one machine; give each alternative a row")
    _note_odd_routes(list(orders.values()), header, findings)
    _note_gaps_in_orders(rows, header, findings)
    _note_half_converted_dates(rows, header, findings)


def _note_odd_routes(orders: list[OrderDraft], header: Header, findings: Findings) -> None:
    routed = [order for order in orders if len(order.operations) > 1]
    if "next" not in header.columns:
        numbered = (order for order in routed if all(map(str.isdecimal, order.operations)))
        findings.note_rows(
            (order.row for order in numbered if list(order.operations) != sorted(order.operations, key=int)),
            "the order's operations are chained as their rows stand, not by their numbers",
        )
    elif routed and not any("next" in each.given for order in routed for each in order.operations.values()):
        findings.notes.append(
            f"{header.columns['next'].label} is empty, so no operation waits for another; "
            "remove it to make each order's rows a chain"
        )


def _note_lookalikes(kind: str, names: Iterable[tuple[str, int]], findings: Findings) -> None:
    first: dict[str, str] = {}
    seen = set()
    for name, row in names:
        other = first.setdefault("".join(name.casefold().split()).lstrip("0"), name)
        if other != name and name not in seen:
            findings.note_rows([row], f"{quoted(name)} and {quoted(other)} are read as two {kind}")
        seen.add(name)


def _note_gaps_in_orders(rows: list[Row], header: Header, findings: Findings) -> None:
    """In a sheet that mostly repeats an order on each of its rows, an empty cell may be an oversight."""
    order, machine = (header.columns[field].index for field in ("order", "machine"))
    named = [row.cell(order) for row in rows if row.cell(order)]
    gaps = [row.number for row in rows if row.cell(machine) and not row.cell(order)]
    if len(gaps) < len(named) - len(set(named)):
        findings.note_rows(gaps, "no order named, so read as part of the order above")


def _note_half_converted_dates(rows: list[Row], header: Header, findings: Findings) -> None:
    """Excel in another locale swaps day and month where it can, and leaves the other dates as text."""
    column = header.columns["due"]
    cells = [row.cell(column.index) for row in rows]
    days = [int(cell[8:10]) for cell in cells if isinstance(cell, Date)]
    if days and max(days) <= 12 and any(re.match(r"\d\d?/\d\d?/", cell) for cell in cells):
        findings.notes.append(
            f"{column.label} mixes date cells and text; check that day and month were not swapped"
        )

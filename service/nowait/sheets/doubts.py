"""Notes on what is valid in a sheet, but probably not what its author meant."""

import re
from collections.abc import Iterable

from nowait.contract.refusal import quoted
from nowait.sheets.cells import Date, Row
from nowait.sheets.drafts import OrderDraft
from nowait.sheets.findings import Findings
from nowait.sheets.headers import Header


def note_doubts(orders: dict[str, OrderDraft], rows: list[Row], header: Header, findings: Findings) -> None:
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
    unlinked = not any("next" in operation.given for operation in operations)
    if "next" in header.columns and unlinked and len(operations) > len(orders):
        findings.notes.append(
            f"{header.columns['next'].label} is empty, so no operation waits for another; "
            "remove it to make each order's rows a chain"
        )
    _note_half_converted_dates(rows, header, findings)


def _note_lookalikes(kind: str, names: Iterable[tuple[str, int]], findings: Findings) -> None:
    first: dict[str, str] = {}
    seen = set()
    for name, row in names:
        other = first.setdefault("".join(name.casefold().split()).lstrip("0"), name)
        if other != name and name not in seen:
            findings.note_rows([row], f"{quoted(name)} and {quoted(other)} are read as two {kind}")
        seen.add(name)


def _note_half_converted_dates(rows: list[Row], header: Header, findings: Findings) -> None:
    """A program that expects the other order swaps day and month where it can, and leaves the rest as text."""
    column = header.columns["due"]
    cells = [row.cell(column.index) for row in rows]
    days = [int(cell[8:10]) for cell in cells if isinstance(cell, Date)]
    if days and max(days) <= 12 and any(re.match(r"\d\d?/\d\d?/", cell) for cell in cells):
        findings.notes.append(
            f"{column.label} mixes date cells and text; check that the cells' day and month were not swapped"
        )

"""What the dispatch lists say of orders: due date, lateness, the planner's own columns, and a summary."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from nowait.contract.advice import NO_DUE_DATE
from nowait.contract.schedules import OperationRow, OrderRow
from nowait.contract.times import format_time
from nowait.sheets.dispatch_line import HEADERS, Cells
from nowait.sheets.undated import is_undated

MachineZones = dict[tuple[str, str], str]  # by workshop and machine
Orders = dict[str, dict[str, OrderRow]]  # by workshop and name

_UNWRITABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_TAKEN = frozenset((*HEADERS, "For", "Completion", "Weight", "Blocked"))
_MOST_OWN_COLUMNS, _LONGEST_TEXT = 60, 1_000


def writable(text: str) -> str:
    """Text with its control characters spelt out: XML cannot hold them, and paper cannot show them."""
    return _UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def local(time: str, zone: ZoneInfo) -> datetime:
    return datetime.fromisoformat(time).astimezone(zone).replace(tzinfo=None)


def due_and_lateness(order: OrderRow | None, zone: ZoneInfo) -> tuple[datetime | None, timedelta | None]:
    if order is None or order["due"] == format_time(NO_DUE_DATE) or is_undated(order.get("meta")):
        return None, None
    return local(order["due"], zone), None if order["tardiness"] is None else timedelta(
        seconds=order["tardiness"]
    )


def own_cells(*metas: object) -> Cells:
    """The plain values in each `meta` that is an object. A later one wins."""
    cells: Cells = {}
    for meta in metas:
        for key, value in list(meta.items())[:_MOST_OWN_COLUMNS] if isinstance(meta, dict) else ():
            if isinstance(value, str | int | float) and not is_undated({key: value}):
                name = key.capitalize() if key in ("product", "quantity") else writable(key[:100])
                is_number = not isinstance(value, str | bool) and abs(value) < 10**15
                cells[f"{name} (own)" if name in _TAKEN else name] = (
                    value if is_number else writable(str(value)[:_LONGEST_TEXT])
                )
    return cells


def order_summary(
    rows: dict[str, list[OperationRow]], orders: Orders, timezone: ZoneInfo | None, zones: MachineZones
) -> list[Cells]:
    """A line for each order, the blocked and the latest first, in the zone of its last machine."""
    lines = []
    for workshop, own in orders.items():
        starts: dict[str, str] = {}
        machines: dict[str, str] = {}
        for row in sorted(rows.get(workshop, ()), key=lambda row: row["start"]):
            starts.setdefault(row["order"], row["start"])
            machines[row["order"]] = row["machine"]
        for name, order in own.items():
            zone = timezone or ZoneInfo(zones.get((workshop, machines.get(name, "")), "UTC"))
            due, lateness = due_and_lateness(order, zone)
            cells = {
                "Workshop": writable(workshop),
                "Order": writable(name),
                "Start": local(starts[name], zone) if name in starts else None,
                "Completion": order["completion"] and local(order["completion"], zone),
                "Due": due,
                "Lateness": lateness,
                "Weight": order.get("weight") if order.get("weight") != 1 else None,
                "Blocked": writable(order.get("blocked", "")),
                "Time zone": zone.key,
            }
            rank = ("blocked" not in order, -(lateness or timedelta()), order["completion"] or "")
            lines.append((rank, cells | own_cells(order.get("meta"))))
    return [cells for _, cells in sorted(lines, key=lambda each: each[0])]

"""What goes back to the ERP: each order's planned date and odds, and what must be bought."""

import csv
import io
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

from nowait.contract.schedules import Revision
from nowait.contract.times import read_formatted_time
from nowait.sheets.dispatch_lists import csv_cell

_OF_THE_PLAN = {"workshop": str, "revision": int, "planned_at": datetime}
_ORDERS = {
    "order_name": str,
    "due": datetime,
    "start": datetime,
    "completion": datetime,
    "hours_late": float,
    "on_time": float,
    "completion_p90": datetime,
    "short_of": str,
    "blocked": str,
}
_SHORTAGES = {"item": str, "quantity": float, "needed": datetime, "orders": str}


class Listing(NamedTuple):
    columns: dict[str, type]
    rows: list[tuple[object, ...]]


def listings(revision: Revision, zone: tzinfo | None) -> tuple[Listing, Listing]:
    """The orders, and the shortages."""

    def moment(text: str | None) -> datetime | None:
        return datetime.fromtimestamp(read_formatted_time(text), zone or UTC) if text else None

    starts: dict[str, str] = {}
    for step in revision.operations:
        starts[step["order"]] = min(step["start"], starts.get(step["order"], step["start"]))
    lacks: dict[str, list[str]] = {}
    for shortage in revision.shortages or ():
        for name in shortage["orders"]:
            lacks.setdefault(name, []).append(shortage["item"])
    plan = revision.workshop, revision.revision, moment(revision.time)
    orders: list[tuple[object, ...]] = [
        (
            row["order"],
            *map(moment, (row["due"], starts.get(row["order"]), row["completion"])),
            None if row["tardiness"] is None else round(row["tardiness"] / 3600, 2),
            row.get("on_time"),
            moment(row.get("completion_p90")),
            ", ".join(lacks.get(row["order"], ())) or None,
            row.get("blocked"),
            *plan,
        )
        for row in revision.orders
    ]
    shortages: list[tuple[object, ...]] = [
        (row["item"], row["quantity"], moment(row["needed"]), ", ".join(row["orders"]), *plan)
        for row in revision.shortages or ()
    ]
    return Listing(_ORDERS | _OF_THE_PLAN, orders), Listing(_SHORTAGES | _OF_THE_PLAN, shortages)


def write_file(path: Path, listing: Listing) -> None:
    """Whoever reads it finds the old file or the new one, and never a part. Raises `OSError`."""
    text = io.StringIO()
    cells = (
        [each.isoformat() if isinstance(each, datetime) else csv_cell(each) for each in row]
        for row in listing.rows
    )
    csv.writer(text).writerows([list(listing.columns), *cells])
    (draft := path.with_name(f".{path.name}.part")).write_bytes(
        text.getvalue().encode("utf-8-sig", "replace")
    )
    draft.replace(path)

"""Dispatch lists for the floor: what each machine, person and tool does, in order and in local time."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from nowait.contract.schedules import OperationRow, OrderRow, Queues, Revision, duties_in
from nowait.sheets.dispatch_line import FORMULA_STARTS, USUAL_HEADERS, Cells, Line, Listing, used_headers
from nowait.sheets.dispatch_orders import (
    MachineZones,
    Orders,
    due_and_lateness,
    local,
    order_summary,
    own_cells,
    writable,
)
from nowait.sheets.dispatch_queues import QUEUE_HEADERS, QueuedWork


class _Stretch(NamedTuple):
    """Work on one operation with no pause in it."""

    row: OperationRow
    zone: ZoneInfo
    start: str
    end: str
    label: str
    has_setup: bool
    is_last: bool


class Listed(NamedTuple):
    """What the lists are made from, by workshop. With no `timezone`, each machine's own counts."""

    rows: dict[str, list[OperationRow]]
    timezone: ZoneInfo | None
    zones: MachineZones
    orders: Orders
    queues: dict[str, Queues]

    @classmethod
    def of(cls, revision: Revision, timezone: ZoneInfo | None, zones: Mapping[str, str]) -> Self:
        (listed := cls({}, timezone, {}, {}, {})).add(revision, zones)
        return listed

    def add(self, revision: Revision, zones: Mapping[str, str]) -> None:
        """One more workshop's plan, with the zones of its machines."""
        name = revision.workshop
        self.rows[name], self.orders[name] = (
            revision.operations,
            {row["order"]: row for row in revision.orders},
        )
        self.zones.update({(name, machine): zone for machine, zone in zones.items()})
        self.queues.update({name: revision.queues} if revision.queues else {})


def csv_bytes(listed: Listed) -> bytes:
    """One table of all machines."""
    lines = [line.cells() for _, line in _lines(*listed)]
    headers, text = used_headers(lines, USUAL_HEADERS), io.StringIO(newline="")
    # Quoting everything keeps a name whole where the reader also splits at semicolons.
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(map(csv_cell, headers))
    writer.writerows((csv_cell(line.get(name)) for name in headers) for line in lines)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel would not read it as UTF-8


def xlsx_bytes(listed: Listed) -> bytes:
    """A worksheet for each machine, person, tool and queue, and one of the orders."""
    from nowait.sheets.dispatch_workbook import workbook_bytes  # openpyxl is slow to import

    lines = list(_lines(*listed))
    several = len({line.workshop for _, line in lines}) > 1
    lists: dict[tuple[str, str, bool], list[Cells]] = {}
    for _, line in lines:
        lists.setdefault((line.workshop, line.machine, False), []).append(line.cells())
    for name, line in _by_resource(lines):
        lists.setdefault((line.workshop, name, True), []).append({"For": name} | line.cells())
    listings = [
        Listing(f"{workshop} {name}" if several else name, each)
        for (workshop, name, _), each in lists.items()
    ]
    listings += [
        Listing(f"Queue {workshop} {name}" if several else f"Queue {name}", each, QUEUE_HEADERS)
        for workshop, name, each in _by_queue(*listed)
    ]
    summary = order_summary(listed.rows, listed.orders, listed.timezone, listed.zones)
    return workbook_bytes(listings, summary, several_workshops=several)


def _by_resource(lines: list[tuple[_Stretch, Line]]) -> list[tuple[str, Line]]:
    """Each has the work for as long as it is needed there."""
    found = []
    for stretch, line in lines:
        for name, _, since, until in duties_in(stretch.row):
            since, until = max(stretch.start, since or stretch.start), min(stretch.end, until or stretch.end)
            if until > since or stretch.start == stretch.end == until:
                shown = line._replace(end=local(until, stretch.zone))
                shown = shown._replace(start=local(since, stretch.zone)) if since > stretch.start else shown
                found.append(((_natural(line.workshop), _natural(name), since, until), writable(name), shown))
    return [(name, line) for _, name, line in sorted(found, key=lambda each: each[0])]


def _by_queue(
    rows: dict[str, list[OperationRow]],
    timezone: ZoneInfo | None,
    zones: MachineZones,
    orders: Orders,
    queues: dict[str, Queues],
) -> Iterator[tuple[str, str, list[Cells]]]:
    """Each workshop and machine that has a queue, with its entries in their order."""
    for workshop in sorted(queues, key=_natural):
        queued = QueuedWork(queues[workshop], rows[workshop])
        for machine in sorted(queues[workshop], key=_natural):
            zone, entries = timezone or ZoneInfo(zones.get((workshop, machine), "UTC")), []
            for row in queued.rows_of(machine):
                *_, rest = _stretches(row, zone)
                line = _line(workshop, rest, orders.get(workshop, {}).get(row["order"]))
                entries.append(queued.cells(line, row, machine))
            if entries:
                yield writable(workshop), writable(machine), entries


def csv_cell(value: object) -> object:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(int(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS) else value


def _lines(
    rows: dict[str, list[OperationRow]],
    timezone: ZoneInfo | None,
    zones: MachineZones,
    orders: Orders,
    queues: dict[str, Queues],
) -> Iterator[tuple[_Stretch, Line]]:
    for workshop in sorted(rows, key=_natural):
        ranks = {name: _natural(name) for name in {row["machine"] for row in rows[workshop]}}
        zone = {name: timezone or ZoneInfo(zones.get((workshop, name), "UTC")) for name in ranks}
        stretches = [each for row in rows[workshop] for each in _stretches(row, zone[row["machine"]])]
        queued = QueuedWork(queues.get(workshop, {}), rows[workshop])
        for each in sorted(stretches, key=lambda each: (ranks[each.row["machine"]], each.start, each.end)):
            line = _line(workshop, each, orders.get(workshop, {}).get(each.row["order"]))
            yield each, queued.marked(line, each.row, each.row["machine"]) if each.is_last else line


def _stretches(row: OperationRow, zone: ZoneInfo) -> Iterator[_Stretch]:
    """Each gets a line, so that work which was paused stands in its turn around what came between."""
    pauses = row.get("pauses", [])
    starts = [row["start"], *(pause["until"] for pause in pauses)]
    ends = [*(pause["from"] for pause in pauses), row["end"]]
    *earlier, last = zip(starts, ends, strict=True)
    spans = [*(span for span in earlier if span[0] < span[1]), last]
    set_up = next((span for span in spans if span[0] >= row.get("setup_start", "")), last)
    for number, span in enumerate(spans, 1):
        label = f"{number} of {len(spans)}" if len(spans) > 1 else ""
        if pauses and row.get("paused") and span is last:
            label = f"{label}, to resume".removeprefix(", ")
        yield _Stretch(
            row, zone, *span, label, has_setup=span is set_up and "setup_start" in row, is_last=span is last
        )


def _natural(name: str) -> tuple[list[str | int], str]:
    """Sorts M2 before M10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _line(workshop: str, stretch: _Stretch, order: OrderRow | None) -> Line:
    row, zone = stretch.row, stretch.zone
    following = row.get("next", "")
    due, lateness = due_and_lateness(order, zone)
    start, end = (datetime.fromisoformat(text).astimezone(zone) for text in (stretch.start, stretch.end))
    setup_start = datetime.fromisoformat(row["setup_start"]).astimezone(zone) if stretch.has_setup else None
    return Line(
        workshop=writable(workshop),
        machine=writable(row["machine"]),
        start=start.replace(tzinfo=None),
        end=end.replace(tzinfo=None),
        order=writable(row["order"]),
        operation=writable(row["operation"]),
        job=writable(row.get("job", "")),
        family=writable(row.get("family", "")),
        setup_start=setup_start.replace(tzinfo=None) if setup_start else None,
        setup=timedelta(seconds=row["setup"]) if stretch.has_setup and row.get("setup") else None,
        no_wait_into=writable(following if isinstance(following, str) else ", ".join(following))
        if row.get("no_wait")
        else "",
        state="paused" if row.get("paused") else row["state"],
        time_zone=_zone_label(zone, start, end),
        stretch=stretch.label,
        due=due,
        lateness=lateness,
        resources=writable(", ".join(_resources(row, zone))),
        pinned="pinned" if row.get("pinned") else "",
        queue_position=None,
        other_queues="",
        own=own_cells(order and order.get("meta"), row.get("meta")),
    )


def _resources(row: OperationRow, zone: ZoneInfo) -> Iterator[str]:
    for name, count, since, until in duties_in(row):
        times = (
            f" {word} {local(time, zone):%H:%M}" for word, time in (("from", since), ("until", until)) if time
        )
        yield f"{count} x " * (count > 1) + name + "".join(times)


def _zone_label(zone: ZoneInfo, start: datetime, end: datetime) -> str:
    """The zone's name, with the offsets where a clock change would leave the times in doubt."""
    offsets = {moment.replace(fold=fold).utcoffset() for moment in (start, end) for fold in (0, 1)}
    return zone.key if len(offsets) == 1 else f"{zone.key} (start {start:%z}, end {end:%z})"

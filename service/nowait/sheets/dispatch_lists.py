"""Dispatch lists for the floor: what each machine does, in order and in local time."""

import csv
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from nowait.contract.schedules import OperationRow
from nowait.sheets.dispatch_line import FORMULA_STARTS, HEADERS, Line

MachineZones = dict[tuple[str, str], str]  # by workshop and machine

_UNWRITABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


class _Stretch(NamedTuple):
    """Work on one operation with no pause in it."""

    row: OperationRow
    start: str
    end: str
    label: str
    has_setup: bool


def write_csv(
    path: str | Path,
    rows: dict[str, list[OperationRow]],
    timezone: ZoneInfo | None,
    machine_zones: MachineZones | None = None,
) -> None:
    """One table of all machines. Raises `OSError`."""
    # Without the byte-order mark, Excel would not read it as UTF-8.
    with Path(path).open("w", encoding="utf-8-sig", newline="") as file:
        # Quoting everything keeps a name whole where the reader also splits at semicolons.
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        writer.writerow(HEADERS)
        writer.writerows(map(_csv_cell, line) for line in _lines(rows, timezone, machine_zones or {}))


def write_xlsx(
    path: str | Path,
    rows: dict[str, list[OperationRow]],
    timezone: ZoneInfo | None,
    machine_zones: MachineZones | None = None,
) -> None:
    """One worksheet for each machine, set up for printing. Raises `OSError`."""
    from nowait.sheets.dispatch_workbook import workbook_bytes  # openpyxl is slow to import

    Path(path).write_bytes(workbook_bytes(list(_lines(rows, timezone, machine_zones or {}))))


def _csv_cell(value: object) -> object:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(int(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS) else value


def _lines(
    rows: dict[str, list[OperationRow]], timezone: ZoneInfo | None, zones: MachineZones
) -> Iterator[Line]:
    for workshop in sorted(rows, key=_natural):
        ranks = {name: _natural(name) for name in {row["machine"] for row in rows[workshop]}}
        stretches = [stretch for row in rows[workshop] for stretch in _stretches(row)]
        for each in sorted(stretches, key=lambda each: (ranks[each.row["machine"]], each.start, each.end)):
            yield _line(
                workshop, each, timezone or ZoneInfo(zones.get((workshop, each.row["machine"]), "UTC"))
            )


def _stretches(row: OperationRow) -> Iterator[_Stretch]:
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
        yield _Stretch(row, *span, label, has_setup=span is set_up and "setup_start" in row)


def _natural(name: str) -> tuple[list[str | int], str]:
    """Sorts M2 before M10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def _line(workshop: str, stretch: _Stretch, zone: ZoneInfo) -> Line:
    row = stretch.row
    start, end = (datetime.fromisoformat(text).astimezone(zone) for text in (stretch.start, stretch.end))
    setup_start = datetime.fromisoformat(row["setup_start"]).astimezone(zone) if stretch.has_setup else None
    return Line(
        workshop=_writable(workshop),
        machine=_writable(row["machine"]),
        start=start.replace(tzinfo=None),
        end=end.replace(tzinfo=None),
        order=_writable(row["order"]),
        operation=_writable(row["operation"]),
        job=_writable(row.get("job", "")),
        family=_writable(row.get("family", "")),
        setup_start=setup_start.replace(tzinfo=None) if setup_start else None,
        setup=timedelta(seconds=row["setup"]) if stretch.has_setup and row.get("setup") else None,
        no_wait_into=_writable(row.get("next", "")) if row.get("no_wait") else "",
        state="paused" if row.get("paused") else row["state"],
        time_zone=_zone_label(zone, start, end),
        stretch=stretch.label,
    )


def _zone_label(zone: ZoneInfo, start: datetime, end: datetime) -> str:
    """The zone's name, with the offsets where a clock change would leave the times in doubt."""
    offsets = {moment.replace(fold=fold).utcoffset() for moment in (start, end) for fold in (0, 1)}
    return zone.key if len(offsets) == 1 else f"{zone.key} (start {start:%z}, end {end:%z})"


def _writable(text: str) -> str:
    """Text with its control characters spelt out: XML cannot hold them, and paper cannot show them."""
    return _UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], text)

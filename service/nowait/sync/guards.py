"""The signs that an export is not whole. With any of them, a sync changes nothing."""

from collections.abc import Iterator, Sequence

from nowait.contract import events as ev
from nowait.sheets.changes.comparing import Changes
from nowait.sheets.findings import counted, some
from nowait.sheets.reader import File, Sheet

_MAY_RUN_OUT = "outages", "holidays", "purchases"
_FEW_ROWS, _FEW_ORDERS, _FEW_OPERATIONS = 10, 2, 10
_TEXT = ".csv", ".tsv", ".txt"


def unended(files: Sequence[File]) -> list[str]:
    """The text files that stop in the middle of a line."""
    return [
        name
        for name, data in files
        if name.lower().endswith(_TEXT) and not data.rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    ]


def of_files(files: Sequence[File], last: ev.ExportRead | None) -> Iterator[str]:
    contents = dict(files)
    for name in unended(files):
        lines = contents[name].splitlines()
        is_short = (
            any(
                0 < lines[-1].count(mark) < min(line.count(mark) for line in lines[-4:-1] or lines)
                for mark in (b",", b";", b"\t")
            )
            if lines
            else False
        )
        if is_short or (last and last.ends_lines):
            yield f"{name}: stops in the middle of a line, so it may be half written"


def of_tables(sheet: Sheet, last: ev.ExportRead | None, share: float) -> Iterator[str]:
    for kind, before in last.rows.items() if last else ():
        rows = sheet.sizes[kind]
        if kind not in sheet.sizes:
            yield f"the export lacks the table of {kind}, which the last one had"
        elif not rows and before > _FEW_ROWS * (kind in _MAY_RUN_OUT):
            yield f"the table of {kind} is empty, and had {counted(before, 'row')}"
        elif before - rows > max(_FEW_ROWS, share * before) and kind not in (
            "orders",
            "operations",
            "assignments",
            *_MAY_RUN_OUT,
        ):
            yield f"the table of {kind} has {counted(rows, 'row')}, and had {before:,}"


def of_changes(changes: Changes, orders: int, operations: int, share: float) -> Iterator[str]:
    """So many `orders` and unfinished `operations` were open."""
    cancelled = [each.order for each in changes.events if isinstance(each, ev.OrderCancelled)]
    if len(cancelled) > max(_FEW_ORDERS, share * orders) or 1 < orders == len(cancelled):
        yield f"it would cancel {len(cancelled):,} of {counted(orders, 'open order')}: {some(cancelled)}"
    elif changes.dropped > max(_FEW_OPERATIONS, share * operations) and len(cancelled) != 1:
        yield f"it would drop {changes.dropped:,} of {counted(operations, 'unfinished operation')}"

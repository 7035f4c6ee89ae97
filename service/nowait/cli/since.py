"""`nowait import --since`: the workshop is the one that the last export, or the log, would have left."""

import time
from collections.abc import Sequence
from dataclasses import replace

from nowait.cli import sheet_input
from nowait.cli.changes_text import old_and_new
from nowait.cli.sheet_input import SheetFlags, read_file
from nowait.cli.terminal import fail, printable
from nowait.contract.events import DEFAULT_WORKSHOP, EXPORT_SENDER, Event
from nowait.offline.logs import parse_log
from nowait.sheets.api import BadSheet, Settings, Sheet, read_sheets
from nowait.sheets.changes.comparing import compare, empty_workshop, known_orders, workshops_of
from nowait.sheets.formats import is_sheet
from nowait.sheets.reader import File

_RENAMED = (
    "note: this export alone would name some work otherwise than the last one did. So that the names "
    "hold, give the next --since the log of all that was sent, or use `nowait sync`"
)


def changes_since(
    paths: Sequence[str], files: list[File], settings: Settings, flags: SheetFlags
) -> tuple[Sheet, list[Event], list[str]]:
    """The sheet, the events, and what to tell of them."""
    settings = replace(settings, usual_start=int(time.time()))
    earlier, has_log = _earlier(paths, files[1:], settings)
    workshops = workshops_of(earlier)
    sheet = sheet_input.read_or_refuse(files, settings, flags, known=known_orders(workshops.values()))
    sheet_input.log_of_sheet(sheet, files[0][0])  # for its checks
    now = (sheet.time if settings.arrival else settings.usual_start) or 0
    events, told = list[Event](), list[str]()
    for name in dict.fromkeys(each.workshop for each in sheet.events) or [DEFAULT_WORKSHOP]:
        try:
            found = compare(workshops.get(name) or empty_workshop(name), sheet, now, cancel="sent")
        except BadSheet as error:
            fail(printable(str(error)))
        events += found.events
        told += [*old_and_new(found.rows), *(f"note: {each}" for each in found.remarks())]
    is_renamed = not has_log and read_sheets(files, settings).steps != sheet.steps
    return sheet, events, told + [_RENAMED] * is_renamed


def _earlier(paths: Sequence[str], more: list[File], settings: Settings) -> tuple[list[Event], bool]:
    """The tables of --with are taken to be as they were, unless the last export has one of the same kind."""
    files = list(map(read_file, paths))
    sheets = [
        each for each in files if each[1].strip() and (b"{" not in each[1] or is_sheet(each[1], settings))
    ]
    events: list[Event] = []
    if sheets:
        old = sheet_input.read_or_refuse(sheets, settings, None, more)
        sheet_input.tell(f"note: {place}: taken to be as in the last export" for place in old.standing)
        events += (
            each.model_copy(update={"id": f"old-{at}", "by": EXPORT_SENDER})
            for at, each in enumerate(old.events)
        )
    for name, data in (each for each in files if each not in sheets):
        log = parse_log(data, name, settings.timezone)
        if log.rejections:
            fail(printable(f"{log.rejections[0].source}: {log.rejections[0].reason}"))
        events += log
    return events, len(sheets) < len(files)

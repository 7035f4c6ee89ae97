"""`nowait import`: spreadsheets become an event log, or the changes since an earlier export."""

import os
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from nowait.cli import sheet_input
from nowait.cli.options import Timezone
from nowait.cli.sheet_input import File, SheetFlags, read_file, takes_sheets
from nowait.cli.terminal import errors, fail, printable
from nowait.contract.events import Event, OrderPlaced
from nowait.contract.records import write_event
from nowait.offline.logs import STANDARD_STREAM, parse_log
from nowait.sheets.api import Settings, changes
from nowait.sheets.findings import counted
from nowait.sheets.formats import is_sheet

_SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
_Since = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OLD",
        help="The last export, or the log of all that was sent: write only what has changed. Repeatable.",
        show_default=False,
    ),
]


@takes_sheets
def run(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A CSV, xlsx, xls or ods file, or - for standard input.")
    ],
    out: Annotated[
        str, typer.Option(metavar="LOG", help="The log to write, or - for standard output.")
    ] = "-",
    timezone: Timezone = None,
    since: _Since = None,
    *,
    sheet: SheetFlags,
) -> None:
    """Turn spreadsheets of orders and of the plant into an event log."""
    if out != STANDARD_STREAM:
        _protect_inputs([file, *sheet.inputs, *(since or ())], out)
    if since and sheet.arrival is None:
        sheet = replace(sheet, arrival="now")
    (name, data), settings = read_file(file), sheet_input.settings_of(sheet, timezone, at_once=bool(since))
    if b"{" in data and not is_sheet(data, settings):
        fail(printable(f"{name} is an event log already, not a spreadsheet"))
    more = list(map(read_file, sheet.more_files))
    found = sheet_input.read_or_refuse([(name, data), *more], settings)
    lines = [entry.record.value or b"" for entry in sheet_input.log_of_sheet(found, name).entries]
    summary = _summary(found.events)
    if since:
        events = changes(_earlier(since, more, settings), found.events, found.time or 0, found.finished)
        kinds = ", ".join(
            f"{count:,} {kind}" for kind, count in Counter(each.type for each in events).items()
        )
        lines, summary = (
            list(map(write_event, events)),
            counted(len(events), "change") + f" ({kinds})" * bool(events),
        )
    _write(b"".join(line + b"\n" for line in lines), out, summary)
    sheet_input.report(found, sheet)


def _earlier(paths: list[str], more: list[File], settings: Settings) -> list[Event]:
    """The tables of --with are taken to be as they were, unless the last export has one of the same kind."""
    files = list(map(read_file, paths))
    sheets = [
        each for each in files if each[1].strip() and (b"{" not in each[1] or is_sheet(each[1], settings))
    ]
    events: list[Event] = []
    if sheets:
        old = sheet_input.read_or_refuse(sheets, settings, more)
        sheet_input.tell(f"note: {place}: taken to be as in the last export" for place in old.standing)
        events += old.events
    for name, data in (each for each in files if each not in sheets):
        log = parse_log(data, name, settings.timezone)
        if log.rejections:
            fail(printable(f"{log.rejections[0].source}: {log.rejections[0].reason}"))
        events += log
    return events


def _write(content: bytes, out: str, summary: str) -> None:
    if out == STANDARD_STREAM:
        sys.stdout.buffer.write(content)
        return
    try:
        Path(out).write_bytes(content)
    except OSError as error:
        fail(printable(f"{out}: {error.strerror}"))
    errors.print(printable(f"Wrote {summary} to {out}"))


def _protect_inputs(files: list[str], out: str) -> None:
    for file in files:
        with suppress(OSError):  # a file that does not exist yet is nobody's input
            source = os.fstat(sys.stdin.fileno()) if file == STANDARD_STREAM else Path(file).stat()
            if os.path.samestat(source, Path(out).stat()):
                what = "the sheet itself" if file == files[0] else f"also the input {file}"
                fail(printable(f"--out {out} is {what}; give the log a name of its own"))
    if Path(out).suffix.lower() in _SHEET_SUFFIXES:
        fail(printable(f"--out {out} is named like a spreadsheet; give the log a name such as orders.jsonl"))


def _summary(events: list[Event]) -> str:
    orders = [event for event in events if isinstance(event, OrderPlaced)]
    operations = [operation for order in orders for operation in order.operations]
    machines = {machine for operation in operations for machine in operation.machines}
    work = f"{counted(len(operations), 'operation')} on {counted(len(machines), 'machine')}"
    others = f" and {counted(len(events) - len(orders), 'other event')}" * (len(events) > len(orders))
    return f"{counted(len(orders), 'order')} ({work}){others}"

"""`nowait import`: spreadsheets become an event log, or the changes since an earlier export."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from nowait.cli import sheet_input
from nowait.cli.changes_text import summary_of
from nowait.cli.options import Timezone
from nowait.cli.sheet_input import SheetFlags, read_file, takes_sheets
from nowait.cli.terminal import errors, fail, printable
from nowait.contract.events import EXPORT_SENDER, Event, OrderPlaced
from nowait.contract.records import write_event
from nowait.offline.logs import STANDARD_STREAM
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
    (name, data), settings = read_file(file), sheet_input.settings_of(sheet, timezone, at_once=bool(since))
    if b"{" in data and not is_sheet(data, settings):
        fail(printable(f"{name} is an event log already, not a spreadsheet"))
    files = [(name, data), *map(read_file, sheet.more_files)]
    if since:
        from nowait.cli.since import changes_since  # a workshop is slow to import

        found, events, told = changes_since(since, files, settings, sheet)
    else:
        found, told = sheet_input.read_or_refuse(files, settings, sheet), []
        sheet_input.log_of_sheet(found, name)  # for its checks
        events = [each.model_copy(update={"by": EXPORT_SENDER}) for each in found.events]
    _write(
        b"".join(write_event(each) + b"\n" for each in events),
        out,
        summary_of(events) if since else _summary(events),
    )
    sheet_input.report(found, sheet)
    sheet_input.tell(told)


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

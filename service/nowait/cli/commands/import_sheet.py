"""`nowait import`: a spreadsheet of orders becomes an event log."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from nowait.cli.options import Timezone
from nowait.cli.sheet_input import SheetFlags, load_sheet, source_name, takes_sheets
from nowait.cli.terminal import errors, fail, printable
from nowait.contract.events import OrderPlaced
from nowait.offline.logs import STANDARD_STREAM, Log, read_bytes
from nowait.sheets.formats import is_sheet

_SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


@takes_sheets
def run(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A CSV or xlsx file, or - for standard input.")],
    out: Annotated[
        str, typer.Option(metavar="LOG", help="The log to write, or - for standard output.")
    ] = "-",
    timezone: Timezone = None,
    *,
    sheet: SheetFlags,
) -> None:
    """Turn a spreadsheet of orders into an event log."""
    if out != STANDARD_STREAM:
        _protect_sheets(file, out)
    data, name, settings = read_bytes(file), source_name(file), sheet.settings(timezone)
    if b"{" in data and not is_sheet(data, settings):
        fail(printable(f"{name} is an event log already, not a spreadsheet"))
    log = load_sheet(data, name, settings)
    content = b"".join((entry.record.value or b"") + b"\n" for entry in log.entries)
    if out == STANDARD_STREAM:
        sys.stdout.buffer.write(content)
        return
    try:
        Path(out).write_bytes(content)
    except OSError as error:
        fail(printable(f"{out}: {error.strerror}"))
    errors.print(printable(f"Wrote {_summary(log)} to {out}"))


def _protect_sheets(file: str, out: str) -> None:
    with suppress(OSError):  # a file that does not exist yet is nobody's input
        source = os.fstat(sys.stdin.fileno()) if file == STANDARD_STREAM else Path(file).stat()
        if os.path.samestat(source, Path(out).stat()):
            fail(printable(f"--out {out} is the sheet itself; give the log a name of its own"))
    if Path(out).suffix.lower() in _SHEET_SUFFIXES:
        fail(printable(f"--out {out} is named like a spreadsheet; give the log a name such as orders.jsonl"))


def _summary(log: Log) -> str:
    orders = [entry.event for entry in log.entries if isinstance(entry.event, OrderPlaced)]
    operations = [operation for order in orders for operation in order.operations]
    machines = {machine for operation in operations for machine in operation.machines}
    work = f"{_count(len(operations), 'operation')} on {_count(len(machines), 'machine')}"
    return f"{_count(len(orders), 'order')} ({work})"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

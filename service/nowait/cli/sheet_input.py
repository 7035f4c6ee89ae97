"""Lets a command take a spreadsheet wherever it takes an event log: the flags, and the loading."""

import time
from dataclasses import dataclass, fields
from typing import Annotated, Any, NoReturn
from zoneinfo import ZoneInfo

import typer

from nowait.cli.flag_groups import Command, with_flags
from nowait.cli.options import flag_parser
from nowait.cli.terminal import errors, fail, printable
from nowait.contract.records import Record, write_event
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time
from nowait.offline.logs import STANDARD_STREAM, Log, log_of, parse_log, read_bytes
from nowait.sheets.durations import parse_unit
from nowait.sheets.findings import BadSheet
from nowait.sheets.formats import is_sheet
from nowait.sheets.headers import parse_mapping
from nowait.sheets.reader import read_sheet
from nowait.sheets.settings import Mark, PartOrder, Settings

_NOTES_SHOWN = 20


def _option(flag: str, help_text: str, **more: Any) -> object:
    return typer.Option(flag, help=help_text, rich_help_panel="Spreadsheets", show_default=False, **more)


def _check_mapping(text: str) -> str:
    parse_mapping(text)
    return text


def _check_encoding(name: str) -> str:
    try:
        b"text".decode(name, "replace")
    except (LookupError, UnicodeError):
        raise ValueError(f"{quoted(name)} is not an encoding such as utf-8, cp1250 or shift_jis") from None
    return name


Arrival = Annotated[
    str | None,
    _option("--time", "When the orders arrive, if the sheet does not say; or `now`.", metavar="TIME"),
]
Columns = Annotated[
    list[str] | None,
    _option(
        "--column",
        "Your header for a field, as in 'due=Ship date'. Repeatable.",
        metavar="FIELD=HEADER",
        parser=flag_parser(_check_mapping),
    ),
]
IgnoredColumns = Annotated[
    list[str] | None, _option("--ignore-column", "A column to leave unread. Repeatable.", metavar="HEADER")
]
DurationUnit = Annotated[
    int | None,
    _option(
        "--duration-unit",
        "The unit of a duration that is a bare number: s, min, h or d.",
        metavar="UNIT",
        parser=flag_parser(parse_unit),
    ),
]
DateOrder = Annotated[
    PartOrder | None, _option("--date-order", "How to read 03/04/2026.", case_sensitive=False)
]
DecimalMark = Annotated[
    Mark | None, _option("--decimal-mark", "How to read 1.234 and 1,234.", case_sensitive=False)
]
SheetName = Annotated[str | None, _option("--sheet", "The worksheet that holds the orders.", metavar="NAME")]
Encoding = Annotated[
    str | None,
    _option(
        "--encoding",
        "Of a CSV file that is neither Unicode nor cp1252.",
        metavar="NAME",
        parser=flag_parser(_check_encoding),
    ),
]


@dataclass(frozen=True, slots=True)
class SheetFlags:
    """The flags that settle what a sheet leaves open."""

    arrival: Arrival = None
    columns: Columns = None
    ignored_columns: IgnoredColumns = None
    duration_unit: DurationUnit = None
    date_order: DateOrder = None
    decimal_mark: DecimalMark = None
    sheet_name: SheetName = None
    encoding: Encoding = None

    def settings(self, timezone: ZoneInfo | None) -> Settings:
        now = self.arrival is not None and self.arrival.strip().lower() == "now"
        return Settings(
            timezone=timezone,
            arrival=format_time(int(time.time())) if now else self.arrival,
            columns=tuple(map(parse_mapping, self.columns or ())),
            ignored=tuple(self.ignored_columns or ()),
            duration_unit=self.duration_unit,
            date_order=self.date_order,
            decimal_mark=self.decimal_mark,
            sheet_name=self.sheet_name,
            encoding=self.encoding,
        )


def takes_sheets(command: Command) -> Command:
    """Add the sheet flags to a command, which gets them as its one argument `sheet: SheetFlags`."""
    # The prefix keeps them apart from the command's own parameters.
    flags = {f"sheet_{flag.name}": (flag.type, None) for flag in fields(SheetFlags)}
    return with_flags(command, "sheet", flags, lambda values: SheetFlags(*values.values()))


def load_log(path: str, timezone: ZoneInfo | None, flags: SheetFlags) -> Log:
    """The events of a log or a sheet. A bad sheet has all its faults printed, and ends the command."""
    data, name, settings = read_bytes(path), source_name(path), flags.settings(timezone)
    if is_sheet(data, settings):
        return load_sheet(data, name, settings)
    if flags != SheetFlags():
        _tell(name, "note: this is an event log, so the flags for spreadsheets have no effect")
    return parse_log(data, name, timezone)


def source_name(path: str) -> str:
    return "<stdin>" if path == STANDARD_STREAM else path


def load_sheet(data: bytes, name: str, settings: Settings) -> Log:
    try:
        sheet = read_sheet(data, settings)
    except BadSheet as error:
        _refuse(name, list(error.faults))
    # By way of a log's lines, so that a sheet and its imported log give the same schedule.
    log = log_of(
        Record(write_event(order), f"{name}:{row}", f"row-{row}") for row, order in sheet.orders.items()
    )
    if log.rejections:
        rows = ((each.source.rpartition(":")[2], each.reason) for each in log.rejections)
        _refuse(name, [f"row {row}: {reason.replace('time:', 'the arrival', 1)}" for row, reason in rows])
    for note in sheet.notes[:_NOTES_SHOWN]:
        _tell(name, f"note: {note}")
    if len(sheet.notes) > _NOTES_SHOWN:
        _tell(name, f"and {len(sheet.notes) - _NOTES_SHOWN:,} more notes")
    return log


def _tell(name: str, *lines: str) -> None:
    errors.out("\n".join(printable(f"{name}: {line}") for line in lines))


def _refuse(name: str, faults: list[str]) -> NoReturn:
    if len(faults) == 1:
        fail(printable(f"{name}: {faults[0]}"))
    _tell(name, *faults)
    fail(printable(f"{name} has {len(faults):,} faults, so nothing was read"))

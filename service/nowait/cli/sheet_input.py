"""Lets a command take a spreadsheet wherever it takes an event log."""

import re
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn
from zoneinfo import ZoneInfo

from nowait.cli.sheet_flags import SheetFlags as SheetFlags
from nowait.cli.sheet_flags import takes_sheets as takes_sheets
from nowait.cli.terminal import errors, fail, printable
from nowait.contract import limits
from nowait.contract.records import Record, write_event
from nowait.contract.times import format_time
from nowait.offline.logs import STANDARD_STREAM, Log, in_time_order, parse_log, read_bytes
from nowait.scheduler.inputs import Entry
from nowait.sheets.api import BadSheet, Settings, Sheet, read_sheets
from nowait.sheets.flags import merged
from nowait.sheets.formats import is_sheet
from nowait.sheets.mapping import Mapping, mapping_fields, read_mapping, write_mapping
from nowait.sheets.plant.naming import KnownOrders
from nowait.sheets.questions import confirmed, draft, misfits, without_flags
from nowait.sheets.reader import File, UnreadSheet
from nowait.sheets.tables.survey import TableView
from nowait.workshop.garbage import collection_paused

_NOTES_SHOWN = 20


def load_log(path: str, timezone: ZoneInfo | None, flags: SheetFlags, *, at_once: bool = False) -> Log:
    """The events of a log or a sheet. A bad sheet has all its faults printed, and ends the command.

    `at_once` is for one plan of all orders: it begins at --time, and a later arrival is a release.
    """
    (name, data), settings = read_file(path), settings_of(flags, timezone, at_once=at_once)
    if is_sheet(data, settings):
        return load_sheet((name, data), settings, flags)
    if flags != SheetFlags():
        tell([f"{name}: note: this is an event log, so the flags for spreadsheets have no effect"])
    return parse_log(data, name, timezone)


def load_sheet(file: File, settings: Settings, flags: SheetFlags) -> Log:
    sheet = read_or_refuse([file, *map(read_file, flags.more_files)], settings, flags)
    log = log_of_sheet(sheet, file[0])
    report(sheet, flags)
    return log


def source_name(path: str) -> str:
    return "<stdin>" if path == STANDARD_STREAM else path


def read_file(path: str) -> File:
    return source_name(path), read_bytes(path)


def settings_of(flags: SheetFlags, timezone: ZoneInfo | None, *, at_once: bool = False) -> Settings:
    now = flags.arrival is not None and flags.arrival.strip().lower() == "now"
    arrival = format_time(int(time.time())) if now else flags.arrival
    return (kept_mapping(flags) or Mapping()).applied_to(
        Settings(timezone, arrival, at_once=at_once), flags.options
    )


def kept_mapping(flags: SheetFlags) -> Mapping | None:
    if flags.mapping is None or not Path(flags.mapping).exists():
        return None
    try:
        return read_mapping(read_bytes(flags.mapping))
    except ValueError as error:
        fail(printable(f"{flags.mapping}: {error}"))


def read_or_refuse(
    files: Sequence[File],
    settings: Settings,
    flags: SheetFlags | None,
    standing: Sequence[File] = (),
    known: KnownOrders | None = None,
) -> Sheet:
    """With `flags`, their mapping must fit, and a refusal writes a draft of one."""
    kept = [each for each in [flags and kept_mapping(flags)] if each]
    try:
        with collection_paused():
            sheet = read_sheets(files, settings, standing, known)
        views, faults = sheet.views, misfits(kept, sheet.views, must_fit=True)
    except BadSheet as error:
        views = error.views if isinstance(error, UnreadSheet) else []
        faults = [*misfits(kept, views, must_fit=False), *error.faults]
    if flags and views and any(re.search("--(?!time)|confirmed|mapping", each) for each in faults):
        write_draft(flags, views, faults)
    if faults:
        _refuse(files[0][0], faults)
    return sheet


def write_draft(flags: SheetFlags, views: Sequence[TableView], faults: Sequence[str]) -> None:
    """A mapping that somebody has confirmed is never written over."""
    kept = kept_mapping(flags)
    options = merged(kept.options if kept else (), list(flags.options))
    content = write_mapping(draft(views, options, faults), map(without_flags, faults[:_NOTES_SHOWN]))
    with suppress(OSError):  # the faults matter more
        if flags.mapping and (kept is None or kept.has_guesses):
            path = Path(flags.mapping)
        else:
            path = Path(tempfile.mkdtemp(prefix="nowait-"), "mapping.json")
        path.write_bytes(content)
        tell([f"A draft of a mapping is in {path}. Settle what it asks, and give it as --mapping."])


def log_of_sheet(sheet: Sheet, name: str) -> Log:
    """With the ids and the checks that its events would get as the lines of a log."""
    entries = []
    for event, (place, row) in zip(sheet.events, sheet.rows, strict=True):
        record = Record(write_event(event), f"{place}:{row}", event.id)
        if len(record.value or b"") > limits.EVENT_BYTES:
            _refuse(
                name, [f"{place}: row {row}: makes an event over the limit of {limits.EVENT_BYTES:,} bytes"]
            )
        entries.append(Entry(event, record))
    log = in_time_order(entries, [])
    if log.rejections:
        rows = (
            (*each.source.rpartition(":"), each.reason.replace("time:", "the arrival", 1))
            for each in log.rejections
        )
        _refuse(name, [f"{place}: row {row}: {reason}" for place, _, row, reason in rows])
    return log


def report(sheet: Sheet, flags: SheetFlags) -> None:
    """Say what was understood, and keep the flags that led to it."""
    tell(sheet.understood)
    tell(f"note: {note}" for note in sheet.notes[:_NOTES_SHOWN])
    if len(sheet.notes) > _NOTES_SHOWN:
        tell([f"and {len(sheet.notes) - _NOTES_SHOWN:,} more notes"])
    if flags.mapping is None:
        return
    kept = kept_mapping(flags)
    options = merged(kept.options if kept else (), list(flags.options))
    new = (
        Mapping(tuple(options), version=1) if kept and kept.version == 1 else confirmed(sheet.views, options)
    )
    if kept is None or kept.has_guesses or (flags.options and mapping_fields(new) != mapping_fields(kept)):
        try:
            Path(flags.mapping).write_bytes(write_mapping(new))
        except OSError as error:
            fail(printable(f"cannot write {flags.mapping}: {error.strerror}"))
        tell([f"Kept the mapping in {flags.mapping}"])


def tell(lines: Iterable[str]) -> None:
    if text := "\n".join(map(printable, lines)):
        errors.out(text)


def _refuse(name: str, faults: list[str]) -> NoReturn:
    if len(faults) == 1:
        fail(printable(faults[0]))
    tell(faults)
    fail(printable(f"{name} has {len(faults):,} faults, so nothing was read"))

"""What the rest of nowait asks of spreadsheets. Nothing here touches a path or prints."""

from collections.abc import Sequence
from dataclasses import dataclass

from nowait.contract.events import Event
from nowait.sheets.changes import changes
from nowait.sheets.findings import BadSheet
from nowait.sheets.reader import read_sheet
from nowait.sheets.settings import Settings

__all__ = ["BadSheet", "Settings", "Sheet", "changes", "read_sheets", "template_bytes"]


@dataclass(frozen=True, slots=True)
class Sheet:
    events: list[Event]
    understood: list[str]
    notes: list[str]
    finished: frozenset[tuple[str, str]] = frozenset()


def read_sheets(files: Sequence[tuple[str, bytes]], settings: Settings) -> Sheet:
    (name, data), *others = files
    if others:
        raise BadSheet(f"{others[0][0]}: only one file can be read")
    try:
        sheet = read_sheet(data, settings)
    except BadSheet as error:
        raise BadSheet(*(f"{name}: {fault}" for fault in error.faults)) from None
    events: list[Event] = sorted(sheet.orders.values(), key=lambda event: event.time)
    return Sheet(events, [f"{name}: {len(events):,} orders"], [f"{name}: {note}" for note in sheet.notes])


def template_bytes() -> bytes:
    from nowait.sheets.template import workbook_bytes  # openpyxl is slow to import

    return workbook_bytes()

"""Reads a sheet of orders: bytes to rows, rows to drafts, drafts to events. Either all of it, or none."""

from dataclasses import dataclass
from datetime import datetime

from nowait.contract.events import OrderPlaced
from nowait.sheets import limits
from nowait.sheets.body import order_rows, take_units_row
from nowait.sheets.cells import Row, tidy
from nowait.sheets.dates import EXCEL_EPOCH, DateStyle, read_time
from nowait.sheets.drafts import Drafts, OrderDraft
from nowait.sheets.findings import BadSheet, Findings
from nowait.sheets.formats import OLD_OFFICE, ZIP
from nowait.sheets.headers import Header, find_header
from nowait.sheets.orders import ASK_FOR_TIME, build_order
from nowait.sheets.settings import Settings
from nowait.sheets.suspect_values import note_suspect_values
from nowait.sheets.text_files import read_text_rows
from nowait.sheets.values import column_readers


@dataclass(frozen=True, slots=True)
class Sheet:
    orders: dict[int, OrderPlaced]  # by first row
    notes: list[str]


def read_sheet(data: bytes, settings: Settings) -> Sheet:
    """The orders in a CSV or xlsx file's content. Raises `BadSheet` with every fault."""
    findings = Findings()
    rows, epoch = _read_rows(data, settings, findings)
    rows, header = take_units_row(rows, find_header(rows, settings, findings))
    rows = order_rows(rows, header, findings, separated=not data.startswith(ZIP))
    drafts = Drafts(header, column_readers(header, rows, settings, epoch, findings), findings)
    for row in rows:
        drafts.add(row)
    orders = _without_remarks(drafts.orders, findings)
    arrival = _default_arrival(header, settings, findings)
    events = {
        draft.row: build_order(name, draft, header, arrival, findings) for name, draft in orders.items()
    }
    findings.raise_faults()
    if not events:
        raise BadSheet(f"has no orders under the header in row {header.row.number}")
    placed = {row: event for row, event in events.items() if event}
    note_suspect_values(orders, rows, header, findings)
    findings.note_rows(
        drafts.unnamed_alternatives, "no operation named, so read as an alternative to the row above"
    )
    findings.note_rows(
        (row for row, order in placed.items() if order.due < order.time), "due before its arrival"
    )
    return Sheet(placed, findings.notes)


def _read_rows(data: bytes, settings: Settings, findings: Findings) -> tuple[list[Row], datetime]:
    if len(data) > limits.FILE_BYTES:
        raise BadSheet(f"is larger than the limit of {limits.FILE_BYTES // limits.MEGABYTE} MB")
    if data.startswith(OLD_OFFICE):
        raise BadSheet("is an old Excel file (.xls), or has a password; save it as xlsx or CSV, without one")
    if not data.startswith(ZIP):
        return read_text_rows(data, settings, findings), EXCEL_EPOCH
    from nowait.sheets.workbooks import read_workbook_rows  # openpyxl is slow to import

    return read_workbook_rows(data, settings, findings)


def _without_remarks(orders: dict[str, OrderDraft], findings: Findings) -> dict[str, OrderDraft]:
    """A lone text in the order column, such as a footer, is no order."""
    kept = {name: draft for name, draft in orders.items() if draft.given or draft.operations}
    remarks = (draft.row for name, draft in orders.items() if name not in kept)
    findings.note_rows(remarks, "skipped as a remark, with no due date and no operation")
    return kept


def _default_arrival(header: Header, settings: Settings, findings: Findings) -> int | None:
    if settings.arrival is None:
        if "arrival" not in header.columns:
            findings.fault(header.row.number, None, f"no arrival column; {ASK_FOR_TIME}")
        return None
    try:
        return read_time(tidy(settings.arrival), DateStyle(settings.timezone, settings.date_order))
    except ValueError as error:
        findings.flag_fault("--time", error)
        return 0

"""Reads sheets: files to tables, cells to values, tables to events. Either all of it, or none."""

from collections.abc import Sequence
from dataclasses import dataclass

from nowait.contract.events import Event
from nowait.sheets.cells import tidy
from nowait.sheets.findings import BadSheet, Findings, placed, some
from nowait.sheets.plant.joining import join
from nowait.sheets.settings import Settings
from nowait.sheets.tables.context import settle_columns
from nowait.sheets.tables.loading import load_tables
from nowait.sheets.tables.lot_times import check_lot_times
from nowait.sheets.tables.own_settings import with_own_settings
from nowait.sheets.tables.readers import read_entries
from nowait.sheets.tables.table import Table, of_kind
from nowait.sheets.tables.unread import check_mappings, check_unread, unread_notes
from nowait.sheets.understood import understood
from nowait.sheets.values.dates import DateStyle, read_time
from nowait.sheets.values.shifts import read_shifts


@dataclass(frozen=True, slots=True)
class Sheet:
    events: list[Event]  # in the order in which to send them
    rows: list[tuple[str, int]]  # the table and the row that each came from
    understood: list[str]
    notes: list[str]  # on what was skipped or looks like a slip
    finished: frozenset[tuple[str, str]]  # what is left out as done, for `changes`
    time: int | None  # that of --time
    standing: list[str]  # the tables that were taken from the standing files


def read_sheets(
    files: Sequence[tuple[str, bytes]], settings: Settings, standing: Sequence[tuple[str, bytes]] = ()
) -> Sheet:
    """`files` are names and contents. Raises `BadSheet` with every fault.

    Of the `standing` files, only tables of kinds that the others lack are read.
    """
    if not files:
        raise BadSheet("no file was given")
    findings = Findings()
    tables = load_tables([*files, *(each for each in standing if each not in files)], settings, findings)
    kinds = {table.kind for table in tables if table.file in dict(files)}
    kept = [table for table in tables if table.kind not in kinds]
    tables = [table for table in tables if table.file in dict(files) or table in kept]
    _require_orders(tables)
    settings = with_own_settings(tables, settings)
    tables = [table for table in tables if table.kind != "settings"]
    now = _check_flags(settings)
    settle_columns(tables)
    check_mappings(tables, settings)
    for table in tables:
        check_unread(table)
    read_entries(tables, settings, now)
    check_lot_times(tables)
    joined = join(tables, settings, now)
    events = [each.event for each in joined.events]
    rows = [(each.entry.table.place, each.entry.row.number) for each in joined.events]
    lines = understood(tables, events, joined.left_out, findings)
    return Sheet(
        events,
        rows,
        lines,
        unread_notes(tables) + findings.notes,
        frozenset(joined.finished),
        now,
        [each.place for each in kept],
    )


def _check_flags(settings: Settings) -> int | None:
    """Returns the moment of --time."""
    flag = "--shifts"
    try:
        if settings.shifts:
            read_shifts(settings.shifts)
        flag, style = "--time", DateStyle(settings.timezone, settings.date_order)
        return None if settings.arrival is None else read_time(tidy(settings.arrival), style)
    except ValueError as error:
        raise BadSheet(f"{flag}: {error}") from None


def _require_orders(tables: Sequence[Table]) -> None:
    if not of_kind(tables, "orders", "operations"):
        first, kinds = tables[0], some(table.kind for table in tables).replace("'", "")
        cause = (
            f"has no orders, only {kinds} (row {first.header.row.number} has "
            f"{first.header.titles}); name the "
            "order's column with --column 'order=HEADER', or add a table of orders with --with"
        )
        raise BadSheet(placed(first.place, cause))

"""Reads sheets: files to tables, cells to values, tables to events. Either all of it, or none."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import tzinfo

from nowait.contract.events import Event
from nowait.sheets.cells import tidy
from nowait.sheets.findings import BadSheet, Findings, placed, some
from nowait.sheets.mapping import Mapping
from nowait.sheets.plant.joining import join
from nowait.sheets.plant.naming import KnownOrders
from nowait.sheets.plant.orders import Begun
from nowait.sheets.settings import Settings
from nowait.sheets.subjects import Subjects, subjects_of
from nowait.sheets.tables.context import settle_columns
from nowait.sheets.tables.doubts import check_doubts
from nowait.sheets.tables.loading import Worksheets
from nowait.sheets.tables.lot_times import check_lot_times
from nowait.sheets.tables.own_settings import with_own_settings
from nowait.sheets.tables.readers import read_entries
from nowait.sheets.tables.survey import TableView
from nowait.sheets.tables.table import Table, of_kind
from nowait.sheets.tables.unread import check_mappings, check_unread, unread_notes
from nowait.sheets.understood import understood
from nowait.sheets.values.dates import DateStyle, read_time
from nowait.sheets.values.shifts import read_shifts

File = tuple[str, bytes]  # a name and its content


class UnreadSheet(BadSheet):
    def __init__(self, faults: Sequence[str], views: list[TableView]) -> None:
        super().__init__(*faults)
        self.views = views


@dataclass(frozen=True, slots=True)
class Sheet:
    events: list[Event]  # in the order in which to send them
    rows: list[tuple[str, int]]  # the table and the row that each came from
    understood: list[str]
    notes: list[str]  # on what was skipped or looks like a slip
    finished: frozenset[tuple[str, str]]  # the steps that are left out as done
    steps: frozenset[tuple[str, str]]  # those that are not
    begun: dict[tuple[str, str], Begun]
    states: dict[str, str]  # of the orders that are left out
    subjects: Subjects
    time: int | None  # that of --time
    timezone: tzinfo | None
    standing: list[str]  # the tables that were taken from the standing files
    sizes: Counter[str]  # the rows of each kind of table
    views: list[TableView]


def read_sheets(
    files: Sequence[File], settings: Settings, standing: Sequence[File] = (), known: KnownOrders | None = None
) -> Sheet:
    """`files` are names and contents. Raises `BadSheet` with every fault, and with what was made of them.

    Of the `standing` files, only tables of kinds that the others lack are read. `known` orders keep their
    names.
    """
    if not files:
        raise BadSheet("no file was given")
    worksheets = Worksheets()
    try:
        return _read(worksheets, files, settings, standing, known or KnownOrders())
    except BadSheet as error:
        raise UnreadSheet(error.faults, worksheets.views()) from None


def fitting_mapping(files: Sequence[File], mappings: Sequence[Mapping]) -> Mapping | None:
    """The first of those that have most of these files' tables. One without tables fits any."""

    def matches(mapping: Mapping) -> int:
        worksheets = Worksheets()
        with suppress(BadSheet):
            worksheets.look_at(files, mapping.applied_to(Settings()), Findings())
        return sum(each.is_mapped for each in worksheets.views())

    counts = [matches(each) if each.tables else 1 for each in mappings]
    return mappings[counts.index(max(counts))] if any(counts) else None


def _read(
    worksheets: Worksheets,
    files: Sequence[File],
    settings: Settings,
    standing: Sequence[File],
    known: KnownOrders,
) -> Sheet:
    findings = Findings()
    tables = worksheets.load([*files, *(each for each in standing if each not in files)], settings, findings)
    kinds = {table.kind for table in tables if table.file in dict(files)}
    kept = [table for table in tables if table.kind not in kinds]
    tables = [table for table in tables if table.file in dict(files) or table in kept]
    _require_orders(tables)
    settings = with_own_settings(tables, settings)
    tables = [table for table in tables if table.kind != "settings"]
    settings = replace(settings, start=(now := _check_flags(settings)))
    settle_columns(tables)
    check_mappings(tables, settings)
    for table in tables:
        check_unread(table)
    read_entries(tables, settings, now)
    check_lot_times(tables)
    check_doubts(tables, settings)
    joined = join(tables, settings, now, known)
    events, orders = [each.event for each in joined.events], joined.orders
    sizes = Counter[str]()
    for table in tables:
        sizes[table.kind] += len(table.entries)
    return Sheet(
        events=events,
        rows=[(each.entry.table.place, each.entry.row.number) for each in joined.events],
        understood=understood(tables, events, +orders.left_out, findings),
        notes=unread_notes(tables) + findings.notes,
        finished=frozenset(orders.finished),
        steps=frozenset((order.order, step.id) for order in orders.events for step in order.operations),
        begun=orders.begun,
        states=orders.states,
        subjects=subjects_of(tables, settings, joined.unused_items),
        time=now,
        timezone=settings.timezone,
        standing=[each.place for each in kept],
        sizes=sizes,
        views=worksheets.views(),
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
        first = max(tables, key=lambda each: (each.has("due"), each.has("quantity"), each.kind == "routings"))
        kinds = some(table.kind for table in tables).replace("'", "")
        cause = (
            f"has no orders, only {kinds} (row {first.header.row.number} has "
            f"{first.header.titles}); name the "
            "order's column with --column 'order=HEADER', or add a table of orders with --with"
        )
        raise BadSheet(placed(first.place, cause))

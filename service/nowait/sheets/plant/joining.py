"""Joins the tables: lots from the orders, their tasks from the routings, and then the plant."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from nowait.contract import limits
from nowait.contract.events import DEFAULT_WORKSHOP, OperationPaused, OperationPinned, OrderPlaced
from nowait.sheets.findings import BadSheet, placed
from nowait.sheets.plant.assets import Assets
from nowait.sheets.plant.assignments import Assignments, adding_tables
from nowait.sheets.plant.bom import Bom
from nowait.sheets.plant.changeovers import choose_families, setups_of
from nowait.sheets.plant.definitions import outages_of, plant_events
from nowait.sheets.plant.drafting import Drafting
from nowait.sheets.plant.hours import Hours, has_any_hours
from nowait.sheets.plant.lots import gather_lots
from nowait.sheets.plant.names import Names
from nowait.sheets.plant.naming import KnownOrders
from nowait.sheets.plant.needs import Needs
from nowait.sheets.plant.operations import Operations
from nowait.sheets.plant.orders import Orders
from nowait.sheets.plant.placed import Placed
from nowait.sheets.plant.products import product_events
from nowait.sheets.plant.routings import Routings
from nowait.sheets.plant.stock import stock_entries, stock_events, stocked_items
from nowait.sheets.plant.suspect_values import note_suspect_values
from nowait.sheets.plant.terms import weigh_priorities
from nowait.sheets.settings import Settings
from nowait.sheets.tables.table import Table, entries_of, of_kind
from nowait.workshop.pieces import lot_count


class Joined(NamedTuple):
    events: list[Placed]  # in the order in which to send them
    orders: Orders
    unused_items: set[str]


def join(tables: Sequence[Table], settings: Settings, now: int | None, known: KnownOrders) -> Joined:
    weigh_priorities(tables, settings.top_priority)
    family_is_product = choose_families(tables)
    assets, adding = Assets(tables, settings), adding_tables(tables)
    assignments = Assignments(adding, assets)
    listing = [table for table in tables if table not in adding]
    routings = Routings(
        of_kind(listing, "routings"), entries_of(tables, "products"), assignments, settings.repeats
    )
    lots = gather_lots(of_kind(listing, "orders"), of_kind(listing, "operations"))
    stock = stock_entries(tables)
    bom = Bom(of_kind(tables, "bom"), routings, stocked_items(stock))
    drafting = Drafting(routings, bom, of_kind(listing, "operations"), settings.repeats, known)
    drafting.add_all(lots)
    assignments.check_all_used(Names(lots), {lot.order for each in drafting.closed.values() for lot in each})
    if settings.at_once and now is None:
        now = min(
            (time for each in drafting.drafts.values() for draft in each if (time := draft.terms.arrival)),
            default=None,
        )
        now = now if all(draft.terms.arrival for each in drafting.drafts.values() for draft in each) else None

    has_shifts = has_any_hours(tables, settings)
    operations = Operations(
        assets, Needs(assets, tables), routings, now, family_is_product, has_shifts, settings.empty_time
    )
    orders = Orders(operations, now, settings.at_once, known)
    orders.add_all(drafting)
    _check_size(orders)
    note_suspect_values(tables, assets, has_shifts=has_shifts)

    start = min([each.time for each in orders.events] or [now or 0])
    outages = outages_of(tables, assets)
    setups = setups_of(tables, assets, operations.families) if of_kind(tables, "changeovers") else {}
    operations.needs.add_setters({machine for machine, own in setups.items() if own})
    plant = plant_events(Hours(tables, assets, settings), setups, outages, settings, start)
    plant += stock_events(stock, bom, settings.timezone, start)
    tables[0].findings.raise_faults()
    if not orders.placed and not +orders.left_out:
        table = of_kind(tables, "orders", "operations")[0]
        raise BadSheet(
            placed(table.place, f"has no orders under the header in row {table.header.row.number}")
        )
    # Paused work has left its machine before other work starts there, and pins come after all that runs.
    later = sorted(
        orders.later,
        key=lambda each: (
            isinstance(each[-1].event, OperationPinned),
            not isinstance(each[-1].event, OperationPaused),
        ),
    )
    events = [
        *_for_each_workshop(plant, orders),
        *product_events(orders.models, start),
        *orders.placed,
        *(each for group in later for each in group),
    ]
    return Joined(sorted(events, key=lambda each: each.event.time), orders, set(bom.stocked) - bom.taken)


def _check_size(orders: Orders) -> None:
    """Each lot of an order has all its operations."""
    counts = Counter[str]()
    for event, entry in orders.placed:
        if isinstance(event, OrderPlaced):
            counts[event.workshop] += len(event.operations) * lot_count(event.quantity, event.lot)
            if counts[event.workshop] > limits.OPEN_OPERATIONS:
                cause = f"with their lots, the orders pass the limit of {limits.OPEN_OPERATIONS:,} operations"
                return entry.fault("order", cause)
    return None


def _for_each_workshop(plant: list[Placed], orders: Orders) -> list[Placed]:
    workshops = list(dict.fromkeys(each.workshop for each in orders.events)) or [DEFAULT_WORKSHOP]
    if workshops == [DEFAULT_WORKSHOP]:
        return plant
    return [
        Placed(event.model_copy(update={"workshop": name}), entry)
        for name in workshops
        for event, entry in plant
    ]

"""The events that bring a workshop in line with a workbook, without undoing what the workbook cannot know."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from hashlib import sha256

from nowait.contract import events as ev
from nowait.contract.records import write_event
from nowait.sheets.api import Sheet, changes
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.workshop import Workshop


@dataclass(slots=True)
class WorkbookChanges:
    events: list[ev.Event] = field(default_factory=list)  # only reports have ids
    missing: list[str] = field(default_factory=list)  # open orders that the workbook lacks
    closed: list[str] = field(default_factory=list)  # its orders that were finished or cancelled here


def workbook_changes(
    workshop: Workshop, sheet: Sheet, now: int, *, cancel_missing: bool, place_closed: bool
) -> WorkbookChanges:
    floor = workshop.floor
    new = [event.model_copy(update={"workshop": workshop.name}) for event in sheet.events]
    listed = dict.fromkeys(event.order for event in new if isinstance(event, ev.OrderPlaced))
    known = listed.keys() | {order for order, _ in sheet.finished}
    found = WorkbookChanges(
        missing=[name for name in floor.orders if name not in known],
        closed=[name for name in listed if name in floor.closed_orders],
    )
    left_out = set() if place_closed else set(found.closed)
    new = [event for event in new if getattr(event, "order", None) not in left_out]
    old: list[ev.Event] = [
        *filter(None, (_present_definition(floor, event) for event in new)),
        *_present_stock(floor, new),
        *(_as_it_stands(order) for order in floor.orders.values() if cancel_missing or order.name in known),
    ]
    for event in changes(old, new, now, sheet.finished):
        if isinstance(event, ev.Report) and event.order in floor.orders:
            # An export repeats its report until it changes, and a repeat must not undo the floor's own.
            event = _with_id_by_content(event, floor.orders[event.order].placed_at)
        elif isinstance(event, ev.Report):
            event = _with_id_by_content(event, now)
        if event.id not in workshop.seen and not _is_so_already(floor, event):
            found.events.append(event)
    return found


def _as_it_stands(order: OpenOrder) -> ev.OrderPlaced:
    present = {"due": order.due, "release": order.release, "weight": order.weight, "meta": order.meta}
    return order.placed.model_copy(update=present)


def _present_definition(floor: Floor, event: ev.Event) -> ev.Definition | None:
    match event:
        case ev.MachineDefined(machine=name) if name in floor.machines:
            return floor.machines[name].definition
        case ev.ResourceDefined(resource=name) if name in floor.resources:
            return floor.resources[name].definition
        case ev.CalendarDefined(calendar=name) if name in floor.calendars:
            return floor.calendars[name].definition
    return None


def _present_stock(floor: Floor, new: list[ev.Event]) -> Iterator[ev.Event]:
    """What was last said of the workbook's products and items, and of receipts if it lists any."""
    for event in new:
        if isinstance(event, ev.ProductDefined) and event.product in floor.products:
            yield event.model_copy(update={"operations": floor.products[event.product]})
        elif isinstance(event, ev.ItemDefined) and event.item in floor.items:
            yield event.model_copy(update={"lead_time": floor.items[event.item].lead_time})
    named = dict.fromkeys(each.item for each in new if isinstance(each, ev.StockEvent))
    has_purchases = any(isinstance(each, ev.StockExpected) for each in new)
    for item in (floor.items[name] for name in named if name in floor.items):
        for _, event in item.log:
            if isinstance(event, ev.StockCounted) or (has_purchases and isinstance(event, ev.StockExpected)):
                yield event


def _with_id_by_content(report: ev.Report, placed_at: int) -> ev.Report:
    digest = sha256(write_event(report.model_copy(update={"time": placed_at}))).hexdigest()
    return report.model_copy(update={"id": f"sheet-{digest[:24]}"})


def _is_so_already(floor: Floor, event: ev.Event) -> bool:
    if isinstance(event, ev.MachineDown | ev.ResourceDown):
        return _has_outage(floor, event)
    if not isinstance(event, ev.Report | ev.OperationPinned) or (work := _operation_of(floor, event)) is None:
        return False
    if isinstance(event, ev.OperationPinned):
        return (
            (work.begun and (work.derived or not work.guessed))
            or work.paused
            or work.pin == (event.machine, event.start)
        )
    if isinstance(event, ev.OperationStarted):
        return work.reported or work.paused
    return work.state == "done" and not (work.is_reported_under_way or work.guessed)


def _operation_of(floor: Floor, event: ev.Report | ev.OperationPinned) -> OpenOperation | None:
    order = floor.orders.get(event.order)
    return order.operations.get(event.operation) if order else None


def _has_outage(floor: Floor, event: ev.MachineDown | ev.ResourceDown) -> bool:
    asset = (
        floor.machines.get(event.machine)
        if isinstance(event, ev.MachineDown)
        else floor.resources.get(event.resource)
    )
    wanted = (
        event.outage or "",
        max(event.begins, event.time),
        event.until,
        getattr(event, "count", None) or 0,
    )
    return any(
        (each.name, max(each.start, event.time), None if each.estimated else each.until, each.units) == wanted
        for each in (asset.outages if asset else ())
    )

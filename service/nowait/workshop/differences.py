"""What an event does to the thing that it names, as old and new values."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from pydantic import BaseModel

from nowait.contract import events as ev
from nowait.contract.fields import from_millionths
from nowait.contract.history import ChangeRow, Difference
from nowait.contract.times import format_time
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder

_MOST_DIFFERENCES = 12
_LONGEST_TEXT = 200
_OF_THE_EVENT = {
    "type",
    "id",
    "time",
    "workshop",
    "meta",
    "by",
    "machine",
    "resource",
    "calendar",
    "overtime",
}
_DURATIONS = {"machines", "each", "setups", "min_wait", "max_wait", "lead_time", "buffer", "left"}

Values = dict[str, Any]


class SubjectState(NamedTuple):
    """How the workshop has what an event names."""

    subject: str
    values: Values | None
    source: ev.Event | None = None  # an event that puts it back like this, where no withdrawal can


class NotedChange(NamedTuple):
    """Of an accepted event."""

    event: ev.Event
    row: ChangeRow
    replaced: ev.Event | None


def state_of(floor: Floor, event: ev.Event) -> SubjectState:
    match event:
        case ev.OrderPlaced() | ev.OrderChanged() | ev.OrderCancelled():
            order = floor.orders.get(event.order)
            return SubjectState(event.order, _terms(order) if order else None)
        case ev.MachineDown() | ev.MachineUp() | ev.ResourceDown() | ev.ResourceUp():
            return _outage(floor, event)
        case ev.MachineDefined():
            machine = floor.machines.get(event.machine)
            return _definition(event.machine, machine.definition if machine else None)
        case ev.ResourceDefined():
            resource = floor.resources.get(event.resource)
            return _definition(event.resource, resource.definition if resource else None)
        case ev.CalendarDefined():
            calendar = floor.calendars.get(event.calendar)
            return _definition(event.calendar, calendar.definition if calendar else None)
        case ev.OvertimePlanned() | ev.OvertimeCancelled():
            return _definition(event.overtime, floor.overtime.by_name.get(event.overtime))._replace(
                source=None
            )
        case ev.ProductDefined():
            steps = floor.products.get(event.product)
            source = event.model_copy(update={"operations": steps}) if steps else None
            return SubjectState(event.product, {"operations": steps} if steps else None, source)
        case ev.ItemDefined() | ev.StockCounted() | ev.StockExpected() | ev.StockReceived():
            return _stock(floor, event)
        case ev.MappingConfirmed() | ev.ExportRead():
            return SubjectState("the export", {})
        case ev.EventWithdrawn():
            return SubjectState(event.event, {})
        case _:
            order = floor.orders.get(event.order)
            work = order.operations.get(event.operation) if order else None
            values = _progress(work) if isinstance(event, ev.Report) else _pin(work)
            return SubjectState(f"{event.order} · {event.operation}", values)


def note_change(event: ev.Event, old: SubjectState, new: SubjectState) -> NotedChange:
    found = list(_differences("", old.values, new.values))
    if isinstance(event, ev.Report):
        found.append(Difference(field="reported for", old=None, new=format_time(event.time)))
    row = ChangeRow(
        id=event.id,
        type=event.type,
        subject=old.subject,
        is_new=old.values is None,
        differences=found[:_MOST_DIFFERENCES],
    )
    if found[_MOST_DIFFERENCES:]:
        row["more"] = len(found) - _MOST_DIFFERENCES
    return NotedChange(event, row, old.source)


def _terms(order: OpenOrder) -> Values:
    placed = order.placed
    return {
        "due": format_time(order.due),
        "release": format_time(order.release),
        "weight": None if order.weight == 1 else order.weight,
        "rushed": order.was_rushed or None,
        "quantity": None if placed.quantity == 1 else placed.quantity,
        "lot": placed.lot,
        "remake": None if placed.remake else False,
        "buffer": placed.buffer,
        "operations": placed.operations,
        "meta": order.meta,
    }


def _definition(name: str, event: ev.Definition | ev.OvertimePlanned | None) -> SubjectState:
    if event is None:
        return SubjectState(name, None)
    values = event.model_dump(mode="json", exclude_defaults=True, exclude=_OF_THE_EVENT)
    if isinstance(event, ev.MachineDefined | ev.ResourceDefined):
        values["calendar"] = event.calendar
    return SubjectState(name, values, event)


def _outage(floor: Floor, event: ev.OutageEvent) -> SubjectState:
    is_machine = isinstance(event, ev.MachineDown | ev.MachineUp)
    name = getattr(event, "machine" if is_machine else "resource")
    asset = floor.machines.get(name) if is_machine else floor.resources.get(name)
    alike = [each for each in (asset.outages if asset else ()) if each.name == (event.outage or "")]
    begins = getattr(event, "begins", event.time)
    meant = [each for each in alike if each.name or (each.start <= begins <= each.until)][-1:]
    subject = f"{name} · {event.outage}" if event.outage else name
    for start, until, estimated, _, units in meant:
        ends = "not known" if estimated else format_time(until)
        return SubjectState(subject, {"from": format_time(start), "until": ends, "count": units or None})
    return SubjectState(subject, None)


def _stock(floor: Floor, event: ev.ItemDefined | ev.StockEvent) -> SubjectState:
    item = floor.items.get(event.item)
    if isinstance(event, ev.StockExpected):
        receipt = item and item.book.receipts.get(event.receipt)
        values = receipt and {"due": format_time(receipt.due), "quantity": from_millionths(receipt.amount)}
        return SubjectState(f"{event.item} · {event.receipt}", values or None)
    if item is None or not item.is_tracked:
        return SubjectState(event.item, None)
    if isinstance(event, ev.ItemDefined):
        source = event.model_copy(update={"lead_time": item.lead_time})
        return SubjectState(event.item, {"lead_time": item.lead_time}, source)
    return SubjectState(event.item, {"counted and received": from_millionths(item.book.level)})


def _pin(work: OpenOperation | None) -> Values | None:
    if work is None or work.pin is None:
        return None
    return {"machine": work.pin.machine, "start": work.pin.start and format_time(work.pin.start)}


def _progress(work: OpenOperation | None) -> Values:
    """By the reports alone."""
    if work is None:
        return {}
    if work.end_reported or (work.confirmed and work.state == "done"):
        state = "finished"
    else:
        state = "paused" if work.paused else "running" if work.is_reported_under_way else "not started"
    machine = None if state == "not started" else work.likely_machine
    return {"state": state, "machine": machine, "good": work.good or None, "scrap": work.scrap or None}


def _differences(path: str, old: Any, new: Any) -> Iterator[Difference]:
    if old == new:
        return
    is_whole = bool(path) and (old is None or new is None)
    if is_whole and isinstance(steps := old or new, tuple):
        old, new = (each and len(steps) for each in (old, new))
    old, new = _plain(old), _plain(new)
    if not is_whole and isinstance(old or {}, dict) and isinstance(new or {}, dict) and (old or new) != {}:
        old, new = old or {}, new or {}
        for name in old | new:
            yield from _differences(f"{path} · {name}" if path else name, old.get(name), new.get(name))
    elif path:
        yield Difference(field=path[:_LONGEST_TEXT], old=_shown(path, old), new=_shown(path, new))


def _plain(value: Any) -> Any:
    """Operations go by their ids, so that each is compared with its own."""
    if isinstance(value, tuple):
        return {each.id: each for each in value}
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_defaults=True, exclude={"id"})
    return value


def _shown(path: str, value: Any) -> Any:
    if isinstance(value, dict):
        parts = (f"{name} {_shown(f'{path} · {name}', each)}" for name, each in value.items())
        value = ", ".join(islice(parts, _LONGEST_TEXT))
    elif isinstance(value, list):
        value = ", ".join(str(_shown(path, each)) for each in value[:_LONGEST_TEXT])
    elif isinstance(value, int | float) and not path.startswith("meta"):
        return value if _DURATIONS.isdisjoint(path.split(" · ")) else f"PT{value}S"
    return value[:_LONGEST_TEXT] if isinstance(value, str) else value

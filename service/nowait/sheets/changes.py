"""The events that bring a running service from one export of a plant to the next."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import Any

from nowait.contract import events as e
from nowait.contract.events import Event, Operation, OrderPlaced

Finished = Collection[tuple[str, str]]  # order and operation; an empty operation stands for all
_Key = tuple[str, ...]  # begins with the workshop

_OF_THE_MESSAGE = {"id", "time", "version"}


@dataclass(slots=True)
class _Export:
    """What a list of events says in the end."""

    definitions: dict[_Key, e.Definition] = field(default_factory=dict)
    outages: dict[_Key, e.MachineDown | e.ResourceDown] = field(default_factory=dict)
    stock: dict[_Key, Event] = field(default_factory=dict)  # with the products
    orders: dict[_Key, OrderPlaced] = field(default_factory=dict)
    pins: dict[_Key, e.OperationPinned] = field(default_factory=dict)
    reports: dict[_Key, list[e.Report]] = field(default_factory=dict)


def changes(old: Iterable[Event], new: Iterable[Event], now: int, finished: Finished = ()) -> list[Event]:
    """Each stamped `now`, and without an id. `finished` is what the new export shows as done."""
    before, after = _gather(old, now), _gather(new, now)
    found = [
        *_definitions(before, after),
        *_outages(before, after, now),
        *_stock(before, after),
        *_orders(before, after, now, finished),
        *_reports(before, after),
        *_pins(before, after),
    ]
    return [event.model_copy(update={"time": now, "id": ""}) for event in found]


def _gather(events: Iterable[Event], now: int) -> _Export:
    export = _Export()
    for event in events:
        shop = event.workshop
        match event:
            case e.CalendarDefined():
                export.definitions[shop, event.type, event.calendar] = event
            case e.MachineDefined() | e.ResourceDefined():
                export.definitions[shop, event.type, _owner(event)] = event
            case e.MachineDown() | e.ResourceDown() if event.until is None or event.until > now:
                name = event.outage or f"{event.begins} {event.until}"
                export.outages[shop, event.type, _owner(event), name] = event
            case e.ProductDefined():
                export.stock[shop, event.type, event.product] = event
            case e.ItemDefined() | e.StockCounted():
                export.stock[shop, event.type, event.item] = event
            case e.StockExpected():
                export.stock[shop, event.type, event.item, event.receipt] = event
            case OrderPlaced():
                release = max(event.release or 0, event.time)
                update = {"release": release if release > now else None}
                export.orders[shop, event.order] = event.model_copy(update=update)
            case e.OrderChanged() if order := export.orders.get((shop, event.order)):
                given = event.model_dump(include={"due", "release", "weight", "quantity"}, exclude_none=True)
                if given.get("release", now + 1) <= now:
                    given["release"] = None
                export.orders[shop, event.order] = order.model_copy(update=given)
            case e.OrderCancelled():
                export.orders.pop((shop, event.order), None)
            case e.OperationPinned():
                export.pins[shop, event.order, event.operation] = event
            case e.OperationUnpinned():
                export.pins.pop((shop, event.order, event.operation), None)
            case e.OperationFinished() if order := export.orders.pop((shop, event.order), None):
                if rest := _without(order, event.operation):
                    export.orders[shop, event.order] = order.model_copy(update={"operations": rest})
            case e.MachineUp():
                export.outages.pop((shop, "machine.down", event.machine, event.outage or ""), None)
            case e.ResourceUp():
                export.outages.pop((shop, "resource.down", event.resource, event.outage or ""), None)
            case _ if isinstance(event, e.Report):
                export.reports.setdefault((shop, event.order, event.operation), []).append(event)
    return export


def _without(order: OrderPlaced, finished: str) -> tuple[Operation, ...]:
    """The end of an operation is the end of all that feeds it."""
    over, ahead = {finished}, [finished]
    feeders = _feeders(order)
    while ahead:
        more = set(feeders.get(ahead.pop(), ())) - over
        over |= more
        ahead += more
    return tuple(each for each in order.operations if each.id not in over)


def _feeders(order: OrderPlaced) -> dict[str, list[str]]:
    feeders: dict[str, list[str]] = {each.id: [] for each in order.operations}
    for each in order.operations:
        for name in each.feeds:
            feeders[name].append(each.id)
    return feeders


def _owner(event: e.MachineDefined | e.ResourceDefined | e.MachineDown | e.ResourceDown) -> str:
    return event.machine if isinstance(event, e.MachineDefined | e.MachineDown) else event.resource


def _says(event: Event | None) -> dict[str, Any] | None:
    return None if event is None else event.model_dump(exclude=_OF_THE_MESSAGE)


def _definitions(before: _Export, after: _Export) -> Iterator[Event]:
    yield from (
        new for key, new in after.definitions.items() if _says(new) != _says(before.definitions.get(key))
    )
    for key, old in before.definitions.items():
        # Nothing can be undefined. A resource that nobody needs does no harm, and the others are made plain.
        if key not in after.definitions and not isinstance(old, e.ResourceDefined):
            kind = old.type.partition(".")[0]
            plain = type(old).model_validate({"time": old.time, "workshop": old.workshop, kind: key[2]})
            if _says(plain) != _says(old):
                yield plain


def _outages(before: _Export, after: _Export, now: int) -> Iterator[Event]:
    for key, old in before.outages.items():
        if key not in after.outages and (old.outage or old.begins <= now):
            if isinstance(old, e.MachineDown):
                yield e.MachineUp(time=now, workshop=old.workshop, machine=old.machine, outage=old.outage)
            else:
                yield e.ResourceUp(time=now, workshop=old.workshop, resource=old.resource, outage=old.outage)
    yield from (new for key, new in after.outages.items() if _says(new) != _says(before.outages.get(key)))


def _stock(before: _Export, after: _Export) -> Iterator[Event]:
    """A count is sent only if it has changed, so that an old one does not undo what work has taken since."""
    yield from (new for key, new in after.stock.items() if _says(new) != _says(before.stock.get(key)))
    for key, old in before.stock.items():
        if isinstance(old, e.StockExpected) and old.quantity and key not in after.stock:
            yield old.model_copy(update={"quantity": 0})


def _orders(before: _Export, after: _Export, now: int, finished: Finished) -> Iterator[Event]:
    gone = {name for (shop, name) in before.orders if (shop, name) not in after.orders}
    for key, old in before.orders.items():
        done = _done(old, finished)
        lots = [f"#{n + 1}" for n in range(-(-old.quantity // old.lot))] if old.lot else [""]
        for name in (step + lot for step in done for lot in lots):
            yield e.OperationFinished(time=now, workshop=old.workshop, order=old.order, operation=name)
        if (new := after.orders.get(key)) is None:
            if len(done) < len(old.operations):
                yield e.OrderCancelled(time=now, workshop=old.workshop, order=old.order)
        elif event := _order_change(old, new, set(done), gone, now):
            yield event
    yield from (new for key, new in after.orders.items() if key not in before.orders)


def _done(order: OrderPlaced, finished: Finished) -> list[str]:
    """Feeders first. Not work behind an open feeder, since its report would end that one too."""
    names = {
        each.id
        for each in order.operations
        if (order.order, each.id) in finished or (order.order, "") in finished
    }
    if not names:
        return []
    feeders = _feeders(order)
    done: dict[str, None] = {}
    for name in TopologicalSorter(feeders).static_order():
        if name in names and all(feeder in done for feeder in feeders[name]):
            done[name] = None
    return list(done)


def _order_change(
    old: OrderPlaced, new: OrderPlaced, done: set[str], gone: set[str], now: int
) -> Event | None:
    rush = new.rush and not old.rush
    # An order that is sent without a release would keep the one that it has.
    release = now if new.release is None and old.release is not None else new.release
    waiting = {name for each in old.operations if each.id in done and each.min_wait for name in each.feeds}

    def routing(order: OrderPlaced) -> dict[str, Operation]:
        return {each.id: _settled(each, gone, waiting) for each in order.operations if each.id not in done}

    if old.lot and done and not new.lot:  # work that has begun keeps its lots
        new = new.model_copy(update={"lot": old.lot})
    if (old.meta, old.quantity, old.lot) != (new.meta, new.quantity, new.lot) or routing(old) != routing(new):
        return new.model_copy(update={"release": release, "rush": rush})
    values: dict[str, Any] = {"due": new.due, "release": release, "weight": new.weight}
    changed = {name: value for name, value in values.items() if getattr(old, name) != getattr(new, name)}
    if not changed and not rush:
        return None
    return e.OrderChanged(time=now, workshop=new.workshop, order=new.order, rush=rush, **changed)


def _settled(operation: Operation, gone: set[str], waiting: set[str]) -> Operation:
    """Without what the service works out for itself: that an order or a wait is over."""
    if operation.id in waiting:
        operation = operation.model_copy(update={"release": None})
    if gone.intersection(operation.after):
        after = tuple(name for name in operation.after if name not in gone)
        operation = operation.model_copy(update={"after": after})
    return operation


def _reports(before: _Export, after: _Export) -> Iterator[Event]:
    for key, reports in after.reports.items():
        earlier = before.reports.get(key, [])
        known = [_says(each) for each in earlier]
        if _is_paused(earlier) and not _is_paused(reports) and _says(reports[0]) in known:
            yield e.OperationResumed(time=reports[0].time, workshop=key[0], order=key[1], operation=key[2])
        yield from (each for each in reports if _says(each) not in known)
    for key, earlier in before.reports.items():
        order = after.orders.get(key[:2])
        is_open = order is not None and any(each.id == key[2] for each in order.operations)
        is_over = isinstance(earlier[-1], e.OperationPaused | e.OperationFinished | e.OperationFailed)
        if is_open and key not in after.reports and not is_over:
            yield e.OperationPaused(time=earlier[0].time, workshop=key[0], order=key[1], operation=key[2])


def _is_paused(reports: list[e.Report]) -> bool:
    return bool(reports) and isinstance(reports[-1], e.OperationPaused)


def _pins(before: _Export, after: _Export) -> Iterator[Event]:
    for key, old in before.pins.items():
        order = after.orders.get(key[:2])
        is_ahead = order and key not in after.reports and any(each.id == key[2] for each in order.operations)
        if is_ahead and _says(old) != _says(new := after.pins.get(key)) and (new is None or old.start):
            # A pin that moves is lifted first, so that another may take its slot.
            yield e.OperationUnpinned(time=old.time, workshop=key[0], order=key[1], operation=key[2])
    yield from (new for key, new in after.pins.items() if _says(new) != _says(before.pins.get(key)))

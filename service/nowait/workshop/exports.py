"""What the exports of another system last said, so that a repeat undoes nothing that has happened since."""

from collections.abc import Container, Iterable
from typing import Any

from nowait.contract import events as ev
from nowait.contract.snapshots import StoredExports

ID_PREFIX = "sheet-"  # it marks an export's event too, since a token with a name replaces `by`
_TERMS = "due", "release", "weight"
_MOST_MAPPINGS = 20


def is_exported(event: ev.Event) -> bool:
    return event.id.startswith(ID_PREFIX) or event.by == ev.EXPORT_SENDER


def key_of(*parts: str) -> str:
    return "\0".join(parts)


def outage_key(event: ev.OutageEvent) -> str:
    if isinstance(event, ev.MachineDown | ev.MachineUp):
        return key_of("machine", event.machine, event.outage or "")
    return key_of("resource", event.resource, event.outage or "")


def outage_said(event: ev.MachineDown | ev.ResourceDown) -> list[int | None]:
    return [event.from_, event.until, getattr(event, "count", None)]


def note(exports: StoredExports, event: ev.Event, arrival: int) -> None:
    """Of an accepted event. A withdrawal leaves it noted, so that the next export does not repeat it."""
    match event:
        case ev.MappingConfirmed():
            kept = (each for each in exports.mappings if _headers(each) != _headers(event.mapping))
            exports.mappings = [event.mapping, *kept][:_MOST_MAPPINGS]
        case ev.ExportRead():
            exports.last_sync = event if event.source else exports.last_sync
            exports.last_taken = exports.last_taken if event.faults else event
            exports.last_good_sync = event if event.source and not event.faults else exports.last_good_sync
        case _ if not is_exported(event):
            return
        case ev.OrderPlaced() | ev.OrderChanged() | ev.OrderCancelled():
            _note_order(exports, event)
        case ev.MachineDown() | ev.ResourceDown():
            exports.outages[outage_key(event)] = outage_said(event)
        case ev.MachineUp() | ev.ResourceUp():
            exports.outages.pop(outage_key(event), None)
        case ev.StockCounted():
            exports.stock[key_of(event.item)] = [event.quantity]
        case ev.StockExpected() if event.quantity:
            exports.stock[key_of(event.item, event.receipt)] = [event.quantity, event.due]
        case ev.StockExpected():
            exports.stock.pop(key_of(event.item, event.receipt), None)
        case ev.OperationPinned():
            _add(exports, event.order, {key_of("pin", event.operation): [event.machine, event.start]})
        case ev.OperationUnpinned():
            _add(exports, event.order, {key_of("pin", event.operation): None})
        case _ if isinstance(event, ev.Report):
            said: dict[str, Any] = {"report": [event.time, arrival]}
            said |= {} if isinstance(event, ev.OperationProgressed) else {"state": event.type}
            said |= event.model_dump(include={"remaining"}, exclude_none=True)
            _add(exports, event.order, {key_of(what, event.operation): value for what, value in said.items()})


def _note_order(exports: StoredExports, event: ev.OrderPlaced | ev.OrderChanged | ev.OrderCancelled) -> None:
    if isinstance(event, ev.OrderCancelled):
        _add(exports, event.order, {"cancellation": event.id})
    elif isinstance(event, ev.OrderChanged):
        _add(exports, event.order, event.model_dump(include=set(_TERMS), exclude_none=True))
    elif not event.replaces:  # else its terms are the workshop's own
        exports.orders[event.order] = {
            "due": event.due,
            "release": event.release or 0,
            "weight": event.weight,
        }


def _add(exports: StoredExports, order: str, said: dict[str, Any]) -> None:
    """A new dict, since snapshots share the old one."""
    exports.orders[order] = exports.orders.get(order, {}) | said


def _headers(mapping: dict[str, Any]) -> list[list[str]]:
    tables = mapping.get("tables")
    columns: Iterable[Any] = (
        (each.get("columns") for each in tables if isinstance(each, dict)) if isinstance(tables, list) else ()
    )
    return sorted(sorted(each) for each in columns if isinstance(each, dict))


def forget(exports: StoredExports, whole: Container[str], closed: dict[str, bool], horizon: int) -> None:
    """Of orders that are no longer kept `whole`, only a cancellation counts, since an export may lift it."""
    for name in [each for each in exports.orders if each not in whole]:
        cancellation = exports.orders.pop(name).get("cancellation")
        if cancellation and closed.get(name) is False:
            exports.orders[name] = {"cancellation": cancellation}
    exports.outages = {key: said for key, said in exports.outages.items() if (said[1] or horizon) >= horizon}


def copy_of(exports: StoredExports) -> StoredExports:
    tables = {name: dict(getattr(exports, name)) for name in ("orders", "outages", "stock", "past")}
    return exports.model_copy(update=tables)

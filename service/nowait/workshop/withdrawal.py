"""Takes an event out of the records, after which the workshop goes on as if it had never come."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from nowait.contract import limits
from nowait.contract.events import OutageEvent
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.topics import MACHINE_STATUS, ORDERS
from nowait.workshop import order_events, pinning
from nowait.workshop.assets import Asset
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.outage_log import play_again
from nowait.workshop.overtime_events import withdraw_overtime_event
from nowait.workshop.restating import Restatement
from nowait.workshop.slots import Pin
from nowait.workshop.stock_events import withdraw_stock_event


class Withdrawable(NamedTuple):
    """A remembered event."""

    topic: str
    withdraw: Callable[[], Change]
    is_report: bool = False
    outage: OutageEvent | None = None


def withdraw(floor: Floor, event_id: str, *, was_accepted: bool) -> Change:
    if found := find(floor, event_id):
        return found.withdraw()
    if any(order.history[0].id == event_id for order in floor.orders.values()):
        raise Refusal(
            f"event: {quoted(event_id)} is the first placement of its order; cancel the order instead"
        )
    days = limits.REMEMBERED_FOR // limits.DAY
    if was_accepted:
        raise Refusal(
            f"event: {quoted(event_id)} cannot be withdrawn: it has been already, is over {days} days old, "
            "or is not a report, a pin, an outage, overtime, a stock event, or a change, "
            "replacement or cancellation of an order"
        )
    raise Refusal(f"event: this workshop has accepted no event {quoted(event_id)} lately", "unknown_name")


def find(floor: Floor, event_id: str) -> Withdrawable | None:
    """Changes nothing until it is withdrawn."""
    for asset in floor.assets():
        for entry in asset.outage_log:
            if entry[1].id == event_id:
                return Withdrawable(
                    MACHINE_STATUS, partial(_withdraw_outage, floor, asset, entry), outage=entry[1]
                )
    if any(event.id == event_id for _, event in floor.overtime.log):
        return Withdrawable(MACHINE_STATUS, partial(withdraw_overtime_event, floor, event_id))
    for item in floor.items.values():
        for logged in item.log:
            if logged[1].id == event_id:
                return Withdrawable(ORDERS, partial(withdraw_stock_event, floor, item, logged))
    if closed := floor.archive.with_event(event_id):
        restatement = Restatement(floor)
        return _find_in(floor, restatement, restatement.order(closed.serial), event_id)
    order = next((each for each in floor.orders.values() if event_id in each.event_ids()), None)
    return _find_in(floor, Restatement(floor), order, event_id) if order else None


def withdrawable_ids(floor: Floor) -> set[str]:
    """Those that `find` knows."""
    ids = {event.id for _, event in floor.overtime.log}
    ids.update(event.id for each in floor.assets() for _, event in each.outage_log)
    ids.update(event.id for each in floor.items.values() for _, event in each.log)
    return ids.union(floor.archive.event_ids(), *(order.event_ids() for order in floor.orders.values()))


def _find_in(floor: Floor, restatement: Restatement, order: OpenOrder, event_id: str) -> Withdrawable:
    for operation in order.all_operations():
        if any(fact.id == event_id for fact in operation.facts):
            return Withdrawable(
                MACHINE_STATUS,
                partial(_withdraw_report, floor, restatement, operation, event_id),
                is_report=True,
            )
        if any(pin.id == event_id for pin in operation.pins):
            return Withdrawable(ORDERS, partial(_withdraw_pin, floor, operation, event_id))
    if order.cancellation == event_id:
        return Withdrawable(ORDERS, partial(order_events.reinstate, floor, order))
    return Withdrawable(ORDERS, partial(order_events.withdraw_amendment, floor, order, event_id))


def _withdraw_outage(floor: Floor, asset: Asset, entry: tuple[int, OutageEvent]) -> Change:
    asset.outage_log.remove(entry)
    return UPSET if play_again(floor, asset) else Change.NOTHING


def _withdraw_report(
    floor: Floor, restatement: Restatement, operation: OpenOperation, event_id: str
) -> Change:
    fact = next(each for each in operation.facts if each.id == event_id)
    restatement.rewrite(
        operation, (each for each in operation.facts if each is not fact), since=fact.time - 1
    )
    change = restatement.conclude()
    if not operation.order.finished and operation.order.serial not in floor.by_serial:
        change |= order_events.resume_in_successor(floor, operation.order)
    for each in restatement.released:
        if each.pins and not each.pin and floor.orders.get(each.order.name) is each.order:
            _pin_again(floor, each)
    return change


def _withdraw_pin(floor: Floor, operation: OpenOperation, event_id: str) -> Change:
    was_last = operation.pins[-1].id == event_id
    operation.pins = tuple(each for each in operation.pins if each.id != event_id)
    if floor.orders.get(operation.order.name) is not operation.order:
        operation.pin = None if was_last else operation.pin
        floor.archive.update(operation.order, floor.now)
        return Change.NOTHING
    if not was_last or operation.is_dropped:
        return Change.NOTHING
    return pinning.lift(floor, operation) | _pin_again(floor, operation)


def _pin_again(floor: Floor, operation: OpenOperation) -> Change:
    """As its last pin said, if that can still hold."""
    last = operation.pins[-1] if operation.pins else None
    if last is None or (last.machine, last.start) == (None, None) or operation.begun or operation.is_dropped:
        return Change.NOTHING
    try:
        return pinning.hold(floor, operation, Pin(last.machine, last.start))
    except Refusal as refusal:
        where = f"operation {quoted(operation.spec.id)} of order {quoted(operation.order.name)}"
        floor.warnings.append(f"the earlier pin of {where} is not put back: {refusal.reason}")
        return Change.NOTHING

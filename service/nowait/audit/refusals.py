"""What is plainly wrong with an event that names resources, calendars, other orders or a pin."""

from collections.abc import Iterable

from nowait.audit.ledger import Ledger
from nowait.contract import events
from nowait.contract.refusal import quoted
from nowait.contract.routing import Need


def plain_cause(event: events.Event, ledger: Ledger) -> str | None:
    """Why the scheduler had to refuse it. None where only a search could tell."""
    if isinstance(event, events.MachineDefined | events.ResourceDefined):
        if event.calendar not in (None, events.PLANT_CALENDAR, *ledger.calendars):
            return f"calendar {quoted(event.calendar)} is not defined"
        return _unmet_need(getattr(event, "setup_needs", ()), ledger)
    if isinstance(event, events.OrderPlaced):
        if event.product is not None and event.product not in ledger.products:
            return f"product {quoted(event.product)} is not defined"
        placed = ledger.with_operations(event)
        needs = [need for step in placed.operations for need in step.needs]
        return _unmet_need(needs, ledger) or _cycle(placed, ledger)
    if isinstance(event, events.OperationPinned):
        return _impossible_pin(event, ledger)
    return None


def _unmet_need(needs: Iterable[Need], ledger: Ledger) -> str | None:
    for need in needs:
        if undefined := [name for name in need.any if name not in ledger.resources]:
            return f"resource {quoted(undefined[0])} is not defined"
        if all(ledger.resources[name].most_units < need.count for name in need.any):
            return f"no candidate has {need.count} units"
    return None


def _cycle(event: events.OrderPlaced, ledger: Ledger) -> str | None:
    old = ledger.orders.get(event.order)
    seen = {name for step in event.operations for name in step.after} - (old.cleared if old else set())
    ahead = list(seen)
    for name in ahead:
        if name == event.order:
            return "`after` forms a cycle"
        if order := ledger.orders.get(name):
            further = {each for step in order.steps.values() for each in order.awaited(step)} - seen
            seen |= further
            ahead += further
    return None


def _impossible_pin(event: events.OperationPinned, ledger: Ledger) -> str | None:
    order = ledger.orders.get(event.order) or ledger.finished(event.order)
    if order is None or (step := order.steps.get(event.operation)) is None:
        return "it names no operation of an open order"
    if (pin := order.pins.get(step.id)) and (pin.machine, pin.start) == (event.machine, event.start):
        return None  # it says nothing new
    if (word := order.reported.get(step.id)) and (word.end is not None or event.start is not None):
        return "the work has begun"
    if event.machine not in (None, *step.machines):
        return f"machine {quoted(event.machine)} is not one of the operation's"
    if event.start is not None and event.start < max(order.release, step.release or 0, ledger.clock):
        return "the start is past, or before a release"
    return None

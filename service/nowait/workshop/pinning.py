"""What the planner's pins do to the floor. A refusal leaves it as it was."""

from copy import copy
from dataclasses import fields

from nowait.contract import limits
from nowait.contract.events import OperationPinned, OperationUnpinned
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.contract.times import format_time
from nowait.planning.engine import NoRoom, NoStock
from nowait.planning.pins import TooManyHardPins, bound_by_pins, hold_pins
from nowait.workshop.admission import has_room, review_room
from nowait.workshop.amendments import PinEvent
from nowait.workshop.drafting import draft_problem
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.pin_obstacles import label, obstacle
from nowait.workshop.restating import Restatement
from nowait.workshop.shortages import block_for_stock
from nowait.workshop.slots import Pin


def pin(floor: Floor, event: OperationPinned) -> Change:
    operation = floor.open_operation(event.order, event.operation)
    change = hold(floor, operation, Pin(event.machine, event.start))
    _remember(floor, operation, event.id, event.machine, event.start)
    return change


def _remember(
    floor: Floor, operation: OpenOperation, event_id: str, machine: str | None, start: int | None
) -> None:
    pins = (*operation.pins, PinEvent(event_id, floor.next_arrival(), machine, start))
    operation.pins = pins[-limits.REMEMBERED_CHANGES :]


def hold(floor: Floor, operation: OpenOperation, wanted: Pin) -> Change:
    if wanted == operation.pin:
        return Change.NOTHING
    if operation.guessed and not operation.start_reported:
        return _hold_against_guess(floor, operation, wanted)
    name = quoted(operation.spec.id)
    if operation.begun or (operation.paused and not (operation.pausable and wanted.machine)):
        state = "is done" if operation.state == "done" else "has begun"
        raise Refusal(f"operation: {name} {state}, so it cannot be pinned", "impossible")
    if wanted.machine is not None and wanted.machine not in operation.spec.machines:
        nearest = suggestion(wanted.machine, operation.spec.machines, cutoff=0)
        raise Refusal(
            f"machine: {quoted(wanted.machine)} is not one of this operation's{nearest}", "unknown_name"
        )
    if operation.paused and wanted.start is not None:
        raise Refusal(f"start: {name} has begun, so its rest can only be pinned to a machine", "impossible")
    floor.require_within_reach("start", wanted.start)
    review_room(floor)
    block_for_stock(floor)
    order = operation.order
    before = (
        operation.pin,
        operation.remainder,
        order.has_pins,
        [(each.safe_machine, each.safe_resources, each.safe_start) for each in order.operations.values()],
    )
    operation.pin, order.has_pins = wanted, True
    if operation.remainder and wanted.machine:
        operation.remainder = operation.moved_rest(wanted.machine)
    try:
        _require_that_it_holds(floor, operation, wanted)
    except Refusal:
        operation.pin, operation.remainder, order.has_pins, shapes = before
        for each, shape in zip(order.operations.values(), shapes, strict=True):
            each.safe_machine, each.safe_resources, each.safe_start = shape
        raise
    operation.move_reason = "it was pinned"
    return UPSET | _restate(floor, operation)


def _hold_against_guess(floor: Floor, operation: OpenOperation, wanted: Pin) -> Change:
    """The planner knows better than a guess. A refusal leaves the guess as it was."""
    before, room_in_doubt = copy(operation), operation.order.room_in_doubt
    operation.lift_guess()
    operation.queued = None
    try:
        return hold(floor, operation, wanted)
    except Refusal:
        for each in fields(operation):
            setattr(operation, each.name, getattr(before, each.name))
        operation.order.room_in_doubt = room_in_doubt
        raise


def _restate(floor: Floor, operation: OpenOperation) -> Change:
    """The rest of paused work is on the machine of its pin, or else where it stopped."""
    if not operation.paused:
        return Change.NOTHING
    restatement = Restatement(floor)
    restatement.include(operation.order)
    return restatement.conclude()


def _require_that_it_holds(floor: Floor, operation: OpenOperation, wanted: Pin) -> None:
    if wanted.start is not None and operation.order.blocked:
        raise Refusal(
            f"start: cannot be pinned while the order is blocked: {operation.order.blocked}", "impossible"
        )
    if not (operation.order.blocked or has_room(floor, operation)):
        why = "its shifts, needs and waits leave no room for it there"
        raise Refusal(f"machine: the pin on {quoted(wanted.machine)} cannot hold: {why}", "impossible")
    place = (
        f"start: the pin at {format_time(wanted.start)}"
        if wanted.start
        else f"machine: the pin on {quoted(wanted.machine)}"
    )
    cause = obstacle(floor, operation, wanted.start) if wanted.start is not None else None
    if cause is None and any(
        each.pin and each.pin.start is not None and not each.begun
        for order in floor.orders.values()
        if order.has_pins
        for each in order.operations.values()
    ):
        cause = _cause_by_planning(floor, operation)
    if cause:
        raise Refusal(f"{place} cannot hold: {cause}", "impossible")


def _cause_by_planning(floor: Floor, operation: OpenOperation) -> str | None:
    draft = draft_problem(floor, floor.now, repairing=True, upset=True)
    try:
        draft = draft.pegged(draft.hint(floor.pins_held))
        known = draft.hint(floor.pins_held) if floor.pins_held else None
        plan = hold_pins(draft.problem, draft.hint(), known, floor.pin_effort, keeping_handovers=True)
    except TooManyHardPins:
        cause = "this request has more pins that are hard to fit than can be decided quickly; send it again"
        raise Refusal(f"start: {cause}", "limit") from None
    except NoStock:
        return "orders wait for one another's parts"
    except NoRoom as no_room:
        stuck = draft.operations[no_room.operation]
        if stuck is not operation and stuck.pin and stuck.pin.start is not None:
            return f"it and the pin of {label(stuck)} rule each other out"
        if operation.spec.uses and draft.items:
            return "what it uses or waits for cannot be there in time, beside the other pins"
        if operation.feeders or operation.awaited:
            return "what feeds it cannot be done in time, within its waits and beside the other pins"
        return "other pins, begun work or its waits leave it no machine and resources then"
    floor.pins_held = draft.places(plan, bound_by_pins(draft.problem))
    return None


def unpin(floor: Floor, event: OperationUnpinned) -> Change:
    operation = floor.open_operation(event.order, event.operation)
    _remember(floor, operation, event.id, None, None)
    return lift(floor, operation)


def lift(floor: Floor, operation: OpenOperation) -> Change:
    if operation.pin is None:
        return Change.NOTHING
    operation.pin, operation.order.room_in_doubt = None, True
    return Change.DEMAND | Change.ROOM | _restate(floor, operation)

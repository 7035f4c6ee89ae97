"""What placing, changing and cancelling an order do to the floor. A refusal comes before any change."""

from nowait.contract import limits
from nowait.contract.events import OrderCancelled, OrderChanged, OrderPlaced
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.routing import Need
from nowait.workshop.admission import require_possible
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.waiting import settle_waits
from nowait.workshop.work_calendar import handed_on

_RECORD_OF_WORK = (
    *("slot", "state", "held", "setup", "setup_start", "promise", "move_reason"),
    *("start_reported", "end_reported", "confirmed", "work_left", "counted_from", "failed_at"),
    *("told_at", "remainder", "pin", "is_listed", "promised_units"),
)


def place_order(floor: Floor, event: OrderPlaced) -> Change:
    order, replaced = OpenOrder(event), floor.orders.get(event.order)
    if replaced and event.release is None:
        order.release = replaced.release
    floor.require_within_reach("time" if event.release is None else "release", order.release)
    _require_capacity(floor, order)
    for index, spec in enumerate(event.operations):
        for name in spec.machines:
            floor.require_defined(f"operations[{index}].machines", name)
        floor.require_within_reach(f"operations[{index}].release", spec.release)
        for position, need in enumerate(spec.needs):
            _require_units(floor, f"operations[{index}].needs[{position}]", need)
    settle_waits(floor, order, replaced)
    require_possible(floor, order)
    floor.add_machines(name for spec in event.operations for name in spec.machines)

    if floor.closed_orders.get(order.name):
        floor.warnings.append(
            f"order {quoted(order.name)} had finished, so placing it again makes all of it anew"
        )
    if whole := next((each for each in event.operations if each.transfer < 1 and not each.overlaps), None):
        wait = "no_wait" if whole.no_wait else "min_wait"
        floor.warnings.append(
            f"operation {quoted(whole.id)} of order {quoted(order.name)} does not overlap its `next` "
            f"in spite of `transfer`, since `{wait}` counts from its end"
        )
    if replaced:
        _carry_over(floor, replaced, order)
    floor.admit(order)
    return (
        Change.DEMAND
        | (UPSET if replaced else Change.NOTHING)
        | (Change.RUSH if order.rush else Change.NOTHING)
    )


def _require_units(floor: Floor, place: str, need: Need) -> None:
    largest = max((floor.resource(f"{place}.any", name) for name in need.any), key=lambda each: each.most)
    if need.count > largest.most:
        whose = f"{quoted(largest.name)}{', the largest of them' * (len(need.any) > 1)}"
        raise Refusal(
            f"{place}.count: {need.count:,} is above the capacity of {whose}, {largest.most:,}", "impossible"
        )


def _require_capacity(floor: Floor, order: OpenOrder) -> None:
    operations, work = floor.open_operations + len(order.operations), floor.open_work + order.most_work
    if replaced := floor.orders.get(order.name):
        operations, work = operations - len(replaced.operations), work - replaced.most_work
    if operations > limits.OPEN_OPERATIONS:
        raise Refusal(f"operations: over the limit of {limits.OPEN_OPERATIONS:,} open in a workshop", "limit")
    if work > limits.OPEN_WORK:
        years = limits.OPEN_WORK // limits.YEAR
        raise Refusal(f"operations: over the limit of {years} years of open work in a workshop", "limit")


def _carry_over(floor: Floor, replaced: OpenOrder, order: OpenOrder) -> None:
    """Begun work stays as it is, and the rest stays where it was for as long as that still fits."""
    order.has_pins = replaced.has_pins
    order.placed_at, order.rush = replaced.placed_at, order.rush or replaced.rush
    for name, old in replaced.operations.items():
        if name in order.operations:
            _inherit(order.operations[name], old)
        else:
            floor.leave(old)
    for operation in order.operations.values():
        if operation.begun and (
            any(name in order.waits_for and name not in replaced.waits_for for name in operation.spec.after)
            or any(_is_not_ready(floor, feeder, operation.place.start) for feeder in operation.feeders)
        ):
            operation.confirmed = True


def _inherit(operation: OpenOperation, old: OpenOperation) -> None:
    for attribute in _RECORD_OF_WORK:
        setattr(operation, attribute, getattr(old, attribute))
    if operation.spec.machines == old.spec.machines and (
        old.begun or not (operation.spec.no_wait or operation.handed_to)
    ):
        operation.durations = old.durations
    if old.begun:
        operation.family, operation.pausable = old.family, old.pausable
    elif old.paused:
        operation.family = old.family
    else:
        operation.move_reason = "its order was replaced"
    if old.begun:
        operation.claims = old.claims
    else:
        operation.reclaim(old.claims)
    if old.pin and old.pin.machine not in (None, *operation.spec.machines):
        operation.drop_pin("its machine is no longer one of its own")


def _is_not_ready(floor: Floor, feeder: OpenOperation, moment: int) -> bool:
    return not feeder.begun or handed_on(floor, feeder) > moment


def change_order(floor: Floor, event: OrderChanged) -> Change:
    order, change = floor.open_order(event.order), Change.NOTHING
    floor.require_within_reach("release", event.release)
    if event.release is not None and event.release != order.release:
        change |= Change.FACT if event.release > order.release else Change.ROOM
        order.release, order.room_in_doubt = event.release, True
    if event.rush:
        order.rush, change = True, change | Change.DEMAND | Change.RUSH
    before = order.due, order.weight
    order.due = order.due if event.due is None else event.due
    order.weight = order.weight if event.weight is None else event.weight
    order.meta = order.meta if event.meta is None else event.meta
    return change if (order.due, order.weight) == before else change | Change.DEMAND


def cancel_order(floor: Floor, event: OrderCancelled) -> Change:
    floor.close(floor.open_order(event.order), finished=False)
    for order in floor.orders.values():
        order.room_in_doubt |= bool(order.blocked)  # this one may have taken the only overtime
    return Change.DEMAND | Change.ROOM

"""What placing, changing and cancelling an order do to the floor. A refusal comes before any change."""

from collections.abc import Sequence

from nowait.contract import limits
from nowait.contract.events import OrderCancelled, OrderChanged, OrderPlaced
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.routing import Need
from nowait.workshop.admission import require_possible
from nowait.workshop.amendments import Amendment, amendment_of, combined
from nowait.workshop.counting import recount
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.occupancy import LEAVES, Signal
from nowait.workshop.orders import OpenOrder
from nowait.workshop.replacement import replace, take_in
from nowait.workshop.restating import Restatement
from nowait.workshop.retention import shorten_history
from nowait.workshop.sizes import require_fitting, require_within_limits
from nowait.workshop.stock_events import require_room_for_items
from nowait.workshop.waiting import settle_waits


def place_order(floor: Floor, event: OrderPlaced) -> Change:
    if event.replaces:
        floor.open_order(event.order)
        event = event.model_copy(update={"replaces": False})
    if event.product is not None:
        event = event.with_operations(floor.product(event.product))
    require_within_limits(event)
    order, replaced = OpenOrder(event), floor.orders.get(event.order)
    made = [name for each in order.stock_operations for name in each.spec.makes]
    require_room_for_items(floor, "operations", made)
    if replaced and event.release is None:
        order.release = replaced.release
    floor.require_within_reach("time" if event.release is None else "release", order.release)
    _require_capacity(floor, order)
    for index, spec in enumerate(event.operations):
        for name in spec.machines:
            floor.require_defined(f"operations[{index}].machines", name)
        floor.require_within_reach(f"operations[{index}].release", spec.release)
        for position, need in enumerate(spec.needs):
            require_units(floor, f"operations[{index}].needs[{position}]", need)
    if replaced and _makes(replaced.placed) == _makes(event):
        return _place_again(floor, replaced, event)
    require_fitting(floor, order, replaced)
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
    is_newly_tracked = not all(name in floor.items and floor.items[name].is_tracked for name in made)
    arrival = floor.next_arrival()
    order.history = [*(replaced.history if replaced else ())]
    _note(order, amendment_of(event, arrival))
    if replaced:
        replace(floor, replaced, order, event.time)
    else:
        order.serial = arrival
        floor.admit(order)
        recount(order)
    return (
        Change.DEMAND
        | (UPSET if replaced or is_newly_tracked else Change.NOTHING)
        | (Change.RUSH if order.rush else Change.NOTHING)
    )


def _makes(placed: OrderPlaced) -> object:
    return placed.operations, placed.quantity, placed.lot, placed.remake


def _note(order: OpenOrder, amendment: Amendment) -> None:
    order.history.append(amendment)
    if len(order.history) > limits.REMEMBERED_CHANGES:
        shorten_history(order, 2)


def require_units(floor: Floor, place: str, need: Need) -> None:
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


def _place_again(floor: Floor, order: OpenOrder, event: OrderPlaced) -> Change:
    """With the same operations, as in a nightly export, it is only a change of terms."""
    event = event.model_copy(update={"operations": order.placed.operations})  # so that one copy is kept
    change = change_order(floor, event)
    change |= Change.ROOM if event.buffer != order.placed.buffer else Change.NOTHING
    order.placed, order.meta = event, event.meta
    return change | Change.DEMAND


def change_order(floor: Floor, event: OrderChanged | OrderPlaced) -> Change:
    order, change = floor.open_order(event.order), Change.NOTHING
    floor.require_within_reach("release", event.release)
    if event.quantity not in (None, order.placed.quantity):
        amendment = amendment_of(event, max(floor.last_arrival + 1, floor.now * 1000))
        change = _follow(floor, order, [*order.history, amendment], time=event.time)
        floor.last_arrival = max(floor.last_arrival, amendment.arrival)
        floor.orders[order.name].rush |= event.rush
        return change | (Change.RUSH if event.rush else Change.NOTHING)
    _note(order, amendment_of(event, floor.next_arrival()))
    if event.release is not None and event.release != order.release:
        change |= Change.FACT if event.release > order.release else Change.ROOM
        order.release, order.room_in_doubt = event.release, True
    if event.rush:
        order.rush, change = True, change | Change.DEMAND | Change.RUSH
    before = order.due, order.weight
    order.due = order.due if event.due is None else event.due
    order.weight = order.weight if event.weight is None else event.weight
    order.meta = order.meta if event.meta is None else event.meta
    if order.due < before[0] and floor.aim_of(order):
        change |= Change.ROOM  # its work may have been put off
    return change if (order.due, order.weight) == before else change | Change.DEMAND


def cancel_order(floor: Floor, event: OrderCancelled) -> Change:
    order, restatement = floor.open_order(event.order), Restatement(floor)
    order.cancellation, stop = event.id or "?", (min(event.time, floor.now), floor.next_arrival(), LEAVES)
    for operation in order.all_operations():
        left = {name: [*own, Signal(*stop, operation.key)] for name, own in operation.signals.items()}
        restatement.signal(operation, left)
    change = restatement.conclude()
    floor.close(order, finished=False)
    for other in floor.orders.values():
        other.room_in_doubt |= bool(other.blocked)  # this one may have taken the only overtime
    return change | Change.DEMAND | Change.ROOM


def withdraw_amendment(floor: Floor, order: OpenOrder, event_id: str) -> Change:
    """Of an open order, or of a copy of a closed one."""
    history = [each for at, each in enumerate(order.history) if not at or each.id != event_id]
    if order.serial in floor.by_serial or floor.archive.may_reopen(order.serial, floor.orders):
        return _follow(floor, order, history)
    order.history = history  # it counts if the order ever comes back
    floor.archive.update(order, floor.now)
    return Change.NOTHING


def reinstate(floor: Floor, order: OpenOrder) -> Change:
    """A copy of a cancelled order."""
    if floor.archive.last_named(order.name) != floor.archive[order.serial]:
        raise Refusal(f"event: order {quoted(order.name)} has been placed anew and closed again since then")
    later = floor.orders.get(order.name)
    return _follow(floor, order, [*order.history, *(later.history if later else ())], later)


def resume_in_successor(floor: Floor, order: OpenOrder) -> Change:
    """It had not finished after all. So an order that was placed anew in its name was only a replacement."""
    later = floor.orders.get(order.name)
    if (
        later is None
        or order.cancellation
        or floor.archive.last_named(order.name) != floor.archive[order.serial]
    ):
        return Change.NOTHING
    return _follow(floor, order, [*order.history, *later.history], later)


def _follow(
    floor: Floor,
    old: OpenOrder,
    history: Sequence[Amendment],
    later: OpenOrder | None = None,
    *,
    time: int | None = None,
) -> Change:
    """Make an order what that history says, and open it if it is closed. A withdrawal has no `time`."""
    terms = combined(history)
    fields = {name: getattr(terms, name) for name in ("due", "release", "weight", "meta", "operations")}
    fields |= {
        "quantity": terms.quantity or 1,
        "lot": terms.lot,
        "remake": terms.remake,
        "buffer": terms.buffer,
    }
    require_within_limits(placed := old.placed.model_copy(update=fields | {"rush": False}))
    order = OpenOrder(placed)
    if time is not None:
        require_fitting(floor, order, old)
    order.history = list(history)
    if later is None:
        _require_capacity(floor, order)
    settle_waits(floor, order, later or old)
    require_possible(floor, order)
    if later:
        floor.discard(later)
    if old.serial not in floor.by_serial:
        old.waits_for = dict(order.waits_for)  # so that none of those is made to wait for it again
        floor.reopen(old)
    replace(floor, old, order, time)
    if len(order.history) > limits.REMEMBERED_CHANGES:
        shorten_history(order, 2)
    if later:
        take_in(floor, order, later)
    return Change.DEMAND | UPSET

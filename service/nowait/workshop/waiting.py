"""Orders that wait for other orders, by `after`."""

from collections.abc import Iterable

from nowait.contract.refusal import Refusal, quoted
from nowait.contract.routing import find_cycle, show_cycle
from nowait.workshop.floor import Floor
from nowait.workshop.orders import BEGUN, OpenOperation, OpenOrder
from nowait.workshop.precedence import unfinished_upstream


def settle_waits(floor: Floor, order: OpenOrder, replaced: OpenOrder | None) -> None:
    """Leave a new order waiting only for those that are not over. Refuses a cycle."""
    over = (
        {name for spec in replaced.placed.operations for name in spec.after} - set(replaced.waits_for)
        if replaced
        else set()
    )
    order.waits_for = {
        name: None for name in order.waits_for if name not in over and name not in floor.closed_orders
    }
    if not order.waits_for:
        return
    reached, names = {order.name: list(order.waits_for)}, list(order.waits_for)
    for name in names:
        if name not in reached and name in floor.waiting:
            reached[name] = list(floor.waiting[name].waits_for)
            names += reached[name]
    if order.name in names and (cycle := find_cycle(reached)):
        index = next(n for n, spec in enumerate(order.placed.operations) if cycle[1] in spec.after)
        raise Refusal(
            f"operations[{index}].after: forms a cycle of orders, {show_cycle(cycle)}", "impossible"
        )


def in_sequence(floor: Floor) -> list[OpenOrder]:
    """The open orders as they came, except that each follows those that it waits for."""
    if not floor.waiting:
        return list(floor.orders.values())
    listed: dict[OpenOrder, None] = {}
    for first in floor.orders.values():
        path = [(first, iter(first.waits_for))]
        while path:
            awaited = (floor.orders[name] for name in path[-1][1] if name in floor.orders)
            if earlier := next((each for each in awaited if each not in listed), None):
                assert len(path) < len(floor.orders), f"order {earlier.name!r} waits for itself"
                path.append((earlier, iter(earlier.waits_for)))
            else:
                listed[path.pop()[0]] = None
    return list(listed)


def link_orders(floor: Floor) -> None:
    """Show each operation what it awaits besides its predecessors.

    That is the last work of the orders in its `after`, and unfinished work further upstream.
    """
    for order in floor.orders.values():
        operations = order.operations.values()
        if not (order.waits_for or _is_out_of_order(operations)):
            continue
        upstream = unfinished_upstream(order)
        last = {
            name: [each for each in floor.orders[name].operations.values() if _may_end_last(each)]
            for name in order.waits_for
            if name in floor.orders
        }
        for operation in operations:
            operation.awaited = upstream.get(operation, ())
            if operation.spec.after and not operation.remainder:
                names = dict.fromkeys(operation.spec.after)
                operation.awaited += tuple(each for name in names for each in last.get(name, ()))


def _is_out_of_order(operations: Iterable[OpenOperation]) -> bool:
    """Some work has begun before a predecessor ended, or had when the orders were last linked."""
    is_told = is_early = False
    for each in operations:
        if each.awaited:
            return True
        if each.state in BEGUN or each.remainder:
            is_told = is_told or each.derived or each.confirmed
            for feeder in each.feeders:
                is_early = is_early or feeder.state != "done"
    return is_told and is_early


def _may_end_last(operation: OpenOperation) -> bool:
    """It feeds nothing, or only work that the floor has begun without it."""
    return all(fed.reported or fed.confirmed or fed.remainder for fed in operation.feeds)


def block_those_that_wait(floor: Floor) -> None:
    """Block the orders that wait for one that is not placed or is blocked, and let the others back."""
    for order in in_sequence(floor) if floor.waiting else ():
        if order.name not in floor.waiting or (order.blocked and not order.blocked_by):
            continue
        names = (name for each in order.operations.values() if not each.begun for name in each.spec.after)
        missing = (name for name in names if name in order.waits_for)
        name = next(
            (each for each in missing if each not in floor.orders or floor.orders[each].blocked), None
        )
        order.blocked, order.blocked_by = None, name
        if name in floor.orders:
            order.block(f"it waits for order {quoted(name)}, which is blocked")
        elif name:
            order.block(f"it waits for order {quoted(name)}, which has not been placed")

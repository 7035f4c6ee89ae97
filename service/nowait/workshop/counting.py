"""Works out each step's targets over time from the records, and sizes the step for the latest."""

from collections import defaultdict
from collections.abc import Iterator

from nowait.workshop.facts import ASSUMED, PRESUMED, Fact
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.pieces import Target, lot_size, targets


def counts_pieces(order: OpenOrder) -> bool:
    """Whether any event has spoken of its pieces."""
    return any(each.quantity not in (None, 1) or each.lot for each in order.history) or any(
        fact.good is not None or fact.scrap for each in order.operations.values() for fact in each.facts
    )


def targets_over_time(order: OpenOrder) -> dict[OpenOperation, tuple[Target, ...]]:
    lots = defaultdict[int, list[OpenOperation]](list)
    for operation in order.in_sequence:
        lots[operation.lot].append(operation)
    return {each: found for number, own in lots.items() for each, found in _of_lot(order, number, own)}


def _of_lot(
    order: OpenOrder, number: int, steps: list[OpenOperation]
) -> Iterator[tuple[OpenOperation, tuple[Target, ...]]]:
    # Each with its stamp, and the step whose scrap it gives, or None for the size of the lot.
    changes: list[tuple[int, int, str | None, int]] = []
    for each in order.history:
        if each.quantity and (size := lot_size(each.quantity, order.placed.lot, number)):
            stamp = (min(each.time, each.arrival // 1000), each.arrival) if changes else (0, 0)
            changes.append((*max(stamp, changes[-1][:2] if changes else stamp), None, size))  # as they came
    changes = changes or [(0, 0, None, lot_size(order.placed.quantity, order.placed.lot, number))]
    changes += (
        (*fact[:2], each.spec.id, fact.scrap)
        for each in steps
        for fact in each.facts
        if fact.scrap is not None
    )
    found: dict[str, list[Target]] = {each.spec.id: [] for each in steps}
    routing, quantity, scrap = [each.spec for each in steps], 0, dict[str, int]()
    for time, arrival, step, value in sorted(changes, key=lambda each: each[:2]):
        if value == (quantity if step is None else scrap.get(step, 0)):
            continue
        if step is None:
            quantity = value
        else:
            scrap[step] = value
        for name, counts in targets(routing, quantity, scrap, remake=order.placed.remake).items():
            if not found[name] or found[name][-1][2:] != counts:
                found[name].append(Target(time, arrival, *counts))
    return ((each, tuple(found[each.spec.id])) for each in steps)


def recount(order: OpenOrder) -> list[OpenOperation]:
    """Gives the operations whose targets have changed."""
    is_counted = counts_pieces(order)
    if not (is_counted or any(each.targets for each in order.operations.values())):
        return []
    changed = []
    for operation, found in targets_over_time(order).items():
        if found[-1].pieces != operation.pieces:
            _resize(operation, found[-1].pieces)
        elif found == operation.targets:
            continue
        operation.targets = found if is_counted else ()
        changed.append(operation)
    return changed


def _resize(operation: OpenOperation, pieces: int) -> None:
    operation.lift_guess()
    if operation.state == "done" and not (operation.end_reported or operation.confirmed):
        _keep_as_made(operation)
    before = operation.whole_duration
    operation.resize(pieces)
    operation.order.room_in_doubt = True
    if operation.state == "running" and not operation.derived:
        if not operation.load:  # a load has one time
            operation.work_left = max(0, operation.work_left + operation.whole_duration - before)
    elif not operation.begun:
        operation.move_reason = operation.move_reason or "it has another number of pieces to make"


def _keep_as_made(operation: OpenOperation) -> None:
    """Work that was assumed to be done has made what it then had to, whatever it must make now."""
    operation.note_assumption()
    machine, start, end = operation.place
    resumption = [Fact(start, 1, ASSUMED, crew=operation.crew)] * bool(
        operation.remainder and not operation.start_reported
    )
    finish = Fact(end, 0, PRESUMED, machine=machine, good=operation.pieces - operation.scrap)
    operation.facts = tuple(sorted([*operation.facts, *resumption, finish]))

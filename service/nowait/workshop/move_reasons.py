"""Says why promised work is no longer where it was."""

from collections.abc import Sequence

from nowait.workshop.floor import Floor, by_machine
from nowait.workshop.orders import OpenOperation, Slot


def note_moves(floor: Floor, moves: Sequence[tuple[OpenOperation, Slot]]) -> None:
    """For operations that have their new slots, each with its old one."""
    if not moves:
        return
    since = (
        0
        if any(machine.setups for machine in floor.machines.values())
        else min(old.start for _, old in moves)
    )
    unfinished = (each for each in floor.operations() if each.slot and each.slot.end > since)
    lanes = by_machine(each for each in unfinished if each.held or each.order.rush or each.remainder)
    troubled: dict[OpenOperation, str] = {}
    for operation, old in moves:
        reason = _own_trouble(floor, operation, old) or _trouble_with_feeders(operation, old)
        if reason := reason or _trouble_on_machine(floor, operation, old, lanes[old.machine]):
            troubled[operation] = reason
    for lane in lanes.values() if any(order.rush for order in floor.orders.values()) else ():
        _note_who_made_way(lane)
    for operation, _ in moves:
        operation.move_reason = (
            operation.move_reason or troubled.get(operation) or _without_trouble(operation)
        )


def _note_who_made_way(lane: list[OpenOperation]) -> None:
    rushed: OpenOperation | None = None
    for operation in lane:
        if operation.order.rush and not operation.begun:
            rushed = operation
        elif rushed and (promise := operation.promise) and promise.start < operation.place.start:
            was_ahead = (
                rushed.promise and rushed.promise.machine == promise.machine and rushed.promise < promise
            )
            if not (was_ahead or operation.begun):
                operation.made_way = True
                operation.move_reason = f"it makes way for rush order {rushed.order.name}"


def _own_trouble(floor: Floor, operation: OpenOperation, old: Slot) -> str | None:
    if old.machine not in operation.options:
        return "its machine is no longer one of its own"
    if old.start < operation.order.release:
        return "its order is released later"
    machine, duration = floor.machines[old.machine], operation.options[old.machine]
    must_be_open = max(1, 0 if operation.pausable else duration)
    if machine.calendar.open_seconds(old.start, old.start + must_be_open) < must_be_open:
        return machine.why_closed(old.start, old.end)
    if operation.place.machine != old.machine and machine.calendar.after_work(old.start, duration) > old.end:
        return machine.why_closed(old.start, old.end)
    return None


def _trouble_with_feeders(operation: OpenOperation, old: Slot) -> str | None:
    for feeder in operation.feeders:
        if feeder.place.end > old.start and (feeder.begun or not feeder.is_tied):
            return f"it waits for {feeder.spec.id}"
        if feeder.is_tied and feeder.begun and feeder.place.end < old.start:
            return f"it follows {feeder.spec.id} with no wait"
    return None


def _trouble_on_machine(
    floor: Floor, operation: OpenOperation, old: Slot, lane: list[OpenOperation]
) -> str | None:
    machine = floor.machines[old.machine]
    ahead = next(
        (each for each in reversed(lane) if each.place.start < old.end and each is not operation), None
    )
    if ahead and ahead.begun and ahead.place.end > old.start:
        return f"machine {machine.name} is taken"
    if old.start < floor.now:
        return "it has not been reported started"
    if max(ahead.place.end if ahead else 0, machine.departed.end) > old.start:
        return f"machine {machine.name} is taken"
    family, free = (
        (ahead.family, ahead.place.end) if ahead else (machine.departed.family, machine.departed.end)
    )
    if machine.setup(family, operation.family) > machine.calendar.open_seconds(
        max(free, floor.now), old.start
    ):
        return f"machine {machine.name} needs a setup first"
    return None


def _without_trouble(operation: OpenOperation) -> str:
    if operation.order.rush:
        return "its order is rushed"
    tied = [feeder for feeder in operation.feeders if feeder.is_tied] + [operation.next] * operation.is_tied
    return f"it is tied to {tied[0].spec.id}" if tied and tied[0] else "the plan is better this way"

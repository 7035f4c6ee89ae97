"""Says why promised work is no longer where it was."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from nowait.workshop.floor import Floor, by_machine
from nowait.workshop.orders import OpenOperation
from nowait.workshop.relays import members_of
from nowait.workshop.slots import Claim, Slot
from nowait.workshop.work_calendar import handed_on, why_away


class Was(NamedTuple):
    slot: Slot
    claims: tuple[Claim, ...]


def note_moves(floor: Floor, moves: Mapping[OpenOperation, Was]) -> None:
    """For operations that have their new slots, each with its old one."""
    if not moves:
        return
    since = (
        0
        if any(machine.setups for machine in floor.machines.values())
        else min(old.start for old, _ in moves.values())
    )
    unfinished = (each for each in floor.operations() if each.slot and each.slot.end > since)
    others = [each for each in unfinished if each.held or each.order.rush or each.remainder or each.pin]
    lanes, holders = by_machine(floor, others), _holders(others)
    troubled: dict[OpenOperation, str] = {}
    for operation, (old, claims) in moves.items():
        reason = _own_trouble(floor, operation, old) or _trouble_with_feeders(floor, operation, old)
        reason = (
            reason
            or why_away(floor, claims, old.start, old.end)
            or _trouble_on_machine(floor, operation, old, lanes[old.machine])
        )
        if reason := reason or _trouble_with_resources(floor, operation, Was(old, claims), holders):
            troubled[operation] = reason
    for lane in lanes.values() if any(order.rush for order in floor.orders.values()) else ():
        _note_who_made_way(lane)
    for operation in moves:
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
            if not (was_ahead or operation.begun or operation.paused):
                operation.is_listed = True
                operation.move_reason = f"it makes way for rush order {rushed.order.name}"


def _own_trouble(floor: Floor, operation: OpenOperation, old: Slot) -> str | None:
    if old.machine not in operation.options:
        return "its machine is no longer one of its own"
    if old.start < operation.release:
        return f"{'its order' if old.start < operation.order.release else 'it'} is released later"
    machine, duration = floor.machines[old.machine], operation.options[old.machine]
    must_be_open = max(1, 0 if operation.pausable else duration)
    if machine.calendar.open_seconds(old.start, old.start + must_be_open) < must_be_open:
        return machine.why_closed(old.start, old.end)
    if operation.place.machine != old.machine and machine.calendar.after_work(old.start, duration) > old.end:
        return machine.why_closed(old.start, old.end)
    return None


def _trouble_with_feeders(floor: Floor, operation: OpenOperation, old: Slot) -> str | None:
    for feeder in operation.feeders:
        if handed_on(floor, feeder) > old.start and (feeder.begun or not feeder.is_tied):
            return f"it waits for {feeder.spec.id}"
        if feeder.is_tied and feeder.begun and feeder.place.end < old.start:
            return f"it follows {feeder.spec.id} with no wait"
        if feeder.spec.max_wait is not None and feeder.place.end + feeder.spec.max_wait < old.start:
            return f"it must follow {feeder.spec.id} sooner"
        if feeder.spec.overlaps and feeder.place.end >= old.end:
            return f"it waits for the last part from {feeder.spec.id}"
    awaited = (last for last in operation.awaited if last.slot and last.slot.end > old.start)
    names = (
        last.spec.id if last.order is operation.order else f"order {last.order.name}" for last in awaited
    )
    return next((f"it waits for {name}" for name in names), None)


def _trouble_with_resources(
    floor: Floor,
    operation: OpenOperation,
    was: Was,
    holders: Mapping[str, list[OpenOperation]],
) -> str | None:
    machine, start, end = was.slot
    names = [f"resource {name}" for claim in was.claims for name in members_of(claim.resource)]
    for name in [*names, f"machine {machine}"] if names or floor.machines[machine].shared else ():
        for other in holders.get(name, ()):
            if other is not operation and other.place.start < end and start < other.place.end:
                return _makes_way_for(other) or f"{name} is taken"
    return None


def _holders(operations: list[OpenOperation]) -> dict[str, list[OpenOperation]]:
    """By machine and by resource, each named with its kind."""
    holders = defaultdict(list)
    for operation in operations:
        holders[f"machine {operation.place.machine}"].append(operation)
        for name in operation.resources:
            holders[f"resource {name}"].append(operation)
    return holders


def _makes_way_for(other: OpenOperation) -> str | None:
    if other.pin and not other.begun:
        return f"it makes way for the pin of {other.spec.id} of order {other.order.name}"
    return None


def _trouble_on_machine(
    floor: Floor, operation: OpenOperation, old: Slot, lane: list[OpenOperation]
) -> str | None:
    machine = floor.machines[old.machine]
    ahead = next(
        (each for each in reversed(lane) if each.place.start < old.end and each is not operation), None
    )
    if ahead and ahead.place.end > old.start and (reason := _makes_way_for(ahead)):
        return reason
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
    tied = [feeder for feeder in operation.feeders if feeder.is_tied] + operation.feeds * operation.is_tied
    return f"it is tied to {tied[0].spec.id}" if tied else "the plan is better this way"

"""Finds the held work that the facts no longer let run where it was promised."""

from nowait.workshop.floor import Floor, by_machine, last_stints, stint_of
from nowait.workshop.lanes import Lanes
from nowait.workshop.orders import OpenOperation

Part = list[OpenOperation]  # unbegun operations that no-wait edges hold together, root last


def find_upsets(floor: Floor, parts: list[Part], *, mend_edges: bool) -> dict[OpenOperation, str]:
    """The operations that cannot stay, with those tied to or fed by them, and the reason for each.

    `parts` come feeders first. With `mend_edges`, a broken no-wait edge counts as a reason.
    """
    reasons = {
        operation: reason
        for part in parts
        for operation in part
        if (reason := _own_trouble(floor, operation) or _trouble_with_feeders(operation, mend_edges))
    }
    begun = last_stints(floor, (operation for operation in floor.operations() if operation.begun))
    lanes, known = Lanes({}, floor.now), -1
    while len(reasons) > known:
        _pass_on(parts, reasons)
        known = len(reasons)
        staying = (operation for part in parts for operation in part if operation not in reasons)
        for name, lane in by_machine(staying).items():
            machine, last = floor.machines[name], begun[name]
            for operation in lane:
                ready = machine.ready_for(operation.family, last, lanes.setup_from(operation, name))
                if operation.place.start >= ready:
                    last = stint_of(operation)
                else:
                    taken = operation.place.start < last.end
                    reasons[operation] = f"machine {name} {'is taken' if taken else 'needs a setup first'}"
    return reasons


def _own_trouble(floor: Floor, operation: OpenOperation) -> str | None:
    if operation.slot is None or operation.slot.machine not in operation.spec.machines:
        return "its machine is no longer one of its own"
    name, start, end = operation.slot
    machine, duration = floor.machines[name], operation.spec.machines[name]
    if start < operation.order.release:
        return "its order is released later"
    opening = machine.calendar.first_start(start, 0 if operation.pausable else duration, latest=start)
    if opening != start:
        return machine.why_closed(start, end)
    return "it has not been reported started" if start < floor.now else None


def _trouble_with_feeders(operation: OpenOperation, mend_edges: bool) -> str | None:
    for feeder in operation.feeders:
        if feeder.slot is None or feeder.slot.end > operation.place.start:
            return f"it waits for {feeder.spec.id}"
        if mend_edges and feeder.spec.no_wait and feeder.slot.end < operation.place.start:
            return f"it follows {feeder.spec.id} with no wait"
    return None


def _pass_on(parts: list[Part], reasons: dict[OpenOperation, str]) -> None:
    for part in parts:
        feeders = (feeder for member in part for feeder in member.feeders)
        cause = next((operation for operation in (*part, *feeders) if operation in reasons), None)
        if cause:
            tie = "is tied to" if cause in part else "waits for"
            for member in part:
                reasons.setdefault(member, f"it {tie} {cause.spec.id}")

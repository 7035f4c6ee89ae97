"""Says in plain words what keeps an operation from a start, where that shows without planning."""

from nowait.contract.refusal import quoted
from nowait.contract.routing import Need
from nowait.contract.times import format_time
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.work_calendar import handed_on


def obstacle(floor: Floor, operation: OpenOperation, start: int) -> str | None:
    if start < floor.now:
        return f"that time has passed, and it is now {format_time(floor.now)}"
    if start < operation.release:
        return f"it is not released until {format_time(operation.release)}"
    for feeder in operation.feeders:
        if feeder.begun and (ready := handed_on(floor, feeder)) > start:
            return f"it waits for {quoted(feeder.spec.id)} until {format_time(ready)}"
        most = feeder.spec.longest_wait
        if feeder.begun and most is not None and floor.now <= (latest := feeder.place.end + most) < start:
            return f"it must follow {quoted(feeder.spec.id)} by {format_time(latest)}"
    on_machines = [_on_machine(floor, operation, name, start) for name in operation.options]
    if all(on_machines):
        return "; ".join(filter(None, on_machines[:3]))
    is_timed = all(operation.options.values())
    return next(
        filter(
            None, (_for_need(floor, need, start) for need in operation.needs if is_timed and need.for_ != 0)
        ),
        None,
    )


def _on_machine(floor: Floor, operation: OpenOperation, name: str, start: int) -> str | None:
    machine, duration = floor.machines[name], operation.options[name]
    unbroken = max(1, 0 if operation.pausable else duration)
    if machine.calendar.open_seconds(start, start + unbroken) < unbroken:
        return machine.why_closed(start, start + unbroken - 1)
    end = machine.calendar.after_work(start, duration)
    for other in floor.operations() if duration and not machine.takes_several else ():
        if other.begun and other.place.machine == name and other.place.end > start:
            return f"machine {name} is running {label(other)} then"
        since = other.pin.start if other.pin and not other.begun and other is not operation else None
        if since is None or list(other.options) != [name]:
            continue
        if max(since, start) < min(end, machine.calendar.after_work(since, other.options[name])):
            return f"the pin of {label(other)} has machine {name} then"
    return None


def label(operation: OpenOperation) -> str:
    return f"{quoted(operation.spec.id)} of order {quoted(operation.order.name)}"


def _for_need(floor: Floor, need: Need, start: int) -> str | None:
    resources = [floor.resources[name] for name in need.any]
    if any(resource.capacity_at(start) >= need.count for resource in resources):
        return None
    return "; ".join(resource.why_closed(start, start) for resource in resources[:3])

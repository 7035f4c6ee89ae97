"""Since when waiting work could have been begun, by what the revisions have told the floor.

A guess at an unreported start may not reach back beyond that. It is kept only for machines that may work
without saying so, and for work that other work has interrupted.
"""

from functools import cache

from nowait.contract.schedules import Queues
from nowait.workshop.calendar import FOREVER
from nowait.workshop.floor import Floor
from nowait.workshop.habits import habit_of
from nowait.workshop.machines import UNLIMITED
from nowait.workshop.orders import BEGUN, OpenOperation
from nowait.workshop.slots import Queued
from nowait.workshop.work_calendar import calendar_for, handed_on


def note_queue_times(floor: Floor, queues: Queues | None) -> None:
    """With each revision."""
    if queues is None:
        return
    offered = cache(lambda machine: set(queues.get(machine, ())))
    machines = floor.machines.items()
    open_books = {name for name, each in machines if each.logbook.recent and habit_of(floor, each).is_prompt}
    noted, first = [], dict[str, OpenOperation]()
    for operation in floor.operations():
        if operation.state in BEGUN:
            if operation.queued and operation.guessed and not operation.start_reported:
                _note_call(floor, operation, is_first=operation.state == "running", is_due=True)
        elif (slot := operation.slot) and (operation.remainder or slot.machine not in open_books):
            if _is_still_distant(floor, operation, slot.machine):
                continue
            _note_place(floor, operation)
            noted.append(operation)
            if not all(feeder.state == "done" for feeder in operation.feeders):
                continue
            if (operation.order.name, operation.spec.id) not in offered(slot.machine):
                operation.queued = Queued(slot.machine, FOREVER)  # its machine is kept free for other work
            else:
                ahead = first.get(slot.machine)
                first[slot.machine] = ahead if ahead and ahead.place.start <= slot.start else operation
        else:
            operation.queued = None
    overdue = [each for each in floor.running() if each.place.end <= floor.now]
    busy = {each.place.machine for each in overdue if floor.machines[each.place.machine].capacity < UNLIMITED}
    busy_people = {name for each in overdue for name in each.resources}
    for operation in noted:
        machine, start, _ = operation.place
        # Behind work that is overdue, the plan has it start at once although it cannot.
        is_due = start <= floor.now and machine not in busy and busy_people.isdisjoint(operation.resources)
        _note_call(floor, operation, is_first=first.get(machine) is operation, is_due=is_due)


def _is_still_distant(floor: Floor, operation: OpenOperation, machine: str) -> bool:
    """True of most work, which is far from its turn and stands as it did in the last revision."""
    queued, spec = operation.queued, operation.spec
    if not (queued and operation.feeders) or operation.feeders[0].state == "done" or queued.called_at:
        return False
    has_terms = spec.no_wait or spec.max_wait is not None or spec.release or operation.pin or operation.load
    if has_terms or operation.remainder or operation.failed_at or floor.settings.promise == "times":
        return False
    return queued.machine == machine and max(queued.since, operation.order.release) <= floor.now


def _note_place(floor: Floor, operation: OpenOperation) -> None:
    (machine, start, _), queued = operation.place, current(operation)
    since = start if waits_for_its_time(floor, operation) else max(floor.now, operation.release)
    if queued is None:
        operation.queued = Queued(machine, since)
    elif queued.machine != machine or since > floor.now or queued.since > floor.now:
        operation.queued = queued._replace(machine=machine, since=since)


def _note_call(floor: Floor, operation: OpenOperation, *, is_first: bool, is_due: bool) -> None:
    """The time counts from when it was to start at once, for as long as it stays first in line."""
    queued = operation.queued
    assert queued is not None
    if is_first and is_due and not queued.called_at:
        operation.queued = queued._replace(called_at=floor.now)
    elif queued.called_at and not is_first:
        seconds = calendar_for(floor, operation, in_turn=False).open_seconds(queued.called_at, floor.now)
        operation.queued = queued._replace(called_at=0, passed_over=queued.passed_over + seconds)


def current(operation: OpenOperation) -> Queued | None:
    """Not from before it failed, or last stopped."""
    queued, rest = operation.queued, operation.remainder
    return (
        queued if queued and queued.since >= max(operation.failed_at, rest.stopped if rest else 0) else None
    )


def waits_for_its_time(floor: Floor, operation: OpenOperation) -> bool:
    """Else the floor begins it as soon as it can."""
    is_pinned = operation.pin is not None and operation.pin.start is not None
    leads_a_group = operation.spec.longest_wait is not None and not operation.handed_to
    return floor.settings.promise == "times" or is_pinned or leads_a_group or operation.load is not None


def parts_ready(floor: Floor, operation: OpenOperation) -> int | None:
    """Since when it has been released, with its parts there. None if they are not."""
    order = operation.order
    times = [operation.release, order.placed_at, operation.added_at, operation.failed_at]
    for feeder in operation.feeders:
        if feeder.state != "done" and not (feeder.begun and feeder.spec.overlaps):
            return None
        times.append(handed_on(floor, feeder))
    for last in operation.awaited:
        if last.state != "done":
            return None
        times.append(last.place.end)
    for name in operation.spec.after:
        if name not in order.waits_for:
            times += [closed.last_news for closed in floor.archive.named(name)[-1:]]
        elif name not in floor.orders or floor.orders[name].blocked:
            return None
    return max(times)

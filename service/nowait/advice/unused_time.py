"""Why an operation whose parts had come did not start, though all that it needs was open and free."""

from collections.abc import Container
from dataclasses import replace

from nowait.advice.past import Booking
from nowait.advice.staff import away, busy
from nowait.advice.timeline import Timelines
from nowait.contract.advice import PartKind
from nowait.workshop.calendar import Span
from nowait.workshop.orders import OpenOperation
from nowait.workshop.slots import Slot
from nowait.workshop.work_calendar import calendar_for


def why_unused(operation: OpenOperation, free: Span, timelines: Timelines) -> PartKind:
    floor, (start, end) = timelines.floor, free
    waits_for_reports = floor.settings.feedback == "reported" and end <= floor.now
    machine, begins, _ = operation.place
    if (
        machine in floor.ovens
        and sum(each.start == begins for each in timelines[machine].bookings(begins, begins + 1)) > 1
    ):
        return "load"
    if _is_too_short(operation, start, timelines):
        return "short_gap"
    if hold := _held_by_its_group(operation, start, timelines):
        return hold
    if operation.start_reported or waits_for_reports:
        return "floor"
    # A better plan starts no new work inside the window, so what it brings forward stops at the window's end.
    return "frozen" if end == floor.frozen_until or end in timelines.past.window_ends else "idle"


def _started_at(operation: OpenOperation, start: int, timelines: Timelines) -> OpenOperation:
    """A copy of it, as it would run from then."""
    machine = operation.place.machine
    trial = replace(operation, slot=Slot(machine, start, start), state="planned")
    calendar = (
        calendar_for(timelines.floor, trial, in_turn=False) if trial.claims else timelines[machine].calendar
    )
    trial.slot = Slot(machine, start, calendar.after_work(start, operation.duration_on(machine)))
    return trial


def _meets_others(
    trial: OpenOperation, inside: Container[OpenOperation | None], timelines: Timelines
) -> bool:
    """Whether other work leaves it no machine or too few units at some time."""

    def is_other(booking: Booking) -> bool:
        return booking.operation not in inside

    machine, start, end = trial.place
    return any(timelines[machine].taken(start, end, is_other)) or any(
        busy(trial, start, end, timelines, is_other)
    )


def _is_too_short(operation: OpenOperation, start: int, timelines: Timelines) -> bool:
    """Whether it would run into closed time that it cannot pause for, or into the next work or its setup."""
    name = operation.place.machine
    timeline, duration = timelines[name], operation.duration_on(name)
    calendar, machine = timeline.calendar, timelines.floor.machines[name]
    if not operation.pausable and calendar.open_seconds(start, start + duration) < duration:
        return True
    if duration and (operation.claims or timeline.is_shared):
        trial = _started_at(operation, start, timelines)
        is_broken = not operation.pausable and trial.place.end > start + duration
        if is_broken or _meets_others(trial, {operation}, timelines):
            return True
    following = timeline.next_booking(start)
    if following is None or following.operation is operation or not duration or machine.shared:
        return False
    last = timeline.last_booking(start)
    works = last.operation if last else None, operation, following.operation
    before, own, after = (work.family if work else None for work in works)
    setups = machine.setup(before, own) + machine.setup(own, after)
    return calendar.open_seconds(last.end if last else start, following.start) < duration + setups or (
        calendar.open_seconds(start, following.start) < duration + machine.setup(own, after)
    )


def _held_by_its_group(operation: OpenOperation, start: int, timelines: Timelines) -> PartKind | None:
    """What would have gone wrong for it and its no-wait group, had it begun at `start`."""
    earlier_by, members = operation.place.start - start, _group_of(operation)
    others = [member for member in members if member is not operation]
    if any(member.pin and member.pin.start is not None for member in others):
        return "pin"
    if any(_cannot_move(member, earlier_by, members, timelines) for member in others):
        return "no_wait"
    for member in members:
        if (most := member.spec.max_wait) is not None and not member.spec.no_wait:
            ends = _started_at(member, member.place.start - earlier_by, timelines).place.end
            if any(fed.shown.start - ends > most for fed in member.feeds if fed not in members):
                return "max_wait"
    return None


def _cannot_move(
    member: OpenOperation, earlier_by: int, members: Container[OpenOperation | None], timelines: Timelines
) -> bool:
    machine, begins, ends = member.place
    timeline, begins, ends = timelines[machine], begins - earlier_by, ends - earlier_by
    taken_from = timeline.calendar.before_work(begins, member.setup) if member.setup else begins
    trial = replace(member, slot=Slot(machine, begins, ends), state="planned")
    return (
        timeline.calendar.open_seconds(begins, max(ends, begins + 1)) < max(ends - begins, 1)
        or begins < (member.spec.release or 0)
        or any(timeline.taken(taken_from, ends, lambda booking: booking.operation not in members))
        or any(away(trial, begins, ends, timelines))
        or _meets_others(trial, members, timelines)
    )


def _group_of(operation: OpenOperation) -> dict[OpenOperation, None]:
    members, waiting = {operation: None}, [operation]
    while waiting:
        member = waiting.pop()
        tied = [feeder for feeder in member.feeders if feeder.spec.no_wait]
        tied += member.feeds if member.spec.no_wait else []
        waiting += [each for each in tied if each not in members]
        members.update(dict.fromkeys(tied))
    return members

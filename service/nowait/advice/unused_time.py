"""Why an operation whose parts had come did not start on its machine, though that was open and free."""

from nowait.advice.timeline import Timeline, Timelines
from nowait.contract.advice import PartKind
from nowait.workshop.calendar import Span
from nowait.workshop.orders import OpenOperation


def why_unused(operation: OpenOperation, free: Span, timelines: Timelines) -> PartKind:
    floor, timeline, (start, end) = timelines.floor, timelines[operation.place.machine], free
    waits_for_reports = floor.settings.feedback == "reported" and end <= floor.now
    if _is_too_short(operation, start, timeline):
        return "short_gap"
    if _is_held_by_its_group(operation, start, timelines):
        return "no_wait"
    if operation.start_reported or waits_for_reports:
        return "floor"
    # A better plan starts no new work inside the window, so what it brings forward stops at the window's end.
    return "frozen" if end == floor.frozen_until or end in timelines.past.window_ends else "idle"


def _is_too_short(operation: OpenOperation, start: int, timeline: Timeline) -> bool:
    """Whether it would run into closed time that it cannot pause for, or into the next work or its setup."""
    calendar, duration = timeline.calendar, operation.duration_on(operation.place.machine)
    if not operation.pausable and calendar.open_seconds(start, start + duration) < duration:
        return True
    following = timeline.next_booking(start)
    if following is None or following.operation is operation or not duration:
        return False
    last = timeline.last_booking(start)
    works = last.operation if last else None, operation, following.operation
    before, own, after = (work.family if work else None for work in works)
    setups = timeline.machine.setup(before, own) + timeline.machine.setup(own, after)
    return calendar.open_seconds(last.end if last else start, following.start) < duration + setups or (
        calendar.open_seconds(start, following.start) < duration + timeline.machine.setup(own, after)
    )


def _is_held_by_its_group(operation: OpenOperation, start: int, timelines: Timelines) -> bool:
    """Whether, had it begun at `start`, another of its no-wait group would have had no machine."""
    earlier_by, members = operation.place.start - start, _group_of(operation)
    inside = set(members)
    for member in members:
        machine, begins, ends = member.place
        timeline, begins, ends = timelines[machine], begins - earlier_by, ends - earlier_by
        taken_from = timeline.calendar.before_work(begins, member.setup) if member.setup else begins
        if member is not operation and (
            timeline.calendar.open_seconds(begins, max(ends, begins + 1)) < max(ends - begins, 1)
            or any(booking.operation not in inside for booking in timeline.bookings(taken_from, ends))
        ):
            return True
    return False


def _group_of(operation: OpenOperation) -> list[OpenOperation]:
    while operation.spec.no_wait and operation.next:
        operation = operation.next
    members = [operation]
    for member in members:
        members += [feeder for feeder in member.feeders if feeder.spec.no_wait]
    return members

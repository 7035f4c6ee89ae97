"""Work that leaves its machine and comes back.

A pause ends the operation's run and leaves a remainder, which is planned like work that has not begun, but
on the one machine. Besides a report, other work that starts there makes a pause, and so does closed time
once the start is reported again.
"""

from nowait.contract import limits
from nowait.contract.events import OperationPaused, OperationResumed, Report
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.progress import expected_end
from nowait.workshop.slots import Pin, Remainder, Slot
from nowait.workshop.work_calendar import calendar_for


def pause(floor: Floor, operation: OpenOperation, time: int, *, reported: bool) -> None:
    """End the run of begun work. Its rest is pencilled in from then."""
    machine, start, _ = operation.place
    left = _work_left(floor, operation, time)
    runs = (*(operation.remainder.runs if operation.remainder else ()), (start, time))
    if len(runs) > limits.REMEMBERED_PAUSES:
        runs = (runs[0], *runs[2:])
    operation.slot = Slot(machine, start, time)
    floor.remember_setup(operation, time)
    operation.remainder = Remainder(machine, left, runs, reported)
    operation.slot = Slot(machine, time, floor.machines[machine].calendar.after_work(time, left))
    operation.state, operation.held, operation.setup = "dispatched", True, 0
    operation.start_reported = operation.end_reported = operation.confirmed = False
    operation.order.room_in_doubt = True
    operation.pin = Pin(machine, None) if operation.pin and operation.pin.machine else None
    operation.follow_spec()


def _work_left(floor: Floor, operation: OpenOperation, time: int) -> int:
    calendar = calendar_for(floor, operation)
    whole = max(operation.work_left, operation.duration_on(operation.place.machine))
    since, end = max(time, operation.counted_from), expected_end(floor, operation)
    return min(whole, calendar.open_seconds(since, end) if operation.pausable else max(0, end - since))


def correct(floor: Floor, operation: OpenOperation, time: int, left: int | None, *, reported: bool) -> None:
    """Take in what a report says of work that is already paused."""
    assert operation.remainder is not None
    machine, seconds, (*runs, (start, stop)), was_reported = operation.remainder
    since = floor.machines[machine].calendar.open_seconds(max(time, start), stop)
    if reported:
        seconds, stop = seconds + since if left is None else left, max(start, min(time, stop))
    elif left is not None:
        seconds = max(0, left - since)
    operation.remainder = Remainder(machine, seconds, (*runs, (start, stop)), reported or was_reported)
    operation.order.room_in_doubt = True


def may_resume(floor: Floor, operation: OpenOperation, event: Report) -> bool:
    """Progress alone neither lifts a reported pause, nor takes the machine from work reported running."""
    assert operation.remainder is not None
    if event.time < operation.remainder.stopped or isinstance(event, OperationPaused):
        return False
    if isinstance(event, OperationResumed):
        return True
    return not (operation.remainder.reported or _rivals(floor, operation, event.time))


def yield_machine(floor: Floor, operation: OpenOperation, time: int) -> Change:
    """After a report that it is at work. Of it and each other reported run there, the later goes on.

    They overlap if it was taken for finished and is not, or if it had no length until this report.
    """
    change, start, later = Change.NOTHING, operation.place.start, []
    for rival in _rivals(floor, operation, time):
        if rival.place.start > start:
            later.append(rival.place.start)
        elif _takes_time(operation):
            change |= _interrupt(floor, rival, start)
    if not later:
        return change
    pause(floor, operation, min(later), reported=False)
    return UPSET


def _rivals(floor: Floor, operation: OpenOperation, time: int) -> list[OpenOperation]:
    if floor.machines[operation.shown.machine].shared:
        return []
    others = (each for each in floor.reported_on(operation.shown.machine) if each is not operation)
    return [
        each for each in others if _takes_time(each) and (each.state == "running" or each.place.end > time)
    ]


def _takes_time(operation: OpenOperation) -> bool:
    """Work of no length displaces nothing, unless the floor has said that some of it remains."""
    return bool(operation.duration_on(operation.place.machine) or operation.work_left)


def note_break(floor: Floor, operation: OpenOperation, machine: str, time: int) -> None:
    """Before a start is taken in. After a break on the same machine, the work keeps what it had done."""
    if operation.slot is None and operation.remainder is None:
        return
    if operation.shown.machine != machine:
        operation.remainder = None
        return
    if not operation.start_reported or operation.end_reported or time <= operation.place.start:
        return
    _, start, end = operation.place
    if operation.confirmed and operation.state == "done":
        stopped = end if end < time else 0
    else:
        closed = calendar_for(floor, operation).closed_spans(start, time) if operation.pausable else []
        reopened = max((until for since, until in closed if since > start), default=0)
        stopped = max(reopened, operation.told_at if operation.told_at < time else 0)
    if stopped > start:
        pause(floor, operation, stopped, reported=False)
        operation.slot = Slot(
            machine, time, floor.machines[machine].calendar.after_work(time, operation.duration_on(machine))
        )


def end_by(floor: Floor, operation: OpenOperation, time: int) -> None:
    """Before a finish is taken in. Work that was paused has either done its rest, or had none."""
    while operation.remainder and time <= operation.remainder.stopped:
        operation.undo_pause()
    if operation.paused and (remainder := operation.remainder):
        start = floor.machines[remainder.machine].calendar.before_work(time, remainder.seconds)
        operation.slot, operation.setup = Slot(remainder.machine, max(start, remainder.stopped), time), 0


def take_machine(floor: Floor, operation: OpenOperation) -> Change:
    """A machine does one thing at a time, so of two reported runs the earlier stops as the later starts."""
    machine, start, _ = operation.place
    floor.note_start(operation)
    if not _takes_time(operation) or floor.machines[machine].shared:
        return Change.NOTHING
    change, others = Change.NOTHING, [each for each in floor.reported_on(machine) if each is not operation]
    later = [other.place.start for other in others if other.place.start > start and _takes_time(other)]
    for other in others:
        if other.place.start <= start:
            change |= _interrupt(floor, other, start)
    if later and operation.is_reported_under_way:
        change |= _interrupt(floor, operation, min(later))
    return change


def _interrupt(floor: Floor, operation: OpenOperation, time: int) -> Change:
    if time < operation.told_at:
        return Change.NOTHING  # it has been reported at work since
    if _work_left(floor, operation, time) or any(_outlasts(feeder, time) for feeder in operation.feeders):
        pause(floor, operation, time, reported=False)
        return UPSET
    old = operation.place
    end = (
        time
        if floor.settings.feedback == "reported"
        else min(time, max(old.end, expected_end(floor, operation)))
    )
    operation.slot, operation.state, operation.confirmed = old._replace(end=end), "done", True
    return Change.NOTHING if end == old.end else UPSET


def _outlasts(feeder: OpenOperation, time: int) -> bool:
    return feeder.is_reported_under_way and (feeder.paused or feeder.place.end > time)

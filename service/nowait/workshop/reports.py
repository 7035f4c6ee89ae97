"""What the floor's reports do. A report is a fact, even against the plan."""

import math

from nowait.contract.events import (
    OperationFailed,
    OperationFinished,
    OperationPaused,
    OperationProgressed,
    OperationResumed,
    OperationStarted,
    Report,
)
from nowait.contract.refusal import quoted
from nowait.workshop import pauses
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.learning import note_run
from nowait.workshop.orders import OpenOperation
from nowait.workshop.outage_events import end_open_outages
from nowait.workshop.progress import expected_end
from nowait.workshop.slots import Slot
from nowait.workshop.staffing import staff


def take_report(floor: Floor, event: Report) -> Change:
    floor.require_past(event.time)
    if floor.closed_orders.get(event.order):
        if isinstance(event, OperationFailed):
            floor.warnings.append(
                f"operation {quoted(event.operation)} failed after order {quoted(event.order)} had left "
                "the schedule as finished; place the rework as an order"
            )
        return Change.NOTHING
    operation = floor.open_operation(event.order, event.operation)
    if event.time < operation.failed_at:
        return Change.NOTHING
    if isinstance(event, OperationStarted):
        floor.require_defined("machine", event.machine)
        floor.add_machines([event.machine])
        change = _started(floor, operation, event.machine, event.time)
    elif isinstance(event, OperationFinished):
        change = _finished(floor, operation, event.time)
    elif isinstance(event, OperationFailed):
        change = _failed(floor, operation, event.time)
    else:
        change = _under_way(floor, operation, event)
    if change and operation.order.blocked:
        operation.order.room_in_doubt = True
    return change


def _started(floor: Floor, operation: OpenOperation, machine: str, time: int) -> Change:
    if operation.remainder and time < operation.remainder.stopped:
        return Change.NOTHING  # it tells of a run that is over
    change = end_open_outages(floor, machine, time)
    shown = operation.slot and (operation.shown, operation.pauses, operation.paused)
    pauses.note_break(floor, operation, machine, time)
    known, claims = operation.slot if operation.state != "planned" else None, operation.claims
    if not (operation.start_reported and known and known[:2] == (machine, time)):
        staff(floor, operation, time)
        if claims != operation.claims:
            operation.move_reason = "its resources were not to be had when the floor started it"
    if operation.follow_floor(machine, time):
        change |= UPSET
    if known and (known.machine, known.start) == (machine, time):
        if not operation.begun:
            operation.begin(machine, time)
        if floor.settings.feedback == "assumed" and known.end <= floor.now:
            operation.state = "done"
    else:
        _start_anew(floor, operation, machine, time, known)
    operation.start_reported = True
    if known is None or claims != operation.claims or shown != (operation.shown, operation.pauses, False):
        change |= UPSET
    return change | pauses.take_machine(floor, operation) | _finish_feeders(floor, operation, time)


def _start_anew(floor: Floor, operation: OpenOperation, machine: str, time: int, known: Slot | None) -> None:
    operation.setup = 0
    if not operation.is_listed:
        operation.move_reason = "the floor reported its start"
    known_end = operation.end_reported or (operation.confirmed and operation.state == "done")
    if known and time == known.end > known.start and operation.start_reported and not operation.end_reported:
        known_end = False  # its finish was only implied, and this overrules it
    if known and known_end and time <= known.end:  # the start came after its finish
        operation.slot, operation.state = Slot(machine, time, known.end), "done"
        operation.work_left, operation.counted_from = operation.duration_on(machine), time
    elif known and known.machine == machine and not known_end and _is_measured_since(floor, operation, time):
        operation.slot = known._replace(start=time)  # what is left is known from a later report
    else:
        if operation.end_reported:
            operation.remainder = None
        operation.follow_spec()
        operation.begin(machine, time)
        operation.end_reported = operation.confirmed = False
        operation.slot = Slot(machine, time, time)
        operation.slot = Slot(machine, time, expected_end(floor, operation))


def _is_measured_since(floor: Floor, operation: OpenOperation, time: int) -> bool:
    """Whether a report on the present run, not older than `time`, has said how it stands."""
    is_told = operation.begun and max(time, operation.counted_from) <= operation.told_at
    return is_told and time <= expected_end(floor, operation)


def _finished(floor: Floor, operation: OpenOperation, time: int) -> Change:
    known = operation.slot if operation.state != "planned" and not operation.paused else None
    is_timed = (
        operation.begun
        and not operation.end_reported
        and (operation.start_reported or not operation.confirmed)
    )
    pauses.end_by(floor, operation, time)
    machine, start, _ = operation.slot or Slot(operation.likely_machine, time, time)
    if not operation.begun:
        operation.begin(machine, start)
    if start > time:
        start, operation.start_reported, operation.setup = time, False, 0
        operation.move_reason = "the floor reported its end"
    operation.slot, operation.state, operation.end_reported = Slot(machine, start, time), "done", True
    if is_timed:
        note_run(floor, operation)
    is_unpinned = operation.remainder is None and operation.follow_floor(machine, start)
    change = Change.NOTHING if operation.slot == known and not is_unpinned else UPSET
    return change | _finish_feeders(floor, operation, time)


def _under_way(
    floor: Floor, operation: OpenOperation, event: OperationProgressed | OperationPaused | OperationResumed
) -> Change:
    """Each of these says that the work had begun by its stamp, and was not finished."""
    time = event.time
    last_word = max(operation.told_at, operation.place.start if operation.start_reported else 0)
    if operation.remainder:
        last_word = max(last_word, operation.remainder.runs[-1][0])
    if time < last_word or (operation.end_reported and time <= operation.place.end):
        return Change.NOTHING
    left = event.remaining
    if isinstance(event, OperationProgressed):
        if event.done is not None:
            left = math.ceil(round((1 - event.done) * operation.whole_duration, 6))
        if left == 0:
            return Change.NOTHING if operation.end_reported else _finished(floor, operation, time)
    before = operation.slot, operation.state, operation.remainder
    change, is_resumption = Change.NOTHING, isinstance(event, OperationResumed)
    if not operation.start_reported and operation.remainder is None:
        change = _begin_unreported(floor, operation, time, as_dispatched=not is_resumption)
    if operation.paused and not pauses.may_resume(floor, operation, event):
        pauses.correct(floor, operation, time, left, reported=isinstance(event, OperationPaused))
    else:
        change |= _run_on(floor, operation, time, left, as_dispatched=not (is_resumption or operation.paused))
        if isinstance(event, OperationPaused) and operation.paused:
            pauses.correct(floor, operation, time, left, reported=True)
        elif isinstance(event, OperationPaused):
            pauses.pause(floor, operation, time, reported=True)
    operation.told_at = time
    return change | (
        Change.NOTHING if (operation.slot, operation.state, operation.remainder) == before else UPSET
    )


def _begin_unreported(floor: Floor, operation: OpenOperation, time: int, *, as_dispatched: bool) -> Change:
    slot = operation.slot
    was_due = slot and operation.state != "planned" and operation.failed_at <= slot.start < time
    start = slot.start if slot and was_due and as_dispatched else time
    return _started(floor, operation, operation.likely_machine, start)


def _run_on(
    floor: Floor, operation: OpenOperation, time: int, left: int | None, *, as_dispatched: bool
) -> Change:
    """It is at work at `time`, whatever was assumed, unless other work has taken its machine."""
    change = Change.NOTHING
    if operation.remainder and operation.end_reported:
        operation.start_reported = True  # its rest was done by the finish's word, and goes on
    is_implied_over = operation.confirmed and operation.state == "done"
    comes_back = is_implied_over and operation.place.start < operation.place.end < time
    if not operation.start_reported or (comes_back and not as_dispatched):
        change = _begin_unreported(floor, operation, time, as_dispatched=as_dispatched)
    if operation.paused:
        pauses.correct(floor, operation, time, left, reported=False)
        return change
    operation.state, operation.end_reported, operation.confirmed = "running", False, False
    floor.note_start(operation)
    if left is not None:
        operation.work_left, operation.counted_from = left, time
    operation.slot = operation.place._replace(end=max(time, expected_end(floor, operation)))
    return change | pauses.yield_machine(floor, operation, time)


def _finish_feeders(floor: Floor, operation: OpenOperation, by: int) -> Change:
    """Work cannot go on without its parts, so reports that are missing upstream are taken as given."""
    change = Change.NOTHING
    waiting = [
        each
        for each in operation.feeders
        if operation.end_reported or not _runs_on(floor, each, operation, by)
    ]
    while waiting:
        feeder = waiting.pop()
        known = feeder.slot
        is_settled = feeder.confirmed and known is not None and known.end <= max(by, known.start)
        if (feeder.state == "done" and (feeder.end_reported or is_settled)) or by < feeder.failed_at:
            continue
        if feeder.paused:
            feeder.undo_pause()
        if (run := feeder.slot) and feeder.failed_at <= run.start <= floor.now and feeder.state != "planned":
            slot = run._replace(end=max(run.start, min(run.end, by)))
        else:
            slot = Slot(known.machine if known else feeder.likely_machine, floor.now, floor.now)
            feeder.setup, feeder.move_reason = 0, f"the floor reported {operation.spec.id}, which it feeds"
        if feeder.follow_floor(slot.machine, slot.start) or slot != known:
            change = UPSET
        if not feeder.begun:
            feeder.begin(slot.machine, slot.start)  # a later report may say that it is not finished
        feeder.slot, feeder.state, feeder.confirmed = slot, "done", True
        waiting += feeder.feeders
    return change


def _runs_on(floor: Floor, feeder: OpenOperation, fed: OpenOperation, moment: int) -> bool:
    """A feeder that is reported under way, or has a `transfer`, has handed on only a part of its lot."""
    if feeder.spec.overlaps and not (feeder.begun or feeder.paused):
        return True
    if not (feeder.is_reported_under_way or feeder.spec.overlaps):
        return False
    if feeder.shown.machine == fed.place.machine and not floor.machines[fed.place.machine].shared:
        return False
    return feeder.state != "done" or feeder.place.end > moment


def _failed(floor: Floor, operation: OpenOperation, time: int) -> Change:
    repeated = time == operation.failed_at and not (operation.reported or operation.confirmed)
    begun_anew = (operation.start_reported or operation.remainder) and time < operation.shown.start
    operation.failed_at = time
    if repeated or begun_anew or not (operation.begun or operation.paused):
        return Change.NOTHING
    floor.remember_setup(operation, time)
    operation.slot, operation.remainder, operation.told_at = operation.shown, None, 0
    operation.take_back("it failed, and is done again")
    return UPSET

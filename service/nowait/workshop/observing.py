"""Writes what the floor has said of an operation into its machine's logbook."""

from nowait.workshop.facts import AT_WORK, FINISHED, REPORTS
from nowait.workshop.floor import Floor
from nowait.workshop.habits import habit_of
from nowait.workshop.logbook import PROMPT, Entry
from nowait.workshop.machines import UNLIMITED, Machine
from nowait.workshop.orders import BEGUN, OpenOperation
from nowait.workshop.queue_times import parts_ready, waits_for_its_time
from nowait.workshop.relays import members_of
from nowait.workshop.timings import Timings
from nowait.workshop.work_calendar import calendar_for

_CLOSING = 900  # seconds before a shift's end


def observe(floor: Floor, operation: OpenOperation) -> None:
    """After its record has changed. What a withdrawn or corrected report showed is forgotten."""
    entry = _entry_of(floor, operation) if operation.derived else None
    old, new = operation.logged, (operation.shown.machine, entry.time) if entry else None
    operation.logged = new
    if old and not (new and new[0] == old[0]):
        _rewrite(floor, floor.machines[old[0]], operation, None)
    if new:
        _rewrite(floor, floor.machines[new[0]], operation, entry)


def _rewrite(floor: Floor, machine: Machine, operation: OpenOperation, entry: Entry | None) -> None:
    logbook = machine.logbook
    if entry in logbook.entries[-2:]:
        return
    before = logbook.tally
    logbook.rewrite(operation.key, entry)
    floor.tally = floor.tally.replacing(before, logbook.tally)
    if entry and entry.ending == "open" and logbook.tally.finished >= before.finished:
        return
    habit = habit_of(floor, machine)
    runs = logbook.runs(inferred_too=not habit.reports_starts, typing_delay=habit.typing_delay)
    if (trusted := () if habit.stamps_late else tuple(runs)) != machine.timings.runs:
        machine.timings = Timings(trusted)


def _entry_of(floor: Floor, operation: OpenOperation) -> Entry:
    name, start, end = operation.shown
    machine, is_over = floor.machines[name], operation.end_reported or operation.confirmed
    reports = [each for each in operation.facts if each.kind in REPORTS and each.time >= operation.failed_at]
    heard_at = max(reports[-1].arrival // 1000, reports[-1].time) if reports else 0
    stated = operation.spec.machines.get(name, 0)
    # A start that is typed in together with the finish tells nothing.
    has_start = any(each.kind in AT_WORK for each in reports) and not (
        operation.end_reported and end - start < min(PROMPT, stated // 10)
    )
    entry = Entry(
        time=end if is_over else start,
        key=operation.key,
        ending="reported" if operation.end_reported else "implied" if is_over else "open",
        start=start * has_start,
        heard_at=heard_at,
        delay=machine.calendar.open_seconds(reports[-1].time, heard_at) if reports else 0,
        is_alone=not machine.takes_several,
        crew=tuple(operation.resources),
        family=operation.family or "",
        standard=operation.standard,
        stated=stated,
    )
    return _with_length(floor, operation, entry) if operation.end_reported else entry


def _with_length(floor: Floor, operation: OpenOperation, entry: Entry) -> Entry:
    """It is known for work that stayed on one of its own machines, and began with all its parts there."""
    name, start, end = operation.shown
    calendar = calendar_for(floor, operation, in_turn=False)
    entry = entry._replace(at_closing=calendar.has_shifts and _closes(floor, operation))
    facts = [each for each in operation.facts if each.time > operation.failed_at]
    is_mixed = name in floor.ovens or len(operation.targets) > 1  # with a load's time, or with other pieces
    if not entry.stated or is_mixed or any(each.machine not in ("", name) for each in facts):
        return entry
    if (operation.start_reported and entry.start) or _began_as_assumed(operation):
        waited = any(feeder.slot is None or feeder.slot.end > start for feeder in operation.feeders)
        taken = 0 if waited else sum(calendar.open_seconds(*run[1:]) for run in operation.runs)
        return entry._replace(taken=taken)
    is_plain_finish = not operation.remainder and (
        operation.start_reported or all(each.kind == FINISHED for each in facts)
    )
    if floor.settings.feedback != "reported" or not is_plain_finish:
        return entry
    if not (ready := _ready_at(floor, operation)):
        return entry
    machine, free, begins = floor.machines[name], 0, ready
    if machine.capacity < UNLIMITED and (
        last := machine.logbook.last_over(end, operation.key, machine.capacity)
    ):
        setup = 0 if machine.shared else machine.setup(last.family, operation.family)
        if last.ending != "reported" and last.time > ready:
            return entry
        free, begins = last.time, machine.calendar.after_work(max(ready, last.time), setup)
    if not operation.pausable:
        begins = calendar.first_start(begins, entry.stated, end) or end
    return entry._replace(taken=calendar.open_seconds(begins, end), inferred_from=(ready, free))


def _closes(floor: Floor, operation: OpenOperation) -> bool:
    """Whether its machine or one of its people stops for the day about when it ends."""
    name, _, end = operation.place
    people = (floor.resources[claim.resource] for claim in operation.claims if claim.seconds is None)
    return not floor.machines[name].calendar.open_seconds(end + _CLOSING - 1, end + _CLOSING) or any(
        not each.capacity_at(end + _CLOSING - 1) for each in people
    )


def _began_as_assumed(operation: OpenOperation) -> bool:
    was = operation.assumption
    return bool(was and was.state in BEGUN and was.slot and was.slot[:2] == operation.place[:2])


def _ready_at(floor: Floor, operation: OpenOperation) -> int | None:
    """When its parts were there and its people free, if reports say so."""
    if not all(each.end_reported for each in operation.feeders):
        return None
    if (ready := parts_ready(floor, operation)) is None:
        return None
    name, _, end = operation.place
    if (queued := operation.queued) and queued.machine == name and waits_for_its_time(floor, operation):
        ready = max(ready, min(queued.since, end))
    people = {
        member
        for claim in operation.claims
        if floor.resources[claim.resource].most <= claim.units
        for member in members_of(claim.resource)
    }
    for machine in floor.machines.values() if people else ():
        for entry in reversed(machine.logbook.recent):
            if entry.time <= ready:
                break
            if entry.ending == "reported" and entry.time < end and not people.isdisjoint(entry.crew):
                ready = entry.time if entry.key != operation.key else ready
    return ready

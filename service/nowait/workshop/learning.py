"""Takes the lesson of each finished run, and gives planned work the durations that follow from them."""

import math
from collections.abc import Mapping

from nowait.contract import limits
from nowait.workshop.admission import keeps_clear_of_itself
from nowait.workshop.floor import Floor
from nowait.workshop.orders import BEGUN, OpenOperation
from nowait.workshop.timings import Run, Timings, believed
from nowait.workshop.work_calendar import calendar_for

_FEWEST_RUNS = 10  # for a basis; an assumed spread counts as this many
_LEAST_SCATTER = 0.02  # a floor that is more exact than this keeps to the plan
_LEAST_CHANGE = 0.04  # of a duration, so that plans do not flutter


def revise_lesson(floor: Floor, operation: OpenOperation) -> None:
    """After its record has changed. What a withdrawn or corrected report taught is forgotten."""
    old, new = operation.lesson, _lesson_of(floor, operation)
    if old != new:
        operation.lesson = new
        if old:
            machine = floor.machines[old[0]]
            machine.timings = machine.timings.without_run(Run(operation.standard, old[1]))
        if new:
            machine = floor.machines[new[0]]
            machine.timings = Timings((*machine.timings.runs, Run(operation.standard, new[1])))


def _lesson_of(floor: Floor, operation: OpenOperation) -> tuple[str, int] | None:
    """Of work with a reported finish, whose runs are all known and on one of its own machines."""
    if not operation.end_reported:
        return None
    machine, start, _ = operation.shown
    assumed = operation.assumption
    is_timed = operation.start_reported or bool(
        assumed and assumed.state in BEGUN and assumed.slot and assumed.slot[:2] == operation.place[:2]
    )
    has_moved = any(
        fact.machine not in ("", machine) for fact in operation.facts if fact.time > operation.failed_at
    )
    waited = any(feeder.slot is None or feeder.slot.end > start for feeder in operation.feeders)
    if not is_timed or has_moved or waited or not (stated := operation.spec.machines.get(machine)):
        return None
    calendar = calendar_for(floor, operation, in_turn=False)
    taken = sum(calendar.open_seconds(*run[1:]) for run in operation.runs)
    return (machine, max(1, round(1000 * taken / stated))) if taken else None


def lessons(floor: Floor) -> Mapping[str, Timings]:
    """By machine."""
    return believed({name: machine.timings for name, machine in floor.machines.items()})


def scatter(floor: Floor) -> float:
    """How far durations stray from the planned ones, on a log scale. Zero without a basis."""
    timings = [each for each in lessons(floor).values() if each.runs]
    runs, misses = (
        sum(len(each.runs) for each in timings),
        sum(each.misses[floor.settings.learn] for each in timings),
    )
    if (assumed := floor.settings.spread) is not None:
        runs, misses = runs + _FEWEST_RUNS, misses + _FEWEST_RUNS * assumed**2
    found = math.sqrt(misses / runs) if runs >= _FEWEST_RUNS else 0.0
    return found if found >= _LEAST_SCATTER else 0.0


def correct_durations(floor: Floor) -> None:
    """Dispatched work keeps the duration that it was dispatched with."""
    timings = lessons(floor)
    for order in floor.orders.values():
        for group in order.groups:
            if any(
                member.held or member.begun or member.remainder or member.stated_times_only
                for member in group
            ):
                continue
            old = [member.durations for member in group]
            for member in group:
                member.durations = _corrected(timings, member)
            if old == [member.durations for member in group]:
                continue
            order.room_in_doubt |= not (group[-1].pausable and order.is_plain)
            if order.is_plain and not keeps_clear_of_itself(floor, group):
                for member in group:
                    member.keep_to_stated_times()


def _corrected(timings: Mapping[str, Timings], operation: OpenOperation) -> dict[str, int]:
    durations = operation.durations
    for name, stated in operation.spec.machines.items():
        wanted = stated * timings[name].factor(operation.standard)
        if abs(wanted - durations[name]) > _LEAST_CHANGE * durations[name] or (
            wanted == stated != durations[name]
        ):
            durations = durations | {name: min(limits.DURATION, math.ceil(round(wanted, 3)))}
    return durations

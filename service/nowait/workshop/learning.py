"""What the machines' runs teach: how far durations scatter, and which ones planned work should get."""

import math
from collections.abc import Mapping

from nowait.contract import limits
from nowait.workshop.admission import keeps_clear_of_itself
from nowait.workshop.floor import Floor
from nowait.workshop.habits import stamps_are_bounds
from nowait.workshop.orders import OpenOperation
from nowait.workshop.timings import USUAL_SCATTER, Timings, believed

_FEWEST_RUNS = 10  # for a basis; an assumed spread counts as this many
_LEAST_SCATTER = 0.02  # a floor that is more exact than this keeps to the plan
_LEAST_CHANGE = 0.04  # of a duration, so that plans do not flutter


def lessons(floor: Floor) -> Mapping[str, Timings]:
    """By machine."""
    return believed({name: machine.timings for name, machine in floor.machines.items()})


def scatter(floor: Floor) -> float:
    """How far durations stray from the planned ones, on a log scale. Zero without a basis."""
    return _scatter_shown(floor) or 0.0


def expected_scatter(floor: Floor) -> float:
    """What is planned for. A floor with queues is taken to scatter until its runs show that it does not.

    Its first shift would otherwise go by a plan that takes every duration to be exact.
    """
    shown = _scatter_shown(floor)
    if shown is None and floor.settings.follows_reports and floor.has_queues and _is_at_work(floor):
        return USUAL_SCATTER
    return shown or 0.0


def _is_at_work(floor: Floor) -> bool:
    """It has reported, or has had work to start for a whole window and said nothing."""
    if floor.choice.excess or floor.tally.entries:
        return True
    calls = (each.queued.called_at for each in floor.under_way if each.queued)
    return any(0 < each <= floor.now - floor.settings.window for each in calls)


def _scatter_shown(floor: Floor) -> float | None:
    timings = [each for each in lessons(floor).values() if each.runs]
    runs, misses = (
        sum(len(each.runs) for each in timings),
        sum(each.misses[floor.settings.learn] for each in timings),
    )
    assumed = floor.settings.spread
    if assumed is None and floor.tally.finished >= _FEWEST_RUNS and stamps_are_bounds(floor.tally):
        assumed = USUAL_SCATTER  # such stamps will never show its own
    if assumed is not None:
        runs, misses = runs + _FEWEST_RUNS, misses + _FEWEST_RUNS * assumed**2
    if runs < _FEWEST_RUNS:
        return None
    found = math.sqrt(misses / runs)
    return found if found >= _LEAST_SCATTER else 0.0


def correct_durations(floor: Floor) -> None:
    """Dispatched work keeps the duration that it was dispatched with."""
    timings = lessons(floor)
    off = {name for name, each in timings.items() if each.machine.factor != 1 or each.standards}
    for order in floor.orders.values():
        has_learned = any(each.durations is not each.spec.machines for each in order.operations.values())
        for group in order.groups if has_learned or not off.isdisjoint(order.machines) else ():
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

"""What a foreman adds to a dispatching rule: reasons not to start work that could start now.

A foreman knows what the scheduler is told: stated times, shifts, pins, announced outages and the estimate of
a repair. The true length of a run is seen only when it is over.
"""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import after_work, setup_seconds
from nowait.planning.problem import NONE, Row
from nowait.planning.simulation.kernels.rules import by_rule
from nowait.planning.simulation.kernels.runs import setup_left
from nowait.planning.simulation.kernels.staffing import capacity_of, opens_at, reaches
from nowait.planning.simulation.kernels.state import Simulation

_PRIOR_RUNS = 3  # a learned pace starts from as many runs at the stated time


@inlined
def pace_shown(run: Simulation, choice: int) -> float:
    if not run.policy.conduct[0].learns:
        return 1.0
    option = run.problem.options[choice]
    station, prior = run.floor.stations[option.machine], _PRIOR_RUNS * option.duration + 1
    return float((station.worked + prior) / (station.stated + prior))


@step
def foreman_agrees(run: Simulation, index: int, choice: int, setup: int) -> bool:
    """To a start on that option, with the picks that are filled in."""
    shop, operation, option = run.problem.shop, run.problem.operations[index], run.problem.options[choice]
    if not run.policy.tickets[index].is_urgent and _has_better_machine(run, index, choice, setup):
        return False
    number, station, now = int64(option.machine), run.floor.stations[option.machine], run.floor.clock[0].now
    start = after_work(shop, shop.machines[number], now, setup)
    end = reaches(run, operation, number, start, int64(0), option.duration)
    if station.reserved > now and station.room <= 1 and not operation.pinned:
        change = setup_seconds(shop, shop.machines[number], int64(option.family), station.reserved_family)
        if after_work(shop, shop.machines[number], end, change) > station.reserved:
            return False
    return end == start + option.duration or not has_better_crew(
        run, operation, number, start, int64(option.duration), end
    )


@inlined
def _has_better_machine(run: Simulation, index: int, choice: int, setup: int) -> bool:
    """One that is open and busy. If it is free and able it gets the work anyway, so none waits for ever."""
    conduct, operation, clock = run.policy.conduct[0], run.problem.operations[index], run.floor.clock[0]
    own = run.problem.options[choice].duration * pace_shown(run, choice)
    end = clock.working_time + setup + run.policy.offers[choice].duration * pace_shown(run, choice)
    for other in range(operation.first_option, operation.end_option):
        number = int64(run.problem.options[other].machine)
        is_busy = run.policy.offers[other].is_open and run.floor.stations[number].room <= 0
        if is_busy and opens_at(run, number)[0] <= clock.now:
            if own > conduct.slower * max(1.0, run.problem.options[other].duration * pace_shown(run, other)):
                return True
            if conduct.seeks_earliest_end and _end_in_turn(run, index, int64(other)) < end:
                return True
    return False


@inlined
def _end_in_turn(run: Simulation, index: int, choice: int) -> float:
    """On the working clock, behind the more urgent work for which that busy machine is the fastest."""
    station, offers = run.floor.stations[run.problem.options[choice].machine], run.policy.offers
    rank, work = by_rule(run, index, int64(0)), offers[choice].duration
    for position in range(station.first, station.end):
        option = run.floor.waiting[position]
        other = run.layout.operation_of[option]
        is_bound = (
            run.floor.tasks[other].option == NONE and offers[option].duration <= run.policy.tickets[other].own
        )
        if is_bound and by_rule(run, other, int64(0)) < rank:
            work += offers[option].duration
    free_at = max(station.free_at, run.floor.clock[0].working_time)
    return float(free_at + setup_left(run, choice) + work * pace_shown(run, choice))


@inlined
def has_better_crew(run: Simulation, operation: Row, number: int, start: int, seconds: int, end: int) -> bool:
    """Whether someone who is yet to come would end it sooner, as near the end of a shift."""
    plant, picks, is_sooner = run.problem.plant, run.floor.picks, False
    for at in range(operation.first_need, operation.end_need):
        need, chosen = plant.needs[at], picks[at]
        for candidate in range(need.first_candidate, need.end_candidate):
            picks[at] = plant.candidates[candidate]
            if capacity_of(run, picks[at])[0] < need.count:
                is_sooner |= reaches(run, operation, number, start, int64(0), seconds) < end
        picks[at] = chosen
    return is_sooner

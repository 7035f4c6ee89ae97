"""Which work starts next on the simulated floor.

A machine is *called* when it may be able to start work. Where called machines want the same work or the same
person, the best priority wins.
"""

import math

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.problem import NEVER, NONE
from nowait.planning.simulation.kernels.foreman import foreman_agrees, has_better_crew, pace_shown
from nowait.planning.simulation.kernels.loads import next_member
from nowait.planning.simulation.kernels.own_rule import price_of_waiting
from nowait.planning.simulation.kernels.priorities import OWN_RULE, is_ranked, priority
from nowait.planning.simulation.kernels.runs import begin, open_between, setup_left
from nowait.planning.simulation.kernels.staffing import choose_crew, has_anyone, opens_at, reaches
from nowait.planning.simulation.kernels.state import (
    COMING,
    FOREMAN,
    LOADING,
    PLAIN,
    RANDOM_STATES,
    TIMETABLE,
    WAITING,
    Simulation,
    works_from_lists,
)
from nowait.planning.simulation.kernels.workloads import count_backlog, count_waiting, find_longest

_MULTIPLIER = 48_271  # Park, Miller and Stockmeyer's


@inlined
def call(run: Simulation, number: int) -> None:
    station, clock = run.floor.stations[number], run.floor.clock[0]
    clock.stalled -= station.is_stalled
    station.is_stalled = False
    if not station.is_called and station.end > station.first:
        station.is_called, run.floor.called[clock.called] = True, number
        clock.called += 1


@inlined
def start_best(run: Simulation) -> bool:
    """Of all that the called machines could start. Those that can start nothing are no longer called."""
    floor, clock = run.floor, run.floor.clock[0]
    best, least = int64(NONE), np.inf
    for position in range(clock.called - 1, -1, -1):
        number = floor.called[position]
        option, own = _best_for(run, number)
        if option == NONE:
            station = floor.stations[number]
            has_room = station.room > 0 or run.policy.rule[0].has_instants
            station.is_called, station.is_stalled = False, has_room and station.end > station.first
            clock.stalled += station.is_stalled
            clock.called -= 1
            floor.called[position] = floor.called[clock.called]
            continue
        if works_from_lists(run):
            own = run.policy.entries[option].claim
        if best == NONE or own < least or (own == least and _is_shorter(run, option, best)):
            best, least = option, own
    if best == NONE:
        return False
    if run.policy.conduct[0].stray and run.problem.options[best].duration:
        best = _stray_from(run, best)
    index, number = run.layout.operation_of[best], int64(run.problem.options[best].machine)
    setup = setup_left(run, best)
    _can_start(run, index, best, setup, opens_at(run, number)[1])  # for its picks
    count_waiting(run, index, -1)
    count_backlog(run, index, -1.0)
    if run.problem.shop.machines[number].batch and run.problem.options[best].duration:
        _begin_load(run, best, setup)
    else:
        begin(run, index, best, setup, run.problem.options[best].duration)
    find_longest(run, int64(run.problem.operations[index].order))
    return True


@step
def _begin_load(run: Simulation, first: int, setup: int) -> None:
    """Its members are chosen before it begins, since the longest of them gives it its time."""
    floor, options, head = run.floor, run.problem.options, run.layout.operation_of[first]
    number, longest = int64(options[first].machine), options[first].duration
    room = run.problem.shop.machines[number].batch - run.problem.operations[head].size
    option = next_member(run, head, number, room)
    while option != NONE:
        index = run.layout.operation_of[option]
        floor.tasks[index].option, floor.tasks[index].stage = option, LOADING
        longest, room = max(longest, options[option].duration), room - run.problem.operations[index].size
        option = next_member(run, head, number, room)
    begin(run, head, first, setup, longest)
    for position in range(floor.stations[number].first, floor.stations[number].end):
        index = run.layout.operation_of[floor.waiting[position]]
        if floor.tasks[index].stage == LOADING:
            floor.tasks[index].stage = WAITING
            count_waiting(run, index, -1)
            count_backlog(run, index, -1.0)
            begin(run, index, floor.waiting[position], setup, longest)
            find_longest(run, int64(run.problem.operations[index].order))


@inlined
def _is_shorter(run: Simulation, option: int, other: int) -> bool:
    """Breaks a tie between machines, so that work takes the fastest of those that are free."""
    options = run.problem.options
    own = options[option].duration * pace_shown(run, option) + setup_left(run, option)
    theirs = options[other].duration * pace_shown(run, other) + setup_left(run, other)
    return bool(own < theirs or (own == theirs and option < other))


@inlined
def _best_for(run: Simulation, number: int) -> tuple[int, float]:
    floor, station = run.floor, run.floor.stations[number]
    best, least, station.awaits, has_coming = int64(NONE), np.inf, NONE, False
    opens, closes = opens_at(run, number)
    if opens > floor.clock[0].now or (station.room <= 0 and not run.policy.rule[0].has_instants):
        return best, least
    floor.clock[0].work += 1 + station.end - station.first
    for position in range(station.end - 1, station.first - 1, -1):
        option = floor.waiting[position]
        index = run.layout.operation_of[option]
        if floor.tasks[index].option != NONE:
            station.end -= 1
            floor.waiting[position] = floor.waiting[station.end]
        elif floor.tasks[index].stage != WAITING:
            has_coming = True
        elif works_from_lists(run) and run.policy.entries[option].is_held:
            continue
        elif not run.problem.options[option].duration:
            return option, -np.inf
        elif station.room > 0 and has_anyone(run, run.problem.operations[index]):
            setup = setup_left(run, option)
            own = priority(run, index, option, setup)
            is_better = best == NONE or own < least or (own == least and option < best)
            if is_better and own < np.inf and _can_start(run, index, option, setup, closes):
                if run.policy.rule[0].number == OWN_RULE and not is_ranked(run, option):
                    own += _price_of_crew(run, index, option, setup)
                if own < least or (own == least and option < best):
                    best, least = option, own
    if has_coming and best != NONE and station.share == 1:
        station.awaits = _worth_waiting_for(run, number, best, least)
    return (best, least) if station.awaits == NONE else (int64(NONE), np.inf)


@inlined
def _price_of_crew(run: Simulation, index: int, choice: int, setup: int) -> float:
    """Where the picks would go home with the work unfinished, it holds its machine until they are back."""
    operation, option = run.problem.operations[index], run.problem.options[choice]
    if operation.first_need == operation.end_need:
        return 0.0
    weights, number, now = run.policy.weights[0], int64(option.machine), run.floor.clock[0].now
    seconds = int64((setup + option.duration) * (1 + weights.overrun))
    end = reaches(run, operation, number, now, int64(0), seconds)
    if end == now + seconds or end >= NEVER:
        return 0.0
    held = open_between(run, number, now, end)
    if held <= seconds:
        return 0.0
    if has_better_crew(run, operation, number, now, seconds, end):
        return np.inf
    return float(weights.stranded * math.log(held / seconds))


@step
def _worth_waiting_for(run: Simulation, number: int, best: int, least: float) -> int:
    """Coming work that would be held up by the best that is there, and is much more urgent. Or NONE."""
    floor, station, duration = run.floor, run.floor.stations[number], run.policy.offers[best].duration
    for position in range(station.first, station.end):
        option = floor.waiting[position]
        index = run.layout.operation_of[option]
        if floor.tasks[index].stage == COMING and floor.tasks[index].option == NONE:
            wait = floor.tasks[index].expected - floor.clock[0].working_time
            wait = max(wait, run.policy.rule[0].typical / 10)  # what is overdue will take a while yet
            if wait < duration:
                own = priority(run, index, option, setup_left(run, option))
                if own + price_of_waiting(run, wait, duration) < least:
                    return int64(index)
    return NONE


@inlined
def _can_start(run: Simulation, index: int, option: int, setup: int, closes: int) -> bool:
    """Fills in its picks. Work that may not pause is begun only if it should end before the closing."""
    operation, duration = run.problem.operations[index], run.problem.options[option].duration
    style, end = run.policy.conduct[0].style, run.floor.clock[0].now + setup + duration
    if not operation.pausable and end > closes and style != TIMETABLE:
        if style != PLAIN or not _never_fits(run, option, setup, closes):
            return False
        end = closes
    if setup and not has_anyone(run, run.problem.shop.machines[run.problem.options[option].machine]):
        return False
    if duration and operation.first_need < operation.end_need and not choose_crew(run, operation, end):
        return False
    return style != FOREMAN or not duration or foreman_agrees(run, index, option, setup)


@inlined
def _never_fits(run: Simulation, choice: int, setup: int, closes: int) -> bool:
    """Only its setup makes it too long for this opening. Where nobody sets up ahead, that takes overtime."""
    option = run.problem.options[choice]
    opened = run.problem.shop.openings[run.floor.stations[option.machine].opening].start
    return bool(run.floor.clock[0].now + option.duration <= closes < opened + setup + option.duration)


@step
def _stray_from(run: Simulation, best: int) -> int:
    """Now and then an operator takes any work that could start on the machine, each as likely as the next."""
    if _uniform(run) >= run.policy.conduct[0].stray:
        return best
    floor, number = run.floor, int64(run.problem.options[best].machine)
    closes, seen = opens_at(run, number)[1], 0
    for position in range(floor.stations[number].first, floor.stations[number].end):
        option = floor.waiting[position]
        index = run.layout.operation_of[option]
        is_there = floor.tasks[index].stage == WAITING and floor.tasks[index].option == NONE
        if is_there and _can_start(run, index, option, setup_left(run, option), closes):
            seen += 1
            if _uniform(run) * seen < 1:
                best = option
    return best


@inlined
def _uniform(run: Simulation) -> float:
    """By Lehmer's generator, whose whole state is one number on the clock."""
    clock = run.floor.clock[0]
    clock.random = clock.random * _MULTIPLIER % RANDOM_STATES
    return float(clock.random / RANDOM_STATES)

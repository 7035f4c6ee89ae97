"""The simulated floor: whenever a machine is free, it takes the best waiting work that it has people for.

Work waits for each machine that it is offered to, from when its parts are there. Where free machines want the
same work or the same person, the best priority wins. A run's end is worked out as it starts, from the
calendars and its draw, but no policy sees that. Fixed operations are the work that is running at the outset.
Most waits are not held: a floor that works from queues cannot hold them.
"""

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.machine_time import after_work, has_calendar, open_seconds_until, setup_seconds
from nowait.planning.kernels.paths import part
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import FIXED, NEVER, NONE, Table
from nowait.planning.simulation.kernels.priorities import priority
from nowait.planning.simulation.kernels.staffing import choose_crew, hold, opens_at, work_through
from nowait.planning.simulation.kernels.state import (
    CHANGE,
    END,
    GIVE_BACK,
    LAST_TIME,
    READY,
    Simulation,
    next_time,
    pop,
    push,
)

_UNLIMITED = 1 << 30


@kernel
def play(tables: Simulation, now: int, until: int, factors: Table, delays: Table, completions: Table) -> None:
    """For each row of `factors` and `delays`, begin afresh at `now` and advance to `until`.

    With no rows, go on from the state as it is. Each row of `completions` gets the orders' latest ends.
    """
    run = by_reference(tables)
    for future in range(max(1, len(factors))):
        if len(factors):
            for index in range(len(run.draws.factors)):
                run.draws.factors[index] = factors[future, index]
            for index in range(len(run.draws.delays)):
                run.draws.delays[index] = delays[future, index]
            _reset(run, now)
        _advance(run, until)
        for index in range(len(run.problem.orders)):
            completions[future, index] = run.problem.orders[index].settled_end
        for index in range(len(run.floor.tasks)):
            order = run.problem.operations[index].order
            completions[future, order] = max(completions[future, order], run.floor.tasks[index].end)


@inlined
def _reset(run: Simulation, now: int) -> None:
    problem, floor, clock = run.problem, run.floor, run.floor.clock[0]
    clock.events = clock.called = clock.stalled = clock.change = 0
    clock.awaits_change = False
    _set_clock(run, now)
    for number in range(len(floor.stations)):
        station, machine = floor.stations[number], problem.shop.machines[number]
        station.first = station.end = run.layout.first_waiting[number]
        station.room = 1
        if machine.shared:
            station.room = _UNLIMITED
            if machine.pool != NONE:
                station.room = problem.plant.steps[problem.plant.resources[machine.pool].first_step].capacity
        station.family, station.opening = machine.family, machine.first_opening
        station.queued = station.free_at = 0.0
        station.is_called = station.is_stalled = False
    for number in range(len(floor.pools)):
        floor.pools[number].step, floor.pools[number].held = problem.plant.resources[number].first_step, 0
    for index in range(len(floor.tasks)):
        task, operation = floor.tasks[index], problem.operations[index]
        task.ready = max(now, operation.release + run.draws.delays[operation.order])
        task.option, task.missing = NONE, run.layout.predecessors[index]
        task.start, task.end, task.end_from = NEVER, NEVER, 0
        if operation.commitment == FIXED:
            task.option = operation.first_option
        elif not task.missing:
            push(floor, task.ready, READY, index)
    for index in range(len(floor.tasks)):
        operation = problem.operations[index]
        if operation.commitment == FIXED:
            for need in range(operation.first_need, operation.end_need):
                floor.picks[need] = problem.plant.candidates[problem.plant.needs[need].first_candidate]
            _begin(run, index, int64(operation.first_option), int64(0))


@inlined
def _set_clock(run: Simulation, now: int) -> None:
    shop, clock = run.problem.shop, run.floor.clock[0]
    clock.now, clock.working_time = (
        now,
        open_seconds_until(shop, shop.machines[run.policy.rule[0].calendar], now),
    )


@inlined
def _advance(run: Simulation, until: int) -> None:
    floor, clock = run.floor, run.floor.clock[0]
    while True:
        while next_time(floor) <= clock.now:
            _take_event(run)
        if clock.called and _start_best(run):
            continue
        if clock.stalled and not clock.awaits_change:
            while clock.change < len(run.layout.changes) and run.layout.changes[clock.change] <= clock.now:
                clock.change += 1
            if clock.change < len(run.layout.changes):
                clock.awaits_change = True
                push(floor, run.layout.changes[clock.change], CHANGE, 0)
        if next_time(floor) > min(until, LAST_TIME - 1):
            return
        _set_clock(run, next_time(floor))


@inlined
def _take_event(run: Simulation) -> None:
    problem, floor, clock = run.problem, run.floor, run.floor.clock[0]
    kind, index = pop(floor)
    if kind == END:
        number = int64(problem.options[floor.tasks[index].option].machine)
        floor.stations[number].room += 1
        _call(run, number)
    elif kind == READY:
        operation = problem.operations[index]
        _count_waiting(run, index, 1.0)
        for option in range(operation.first_option, operation.end_option):
            if run.policy.offers[option].is_open:
                number = int64(problem.options[option].machine)
                floor.waiting[floor.stations[number].end] = option
                floor.stations[number].end += 1
                if floor.stations[number].room > 0 or not problem.options[option].duration:
                    _call(run, number)
    else:
        if kind == GIVE_BACK:
            hold(run, floor.picks[index], -int64(problem.plant.needs[index].count))
        else:
            clock.awaits_change = False
        for number in range(len(floor.stations) if clock.stalled else 0):
            if floor.stations[number].is_stalled:
                _call(run, number)


@inlined
def _count_waiting(run: Simulation, index: int, sign: float) -> None:
    operation = run.problem.operations[index]
    share = sign * run.policy.tickets[index].own / (operation.end_option - operation.first_option)
    for option in range(operation.first_option, operation.end_option):
        run.floor.stations[run.problem.options[option].machine].queued += share


@inlined
def _call(run: Simulation, number: int) -> None:
    station, clock = run.floor.stations[number], run.floor.clock[0]
    clock.stalled -= station.is_stalled
    station.is_stalled = False
    if not station.is_called and station.end > station.first:
        station.is_called, run.floor.called[clock.called] = True, number
        clock.called += 1


@inlined
def _start_best(run: Simulation) -> bool:
    """Of all that the called machines could start. Those that can start nothing are no longer called."""
    floor, clock = run.floor, run.floor.clock[0]
    best, least = int64(NONE), np.inf
    for position in range(clock.called - 1, -1, -1):
        number = floor.called[position]
        option, own = _best_for(run, number)
        if option == NONE:
            station = floor.stations[number]
            station.is_called, station.is_stalled = False, station.room > 0 and station.end > station.first
            clock.stalled += station.is_stalled
            clock.called -= 1
            floor.called[position] = floor.called[clock.called]
        elif best == NONE or own < least or (own == least and _is_shorter(run, option, best)):
            best, least = option, own
    if best == NONE:
        return False
    index, number = run.layout.operation_of[best], int64(run.problem.options[best].machine)
    setup = _setup(run, best)
    _can_start(run, index, best, setup, opens_at(run, number)[1])  # for its picks
    _count_waiting(run, index, -1.0)
    _begin(run, index, best, setup)
    return True


@inlined
def _is_shorter(run: Simulation, option: int, other: int) -> bool:
    """Breaks a tie between machines, so that work takes the fastest of those that are free."""
    options = run.problem.options
    own, theirs = options[option].duration + _setup(run, option), options[other].duration + _setup(run, other)
    return bool(own < theirs or (own == theirs and option < other))


@inlined
def _best_for(run: Simulation, number: int) -> tuple[int, float]:
    floor, station = run.floor, run.floor.stations[number]
    best, least = int64(NONE), np.inf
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
        elif not run.problem.options[option].duration:
            return option, -np.inf
        elif station.room > 0:
            setup = _setup(run, option)
            own = priority(run, index, option, setup)
            is_better = best == NONE or own < least or (own == least and option < best)
            if is_better and _can_start(run, index, option, setup, closes):
                best, least = option, own
    return best, least


@inlined
def _setup(run: Simulation, choice: int) -> int:
    shop, option = run.problem.shop, run.problem.options[choice]
    before = int64(run.floor.stations[option.machine].family)
    return setup_seconds(shop, shop.machines[option.machine], before, option.family) if option.duration else 0


@inlined
def _can_start(run: Simulation, index: int, option: int, setup: int, closes: int) -> bool:
    """Work that may not pause is begun only if it should end before the machine closes."""
    operation, duration = run.problem.operations[index], run.problem.options[option].duration
    end = run.floor.clock[0].now + setup + duration
    if not operation.pausable and end > closes and (not setup or end - setup <= closes or duration > closes):
        return False
    return operation.first_need == operation.end_need or not duration or choose_crew(run, operation, end)


@step
def _begin(run: Simulation, index: int, choice: int, setup: int) -> None:
    problem, floor, clock = run.problem, run.floor, run.floor.clock[0]
    operation, option, task = problem.operations[index], problem.options[choice], floor.tasks[index]
    number, station = int64(option.machine), floor.stations[option.machine]
    seconds = max(int64(option.duration > 0), int64(option.duration * run.draws.factors[index] + 0.5))
    task.option, task.start = (
        choice,
        after_work(problem.shop, problem.shop.machines[number], clock.now, setup),
    )
    task.end = task.start + seconds
    if has_calendar(problem.shop.machines[number]) or operation.first_need < operation.end_need:
        task.end = work_through(run, operation, number, task.start, seconds)
    task.end = max(task.end, task.end_from)
    if seconds:
        station.room, station.family = station.room - 1, option.family
        station.free_at = clock.working_time + setup + run.policy.tickets[index].own
        push(floor, task.end, END, index)
    for at in range(operation.first_need, operation.end_need if seconds else 0):
        need, until = problem.plant.needs[at], task.end
        if need.seconds < seconds:
            until = work_through(run, operation, number, task.start, need.seconds)
        if need.seconds:
            hold(run, floor.picks[at], int64(need.count))
            push(floor, until, GIVE_BACK, at)
    for link in range(operation.first_edge, operation.end_edge):
        edge = problem.edges[link]
        successor, handed_on = floor.tasks[edge.successor], task.end + edge.min_lag
        if edge.share:
            handed_on = work_through(run, operation, number, task.start, part(edge.share, seconds))
            last_part = part(edge.share, int64(run.policy.tickets[edge.successor].own))
            successor.end_from = max(successor.end_from, task.end + last_part)
        successor.ready, successor.missing = max(successor.ready, handed_on), successor.missing - 1
        if not successor.missing and successor.option == NONE:
            push(floor, successor.ready, READY, int64(edge.successor))

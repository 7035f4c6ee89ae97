"""The simulated floor: whenever a machine is free, it takes the best waiting work that it has people for.

Work waits for each machine that it is offered to, from when its parts are there. Where free machines want the
same work or the same person, the best priority wins. A run's end is worked out as it starts, from the
calendars and its draw, but no policy sees that. Longest waits are not held: a floor that works from queues
cannot hold them.
"""

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.machine_time import after_work, has_calendar, open_seconds_until, setup_seconds
from nowait.planning.kernels.paths import part
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import NEVER, NONE, Table
from nowait.planning.simulation.kernels.own_rule import price_of_waiting, survey
from nowait.planning.simulation.kernels.priorities import OWN_RULE, priority
from nowait.planning.simulation.kernels.staffing import choose_crew, hold, opens_at, work_through
from nowait.planning.simulation.kernels.state import (
    CHANGE,
    COMING,
    DISTANT,
    END,
    GIVE_BACK,
    LAST_TIME,
    READY,
    WAITING,
    Simulation,
    next_time,
    pop,
    push,
)

_UNLIMITED = 1 << 30


@kernel
def play(
    tables: Simulation, now: int, until: int, factors: Table, delays: Table, completions: Table, ranks: Table
) -> None:
    """For each row of `factors` and `delays`, begin afresh at `now` and advance to `until`.

    With no rows, go on from the state as it is. Each row of `completions` gets the orders' latest ends.
    `ranks`, unless empty, gets each option's priority at the outset, as if its parts were there.
    """
    run = by_reference(tables)
    for future in range(max(1, len(factors))):
        if len(factors):
            for index in range(len(run.draws.factors)):
                run.draws.factors[index] = factors[future, index]
            for index in range(len(run.draws.delays)):
                run.draws.delays[index] = delays[future, index]
            _reset(run, now)
        if len(ranks):
            _rank(run, ranks)
        _advance(run, until)
        for index in range(len(run.problem.orders)):
            completions[future, index] = run.problem.orders[index].settled_end
        for index in range(len(run.floor.tasks)):
            order = run.problem.operations[index].order
            completions[future, order] = max(completions[future, order], run.floor.tasks[index].end)


@step
def _rank(run: Simulation, ranks: Table) -> None:
    while next_time(run.floor) <= run.floor.clock[0].now:
        _take_event(run)
    for index in range(len(run.floor.tasks)):
        operation = run.problem.operations[index]
        survey(run, index)
        for option in range(operation.first_option, operation.end_option):
            ranks[option] = priority(run, index, int64(option), _setup(run, option))


@inlined
def _reset(run: Simulation, now: int) -> None:
    problem, floor, clock = run.problem, run.floor, run.floor.clock[0]
    clock.events = clock.called = clock.stalled = clock.change = 0
    clock.awaits_change, clock.queued, clock.backlog = False, 0.0, 0.0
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
        station.queued = station.incoming = station.backlog = station.free_at = 0.0
        station.share, station.awaits = 1 / max(1, station.room), NONE
        station.is_called = station.is_stalled = False
    for number in range(len(floor.pools)):
        floor.pools[number].step, floor.pools[number].held = problem.plant.resources[number].first_step, 0
        floor.pools[number].wanted = 0
    for number in range(len(floor.orders)):
        order, delay = floor.orders[number], run.draws.delays[number]
        order.has_come, order.shift = False, 0.0
        if 0 < delay < NEVER:
            calendar = problem.shop.machines[run.policy.rule[0].calendar]
            order.shift = open_seconds_until(problem.shop, calendar, now + delay) - clock.working_time
    for index in range(len(floor.tasks)):
        task, operation = floor.tasks[index], problem.operations[index]
        task.ready = max(now, operation.release + run.draws.delays[operation.order])
        task.option, task.missing = NONE, run.layout.predecessors[index]
        task.start, task.end, task.end_from = NEVER, NEVER, 0
        task.option, task.stage, task.expected = run.layout.begun[index].option, DISTANT, clock.working_time
        if task.option == NONE and not task.missing:
            push(floor, task.ready, READY, index)
    for index in range(len(floor.tasks)):
        operation, begun = problem.operations[index], run.layout.begun[index]
        if begun.option != NONE:
            _admit(run, int64(operation.order))
            for need in range(operation.first_need, operation.end_need):
                floor.picks[need] = problem.plant.candidates[problem.plant.needs[need].first_candidate]
            _begin(run, index, begun.option, int64(0), begun.seconds)


@step
def _admit(run: Simulation, number: int) -> None:
    """An order's work counts in the backlogs from when any of it is there."""
    order, first = run.floor.orders[number], run.layout.first_by_path[number]
    if order.has_come:
        return
    order.has_come, order.work, order.next_longest = True, 0.0, first
    for at in range(first, run.layout.first_by_path[number + 1]):
        if run.floor.tasks[run.layout.by_path[at]].option == NONE:
            _count_backlog(run, run.layout.by_path[at], 1.0)
    _find_longest(run, number)


@inlined
def _count_backlog(run: Simulation, index: int, sign: float) -> None:
    operation, work = run.problem.operations[index], sign * run.policy.tickets[index].own
    run.floor.orders[operation.order].work += work
    work /= operation.end_option - operation.first_option
    for option in range(operation.first_option, operation.end_option):
        station = run.floor.stations[run.problem.options[option].machine]
        station.backlog += work * station.share
        run.floor.clock[0].backlog += work * station.share


@inlined
def _find_longest(run: Simulation, number: int) -> None:
    order, end = run.floor.orders[number], run.layout.first_by_path[number + 1]
    while order.next_longest < end:
        index = run.layout.by_path[order.next_longest]
        if run.floor.tasks[index].option == NONE:
            order.longest = run.policy.tickets[index].own + run.policy.tickets[index].after
            return
        order.next_longest += 1
    order.longest = 0.0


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
        operation, is_listed = problem.operations[index], _may_be_awaited(run, index)
        if not floor.orders[operation.order].has_come:
            _admit(run, int64(operation.order))
        if floor.tasks[index].stage == COMING:
            _count_incoming(run, index, -1.0)
        floor.tasks[index].stage = WAITING
        _count_waiting(run, index, 1)
        if run.policy.rule[0].number == OWN_RULE:
            survey(run, index)
        for option in range(operation.first_option, operation.end_option):
            if run.policy.offers[option].is_open:
                number = int64(problem.options[option].machine)
                if not is_listed:
                    _list(run, number, option)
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
def _list(run: Simulation, number: int, option: int) -> None:
    run.floor.waiting[run.floor.stations[number].end] = option
    run.floor.stations[number].end += 1


@inlined
def _may_be_awaited(run: Simulation, index: int) -> bool:
    """Such work is listed at its machine before its parts are there."""
    operation = run.problem.operations[index]
    has_one_machine = operation.end_option - operation.first_option == 1
    return bool(run.policy.rule[0].looks_ahead and has_one_machine and run.floor.tasks[index].stage == COMING)


@inlined
def _count_waiting(run: Simulation, index: int, sign: int) -> None:
    operation, plant = run.problem.operations[index], run.problem.plant
    work = sign * run.policy.tickets[index].own / (operation.end_option - operation.first_option)
    for option in range(operation.first_option, operation.end_option):
        station = run.floor.stations[run.problem.options[option].machine]
        station.queued += work
        run.floor.clock[0].queued += work * station.share
    for need in range(operation.first_need, operation.end_need):
        for candidate in range(plant.needs[need].first_candidate, plant.needs[need].end_candidate):
            run.floor.pools[plant.candidates[candidate]].wanted += sign


@inlined
def _count_incoming(run: Simulation, index: int, sign: float) -> None:
    operation = run.problem.operations[index]
    work = sign * run.policy.tickets[index].own / (operation.end_option - operation.first_option)
    for option in range(operation.first_option, operation.end_option):
        run.floor.stations[run.problem.options[option].machine].incoming += work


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
    _count_waiting(run, index, -1)
    _count_backlog(run, index, -1.0)
    _begin(run, index, best, setup, run.problem.options[best].duration)
    _find_longest(run, int64(run.problem.operations[index].order))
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
        elif not run.problem.options[option].duration:
            return option, -np.inf
        elif station.room > 0:
            setup = _setup(run, option)
            own = priority(run, index, option, setup)
            is_better = best == NONE or own < least or (own == least and option < best)
            if is_better and own < np.inf and _can_start(run, index, option, setup, closes):
                best, least = option, own
    if has_coming and best != NONE and station.share == 1:
        station.awaits = _worth_waiting_for(run, number, best, least)
    return (best, least) if station.awaits == NONE else (int64(NONE), np.inf)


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
                own = priority(run, index, option, _setup(run, option))
                if own + price_of_waiting(run, wait, duration) < least:
                    return int64(index)
    return NONE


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
def _begin(run: Simulation, index: int, choice: int, setup: int, stated: int) -> None:
    problem, floor, clock = run.problem, run.floor, run.floor.clock[0]
    operation, option, task = problem.operations[index], problem.options[choice], floor.tasks[index]
    number, station = int64(option.machine), floor.stations[option.machine]
    seconds = max(int64(stated > 0), int64(stated * run.draws.factors[index] + 0.5))
    share_left = stated / max(1, option.duration)
    expected = clock.working_time + setup + share_left * run.policy.offers[choice].duration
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
        station.free_at = expected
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
        successor.expected = max(successor.expected, expected + edge.min_lag)
        if not successor.missing and successor.option == NONE:
            push(floor, successor.ready, READY, int64(edge.successor))
            _announce(run, int64(edge.successor))


@inlined
def _announce(run: Simulation, index: int) -> None:
    operation = run.problem.operations[index]
    if operation.release > run.floor.clock[0].now or not run.floor.orders[operation.order].has_come:
        return
    run.floor.tasks[index].stage = COMING
    _count_incoming(run, index, 1.0)
    if _may_be_awaited(run, index) and run.policy.offers[operation.first_option].is_open:
        survey(run, index)
        _list(run, int64(run.problem.options[operation.first_option].machine), int64(operation.first_option))

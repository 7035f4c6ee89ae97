"""The simulated floor: whenever a machine is free, it takes the best waiting work that it has people for.

Work waits for each machine that it is offered to, from when its parts are there. This module moves the clock
from event to event. `dispatching` chooses what starts, and `runs` works out when that ends. Longest waits are
not held: a floor that works from queues cannot hold them.
"""

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.machine_time import open_seconds_until
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import NEVER, NONE, Table
from nowait.planning.simulation.kernels.dispatching import call, start_best
from nowait.planning.simulation.kernels.own_rule import survey
from nowait.planning.simulation.kernels.priorities import OWN_RULE, priority
from nowait.planning.simulation.kernels.runs import begin, setup_left
from nowait.planning.simulation.kernels.staffing import hold
from nowait.planning.simulation.kernels.state import (
    CHANGE,
    COMING,
    DISTANT,
    END,
    FOREMAN,
    GIVE_BACK,
    LAST_TIME,
    READY,
    WAITING,
    Simulation,
    next_time,
    pop,
    push,
)
from nowait.planning.simulation.kernels.workloads import (
    admit,
    count_incoming,
    count_waiting,
    enlist,
    may_be_awaited,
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
        run.floor.clock[0].stop = min(until + 1, LAST_TIME)
        advance(run)
        for index in range(len(run.problem.orders)):
            completions[future, index] = run.problem.orders[index].settled_end
        for index in range(len(run.floor.tasks)):
            order = run.problem.operations[index].order
            completions[future, order] = max(completions[future, order], run.floor.tasks[index].end)


@step
def _rank(run: Simulation, ranks: Table) -> None:
    """With an operation's parts there, the work ahead of it is done, and other branches are as far on."""
    take_events(run)
    tasks, tickets = run.floor.tasks, run.policy.tickets
    for index in range(len(tasks)):
        tasks[index].longest_through = tickets[index].own + tickets[index].after
    for index in run.layout.by_path:
        operation, task, ticket = run.problem.operations[index], tasks[index], tickets[index]
        if task.option == NONE and ticket.successor != NONE:
            successor = tasks[ticket.successor]
            successor.longest_through = max(successor.longest_through, task.longest_through)
        order, ahead = run.floor.orders[operation.order], task.longest_through - ticket.own - ticket.after
        order.longest -= ahead
        order.work -= ahead
        survey(run, index)
        for option in range(operation.first_option, operation.end_option):
            ranks[option] = priority(run, index, int64(option), setup_left(run, option))
        order.longest += ahead
        order.work += ahead


@inlined
def _reset(run: Simulation, now: int) -> None:
    problem, floor = run.problem, run.floor
    clear(run, now)
    for number in range(len(floor.stations)):
        floor.stations[number].family = problem.shop.machines[number].family
    for index in range(len(floor.tasks)):
        task, operation = floor.tasks[index], problem.operations[index]
        task.ready = max(now, operation.release + run.draws.delays[operation.order])
        task.option, task.start, task.end = run.layout.begun[index].option, NEVER, NEVER
        if task.option == NONE and not task.missing:
            push(floor, task.ready, READY, index)
    for index in range(len(floor.tasks)):
        operation, begun = problem.operations[index], run.layout.begun[index]
        if begun.option != NONE:
            admit(run, int64(operation.order))
            for need in range(operation.first_need, operation.end_need):
                floor.picks[need] = problem.plant.candidates[problem.plant.needs[need].first_candidate]
            begin(run, index, begun.option, int64(0), begun.seconds)


@inlined
def clear(run: Simulation, now: int) -> None:
    """Forgets all that follows from which work has begun."""
    problem, floor, clock = run.problem, run.floor, run.floor.clock[0]
    clock.events = clock.called = clock.stalled = clock.change = 0
    clock.awaits_change, clock.queued, clock.backlog = False, 0.0, 0.0
    set_clock(run, now)
    for number in range(len(floor.stations)):
        station, machine = floor.stations[number], problem.shop.machines[number]
        station.first = station.end = run.layout.first_waiting[number]
        station.room = 1
        if machine.shared:
            station.room = _UNLIMITED
            if machine.pool != NONE:
                station.room = problem.plant.steps[problem.plant.resources[machine.pool].first_step].capacity
        station.opening = machine.first_opening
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
        task = floor.tasks[index]
        task.missing, task.fed_until = run.layout.predecessors[index], 0
        task.stage, task.expected = DISTANT, clock.working_time


@inlined
def set_clock(run: Simulation, now: int) -> None:
    shop, clock = run.problem.shop, run.floor.clock[0]
    clock.now, clock.working_time = (
        now,
        open_seconds_until(shop, shop.machines[run.policy.rule[0].calendar], now),
    )


@inlined
def advance(run: Simulation) -> None:
    """Plays this moment, and each later one before the clock's `stop`."""
    floor, clock = run.floor, run.floor.clock[0]
    while True:
        take_events(run)
        if clock.called and start_best(run):
            continue
        if clock.stalled and not clock.awaits_change:
            while clock.change < len(run.layout.changes) and run.layout.changes[clock.change] <= clock.now:
                clock.change += 1
            if clock.change < len(run.layout.changes):
                clock.awaits_change = True
                push(floor, run.layout.changes[clock.change], CHANGE, 0)
        if next_time(floor) >= clock.stop:
            return
        set_clock(run, next_time(floor))


@inlined
def take_events(run: Simulation) -> None:
    while next_time(run.floor) <= run.floor.clock[0].now:
        _take_event(run)


@inlined
def _take_event(run: Simulation) -> None:
    problem, floor, clock = run.problem, run.floor, run.floor.clock[0]
    kind, index = pop(floor)
    if kind == END:
        number = int64(problem.options[floor.tasks[index].option].machine)
        station = floor.stations[number]
        station.room, station.idle_since = station.room + 1, clock.now
        call(run, number)
        if run.policy.conduct[0].style == FOREMAN:
            station.worked += floor.tasks[index].seconds
            station.stated += problem.options[floor.tasks[index].option].duration
            _call_stalled(run)  # work that waited for this machine may now do better elsewhere
    elif kind == READY:
        operation, is_listed = problem.operations[index], may_be_awaited(run, index)
        if not floor.orders[operation.order].has_come:
            admit(run, int64(operation.order))
        if floor.tasks[index].stage == COMING:
            count_incoming(run, index, -1.0)
        floor.tasks[index].stage = WAITING
        count_waiting(run, index, 1)
        if run.policy.rule[0].number == OWN_RULE:
            survey(run, index)
        for option in range(operation.first_option, operation.end_option):
            if run.policy.offers[option].is_open:
                number = int64(problem.options[option].machine)
                if not is_listed:
                    enlist(run, number, option)
                if floor.stations[number].room > 0 or not problem.options[option].duration:
                    call(run, number)
    else:
        if kind == GIVE_BACK:
            hold(run, floor.picks[index], -int64(problem.plant.needs[index].count))
        else:
            clock.awaits_change = False
        _call_stalled(run)


@inlined
def _call_stalled(run: Simulation) -> None:
    for number in range(len(run.floor.stations) if run.floor.clock[0].stalled else 0):
        if run.floor.stations[number].is_stalled:
            call(run, number)

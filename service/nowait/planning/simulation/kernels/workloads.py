"""Keeps count of the work that waits for each machine, is coming to it, or lies further ahead."""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.problem import NONE
from nowait.planning.simulation.kernels.own_rule import survey
from nowait.planning.simulation.kernels.state import COMING, Simulation


@step
def admit(run: Simulation, number: int) -> None:
    """An order's work counts in the backlogs from when any of it is there."""
    order, first = run.floor.orders[number], run.layout.first_by_path[number]
    if order.has_come:
        return
    order.has_come, order.work, order.next_longest = True, 0.0, first
    for at in range(first, run.layout.first_by_path[number + 1]):
        if run.floor.tasks[run.layout.by_path[at]].option == NONE:
            count_backlog(run, run.layout.by_path[at], 1.0)
    find_longest(run, number)


@inlined
def count_backlog(run: Simulation, index: int, sign: float) -> None:
    operation, work = run.problem.operations[index], sign * run.policy.tickets[index].own
    run.floor.orders[operation.order].work += work
    work /= operation.end_option - operation.first_option
    for option in range(operation.first_option, operation.end_option):
        station = run.floor.stations[run.problem.options[option].machine]
        station.backlog += work * station.share
        run.floor.clock[0].backlog += work * station.share


@inlined
def find_longest(run: Simulation, number: int) -> None:
    order, end = run.floor.orders[number], run.layout.first_by_path[number + 1]
    while order.next_longest < end:
        index = run.layout.by_path[order.next_longest]
        if run.floor.tasks[index].option == NONE:
            order.longest = run.policy.tickets[index].own + run.policy.tickets[index].after
            return
        order.next_longest += 1
    order.longest = 0.0


@inlined
def announce(run: Simulation, index: int) -> None:
    operation = run.problem.operations[index]
    if operation.release > run.floor.clock[0].now or not run.floor.orders[operation.order].has_come:
        return
    run.floor.tasks[index].stage = COMING
    count_incoming(run, index, 1.0)
    if may_be_awaited(run, index) and run.policy.offers[operation.first_option].is_open:
        survey(run, index)
        enlist(run, int64(run.problem.options[operation.first_option].machine), int64(operation.first_option))


@inlined
def enlist(run: Simulation, number: int, option: int) -> None:
    run.floor.waiting[run.floor.stations[number].end] = option
    run.floor.stations[number].end += 1


@inlined
def may_be_awaited(run: Simulation, index: int) -> bool:
    """Such work is listed at its machine before its parts are there."""
    operation = run.problem.operations[index]
    has_one_machine = operation.end_option - operation.first_option == 1
    return bool(run.policy.rule[0].looks_ahead and has_one_machine and run.floor.tasks[index].stage == COMING)


@inlined
def count_waiting(run: Simulation, index: int, sign: int) -> None:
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
def count_incoming(run: Simulation, index: int, sign: float) -> None:
    operation = run.problem.operations[index]
    work = sign * run.policy.tickets[index].own / (operation.end_option - operation.first_option)
    for option in range(operation.first_option, operation.end_option):
        run.floor.stations[run.problem.options[option].machine].incoming += work

"""What follows when work begins on the simulated floor.

A run's end is worked out at once, from the calendars and its draw, but no policy sees that. So are the
moments at which it gives its people back and hands its parts on.
"""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import after_work, open_seconds_until, setup_seconds
from nowait.planning.kernels.paths import part
from nowait.planning.problem import NEVER, NONE, Row
from nowait.planning.simulation.kernels.staffing import hold, hold_setters, reaches
from nowait.planning.simulation.kernels.state import (
    END,
    FOREMAN,
    GIVE_BACK,
    PLAIN,
    READY,
    TIMETABLE,
    Simulation,
    push,
    works_from_lists,
)
from nowait.planning.simulation.kernels.workloads import announce


@inlined
def setup_left(run: Simulation, choice: int) -> int:
    shop, option = run.problem.shop, run.problem.options[choice]
    before = int64(run.floor.stations[option.machine].family)
    setup = (
        setup_seconds(shop, shop.machines[option.machine], before, option.family) if option.duration else 0
    )
    if setup and run.policy.conduct[0].style != PLAIN and not needs_setters(shop.machines[option.machine]):
        return max(0, setup - _time_to_set_up(run, choice))
    return setup


@inlined
def needs_setters(machine: Row) -> bool:
    """Such a machine is not set up ahead of its work."""
    return bool(machine.first_need < machine.end_need)


@step
def _time_to_set_up(run: Simulation, choice: int) -> int:
    """The open time for which the machine has stood idle and known of the work. A timetable says it early."""
    number = int64(run.problem.options[choice].machine)
    since = run.floor.stations[number].idle_since
    if run.policy.conduct[0].style != TIMETABLE:
        since = max(since, run.floor.tasks[run.layout.operation_of[choice]].announced)
    return open_between(run, number, since, run.floor.clock[0].now)


@inlined
def open_between(run: Simulation, number: int, since: int, until: int) -> int:
    shop, machine = run.problem.shop, run.problem.shop.machines[number]
    return max(0, open_seconds_until(shop, machine, until) - open_seconds_until(shop, machine, since))


@inlined
def begin(run: Simulation, index: int, choice: int, setup: int, stated: int) -> None:
    """With the picks that are filled in. `stated` is the option's duration, or what is left of it."""
    option, task, clock = run.problem.options[choice], run.floor.tasks[index], run.floor.clock[0]
    factor = run.draws.factors[index] * run.draws.paces[option.machine]
    task.option, task.seconds = choice, max(int64(stated > 0), int64(stated * factor + 0.5))
    task.start, task.since, task.setup, task.done = clock.now, clock.now, setup, 0
    if stated:
        run.floor.stations[option.machine].family = option.family
    if not setup and works_from_lists(run):
        clock.stop = clock.now  # for the start to be reported
    carry_on(run, index, stated)


@step
def carry_on(run: Simulation, index: int, stated: int) -> None:
    """From the task's `since`. Those who go by stated times take it to have so much work left."""
    problem, floor, clock = run.problem, run.floor, run.floor.clock[0]
    operation, task = problem.operations[index], floor.tasks[index]
    option = problem.options[task.option]
    number, station = int64(option.machine), floor.stations[option.machine]
    if task.seconds and problem.shop.machines[number].batch:
        if station.room <= 0:
            _join_load(run, index, number)
            return
        station.load = index
    share_left = stated / max(1, option.duration)
    expected = clock.working_time + task.setup + share_left * run.policy.offers[task.option].duration
    if task.setup:
        task.start = after_work(problem.shop, problem.shop.machines[number], task.since, task.setup)
        hold_setters(run, problem.shop.machines[number], task.start)
    start = max(task.since, task.start)
    task.end = reaches(run, operation, number, start, task.done, task.seconds)
    if task.fed_until > start:
        last_end = reaches(run, operation, number, task.fed_until, before_last_part(task), task.seconds)
        task.end = max(task.end, last_end)
    if task.seconds:
        station.room, station.free_at, station.idle_since = station.room - 1, expected, NEVER
        push(floor, task.end, END, index)
    for at in range(operation.first_need, operation.end_need if task.seconds else 0):
        need, until = problem.plant.needs[at], task.end
        if need.seconds > task.done:
            if need.seconds < task.seconds:
                until = reaches(run, operation, number, start, task.done, need.seconds)
            hold(run, floor.picks[at], int64(need.count))
            push(floor, until, GIVE_BACK, at)
    if task.halts or works_from_lists(run):
        clock.stop = min(clock.stop, task.start if task.setup and works_from_lists(run) else task.end)
    hand_on(run, index, expected)


@step
def _join_load(run: Simulation, index: int, number: int) -> None:
    station, task, clock = run.floor.stations[number], run.floor.tasks[index], run.floor.clock[0]
    head = run.floor.tasks[station.load]
    task.start, task.end, task.seconds = head.start, head.end, head.seconds
    task.since, task.setup, task.done = head.since, head.setup, head.done
    if task.halts:
        clock.stop = min(clock.stop, task.end)
    hand_on(run, index, station.free_at)


@inlined
def before_last_part(task: Row) -> int:
    """The work that it can do before the last part of its lot has come."""
    return int64(task.seconds - part(task.last_share, task.seconds))


@inlined
def hand_on(run: Simulation, index: int, expected: float) -> None:
    """Tells the successors of begun work when their parts come. It is `expected` to end then."""
    floor, operation, task = run.floor, run.problem.operations[index], run.floor.tasks[index]
    for link in range(operation.first_edge, operation.end_edge):
        edge = run.problem.edges[link]
        successor, handed_on = floor.tasks[edge.successor], task.end + edge.min_lag
        if edge.share and task.end > floor.clock[0].now:
            handed_on = _first_part_comes(run, index, edge)
            if task.end > successor.fed_until:
                successor.fed_until, successor.last_share = task.end, edge.share
        successor.ready, successor.missing = max(successor.ready, handed_on), successor.missing - 1
        successor.expected = max(successor.expected, expected + edge.min_lag)
        successor.announced = max(successor.announced, min(task.start, floor.clock[0].now))
        if not successor.missing and successor.option == NONE:
            push(floor, successor.ready, READY, int64(edge.successor))
            announce(run, int64(edge.successor))


@step
def _first_part_comes(run: Simulation, index: int, edge: Row) -> int:
    """A foreman lets the successor start only once it should not run out of parts."""
    operation, task = run.problem.operations[index], run.floor.tasks[index]
    option, start, first = (
        run.problem.options[task.option],
        max(task.since, task.start),
        part(edge.share, task.seconds),
    )
    number, comes = int64(option.machine), task.start
    if first > task.done:
        comes = reaches(run, operation, number, start, task.done, first)
    if run.policy.conduct[0].style == FOREMAN:
        own = int64(run.policy.tickets[edge.successor].own)
        expected_end = reaches(run, operation, number, start, task.done, option.duration)
        comes = max(comes, min(task.end, expected_end - own + part(edge.share, own)))
    return int64(comes)

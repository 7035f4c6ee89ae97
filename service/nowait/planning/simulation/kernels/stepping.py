"""Plays the simulated floor in steps, between which anything may change.

All that a step keeps is each task's progress and each station's history. It works out the rest anew, so the
caller may edit those, or hand in other calendars and another policy.
"""

from nowait.planning.kernels.compiling import inlined, int64, kernel
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import NEVER, NONE, Integers
from nowait.planning.simulation.kernels.floor import advance, clear, set_clock, take_events
from nowait.planning.simulation.kernels.runs import before_last_part, carry_on, hand_on, open_between
from nowait.planning.simulation.kernels.staffing import capacity_of, work_through
from nowait.planning.simulation.kernels.state import READY, Simulation, next_time, push
from nowait.planning.simulation.kernels.workloads import admit


@kernel
def take_step(tables: Simulation, running: Integers, now: int, until: int) -> int:
    """Starts work now and before `until`, and gives the moment at which it stopped.

    That is sooner where a task `halts`, or where a floor that works from lists has something to report.
    `running` has the tasks that have begun and not ended, in the order in which they began.
    """
    run = by_reference(tables)
    clock = run.floor.clock[0]
    clock.stop = until
    _restore(run, running, now)
    advance(run)
    set_clock(run, clock.stop)
    take_events(run)
    _note_progress(run)
    return int64(clock.stop)


@inlined
def _restore(run: Simulation, running: Integers, now: int) -> None:
    floor, clock, is_short = run.floor, run.floor.clock[0], False
    clear(run, now)
    for index in range(len(floor.tasks)):
        task = floor.tasks[index]
        task.ready = run.problem.operations[index].release
        if task.option == NONE and not task.missing:
            push(floor, task.ready, READY, index)
    for index in range(len(floor.tasks)):
        if floor.tasks[index].option != NONE:
            admit(run, int64(run.problem.operations[index].order))
            if floor.tasks[index].end <= now:
                hand_on(run, index, clock.working_time)
    for index in running:
        task = floor.tasks[index]
        task.since = NEVER if _lacks_units(run, index) else now
        is_short |= task.since == NEVER
        carry_on(run, index, max(0, run.problem.options[task.option].duration - task.done))
    take_events(run)
    if is_short:
        clock.stop = min(clock.stop, next_time(floor))  # when units may be given back


@inlined
def _lacks_units(run: Simulation, index: int) -> bool:
    """Where some of a resource's units are away, the rest go to the work that began first."""
    operation = run.problem.operations[index]
    for at in range(operation.first_need, operation.end_need if operation.pausable else 0):
        need, resource = run.problem.plant.needs[at], run.floor.picks[at]
        wanted = run.floor.pools[resource].held + need.count
        if (
            need.seconds > run.floor.tasks[index].done
            and need.count <= capacity_of(run, resource)[0] < wanted
        ):
            return True
    return False


@inlined
def _note_progress(run: Simulation) -> None:
    floor, now = run.floor, run.floor.clock[0].now
    for number in range(len(floor.stations)):  # the work lies behind where the clock has left these
        floor.stations[number].opening = run.problem.shop.machines[number].first_opening
    for number in range(len(floor.pools)):
        floor.pools[number].step = run.problem.plant.resources[number].first_step
    for index in range(len(floor.tasks)):
        task, operation = floor.tasks[index], run.problem.operations[index]
        if task.option == NONE or task.end <= now:
            continue
        number, start = int64(run.problem.options[task.option].machine), max(task.since, task.start)
        done = work_through(run, operation, number, start, task.done, task.seconds, now)[1]
        if task.fed_until > start:
            fed = work_through(
                run, operation, number, task.fed_until, before_last_part(task), task.seconds, now
            )
            done = max(task.done, min(done, fed[1]))
        task.setup, task.done = max(0, task.setup - open_between(run, number, task.since, now)), done

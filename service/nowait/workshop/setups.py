"""The setups that a plan shows: how long each is, when it begins, and who does it."""

from collections.abc import Sequence

from nowait.planning.problem import NEVER, Problem, Table, empty_plan, setups_of
from nowait.workshop.floor import Floor, by_machine, last_stints
from nowait.workshop.orders import OpenOperation
from nowait.workshop.slots import Setter


def show_setups(floor: Floor) -> bool:
    """Give each unbegun operation its setup. False when no machine has setups.

    One that needs a setter is where the plan has it. Any other is as late as possible.
    """
    if not any(machine.setups for machine in floor.machines.values()):
        for operation in floor.operations():
            if operation.setup and not operation.begun:
                operation.setup, operation.setters = 0, ()
        return False
    begun = last_stints(floor, (operation for operation in floor.operations() if operation.begun))
    unbegun = [operation for operation in floor.operations() if not operation.begun]
    planned = {each: each.setup for each in unbegun if each.setters}
    for operation in unbegun:
        operation.setup = 0
    for name, lane in by_machine(floor, unbegun).items():
        machine, family, start, seconds = floor.machines[name], begun[name].family, None, 0
        for operation in lane:
            if operation.place.start != start:  # else it is in the same load
                seconds, start = machine.setup(family, operation.family), operation.place.start
            if machine.setup_needs:
                operation.setup = min(seconds, planned.get(operation, 0))
            elif seconds:
                operation.setup, operation.setters = seconds, ()
                operation.setup_start = machine.calendar.before_work(operation.place.start, seconds)
            family = operation.family or ""
    for operation in (each for each in planned if not each.setup):
        operation.setters = ()
    return True


def adopt_setup(floor: Floor, operation: OpenOperation, rows: Table, resources: Sequence[str]) -> None:
    """From its rows in a plan. A part that is done stays in view, unless the rest comes apart from it."""
    had_begun = bool(operation.setup and operation.setters) and operation.setup_start < floor.now
    start, end, seconds = rows[["start", "end", "seconds"]][0].item()
    if not seconds:
        if not (had_begun and operation.setup_end <= floor.now):
            operation.setup, operation.setters = 0, ()
        return
    own = rows[rows["seconds"] > 0][["resource", "units", "until"]].tolist()
    setters = tuple(Setter(resources[resource], units, until) for resource, units, until in own)
    is_same = [each[:2] for each in setters] == [each[:2] for each in operation.setters]
    if not (had_begun and is_same and start <= floor.now and end == operation.setup_end):
        operation.setup, operation.setup_start, operation.setup_end, operation.setters = (
            seconds,
            start,
            end,
            setters,
        )


def setups_as_hinted(
    problem: Problem, operations: Sequence[OpenOperation], resources: Sequence[str]
) -> Table:
    """Of a setup that is under way, the hint has the rest."""
    rows = setups_of(problem, empty_plan(problem))
    numbers, machines = {name: number for number, name in enumerate(resources)}, problem.shop.machines
    earliest = int(machines["ready"].min(initial=NEVER))
    for index, operation in enumerate(operations) if len(rows) else ():
        if not (operation.setup and operation.slot and operation.setup_end > earliest):
            continue
        for position, (name, units, until) in enumerate(operation.setters[: rows.shape[1]]):
            start, seconds = max(earliest, operation.setup_start), operation.setup
            seconds = (
                seconds
                if start == operation.setup_start
                else max(1, min(seconds, operation.setup_end - start))
            )
            rows[index, position] = (
                *(start, operation.setup_end, seconds, until, operation.slot.start),
                *(numbers.get(name, 0), units, False, False),
            )
    return rows

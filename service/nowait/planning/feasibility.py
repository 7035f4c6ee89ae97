"""Whether an order's groups can be made at all, and whether calendars and setups have room for them.

Each question is asked of a problem that holds nothing else, and is answered with the safe options. With a
plant, the picks and starts count too.
"""

from contextlib import suppress

import numpy as np

from nowait.planning.engine import Infeasible
from nowait.planning.groups import GroupPlacer, TooIntricate
from nowait.planning.kernels.first_fit import make_decoder
from nowait.planning.problem import Integers, Plan, Problem, empty_plan
from nowait.planning.serial.feasibility import shapes_that_fit


def clear_of_each_other(problem: Problem) -> Plan:
    """On machines that are empty and always open. Raises `Infeasible`."""
    if problem.plant:
        return shapes_that_fit(problem)
    # There any one time decides that lets no member start before time begins.
    operations, roots = problem.operations.copy(), problem.groups["end"] - 1
    operations["release"] = 0
    operations["release"][roots] = operations["handover"][roots] = problem.options["duration"].sum()
    problem = problem._replace(operations=operations)
    placer, found = GroupPlacer(problem, make_decoder(problem, empty_plan(problem))), []
    for group, root in enumerate(roots.tolist()):
        try:
            options = placer.options_that_fit(root)
        except TooIntricate:
            options = _options_by_solver(problem, group)
        if options is None:
            raise Infeasible(root)
        found.append(options)
    return empty_plan(problem)._replace(option=np.concatenate(found))


def _options_by_solver(problem: Problem, group: int) -> Integers | None:
    from nowait.planning.cpsat.group import Undecided, choose_machines  # rarely needed, and slow to import

    first, end = problem.groups[group].item()
    members = problem.operations[first:end]
    feeds = problem.edges["fed"][members["first_edge"][:-1]] - first
    durations = [
        dict(problem.options[low:high][["machine", "duration"]].tolist())
        for low, high in members[["first_option", "end_option"]].tolist()
    ]
    try:
        machines = choose_machines(feeds.tolist(), durations)
    except Undecided:
        raise Infeasible(first, proven=False) from None
    if machines is None:
        return None
    positions = [list(options).index(machine) for options, machine in zip(durations, machines, strict=True)]
    chosen: Integers = members["first_option"] + np.array(positions)
    return chosen


def with_room(problem: Problem) -> Plan:
    """Each group alone, within the listed openings. The safe options stay if they do. Raises `Infeasible`."""
    if problem.plant:
        return shapes_that_fit(problem)
    placer, found = GroupPlacer(problem, make_decoder(problem, empty_plan(problem))), []
    for end in problem.groups["end"].tolist():
        options = None
        for safe in True, False:
            with suppress(TooIntricate):
                options = placer.options_that_fit(end - 1, safe=safe) if options is None else options
        if options is None:
            raise Infeasible(end - 1, proven=False)
        found.append(options)
    return empty_plan(problem)._replace(option=np.concatenate(found))

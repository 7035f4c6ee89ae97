"""Whether an order's groups can be made at all, and whether calendars and setups have room for them.

Each question is asked of a problem that holds nothing else, and is answered with the safe options. With a
plant, the picks and starts count too.
"""

from contextlib import suppress

import numpy as np

from nowait.planning.engine import Infeasible, NoRoom
from nowait.planning.excerpt import Excerpt
from nowait.planning.groups import GroupPlacer, TooIntricate
from nowait.planning.kernels.first_fit import make_decoder
from nowait.planning.problem import (
    NEVER,
    NONE,
    Integers,
    Plan,
    Problem,
    empty_plan,
    group_of_operations,
    make_problem,
)
from nowait.planning.serial.board import Scheme


def clear_of_each_other(problem: Problem) -> Plan:
    """On machines that are empty and always open. Raises `Infeasible`."""
    if problem.plant:
        return _shapes_that_fit(problem)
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
        return _shapes_that_fit(problem)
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


def _shapes_that_fit(problem: Problem) -> Plan:
    """Greedily, or else by CP-SAT. Each group's part of the plan is valid by itself."""
    group, operations, edges = group_of_operations(problem), problem.operations.copy(), problem.edges
    operations["safe_start"], operations["handover"] = NONE, NEVER
    own = edges[group[edges["feeder"]] == group[edges["fed"]]]
    problem = make_problem(problem.orders, operations, problem.options, own, problem.shop, problem.plant)
    scheme, first = Scheme(problem, empty_plan(problem)), 0
    by_solver: list[tuple[Excerpt, Plan]] = []
    while first < len(group):
        try:
            scheme.decode(np.arange(first, len(group)))
            break
        except NoRoom as no_room:
            stuck, end = problem.groups[group[no_room.operation]].item()
        if stuck == first:  # else it may only have lacked the room that earlier groups took
            alone = Excerpt(problem, empty_plan(problem), free=group == group[first])
            by_solver.append((alone, _decided(alone.problem, first)))
        first = end if stuck == first else stuck
    plan = scheme.plan(scheme.tasks, scheme.board.table.holds)
    for alone, part in by_solver:
        plan = alone.put_back(part, into=plan)
    return plan


def _decided(problem: Problem, operation: int) -> Plan:
    from nowait.planning.cpsat.any_plan import any_plan  # rarely needed, and slow to import
    from nowait.planning.cpsat.group import Undecided

    try:
        plan = any_plan(problem)
    except Undecided:
        raise Infeasible(operation, proven=False) from None
    if plan is None:
        raise Infeasible(operation)
    return plan


def solved(problem: Problem) -> Plan | None:
    """Some valid plan, if CP-SAT finds one soon."""
    try:
        return _decided(problem, 0)
    except Infeasible:
        return None

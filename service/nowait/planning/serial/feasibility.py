"""Whether each group of a problem fits, with no other work about: greedily, or else by CP-SAT."""

import numpy as np

from nowait.planning.engine import Infeasible, NoRoom
from nowait.planning.excerpt import Excerpt
from nowait.planning.problem import NEVER, NONE, Plan, Problem, empty_plan, group_of_operations, make_problem
from nowait.planning.serial.board import Scheme


def shapes_that_fit(problem: Problem) -> Plan:
    """Each group's part of the plan is valid by itself. Raises `Infeasible`."""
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

"""Whether an order's groups can be made at all, and whether calendars and setups have room for them.

The question is asked of a problem that holds nothing else. The answer becomes each group's safe shape.
"""

import numpy as np

from nowait.planning.engine import Infeasible, NoRoom
from nowait.planning.problem import NEVER, NONE, Plan, Problem, empty_plan, group_of_operations, make_problem
from nowait.planning.subproblem import Subproblem
from nowait.planning.timetable.timetable import Timetable


def shapes_that_fit(problem: Problem) -> Plan:
    """Greedily, or else by CP-SAT. Each group's part of the plan is valid by itself. Raises `Infeasible`."""
    group, operations, edges = group_of_operations(problem), problem.operations.copy(), problem.edges
    operations["safe_start"], operations["latest_start"] = NONE, NEVER
    own = edges[group[edges["predecessor"]] == group[edges["successor"]]]
    problem = make_problem(problem.orders, operations, problem.options, own, problem.shop, problem.plant)
    timetable, first = Timetable(problem, empty_plan(problem)), 0
    by_solver: list[tuple[Subproblem, Plan]] = []
    while first < len(problem.groups):
        try:
            timetable.decode_groups(np.arange(first, len(problem.groups)))
            break
        except NoRoom as no_room:
            stuck = int(group[no_room.operation])
        if stuck == first:  # else it may only have lacked the room that earlier groups took
            alone = Subproblem(problem, empty_plan(problem), free=group == stuck)
            by_solver.append((alone, decided(alone.problem, int(alone.kept[0]))))
        first = stuck + (stuck == first)
    plan = timetable.plan()
    for alone, part in by_solver:
        plan = alone.put_back(part, into=plan)
    return plan


def decided(problem: Problem, blamed: int, seconds: float = 3.0) -> Plan:
    """Some valid plan, by CP-SAT in so many nominal seconds. Raises `Infeasible` for `blamed`."""
    from nowait.planning.cpsat.any_plan import Undecided, any_plan  # rarely needed, and slow to import

    try:
        plan = any_plan(problem, seconds=seconds)
    except Undecided:
        raise Infeasible(blamed, proven=False) from None
    if plan is None:
        raise Infeasible(blamed)
    return plan

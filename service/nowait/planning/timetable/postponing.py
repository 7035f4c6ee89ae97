"""Makes orders with a buffer start no sooner than they must, to end at their aim."""

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.kernels.paths import paths_to_root, pushed_down
from nowait.planning.loads import load_heads
from nowait.planning.objective import completions
from nowait.planning.problem import Plan, Problem
from nowait.planning.timetable.kernels.postponing import postpone
from nowait.planning.timetable.placement import holding
from nowait.planning.timetable.ruin_recreate import make_move
from nowait.planning.validation import first_fault


def postponed(problem: Problem, plan: Plan) -> Plan:
    """From a valid plan. An order ends later only up to its aim, and no other order ends later at all."""
    operations, aims = problem.operations, problem.orders["aim"]
    if not (aims.any() and len(operations)):
        return plan
    try:
        timetable = holding(problem, plan)
    except NoRoom:
        return plan
    # What can end last goes first, so that it is not kept from its place.
    latest = aims[operations["order"]] - paths_to_root(problem, plan.end - plan.start)[0]
    np.minimum.at(latest, load_heads(problem, plan), latest.copy())
    backwards = problem.edges[::-1].copy()
    backwards["predecessor"], backwards["successor"] = (
        backwards["successor"].copy(),
        backwards["predecessor"].copy(),
    )
    keys, groups = pushed_down(backwards, -latest), problem.groups[::-1]
    groups = groups[aims[operations["order"][groups["first"]]] > 0]
    firsts = groups["first"][np.argsort(keys[groups["end"] - 1], kind="stable")].astype(np.int64)
    postpone(timetable.state, make_move(timetable), firsts)
    found = timetable.plan()
    is_harmless = (completions(problem, found) <= np.maximum(aims, completions(problem, plan))).all()
    return found if is_harmless and first_fault(problem, found) is None else plan

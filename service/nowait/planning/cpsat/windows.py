"""Windows along the time axis: CP-SAT plans one, with the earlier work fixed and the later left out.

The later work is then put back by first fit, both in its old order and by urgency, and the best is kept.
"""

from contextlib import suppress

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.cpsat.search import solve_whole
from nowait.planning.engine import NoRoom
from nowait.planning.kernels.paths import group_turns, paths_to_root, shortest_durations
from nowait.planning.objective import cheapest
from nowait.planning.problem import (
    ORDER,
    Integers,
    Plan,
    Problem,
    empty_plan,
    group_of_operations,
    is_fixed,
    make_table,
)
from nowait.planning.retiming import follow
from nowait.planning.subproblem import Subproblem

_QUEUEING = 2.0  # work that is left out is taken to need so many times its own length


def solve_window(problem: Problem, plan: Plan, first: int, size: int, budget: Budget, seed: int) -> Plan:
    """A plan no later than `plan`. The window has `size` groups, from the `first` in order of time."""
    tails = paths_to_root(problem, shortest_durations(problem))[0]
    turn = np.argsort(np.argsort(group_turns(problem, plan, tails), kind="stable"))[
        group_of_operations(problem)
    ]
    still = (turn < first) | is_fixed(problem)
    free = ~still & (turn < first + size)
    if not free.any():
        return plan
    window = Subproblem(problem, plan, free=free, still=still)
    found, _ = solve_whole(
        _with_own_due_dates(window.problem, tails[window.kept]), window.hint(), budget, seed
    )
    planned, later = window.put_back(found), ~(still | free)
    with suppress(NoRoom):
        plan = cheapest(problem, plan, follow(problem, planned, tighten=True))
        if later.any():
            rest = Subproblem(problem, planned, free=later, still=~later)
            afresh = follow(rest.problem, empty_plan(rest.problem), tighten=False)
            plan = cheapest(problem, plan, rest.put_back(afresh))
    return plan


def _with_own_due_dates(part: Problem, tails: Integers) -> Problem:
    """Each piece of a tree becomes an order, which is due in time for the work that follows it."""
    roots, piece = np.unique(paths_to_root(part, shortest_durations(part))[1], return_inverse=True)
    operations, order, fixed = part.operations.copy(), part.operations["order"][roots], is_fixed(part)[roots]
    operations["order"] = piece
    pieces = np.maximum(np.bincount(order, ~fixed), 1)[order]
    due = part.orders["due"][order] - (_QUEUEING * tails[roots]).astype(np.int64)
    orders = make_table(ORDER, len(roots), due=due, weight=part.orders["weight"][order] / pieces)
    return part._replace(orders=orders, operations=operations)

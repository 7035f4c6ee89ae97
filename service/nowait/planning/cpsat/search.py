"""The two uses of CP-SAT. Neither trusts it: a plan stands unless a valid one that is no later arrives."""

import time
from contextlib import suppress

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.cpsat.calendars import open_ended
from nowait.planning.cpsat.canvas import may_need_every_second
from nowait.planning.cpsat.model import PlanModel, TooLarge
from nowait.planning.cpsat.neighbourhoods import Neighbourhood, around_a_late_order, everything
from nowait.planning.cpsat.solver import seconds_spent, solve
from nowait.planning.engine import NoRoom
from nowait.planning.objective import cheapest, tardiness
from nowait.planning.pegging import Pegging
from nowait.planning.problem import NONE, Plan, Problem, needs_of
from nowait.planning.retiming import tightened
from nowait.planning.validation import first_fault

_SECONDS_PER_NEIGHBOURHOOD = 0.25
_NOMINAL_SECONDS_TO_BUILD = 0.04
_NOMINAL_SECONDS_TO_BUILD_A_NEED = 1.3e-3  # of an operation that moves
_SMALLEST = 6


def solve_whole(problem: Problem, plan: Plan, budget: Budget, seed: int) -> tuple[Plan, float]:
    """The best plan found, and a lower bound on the weighted tardiness."""
    plan, bound, complete, spent = _improve(problem, plan, everything(problem, plan), budget, seed)
    if not may_need_every_second(problem):
        return plan, bound
    if not complete or spent >= budget.seconds:
        return plan, 0.0
    area, rest = everything(problem, plan)._replace(in_seconds=True), budget.share(1 - spent / budget.seconds)
    finer, bound, _, _ = _improve(problem, plan, area, rest, seed)
    return cheapest(problem, plan, finer), bound


def solve_neighbourhoods(
    problem: Problem, plan: Plan, budget: Budget, seed: int, size: int
) -> tuple[Plan, int]:
    """The best plan found, and the size of neighbourhood that is solved to the end about half the time."""
    random, left = np.random.default_rng(seed), budget.seconds
    while left > 0.02 and not budget.interrupted() and tardiness(problem, plan) > 0:
        began = time.monotonic()
        area = around_a_late_order(problem, plan, size, random)
        piece = budget.share(min(left, _SECONDS_PER_NEIGHBOURHOOD) / budget.seconds)
        plan, _, complete, spent = _improve(problem, plan, area, piece, int(random.integers(2**31)))
        size = (
            min(len(problem.operations), size + 1 + size // 8) if complete else max(_SMALLEST, size * 3 // 4)
        )
        spent += _NOMINAL_SECONDS_TO_BUILD_A_NEED * int(np.count_nonzero(area.moving[needs_of(problem)[1]]))
        left -= spent + _NOMINAL_SECONDS_TO_BUILD if budget.repeatable else time.monotonic() - began
    return plan, size


def _improve(
    problem: Problem, plan: Plan, area: Neighbourhood, budget: Budget, seed: int
) -> tuple[Plan, float, bool, float]:
    """A plan no later than `plan`, the bound within the area, whether that is exact, and the time spent."""
    try:
        model = PlanModel(open_ended(problem), plan, area)
    except TooLarge:
        return plan, 0.0, False, 0.0
    solver, solved, complete = solve(model.model, budget, seed, style=model.style)
    if not solved:  # "infeasible" is no proof here: the plan in hand is a solution
        return plan, 0.0, False, seconds_spent(solver, budget)
    plan = _taken(problem, plan, model.plan_of(solver))
    return (
        plan,
        min(solver.best_objective_bound, tardiness(problem, plan)) * model.is_whole,
        complete,
        seconds_spent(solver, budget),
    )


def _taken(problem: Problem, plan: Plan, found: Plan) -> Plan:
    """The solver puts work that costs nothing anywhere, so it is moved up, unless that makes it later."""
    tight = found
    with suppress(NoRoom):
        pegging = Pegging(problem, found)
        if NONE not in found.picks[needs_of(problem)[0]]:
            tight = pegging.put_back(tightened(pegging.problem, part := pegging.part_of(found)) or part)
    for each in sorted((tight, found), key=lambda each: tardiness(problem, each)):
        if tardiness(problem, each) <= tardiness(problem, plan) and first_fault(problem, each) is None:
            return each
    return plan

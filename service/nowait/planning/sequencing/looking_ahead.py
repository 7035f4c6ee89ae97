"""Drives dispatching with look-ahead, which pays where hardly a machine may ever stand idle."""

import numpy as np

from nowait.planning.budget import WORK_PER_SECOND, Budget
from nowait.planning.kernels.paths import shortest_durations
from nowait.planning.objective import cheapest
from nowait.planning.problem import NONE, Plan, Problem, empty_plan, is_fixed
from nowait.planning.sequencing.annealing import retimed
from nowait.planning.sequencing.kernels.rollout import READY, Rollout, roll_out

_HORIZONS = 1.0, 6.0  # typical durations
_LONGEST_ATTEMPT = 0.25  # nominal seconds
_AMBITION = 10  # the higher, the more attempts are given up on falling a little short of the best case


def look_ahead(problem: Problem, plan: Plan, budget: Budget, seed: int) -> Plan:
    """A proposal that is no later than `plan`, from one attempt after another."""
    operations, machines, random = problem.operations, problem.shop.machines, np.random.default_rng(seed)
    durations, fixed = shortest_durations(problem), is_fixed(problem)
    predecessors = np.bincount(problem.edges["successor"], minlength=len(operations))
    no_choice = (operations["end_option"] - operations["first_option"] == 1) & ~fixed
    load = np.zeros(len(machines), np.int64)
    np.add.at(load, problem.options["machine"][operations["first_option"]], durations * no_choice)
    best_case, owed = int((machines["ready"] + load).max()), 0
    most_work = int(min(_LONGEST_ATTEMPT, budget.seconds) * WORK_PER_SECOND)
    for _, work in budget.slices():
        owed = work + owed * budget.repeatable
        if plan.end.max() <= best_case:
            break
        if owed <= 0:
            continue
        floor = Rollout(
            ready=np.zeros((2, len(operations)), READY),
            free=np.tile(machines["ready"], (2, 1)),
            load=load.copy(),
            predecessors=predecessors.copy(),
            released=operations["release"].copy(),
            plan=empty_plan(problem),
        )
        for column, planned in zip(floor.plan[:3], plan[:3], strict=True):
            column[fixed] = planned[fixed]
        horizon = int(durations.mean() * random.uniform(*_HORIZONS))
        deadline = best_case + int((plan.end.max() - best_case) * random.random() ** _AMBITION)
        owed -= roll_out(
            problem, floor, np.flatnonzero((predecessors == 0) & ~fixed), horizon, deadline, most_work
        )
        if (floor.plan.option != NONE).all():
            proposal = floor.plan._replace(picks=plan.picks)
            plan = cheapest(problem, plan, retimed(problem, proposal) or proposal)
    return plan

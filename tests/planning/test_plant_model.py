"""The CP-SAT model of a plant has the validator's plans, no more and no fewer."""

from random import Random

import numpy as np
import pytest
from ortools.sat.python import cp_model

from nowait.planning.budget import Budget
from nowait.planning.cpsat.any_plan import any_plan
from nowait.planning.cpsat.model import PlanModel
from nowait.planning.cpsat.neighbourhoods import Neighbourhood
from nowait.planning.cpsat.solver import solve
from nowait.planning.objective import tardiness
from nowait.planning.validation import first_fault
from tests.planning.plant_tables import UNIT, random_plan, random_problem

AMPLE = Budget(20, repeatable=True)


def valid_plans(dice, problem, plan, tries):
    """A random walk."""
    for _ in range(tries):
        if first_fault(problem, other := random_plan(dice, problem, plan)) is None:
            yield (plan := other)


def random_area(dice, problem, plan):
    role = np.array([dice.choice((0, 1, 2, 2)) for _ in plan.start])
    earliest = np.maximum(plan.start - role * 6 * UNIT, problem.operations["release"])
    return Neighbourhood(role == 2, earliest, plan.start + role * 6 * UNIT)


def hold_model_against_validator(seed):
    """Whether the problem has a plan."""
    dice = Random(seed)
    problem = random_problem(dice, dice.randint(2, 6))
    if (first := any_plan(problem)) is None:
        assert not any(valid_plans(dice, problem, None, 20))
        return False
    assert first_fault(problem, first) is None
    for plan in [first, *valid_plans(dice, problem, first, 30)][::3]:
        model = PlanModel(problem, plan, random_area(dice, problem, plan))
        hinted = cp_model.CpSolver()
        hinted.parameters.num_workers, hinted.parameters.fix_variables_to_their_hinted_value = 1, True
        assert hinted.solve(model.model) == cp_model.OPTIMAL
        solver, _, _ = solve(model.model, AMPLE, seed)
        raw = model.plan_of(solver)
        assert first_fault(problem, raw) is None
        assert tardiness(problem, raw) == pytest.approx(solver.objective_value)
    return True


def test_valid_plans_are_solutions_and_solutions_are_valid():
    assert 20 < sum(map(hold_model_against_validator, range(60))) < 60

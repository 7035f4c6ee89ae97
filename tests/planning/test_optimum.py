"""Every method against brute force and the validator, on tiny plants."""

import asyncio
import json
from random import Random

import numpy as np
import pytest

from nowait.offline.logs import parse_log
from nowait.offline.solve import plan_openly, solve
from nowait.planning.budget import Budget
from nowait.planning.cpsat import search as cpsat
from nowait.planning.cpsat.model import PlanModel
from nowait.planning.cpsat.neighbourhoods import Neighbourhood
from nowait.planning.cpsat.solver import solve as run_solver
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import SearchOptions, Trigger
from nowait.planning.local_search import resequence
from nowait.planning.objective import tardiness
from nowait.planning.problem import empty_plan, is_fixed
from nowait.planning.retiming import follow
from nowait.planning.timetable.list_search import rank_orders
from nowait.planning.validation import first_fault
from nowait.solvers.pool import Worker
from nowait.workshop.drafting import draft_problem
from nowait.workshop.settings import Settings
from tests import chance
from tests.planning.brute_force import BruteForce, tiny_plant
from tests.shop import HOUR, Shop, order, stamp, step

AMPLE = Budget(20, repeatable=True)
BRIEF = Budget(0.002, repeatable=True)
KINDS = pytest.mark.parametrize(("calendars", "setups"), [(0, 0), (1, 0), (0, 1), (1, 1)])


def planned(*plants):
    """The heuristic's solution, with a workshop for each plant."""
    lines = (
        json.dumps(event | {"time": stamp(0), "workshop": str(number)})
        for number, events in enumerate(plants)
        for event in events
    )
    return plan_openly(parse_log("\n".join(lines).encode(), "log"), Settings(), DefaultEngine())


def plannable(events):
    """The events without the orders that are refused or blocked."""
    orders = planned(events).workshops["0"].floor.orders
    kept = {name for name, each in orders.items() if not each.blocked}
    return [event for event in events if "order" not in event or event["order"] in kept]


def problem_of(events):
    floor = planned(events).workshops["0"].floor
    draft = draft_problem(floor, floor.now)
    return draft.problem, draft.hint()


def hold_against_brute_force(events):
    problem, first = problem_of(events)
    best = BruteForce(events).least_tardiness(tardiness(problem, first) / HOUR) * HOUR
    assert DefaultEngine().search(problem, first, SearchOptions(0)).lower_bound <= best
    plan, bound = cpsat.solve_whole(problem, first, AMPLE, 0)
    assert first_fault(problem, plan) is None
    assert tardiness(problem, plan) == best == pytest.approx(bound, abs=1e-3)


@KINDS
def test_cp_sat_finds_and_proves_what_brute_force_finds(calendars, setups):
    for seed in range(10):
        hold_against_brute_force(plannable(tiny_plant(Random(seed), calendars=calendars, setups=setups)))


def test_solve_reaches_the_optimum_of_each_workshop_and_says_so():
    plants = [
        plannable(tiny_plant(Random(seed), calendars=seed % 2, setups=seed % 3 > 0)) for seed in range(6)
    ]
    solution = asyncio.run(solve(planned(*plants), 120, [Worker()]))
    assert solution.optimal
    for events, revision in zip(plants, solution.revisions, strict=True):
        hours = revision.weighted_tardiness / HOUR
        assert BruteForce(events).least_tardiness(hours) == hours


@pytest.mark.parametrize("weight", [1e-6, 1e9])
def test_cp_sat_proves_an_optimum_at_the_limits_of_weight(weight):
    events = [order(f"P{hours}", 0, step("a", A=hours), weight=weight) for hours in (3, 2, 1)]
    problem, first = problem_of(events)
    plan, bound = cpsat.solve_whole(problem, first, AMPLE, 0)
    assert tardiness(problem, plan) == pytest.approx((1 + 3 + 6) * HOUR * weight) == bound


def test_a_neighbourhood_that_can_change_no_completion_is_still_a_model():
    problem, plan = problem_of([order("P", 0, step("a", "b", A=1), step("b", A=1))])
    area = Neighbourhood(np.array([True, False]), plan.start, plan.start)
    solver, solved, _ = run_solver(PlanModel(problem, plan, area).model, AMPLE, 0)
    assert (solved, solver.objective_value) == (True, 2 * HOUR)


def busy_problem(seed):
    """The search's problem on a floor with calendars, setups, and work that is begun or pinned."""
    dice, shop = Random(seed), Shop(window=4 * HOUR)
    shop.send(0, *(chance.definition(dice, 0, machine) for machine in chance.MACHINES if seed % 4))
    for hour, name in enumerate("PQRS"):
        shop.send(hour / 2, chance.order(dice, -4, name), chance.outage(dice, hour))
    floor = shop.workshop.floor
    draft = draft_problem(floor, floor.frozen_until if seed % 2 else floor.now)
    return None if is_fixed(draft.problem).all() else (draft.problem, draft.hint())


def random_area(problem, plan, seed):
    random, pinned = np.random.default_rng(seed), is_fixed(problem)
    role = random.integers(3, size=len(pinned)) if seed % 3 else np.full(len(pinned), 2)
    play = np.where(pinned, 0, role * 5 * HOUR)
    earliest = np.maximum(plan.start - play, problem.operations["release"])
    return Neighbourhood((role == 2) & ~pinned, earliest, plan.start + play)


def hold_raw_plan_against_validator(problem, plan, seed):
    model = PlanModel(problem, plan, random_area(problem, plan, seed))
    solver, solved, _ = run_solver(model.model, Budget(0.3, repeatable=True), seed)
    assert solved
    raw = model.plan_of(solver)
    assert first_fault(problem, raw) is None
    assert tardiness(problem, raw) <= solver.objective_value + 1e-3


def hold_methods_against_validator(problem, plan, seed):
    assert first_fault(problem, plan) is None
    fresh = follow(problem, empty_plan(problem), tighten=False), rank_orders(problem, BRIEF, seed)
    improved = (
        follow(problem, plan, tighten=True),
        resequence(problem, plan, BRIEF, seed, 0.3),
        DefaultEngine().answer(problem, plan, Trigger(seed, new_demand=True, new_room=True)),
        cpsat.solve_neighbourhoods(problem, plan, Budget(0.05, repeatable=True), seed, 6)[0],
    )
    assert [first_fault(problem, each) for each in (*fresh, *improved)] == [None] * 6
    assert max(tardiness(problem, each) for each in improved) <= tardiness(problem, plan)


@pytest.mark.parametrize("hold", [hold_raw_plan_against_validator, hold_methods_against_validator])
def test_plans_around_pinned_work_are_valid(hold):
    problems = {seed: found for seed in range(30) if (found := busy_problem(seed))}
    assert sum(is_fixed(problem).any() for problem, _ in problems.values()) > 10
    for seed, (problem, plan) in problems.items():
        hold(problem, plan, seed)

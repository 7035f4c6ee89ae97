"""Searches for a better share-out of scarce stock."""

from contextlib import suppress

import numpy as np

from nowait.planning.budget import WORK_PER_SECOND, Budget
from nowait.planning.engine import NoRoom
from nowait.planning.local_search import resequence
from nowait.planning.objective import cheapest, completions
from nowait.planning.params import STOCK
from nowait.planning.pegging import Pegging, has_stock, urgencies
from nowait.planning.problem import FREE, NONE, Integers, Plan, Problem, Table
from nowait.planning.retiming import follow


def pegged_plan(problem: Problem, plan: Plan) -> tuple[Pegging, Plan]:
    """A valid plan's pegs, and a plan that keeps them. That is itself, unless stock passes within a tie."""
    pegging = Pegging(problem, plan)
    part = pegging.part_of(plan)
    return pegging, follow(pegging.problem, part, tighten=False) if has_stock(problem) else part


def repeg(problem: Problem, plan: Plan, budget: Budget, seed: int, *, rolling: bool) -> Plan:
    """A plan that costs no more. Again and again, work that waits for stock goes ahead of another taker."""
    rng, clock, work = np.random.default_rng(seed), budget.clock(), 0.0
    each = min(budget.seconds, max(STOCK.least_try, STOCK.try_each * len(plan.start)))
    while clock(work) < budget.seconds and not budget.interrupted():
        work += (each + STOCK.nominal_overhead) * WORK_PER_SECOND
        with suppress(NoRoom):
            turns = _changed_turns(problem, plan, Pegging(problem, plan).pegs, rng)
            if turns is None:
                break
            pegging = Pegging(problem, plan, turns)
            is_hurried = np.isin(problem.operations["order"], problem.operations["order"][turns < plan.start])
            hint = plan._replace(
                option=np.where(is_hurried & (problem.operations["commitment"] == FREE), NONE, plan.option)
            )
            found = follow(pegging.problem, pegging.part_of(hint), tighten=True)
            short = Budget(each, budget.repeatable)
            found = resequence(
                pegging.problem, found, short, int(rng.integers(2**31)), STOCK.heat, rolling=rolling
            )
            plan = cheapest(problem, pegging.put_back(found), plan)
    return plan


def _changed_turns(problem: Problem, plan: Plan, pegs: Table, rng: np.random.Generator) -> Integers | None:
    """None if no late order waits for stock."""
    operations, flows = problem.operations, problem.plant.flows
    is_late = (completions(problem, plan) > problem.orders["due"])[operations["order"][pegs["operation"]]]
    waiting = pegs[is_late & (pegs["time"] > operations["release"][pegs["operation"]])]
    if not len(waiting):
        return None
    peg, turns = waiting[rng.integers(len(waiting))], plan.start.copy()
    takers = flows["operation"][(flows["item"] == peg["item"]) & (flows["amount"] < 0)]
    rivals = takers[
        (plan.start[takers] < plan.start[peg["operation"]]) & (operations["commitment"][takers] == FREE)
    ]
    if len(rivals):
        drawn = rng.choice(rivals, 2)
        rival = drawn[(urgencies(problem) - plan.start)[drawn].argmax()]  # the one that can better wait
        turns[peg["operation"]] = plan.start[rival] - 1
        if rng.random() < 0.5:
            turns[rival] = plan.start[peg["operation"]]
    return turns

"""Simulated annealing from a valid plan, at the level that suits the problem.

Where resources seldom hold work up, the machine sequences are annealed, which is about ten times faster, and
the timetable then picks the resources. Where they often do, the timetable itself is annealed. Ovens count as
resources, but where they alone hold work up, the sequences of loads are annealed.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.hedging import pressure
from nowait.planning.objective import (
    cheapest,
    completions,
    cost,
    cost_weights,
    is_hedged,
    rating,
    typical_cost,
    typical_duration,
)
from nowait.planning.params import HEDGING, LOCAL_SEARCH
from nowait.planning.problem import Integers, Plan, Problem, Table, has_ovens, is_fixed
from nowait.planning.retiming import realised, tightened
from nowait.planning.sequencing.annealing import anneal_sequences, retimed, slack_of
from nowait.planning.sequencing.loading import anneal_loads
from nowait.planning.sequencing.relaxation import relaxed
from nowait.planning.timetable.placement import staffed
from nowait.planning.timetable.postponing import postponed
from nowait.planning.timetable.ruin_recreate import ruin_and_recreate
from nowait.planning.validation import first_fault

_PROHIBITIVE = 1e9


class Relaxed:
    """A valid plan as it would be if only machines counted.

    Unless it is `quick`, it does not blame on resources what a better choice of them would mend.
    """

    def __init__(self, problem: Problem, plan: Plan, *, quick: bool = False) -> None:
        self._relax(problem, plan, relaxed(problem), quick=quick)
        if has_ovens(problem) and self.contention > LOCAL_SEARCH.most_contention_at_ovens:
            self._relax(problem, plan, relaxed(problem, with_loads=True), quick=quick)

    def _relax(self, problem: Problem, plan: Plan, relaxation: Problem, *, quick: bool) -> None:
        self.problem, self.plan, self.contention = relaxation, plan, 0.0
        self.has_loads = has_ovens(relaxation)
        if relaxation is problem:
            return
        if self.has_loads:
            self.plan = anneal_loads(relaxation, plan, cost_weights(problem), Budget(0), 0, 1) or plan
        else:
            self.plan = retimed(relaxation, plan) or plan
        self.contention = self._waited(problem, plan) if self.plan is not plan else np.inf
        if self.plan is not plan and not (quick or self.is_a_guide):
            with suppress(NoRoom):
                keys = self.plan.start if self.has_loads else slack_of(relaxation, self.plan)[0]
                self.contention = min(
                    self.contention, self._waited(problem, staffed(problem, self.plan, keys))
                )

    def _waited(self, problem: Problem, plan: Plan) -> float:
        """How much later operations end on average, in typical durations. None counts for more than one."""
        return float(np.clip((plan.end - self.plan.end) / typical_duration(problem), 0, 1).mean())

    @property
    def is_a_guide(self) -> bool:
        """Whether work waits so little for resources that good sequences make a good plan."""
        return self.contention <= LOCAL_SEARCH.most_contention


def resequence(
    problem: Problem, plan: Plan, budget: Budget, seed: int, heat: float, *, rolling: bool = False
) -> Plan:
    """A plan that costs no more than `plan`. A `heat` of 1 loosens it enough to reorder whole orders.

    A `rolling` plan expects more orders. Machine time that it idles away or wastes soon is lost to those,
    so the search also leans towards doing much work early.
    """
    if is_fixed(problem).all():
        return plan
    weights = search_weights(problem, plan, rolling=rolling)
    return anneal(problem, plan, weights, budget, seed, heat, rolling=rolling)


def tidy(problem: Problem, plan: Plan, budget: Budget, seed: int, *, rolling: bool = False) -> Plan:
    """A plan that is no later than `plan`, with less setup time and earlier completions if it finds them."""
    if is_fixed(problem).all():
        return plan
    whole, before = problem, plan
    if problem.orders["aim"].any():
        budget = budget.share(0.5)
        problem, plan = _nearer_their_aims(problem, plan, budget, seed, rolling=rolling)
    weights = search_weights(problem, plan, rolling=rolling)
    weights["late"], weights["disturbance"] = _PROHIBITIVE, _PROHIBITIVE * typical_cost(problem)
    weights["completion"], weights["setup"] = 1, problem.orders["weight"].sum()
    found = anneal(problem, plan, weights, budget, seed, LOCAL_SEARCH.tidying_heat, rolling=rolling)
    return min((postponed(whole, each) for each in (before, found)), key=lambda each: rating(whole, each))


def _nearer_their_aims(
    problem: Problem, plan: Plan, budget: Budget, seed: int, *, rolling: bool
) -> tuple[Problem, Plan]:
    """A plan that uses up less of the buffers, and the problem in which it may use up no more."""
    orders, ends = problem.orders.copy(), completions(problem, plan)
    aims, dues = np.where(orders["aim"], orders["aim"], orders["due"]), problem.orders["due"]
    if (is_in_buffer := (aims < ends) & (ends <= dues)).any():
        orders["due"] = np.where(ends <= dues, aims, dues)
        orders["weight"] *= np.where(orders["due"] < dues, 1, LOCAL_SEARCH.unaimed_weight)
        heat = LOCAL_SEARCH.tidying_heat * orders["weight"][is_in_buffer].mean() / orders["weight"].mean()
        found = resequence(problem._replace(orders=orders), plan, budget, seed, heat, rolling=rolling)
        plan = cheapest(problem, found, plan)
    orders = problem.orders.copy()
    orders["due"] = np.clip(completions(problem, plan), aims, dues)
    return problem._replace(orders=orders), plan


def search_weights(problem: Problem, plan: Plan, *, rolling: bool) -> Table:
    """Those of the cost, the price of a broken promise and, unless the problem is hedged, small side costs.

    Tardiness alone is a flat landscape, so the side costs steer the search.
    """
    weights, weight, tuned = cost_weights(problem), problem.orders["weight"].mean(), LOCAL_SEARCH
    if is_hedged(problem):
        price = np.interp(pressure(problem, plan), (0, 1), HEDGING.disturbance)
        weights["disturbance"] = price * typical_cost(problem)
        return weights
    weights["disturbance"], weights["jump_share"] = tuned.disturbance * typical_cost(problem), 1
    weights["completion"], weights["setup"] = tuned.completion, tuned.setup * weight
    weights["duration"] = weight * (tuned.rolling_duration if rolling else tuned.duration)
    weights["early_work"] = weight * tuned.rolling_early_work * rolling
    return weights


def anneal(
    problem: Problem,
    plan: Plan,
    weights: Table,
    budget: Budget,
    seed: int,
    heat: float,
    *,
    rolling: bool,
    leeway: float = 0,
) -> Plan:
    """`resequence` with these weights. For `leeway`, see `anneal_sequences`."""
    quick = budget.seconds < LOCAL_SEARCH.quick_each * len(plan.start)
    loose = Relaxed(problem, plan, quick=quick)
    by_sequences = partial(anneal_sequences, seed=seed, heat=heat, rolling=rolling, leeway=leeway)
    if loose.problem is problem:
        found = by_sequences(problem, plan, weights, budget)
        # Work that moves away from between two fixed operations may leave them no room for their setup.
        return plan if len(problem.shop.setups) and first_fault(problem, found) else found
    if loose.is_a_guide:
        rest = np.interp(loose.contention, (0, LOCAL_SEARCH.most_contention), LOCAL_SEARCH.mending_share)
        if loose.has_loads:
            proposal = (
                anneal_loads(loose.problem, loose.plan, weights, budget.share(1 - rest), seed, heat)
                or loose.plan
            )
        else:
            proposal = by_sequences(loose.problem, loose.plan, weights, budget.share(1 - rest))
        budget = budget.share(rest)
        with suppress(NoRoom):
            found = realised(problem, loose.problem, proposal)
            plan = cheapest(problem, found, plan)
            if cost(problem, found) <= cost(loose.problem, proposal):
                return plan
    plan = ruin_and_recreate(problem, plan, weights, budget, seed, heat)  # which may put work off in vain
    return plan if quick else cheapest(problem, tightened(problem, plan) or plan, plan)


def critical_operations(problem: Problem, plan: Plan) -> Integers:
    """The movable operations that some late order waits for or, if machines explain no lateness, its own."""
    critical = slack_of(relaxed(problem), plan)[1]
    if len(critical):
        return critical
    is_late = completions(problem, plan) > problem.orders["due"]
    return np.flatnonzero(is_late[problem.operations["order"]] & ~is_fixed(problem))

"""Planning for a floor that will differ from the plan, and for orders that have not come yet.

A plan that is only as good as can be on paper uses up all slack: orders end just in time, and machines wait
for work that will come later than planned. So on such a floor the due dates are softened, which makes an
order's cost rise before it is late, the more so the further off its end is. Idle and wasted machine time in
the near future is charged. Work that may well make its order late gets *haste*, a price on its own end,
without which every branch would end just in time. `objective.cost` is the sum.
Under `pressure`, `idle_machines` has the last word on what starts now.
No-wait handovers get a margin. With people and tools, work is charged for ending just before closed time.

The numbers here come from tuning on simulated floors; see docs/engine.md.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nowait.planning import objective
from nowait.planning.budget import Budget
from nowait.planning.engine import Method, NoRoom, Outcome, Round, Terms
from nowait.planning.kernels.paths import earliest_ends, paths_to_root, shortest_durations
from nowait.planning.local_search import anneal, make_guide, rank_orders, rigidity_of
from nowait.planning.objective import completions, cost, typical_cost
from nowait.planning.problem import NEAR_TIME, NEVER, Integers, Plan, Problem, Table, group_of_operations
from nowait.planning.relaxation import is_staffed
from nowait.planning.validation import first_fault

RAMP_BY_SCATTER = 2.5  # times the scatter of a path as long as the order's, made of typical operations
RAMP_BY_HORIZON = 0.08  # of the time until its end, in which other orders will come
CAUTION = 0.45  # the share of the ramp that lies before the due date
HASTE = 9.0  # typical operations at a scatter of 1, for work that is sure to make its order late
QUEUE_ALLOWANCE = 1.4  # an operation is due this many times the work that follows it before its order
HANDOVER_MARGIN = 2.0  # times the scatter of a typical operation
PARTS_MARGIN = 0.35  # likewise, after a running feeder. After every feeder it would add up along a tree
OVERRUN = 1.35  # scatters

CALM_LOAD = 0.35  # orders at risk for each machine; pressure begins here, and is full at one more
# In typical costs. Under pressure, the changes that the floor can bear are kept for machines that stand idle.
DISTURBANCE_PRICE, DISTURBANCE_PRICE_UNDER_PRESSURE = 0.24, 0.7
CRITICAL_SHARE = 0.35
ANSWER_HEAT, DEMAND_HEAT, SEARCH_HEAT, LAST_HEAT = 0.045, 0.3, 0.2, 0.015  # typical costs
_SHORTEST_ROUND, _ROUND_GROWTH, _LONGEST_ROUND = 0.03, 1.5, 20.0
_RANKING_SHARE = 0.8
_PATIENCE = 8  # rounds in a row without a gain


def hedged(problem: Problem, planned_ends: Integers, scatter: float, now: int, *, moves_up: bool) -> Problem:
    """`moves_up` says that work starts once its parts are reported, so that a margin for them is free."""
    if not len(problem.operations):
        return problem
    orders, operations, ends = problem.orders.copy(), problem.operations.copy(), earliest_ends(problem)
    durations = shortest_durations(problem)
    typical = max(1.0, float(durations.mean()))
    path = np.maximum(completions(problem, Plan(ends, ends, ends)) - now, 0)
    path_scatter = scatter * np.sqrt(typical * path)
    ramp = RAMP_BY_SCATTER * path_scatter + RAMP_BY_HORIZON * np.maximum(orders["due"] - now, path)
    orders["ramp"], orders["caution"] = ramp + 1, CAUTION * ramp

    if problem.plant:  # the serial search weighs early work by its size alone
        operations["overrun"] = OVERRUN * scatter
    else:
        order, tails = operations["order"], paths_to_root(problem, durations)[0]
        behind = np.maximum(planned_ends, ends) + QUEUE_ALLOWANCE * tails - orders["due"][order]
        risk = _chance_above(behind / (scatter * np.sqrt(typical * (tails + durations)) + 1)) * (tails > 0)
        risk *= _criticality(problem, (now + path[order] - ends - tails) / (path_scatter[order] + 1))
        size, weight = durations / typical, orders["weight"][order] / orders["weight"].mean()
        operations["haste"] = HASTE * scatter * risk * weight + np.sqrt(size) - size

    stray = scatter * typical * (operations["commitment"] != NEAR_TIME)
    # What ends before a group begins is known by then, and needs no margin.
    operations["margin"] = np.minimum(HANDOVER_MARGIN * stray, _leads(problem, durations, typical))
    for_parts = np.maximum(operations["margin"], PARTS_MARGIN * stray * moves_up)
    operations["release_margin"] = for_parts * operations["awaits_parts"]
    return problem._replace(orders=orders, operations=operations)


def _chance_above(deviations: Table) -> Table:
    """Nearly the normal distribution's."""
    return (1 + np.tanh(0.85 * deviations)) / 2


def _criticality(problem: Problem, slack: Table) -> Table:
    """Roughly each operation's chance of being on its order's longest path. `slack` is in scatters."""
    order, edges = problem.operations["order"], problem.edges
    edges = edges[order[edges["feeder"]] == order[edges["fed"]]]
    odds = np.exp(-np.clip(slack, 0, 30))
    odds[edges["fed"]] = 0  # a path is counted where it begins
    chances = (odds / np.bincount(order, odds)[order]).tolist()
    for feeder, fed in zip(edges["feeder"].tolist(), edges["fed"].tolist(), strict=True):
        chances[fed] += chances[feeder]
    return np.minimum(chances, 1)


def _leads(problem: Problem, durations: Integers, typical: float) -> Table:
    """How long before each operation its no-wait group begins; `typical` where that is outside the problem.

    The shorter of two tied feeders has a lead too: once the other runs, it must start on time.
    """
    before_root, ties = np.zeros_like(durations), problem.edges[problem.edges["most"] == 0][::-1]
    for feeder, fed in zip(ties["feeder"].tolist(), ties["fed"].tolist(), strict=True):
        before_root[feeder] = before_root[fed] + durations[feeder]
    firsts, group = problem.groups["first"], group_of_operations(problem)
    leads = np.maximum.reduceat(before_root, firsts)[group] - before_root
    from_outside = problem.operations["handed_to"] & (leads == 0)
    has_begun = np.logical_or.reduceat(from_outside | (problem.operations["handover"] < NEVER), firsts)
    return np.where(has_begun[group], typical, leads)


def pressure(problem: Problem, plan: Plan) -> float:
    """From 0 to 1: how much the time that one machine loses will cost the orders that queue for any.

    It is 0 with people, tools and waits, where an idle machine need not be lost capacity.
    """
    if problem.plant:
        return 0.0
    orders, machines = problem.orders, np.count_nonzero(np.bincount(problem.options["machine"]))
    risk = np.clip((completions(problem, plan) - orders["due"] + orders["caution"]) / orders["ramp"], 0, 1)
    at_risk = float(risk @ orders["weight"] / orders["weight"].mean())
    return min(1.0, max(0.0, at_risk / int(machines) - CALM_LOAD))


def resequence(problem: Problem, plan: Plan, budget: Budget, seed: int, heat: float) -> Plan:
    """Simulated annealing on the hedged cost."""
    rigidity, unit, weight = rigidity_of(problem), typical_cost(problem), problem.orders["weight"].mean()
    guide = make_guide(problem, rigidity, rolling=True)
    guide["late_weight"] = guide["side_share"] = 1
    guide["seconds_per_cost"], guide["leeway"] = 1 / weight, 1.6 * rigidity
    price = np.interp(pressure(problem, plan), (0, 1), (DISTURBANCE_PRICE, DISTURBANCE_PRICE_UNDER_PRESSURE))
    guide["disturbance_price"], guide["jump_share"] = price * unit, 0
    guide["completion_weight"], guide["setup_weight"] = (
        objective.COMPLETION_WEIGHT,
        weight * objective.DURATION_CHARGE,
    )
    guide["duration_charge"], guide["early_work_weight"] = (
        weight * objective.DURATION_CHARGE,
        weight * objective.EARLY_WORK_WEIGHT,
    )
    guide["critical_share"] = CRITICAL_SHARE
    first = unit * heat * (1 + 2 * rigidity)
    return anneal(
        problem, plan, guide, budget, seed, (first, min(first / 3, unit * LAST_HEAT * (1 + 4 * rigidity)))
    )


@dataclass(frozen=True, slots=True, eq=False)
class HedgedRound:
    problem: Problem
    plan: Plan
    seconds: float
    seed: int
    repeatable: bool

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        budget = Budget(self.seconds, self.repeatable, interrupted)
        plan = self.plan
        # Where people are scarce, only a fresh start changes which orders go first.
        if self.seed % 2 and is_staffed(self.problem):
            with suppress(NoRoom):
                plan = rank_orders(self.problem, budget.share(_RANKING_SHARE), self.seed)
                budget = budget.share(1 - _RANKING_SHARE)
        return Outcome(resequence(self.problem, plan, budget, self.seed, SEARCH_HEAT), "search")


class HedgedSearch:
    """Simulated annealing from the best plan so far, until that stops paying. It proves nothing."""

    method: Method = "search"
    lower_bound = 0.0
    optimal = False

    def __init__(self, problem: Problem, plan: Plan, terms: Terms) -> None:
        self.best, self._cost = plan, cost(problem, plan)
        self._problem, self._repeatable, self._random = (
            problem,
            terms.repeatable,
            np.random.default_rng(terms.seed),
        )
        self._seconds = max(0.15, 3e-4 * len(problem.operations))
        self._fruitless = 0

    @property
    def finished(self) -> bool:
        return self._fruitless >= _PATIENCE

    def next_round(self, seconds_left: float) -> Round | None:
        if self.finished or seconds_left < _SHORTEST_ROUND:
            return None
        seconds = seconds_left if seconds_left < 3 * self._seconds else self._seconds
        self._seconds = min(_LONGEST_ROUND, _ROUND_GROWTH * self._seconds)
        return HedgedRound(
            self._problem, self.best, seconds, int(self._random.integers(2**31)), self._repeatable
        )

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        self._fruitless += 1
        if outcome is None or first_fault(self._problem, outcome.plan):
            return False
        if (found := cost(self._problem, outcome.plan)) >= self._cost:
            return False
        self._fruitless *= self._cost - found < 0.01 * typical_cost(self._problem)
        self.best, self._cost = outcome.plan, found
        return True

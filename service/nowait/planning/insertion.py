"""Two plans that take an order in afresh: one that makes no other order later, and one that puts it first.

All effort is counted in work, so the same problem gives the same plans.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.paths import spread
from nowait.planning.local_search import resequence
from nowait.planning.objective import completions
from nowait.planning.params import ANSWERS
from nowait.planning.problem import Mask, Plan, Problem, Table, is_fixed
from nowait.planning.retiming import follow
from nowait.planning.subproblem import Subproblem
from nowait.planning.timetable.list_search import rank_orders
from nowait.planning.timetable.placement import bound_by_latest_starts
from nowait.planning.validation import first_fault, require_valid

_BUDGET = Budget(0.006, repeatable=True)  # of one short search


class _Harm(NamedTuple):
    """To the other orders, in seconds."""

    weighted_tardiness: float
    delay: int


class Insertion:
    """Raises `NoRoom` when the calendars, as far as the problem lists them, are too short."""

    def __init__(self, problem: Problem, hint: Plan, order: int) -> None:
        self._problem, self._order = problem, order
        self._others: Mask = np.arange(len(problem.orders)) != order
        self._held = is_fixed(problem)
        self._new: Mask = (problem.operations["order"] == order) & ~self._held
        self._movable = ~(self._new | self._held)
        self.before = self._without_the_order(hint)
        self.promised = completions(problem, self.before)
        self.in_gaps = self._soonest(self._new, around=~self._new)
        self.gentle = self._gently()
        self.rushed = self._in_a_rush()
        if not self._harm(self.rushed).delay:
            self.gentle = self.rushed
        for plan in self.gentle, self.rushed:
            require_valid(problem, plan)

    def end(self, plan: Plan) -> int:
        return int(plan.end[self._new].max())

    def _without_the_order(self, hint: Plan) -> Plan:
        if not self._movable.any():
            return hint
        others = Subproblem(self._problem, hint, free=self._movable, still=self._held)
        return others.put_back(follow(others.problem, others.hint(), tighten=False))

    def _gently(self) -> Plan:
        """First into the gaps. Then a search, for which every other order is due when it now ends."""
        best = plan = self.in_gaps
        orders, weight = self._hurrying_the_order(), ANSWERS.quote_gentle_weight
        orders["due"][self._others] = self.promised[self._others]
        for seed in range(ANSWERS.quote_gentle_rounds if self._movable.any() else 0):
            orders["weight"][self._order] = weight
            plan = resequence(self._problem._replace(orders=orders), plan, _BUDGET, seed, ANSWERS.quote_heat)
            if self._harm(plan).delay:
                weight /= 100  # it bought time at another order's cost, so the next round gives that back
            elif self.end(plan) < self.end(best):
                best = plan
        return best

    def _in_a_rush(self) -> Plan:
        """First, with the orders that it waits for, around what must stay. Then the rest, at least harm."""
        if not self._movable.any():
            return self.gentle
        kept = self._held | bound_by_latest_starts(self._problem)
        hurried = spread(self._problem, self._new, False) & ~kept
        first, pushable = self._soonest(hurried, around=kept), ~(hurried | kept)
        if self.end(first) >= self.end(self.gentle):
            return self.gentle
        orders = self._problem.orders.copy()
        orders["due"] = np.maximum(orders["due"], self.promised)  # so that only added tardiness counts
        rest = Subproblem(self._problem._replace(orders=orders), first, free=pushable, still=~pushable)
        pushed = rest.put_back(follow(rest.problem, rest.hint(), tighten=False)) if pushable.any() else first
        if first_fault(self._problem, pushed):
            return self.gentle
        # Its operations that have slack need not go first.
        orders["due"][self._order], orders["weight"][self._order] = (
            self.end(first),
            2 * orders["weight"][self._others].sum(),
        )
        urgent = self._problem._replace(orders=orders)
        eased = resequence(urgent, pushed, _BUDGET.share(2), 0, ANSWERS.quote_heat)
        return min((plan for plan in (pushed, eased) if self.end(plan) <= self.end(first)), key=self._harm)

    def _hurrying_the_order(self) -> Table:
        """The orders, with this one late from its release on, and all of one weight."""
        orders = self._problem.orders.copy()
        orders["due"], orders["weight"] = np.maximum(orders["due"], self.promised), 1
        orders["due"][self._order] = self._problem.operations["release"][self._new].min()
        return orders

    def _soonest(self, free: Mask, *, around: Mask) -> Plan:
        hurried = self._problem._replace(orders=self._hurrying_the_order())
        alone = Subproblem(hurried, self.before, free=free, still=around)
        ranked = rank_orders(alone.problem, _BUDGET.share(0.5), seed=0)
        found = resequence(alone.problem, ranked, _BUDGET.share(0.5), 0, 10 * ANSWERS.quote_heat)
        return alone.put_back(found)

    def _harm(self, plan: Plan) -> _Harm:
        orders, ends = self._problem.orders[self._others], completions(self._problem, plan)[self._others]
        later = np.maximum(ends - self.promised[self._others], 0)
        late = np.clip(ends - orders["due"], 0, later)
        return _Harm(float(late @ orders["weight"]), int(later.sum()))

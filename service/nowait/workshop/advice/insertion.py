"""Two plans that take a new order in: one that makes no other order later, and one that puts it first.

The new order is the problem's last. All effort is counted in work, so the same problem gives the same plans.
"""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.heuristic import follow
from nowait.planning.local_search import rank_orders, resequence
from nowait.planning.problem import Plan, Problem, Table, completions
from nowait.planning.validation import first_fault, require_valid
from nowait.workshop.advice.excerpt import Excerpt, Mask
from nowait.workshop.advice.nudging import nudge_ahead

_BUDGET = Budget(0.008, repeatable=True)  # of each of the short searches
_SEED = 0


class Insertion:
    """Raises `NoRoom` when the calendars, as far as the problem lists them, are too short."""

    def __init__(self, problem: Problem, hint: Plan) -> None:
        self._problem = problem
        self._new: Mask = problem.operations["order"] == len(problem.orders) - 1
        self._held: Mask = problem.operations["pinned"]
        self._movable = ~(self._new | self._held)
        self.before = self._without_the_order(hint)
        self.promised = completions(problem, self.before)
        self.gentle = self._gently()
        self.rushed = self._in_a_rush()
        for plan in self.gentle, self.rushed:
            require_valid(problem, plan)

    def end(self, plan: Plan) -> int:
        return int(plan.end[self._new].max())

    def _without_the_order(self, hint: Plan) -> Plan:
        if not self._movable.any():
            return hint
        others = Excerpt(self._problem, hint, self._problem.orders, free=self._movable, still=self._held)
        return others.put_back(follow(others.problem, others.hint(), tighten=False))

    def _gently(self) -> Plan:
        in_gaps = self._soonest_around(~self._new)
        if not self._movable.any():
            return in_gaps
        return nudge_ahead(self._problem, in_gaps, self.promised)

    def _in_a_rush(self) -> Plan:
        if not self._movable.any():
            return self.gentle
        first = self._soonest_around(self._held)
        if self.end(first) >= self.end(self.gentle):
            return self.gentle
        orders = self._problem.orders.copy()
        orders["due"] = np.maximum(orders["due"], self.promised)  # so that only added tardiness counts
        rest = Excerpt(self._problem, first, orders, free=self._movable, still=~self._movable)
        pushed = follow(rest.problem, rest.hint(), tighten=False)
        mended = resequence(rest.problem, pushed, _BUDGET.share(3), _SEED, 0.01)
        plans = (rest.put_back(plan) for plan in (pushed, mended))
        valid = (plan for plan in plans if first_fault(self._problem, plan) is None)
        return min(valid, key=lambda plan: self._harm(orders, plan), default=self.gentle)

    def _soonest_around(self, still: Mask) -> Plan:
        orders = self._problem.orders.copy()
        orders["due"], orders["weight"] = np.maximum(orders["due"], self.promised), 1
        orders["due"][-1] = self._problem.operations["release"][self._new].min()
        alone = Excerpt(self._problem, self.before, orders, free=self._new, still=still)
        ranked = rank_orders(alone.problem, _BUDGET, _SEED)
        return alone.put_back(resequence(alone.problem, ranked, _BUDGET, _SEED, 0.1))

    def _harm(self, orders: Table, plan: Plan) -> tuple[float, int]:
        """To the other orders: the weighted tardiness added, and then the delay."""
        ends = completions(self._problem, plan)
        late, later = (np.maximum(ends - limit, 0)[:-1] for limit in (orders["due"], self.promised))
        return float(late @ orders["weight"][:-1]), int(later.sum())

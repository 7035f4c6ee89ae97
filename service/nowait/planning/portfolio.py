"""Decides which round of search comes next, and keeps the best plan that any has found."""

from nowait.planning.bounds import lower_bound
from nowait.planning.engine import Method, Outcome, Round, Terms
from nowait.planning.problem import Plan, Problem, tardiness
from nowait.planning.rounds import Anneal, Polish, Prove
from nowait.planning.validation import first_fault


class Portfolio:
    def __init__(self, problem: Problem, plan: Plan, terms: Terms) -> None:
        self.best = plan
        self.method: Method = "search"
        self.lower_bound = lower_bound(problem)
        self._problem, self._terms = problem, terms
        self._late = tardiness(problem, plan)
        self._given = 0
        self._neighbourhood = 24

    @property
    def optimal(self) -> bool:
        return self._late <= self.lower_bound * (1 + 1e-12) + 1e-6

    def next_round(self, seconds_left: float) -> Round | None:
        if self.optimal or seconds_left < 0.02:
            return None
        turn, self._given = self._given, self._given + 1
        seconds = min(seconds_left, 0.2 * 1.3 ** min(turn, 20))
        common = self._problem, self.best, seconds, self._terms.seed * 1000 + turn, self._terms.repeatable
        if turn % 4 == 0 and len(self._problem.operations) <= 60:
            return Prove(*common)
        if turn % 4 == 0 and self._terms.live:
            return Polish(*common, self._neighbourhood)
        return Anneal(*common, heat=0.1)

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        if outcome is None or first_fault(self._problem, outcome.plan):
            return False
        self.lower_bound = max(self.lower_bound, outcome.lower_bound)
        self._neighbourhood = outcome.neighbourhood or self._neighbourhood
        late = tardiness(self._problem, outcome.plan)
        improved = late < self._late
        if late <= self._late:
            self.best, self._late = outcome.plan, late
        if improved:
            self.method = outcome.method
        return improved

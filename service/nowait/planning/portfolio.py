"""Decides which round of search comes next, and keeps the best plan that any has found.

Every round starts from the best plan, whichever method found it. Each tactic has a share of the time,
by the shape of the problem and by its recent wins, and its rounds get longer, so that there is a good plan
early and a better one later. When no plan can be less late, or the time is nearly up, one round tidies.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nowait.planning.bounds import lower_bound
from nowait.planning.engine import Method, Outcome, Round, Terms
from nowait.planning.local_search import is_mostly_tied
from nowait.planning.objective import rating
from nowait.planning.problem import Plan, Problem
from nowait.planning.rounds import Anneal, Polish, Prove, Rerank, Start, Tidy
from nowait.planning.validation import first_fault

_SURELY_PROVABLE = 60  # operations
_PERHAPS_PROVABLE = 300
_MOST_RERANKED = 2000
_SHORTEST_ROUND = 0.03
_LONGEST_ROUND = 60.0
_LAST_SHARE = 0.12  # of a known time, kept for CP-SAT and short rounds after the long ones
_TIDYING_SECONDS_PER_OPERATION, _LONGEST_TIDYING = 1e-3, 1.0
_TIDYING_SHARE = 0.02  # of a known time, while the plan could still be less late


@dataclass(slots=True, eq=False)
class _Tactic:
    make: Callable[[Start], Round]
    share: float
    seconds: float  # of its next round
    longest: float
    growth: float = 2.0
    spent: float = 0.0
    form: float = 0.0  # from 0 to 1, by its recent wins

    def debt(self) -> float:
        return (self.spent + self.seconds / 4) / (self.share * (1 + 2 * self.form))


class Portfolio:
    def __init__(self, problem: Problem, plan: Plan, terms: Terms) -> None:
        self.best = plan
        self.method: Method = "search"
        self.lower_bound = lower_bound(problem)
        self._problem, self._terms = problem, terms
        self._latest = plan  # as late as `best`; rounds start here, so that they drift across a plateau
        self._late, self._waste = rating(problem, plan)
        self._random = np.random.default_rng(terms.seed)
        self._neighbourhood = 45
        self._all_seconds = 0.0
        self._out: dict[Round, _Tactic] = {}
        seconds = min(_LONGEST_TIDYING, _TIDYING_SECONDS_PER_OPERATION * len(problem.operations))
        self._tidy = _Tactic(Tidy, _TIDYING_SHARE, seconds, seconds)
        self._is_tidy = seconds < _SHORTEST_ROUND  # for so small a plan, the first answer has seen to that
        self._openers, self._tactics = self._choose_tactics()

    def _choose_tactics(self) -> tuple[list[_Tactic], list[_Tactic]]:
        """The tactics that go first, and all of them."""
        count = len(self._problem.operations)
        # Cooling for longer than this gains less than starting again.
        enough = min(_LONGEST_ROUND, max(0.1, 5e-5 * count**2))
        first = min(enough, max(0.15, 3e-4 * count))
        melt = _Tactic(lambda start: Anneal(start, heat=1.0), 0.6, first, enough, growth=4.0)
        warm = _Tactic(lambda start: Anneal(start, heat=self._random.uniform(0.3, 0.7)), 0.3, first, enough)
        polish = _Tactic(lambda start: Polish(start, self._neighbourhood), 0.15, 0.4, 2.0, growth=1.1)
        prove = _Tactic(Prove, 0.06, 0.4, _LONGEST_ROUND, growth=3.0)
        tactics = [melt, warm, polish]
        if is_mostly_tied(self._problem):
            melt.share, warm.share = 0.05, 0.05
            tactics.insert(0, _Tactic(lambda start: Rerank(start, 0.9, 0.2), 0.8, first, enough))
        elif self._wants_fresh_starts():
            tactics.insert(1, _Tactic(lambda start: Rerank(start, 0.2, 0.7), 0.6, first, enough, growth=4.0))
        if count <= _SURELY_PROVABLE:
            prove.share = 2.0
            return [prove, polish] if self._terms.live else [tactics[0], prove], [*tactics, prove]
        if count <= _PERHAPS_PROVABLE:
            tactics.append(prove)
        if not self._terms.live:
            return [], tactics
        # A gain of CP-SAT's is lost when a faster annealing round runs beside it, so it goes first, alone.
        return [polish] * self._terms.workers * self._terms.new_demand + [warm, warm], tactics

    def _wants_fresh_starts(self) -> bool:
        """Annealing seldom changes which orders go first. The decoder does, where it can choose machines.

        A rolling plan gets its fresh starts from each new order.
        """
        problem, count = self._problem, len(self._problem.operations)
        flexible = len(problem.options) > count
        return not self._terms.rolling and len(problem.orders) > 1 and flexible and count <= _MOST_RERANKED

    @property
    def optimal(self) -> bool:
        return self._late <= self.lower_bound * (1 + 1e-12) + 1e-6

    @property
    def finished(self) -> bool:
        return self.optimal and self._is_tidy and self._tidy not in self._out.values()

    def next_round(self, seconds_left: float) -> Round | None:
        if seconds_left < _SHORTEST_ROUND:
            return None
        self._all_seconds = self._all_seconds or seconds_left
        for_tidying = min(self._tidy.seconds, _TIDYING_SHARE * self._all_seconds)
        for_tidying *= for_tidying >= _SHORTEST_ROUND
        if not self._is_tidy and (self.optimal or seconds_left < for_tidying + _SHORTEST_ROUND):
            self._is_tidy = True
            return self._hand_out(self._tidy, self.best, min(self._tidy.seconds, seconds_left))
        if self.optimal:
            return None
        tactic = self._openers.pop(0) if self._openers else min(self._tactics, key=_Tactic.debt)
        seconds = self._length(tactic, max(_SHORTEST_ROUND, seconds_left - for_tidying))
        return self._hand_out(tactic, self._latest, seconds)

    def _hand_out(self, tactic: _Tactic, plan: Plan, seconds: float) -> Round:
        seed = int(self._random.integers(2**31))
        given = tactic.make(Start(self._problem, plan, seconds, seed, self._terms))
        tactic.spent += seconds
        tactic.seconds = min(tactic.longest, tactic.seconds * tactic.growth)
        self._out[given] = tactic
        return given

    def _length(self, tactic: _Tactic, seconds_left: float) -> float:
        """One long cooling beats two short ones, so a round takes the rest if a longer one cannot follow."""
        reserve = _LAST_SHARE * self._all_seconds if self._all_seconds > 3 else 0.0
        rest = seconds_left - reserve if seconds_left > 2 * reserve else seconds_left
        if rest < min(tactic.seconds * (1 + tactic.growth) * 1.5, 1.5 * tactic.longest):
            return rest
        return min(tactic.seconds, rest)

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        tactic = self._out.pop(finished)
        if outcome is None or first_fault(self._problem, outcome.plan):
            tactic.share /= 2
            return False
        self.lower_bound = max(self.lower_bound, outcome.lower_bound)
        self._neighbourhood = outcome.neighbourhood or self._neighbourhood
        late, waste = rating(self._problem, outcome.plan)
        tactic.form = (tactic.form + (late < self._late)) / 2
        if late <= self._late:
            self._latest = outcome.plan
        if (late, waste) >= (self._late, self._waste):
            return False
        if late < self._late:
            self.method, self._is_tidy = outcome.method, False
        self.best, self._late, self._waste = outcome.plan, late, waste
        return True

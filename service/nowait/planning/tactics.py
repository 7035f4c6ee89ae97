"""The tactics that can work on a problem, with their shares of the time and their rounds' lengths."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from nowait.planning import plant_rounds
from nowait.planning.beam_search import is_rigid, pack
from nowait.planning.engine import Round, Terms
from nowait.planning.local_search import is_mostly_tied, rigidity_of
from nowait.planning.mirroring import backwards
from nowait.planning.objective import completions
from nowait.planning.problem import Plan, Problem
from nowait.planning.queueing import can_queue, requeue
from nowait.planning.reordering import can_append, can_slide, reorder
from nowait.planning.rounds import (
    Anneal,
    LookAhead,
    Polish,
    Price,
    Prove,
    Reorder,
    Rerank,
    Start,
    Tabu,
    Tidy,
)

SHORTEST_ROUND, _LONGEST_ROUND = 0.03, 60.0
TIDYING_SHARE = 0.02  # of a known time, while the plan could still be less late
_TIDYING_SECONDS_PER_OPERATION, _LONGEST_TIDYING = 1e-3, 1.0
_SURELY_PROVABLE, _PERHAPS_PROVABLE = 60, 300  # operations
_MOST_RANKED, _MOST_RESTARTED = 400, 2000  # operations
_FLEXIBLE_HEAT = 1.5  # in `solve`, if all work has a choice of machines
_LAST_SHARE, _LAST_SHARE_AFTER_ANNEALING = 0.12, 0.03
_FEWEST_FOR_LOOK_AHEAD = 2000  # operations; tabu search can mend a smaller plan
_MOST_LATE_FOR_TABU = 3  # orders; it needs moves that help all of them at once
_SLIDING_SHARE = 0.4  # appending is faster, so it goes first where the trials hardly tell the two apart
_LONGEST_TABU = 1.0  # seconds, after which the workers share what they have found
_UPHILL, _MOST_UPHILL, _SLIDING_UPHILL = 0.008, 0.065, 0.02  # the first is for one late order
_JITTER, _WIDE_JITTER, _BRIEF_ROUND = 0.6, 2.0, 1.0  # doublings of those shares, and seconds


@dataclass(slots=True, eq=False)
class Tactic:
    make: Callable[[Start], Round]
    share: float
    seconds: float  # of its next round
    longest: float
    growth: float = 2.0
    refines: bool = False  # a contender that goes on from where it stopped, so that short rounds lose nothing
    reserve: float = _LAST_SHARE  # of a known time, which it leaves for the finishers
    spent: float = 0.0
    form: float = 0.0  # from 0 to 1, by its recent gains
    standing: float = math.inf  # the rating of the best plan that it has made
    trials: int = 0


class Tactics:
    def __init__(self, problem: Problem, plan: Plan, terms: Terms, random: np.random.Generator) -> None:
        self._problem, self._terms, self._random = problem, terms, random
        self._count = count = len(problem.operations)
        self._late_orders = int(np.count_nonzero(completions(problem, plan) > problem.orders["due"]))
        # Cooling for longer than this gains less than starting again.
        self._enough = min(_LONGEST_ROUND, max(0.1, 5e-5 * count**2))
        self._first = min(self._enough, max(0.15, 3e-4 * count))
        self.neighbourhood = 45  # operations, for CP-SAT
        seconds = min(_LONGEST_TIDYING, _TIDYING_SECONDS_PER_OPERATION * count)
        self.tidy = Tactic(Tidy, TIDYING_SHARE, seconds, seconds)
        slides = not problem.plant and can_slide(problem)
        self.price = None if terms.rolling or len(problem.orders) < 2 else Tactic(Price, 0.0, 0.0, 0.0)
        reserve = _LAST_SHARE if self._late_orders <= _MOST_LATE_FOR_TABU else _LAST_SHARE_AFTER_ANNEALING
        self.contenders = [
            *(
                Tactic(make, 1.0, self._first, self._enough, 4.0, reserve=reserve)
                for make in self._annealers()
            ),
            *(Tactic(make, 1.0, self._first, self._enough, 4.0) for make in self._other_contenders(slides)),
        ]
        if self._late_orders <= _MOST_LATE_FOR_TABU and not problem.plant:
            longest = min(self._enough, _LONGEST_TABU)
            self.contenders.insert(
                0, Tactic(Tabu, 1.0, min(self._first, longest), longest, 4.0, refines=True)
            )
        if slides:
            self.contenders.append(Tactic(self._slide, _SLIDING_SHARE, self._first, self._enough, 4.0))
        self.openers: list[Tactic] = []
        self.finishers = self._finishers()

    def _annealers(self) -> list[Callable[[Start], Round]]:
        """Annealing seldom changes which orders go first, so it also runs from fresh plans.

        A search for their order pays on a small problem. On a larger one it gives up orders that annealing
        could have saved, and the plain order of slack is better. A rolling plan restarts with each order.
        """
        problem, count = self._problem, self._count
        if problem.plant:
            return []
        has_choices = len(problem.options) > count and len(problem.orders) > 1
        if not has_choices or count > _MOST_RESTARTED or self._terms.rolling or is_mostly_tied(problem):
            return [lambda start: Anneal(start, heat=1.0)]
        heat = _FLEXIBLE_HEAT - (_FLEXIBLE_HEAT - 1) * rigidity_of(problem)
        restart = (0.2, 0.7) if count <= _MOST_RANKED else (0.0, heat)
        return [lambda start: Anneal(start, heat), lambda start: Rerank(start, *restart)]

    def _other_contenders(self, slides: bool) -> list[Callable[[Start], Round]]:
        problem = self._problem
        if problem.plant:
            return plant_rounds.contenders(
                problem, self._random, few_are_late=self._late_orders <= _MOST_LATE_FOR_TABU
            )
        uphill = min(_MOST_UPHILL, _UPHILL * math.sqrt(max(1, self._late_orders)))
        flexible = len(problem.options) > self._count
        few_are_late, queues = self._late_orders <= _MOST_LATE_FOR_TABU, can_queue(problem)
        offered: list[tuple[bool, Callable[[Start], Round]]] = [
            (few_are_late and self._count >= _FEWEST_FOR_LOOK_AHEAD, LookAhead),
            (can_append(problem), lambda start: self._reorder(start, uphill, slides=False)),
            (queues, partial(Reorder, method=requeue)),
            (queues and few_are_late, partial(Reorder, method=partial(backwards, requeue))),
            (slides and is_rigid(problem), partial(Reorder, method=pack)),
            (is_mostly_tied(problem) and (flexible or not slides), lambda start: Rerank(start, 0.9, 0.2)),
        ]
        return [make for can_work, make in offered if can_work]

    def _slide(self, start: Start) -> Round:
        return self._reorder(start, _SLIDING_UPHILL, slides=True)

    def _reorder(self, start: Start, uphill: float, *, slides: bool) -> Round:
        return Reorder(start, partial(reorder, uphill=uphill * self._jitter(), slides=slides))

    def _jitter(self) -> float:
        """Where there is time for many rounds, some are hot enough to forget where they began."""
        most = _WIDE_JITTER if self._enough <= _BRIEF_ROUND else _JITTER
        return float(2 ** self._random.uniform(-_JITTER, most))

    def _finishers(self) -> list[Tactic]:
        """Also lists those that go first."""
        terms, first, uniform = self._terms, self._first, self._random.uniform
        warm = Tactic(lambda start: Anneal(start, heat=uniform(0.3, 0.7)), 0.06, first, self._enough)
        cool = Tactic(
            lambda start: Anneal(start, heat=0.02 * 10 ** uniform()), 0.04, first, self._enough, 1.5
        )
        polish = Tactic(lambda start: Polish(start, self.neighbourhood), 0.04, 0.4, 2.0, growth=1.1)
        prove = Tactic(Prove, 0.04, 0.4, _LONGEST_ROUND, growth=3.0)
        finishers = [warm, cool, polish]
        if self._problem.plant and is_mostly_tied(self._problem):  # loose ties, which no list can interleave
            polish.share, prove.share, prove.seconds = 0.5, 1.0, 1.2
        if self._count <= _PERHAPS_PROVABLE:
            finishers.append(prove)
        if self._count <= _SURELY_PROVABLE:
            prove.share = 1.0
            self.openers = [prove, polish] if terms.live else [warm, prove]
        elif terms.live:
            # A gain of CP-SAT's is lost when faster annealing runs beside it, so it goes first, alone.
            self.openers = [polish] * terms.workers * terms.new_demand + [warm, warm]
        return finishers

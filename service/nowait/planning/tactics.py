"""The tactics that can work on a problem, with their shares of the time and their rounds' lengths."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from nowait.planning.engine import Round, SearchOptions
from nowait.planning.local_search import Relaxed
from nowait.planning.objective import completions, is_hedged
from nowait.planning.params import HEDGING, PORTFOLIO, STOCK
from nowait.planning.pegging import has_stock
from nowait.planning.problem import Plan, Problem, has_ovens, has_setters, is_mostly_tied
from nowait.planning.repegging import pegged_plan
from nowait.planning.rounds import (
    Anneal,
    Justify,
    Polish,
    Propose,
    Proposer,
    Prove,
    Repeg,
    Rerank,
    Start,
    Tidy,
)
from nowait.planning.sequencing.annealing import rigidity_of
from nowait.planning.sequencing.beam_search import is_rigid, pack
from nowait.planning.sequencing.mirroring import backwards
from nowait.planning.sequencing.queueing import can_queue, requeue
from nowait.planning.sequencing.reordering import can_append, can_slide, reorder
from nowait.planning.sequencing.tabu_search import search_blocks
from nowait.planning.timetable.timetable import has_calendars


@dataclass(slots=True, eq=False)
class Tactic:
    name: str
    make: Callable[[Start], Round]
    share: float
    seconds: float  # of its next round
    longest: float
    growth: float = 2.0
    refines: bool = False  # a contender that goes on from where it stopped, so that short rounds lose nothing
    reserve: float = PORTFOLIO.last_share  # of a known time, which it leaves for the finishers
    sees_stock: bool = False  # else it gets the problem pegged as the plan has it
    spent: float = 0.0
    form: float = 0.0  # from 0 to 1, by its recent gains
    standing: float = math.inf  # the rating of the best plan that it has made
    trials: int = 0


class Tactics:
    """Those named in `without` are left out, to measure what they earn."""

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        options: SearchOptions,
        rng: np.random.Generator,
        without: frozenset[str],
    ) -> None:
        shares_stock, (pegging, plan) = has_stock(problem), pegged_plan(problem, plan)
        problem = pegging.problem
        self._problem, self._options, self._rng, tuned = problem, options, rng, PORTFOLIO
        self._count = count = len(problem.operations)
        self._loose, self._hedged = Relaxed(problem, plan), is_hedged(problem)
        self._late_orders = int(np.count_nonzero(completions(problem, plan) > problem.orders["due"]))
        self._few_are_late = self._late_orders <= tuned.most_late_for_tabu
        cooling = tuned.enough_cooling * count**2 * (1 if self._loose.is_a_guide else tuned.slower_timetable)
        self._enough = min(tuned.longest_round, max(tuned.least_cooling, cooling))
        self._first = min(self._enough, max(tuned.first_round, tuned.first_round_each * count))
        self.neighbourhood = tuned.first_neighbourhood
        seconds = min(tuned.longest_tidying, tuned.tidying_each * count) * (not self._hedged)
        self.tidy = Tactic("tidying", Tidy, tuned.tidying_share, seconds, seconds)
        offered = list(self._hedged_contenders() if self._hedged else self._contenders())
        self.contenders = [each for each in offered if each.name not in without] or offered[:1]
        self.openers: list[Tactic] = []
        finishers = [] if self._hedged else self._finishers()
        if shares_stock and (pegging.pegs["time"] > problem.operations["release"].min()).any():
            finishers.append(
                Tactic("repegging", Repeg, STOCK.share, self._first, tuned.brief_round, sees_stock=True)
            )
        self.finishers = [each for each in finishers if each.name not in without]
        self.openers = [each for each in self.openers if each.name not in without]

    def _contender(self, name: str, make: Callable[[Start], Round]) -> Tactic:
        return Tactic(name, make, 1.0, self._first, self._enough, PORTFOLIO.growth)

    def _hedged_contenders(self) -> Iterator[Tactic]:
        """Only annealing knows the side costs. Where resources are short, a fresh start ranks the orders."""
        makers: dict[str, Callable[[Start], Round]] = {"annealing": partial(Anneal, heat=HEDGING.search_heat)}
        if not self._loose.is_a_guide:
            makers["ranking"] = partial(Rerank, ranking_share=HEDGING.ranking_share, heat=HEDGING.search_heat)
        first = max(PORTFOLIO.first_round, self._first)
        for name, make in makers.items():
            yield Tactic(name, make, 1.0, first, HEDGING.longest_round, HEDGING.growth, reserve=0.0)

    def _contenders(self) -> Iterator[Tactic]:
        tuned, is_a_guide, has_loads = PORTFOLIO, self._loose.is_a_guide, self._loose.has_loads
        if is_a_guide and not has_loads and self._few_are_late:
            longest, make = min(self._enough, tuned.longest_tabu), partial(Propose, method=search_blocks)
            yield Tactic("tabu", make, 1.0, min(self._first, longest), longest, tuned.growth, refines=True)
        flexible = (
            is_a_guide and not has_loads and not self._options.rolling and len(self._problem.orders) > 1
        )
        heat = 1 + (tuned.flexible_heat - 1) * (1 - rigidity_of(self._problem)) * flexible
        annealing = self._contender("annealing", partial(Anneal, heat=heat))
        annealing.reserve = tuned.last_share if self._few_are_late else tuned.last_share_after_annealing
        yield annealing
        if is_a_guide:
            yield from () if has_loads else self._proposers()
        elif len(self._problem.orders) > 1:
            ranking = tuned.ranking_of_shapes if is_mostly_tied(self._problem) else tuned.staffed_restart
            yield self._contender("ranking", lambda start: Rerank(start, *ranking))
        if self._loose.contention > tuned.least_contention_to_justify:
            yield from self._justifiers()

    def _proposers(self) -> Iterator[Tactic]:
        problem, tuned = self._loose.problem, PORTFOLIO
        uphill = min(tuned.most_uphill, tuned.uphill * math.sqrt(max(1, self._late_orders)))
        packs, queues = can_slide(problem) and is_rigid(problem), can_queue(problem)

        def proposing(name: str, method: Proposer) -> Tactic:
            return self._contender(name, partial(Propose, method=method, share=tuned.proposal_share))

        if can_append(problem):
            yield self._contender("appending", lambda start: self._reorder(start, uphill))
        if queues:
            yield proposing("entry", requeue)
        if queues and self._few_are_late:
            yield proposing("exit", partial(backwards, requeue))
        if packs:
            yield proposing("beam", pack)
        if is_mostly_tied(problem) and (len(problem.options) > self._count or not packs):
            yield self._contender("ranking", lambda start: Rerank(start, *tuned.ranking_of_shapes))

    def _justifiers(self) -> Iterator[Tactic]:
        """For problems in which resources are short. The backward pass knows no ties, calendars or loads."""
        problem, tuned = self._problem, PORTFOLIO
        if problem.operations["tied"].mean() > tuned.most_tied_to_justify or has_calendars(problem):
            return
        if has_ovens(problem) or has_setters(problem):
            return
        draw = partial(self._rng.uniform, *tuned.justifying)
        yield self._contender("justification", lambda start: Justify(start, 2 ** draw()))

    def _reorder(self, start: Start, uphill: float) -> Round:
        """Where there is time for many rounds, some are hot enough to forget where they began."""
        most = PORTFOLIO.wide_jitter if self._enough <= PORTFOLIO.brief_round else PORTFOLIO.jitter
        uphill *= float(2 ** self._rng.uniform(-PORTFOLIO.jitter, most))
        return Propose(start, partial(reorder, uphill=uphill), PORTFOLIO.proposal_share)

    def _finishers(self) -> list[Tactic]:
        """Also lists those that go first."""
        problem, options, first, tuned = self._problem, self._options, self._first, PORTFOLIO

        def annealer(name: str, share: float, heats: tuple[float, float], growth: float) -> Tactic:
            def make(start: Start) -> Round:
                return Anneal(start, float(np.exp(self._rng.uniform(*np.log(heats)))))

            return Tactic(name, make, share, first, self._enough, growth)

        warm, cool = annealer("warm", *tuned.warm), annealer("cool", *tuned.cool)
        polish = Tactic(
            "cp-sat", lambda start: Polish(start, self.neighbourhood), *tuned.polishing, sees_stock=True
        )
        prove = Tactic("cp-sat", Prove, *tuned.proving, sees_stock=True)
        finishers = [warm, cool, polish]
        groups = problem.groups
        if (groups["end"] - groups["first"] - 1)[~groups["rigid"]].sum() > tuned.loosely_tied * self._count:
            polish.share, prove.share, prove.seconds = tuned.for_loose_ties  # which no list can interleave
        if self._count <= tuned.perhaps_provable:
            finishers.append(prove)
        if self._count <= tuned.surely_provable:
            prove.share = 1.0
            self.openers = [prove, polish] if options.live else [warm, prove]
        elif options.live:
            # A gain of CP-SAT's is lost when faster annealing runs beside it, so it goes first, alone.
            self.openers = [polish] * options.workers * options.new_demand + [warm, warm]
        return finishers

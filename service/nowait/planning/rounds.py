"""The kinds of round that the default engine's search is made of."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom, Outcome, Round, SearchOptions
from nowait.planning.local_search import Relaxed, resequence, tidy
from nowait.planning.params import PORTFOLIO
from nowait.planning.pegging import Pegging
from nowait.planning.problem import Plan, Problem
from nowait.planning.repegging import repeg
from nowait.planning.retiming import realised
from nowait.planning.timetable.list_search import justify, rank_orders

Proposer = Callable[[Problem, Plan, Budget, int], Plan]  # from a relaxation and its plan, with a seed


@dataclass(frozen=True, slots=True, eq=False)
class Start:
    """What every round begins with."""

    problem: Problem
    plan: Plan
    seconds: float
    seed: int
    options: SearchOptions

    def budget(self, interrupted: Callable[[], bool]) -> Budget:
        return Budget(self.seconds, self.options.repeatable, interrupted)

    def resequence(self, plan: Plan, budget: Budget, heat: float) -> Plan:
        return resequence(self.problem, plan, budget, self.seed, heat, rolling=self.options.rolling)


@dataclass(frozen=True, slots=True, eq=False)
class _Round:
    start: Start

    @property
    def seconds(self) -> float:
        return self.start.seconds


@dataclass(frozen=True, slots=True, eq=False)
class Anneal(_Round):
    """Local search from the plan in hand."""

    heat: float

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start = self.start
        return Outcome(start.resequence(start.plan, start.budget(interrupted), self.heat), "search")


@dataclass(frozen=True, slots=True, eq=False)
class Rerank(_Round):
    """A fresh start: a search over the order in which trees are listed, and then local search."""

    ranking_share: float
    heat: float

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start = self.start
        budget, plan = start.budget(interrupted), start.plan
        with suppress(NoRoom):
            plan = rank_orders(start.problem, budget.share(self.ranking_share), start.seed)
        return Outcome(start.resequence(plan, budget.share(1 - self.ranking_share), self.heat), "search")


@dataclass(frozen=True, slots=True, eq=False)
class Propose(_Round):
    """A search over machine sequences, whose proposal the timetable places. Local search may follow."""

    method: Proposer
    share: float = 1.0

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start, budget = self.start, self.start.budget(interrupted)
        loose, plan = Relaxed(start.problem, start.plan), start.plan
        if loose.has_loads:  # of which no proposer knows
            return Outcome(start.resequence(plan, budget, PORTFOLIO.heat_after_a_proposal), "search")
        with suppress(NoRoom):
            proposal = self.method(loose.problem, loose.plan, budget.share(self.share), start.seed)
            plan = realised(start.problem, loose.problem, proposal)
        if self.share < 1:
            plan = start.resequence(plan, budget.share(1 - self.share), PORTFOLIO.heat_after_a_proposal)
        return Outcome(plan, "search")


@dataclass(frozen=True, slots=True, eq=False)
class Justify(_Round):
    """Local search over lists that are packed both ways."""

    heat: float

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start, plan, budget = self.start, self.start.plan, self.start.budget(interrupted)
        with suppress(NoRoom):
            return Outcome(justify(start.problem, plan, budget, start.seed, self.heat), "search")
        return Outcome(start.plan, "search")


class Tidy(_Round):
    """Local search for less setup time and earlier completions, at no more tardiness."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start = self.start
        budget, rolling = start.budget(interrupted), start.options.rolling
        return Outcome(tidy(start.problem, start.plan, budget, start.seed, rolling=rolling), "search")


class Repeg(_Round):
    """A search for a better share-out of stock."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start, budget = self.start, self.start.budget(interrupted)
        return Outcome(
            repeg(start.problem, start.plan, budget, start.seed, rolling=start.options.rolling), "search"
        )


@dataclass(frozen=True, slots=True, eq=False)
class WithPegs:
    """A round on a pegged problem, which gives its plan as one of the whole."""

    inner: Round
    pegging: Pegging

    @property
    def seconds(self) -> float:
        return self.inner.seconds

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        outcome = self.inner.run(interrupted)
        return Outcome(self.pegging.put_back(outcome.plan), outcome.method)


@dataclass(frozen=True, slots=True, eq=False)
class Polish(_Round):
    """CP-SAT on one neighbourhood after another."""

    neighbourhood: int

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        from nowait.planning.cpsat.search import solve_neighbourhoods

        start, budget = self.start, self.start.budget(interrupted)
        plan, size = solve_neighbourhoods(start.problem, start.plan, budget, start.seed, self.neighbourhood)
        return Outcome(plan, "cp-sat", neighbourhood=size)


class Prove(_Round):
    """CP-SAT on the whole problem."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        from nowait.planning.cpsat.search import solve_whole

        start = self.start
        plan, bound = solve_whole(start.problem, start.plan, start.budget(interrupted), start.seed)
        return Outcome(plan, "cp-sat", lower_bound=bound)

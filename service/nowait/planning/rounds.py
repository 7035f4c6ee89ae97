"""The kinds of round that the default engine's search is made of."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom, Outcome, Terms
from nowait.planning.heuristic import follow
from nowait.planning.local_search import rank_orders, resequence, tidy
from nowait.planning.looking_ahead import look_ahead
from nowait.planning.pricing import priced_bound
from nowait.planning.problem import Plan, Problem
from nowait.planning.relaxation import relaxed
from nowait.planning.tabu_search import search_blocks
from nowait.planning.validation import first_fault

_REORDERING_SHARE = 0.85  # of its round; the rest lets single operations pass one another
_HEAT_AFTER_REORDERING = 0.05


@dataclass(frozen=True, slots=True, eq=False)
class Start:
    """What every round begins with."""

    problem: Problem
    plan: Plan
    seconds: float
    seed: int
    terms: Terms

    def budget(self, interrupted: Callable[[], bool]) -> Budget:
        return Budget(self.seconds, self.terms.repeatable, interrupted)

    def resequence(self, plan: Plan, budget: Budget, heat: float) -> Plan:
        return resequence(self.problem, plan, budget, self.seed, heat, rolling=self.terms.rolling)


@dataclass(frozen=True, slots=True, eq=False)
class _Round:
    start: Start

    @property
    def seconds(self) -> float:
        return self.start.seconds


@dataclass(frozen=True, slots=True, eq=False)
class Anneal(_Round):
    """Local search over sequences and machines."""

    heat: float

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start = self.start
        return Outcome(start.resequence(start.plan, start.budget(interrupted), self.heat), "search")


@dataclass(frozen=True, slots=True, eq=False)
class Rerank(_Round):
    """A fresh start: local search over order priorities, and then over sequences and machines."""

    ranking_share: float
    heat: float

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start = self.start
        budget, plan = start.budget(interrupted), start.plan
        with suppress(NoRoom):
            plan = rank_orders(start.problem, budget.share(self.ranking_share), start.seed)
        return Outcome(start.resequence(plan, budget.share(1 - self.ranking_share), self.heat), "search")


@dataclass(frozen=True, slots=True, eq=False)
class Reorder(_Round):
    """A fresh start: a search over the order of whole trees, and then over sequences and machines."""

    method: Callable[[Problem, Plan, Budget, int], Plan]  # its plan's times may need correcting

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start, problem, budget = self.start, self.start.problem, self.start.budget(interrupted)
        try:
            plan = self.method(problem, start.plan, budget.share(_REORDERING_SHARE), start.seed)
            plan = follow(problem, plan, tighten=True) if first_fault(problem, plan) else plan
        except NoRoom:
            plan = start.plan
        rest = budget.share(1 - _REORDERING_SHARE)
        return Outcome(start.resequence(plan, rest, _HEAT_AFTER_REORDERING), "search")


@dataclass(frozen=True, slots=True, eq=False)
class LookAhead(_Round):
    """A fresh start: dispatching that plays each choice out."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start = self.start
        return Outcome(look_ahead(start.problem, start.plan, start.budget(interrupted), start.seed), "search")


@dataclass(frozen=True, slots=True, eq=False)
class Tabu(_Round):
    """Tabu search on critical blocks."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start = self.start
        return Outcome(
            search_blocks(start.problem, start.plan, start.budget(interrupted), start.seed), "search"
        )


@dataclass(frozen=True, slots=True, eq=False)
class Tidy(_Round):
    """Local search for less setup time and earlier completions, at no more tardiness."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start = self.start
        budget, rolling = start.budget(interrupted), start.terms.rolling
        return Outcome(tidy(start.problem, start.plan, budget, start.seed, rolling=rolling), "search")


@dataclass(frozen=True, slots=True, eq=False)
class Price(_Round):
    """A lower bound from prices on machine time."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        start, problem = self.start, self.start.problem
        plain = relaxed(problem, strictly=True) if problem.plant else problem
        bound = priced_bound(plain, start.plan, start.budget(interrupted))
        return Outcome(start.plan, "search", lower_bound=bound)


@dataclass(frozen=True, slots=True, eq=False)
class Polish(_Round):
    """CP-SAT on one neighbourhood after another."""

    neighbourhood: int

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        from nowait.planning.cpsat.search import solve_neighbourhoods

        start, budget = self.start, self.start.budget(interrupted)
        plan, size = solve_neighbourhoods(start.problem, start.plan, budget, start.seed, self.neighbourhood)
        return Outcome(plan, "cp-sat", neighbourhood=size)


@dataclass(frozen=True, slots=True, eq=False)
class Prove(_Round):
    """CP-SAT on the whole problem."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        from nowait.planning.cpsat.search import solve_whole

        start = self.start
        plan, bound = solve_whole(start.problem, start.plan, start.budget(interrupted), start.seed)
        return Outcome(plan, "cp-sat", lower_bound=bound)

"""The kinds of round that the default engine's search is made of."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom, Outcome, Terms
from nowait.planning.heuristic import least_late
from nowait.planning.local_search import rank_orders, resequence
from nowait.planning.problem import Plan, Problem


class Start(NamedTuple):
    """What every round begins with."""

    problem: Problem
    plan: Plan
    seconds: float
    seed: int
    terms: Terms


@dataclass(frozen=True, slots=True, eq=False)
class _Round:
    problem: Problem
    plan: Plan
    seconds: float
    seed: int
    terms: Terms

    def budget(self, interrupted: Callable[[], bool]) -> Budget:
        return Budget(self.seconds, self.terms.repeatable, interrupted)


@dataclass(frozen=True, slots=True, eq=False)
class Anneal(_Round):
    """Local search over sequences and machines."""

    heat: float

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        budget, rolling = self.budget(interrupted), self.terms.rolling
        return Outcome(
            resequence(self.problem, self.plan, budget, self.seed, self.heat, rolling=rolling), "search"
        )


@dataclass(frozen=True, slots=True, eq=False)
class Rerank(_Round):
    """A fresh start: local search over order priorities, and then over sequences and machines."""

    ranking_share: float
    heat: float

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        budget, plan = self.budget(interrupted), self.plan
        with suppress(NoRoom):
            plan = rank_orders(self.problem, budget.share(self.ranking_share), self.seed)
        plan = resequence(
            self.problem,
            plan,
            budget.share(1 - self.ranking_share),
            self.seed,
            self.heat,
            rolling=self.terms.rolling,
        )
        return Outcome(least_late(self.problem, plan, self.plan), "search")


@dataclass(frozen=True, slots=True, eq=False)
class Polish(_Round):
    """CP-SAT on one neighbourhood after another."""

    neighbourhood: int

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        from nowait.planning.cpsat.search import solve_neighbourhoods

        budget = self.budget(interrupted)
        plan, size = solve_neighbourhoods(self.problem, self.plan, budget, self.seed, self.neighbourhood)
        return Outcome(plan, "cp-sat", neighbourhood=size)


@dataclass(frozen=True, slots=True, eq=False)
class Prove(_Round):
    """CP-SAT on the whole problem."""

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        from nowait.planning.cpsat.search import solve_whole

        plan, bound = solve_whole(self.problem, self.plan, self.budget(interrupted), self.seed)
        return Outcome(plan, "cp-sat", lower_bound=bound)

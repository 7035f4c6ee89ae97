"""Plays the searched plan and rules through the same futures, as one round of a search.

A rule adapts to each future, and a plan cannot: the simulator has no time to plan again. So the futures
understate what planning gains, and the plan's lead on paper overstates it. Where the floor's news comes at
once, so that it will be planned again, the plan is judged halfway between the two.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nowait.planning.engine import Method, Outcome, Round, Search
from nowait.planning.objective import tardiness, tardiness_at
from nowait.planning.problem import NEVER, Integers, Plan, Problem, needs_of
from nowait.planning.simulation.policies import PLAN, by_rule, policy_named
from nowait.planning.simulation.scenario import Futures, Scenario

_BATCH = 8  # futures
_PLAN_SPAN = 8  # typical durations
_SEARCH_SECONDS, _TRIAL_SECONDS = 0.6, 0.4  # where there is less time, they share it in that ratio
_LEAST_COST = 2  # typical durations of lateness, below which a difference means little


@dataclass(frozen=True, slots=True, eq=False)
class Comparison:
    """A round. Its scenario has the searched plan."""

    scenario: Scenario
    policies: tuple[str, ...]  # the plan, and then at least one rule
    plan: Plan
    tardiness: float  # of that plan, weighted
    seconds: float
    seed: int

    def run(self, interrupted: Callable[[], bool]) -> Outcome:
        futures = Futures(self.scenario)
        policies = [policy_named(name, futures.scenario, _PLAN_SPAN) for name in self.policies]
        weights, batches = futures.scenario.problem.orders["weight"], []
        for batch in range(max(1, futures.affordable(self.seconds) // (len(policies) * _BATCH))):
            if interrupted():
                return Outcome(self.plan, "search")
            factors, delays, due = futures.draw(_BATCH, self.seed + 101 * batch)
            ends = np.array([futures.simulator.play(policy, factors, delays) for policy in policies])
            late = np.maximum(ends - due, 0) * (ends < NEVER).all(axis=0)
            batches.append((late @ weights).mean(axis=1))
        means, least = np.mean(batches, axis=0), _LEAST_COST * policies[0].rule["typical"][0] * weights.mean()
        costs = np.log(means + least)
        if self.scenario.hears_promptly:
            best = 1 + int(means[1:].argmin())
            at_best = max(0.0, means[best] - self._lead_on_paper(self.policies[best]))
            costs[0] = (costs[0] + np.log(at_best + least)) / 2
        excess = dict(zip(self.policies, (costs - costs.min()).tolist(), strict=True))
        return Outcome(self.plan, "search", excess=excess)

    def _lead_on_paper(self, rule: str) -> float:
        """Over a rule, if no more orders come and all takes its stated time."""
        ends = self.scenario.simulator.play_as_stated(by_rule(rule, self.scenario))
        return tardiness_at(self.scenario.problem, ends) - self.tardiness


@dataclass(slots=True, eq=False)
class Trial:
    """What a comparison needs besides a plan of `problem`, and then its result."""

    scenario: Scenario
    problem: Problem
    positions: Integers  # of the problem's operations in the scenario's
    resources: Integers  # likewise, or NONE
    policies: tuple[str, ...]
    follows_plan: bool
    excess: dict[str, float] | None = None  # by policy: its tardiness over the best one's, as a logarithm

    def comparison(self, plan: Plan, seconds: float, seed: int) -> Comparison:
        machine, start = self.scenario.machine.copy(), self.scenario.start.copy()
        machine[self.positions] = self.problem.options["machine"][plan.option]
        start[self.positions] = plan.start
        crew, (needs, owner) = self.scenario.crew.copy(), needs_of(self.problem)
        shift = (
            self.scenario.problem.operations["first_need"][self.positions]
            - self.problem.operations["first_need"]
        )
        crew[needs + shift[owner]] = self.resources[self.problem.plant.candidates[plan.picks[needs]]]
        searched = replace(self.scenario, machine=machine, start=start, crew=crew)
        return Comparison(searched, self.policies, plan, tardiness(self.problem, plan), seconds, seed)


class SearchOnTrial:
    """A search that is compared with rules once it has had a start. It ends if a rule stays ahead."""

    def __init__(self, search: Search, trial: Trial, seed: int) -> None:
        self._search, self._trial, self._seed = search, trial, seed
        self._seconds, self._first, self._searching = 0.0, 0.0, 0
        self._comparison: Comparison | None = None
        self._is_decided = False
        self.best, self.lower_bound = search.best, search.lower_bound
        self.method: Method = search.method

    @property
    def optimal(self) -> bool:
        return self._search.optimal

    @property
    def finished(self) -> bool:
        has_lost = not self._trial.follows_plan and (self._trial.excess or {}).get(PLAN, 1) > 0
        return self._is_decided and (has_lost or self._search.finished)

    def next_round(self, seconds_left: float) -> Round | None:
        if self.finished or seconds_left <= 0:
            return None
        if not self._seconds:
            share = min(1.0, seconds_left / (_SEARCH_SECONDS + _TRIAL_SECONDS))
            self._first, self._seconds = share * _SEARCH_SECONDS, share * _TRIAL_SECONDS
        if self._comparison is None:
            work = self._search.next_round(self._first)
            if work is None:
                if not self._searching:
                    self._comparison = self._trial.comparison(self.best, self._seconds, self._seed)
                return self._comparison
            self._first -= work.seconds
        else:
            work = self._search.next_round(seconds_left)
        self._searching += work is not None
        return work

    def take(self, finished: Round, outcome: Outcome | None) -> bool:
        if finished is self._comparison:
            self._is_decided, self._trial.excess = True, outcome.excess if outcome else None
            return False
        self._searching -= 1
        has_gained, search = self._search.take(finished, outcome), self._search
        self.best, self.method, self.lower_bound = search.best, search.method, search.lower_bound
        return has_gained

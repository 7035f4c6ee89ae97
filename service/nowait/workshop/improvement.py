"""The search for a better plan between two answers: what it is asked, and the best that it has offered.

As a rule it may change only the work beyond the window. On a floor that scatters and is promised only its
sequence, the window's times are about to change anyway, so the search gets the dispatched work too. What it
finds there is no revision of its own: it goes into the answer to the next fact.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nowait.contract.schedules import Source
from nowait.planning.answering import refit, with_buffers_kept
from nowait.planning.engine import Engine, NoRoom, Search, SearchOptions
from nowait.planning.objective import is_worth_changing, rating, tardiness
from nowait.planning.problem import NONE, Plan, Problem, is_fixed
from nowait.planning.simulation.policies import PLAN, likely_rules
from nowait.planning.simulation.trial import SearchOnTrial, Trial
from nowait.planning.validation import require_valid
from nowait.workshop.drafting import Draft, draft_problem
from nowait.workshop.floor import Change, Floor
from nowait.workshop.scenarios import draft_scenario, may_follow_rules, policy_of


@dataclass(frozen=True, slots=True, eq=False)
class SearchRequest:
    """Work for a search. The workshop gives the same request until its problem changes."""

    draft: Draft
    plan: Plan  # the plan to beat
    deadline: int  # the end of the window, when this request lapses
    seed: int
    new_demand: bool  # the last answer was to a change in the orders
    waits_for_a_fact: bool
    trial: Trial | None = None  # of the searched plan against rules, if one is due

    def search(self, engine: Engine, options: SearchOptions) -> Search | None:
        search = engine.search(self.problem, self.plan, options)
        return SearchOnTrial(search, self.trial, options.seed) if search and self.trial else search

    @property
    def problem(self) -> Problem:
        return self.draft.problem


class Improvement:
    def __init__(self, *, new_demand: bool = False, is_over: bool = False) -> None:
        self.is_over = is_over  # nothing is free to move, or a search has finished
        self.is_ready = False  # there is an offer that can be a revision of its own
        self.source: Source = "search"
        self._new_demand = new_demand
        self._request: SearchRequest | None = None
        self._published: Plan | None = None  # where it is no longer the request's
        self._offer: Plan | None = None
        self._needs_an_answer = False  # the offer cannot go out with a revision that only opens a window

    def request(self, floor: Floor, seed: int, scatter: Callable[[], float | None]) -> SearchRequest | None:
        if self._request is None and not self.is_over:
            hedge = scatter()
            is_trial_due = floor.now >= floor.choice.tried_at + floor.settings.window
            if hedge and policy_of(floor) != PLAN and not is_trial_due:
                return None
            opened = bool(hedge) and floor.settings.follows_reports
            # Work that has become overdue since the last answer stays where that answer has it.
            waiting = (each.place.start for each in floor.under_way if each.slot and not each.begun)
            earliest = min([floor.now, *waiting]) if opened else floor.frozen_until
            draft = draft_problem(floor, earliest, repairing=opened).hedged(floor, hedge)
            draft = draft.with_handovers_fixed() if opened else draft
            self.is_over = bool(is_fixed(draft.problem).all())
            trial = _trial(floor, draft, hedge) if hedge and is_trial_due and not self.is_over else None
            self._request = SearchRequest(
                draft, draft.hint(), floor.frozen_until, seed, self._new_demand, opened, trial
            )
        return None if self.is_over else self._request

    def learn(self, floor: Floor, request: SearchRequest | None = None) -> None:
        """From the trial of a request, or else of the present one, if it has a result that is news."""
        trial = (request := request or self._request) and request.trial
        if trial and trial.excess and trial.scenario.now > floor.choice.tried_at:
            floor.choice = floor.choice.after_trial(trial.excess, trial.scenario.now)

    def offer(
        self, request: SearchRequest, plan: Plan, source: Source, *, finished: bool, shown: bool
    ) -> bool:
        """Raises `InvalidPlan`."""
        current = self._request
        assert current is not None
        problem, published = current.problem, self._published or current.plan
        if request is not current:
            try:
                plan = with_buffers_kept(
                    problem, refit(problem, current.draft.hint(request.draft.places(plan)))
                )
            except NoRoom:
                return False
        require_valid(problem, plan)
        self.is_over = finished and request is current
        if self._offer and rating(problem, plan) >= rating(problem, self._offer):
            return False
        if not is_worth_changing(problem, published, plan, shown=~is_fixed(problem) & shown):
            return False
        self._offer, self.source = plan, source
        gain = tardiness(problem, published) - tardiness(problem, plan)
        self._needs_an_answer = current.waits_for_a_fact or gain < 0
        self.is_ready = gain > 0 and not self._needs_an_answer
        return True

    def adopt(self, floor: Floor, change: Change = Change.NOTHING) -> None:
        """Put the offer onto the floor, as far as the `change` that is about to be answered allows."""
        request, plan = self._request, self._offer
        self._published, self._offer, self.is_ready = plan or self._published, None, False
        if request is None or plan is None or (self._needs_an_answer and not change):
            return
        request.draft.adopt(floor, plan, promises_too=request.waits_for_a_fact and Change.FACT in change)


def _trial(floor: Floor, draft: Draft, scatter: float) -> Trial | None:
    if not may_follow_rules(floor) or (played := draft_scenario(floor, scatter)) is None:
        return None
    position = {operation: at for at, operation in enumerate(played.operations)}
    positions = np.array([position[operation] for operation in draft.operations], np.int64)
    number = {name: at for at, name in enumerate(played.resources)}
    resources = np.array([number.get(name, NONE) for name in draft.resources], np.int64)
    policies = tuple(dict.fromkeys((PLAN, *likely_rules(played.scenario), floor.choice.policy)))
    return Trial(played.scenario, draft.problem, positions, resources, policies, policy_of(floor) == PLAN)

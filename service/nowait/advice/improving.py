"""Improves the plan of a copy beyond its window, as the service's search would."""

from collections.abc import Mapping
from contextlib import suppress

from nowait.planning.answering import refit, with_buffers_kept
from nowait.planning.engine import NoRoom, Search, SearchOptions
from nowait.planning.objective import cost
from nowait.planning.problem import Plan, is_fixed
from nowait.planning.simulation.policies import PLAN
from nowait.planning.validation import first_fault
from nowait.workshop.drafting import draft_problem
from nowait.workshop.previews import Key, Place, fitting_place, places_of
from nowait.workshop.scenarios import policy_of
from nowait.workshop.setups import show_setups
from nowait.workshop.workshop import Workshop

_TOLERANCE = 0.01  # of the cost. Two searches of one problem differ by more


class ImprovedCopy:
    def __init__(self, workshop: Workshop) -> None:
        floor = self.floor = workshop.floor
        self._workshop = workshop
        self.draft = draft_problem(floor, floor.frozen_until).hedged(floor, workshop.scatter())
        self.plan = self._adopted = self.draft.hint()
        self._cost = cost(self.draft.problem, self.plan)
        self._is_fixed = bool(is_fixed(self.draft.problem).all())

    @staticmethod
    def is_possible(workshop: Workshop) -> bool:
        """A floor that follows a rule gets the rule's plan with its next report, whatever a search finds."""
        return bool(workshop.floor.orders) and policy_of(workshop.floor) == PLAN

    def search(self, options: SearchOptions) -> Search | None:
        return (
            None if self._is_fixed else self._workshop.engine.search(self.draft.problem, self.plan, options)
        )

    def offer(self, plan: Plan, *, tolerant: bool = False) -> None:
        """Keep it if it is valid and better. If `tolerant`, also if it is nearly as good."""
        found = cost(self.draft.problem, plan)
        is_good = found <= self._cost * (1 + _TOLERANCE) if tolerant else found < self._cost
        if is_good and not first_fault(self.draft.problem, plan):
            self.plan, self._cost = plan, min(found, self._cost)

    def consider(self, places: Mapping[Key, Place], *, tolerant: bool = False) -> None:
        """Offer the plan that is nearest to one of a problem much like this."""
        problem, free = self.draft.problem, (each for each in self.draft.operations if not each.held)
        elsewhere = {each: place[:2] for each in free if (place := fitting_place(each, places))}
        if elsewhere:
            with suppress(NoRoom):
                plan = refit(problem, self.draft.hint(elsewhere))
                self.offer(with_buffers_kept(problem, plan), tolerant=tolerant)

    @property
    def has_news(self) -> bool:
        """Whether the floor lacks the best plan."""
        return self._adopted is not self.plan

    def places(self) -> dict[Key, Place]:
        """Puts the best plan onto the copy's floor."""
        if self.has_news:
            self._adopted = self.plan
            self.draft.adopt(self.floor, self.plan)
            show_setups(self.floor)
        return places_of(self.floor)

"""Machines that do one thing at a time, in a CP-SAT model."""

from itertools import combinations, pairwise

import numpy as np

from nowait.planning.cpsat.calendars import Calendar
from nowait.planning.cpsat.canvas import Canvas
from nowait.planning.cpsat.neighbourhoods import Neighbourhood
from nowait.planning.cpsat.setups import Arc, Lane, Setups, Visit
from nowait.planning.loads import load_heads
from nowait.planning.problem import NONE, Plan, Problem


class Lanes:
    """`by_pairs` gives each two visits a literal for their order, in the place of one global constraint."""

    def __init__(
        self, canvas: Canvas, problem: Problem, plan: Plan, area: Neighbourhood, *, by_pairs: bool
    ) -> None:
        self._canvas, self._shop, self._plan, self._area = canvas, problem.shop, plan, area
        self._planned, self._by_pairs = problem.options[plan.option], by_pairs
        self._still = ~area.moving & (self._planned["duration"] > 0)
        self._leads = load_heads(problem, plan) == np.arange(len(plan.start))
        self._still &= self._leads
        self._setups = Setups(canvas, problem.shop, area)

    def add(self, machine: int, clock: Calendar, visits: list[Visit]) -> tuple[list[Arc], int]:
        """Gives what may follow what if it has setups, and when its earlier work ends."""
        (lane, ready), model = self._lane(machine, clock, visits), self._canvas.model
        for visit in lane.visits:
            model.add(visit.start >= lane.depot.start).only_enforce_if(visit.present)
        for before, after in pairwise(lane.kept):
            model.add(before.end <= after.start)
        if self._by_pairs:
            self._add_pairs(lane)
        elif len(lane.kept) < len(lane.visits):
            interval = model.new_optional_interval_var
            model.add_no_overlap(interval(v.start, v.length, v.end, v.present, "") for v in lane.visits)
        return self._setups.add(machine, lane) if self._shop.machines["setup_classes"][machine] else [], ready

    def _add_pairs(self, lane: Lane) -> None:
        model, free, start = self._canvas.model, self._area.free, self._plan.start
        for one, other in combinations(lane.visits, 2):
            if free[one.operation] or free[other.operation]:
                ahead = self._canvas.variable(0, 1, int(start[one.operation] < start[other.operation]))
                both = [each.present for each in (one, other) if each.present is not True]
                model.add(one.end <= other.start).only_enforce_if([ahead, *both])
                model.add(other.end <= one.start).only_enforce_if([~ahead, *both])

    def _lane(self, machine: int, clock: Calendar, visits: list[Visit]) -> tuple[Lane, int]:
        """The moving work, with the still work that it can meet."""

        def reading(moment: int) -> int:
            return clock.clock(self._canvas.at(moment))

        plan, chosen, area = self._plan, self._planned, self._area
        still = np.flatnonzero(self._still & (chosen["machine"] == machine))
        still = still[np.argsort(plan.start[still])]
        modelled = [visit.operation for visit in visits]
        first = np.searchsorted(plan.start[still], area.earliest[modelled].min())
        last = np.searchsorted(plan.start[still], area.latest[modelled].max(), "right")
        ready, family = self._shop.machines[["ready", "family"]][machine].item()
        if first:
            ready, family = plan.end[still[first - 1]], chosen["family"][still[first - 1]]
        for index in still[first : last + 1].tolist():
            start, end = reading(plan.start[index]), reading(plan.end[index])
            visits.append(Visit(index, True, start, end - start, end, int(chosen["family"][index])))
        here = (
            visit
            for visit in visits
            if chosen["machine"][visit.operation] == machine and self._leads[visit.operation]
        )
        planned = sorted(here, key=lambda visit: int(plan.start[visit.operation]))
        kept = [visit for visit in planned if not area.free[visit.operation]]
        depot = Visit(NONE, True, reading(ready), 0, reading(ready), int(family))
        return Lane(depot, visits, planned, kept, is_first=not first), int(ready)

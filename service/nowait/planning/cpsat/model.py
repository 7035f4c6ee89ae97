"""A neighbourhood as a CP-SAT model, with one method for each family of constraints."""

from collections import defaultdict

import numpy as np
from ortools.sat.python import cp_model

from nowait.planning.cpsat.calendars import Calendars
from nowait.planning.cpsat.canvas import Canvas, Literal, TooLarge, Value
from nowait.planning.cpsat.capacities import Capacities, Hold, Holdings, chained, holdings_of
from nowait.planning.cpsat.lanes import Lanes
from nowait.planning.cpsat.levels import add_levels
from nowait.planning.cpsat.neighbourhoods import Neighbourhood
from nowait.planning.cpsat.ovens import Ovens
from nowait.planning.cpsat.runs import END, RIDES, Mark, OperationBuilder, OperationVars
from nowait.planning.cpsat.setters import Setters
from nowait.planning.cpsat.solver import Style
from nowait.planning.loads import with_riders
from nowait.planning.problem import (
    NEVER,
    NONE,
    Plan,
    Plant,
    Problem,
    copy_of,
    has_setters,
    held_for,
    is_final,
)
from nowait.planning.working_time import WorkingTime

__all__ = ["EarlyPlans", "PlanModel", "TooLarge"]

_MOST_PAIRS = 10_000
_FINE_GRAIN = 300  # units in a typical operation


class ValidPlans:
    """The constraints alone. `plan` is the hint, and is valid for all that is not free. Raises `TooLarge`."""

    def __init__(self, problem: Problem, plan: Plan, area: Neighbourhood) -> None:
        self._problem, self._plan, self._area = problem, plan, area
        self._canvas = canvas = Canvas(problem, plan, in_seconds=area.in_seconds)
        self.model, self._at = canvas.model, canvas.at
        self._maker = OperationBuilder(canvas, problem, plan, calendars := Calendars(canvas, problem))
        self._ovens, self._setters = (
            Ovens(canvas, problem, plan, area),
            Setters(canvas, problem, plan, calendars),
        )
        self._moving = area.moving
        self._edges = problem.edges[
            self._moving[problem.edges["predecessor"]] | self._moving[problem.edges["successor"]]
        ]
        self._runs = self._add_operations()
        self._add_precedence()
        self.style = self._style()
        self._add_machines()
        work = WorkingTime(problem, plan, ~area.free)
        self._add_overlaps(problem.plant, work)
        self._add_capacities(problem.plant, work)
        self._ovens.add(self._runs)
        add_levels(canvas, problem.plant, self._moving, self._times)

    @property
    def is_whole(self) -> bool:
        """Whether it has all valid plans of its neighbourhood, so that what it proves holds."""
        return self._ovens.is_whole and self._setters.is_whole

    def plan_of(self, solver: cp_model.CpSolver) -> Plan:
        def chosen(choices: dict[int, Literal]) -> int:
            return next((choice for choice, used in choices.items() if solver.boolean_value(used)), NONE)

        plan, origin, unit = copy_of(self._plan), self._canvas.origin, self._canvas.unit
        for index, run in self._runs.items():
            plan.option[index] = chosen(run.options)
            plan.start[index] = origin + unit * solver.value(run.whole.start)
            plan.end[index] = origin + unit * solver.value(run.whole.end)
            for need in run.needs:
                plan.picks[need.number] = chosen(need.picks)
        self._ovens.fill_in(plan, solver.boolean_value)
        if not has_setters(self._problem):
            return plan
        plan = plan._replace(setups=self._setters.setups_of(solver))
        riders = [
            index for index, run in self._runs.items() if solver.boolean_value(run.options.get(RIDES, False))
        ]
        plan.setups["seconds"][riders] = 0
        plan.setups["seconds"][~self._moving & (self._ovens.heads != np.arange(len(self._moving)))] = 0
        return plan._replace(setups=with_riders(self._problem, plan))

    def _add_operations(self) -> dict[int, OperationVars]:
        marks, area, plant = defaultdict(list), self._area, self._problem.plant
        for _, _, share, predecessor, successor in self._edges[self._edges["share"] > 0].tolist():
            marks[predecessor].append(Mark(share=share))
            marks[successor].append(Mark(share=share, last=True))
        for _, share, successor in plant.lots.tolist():
            marks[successor].append(Mark(share=share, last=True))
        return {
            index: self._maker.add(
                index, *self._starts(index), marks[index], free=area.free[index], rides=self._rides(index)
            )
            for index in np.flatnonzero(self._moving).tolist()
        }

    def _rides(self, index: int) -> bool | None:
        return bool(self._ovens.heads[index] != index) if self._ovens.rides.get(index) else None

    def _times(self, index: int) -> tuple[Value, Value]:
        return self._start(index), self._end(index)

    def _starts(self, index: int) -> tuple[int, int]:
        """The first and the last, within its latest start and its pin."""
        earliest, latest = self._area.earliest[index], self._area.latest[index]
        operation = self._problem.operations[index]
        earliest = max(earliest, operation["latest_start"]) if operation["pinned"] else earliest
        latest = min(latest, operation["latest_start"])
        return self._canvas.at_or_after(earliest), self._at(latest)

    def _style(self) -> Style:
        """Maximum lags cause conflicts between single turns, best learnt with a literal for each."""
        problem, free = self._problem, self._area.free
        if self._maker.only_machines or not free.any():
            return Style()
        options = problem.options[[option for run in self._runs.values() for option in run.visits]]
        pairs = int((np.bincount(options["machine"]) ** 2).sum()) // 2
        typical = problem.options["duration"][self._plan.option[free]].mean()
        return Style(
            by_pairs=bool(problem.operations["tied"][free].mean() > 0.5) and pairs <= _MOST_PAIRS,
            by_precedence=bool(typical > _FINE_GRAIN * self._canvas.unit),
        )

    def _start(self, index: int) -> Value:
        return self._runs[index].whole.start if index in self._runs else self._at(self._plan.start[index])

    def _end(self, index: int) -> Value:
        return self._runs[index].whole.end if index in self._runs else self._at(self._plan.end[index])

    def _add_precedence(self) -> None:
        unit = self._canvas.unit
        for least, most, share, predecessor, successor in self._edges.tolist():
            self.model.add_linear_constraint(
                cp_model.LinearExpr.weighted_sum([self._start(successor), self._end(predecessor)], [1, -1]),
                cp_model.INT_MIN if share else least // unit,
                cp_model.INT_MAX if most == NEVER else most // unit,
            )

    def _add_overlaps(self, plant: Plant, still: WorkingTime) -> None:
        def reached(index: int, mark: Mark) -> Value:
            if index in self._runs:
                return self._runs[index].spans[mark].end
            duration = int(still.durations[index])
            one = int(mark.last and duration > 0)
            return self._at(
                still.when_done(np.array([index]), np.array([mark.work(duration) + one]))[0] - one
            )

        for _, _, share, predecessor, successor in self._edges[self._edges["share"] > 0].tolist():
            self.model.add(self._start(successor) >= reached(predecessor, Mark(share=share)))
            self.model.add(reached(successor, Mark(share=share, last=True)) >= self._end(predecessor))
        for end, share, successor in plant.lots[self._moving[plant.lots["successor"]]].tolist():
            self.model.add(reached(successor, Mark(share=share, last=True)) >= self._at(end))

    def _add_capacities(self, plant: Plant, still: WorkingTime) -> None:
        machines, holds = self._problem.shop.machines, defaultdict(list)
        pools = np.where(machines["shared"], machines["pool"], NONE)
        for index, run in self._runs.items():
            wanted = [
                (resource, present, need.until, need.units)
                for need in run.needs
                for pick, present in need.picks.items()
                for resource in held_for(plant, plant.candidates[pick : pick + 1])[0].tolist()
            ]
            for option, present in run.options.items():
                if option != RIDES:
                    wanted.append((int(pools[self._problem.options["machine"][option]]), present, END, 1))
            low, high = self._starts(index)
            for resource, present, until, units in wanted:
                if resource != NONE and (span := run.spans[until]).longest:
                    holds[resource].append(Hold(index, present, span, units, low, high + span.longest))
        held = holdings_of(self._problem, self._plan, still, ~self._area.free)
        for resource, each in self._setters.holds.items():
            holds[resource] += each
        pairs = zip(held.of(~self._moving), self._settled_setups(), strict=True)
        capacities = Capacities(self._canvas, plant, Holdings(*map(np.concatenate, pairs)))
        for resource, each in holds.items():
            capacities.add(resource, each)
        self._add_chains(plant, held.of(self._moving))

    def _settled_setups(self) -> Holdings:
        """What the setups hold that the model leaves as they are."""
        rows, is_settled = (
            self._plan.setups,
            ~self._moving & (self._ovens.heads == np.arange(len(self._moving))),
        )
        is_settled[list(self._setters.modelled)] = False
        index, need = np.nonzero(
            (rows["seconds"] > 0) & (rows["seconds"][:, :1] > 0) & is_settled[: len(rows), None]
        )
        own = rows[index, need]
        return Holdings(index, own["resource"], own["units"], own["start"], own["until"], own["seconds"])

    def _add_chains(self, plant: Plant, sliding: Holdings) -> None:
        """Work that only slides keeps its turn on each unit, as it does on a machine."""
        for before, seconds, after in dict.fromkeys(chained(plant, sliding)):
            self.model.add(self._runs[before].spans[Mark(seconds)].end <= self._start(after))

    def _add_machines(self) -> None:
        visits = defaultdict(list)
        for run in self._runs.values():
            for option, visit in run.visits.items():
                visits[int(self._problem.options["machine"][option])].append(visit)
        lanes = Lanes(self._canvas, self._problem, self._plan, self._area, by_pairs=self.style.by_pairs)
        for machine, each in visits.items():
            arcs, ready = lanes.add(machine, self._maker.clock_of(machine), each)
            if self._problem.shop.machines["end_need"][machine]:
                last = max(self._at(self._area.latest[visit.operation]) for visit in each)
                self._setters.add(machine, arcs, self._times, self._canvas.at_or_after(ready), last)


class EarlyPlans(ValidPlans):
    """Minimises the sum of the ends."""

    def __init__(self, problem: Problem, plan: Plan, area: Neighbourhood) -> None:
        super().__init__(problem, plan, area)
        self.model.minimize(sum(run.whole.end for run in self._runs.values()))


class PlanModel(ValidPlans):
    """Minimises the weighted tardiness."""

    def __init__(self, problem: Problem, plan: Plan, area: Neighbourhood) -> None:
        super().__init__(problem, plan, area)
        self._add_tardiness()

    def _add_tardiness(self) -> None:
        operations, orders = self._problem.operations, self._problem.orders
        least = np.maximum(orders["settled_end"], orders["due"])
        np.maximum.at(least, operations["order"][~self._moving], self._plan.end[~self._moving])
        finals = defaultdict(list)
        for index in np.flatnonzero(is_final(self._problem) & self._moving).tolist():
            finals[int(operations["order"][index])].append(index)
        nothing = self._canvas.variable(0, 0, 0)  # the solver takes no bare number
        terms: list[cp_model.ObjLinearExprT] = [
            nothing,
            float(np.dot(least - orders["due"], orders["weight"])),
        ]
        for order, ends in finals.items():
            weight = float(orders["weight"][order])
            terms.append(
                (int(weight) if weight.is_integer() else weight) * self._overrun(ends, int(least[order]))
            )
        self.model.minimize(sum(terms))

    def _overrun(self, finals: list[int], bound: int) -> Value:
        """The seconds by which the last of these operations ends after `bound`."""
        origin, unit = self._canvas.origin, self._canvas.unit
        # In units where it can be, since the solver steps its objective down one value at a time.
        step = unit if (bound - origin) % unit == 0 else 1
        planned = max(0, int(self._plan.end[finals].max()) - bound)
        most = max(0, origin + unit * max(self._latest_end(index) for index in finals) - bound)
        later = self._canvas.variable(0, most // step, planned // step)
        for index in finals:
            self.model.add(step * later >= unit * self._end(index) + origin - bound)
        return step * later

    def _latest_end(self, index: int) -> int:
        return self._starts(index)[1] + self._runs[index].whole.longest

"""A neighbourhood as a CP-SAT model, with one method for each family of constraints."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model

from nowait.planning.cpsat.calendars import Calendars, Lengths
from nowait.planning.cpsat.canvas import Canvas, Literal, TooLarge, Value
from nowait.planning.cpsat.neighbourhoods import Neighbourhood
from nowait.planning.cpsat.setups import Lane, Setups, Visit
from nowait.planning.problem import NEVER, NONE, Plan, Problem, is_final

__all__ = ["PlanModel", "TooLarge"]


class PlanModel:
    """Raises `TooLarge`."""

    def __init__(self, problem: Problem, plan: Plan, area: Neighbourhood) -> None:
        self._problem, self._plan, self._area = problem, plan, area
        self._canvas = canvas = Canvas(problem, plan)
        self.model, self._at = canvas.model, canvas.at
        self._calendars, self._setups = Calendars(canvas, problem.shop), Setups(canvas, problem.shop, area)
        self._moving = area.free | (area.earliest < area.latest)
        self._planned = problem.options[plan.option]
        self._starts: dict[int, Value] = {}
        self._ends: dict[int, Value] = {}
        self._latest_ends: dict[int, int] = {}
        self._chosen: dict[int, dict[int, Literal]] = {}
        self._visits: dict[int, list[Visit]] = defaultdict(list)
        for index in np.flatnonzero(self._moving).tolist():
            self._add_operation(index)
        self._add_precedence()
        for machine in self._visits:
            self._add_machine(machine)
        self._add_tardiness()

    def plan_of(self, solver: cp_model.CpSolver) -> Plan:
        option, start, end = (array.copy() for array in self._plan[:3])
        origin, unit = self._canvas.origin, self._canvas.unit
        for index, choices in self._chosen.items():
            option[index] = next(choice for choice, used in choices.items() if solver.boolean_value(used))
            start[index] = origin + unit * solver.value(self._starts[index])
            end[index] = origin + unit * solver.value(self._ends[index])
        return Plan(option, start, end)

    def _add_operation(self, index: int) -> None:
        variable = self._canvas.variable
        low, high = self._canvas.at_or_after(self._area.earliest[index]), self._at(self._area.latest[index])
        planned_start, planned_end = self._at(self._plan.start[index]), self._at(self._plan.end[index])
        start = self._starts[index] = variable(low, high, planned_start)
        self._chosen[index] = self._choose_option(index)
        lengths = [
            pair for choice in self._chosen[index] for pair in self._add_option(index, choice, low, high)
        ]
        shortest, longest = min(length for _, length in lengths), max(length for _, length in lengths)
        self._latest_ends[index] = high + longest
        if shortest == longest:
            self._ends[index] = start + shortest
            return
        length = variable(shortest, longest, planned_end - planned_start)
        self._ends[index] = variable(low + shortest, high + longest, planned_end)
        self.model.new_interval_var(start, length, self._ends[index], "")
        for present, value in lengths:
            self.model.add(length == value).only_enforce_if(present)

    def _choose_option(self, index: int) -> dict[int, Literal]:
        operation, planned = self._problem.operations[index], int(self._plan.option[index])
        choices = range(operation["first_option"], operation["end_option"])
        if len(choices) == 1 or not self._area.free[index]:
            return {planned: True}
        used: dict[int, Literal] = {
            each: self._canvas.variable(0, 1, int(each == planned)) for each in choices
        }
        self.model.add_exactly_one(used.values())
        return used

    def _add_option(self, index: int, choice: int, low: int, high: int) -> Lengths:
        """Put the operation on a machine if the option is chosen."""
        seconds, machine, family = self._problem.options[choice].item()
        duration, present = seconds // self._canvas.unit, self._chosen[index][choice]
        lengths, start = [(present, duration)], self._starts[index]
        if self._calendars.openings(machine):
            pausable = self._problem.operations["pausable"][index]
            ways = list(self._calendars.ways(machine, duration, low, high, pausable=pausable))
            hint = self._at(self._plan.start[index]) if choice == self._plan.option[index] else NONE
            lengths, start = self._calendars.choose_way(ways, start, present, hint)
        if duration:
            self._visits[machine].append(Visit(index, present, start, duration, family))
        return lengths

    def _start(self, index: int) -> Value:
        return self._starts[index] if index in self._starts else self._at(self._plan.start[index])

    def _end(self, index: int) -> Value:
        return self._ends[index] if index in self._ends else self._at(self._plan.end[index])

    def _add_precedence(self) -> None:
        edges, unit = self._problem.edges, self._canvas.unit
        for least, most, feeder, fed in edges[
            self._moving[edges["feeder"]] | self._moving[edges["fed"]]
        ].tolist():
            lag = cp_model.LinearExpr.weighted_sum([self._start(fed), self._end(feeder)], [1, -1])
            self.model.add_linear_constraint(
                lag, least // unit, cp_model.INT_MAX if most == NEVER else most // unit
            )

    def _add_machine(self, machine: int) -> None:
        lane = self._lane(machine)
        for visit in lane.visits:
            self.model.add(visit.start >= lane.depot.start).only_enforce_if(visit.present)
        for before, after in pairwise(lane.kept):
            self.model.add(before.start + before.duration <= after.start)
        if len(lane.kept) < len(lane.visits):
            interval = self.model.new_optional_fixed_size_interval_var
            self.model.add_no_overlap(interval(v.start, v.duration, v.present, "") for v in lane.visits)
        if self._problem.shop.machines["setup_classes"][machine]:
            self._setups.add(machine, lane)

    def _lane(self, machine: int) -> Lane:
        """The moving work, with the still work that it can meet."""
        plan, chosen, visits = self._plan, self._planned, list(self._visits[machine])
        still = np.flatnonzero(~self._moving & (chosen["machine"] == machine) & (chosen["duration"] > 0))
        still = still[np.argsort(plan.start[still])]
        modelled = [visit.operation for visit in visits]
        first = np.searchsorted(plan.start[still], self._area.earliest[modelled].min())
        last = np.searchsorted(plan.start[still], self._area.latest[modelled].max(), "right")
        ready, family = self._problem.shop.machines[["ready", "family"]][machine].item()
        if first:
            ready, family = plan.end[still[first - 1]], chosen["family"][still[first - 1]]
        for index in still[first : last + 1].tolist():
            seconds, _, own_family = chosen[index].item()
            start = self._calendars.own_clock(machine, plan.start[index])
            visits.append(Visit(index, True, start, seconds // self._canvas.unit, own_family))
        here = (visit for visit in visits if chosen["machine"][visit.operation] == machine)
        planned = sorted(here, key=lambda visit: int(plan.start[visit.operation]))
        depot = Visit(NONE, True, self._calendars.own_clock(machine, ready), 0, int(family))
        return Lane(depot, visits, planned, [each for each in planned if not self._area.free[each.operation]])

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
        most = max(0, origin + unit * max(self._latest_ends[index] for index in finals) - bound)
        later = self._canvas.variable(0, most // step, planned // step)
        for index in finals:
            self.model.add(step * later >= unit * self._ends[index] + origin - bound)
        return step * later

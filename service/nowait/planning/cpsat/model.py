"""A neighbourhood as a CP-SAT model, with one method for each family of constraints.

Model time counts units from an origin, the unit being the common divisor of all times. A machine with a
calendar has a second clock that runs only while it is open. On that clock an operation has its plain
duration and a setup its plain length; each way of starting in one opening and ending in another ties the
two clocks together. A calendar counts as open after its last listed opening, which keeps bounds true.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from nowait.planning.cpsat.neighbourhoods import Neighbourhood
from nowait.planning.problem import NEVER, NONE, Plan, Problem
from nowait.planning.validation import open_clock, setup_times

_Value = cp_model.LinearExprT
_MOST_ARCS = 40_000
_MOST_WAYS = 20_000


class TooLarge(Exception):
    """The model would take longer to build than it is worth."""


class _Way(NamedTuple):
    """Starts from `first` to `last` all last `length`, and lie `closed` ahead of the machine's own clock."""

    first: int
    last: int
    length: int
    closed: int


class _Visit(NamedTuple):
    """An operation that may be on a machine, with its start and duration on that machine's own clock."""

    operation: int
    present: cp_model.LiteralT
    start: _Value
    duration: int
    family: int


class PlanModel:
    def __init__(self, problem: Problem, plan: Plan, area: Neighbourhood) -> None:
        self.model = cp_model.CpModel()
        self._problem, self._plan, self._area = problem, plan, area
        self._moving = area.free | (area.earliest < area.latest)
        self._origin = int(problem.operations["release"].min())
        self._unit = self._common_divisor()
        self._starts: dict[int, _Value] = {}
        self._ends: dict[int, _Value] = {}
        self._chosen: dict[int, dict[int, cp_model.LiteralT]] = {}
        self._visits: dict[int, list[_Visit]] = defaultdict(list)
        self._arcs = self._ways = 0
        for index in np.flatnonzero(self._moving).tolist():
            self._add_operation(index)
        self._add_precedence()
        for machine in list(self._visits):
            self._add_machine(machine)
        self._add_tardiness()

    def plan_of(self, solver: cp_model.CpSolver) -> Plan:
        option, start, end = (array.copy() for array in self._plan)
        for index, choices in self._chosen.items():
            option[index] = next(choice for choice, used in choices.items() if solver.boolean_value(used))
            start[index] = self._origin + self._unit * solver.value(self._starts[index])
            end[index] = self._origin + self._unit * solver.value(self._ends[index])
        return Plan(option, start, end)

    def _common_divisor(self) -> int:
        problem, shop = self._problem, self._problem.shop
        edges = (
            shop.openings["start"],
            np.delete(shop.openings["end"], shop.machines["end_opening"] - 1)
            if len(shop.openings)
            else shop.openings["end"],
        )
        moments = np.concatenate(
            [problem.operations["release"], shop.machines["ready"], self._plan.start, *edges]
        )
        lengths = [
            moments - self._origin,
            problem.options["duration"],
            shop.setups,
            shop.openings["open_before"],
        ]
        return max(1, int(np.gcd.reduce(np.concatenate(lengths))))

    def _at(self, moment: int) -> int:
        return (int(moment) - self._origin) // self._unit

    def _variable(self, low: int, high: int, hint: int | None) -> cp_model.IntVar:
        variable = self.model.new_int_var(low, high, "")
        if hint is not None:
            self.model.add_hint(variable, hint)
        return variable

    def _add_operation(self, index: int) -> None:
        operation, planned = self._problem.operations[index], int(self._plan.option[index])
        low, high = (
            -self._at(2 * self._origin - self._area.earliest[index]),
            self._at(self._area.latest[index]),
        )
        start = self._starts[index] = self._variable(low, high, self._at(self._plan.start[index]))
        choices = (
            range(operation["first_option"], operation["end_option"]) if self._area.free[index] else [planned]
        )
        used: dict[int, cp_model.LiteralT] = {planned: True}
        if len(choices) > 1:
            used = {choice: self._variable(0, 1, int(choice == planned)) for choice in choices}
            self.model.add_exactly_one(used.values())
        self._chosen[index] = used
        lengths = [pair for choice in choices for pair in self._add_option(index, choice, low, high)]
        if len({length for _, length in lengths}) == 1:
            self._ends[index] = start + lengths[0][1]
            return
        shortest, longest = min(length for _, length in lengths), max(length for _, length in lengths)
        length = self._variable(
            shortest, longest, self._at(self._plan.end[index]) - self._at(self._plan.start[index])
        )
        end = self._ends[index] = self._variable(
            low + shortest, high + longest, self._at(self._plan.end[index])
        )
        self.model.new_interval_var(start, length, end, "")
        for present, value in lengths:
            self.model.add(length == value).only_enforce_if(present)

    def _add_option(
        self, index: int, choice: int, low: int, high: int
    ) -> list[tuple[cp_model.LiteralT, int]]:
        """Put the operation on a machine if the option is chosen. Returns how long it may last, and when."""
        seconds, machine, family = self._problem.options[choice].item()
        duration, present, start = seconds // self._unit, self._chosen[index][choice], self._starts[index]
        lengths, own_start = [(present, duration)], start
        if len(self._openings(machine)):
            lengths, own_start = self._add_calendar(
                index, choice, list(self._find_ways(index, choice, low, high))
            )
        if duration:
            self._visits[machine].append(_Visit(index, present, own_start, duration, family))
        return lengths

    def _add_calendar(
        self, index: int, choice: int, ways: list[_Way]
    ) -> tuple[list[tuple[cp_model.LiteralT, int]], _Value]:
        present, start = self._chosen[index][choice], self._starts[index]
        self._ways += len(ways)
        if self._ways > _MOST_WAYS:
            raise TooLarge
        if not ways:
            self.model.add_bool_or([]).only_enforce_if(present)
            return [], start
        now = self._at(self._plan.start[index]) if choice == self._plan.option[index] else NONE
        taken = [self._variable(0, 1, int(way.first <= now <= way.last)) for way in ways]
        self.model.add(sum(taken) == present)
        bounds = ways[0].first - ways[0].closed, ways[-1].last - ways[-1].closed
        hint = next((now - way.closed for way in ways if way.first <= now <= way.last), bounds[0])
        own_start = self._variable(*bounds, hint)
        for way, literal in zip(ways, taken, strict=True):
            self.model.add_linear_constraint(start, way.first, way.last).only_enforce_if(literal)
            self.model.add(own_start == start - way.closed).only_enforce_if(literal)
        return [(literal, way.length) for way, literal in zip(ways, taken, strict=True)], own_start

    def _openings(self, machine: int) -> list[tuple[int, int, int]]:
        row = self._problem.shop.machines[machine]
        listed = self._problem.shop.openings[row["first_opening"] : row["end_opening"]].tolist()
        return [
            (self._at(start), NEVER if position == len(listed) else self._at(end), before // self._unit)
            for position, (start, end, before) in enumerate(listed, 1)
        ]

    def _find_ways(self, index: int, choice: int, low: int, high: int) -> Iterator[_Way]:
        seconds, machine, _ = self._problem.options[choice].item()
        duration, openings = seconds // self._unit, self._openings(machine)
        for position, (opens, closes, before) in enumerate(openings):
            if opens > high:
                return
            closed, first = opens - before, max(opens, low)
            reach = len(openings) if self._problem.operations["pausable"][index] else position + 1
            for later_opens, later_closes, later_before in openings[position:reach]:
                if first > min(closes - 1, high):
                    break
                length = duration + later_opens - later_before - closed
                last = min(closes - 1, high, later_closes - length)
                if first <= last:
                    yield _Way(first, last, length, closed)
                    first = last + 1

    def _start(self, index: int) -> _Value:
        return self._starts[index] if index in self._starts else self._at(self._plan.start[index])

    def _end(self, index: int) -> _Value:
        return self._ends[index] if index in self._ends else self._at(self._plan.end[index])

    def _add_precedence(self) -> None:
        fed, tied = self._problem.operations["next"], self._problem.operations["no_wait"]
        for index in np.flatnonzero((fed != NONE) & (self._moving | self._moving[fed])).tolist():
            end, start = self._end(index), self._start(int(fed[index]))
            self.model.add(end == start if tied[index] else end <= start)

    def _own_clock(self, machine: int, moment: int) -> int:
        if not self._openings(machine):
            return self._at(moment)
        return int(open_clock(self._problem.shop, np.array([machine]), np.array([moment]))[0]) // self._unit

    def _add_machine(self, machine: int) -> None:
        ready, family, visits = self._lane(machine)
        for visit in visits:
            self.model.add(visit.start >= ready).only_enforce_if(visit.present)
        kept = sorted(
            (each for each in visits if not self._area.free[each.operation]), key=self._planned_start
        )
        for before, after in pairwise(kept):
            self.model.add(before.start + before.duration <= after.start)
        if len(kept) < len(visits):
            interval = self.model.new_optional_fixed_size_interval_var
            self.model.add_no_overlap(
                interval(each.start, each.duration, each.present, "") for each in visits
            )
        if self._problem.shop.machines["setup_classes"][machine]:
            self._add_setups(machine, _Visit(NONE, True, ready, 0, family), visits, kept)

    def _planned_start(self, visit: _Visit) -> int:
        return int(self._plan.start[visit.operation])

    def _lane(self, machine: int) -> tuple[int, int, list[_Visit]]:
        """When and how the machine is left by the still work before, and all the visits after that."""
        plan, visits = self._plan, self._visits[machine]
        chosen = self._problem.options[plan.option]
        still = np.flatnonzero(~self._moving & (chosen["machine"] == machine) & (chosen["duration"] > 0))
        still = still[np.argsort(plan.start[still])]
        modelled = [visit.operation for visit in visits]
        first = np.searchsorted(plan.start[still], self._area.earliest[modelled].min())
        last = np.searchsorted(plan.start[still], self._area.latest[modelled].max(), "right")
        ready, family = self._problem.shop.machines[["ready", "family"]][machine].item()
        if first:
            ready, family = plan.end[still[first - 1]], chosen["family"][still[first - 1]]
        for index in still[first : last + 1].tolist():
            start, duration = (
                self._own_clock(machine, plan.start[index]),
                chosen["duration"][index] // self._unit,
            )
            visits.append(_Visit(index, True, start, int(duration), int(chosen["family"][index])))
        return self._own_clock(machine, ready), int(family), visits

    def _add_setups(self, machine: int, depot: _Visit, visits: list[_Visit], kept: list[_Visit]) -> None:
        """A circuit through the machine's visits, since a setup depends on the last one alone."""
        stops, area = [depot, *visits], self._area
        families = np.array([stop.family for stop in stops])
        pairs = np.repeat(families, len(stops)), np.tile(families, len(stops))
        setups = setup_times(self._problem.shop, np.full(len(stops) ** 2, machine), *pairs) // self._unit
        if not setups.any():
            return
        kept_next = {before.operation: after.operation for before, after in pairwise([depot, *kept, depot])}
        here = (
            each
            for each in visits
            if self._problem.options["machine"][self._plan.option[each.operation]] == machine
        )
        sequence = [depot, *sorted(here, key=self._planned_start), depot]
        planned = {(before.operation, after.operation) for before, after in pairwise(sequence)}
        arcs = [
            (node, node, ~stop.present)
            for node, stop in enumerate(stops)
            if not isinstance(stop.present, int)
        ]
        for tail, before in enumerate(stops):
            for head, after in enumerate(stops):
                one, other = before.operation, after.operation
                if (one in kept_next and other in kept_next and kept_next[one] != other) or (
                    head and head == tail
                ):
                    continue
                if head and tail and area.earliest[one] >= area.latest[other]:
                    continue
                follows = self._variable(0, 1, int((one, other) in planned))
                arcs.append((tail, head, follows))
                if head:
                    gap = before.duration + int(setups[tail * len(stops) + head])
                    self.model.add(before.start + gap <= after.start).only_enforce_if(follows)
                elif not tail:
                    for visit in visits:
                        self.model.add(visit.present == 0).only_enforce_if(follows)
            if self._arcs + len(arcs) > _MOST_ARCS:
                raise TooLarge
        self._arcs += len(arcs)
        self.model.add_circuit(arcs)

    def _add_tardiness(self) -> None:
        operations, orders, plan = self._problem.operations, self._problem.orders, self._plan
        finals = np.flatnonzero(operations["next"] == NONE)
        least = np.maximum(orders["settled_end"], orders["due"])
        np.maximum.at(least, operations["order"][~self._moving], plan.end[~self._moving])
        ends_by_order = defaultdict(list)
        for index in finals[self._moving[finals]].tolist():
            ends_by_order[int(operations["order"][index])].append(index)
        terms: list[cp_model.ObjLinearExprT] = [float(np.dot(least - orders["due"], orders["weight"]))]
        for order, ends in ends_by_order.items():
            bound, weight = int(least[order]), float(orders["weight"][order])
            # In units where it can be, since the solver steps its objective down one value at a time.
            step = self._unit if (bound - self._origin) % self._unit == 0 else 1
            hint = max(0, int(plan.end[ends].max()) - bound) // step
            later = self._variable(0, 2**40 // step, hint)
            for index in ends:
                self.model.add(step * later >= self._unit * self._ends[index] + self._origin - bound)
            terms.append((int(weight) if weight.is_integer() else weight) * step * later)
        self.model.minimize(sum(terms))

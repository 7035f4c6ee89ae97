"""Setups that need resources, in a CP-SAT model. Each is one unbroken interval between two runs."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from nowait.planning.cpsat.calendars import ALWAYS, Calendar, Calendars
from nowait.planning.cpsat.canvas import Canvas, Literal, Value
from nowait.planning.cpsat.capacities import Hold
from nowait.planning.cpsat.runs import Span
from nowait.planning.cpsat.setups import Arc
from nowait.planning.problem import NEVER, NONE, Plan, Problem, Table, setups_of


class _Setup(NamedTuple):
    operation: int
    machine: int
    is_needed: Literal
    span: Span
    picks: list[dict[int, Literal]]  # for each need, by resource


class Setters:
    def __init__(self, canvas: Canvas, problem: Problem, plan: Plan, calendars: Calendars) -> None:
        self._canvas, self._problem, self._calendars = canvas, problem, calendars
        self._planned, self._setups = setups_of(problem, plan), list[_Setup]()
        self.is_whole = True  # else setups that pause are left out, so a bound is none
        self.modelled: set[int] = set()
        self.holds = defaultdict[int, list[Hold]](list)

    def add(
        self, machine: int, arcs: list[Arc], times: Callable[[int], tuple[Value, Value]], low: int, high: int
    ) -> None:
        """`times` gives an operation's start and end, and the setups lie from `low` to `high`."""
        model, entering = self._canvas.model, defaultdict(list)
        for arc in arcs:
            self.modelled.add(arc.after)
            if arc.seconds:
                entering[arc.after].append(arc)
        for index, own in entering.items():
            row, longest = self._planned[index, 0], max(arc.seconds for arc in own)
            is_needed = model.new_bool_var("")
            start = self._canvas.variable(
                low, max(low, high), self._canvas.at(max(row["start"], self._canvas.origin))
            )
            length, end = model.new_int_var(0, longest, ""), model.new_int_var(low, max(low, high), "")
            model.add(sum(arc.follows for arc in own) == is_needed)
            model.add(length == sum(arc.follows * arc.seconds for arc in own))
            model.add(start + length == end)
            model.add(end <= times(index)[0]).only_enforce_if(is_needed)
            for arc in (each for each in own if each.before != NONE):
                model.add(start >= times(arc.before)[1]).only_enforce_if(arc.follows)
            span = Span(start, length, end, longest)
            self._keep_within(self._calendars.of_machine(machine), span, is_needed, low, high)
            picks = list(self._staff(index, machine, span, is_needed, low, high))
            self._setups.append(_Setup(index, machine, is_needed, span, picks))

    def _needs(self, machine: int) -> Table:
        row = self._problem.shop.machines[machine]
        return self._problem.plant.needs[row["first_need"] : row["end_need"]]

    def _staff(
        self, index: int, machine: int, span: Span, is_needed: Literal, low: int, high: int
    ) -> Iterator[dict[int, Literal]]:
        model = self._canvas.model
        for seconds, units, first, end, *_ in self._needs(machine).tolist():
            picks: dict[int, Literal] = {
                each: model.new_bool_var("") for each in self._problem.plant.candidates[first:end].tolist()
            }
            model.add(sum(picks.values()) == is_needed)
            held, most = span, seconds // self._canvas.unit
            if most < span.longest:
                length, until = model.new_int_var(0, most, ""), model.new_int_var(low, max(low, high), "")
                model.add_min_equality(length, [span.length, most])
                model.add(until - length == span.start)
                held = Span(span.start, length, until, most)
            for resource, present in picks.items() if held.longest else ():
                self._keep_within(self._calendars.of_resource(resource, units), held, present, low, high)
                self.holds[resource].append(Hold(index, present, held, units, low, max(low + 1, high)))
            yield picks

    def _keep_within(self, calendar: Calendar, span: Span, present: Literal, low: int, high: int) -> None:
        if calendar is ALWAYS:
            return
        model, self.is_whole = self._canvas.model, False
        gaps = zip([-NEVER, *calendar.closes], [*calendar.opens, NEVER], strict=True)
        closed = [(max(since, low), min(until, high)) for since, until in gaps]
        intervals = [model.new_fixed_size_interval_var(a, b - a, "") for a, b in closed if a < b]
        model.add_no_overlap([*intervals, model.new_optional_interval_var(*span[:3], present, "")])

    def setups_of(self, solver: cp_model.CpSolver) -> Table:
        rows, origin, unit = self._planned.copy(), self._canvas.origin, self._canvas.unit
        rows["seconds"][np.array(sorted(self.modelled), np.int64)] = 0
        for setup in (each for each in self._setups if solver.boolean_value(each.is_needed)):
            needs, start = self._needs(setup.machine), origin + unit * solver.value(setup.span.start)
            own, seconds = rows[setup.operation, : len(needs)], unit * solver.value(setup.span.length)
            own["start"], own["end"], own["seconds"] = start, start + seconds, seconds
            own["until"], own["units"] = start + np.minimum(seconds, needs["seconds"]), needs["count"]
            own["resource"] = [
                next(key for key in picks if solver.boolean_value(picks[key])) for picks in setup.picks
            ]
        return rows

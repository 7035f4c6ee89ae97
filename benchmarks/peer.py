"""PyJobShop on the same problem, with its times divided by their common divisor."""

from collections import Counter
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
import pyjobshop
from ortools.sat.python import cp_model

from nowait.planning.objective import tardiness
from nowait.planning.problem import NEVER, NONE, Plan, Problem, is_fixed, needs_of
from nowait.planning.retiming import tightened
from nowait.planning.sequences import setup_times
from nowait.planning.validation import first_fault, require_valid

Trace = list[tuple[float, float]]  # seconds of search, and the weighted tardiness reached by then


def run_peer(problem: Problem, seconds: float, threads: int, seed: int) -> Trace:
    """Each improvement that it finds. The last is validated, and counts at its true tardiness."""
    translation = _Translation(problem)
    trace: Trace = []

    class Recorder(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            trace.append((self.wall_time, self.objective_value * translation.cost_unit))

    plain_solve = cp_model.CpSolver.solve
    with patch.object(
        cp_model.CpSolver, "solve", lambda solver, model: plain_solve(solver, model, Recorder())
    ):
        result = translation.model.solve(
            time_limit=seconds, display=False, num_workers=threads, random_seed=seed
        )
    if not trace:
        return []
    plan = translation.plan_of(result.best.tasks)
    if (len(problem.shop.setups) or len(problem.shop.openings)) and first_fault(problem, plan):
        # Its setups and starts may lie in closed time. Keep its machines and sequences, with true times.
        if (retimed := tightened(problem, plan)) is None:
            return []
        plan, trace = retimed, trace[-1:]
    require_valid(problem, plan)
    return [*trace[:-1], (trace[-1][0], tardiness(problem, plan))]


class _Translation:
    def __init__(self, problem: Problem) -> None:
        operations, orders, shop = problem.operations, problem.orders, problem.shop
        if not np.all(orders["weight"] % 1 == 0) or is_fixed(problem).any():
            raise ValueError("the peer is given whole weights and no fixed work only")
        self._plant = plant = problem.plant
        if problem.edges["share"].any() or len(plant.lots) or operations["pinned"].any():
            raise ValueError("the peer is given no overlaps and no pins")
        self._problem, self._origin = problem, int(min(operations["release"].min(), orders["due"].min()))
        ends = shop.openings["end"][shop.openings["end"] < 2**40]
        moments = np.concatenate([operations["release"], orders["due"], shop.openings["start"], ends])
        horizon = NEVER  # shifts are listed only so far
        if len(plant.resources):
            last = plant.steps[plant.resources["end_step"] - 1]
            listed = shop.machines["end_opening"][
                shop.machines["end_opening"] > shop.machines["first_opening"]
            ]
            horizon = min([NEVER, *last["start"][last["capacity"] == 0], *shop.openings["end"][listed - 1]])
            moments = np.append(
                moments, plant.steps["start"][plant.steps["start"] < horizon].clip(self._origin)
            )
        lags = problem.edges["min_lag"], problem.edges["max_lag"][problem.edges["max_lag"] < NEVER]
        lengths = np.concatenate([moments - self._origin, problem.options["duration"], shop.setups, *lags])
        self._unit = self.cost_unit = max(1, int(np.gcd.reduce(lengths)))
        self._latest_end = min(self._at(horizon), pyjobshop.MAX_VALUE)
        self.model = pyjobshop.Model()
        self._machines = list(map(self._add_machine, shop.machines))
        self._resources = list(map(self._add_resource, plant.resources))
        self._modes: list[tuple[int, tuple[int, ...]]] = []  # each one's option and picks
        self._add_work()
        self._add_edges()
        self._add_setups()
        if len(orders) == 1 and orders["due"][0] == self._origin:
            self.model.set_objective(weight_makespan=1)  # the same objective, in the form that it does best
            self.cost_unit *= int(orders["weight"][0])
        else:
            self.model.set_objective(weight_total_tardiness=1)

    def _at(self, moment: int) -> int:
        return (int(moment) - self._origin) // self._unit

    def _breaks(self, machine: Any) -> list[tuple[int, int]]:
        openings = self._problem.shop.openings[machine["first_opening"] : machine["end_opening"]]
        closed = zip([self._origin, *openings["end"]], openings["start"], strict=False)
        return [(self._at(start), self._at(end)) for start, end in closed if start < end]

    def _add_machine(self, machine: Any) -> Any:
        """A shared one only lends its breaks; its pool, if it has one, sets the limit."""
        breaks = self._breaks(machine)
        return self.model.add_renewable(0, breaks) if machine["shared"] else self.model.add_machine(breaks)

    def _add_resource(self, resource: Any) -> Any:
        steps = self._plant.steps[resource["first_step"] : resource["end_step"]]
        capacities, starts = steps["capacity"], steps["start"].clip(self._origin)
        if len(set(capacities[capacities > 0])) > 1:
            raise ValueError("the peer cannot state a capacity that changes")
        closed = (span for *span, units in zip(starts, starts[1:], capacities, strict=False) if not units)
        breaks = [(self._at(start), self._at(end)) for start, end in closed if start < end]
        return self.model.add_renewable(int(capacities.max()), breaks)

    def _add_work(self) -> None:
        problem, model = self._problem, self.model
        jobs = [
            model.add_job(int(order["weight"]), due_date=self._at(order["due"])) for order in problem.orders
        ]
        pauses = len(problem.shop.openings) > 0 or any(each.breaks for each in self._resources)
        self._tasks = [
            model.add_task(
                jobs[each["order"]],
                self._at(each["release"]),
                latest_end=self._latest_end,
                allow_breaks=bool(pauses and each["pausable"]),
            )
            for each in problem.operations
        ]
        for task, operation in zip(self._tasks, problem.operations, strict=True):
            needs = self._plant.needs[operation["first_need"] : operation["end_need"]]
            candidates = [range(need["first_candidate"], need["end_candidate"]) for need in needs]
            for option, *picks in product(
                range(operation["first_option"], operation["end_option"]), *candidates
            ):
                self._add_mode(task, option, needs, picks)

    def _add_mode(self, task: Any, option: int, needs: Any, picks: list[int]) -> None:
        machine, duration = self._problem.options[["machine", "duration"]][option].tolist()
        pool, shared = self._problem.shop.machines[["pool", "shared"]][machine].tolist()
        units = Counter([pool] if shared and pool != NONE else [])
        for need, pick in zip(needs, picks, strict=True):
            if need["seconds"] < duration:
                raise ValueError("the peer cannot state a need with `for`")
            units[self._plant.candidates[pick]] += int(need["count"])
        if all(count <= self._resources[index].capacity for index, count in units.items()):
            used = [self._machines[machine], *(self._resources[index] for index in units)]
            self.model.add_mode(task, used, duration // self._unit, [0, *units.values()])
            self._modes.append((option, tuple(picks)))

    def _add_edges(self) -> None:
        for least, most, *ends in self._problem.edges[
            ["min_lag", "max_lag", "predecessor", "successor"]
        ].tolist():
            predecessor, successor = (self._tasks[each] for each in ends)
            join = self.model.add_end_at_start if least == most else self.model.add_end_before_start
            join(predecessor, successor, least // self._unit)
            if least < most < NEVER:
                self.model.add_start_before_end(successor, predecessor, -most // self._unit)

    def _add_setups(self) -> None:
        options, operations = self._problem.options, self._problem.operations
        owner = np.repeat(np.arange(len(operations)), operations["end_option"] - operations["first_option"])
        for index in np.flatnonzero(self._problem.shop.machines["setup_classes"]):
            here = np.flatnonzero(options["machine"] == index)
            before, after = np.repeat(here, len(here)), np.tile(here, len(here))
            families = options["family"][before], options["family"][after]
            seconds = setup_times(self._problem.shop, options["machine"][before], *families)
            for one, other, setup in zip(owner[before], owner[after], seconds.tolist(), strict=True):
                if setup and one != other:
                    tasks = self._tasks[one], self._tasks[other]
                    self.model.add_setup_time(self._machines[index], *tasks, setup // self._unit)

    def plan_of(self, tasks: list[Any]) -> Plan:
        rows = [(self._modes[task.mode][0], task.start, task.end) for task in tasks]
        option, start, end = np.array(rows, np.int64).T.copy()
        picks = np.full(len(self._plant.needs), NONE, np.int64)
        picks[needs_of(self._problem)[0]] = [pick for task in tasks for pick in self._modes[task.mode][1]]
        return Plan(option, self._origin + start * self._unit, self._origin + end * self._unit, picks)

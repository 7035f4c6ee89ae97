"""PyJobShop on the same problem, with its times divided by their common divisor."""

from typing import Any
from unittest.mock import patch

import numpy as np
import pyjobshop
from ortools.sat.python import cp_model

from nowait.planning.local_search import tightened
from nowait.planning.objective import tardiness
from nowait.planning.problem import NEVER, Plan, Problem, is_fixed
from nowait.planning.validation import first_fault, require_valid, setup_times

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
    if len(problem.shop.setups) and first_fault(problem, plan):
        # Its setups may run in closed time. Keep its machines and sequences, and give them true times.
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
        self._problem, self._origin = problem, int(min(operations["release"].min(), orders["due"].min()))
        ends = shop.openings["end"][shop.openings["end"] < 2**40]
        moments = np.concatenate([operations["release"], orders["due"], shop.openings["start"], ends])
        lengths = np.concatenate([moments - self._origin, problem.options["duration"], shop.setups])
        self._unit = self.cost_unit = max(1, int(np.gcd.reduce(lengths)))
        self.model = pyjobshop.Model()
        self._machines = [self.model.add_machine(self._breaks(machine)) for machine in shop.machines]
        self._add_work()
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

    def _add_work(self) -> None:
        problem, model = self._problem, self.model
        jobs = [
            model.add_job(int(order["weight"]), due_date=self._at(order["due"])) for order in problem.orders
        ]
        pauses = len(problem.shop.openings) > 0
        self._tasks = [
            model.add_task(
                jobs[each["order"]], self._at(each["release"]), allow_breaks=bool(pauses and each["pausable"])
            )
            for each in problem.operations
        ]
        for task, operation in zip(self._tasks, problem.operations, strict=True):
            for option in problem.options[operation["first_option"] : operation["end_option"]]:
                model.add_mode(task, self._machines[option["machine"]], int(option["duration"]) // self._unit)
        for _, most, feeder, fed in problem.edges.tolist():
            join = model.add_end_before_start if most == NEVER else model.add_end_at_start
            join(self._tasks[feeder], self._tasks[fed])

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
        option, start, end = np.array(
            [(task.mode, task.start, task.end) for task in tasks], np.int64
        ).T.copy()
        return Plan(option, self._origin + start * self._unit, self._origin + end * self._unit)

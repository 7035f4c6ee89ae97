"""Finds some valid plan of a small problem where greedy placing has failed, or proves that there is none."""

from collections.abc import Iterator

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow

from nowait.planning.budget import Budget
from nowait.planning.cpsat.canvas import may_need_every_second
from nowait.planning.cpsat.model import EarlyPlans, TooLarge
from nowait.planning.cpsat.neighbourhoods import Neighbourhood, last_change, work_in_a_row
from nowait.planning.cpsat.solver import seconds_spent, solve
from nowait.planning.problem import NEVER, NONE, Integers, Plan, Problem, empty_plan, is_fixed, needs_of
from nowait.planning.timetable.timetable import has_calendars
from nowait.planning.validation import first_fault

_MOST_CHOICES = 20_000  # options and candidates
_WIDENING = 4


class Undecided(Exception):
    """No plan was found in time, and there may yet be one."""


def any_plan(problem: Problem, hint: Plan | None = None, seconds: float = 3.0) -> Plan | None:
    """An early plan, the same for the same arguments, or None if the listed calendars hold none.

    The hint may be partial or invalid. Raises `Undecided`.
    """
    if not len(problem.operations):
        return empty_plan(problem)
    if _choices(problem) > _MOST_CHOICES:
        raise Undecided
    if _siblings_lack_machines(problem):
        return None
    guess, left = _guess(problem, hint), seconds
    for area in (areas := list(_ever_longer(problem, guess))):
        try:
            model = EarlyPlans(problem, guess, area)
        except TooLarge:
            raise Undecided from None
        if hint is None:
            model.model.clear_hints()  # type: ignore[no-untyped-call]
        budget = Budget(left, repeatable=True)
        solver, solved, complete = solve(
            model.model, budget, seed=0, first_will_do=True, style=model.style._replace(by_precedence=True)
        )
        if solved and first_fault(problem, plan := model.plan_of(solver)) is None:
            return plan
        left -= seconds_spent(solver, budget)
        if solved or not (complete and (model.is_whole or area is not areas[-1])) or left <= 0:
            raise Undecided
    return None


def _choices(problem: Problem) -> int:
    needs = problem.plant.needs[needs_of(problem)[0]]
    return len(problem.options) + int((needs["end_candidate"] - needs["first_candidate"]).sum())


def _siblings_lack_machines(problem: Problem) -> bool:
    """No-wait siblings end together, so each needs its own machine. A flow sees that faster than a solver."""
    ties, flow, source, sink = problem.edges[problem.edges["max_lag"] == 0], SimpleMaxFlow(), 0, 1
    nodes: dict[tuple[int, int], int] = {}
    needy = 0
    for member, successor in ties[["predecessor", "successor"]].tolist():
        options = problem.options[slice(*problem.operations[["first_option", "end_option"]][member].item())]
        machines = problem.shop.machines[options["machine"]]
        if options["duration"].all() and not (machines["shared"].any() or machines["batch"].any()):
            needy, node = needy + 1, nodes.setdefault((-1 - member, successor), len(nodes) + 2)
            flow.add_arc_with_capacity(source, node, 1)
            for machine in options["machine"].tolist():
                flow.add_arc_with_capacity(node, nodes.setdefault((machine, successor), len(nodes) + 2), 1)
    for (machine, _), node in nodes.items():
        if machine >= 0:
            flow.add_arc_with_capacity(node, sink, 1)
    return bool(needy and flow.solve(source, sink) == flow.OPTIMAL and flow.optimal_flow() < needy)


def _guess(problem: Problem, hint: Plan | None) -> Plan:
    """The hint with its gaps filled."""
    operations, nothing = problem.operations, empty_plan(problem)
    hint = hint or nothing
    known = (hint.option != NONE) & (hint.start < NEVER)
    start = np.where(known, np.maximum(hint.start, operations["release"]), operations["release"])
    return hint._replace(
        option=np.where(known, hint.option, operations["first_option"]), start=start, end=start
    )


def _latest_starts(problem: Problem) -> Integers:
    """As far as latest starts bound the work ahead of them, and through ties the work behind them."""
    operations, edges = problem.operations, problem.edges[["predecessor", "successor", "max_lag"]].tolist()
    longest = np.maximum.reduceat(problem.options["duration"], operations["first_option"])
    may_pause = operations["pausable"] & has_calendars(problem)
    latest, length = operations["latest_start"].tolist(), np.where(may_pause, NEVER, longest).tolist()
    for predecessor, successor, max_lag in edges:
        latest[successor] = min(latest[successor], latest[predecessor] + length[predecessor] + max_lag)
    for predecessor, successor, _ in reversed(edges):
        latest[predecessor] = min(latest[predecessor], latest[successor])
    return np.array(latest)


def _ever_longer(problem: Problem, guess: Plan) -> Iterator[Neighbourhood]:
    """Long calendars make large models, and most plans need only their beginning. The last holds all."""
    operations = problem.operations
    pins = operations["latest_start"][operations["pinned"]]
    begins = int(np.concatenate([guess.start, pins]).max())
    length = work_in_a_row(problem) + 1
    horizon = max(begins, last_change(problem)) + length
    bounds = np.minimum(_latest_starts(problem), horizon)
    horizon = min(horizon, int(bounds.max()))
    while True:
        latest = np.where(is_fixed(problem), operations["release"], np.minimum(bounds, begins + length))
        yield (area := Neighbourhood(np.ones(len(operations), np.bool_), operations["release"], latest))
        if begins + length >= horizon:
            break
        length *= _WIDENING ** (2 if len(pins) else 1)  # most work that is tied to pins lies near them
    if may_need_every_second(problem):
        yield area._replace(in_seconds=True)

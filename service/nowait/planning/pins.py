"""Finds where pinned work, and all that it waits for, can be so that the pins hold."""

from contextlib import suppress

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.excerpt import Excerpt
from nowait.planning.feasibility import solved
from nowait.planning.kernels.paths import spread
from nowait.planning.problem import NEVER, NONE, Mask, Plan, Problem, empty_plan, is_fixed
from nowait.planning.serial.board import Scheme
from nowait.planning.serial.listing import latest_starts
from nowait.planning.serial.placing import refitted


def bound_by_pins(problem: Problem) -> Mask:
    return spread(problem, problem.operations["pinned"], False)


def hold_pins(problem: Problem, hint: Plan, *, keeping_handovers: bool = False) -> Plan:
    """The hint, with that work placed as if no other were promised. Raises `NoRoom` with the one to blame."""
    operations, fixed = problem.operations.copy(), is_fixed(problem)
    is_met = (
        (hint.option != NONE) & (operations["release"] <= hint.start) & (hint.start <= operations["handover"])
    )
    operations["handover"][~operations["pinned"] & ~(is_met & keeping_handovers)] = NEVER
    alone = Excerpt(
        problem._replace(operations=operations), hint, free=bound_by_pins(problem) & ~fixed, still=fixed
    )
    with alone.naming_the_whole():
        return alone.put_back(_any_plan(alone.problem, alone.hint()))


def _any_plan(problem: Problem, hint: Plan) -> Plan:
    with suppress(NoRoom):
        return refitted(problem, hint, 0.0)
    try:
        scheme = Scheme(problem, empty_plan(problem))
        return scheme.decode(scheme.members_of(np.argsort(next(latest_starts(problem)), kind="stable")))
    except NoRoom:
        if plan := solved(problem):
            return plan
        raise


def without_broken_pins(problem: Problem, hint: Plan) -> tuple[Problem, Plan]:
    """The problem with only those pins that can hold, and `hold_pins` of that. Raises `NoRoom`."""
    while problem.operations["pinned"].any():
        try:
            return problem, hold_pins(problem, hint)
        except NoRoom as no_room:
            operations, stuck = problem.operations.copy(), np.arange(len(hint.start)) == no_room.operation
            broken = np.flatnonzero(
                operations["pinned"]
                & (stuck if operations["pinned"][no_room.operation] else spread(problem, stuck, True))
            )[:1]
            if not len(broken):
                raise
            operations["pinned"][broken], operations["handover"][broken] = False, NEVER
            problem = problem._replace(operations=operations)
    return problem, hint

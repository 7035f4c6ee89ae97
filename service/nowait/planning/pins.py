"""Finds where pinned work, and all that it waits for, can be so that the pins hold."""

from contextlib import suppress

import numpy as np

from nowait.planning.engine import Infeasible, NoRoom
from nowait.planning.feasibility import decided
from nowait.planning.kernels.paths import spread, tree_labels
from nowait.planning.params import REPAIR, RULES
from nowait.planning.problem import NEVER, NONE, Mask, Plan, Problem, empty_plan, is_fixed
from nowait.planning.subproblem import Subproblem
from nowait.planning.timetable.placement import refitted
from nowait.planning.timetable.rules import latest_starts
from nowait.planning.timetable.timetable import Timetable


def bound_by_pins(problem: Problem) -> Mask:
    return spread(problem, problem.operations["pinned"], False)


def hold_pins(problem: Problem, hint: Plan, *, keeping_handovers: bool = False) -> Plan:
    """The hint, with that work placed as if no other were promised. Raises `NoRoom` with the one to blame."""
    operations, fixed = problem.operations.copy(), is_fixed(problem)
    is_met = (
        (hint.option != NONE)
        & (operations["release"] <= hint.start)
        & (hint.start <= operations["latest_start"])
    )
    operations["latest_start"][~operations["pinned"] & ~(is_met & keeping_handovers)] = NEVER
    alone = Subproblem(
        problem._replace(operations=operations), hint, free=bound_by_pins(problem) & ~fixed, still=fixed
    )
    with alone.naming_the_whole():
        return alone.put_back(_any_plan(alone.problem, alone.hint()))


def _any_plan(problem: Problem, hint: Plan) -> Plan:
    """The hint is tried first. Nothing after that looks at it, so unpinned work has no say in a refusal."""
    with suppress(NoRoom):
        return refitted(problem, hint)
    trees, turns, stuck = tree_labels(problem), latest_starts(problem, RULES.stretches[0]), NONE
    firsts, blame = problem.groups["first"], np.zeros(len(problem.operations), np.int64)
    for attempt in range(REPAIR.most_pin_attempts):  # what gets stuck goes first the next time
        try:
            return Timetable(problem, empty_plan(problem)).decode(turns, -blame[trees[firsts]])
        except NoRoom as no_room:
            stuck = no_room.operation if stuck == NONE else stuck
            if blame[trees[no_room.operation]] == attempt > 0:
                break
            blame[trees[no_room.operation]] = attempt + 1
    try:
        return _solved(problem, blame[trees] > 0, stuck)
    except Infeasible:
        raise NoRoom(stuck) from None


def _solved(problem: Problem, troubled: Mask, stuck: int) -> Plan:
    """CP-SAT places the work that got stuck, with the pins nearest in time, and the timetable places the rest.
    What gets stuck then joins the model. Raises `Infeasible` if even a part has no plan."""
    trees, operations, nothing = tree_labels(problem), problem.operations, empty_plan(problem)
    fixed, pinned = is_fixed(problem), np.flatnonzero(operations["pinned"])
    pins, reach = operations["latest_start"][pinned], int(problem.options["duration"].max())
    while True:
        moments = pins[troubled[pinned]]
        is_near = (np.abs(pins[:, None] - moments) < reach).any(axis=1)
        troubled = troubled | np.isin(trees, trees[pinned[is_near]]) | fixed
        part = Subproblem(problem, nothing, free=troubled)
        plan = part.put_back(decided(part.problem, stuck))
        if troubled.all():
            return plan
        rest = Subproblem(problem, plan, free=~troubled, still=troubled)
        try:
            with rest.naming_the_whole():
                timetable = Timetable(rest.problem, rest.hint())
                return rest.put_back(timetable.decode(latest_starts(rest.problem, RULES.stretches[0])))
        except NoRoom as no_room:
            stuck = no_room.operation
            troubled = troubled | (trees == trees[stuck]) | troubled[stuck]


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
            operations["pinned"][broken], operations["latest_start"][broken] = False, NEVER
            problem = problem._replace(operations=operations)
    return problem, hint

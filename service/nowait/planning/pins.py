"""Finds where pinned work, and all that it waits for, can be so that the pins hold."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nowait.planning.bounds import earliest_starts
from nowait.planning.engine import Infeasible, NoRoom, naming_the_whole
from nowait.planning.feasibility import decided
from nowait.planning.kernels.paths import earliest_ends, spread, tree_labels
from nowait.planning.params import REPAIR, RULES
from nowait.planning.problem import NEVER, NONE, Mask, Plan, Problem, group_of_operations, is_fixed, needs_of
from nowait.planning.sequencing.relaxation import relaxed
from nowait.planning.subproblem import Subproblem
from nowait.planning.timetable.kernels.bookings import CHOOSE
from nowait.planning.timetable.placement import refitted
from nowait.planning.timetable.rules import latest_starts
from nowait.planning.timetable.timetable import Timetable


class TooManyHardPins(Exception):
    pass


@dataclass(slots=True)
class Effort:
    """How much CP-SAT may do for the pins of one request, counted in the operations that it models."""

    left: int = REPAIR.most_modelled_for_pins
    checks: int = 0

    def spend(self, operations: int) -> None:
        """The first pin of a request gets all that it takes."""
        if self.left <= 0 and self.checks > 1:
            raise TooManyHardPins
        self.left -= operations + REPAIR.least_modelled


def bound_by_pins(problem: Problem) -> Mask:
    return spread(problem, problem.operations["pinned"], False)


def hold_pins(
    problem: Problem, hint: Plan, known: Plan | None, effort: Effort, *, keeping_handovers: bool = False
) -> Plan:
    """The hint, with that work placed as if no other were promised. Raises `NoRoom` with the one to blame.

    A plan that is `known` to hold most of the pins saves time. Also raises `TooManyHardPins`.
    """
    effort.checks += 1
    operations, fixed = problem.operations.copy(), is_fixed(problem)
    is_met = (hint.option != NONE) & (operations["release"] <= hint.start)
    is_met &= hint.start <= operations["latest_start"]
    operations["latest_start"][~operations["pinned"] & ~(is_met & keeping_handovers)] = NEVER
    problem, free = problem._replace(operations=operations), bound_by_pins(problem) & ~fixed
    alone = Subproblem(problem, known or hint, free=free, still=fixed)
    with naming_the_whole(alone.kept):
        return alone.put_back(_any_plan(alone.problem, alone.hint(), effort), into=hint)


def _any_plan(problem: Problem, hint: Plan, effort: Effort) -> Plan:
    """Only pinned work and what it waits for is here, and a hint can only help. So other work has no say."""
    try:
        return refitted(problem, hint)
    except NoRoom as no_room:
        stuck = no_room.operation
    operations, trees = problem.operations, tree_labels(problem)
    relaxation = relaxed(problem, strictly=True)
    if (too_late := earliest_starts(relaxation, earliest_ends(problem)) > operations["latest_start"]).any():
        raise NoRoom(int(too_late.argmax()))
    moved = trees[operations["pinned"] & (hint.start != operations["latest_start"])]
    troubled = np.isin(trees, moved if len(moved) else trees[stuck])
    with suppress(NoRoom):
        return refitted(problem, hint._replace(option=np.where(troubled, NONE, hint.option)))
    try:
        return _greedily(problem, hint, troubled)
    except NoRoom as no_room:
        stuck = no_room.operation
    try:
        return _solved(problem, hint, troubled, effort)
    except Infeasible:
        group = group_of_operations(problem)
        pins = np.flatnonzero(operations["pinned"] & (group == group[stuck]))
        raise NoRoom(int(pins[0]) if len(pins) else stuck) from None


def _greedily(problem: Problem, hint: Plan, first: Mask) -> Plan:
    """In the hint's order but for what goes `first`. A tree that gets stuck goes first the next time, and now
    and then its pinned work draws other resources. Raises `NoRoom` with the first that got stuck."""
    trees, firsts, rng = tree_labels(problem), problem.groups["first"], np.random.default_rng(0)
    hint = hint._replace(option=np.where(first, NONE, hint.option), picks=hint.picks.copy())
    needs, owner = needs_of(problem)
    rows, by_need = problem.plant.needs[needs], latest_starts(problem, RULES.stretches[0])
    blame, stuck = np.bincount(trees, first).clip(max=1), list[int]()
    for _ in range(REPAIR.pin_restarts):
        try:
            timetable = Timetable(problem, hint, duration_charge=0)
            timetable.tasks["keep"], by_hint = CHOOSE, timetable.turns(hint)
            for attempt in range(REPAIR.pin_attempts):
                blamed = blame[trees[firsts]] * (attempt != 1)  # once, all go by their latest starts
                turns = np.where((blamed > 0) | (attempt == 1), by_need, by_hint)
                with suppress(NoRoom):
                    return timetable.decode(turns, -blamed)
                stuck.append(int(timetable.control["stuck"][0]))
                blame[trees[stuck[-1]]] = len(stuck) + 1
        except NoRoom as no_room:
            stuck.append(no_room.operation)
        is_drawn = np.isin(trees[owner], trees[stuck[-REPAIR.pin_attempts :]]) & (
            rng.random(len(owner)) < 0.5
        )
        hint.picks[needs[is_drawn]] = rng.integers(rows["first_candidate"], rows["end_candidate"])[is_drawn]
    raise NoRoom(stuck[0])


def _solved(problem: Problem, hint: Plan, troubled: Mask, effort: Effort) -> Plan:
    """CP-SAT places the troubled trees beside the pins near theirs, and the timetable places the rest.
    If that fails, the model grows. Raises `Infeasible` if even such a part has no plan."""
    trees, operations = tree_labels(problem), problem.operations
    pins, reach = operations["latest_start"], int(problem.options["duration"].max())
    own, troubled = np.sort(pins[operations["pinned"] & troubled]), troubled | is_fixed(problem)

    def pinned_within(seconds: int) -> Mask:
        is_near: Mask = np.searchsorted(own, pins - seconds) < np.searchsorted(own, pins + seconds)
        return np.asarray(is_near & operations["pinned"])

    for widening in REPAIR.pin_reaches:
        troubled = troubled | np.isin(trees, trees[pinned_within(min(NEVER, widening * reach))])
        part = Subproblem(problem, hint, free=troubled | pinned_within(min(NEVER, (widening + 1) * reach)))
        effort.spend(len(part.kept))
        plan = part.put_back(decided(part.problem, 0, REPAIR.pin_seconds[effort.checks > 1]))
        if troubled.all():
            break
        rest = Subproblem(problem, plan, free=~troubled, still=troubled)
        with suppress(NoRoom):
            return rest.put_back(refitted(rest.problem, rest.hint()))
        try:
            with naming_the_whole(rest.kept):
                return rest.put_back(_greedily(rest.problem, rest.hint(), np.zeros(len(rest.kept), np.bool_)))
        except NoRoom as no_room:
            troubled = troubled | (trees == trees[no_room.operation])
        troubled |= widening == REPAIR.pin_reaches[-2]
    return plan


def without_broken_pins(problem: Problem, hint: Plan, known: Plan | None) -> tuple[Problem, Plan]:
    """The problem with only those pins that can hold, and `hold_pins` of that. Raises `NoRoom`."""
    while problem.operations["pinned"].any():
        try:
            return problem, hold_pins(problem, hint, known, Effort())
        except NoRoom as no_room:
            operations, stuck = problem.operations.copy(), np.arange(len(hint.start)) == no_room.operation
            suspects = stuck if operations["pinned"][no_room.operation] else spread(problem, stuck, True)
            broken = np.flatnonzero(operations["pinned"] & suspects)[:1]
            if not len(broken):
                raise
            operations["pinned"][broken], operations["latest_start"][broken] = False, NEVER
            problem = problem._replace(operations=operations)
    return problem, hint

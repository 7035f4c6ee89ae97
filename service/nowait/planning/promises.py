"""The ways in which promised work can be placed again: a right shift, or anew in some order."""

from bisect import bisect_left
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from nowait.planning.engine import NoRoom, Trigger, naming_the_whole
from nowait.planning.kernels.paths import spread
from nowait.planning.objective import tardiness, typical_duration
from nowait.planning.params import REPAIR
from nowait.planning.problem import (
    FREE,
    IN_TURN,
    NEVER,
    NONE,
    Integers,
    Mask,
    Plan,
    Problem,
    empty_plan,
    group_of_operations,
    is_promised,
    make_problem,
    needs_of,
)
from nowait.planning.retiming import is_tolerated, tightened
from nowait.planning.sequences import open_clock
from nowait.planning.subproblem import Subproblem
from nowait.planning.timetable.kernels.bookings import CHOOSE, KEEP_MACHINE
from nowait.planning.timetable.timetable import DURATION_CHARGE, Timetable, has_calendars
from nowait.planning.validation import broken_rules, first_fault, lags
from nowait.planning.working_time import WorkingTime


class _Way(NamedTuple):
    """To place the promised work anew: tier by tier, in the order of `turns` or else by urgency."""

    tiers: Integers | Mask
    turns: Plan
    choosing: Mask  # the work that may change machines
    thrifty: bool = False
    restaffing: Mask | None = None  # the work that may change only its resources


def is_rushed(problem: Problem) -> Mask:
    rushed: Mask = problem.orders["rush"][problem.operations["order"]]
    return spread(problem, rushed, False) if rushed.any() else rushed


def with_broken_ties_loosened(problem: Problem, plan: Plan) -> Problem:
    """For the validator. Only a group that begun work hands over to may have its ties broken."""
    edges, handed_to = problem.edges.copy(), _with_groups(problem, problem.operations["latest_start"] < NEVER)
    edges["max_lag"][handed_to[edges["successor"]] & (lags(problem, plan) > edges["max_lag"])] = NEVER
    operations = problem.operations.copy()
    operations["latest_start"][(plan.start > operations["latest_start"]) & ~operations["pinned"]] = NEVER
    return problem._replace(operations=operations, edges=edges)


def _with_groups(problem: Problem, marked: Mask) -> Mask:
    if not marked.any():
        return marked
    return np.logical_or.reduceat(marked, problem.groups["first"])[group_of_operations(problem)]


def count_broken_ties(problem: Problem, plan: Plan) -> int:
    handover, release = problem.operations["latest_start"], problem.operations["release"]
    missed = (release <= handover) & (handover < plan.start)
    return int(np.count_nonzero(missed) + np.count_nonzero(lags(problem, plan) > problem.edges["max_lag"]))


class Promises:
    """The work that a repair places, as a problem of its own. What it gives are plans of the whole."""

    def __init__(self, whole: Problem, hint: Plan, placed: Mask) -> None:
        self._whole, self._whole_hint = whole, hint
        self._subproblem = Subproblem(whole, hint, free=placed)
        self._problem, self._hint = self._subproblem.problem, self._subproblem.hint()
        operations = self._problem.operations
        self._hinted = self._hint.option != NONE
        self._in_turn = bool((operations["commitment"] == IN_TURN).any())
        self._handed_to = _with_groups(self._problem, operations["latest_start"] < NEVER)
        kept = self._hinted & ~operations["pinned"]
        kept &= is_promised(self._problem) | (operations["commitment"] == FREE) & ~self._must_be_sooner()
        self._not_before = np.maximum(operations["release"], self._promised_starts() * kept)

    def _must_be_sooner(self) -> Mask:
        problem = self._problem
        return spread(problem, ~self._hinted | (self._hint.start > problem.operations["latest_start"]), False)

    def _promised_starts(self) -> Integers:
        """Only what must meet a handover is brought forward; unless rigid, no more than it must be."""
        problem, start = self._problem, self._hint.start
        if not self._handed_to.any():
            return start
        too_late = np.maximum(start - problem.operations["latest_start"], 0)
        group = group_of_operations(problem)
        earlier = np.maximum.reduceat(too_late, problem.groups["first"])[group]
        is_bound = problem.operations["latest_start"] < NEVER
        is_handed_to = _with_groups(problem, is_bound & ~problem.operations["pinned"])
        return np.where(is_handed_to & problem.groups["rigid"][group], 0, start - earlier)

    def stand(self, trigger: Trigger) -> bool:
        """Whether the work can stay exactly as it is. After a fact, a broken tie may be mended."""
        problem, hint = self._problem, self._hint
        if not len(problem.operations):
            return True
        if self._in_turn or not self._hinted.all():
            return False
        if not trigger.new_fact:
            return first_fault(with_broken_ties_loosened(problem, hint), hint) is None
        is_in_time = bool((hint.start <= problem.operations["latest_start"]).all())
        return is_in_time and first_fault(problem, hint) is None

    def right_shift(self) -> Plan | None:
        if not self._hinted.all():
            return None
        operations = self._problem.operations.copy()
        stays = (operations["commitment"] == FREE) | (not self._in_turn)
        operations["release"][stays] = self._not_before[stays]
        operations["latest_start"][~operations["pinned"]] = NEVER
        operations["margin"][self._handed_to] = operations["release_margin"][self._handed_to] = 0
        plan = tightened(self._problem._replace(operations=operations), self._hint)
        return None if plan is None else self._subproblem.put_back(plan)

    def may_do_better_than(self, plan: Plan, trigger: Trigger) -> bool:
        """Work that keeps its turn is left to the search that follows, unless closed time or a long wait
        for a resource is in its way."""
        whole, hint = self._whole, self._whole_hint
        if not trigger.new_fact:
            return False
        if count_broken_ties(whole, plan) or self.void(plan).any():
            return True
        delayed = is_promised(whole) & (plan.end > hint.end)
        if self._in_turn:
            if is_tolerated(whole, hint, plan):
                return False
            has_needs = whole.operations["end_need"] > whole.operations["first_need"]
            is_long = has_needs & (plan.end - hint.end > typical_duration(whole))
            delayed &= (plan.end - plan.start > hint.end - hint.start) | is_long
        trifle = REPAIR.change_price * whole.orders["weight"].mean()
        return bool(delayed.any() and tardiness(whole, plan) > trifle)

    def void(self, plan: Plan) -> Mask:
        """Promises that closed time has left without worth. Such work takes another machine for nothing."""
        whole, hint = self._whole, self._whole_hint
        promised = is_promised(whole)
        void: Mask = promised & (hint.option == NONE)
        if not has_calendars(whole):
            return void
        machine = whole.options["machine"][hint.option]
        start = np.maximum(hint.start, whole.shop.machines["ready"].min())
        closed = np.equal(*open_clock(whole.shop, machine, start, start + 1))
        if len(hint.picks):
            (needs, owner), counted, each = needs_of(whole), promised & ~void, np.arange(len(start))
            counted[owner[hint.picks[needs] == NONE]] = False
            work = WorkingTime(whole, hint._replace(start=start, end=start + 1), counted)
            closed |= (work.when_done(each, np.minimum(work.durations, 1)) > start + 1) | ~counted
        held_up = (plan.end - plan.start) - (hint.end - hint.start) > REPAIR.long_hold_up
        void |= promised & (closed | held_up)
        return void

    def other_repairs(self, *, must: bool) -> list[Plan]:
        """With `must` there is at least one, or it raises `NoRoom`."""
        problem, hint = self._problem, self._hint
        displaced = ~self._hinted | (hint.start > problem.operations["latest_start"])
        for _, broken in broken_rules(problem, hint):
            displaced |= broken
        displaced = spread(problem, displaced, True)
        waiting, nobody = ~spread(problem, self._handed_to, False), np.zeros_like(displaced)
        ways = [
            _Way(waiting, hint, nobody),
            _Way(displaced, hint, nobody),
            _Way(waiting, empty_plan(problem), nobody),
        ]
        if len(needs_of(problem)[0]):
            ways += [
                _Way(nobody, hint, nobody, restaffing=displaced),
                _Way(displaced, hint, nobody, restaffing=displaced),
            ]
        if (problem.operations["end_option"] - problem.operations["first_option"] > 1)[displaced].any():
            ways += [_Way(displaced, hint, displaced, thrifty=True), _Way(waiting, hint, displaced)]
        return self._each_that_holds_the_pins(ways, must=must)

    def rush_first(self) -> list[Plan]:
        problem, rushed = self._problem, is_rushed(self._problem)
        self._not_before = np.where(rushed, problem.operations["release"], self._not_before)
        tiers = np.where(spread(problem, self._handed_to, False), 0, np.where(rushed, 1, 2))
        return self._each_that_holds_the_pins([_Way(tiers, self._hint, rushed, thrifty=True)], must=False)

    def _each_that_holds_the_pins(self, ways: list[_Way], *, must: bool) -> list[Plan]:
        plans = []
        for way in ways:
            try:
                with naming_the_whole(self._subproblem.kept):
                    plans.append(self._subproblem.put_back(self._placed(way)))
            except NoRoom:
                if not self._problem.operations["pinned"].any() or (must and way is ways[-1] and not plans):
                    raise
        return plans

    def _placed(self, way: _Way) -> Plan:
        """Where a rigid group cannot meet its handover whole, its ties are held for as far as they can be."""
        problem, cut = self._problem, list[int]()
        operations, plan = problem.operations, self._listed(way, cut)
        is_in_reach = (operations["release"] <= operations["latest_start"]) & ~operations["pinned"]
        is_in_reach &= problem.groups["rigid"][group_of_operations(problem)]
        for member in np.flatnonzero(is_in_reach & (plan.start > operations["latest_start"])).tolist():
            path, last = [], member
            while operations["tied"][last]:
                path.append(int(operations["first_edge"][last]))
                last = problem.edges["successor"][path[-1]]

            def fails(edge: int, member: int = member) -> bool:
                with suppress(NoRoom):
                    return bool(
                        self._listed(way, [*cut, edge]).start[member] > operations["latest_start"][member]
                    )
                return True

            if reach := bisect_left(path, True, key=fails):
                cut.append(path[reach - 1])
                plan = self._listed(way, cut)
        return plan

    def _listed(self, way: _Way, cut: list[int]) -> Plan:
        """The ties among the edges that are `cut` need not hold."""
        problem = self._problem
        if cut:
            edges = problem.edges.copy()
            edges["max_lag"][cut] = NEVER
            orders, operations, options, _, _, shop, plant = problem
            problem = make_problem(orders, operations.copy(), options, edges, shop, plant)
        timetable = Timetable(problem, self._hint, DURATION_CHARGE * way.thrifty)
        tasks, control = timetable.tasks, timetable.control
        tasks["not_before"], control["strict"] = self._not_before, False
        if way.restaffing is not None:
            tasks["keep"][way.restaffing & self._hinted] = KEEP_MACHINE
        tasks["keep"][way.choosing] = CHOOSE
        control["change_charge"] = REPAIR.machine_change if way.thrifty else 1
        return timetable.decode(timetable.turns(way.turns), way.tiers[problem.groups["end"] - 1])

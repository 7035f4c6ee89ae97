"""The ways in which promised work can be placed again: a right shift, or anew in some order."""

from typing import NamedTuple

import numpy as np

from nowait.planning.engine import NoRoom, Occasion
from nowait.planning.excerpt import Excerpt
from nowait.planning.groups import GroupPlacer
from nowait.planning.kernels.first_fit import decode, make_decoder
from nowait.planning.kernels.paths import group_turns, spread
from nowait.planning.local_search import (
    DURATION_CHARGE_IN_DECODING,
    require_room,
    tightened,
)
from nowait.planning.objective import tardiness, typical_cost
from nowait.planning.problem import (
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
    needs_of,
)
from nowait.planning.serial import placing
from nowait.planning.serial.board import Scheme
from nowait.planning.serial.kernels.timetable import CHOOSE, KEEP_MACHINE
from nowait.planning.validation import broken_rules, first_fault, lags, open_clock, require_valid
from nowait.planning.working_time import WorkingTime

CHANGE_PRICE = 60  # seconds of an average order's tardiness, for each change of machine or turn
MACHINE_CHANGE = 900  # seconds of delay that disturb as much as another machine does
_LONG_HOLD_UP = 86_400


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
    edges, handed_to = problem.edges.copy(), _with_groups(problem, problem.operations["handover"] < NEVER)
    edges["most"][handed_to[edges["fed"]] & (lags(problem, plan) > edges["most"])] = NEVER
    operations = problem.operations.copy()
    operations["handover"][(plan.start > operations["handover"]) & ~operations["pinned"]] = NEVER
    return problem._replace(operations=operations, edges=edges)


def _with_groups(problem: Problem, marked: Mask) -> Mask:
    if not marked.any():
        return marked
    return np.logical_or.reduceat(marked, problem.groups["first"])[group_of_operations(problem)]


def count_broken_ties(problem: Problem, plan: Plan) -> int:
    handover, release = problem.operations["handover"], problem.operations["release"]
    missed = (release <= handover) & (handover < plan.start)
    return int(np.count_nonzero(missed) + np.count_nonzero(lags(problem, plan) > problem.edges["most"]))


class Promises:
    """The work that a repair places, as a problem of its own. What it gives are plans of the whole."""

    def __init__(self, whole: Problem, hint: Plan, placed: Mask) -> None:
        self._whole, self._whole_hint = whole, hint
        self._excerpt = Excerpt(whole, hint, free=placed)
        self._problem, self._hint = self._excerpt.problem, self._excerpt.hint()
        operations = self._problem.operations
        self._hinted = self._hint.option != NONE
        self._in_turn = bool((operations["commitment"] == IN_TURN).any())
        self._handed_to = _with_groups(self._problem, operations["handover"] < NEVER)
        kept = self._hinted & is_promised(self._problem) & ~operations["pinned"]
        self._not_before = np.maximum(operations["release"], self._promised_starts() * kept)

    def _promised_starts(self) -> Integers:
        """Only what must meet a handover is brought forward; with a plant, no further than it must be."""
        problem, start = self._problem, self._hint.start
        if not (problem.plant and len(start)):
            return np.where(self._handed_to, 0, start)
        too_late = np.maximum(start - problem.operations["handover"], 0)
        earlier: Integers = np.maximum.reduceat(too_late, problem.groups["first"])[
            group_of_operations(problem)
        ]
        return start - earlier

    def stand(self, occasion: Occasion) -> bool:
        """Whether the work can stay exactly as it is. After a fact, a broken tie may be mended."""
        problem, hint = self._problem, self._hint
        if not len(problem.operations):
            return True
        if self._in_turn or not self._hinted.all():
            return False
        if not occasion.new_fact:
            return first_fault(with_broken_ties_loosened(problem, hint), hint) is None
        return first_fault(problem, hint) is None and bool(
            (hint.start <= problem.operations["handover"]).all()
        )

    def right_shift(self) -> Plan | None:
        operations = self._problem.operations.copy()
        if not self._in_turn:
            operations["release"] = self._not_before
        if not self._hinted.all():
            return None
        problem = self._problem._replace(operations=operations)
        plan = (
            placing.tightened(problem, self._hint, strict=False)
            if problem.plant
            else tightened(problem, self._hint)
        )
        return None if plan is None else self._checked(plan)

    def may_do_better_than(self, plan: Plan, occasion: Occasion) -> bool:
        """Work that keeps its turn is left to the search that follows, unless closed time is in its way."""
        whole, hint = self._whole, self._whole_hint
        if whole.plant and not occasion.new_fact:
            return False
        if count_broken_ties(whole, plan) or self.void(plan).any():
            return True
        delayed = is_promised(whole) & (plan.end > hint.end)
        if self._in_turn:
            is_long = plan.end - hint.end > (
                typical_cost(whole) / whole.orders["weight"].mean() if whole.plant else NEVER
            )
            delayed &= (plan.end - plan.start > hint.end - hint.start) | is_long
        return bool(delayed.any()) and tardiness(whole, plan) > CHANGE_PRICE * whole.orders["weight"].mean()

    def void(self, plan: Plan) -> Mask:
        """Promises that closed time has left without worth. Such work takes another machine for nothing."""
        whole, hint = self._whole, self._whole_hint
        promised = is_promised(whole)
        void: Mask = promised & (hint.option == NONE)
        if not (len(whole.shop.openings) or whole.plant):
            return void
        machine, start = (
            whole.options["machine"][hint.option],
            np.maximum(hint.start, whole.shop.machines["ready"].min()),
        )
        closed = np.equal(*open_clock(whole.shop, machine, start, start + 1))
        if whole.plant and hint.picks is not None:
            (needs, owner), counted, each = needs_of(whole), promised & ~void, np.arange(len(start))
            counted[owner[hint.picks[needs] == NONE]] = False
            work = WorkingTime(whole, hint._replace(start=start, end=start + 1), counted)
            closed |= (work.when_done(each, np.minimum(work.durations, 1)) > start + 1) | ~counted
        held_up = (plan.end - plan.start) - (hint.end - hint.start) > _LONG_HOLD_UP
        void |= promised & (closed | held_up)
        return void

    def other_repairs(self, *, must: bool) -> list[Plan]:
        """With `must` there is at least one, or it raises `NoRoom`."""
        problem, hint = self._problem, self._hint
        displaced = ~self._hinted | (hint.start > problem.operations["handover"])
        for _, broken in broken_rules(problem, hint):
            displaced |= broken
        displaced = spread(problem, displaced, True)
        waiting, nobody = ~spread(problem, self._handed_to, False), np.zeros_like(displaced)
        ways = [
            _Way(waiting, hint, nobody),
            _Way(displaced, hint, nobody),
            _Way(waiting, empty_plan(problem), nobody),
        ]
        if problem.plant:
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
                with self._excerpt.naming_the_whole():
                    plans.append(
                        self._checked(self._listed(way) if self._problem.plant else self._decoded(way))
                    )
            except NoRoom:
                if not self._problem.operations["pinned"].any() or (must and way is ways[-1] and not plans):
                    raise
        return plans

    def _listed(self, way: _Way) -> Plan:
        problem, roots = self._problem, self._problem.groups["end"] - 1
        scheme = Scheme(problem, self._hint)
        tasks, rules = scheme.tasks, scheme.rules
        tasks["not_before"], rules["strict"] = self._not_before, False
        if way.restaffing is not None:
            tasks["keep"][way.restaffing & self._hinted] = KEEP_MACHINE
        tasks["keep"][way.choosing] = CHOOSE
        rules["duration_charge"] = DURATION_CHARGE_IN_DECODING * way.thrifty
        rules["change_charge"] = MACHINE_CHANGE if way.thrifty else 1
        turns = group_turns(problem, way.turns, tasks["tail"].copy())
        return scheme.decode(scheme.members_of(np.lexsort((turns, way.tiers[roots]))))

    def _decoded(self, way: _Way) -> Plan:
        problem, roots = self._problem, self._problem.groups["end"].astype(np.int64) - 1
        tiers, turns, choosing, thrifty, _ = way
        decoder = make_decoder(problem, self._hint)
        decoder.not_before[:] = self._not_before
        decoder.shapes["hinted"] &= ~choosing[roots]
        decoder.rules["keep_hinted"] = True
        decoder.rules["duration_charge"] = DURATION_CHARGE_IN_DECODING * thrifty
        decoder.rules["change_charge"] = MACHINE_CHANGE if thrifty else 1
        sequence = np.lexsort((group_turns(problem, turns, decoder.tails), tiers[roots]))
        handed_to = np.flatnonzero(self._handed_to[roots[sequence]])
        placer = GroupPlacer(problem, decoder) if len(handed_to) else None
        for number, stretch in enumerate(np.split(sequence, handed_to)):
            if placer and number:
                placer.place(int(roots[stretch[0]]))
            decode(problem, decoder, stretch[bool(number) :], np.inf)
            require_room(problem, decoder)
        return decoder.plan

    def _checked(self, plan: Plan) -> Plan:
        require_valid(with_broken_ties_loosened(self._problem, plan), plan)
        return self._excerpt.put_back(plan)

"""Makes promised work possible again, and judges each way of doing so by the whole plan that follows.

The first way is a right shift: everything keeps its machine and turn. When that costs something, the
decoder places the promised work anew in a few orders, on its own machines and on any. The free work is then
fitted around each, and the plan that keeps most ties and is least late wins. A change of machine or turn has
a price, so that a trifle moves nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nowait.planning.engine import Occasion
from nowait.planning.excerpt import Excerpt
from nowait.planning.groups import GroupPlacer
from nowait.planning.heuristic import follow
from nowait.planning.kernels.first_fit import decode, make_decoder
from nowait.planning.kernels.paths import group_turns, spread
from nowait.planning.local_search import DURATION_CHARGE_IN_DECODING, require_room, tightened
from nowait.planning.objective import completions, cost, tardiness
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
)
from nowait.planning.validation import broken_rules, first_fault, lags, open_clock, require_valid

_PRICE = 60  # seconds of an average order's tardiness, for each change of machine or turn
_MACHINE_CHANGE = 900  # seconds of delay that disturb as much as another machine does
_LONG_HOLD_UP = 86_400


class _Damage(NamedTuple):
    broken_ties: int
    cost: float  # the whole plan's tardiness, and the price of its changes
    rush_tardiness: int
    delay: int


def repair(problem: Problem, hint: Plan, occasion: Occasion) -> Plan:
    """The hint, with its promised work where it can be. The rest may need fitting. Raises `NoRoom`."""
    committed = problem.operations["commitment"] != FREE
    rushed = problem.orders["rush"][problem.operations["order"]]
    promises = _Promises(problem, hint, committed)
    plan, others = hint, list[Plan]()
    if not promises.stand(occasion):
        shifted = promises.right_shift()
        plan = hint if shifted is None else fit_around_promises(problem, shifted, occasion)
        if shifted is None or promises.may_do_better_than(plan):
            others += promises.other_repairs()
        if shifted is None:
            plan = fit_around_promises(problem, others.pop(0), occasion)
    else:
        plan = fit_around_promises(problem, hint, occasion)
    if rushed.any():
        others.append(_Promises(problem, hint, committed | rushed).rush_first())
    if not others:
        return plan
    seen = {_fingerprint(plan, committed | rushed)}
    distinct = {
        key: other for other in others if (key := _fingerprint(other, committed | rushed)) not in seen
    }
    excused = promises.void(plan) | rushed
    plans = [plan, *(fit_around_promises(problem, other, occasion) for other in distinct.values())]
    return min(plans, key=lambda each: _damage(problem, hint, each, excused))


def fit_around_promises(problem: Problem, plan: Plan, occasion: Occasion) -> Plan:
    promised = is_promised(problem)
    if promised.all():
        return plan
    rest = Excerpt(problem, plan, free=~promised, still=promised)
    with rest.naming_the_whole():
        return rest.put_back(follow(rest.problem, rest.hint(), tighten=occasion.new_room))


def with_broken_ties_loosened(problem: Problem, plan: Plan) -> Problem:
    """For the validator. Only a group that begun work hands over to may have its ties broken."""
    edges, handed_to = problem.edges.copy(), _with_groups(problem, problem.operations["handover"] < NEVER)
    edges["most"][handed_to[edges["fed"]] & (lags(problem, plan) > edges["most"])] = NEVER
    return problem._replace(edges=edges)


def _with_groups(problem: Problem, marked: Mask) -> Mask:
    group = group_of_operations(problem)
    return np.isin(group, group[marked]) if marked.any() else marked


def _fingerprint(plan: Plan, work: Mask) -> bytes:
    return plan.option[work].tobytes() + plan.start[work].tobytes()


def _count_broken_ties(problem: Problem, plan: Plan) -> int:
    handover, release = problem.operations["handover"], problem.operations["release"]
    missed = (release <= handover) & (handover < plan.start)
    return int(np.count_nonzero(missed) + np.count_nonzero(lags(problem, plan) > problem.edges["most"]))


def _damage(problem: Problem, hint: Plan, plan: Plan, excused: Mask) -> _Damage:
    orders, promised = problem.orders, is_promised(problem) & (hint.option != NONE)
    elsewhere = promised & (plan.option != hint.option)
    lane = np.flatnonzero(promised & ~elsewhere & ~excused & (plan.start < plan.end))
    machine = problem.options["machine"][plan.option]
    lane = lane[np.lexsort((hint.start[lane], machine[lane]))]
    overtaken = (np.diff(machine[lane]) == 0) & (np.diff(plan.start[lane]) < 0)
    changes = np.count_nonzero(elsewhere & ~excused) + np.count_nonzero(overtaken)
    return _Damage(
        broken_ties=_count_broken_ties(problem, plan),
        cost=cost(problem, plan) + _PRICE * orders["weight"].mean() * changes,
        rush_tardiness=np.maximum(completions(problem, plan) - orders["due"], 0)[orders["rush"]].sum(),
        delay=np.abs(plan.end - hint.end)[promised].sum() + _MACHINE_CHANGE * np.count_nonzero(elsewhere),
    )


class _Promises:
    """The work that a repair places, as a problem of its own. What it gives are plans of the whole."""

    def __init__(self, whole: Problem, hint: Plan, placed: Mask) -> None:
        self._whole, self._whole_hint = whole, hint
        self._excerpt = Excerpt(whole, hint, free=placed)
        self._problem, self._hint = self._excerpt.problem, self._excerpt.hint()
        operations = self._problem.operations
        self._hinted = self._hint.option != NONE
        self._in_turn = bool((operations["commitment"] == IN_TURN).any())
        self._handed_to = _with_groups(self._problem, operations["handover"] < NEVER)
        not_brought_forward = self._hinted & ~self._handed_to & is_promised(self._problem)
        self._not_before = np.maximum(operations["release"], self._hint.start * not_brought_forward)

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
        plan = (
            tightened(self._problem._replace(operations=operations), self._hint)
            if self._hinted.all()
            else None
        )
        return None if plan is None else self._checked(plan)

    def may_do_better_than(self, plan: Plan) -> bool:
        """Work that keeps its turn is left to the search that follows, unless closed time is in its way."""
        whole, hint = self._whole, self._whole_hint
        if _count_broken_ties(whole, plan) or self.void(plan).any():
            return True
        delayed = is_promised(whole) & (plan.end > hint.end)
        if self._in_turn:
            delayed &= plan.end - plan.start > hint.end - hint.start
        return bool(delayed.any()) and tardiness(whole, plan) > _PRICE * whole.orders["weight"].mean()

    def void(self, plan: Plan) -> Mask:
        """Promises that closed time has left without worth. Such work takes another machine for nothing."""
        whole, hint = self._whole, self._whole_hint
        promised = is_promised(whole)
        void: Mask = promised & (hint.option == NONE)
        if not len(whole.shop.openings):
            return void
        machine, start = (
            whole.options["machine"][hint.option],
            np.maximum(hint.start, whole.shop.machines["ready"].min()),
        )
        closed = open_clock(whole.shop, machine, start + 1) == open_clock(whole.shop, machine, start)
        held_up = (plan.end - plan.start) - (hint.end - hint.start) > _LONG_HOLD_UP
        void |= promised & (closed | held_up)
        return void

    def other_repairs(self) -> Iterator[Plan]:
        problem, hint = self._problem, self._hint
        displaced = ~self._hinted | (hint.start > problem.operations["handover"])
        for _, broken in broken_rules(problem, hint):
            displaced |= broken
        displaced = spread(problem, displaced, True)
        waiting, nobody = ~spread(problem, self._handed_to, False), np.zeros_like(displaced)
        yield self._decoded(waiting, hint, nobody)
        yield self._decoded(displaced, hint, nobody)
        yield self._decoded(waiting, empty_plan(problem), nobody)
        if (problem.operations["end_option"] - problem.operations["first_option"] > 1)[displaced].any():
            yield self._decoded(displaced, hint, displaced, thrifty=True)
            yield self._decoded(waiting, hint, displaced)

    def rush_first(self) -> Plan:
        problem = self._problem
        rushed = problem.orders["rush"][problem.operations["order"]]
        self._not_before = np.where(rushed, problem.operations["release"], self._not_before)
        tiers = np.where(spread(problem, self._handed_to, False), 0, np.where(rushed, 1, 2))
        return self._decoded(tiers, self._hint, rushed, thrifty=True)

    def _decoded(self, tiers: Integers | Mask, turns: Plan, choosing: Mask, *, thrifty: bool = False) -> Plan:
        """Tier by tier, in the order of `turns` or else by urgency. Only `choosing` may change machines."""
        problem, roots = self._problem, self._problem.groups["end"].astype(np.int64) - 1
        decoder = make_decoder(problem, self._hint)
        decoder.not_before[:] = self._not_before
        decoder.shapes["hinted"] &= ~choosing[roots]
        decoder.rules["keep_hinted"] = True
        decoder.rules["duration_charge"] = DURATION_CHARGE_IN_DECODING * thrifty
        decoder.rules["change_charge"] = _MACHINE_CHANGE if thrifty else 1
        sequence = np.lexsort((group_turns(problem, turns, decoder.tails), tiers[roots]))
        handed_to = np.flatnonzero(self._handed_to[roots[sequence]])
        placer = GroupPlacer(problem, decoder) if len(handed_to) else None
        with self._excerpt.naming_the_whole():
            for number, stretch in enumerate(np.split(sequence, handed_to)):
                if placer and number:
                    placer.place(int(roots[stretch[0]]))
                decode(problem, decoder, stretch[bool(number) :], np.inf)
                require_room(problem, decoder)
        return self._checked(decoder.plan)

    def _checked(self, plan: Plan) -> Plan:
        require_valid(with_broken_ties_loosened(self._problem, plan), plan)
        return self._excerpt.put_back(plan)

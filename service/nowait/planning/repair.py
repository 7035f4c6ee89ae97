"""Makes promised work possible again, and judges each way of doing so by the whole plan that follows.

The first way is a right shift: everything keeps its machine and turn. When that costs something, the
timetable places the promised work anew in a few orders, on its own machines and on any. The free work is then
fitted around each, and the plan that keeps most ties and is least late wins. A change of machine or turn has
a price, so that a trifle moves nothing.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from nowait.planning.engine import NoRoom, Trigger, naming_the_whole
from nowait.planning.kernels.paths import spread
from nowait.planning.objective import cheapest, completions, cost, typical_cost
from nowait.planning.params import LOCAL_SEARCH, REPAIR
from nowait.planning.pins import bound_by_pins, without_broken_pins
from nowait.planning.problem import (
    FREE,
    IN_TURN,
    NEVER,
    NONE,
    Mask,
    Plan,
    Problem,
    copy_of,
    is_promised,
    needs_of,
)
from nowait.planning.promises import Promises, count_broken_ties, is_rushed
from nowait.planning.retiming import follow, is_tolerated
from nowait.planning.soft_pins import eased_into_pins
from nowait.planning.subproblem import Subproblem


class _Damage(NamedTuple):
    broken_ties: int
    cost: float  # the whole plan's tardiness, and the price of its changes
    rush_tardiness: int
    delay: int


def repair(problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
    """The hint, with its promised work where it can be. The rest may need fitting. Raises `NoRoom`.

    A pin that cannot hold is not kept, and nor is a handover.
    """
    try:
        return _repair(problem, hint, trigger)
    except NoRoom:
        if not problem.operations["pinned"].any():
            raise
    problem, hint = without_broken_pins(problem, hint, trigger.pins_held)
    if (still := bound_by_pins(problem)).all():
        return hint
    rest = Subproblem(problem, hint, free=~still, still=still)
    with naming_the_whole(rest.kept):
        return rest.put_back(_repair(rest.problem, rest.hint(), trigger))


def _repair(problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
    committed = _with_all_it_waits_for(problem, problem.operations["commitment"] != FREE)
    rushed = is_rushed(problem)
    promises = Promises(problem, hint, committed)
    plan, others = hint, list[Plan]()
    if not promises.stand(trigger):
        shifted = promises.right_shift()
        plan = hint if shifted is None else _fit_around(problem, hint, shifted, trigger)
        if shifted is None or promises.may_do_better_than(plan, trigger):
            others += promises.other_repairs(must=shifted is None)
        if shifted is None:
            plan = _fit_around(problem, hint, others.pop(0), trigger)
    else:
        plan = _fit_around(problem, hint, hint, trigger)
    if rushed.any():
        others += Promises(problem, hint, committed | rushed).rush_first()
    if not others:
        return plan
    seen = {_fingerprint(plan, committed | rushed)}
    distinct = {key: each for each in others if (key := _fingerprint(each, committed | rushed)) not in seen}
    excused = promises.void(plan) | rushed
    plans = [plan, *(_fit_around(problem, hint, other, trigger) for other in distinct.values())]
    return min(plans, key=lambda each: _damage(problem, hint, each, excused))


def _with_all_it_waits_for(problem: Problem, work: Mask) -> Mask:
    """Free work can be tied to promised work, or have a handover to meet."""
    return spread(problem, work | (problem.operations["latest_start"] < NEVER), False)


def _fit_around(problem: Problem, hint: Plan, placed: Plan, trigger: Trigger) -> Plan:
    """A whole plan, with the promised work where `placed` has it.

    Free work that a pin or a tie binds was placed with no other free work about. So it goes back to its turn
    among that, if it can.
    """
    promised = is_promised(problem)
    bound = _with_all_it_waits_for(problem, promised)
    free = bound & (problem.operations["commitment"] == FREE) & (hint.option != NONE)
    if free.any() and not (free & is_rushed(problem)).any():
        back = copy_of(placed)
        back.option[free], back.start[free] = hint.option[free], hint.start[free]
        back.end[free] = hint.end[free]
        needs, owner = needs_of(problem)
        back.picks[needs[free[owner]]] = hint.picks[needs[free[owner]]]
        with suppress(NoRoom):
            still = bound & ~spread(problem, free, True) | promised
            return _fitted(without_missed_handovers(problem, placed), back, still, trigger)
    return _fitted(problem, placed, bound, trigger)


def _fitted(problem: Problem, plan: Plan, still: Mask, trigger: Trigger) -> Plan:
    if still.all():
        return plan
    rest = Subproblem(problem, plan, free=~still, still=still)
    with naming_the_whole(rest.kept):
        return rest.put_back(_followed(rest.problem, rest.hint(), trigger))


def _followed(problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
    try:
        plan = follow(problem, hint, tighten=trigger.new_room)
    except NoRoom:
        if eased := eased_into_pins(problem, hint, trigger.seed):
            return eased
        raise
    if is_tolerated(problem, hint, plan):
        return plan
    return cheapest(problem, plan, eased_into_pins(problem, hint, trigger.seed) or plan)


def without_missed_handovers(problem: Problem, plan: Plan) -> Problem:
    operations = problem.operations.copy()
    latest = operations["latest_start"]
    missed = np.where(operations["pinned"], plan.start != latest, plan.start > latest)
    operations["latest_start"][missed], operations["pinned"][missed] = NEVER, False
    return problem._replace(operations=operations)


def _fingerprint(plan: Plan, work: Mask) -> bytes:
    return plan.option[work].tobytes() + plan.start[work].tobytes() + plan.picks.tobytes()


def _restaffed(problem: Problem, hint: Plan, plan: Plan) -> Mask:
    restaffed = np.zeros(len(plan.start), np.bool_)
    needs, owner = needs_of(problem)
    restaffed[owner[hint.picks[needs] != plan.picks[needs]]] = True
    return restaffed


def _price(problem: Problem) -> float:
    """Of one change. For work that keeps its turn, it is what the search would pay."""
    least = float(REPAIR.change_price * problem.orders["weight"].mean())
    if (problem.operations["commitment"] == IN_TURN).any():
        return max(least, LOCAL_SEARCH.disturbance * typical_cost(problem))
    return least


def _damage(problem: Problem, hint: Plan, plan: Plan, excused: Mask) -> _Damage:
    orders, promised = problem.orders, is_promised(problem) & (hint.option != NONE)
    elsewhere, restaffed = promised & (plan.option != hint.option), promised & _restaffed(problem, hint, plan)
    machine = problem.options["machine"][plan.option]
    has_a_turn = (plan.start < plan.end) & ~problem.shop.machines["shared"][machine]
    lane = np.flatnonzero(promised & ~elsewhere & ~excused & has_a_turn)
    lane = lane[np.lexsort((hint.start[lane], machine[lane]))]
    overtaken = (np.diff(machine[lane]) == 0) & (np.diff(plan.start[lane]) < 0)
    changes = np.count_nonzero((elsewhere | restaffed) & ~excused) + np.count_nonzero(overtaken)
    return _Damage(
        broken_ties=count_broken_ties(problem, plan),
        cost=cost(problem, plan) + _price(problem) * changes,
        rush_tardiness=np.maximum(completions(problem, plan) - orders["due"], 0)[orders["rush"]].sum(),
        delay=np.abs(plan.end - hint.end)[promised].sum()
        + REPAIR.machine_change * (np.count_nonzero(elsewhere) + np.count_nonzero(restaffed)),
    )

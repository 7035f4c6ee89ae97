"""Makes promised work possible again, and judges each way of doing so by the whole plan that follows.

The first way is a right shift: everything keeps its machine and turn. When that costs something, the
decoder places the promised work anew in a few orders, on its own machines and on any. The free work is then
fitted around each, and the plan that keeps most ties and is least late wins. A change of machine or turn has
a price, so that a trifle moves nothing.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.engine import NoRoom, Occasion
from nowait.planning.excerpt import Excerpt
from nowait.planning.heuristic import follow
from nowait.planning.kernels.paths import spread
from nowait.planning.local_search import (
    DISTURBANCE_PRICE,
)
from nowait.planning.objective import completions, cost, typical_cost
from nowait.planning.pins import bound_by_pins, without_broken_pins
from nowait.planning.problem import (
    FREE,
    IN_TURN,
    NEVER,
    NONE,
    Mask,
    Plan,
    Problem,
    is_promised,
    needs_of,
)
from nowait.planning.promises import CHANGE_PRICE, MACHINE_CHANGE, Promises, count_broken_ties, is_rushed


class _Damage(NamedTuple):
    broken_ties: int
    cost: float  # the whole plan's tardiness, and the price of its changes
    rush_tardiness: int
    delay: int


def repair(problem: Problem, hint: Plan, occasion: Occasion) -> Plan:
    """The hint, with its promised work where it can be. The rest may need fitting. Raises `NoRoom`.

    A pin that cannot hold is not kept, and nor is a handover.
    """
    try:
        return _repair(problem, hint, occasion)
    except NoRoom:
        if not problem.operations["pinned"].any():
            raise
    problem, hint = without_broken_pins(problem, hint)
    if (still := bound_by_pins(problem)).all():
        return hint
    rest = Excerpt(problem, hint, free=~still, still=still)
    with rest.naming_the_whole():
        return rest.put_back(_repair(rest.problem, rest.hint(), occasion))


def _repair(problem: Problem, hint: Plan, occasion: Occasion) -> Plan:
    committed = _with_all_it_waits_for(problem, problem.operations["commitment"] != FREE)
    rushed = is_rushed(problem)
    promises = Promises(problem, hint, committed)
    plan, others = hint, list[Plan]()
    if not promises.stand(occasion):
        shifted = promises.right_shift()
        plan = hint if shifted is None else fit_around_promises(problem, shifted, occasion)
        if shifted is None or promises.may_do_better_than(plan, occasion):
            others += promises.other_repairs(must=shifted is None)
        if shifted is None:
            plan = fit_around_promises(problem, others.pop(0), occasion)
    else:
        plan = fit_around_promises(problem, hint, occasion)
    if rushed.any():
        others += Promises(problem, hint, committed | rushed).rush_first()
    if not others:
        return plan
    seen = {_fingerprint(plan, committed | rushed)}
    distinct = {
        key: other for other in others if (key := _fingerprint(other, committed | rushed)) not in seen
    }
    excused = promises.void(plan) | rushed
    plans = [plan, *(fit_around_promises(problem, other, occasion) for other in distinct.values())]
    return min(plans, key=lambda each: _damage(problem, hint, each, excused))


def _with_all_it_waits_for(problem: Problem, work: Mask) -> Mask:
    """With a plant, free work can be tied to promised work, or have a handover to meet."""
    return spread(problem, work | (problem.operations["handover"] < NEVER), False) if problem.plant else work


def fit_around_promises(problem: Problem, plan: Plan, occasion: Occasion) -> Plan:
    promised = _with_all_it_waits_for(problem, is_promised(problem))
    if promised.all():
        return plan
    rest = Excerpt(problem, plan, free=~promised, still=promised)
    with rest.naming_the_whole():
        return rest.put_back(follow(rest.problem, rest.hint(), tighten=occasion.new_room))


def without_missed_handovers(problem: Problem, plan: Plan) -> Problem:
    operations = problem.operations.copy()
    missed = (plan.start > operations["handover"]) | (
        operations["pinned"] & (plan.start < operations["handover"])
    )
    operations["handover"][missed], operations["pinned"][missed] = NEVER, False
    return problem._replace(operations=operations)


def _fingerprint(plan: Plan, work: Mask) -> bytes:
    picks = b"" if plan.picks is None else plan.picks.tobytes()
    return plan.option[work].tobytes() + plan.start[work].tobytes() + picks


def _restaffed(problem: Problem, hint: Plan, plan: Plan) -> Mask:
    restaffed = np.zeros(len(plan.start), np.bool_)
    if hint.picks is not None and plan.picks is not None:
        needs, owner = needs_of(problem)
        restaffed[owner[hint.picks[needs] != plan.picks[needs]]] = True
    return restaffed


def _price(problem: Problem) -> float:
    """Of one change. With a plant no search follows for work that keeps its turn, so it is paid here."""
    least = float(CHANGE_PRICE * problem.orders["weight"].mean())
    if problem.plant and (problem.operations["commitment"] == IN_TURN).any():
        return max(least, DISTURBANCE_PRICE * typical_cost(problem))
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
        + MACHINE_CHANGE * (np.count_nonzero(elsewhere) + np.count_nonzero(restaffed)),
    )

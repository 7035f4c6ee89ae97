"""From something that is nearly a plan to a valid one: a hint, an outdated plan, or a proposal."""

from contextlib import suppress

import numpy as np

from nowait.planning.engine import NoRoom
from nowait.planning.objective import cheapest, cost, tardiness, typical_cost, typical_duration
from nowait.planning.params import ANSWERS
from nowait.planning.problem import NONE, Plan, Problem, has_ovens
from nowait.planning.sequencing.annealing import retimed, slack_of
from nowait.planning.sequencing.relaxation import relaxed
from nowait.planning.timetable import placement
from nowait.planning.timetable.timetable import has_calendars
from nowait.planning.validation import first_fault


def follow(problem: Problem, hint: Plan, *, tighten: bool) -> Plan:
    """A valid plan that stays near the hint. With `tighten`, work also moves up into time that is free.

    It costs no more than the least change, which is to keep every machine, resource and turn.
    """
    if not (hint.option != NONE).all():
        plan = placement.refitted(problem, hint)
        return (tightened(problem, plan) if tighten else None) or plan
    slid = tightened(problem, hint) if tighten else None
    if slid is not None and is_tolerated(problem, hint, slid):
        return slid
    if first_fault(problem, hint) is None:
        return cheapest(problem, slid or hint, hint)  # margins can push work past the end of a shift
    slid = slid if tighten else tightened(problem, hint)
    try:
        plans = [placement.refitted(problem, hint)]
    except NoRoom:
        if slid is None:
            raise
        return slid
    if not is_tolerated(problem, hint, plans[0]):
        with suppress(NoRoom):
            most_delay = int(ANSWERS.most_delay * typical_duration(problem))
            plans += filter(None, [placement.around_the_rest(problem, hint, most_delay)])
    plan = cheapest(problem, *plans)
    if not tighten:
        return cheapest(problem, plan, slid or plan)
    plan = tightened(problem, plan) or plan
    return cheapest(problem, slid or plan, plan)


def is_tolerated(problem: Problem, hint: Plan, plan: Plan) -> bool:
    """Whether a plan is so little later than its hint that no other is worth a try."""
    share, costs = ANSWERS.tolerated_loss
    return tardiness(problem, plan) <= (1 + share) * tardiness(problem, hint) + costs * typical_cost(problem)


def is_setback(problem: Problem, hint: Plan, plan: Plan) -> bool:
    """Whether a repair has cost much, as when work that was fitted to a shift's end has just missed it."""
    share, costs = ANSWERS.setback
    bearable = (1 + share) * tardiness(problem, hint) + costs * typical_cost(problem)
    return has_calendars(problem) and NONE not in hint.option and tardiness(problem, plan) > bearable


def tightened(problem: Problem, plan: Plan) -> Plan | None:
    """The same machines, turns and resources, with each start as early as they allow. None if impossible."""
    relaxation = relaxed(problem, strictly=True)
    bounds = retimed(relaxation, plan)
    if relaxation is problem and (bounds or not problem.operations["pinned"].any()):
        return bounds
    with suppress(NoRoom):
        return placement.in_turn(problem, plan, bounds.start if bounds else np.zeros_like(plan.start))
    return None


def realised(problem: Problem, relaxation: Problem, proposal: Plan) -> Plan:
    """A valid plan with a proposal's machines, and its times wherever resources allow. Raises `NoRoom`."""
    if relaxation is problem:
        return proposal if first_fault(problem, proposal) is None else follow(problem, proposal, tighten=True)
    plans, is_long = [], proposal.end - proposal.start > typical_duration(problem) / 8
    for by_slack in (False,) if has_ovens(relaxation) else (False, True):
        with suppress(NoRoom):
            keys = slack_of(relaxation, proposal)[0] if by_slack else 2 * proposal.start + is_long
            plans.append(placement.staffed(problem, proposal, keys))
            if cost(problem, plans[-1]) <= cost(relaxation, proposal):
                return plans[-1]
    if not plans:
        return placement.refitted(problem, proposal._replace(picks=np.full_like(proposal.picks, NONE)))
    best = cheapest(problem, *plans)
    return cheapest(problem, tightened(problem, best) or best, best)

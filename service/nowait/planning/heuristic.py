"""The immediate answer: the plan nearest the last one, unless a short search finds a better one."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from nowait.planning import hedging
from nowait.planning.bounds import path_bound
from nowait.planning.budget import Budget
from nowait.planning.dispatching import by_best_rule
from nowait.planning.engine import NoRoom, Occasion
from nowait.planning.idle_machines import fill_idle_machines
from nowait.planning.kernels.first_fit import decode, make_decoder
from nowait.planning.kernels.paths import group_turns
from nowait.planning.local_search import (
    DURATION_CHARGE_IN_DECODING,
    is_mostly_tied,
    rank_orders,
    require_room,
    resequence,
    tidy,
    tightened,
)
from nowait.planning.objective import is_hedged, is_worth_changing, least_late, tardiness
from nowait.planning.problem import NONE, Plan, Problem
from nowait.planning.relaxation import is_staffed
from nowait.planning.serial import placing
from nowait.planning.validation import first_fault


class _Effort(NamedTuple):
    """Nominal, so that an answer is the same on any machine."""

    seconds_per_operation: float
    least_seconds: float


_EFFORT, _HEDGED_EFFORT = _Effort(15e-6, 0.0015), _Effort(28e-6, 0.002)
_LONGER_WITH_A_PLANT = 2
_MOST_SECONDS = 0.18
_SHARE_AFTER_REPORTS = 0.15  # they come often, and seldom change much
_RANKING_SHARE, _RANKING_SHARE_WHEN_TIED = 0.05, 0.8
_MOST_TIDIED_WHEN_LATE = 100  # operations; a larger plan that is late needs all the time for that
_MOST_TIDIED_IN_FULL = 30  # operations; for so few, no round of the later search will do it
_TIDYING_SHARE_OF_AN_ORDER = 0.2  # new work has gone into the first gaps, so there is little to gain


def answer(problem: Problem, hint: Plan, occasion: Occasion) -> Plan:
    hedged, count = is_hedged(problem), len(problem.operations)
    tighten = hedged or occasion.new_room  # margins are left by retiming
    effort = _HEDGED_EFFORT if hedged else _EFFORT
    seconds = count * effort.seconds_per_operation * (_LONGER_WITH_A_PLANT if problem.plant else 1)
    budget = Budget(min(_MOST_SECONDS, max(effort.least_seconds, seconds)), repeatable=True)
    # With people and tools, a report can change who is there in time for all that follows.
    if tighten and not occasion.new_demand and not (hedged and is_staffed(problem)):
        budget = budget.share(_SHARE_AFTER_REPORTS)
    plan = nearest = follow(problem, hint, tighten=tighten)
    if hedged or tardiness(problem, plan) > path_bound(problem):
        mostly_new = bool(np.mean(hint.option == NONE) > 0.5)
        plan = _less_late(problem, nearest, budget, occasion, mostly_new=mostly_new)
        if hedged or count > _MOST_TIDIED_WHEN_LATE:
            return plan
    if count > _MOST_TIDIED_IN_FULL and occasion.new_demand and not len(problem.shop.setups):
        if plan is not nearest:  # the search has steered it towards early completions on the way
            return plan
        budget = budget.share(_TIDYING_SHARE_OF_AN_ORDER)
    tidied = tidy(problem, plan, budget, occasion.seed, rolling=True)
    return tidied if is_worth_changing(problem, plan, tidied, hint.option != NONE) else plan


def _less_late(
    problem: Problem, nearest: Plan, budget: Budget, occasion: Occasion, *, mostly_new: bool
) -> Plan:
    start, hedged = nearest, is_hedged(problem)
    if occasion.new_demand:
        share = _RANKING_SHARE_WHEN_TIED if is_mostly_tied(problem) or is_staffed(problem) else _RANKING_SHARE
        with suppress(NoRoom):  # a fresh plan may miss a handover that the last one meets
            fresh = rank_orders(problem, budget.share(share), occasion.seed)
            start = least_late(problem, nearest, follow(problem, fresh, tighten=True) if hedged else fresh)
        budget = budget.share(1 - share)
        # A rule seldom beats a plan that has been searched, unless long queues have outdated that.
        if mostly_new and not hedged:
            start = by_best_rule(problem, start)
        elif hedged and hedging.pressure(problem, start):
            start = least_late(problem, start, follow(problem, by_best_rule(problem, start), tighten=True))
    if hedged:
        heat = hedging.DEMAND_HEAT if occasion.new_demand else hedging.ANSWER_HEAT
        return fill_idle_machines(problem, hedging.resequence(problem, start, budget, occasion.seed, heat))
    heat = 0.05 if occasion.new_room and not occasion.new_demand else 0.7
    return least_late(problem, nearest, resequence(problem, start, budget, occasion.seed, heat, rolling=True))


def follow(problem: Problem, hint: Plan, *, tighten: bool) -> Plan:
    """A valid plan that stays near the hint. With `tighten`, work also moves up into time that is free."""
    hinted = hint.option != NONE
    if hinted.all() and first_fault(problem, hint) is None:
        return (tightened(problem, hint) if tighten else None) or hint
    refitted = _refitted(problem, hint)
    refitted = (tightened(problem, refitted) if tighten else None) or refitted
    slid = tightened(problem, hint) if hinted.all() else None
    if slid is None:
        return refitted
    return least_late(problem, slid, refitted) if tighten else least_late(problem, refitted, slid)


def _refitted(problem: Problem, hint: Plan) -> Plan:
    if problem.plant:
        return placing.refitted(problem, hint, DURATION_CHARGE_IN_DECODING)
    decoder = make_decoder(problem, hint)
    decoder.rules["duration_charge"], decoder.rules["keep_hinted"] = DURATION_CHARGE_IN_DECODING, True
    np.maximum(decoder.not_before, hint.start, out=decoder.not_before, where=hint.option != NONE)
    decode(problem, decoder, np.argsort(group_turns(problem, hint, decoder.tails), kind="stable"), np.inf)
    require_room(problem, decoder)
    return decoder.plan

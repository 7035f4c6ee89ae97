"""The immediate answer: the plan nearest the last one, unless a short search finds one that is less late."""

import numpy as np

from nowait.planning.bounds import lower_bound
from nowait.planning.budget import Budget
from nowait.planning.engine import Occasion
from nowait.planning.kernels.first_fit import decode, make_board
from nowait.planning.kernels.paths import group_turns
from nowait.planning.local_search import rank_orders, require_room, resequence, tightened
from nowait.planning.problem import NONE, Plan, Problem, tardiness
from nowait.planning.validation import first_fault

_SECONDS_PER_OPERATION = 30e-6
_MOST_SECONDS = 0.15
_SHARE_AFTER_FACTS = 0.15


def answer(problem: Problem, hint: Plan, occasion: Occasion) -> Plan:
    nearest = follow(problem, hint, tighten=occasion.new_room)
    if tardiness(problem, nearest) <= lower_bound(problem):
        return nearest
    budget = Budget(min(_MOST_SECONDS, _SECONDS_PER_OPERATION * len(problem.operations)), repeatable=True)
    best = nearest
    if occasion.new_demand:
        best = least_late(problem, best, rank_orders(problem, budget.share(0.5), occasion.seed))
    share = 0.5 if occasion.new_demand else _SHARE_AFTER_FACTS
    return least_late(problem, nearest, resequence(problem, best, budget.share(share), occasion.seed, 0.01))


def least_late(problem: Problem, *plans: Plan) -> Plan:
    """Of equals, the first."""
    return min(plans, key=lambda plan: tardiness(problem, plan))


def follow(problem: Problem, hint: Plan, *, tighten: bool) -> Plan:
    """A valid plan that stays near the hint. With `tighten`, work also moves up into time that is free."""
    hinted = hint.option != NONE
    if hinted.all() and first_fault(problem, hint) is None:
        return (tightened(problem, hint) if tighten else None) or hint
    board = make_board(problem, hint)
    board.rules["duration_charge"], board.rules["keep_hinted"] = 1.0, True
    np.maximum(board.not_before, hint.start, out=board.not_before, where=hinted)
    decode(problem, board, np.argsort(group_turns(problem, hint, board.tails), kind="stable"), np.inf)
    require_room(problem, board)
    refitted = (tightened(problem, board.plan) if tighten else None) or board.plan
    slid = tightened(problem, hint) if hinted.all() else None
    if slid is None:
        return refitted
    return least_late(problem, slid, refitted) if tighten else least_late(problem, refitted, slid)

"""The immediate answer: the plan nearest the last one, unless a short search finds a better one."""

from contextlib import suppress

import numpy as np

from nowait.planning.bounds import path_bound
from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom, Trigger
from nowait.planning.hedging import pressure
from nowait.planning.idle_machines import fill_idle_machines
from nowait.planning.local_search import Relaxed, resequence, tidy
from nowait.planning.objective import cheapest, cost, is_hedged, is_worth_changing
from nowait.planning.params import ANSWERS, HEDGING
from nowait.planning.problem import NONE, Plan, Problem, is_mostly_tied
from nowait.planning.retiming import follow
from nowait.planning.timetable.list_search import rank_orders
from nowait.planning.timetable.rules import by_best_rule


def answer(problem: Problem, hint: Plan, trigger: Trigger) -> Plan:
    hedged, count = is_hedged(problem), len(problem.operations)
    tighten = hedged or trigger.new_room  # margins are left by retiming
    budget = _budget(problem, trigger, after_a_report=tighten and not trigger.new_demand)
    plan = nearest = follow(problem, hint, tighten=tighten and not trigger.is_tight)
    if trigger.searched:
        return plan
    if hedged or cost(problem, plan) > path_bound(problem):
        mostly_new = bool(np.mean(hint.option == NONE) > 0.5)
        plan = _less_late(problem, nearest, budget, trigger, mostly_new=mostly_new)
        if hedged or count > ANSWERS.most_tidied_when_late:
            return plan
    if count > ANSWERS.most_tidied_in_full and trigger.new_demand and not len(problem.shop.setups):
        if (
            plan is not nearest and not problem.orders["aim"].any()
        ):  # the search has steered it towards early completions on the way
            return plan
        budget = budget.share(ANSWERS.tidying_share_of_an_order)
    tidied = tidy(problem, plan, budget, trigger.seed, rolling=True)
    return tidied if is_worth_changing(problem, plan, tidied, hint.option != NONE) else plan


def _budget(problem: Problem, trigger: Trigger, *, after_a_report: bool) -> Budget:
    """Nominal, so that an answer is the same on any machine."""
    each, least = ANSWERS.hedged_effort if is_hedged(problem) else ANSWERS.effort
    seconds = max(least, each * len(problem.operations))
    if trigger.pins_held:
        seconds *= ANSWERS.longer_for_a_pin
    if trigger.setback:
        seconds = max(seconds, each * len(problem.operations) * ANSWERS.longer_after_a_setback)
    budget = Budget(min(ANSWERS.most_seconds, seconds), repeatable=True)
    is_brief = after_a_report and not (trigger.pins_held or trigger.setback)
    return budget.share(ANSWERS.share_after_a_report) if is_brief else budget


def _less_late(
    problem: Problem, nearest: Plan, budget: Budget, trigger: Trigger, *, mostly_new: bool
) -> Plan:
    start, hedged = nearest, is_hedged(problem)
    if trigger.new_demand:
        # Annealing is slow to move rigid shapes past one another, or whole orders where resources are short.
        is_jammed = is_mostly_tied(problem) or not Relaxed(problem, nearest, quick=True).is_a_guide
        share = ANSWERS.ranking_share_when_jammed if is_jammed else ANSWERS.ranking_share
        with suppress(NoRoom):  # a fresh plan may miss a handover that the last one meets
            fresh = rank_orders(problem, budget.share(share), trigger.seed)
            start = cheapest(problem, nearest, follow(problem, fresh, tighten=True) if hedged else fresh)
        budget = budget.share(1 - share)
        # A rule seldom beats a plan that has been searched, unless long queues have outdated that.
        if mostly_new and not hedged:
            start = by_best_rule(problem, start)
        elif hedged and pressure(problem, start):
            start = cheapest(problem, start, follow(problem, by_best_rule(problem, start), tighten=True))
    if hedged:
        heat = HEDGING.demand_heat if trigger.new_demand or trigger.setback else HEDGING.answer_heat
        found = resequence(problem, start, budget, trigger.seed, heat, rolling=True)
        return fill_idle_machines(problem, found)
    heat = ANSWERS.heat_after_a_report if trigger.new_room and not trigger.new_demand else ANSWERS.heat
    heat = ANSWERS.heat_after_a_setback if trigger.setback else heat
    return cheapest(problem, nearest, resequence(problem, start, budget, trigger.seed, heat, rolling=True))

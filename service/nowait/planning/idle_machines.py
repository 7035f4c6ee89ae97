"""Gives work that is ready to machines that a hedged plan would leave standing.

A plan holds only the orders that have come, so it takes idle time for free wherever it can be made up
later. On a floor under pressure, that later time will go to other orders. So the time that a machine loses
now, by standing, by a setup or by working slowly, has a price of its own. The rest of the plan is not
charged so, since it will have changed before its time comes.
"""

import numpy as np

from nowait.planning.hedging import pressure
from nowait.planning.objective import cost, machine_time, typical_cost
from nowait.planning.params import HEDGING
from nowait.planning.problem import (
    IN_TURN,
    NEVER,
    Integers,
    Mask,
    Plan,
    Problem,
    copy_of,
    is_fixed,
    operation_of_options,
)
from nowait.planning.retiming import tightened
from nowait.planning.sequences import machine_sequences, open_clock

_TRIED_FOR_A_MACHINE, _MOST_TRIED = 3, 8
_MOST_RETIMED = 8_000  # operations, over all tries


def fill_idle_machines(problem: Problem, plan: Plan) -> Plan:
    """For a hedged problem. All other work keeps its machine and turn."""
    if not (price := HEDGING.idle_price * pressure(problem, plan) * problem.orders["weight"].mean()):
        return plan
    operations, options = problem.operations, problem.options
    now, tries = int(operations["release"].min()), min(_MOST_TRIED, 1 + _MOST_RETIMED // len(operations))
    owner = operation_of_options(problem)
    is_free = problem.shop.machines["ready"][options["machine"]] <= now
    offers = np.flatnonzero(_is_ready(problem, now)[owner] & is_free & (options["duration"] > 0))
    penalty = HEDGING.promise_price * typical_cost(problem) * (operations["commitment"] == IN_TURN)

    def charged(each: Plan) -> float:
        return float(cost(problem, each) + price * machine_time(problem, each))

    while tries and len(offers):
        idle, is_next = _standing(problem, plan, now)
        work, machine, duration = owner[offers], options["machine"][offers], options["duration"][offers]
        worth = price * np.minimum(idle[machine], duration) - penalty[work]
        slower = np.maximum(duration - options["duration"][plan.option[work]], 0)
        if not len(hopeful := np.flatnonzero(~is_next[work] & (worth > price * slower))):
            break
        hopeful = hopeful[np.argsort(plan.start[work[hopeful]], kind="stable")]
        is_here = machine == machine[hopeful[0]]
        best, least = plan, charged(plan)
        for each in hopeful[is_here[hopeful]][: min(tries, _TRIED_FOR_A_MACHINE)]:
            tries, moved = tries - 1, _put_first(problem, plan, work[each], offers[each], now)
            if moved and (found := charged(moved) - worth[each]) < least:
                best, least = moved, found
        plan, offers = best, offers[~is_here]
    return plan


def _is_ready(problem: Problem, now: int) -> Mask:
    """It has its parts, and could start by itself."""
    operations = problem.operations
    ready: Mask = (operations["release"] == now) & (operations["latest_start"] == NEVER) & ~is_fixed(problem)
    ready &= ~(operations["tied"] | operations["handed_to"] | operations["awaits_parts"])
    ready[problem.edges["successor"]] = False
    return ready


def _standing(problem: Problem, plan: Plan, now: int) -> tuple[Integers, Mask]:
    """How long each machine that could work now waits for its first setup or work; and which that is."""
    shop, chosen = problem.shop, problem.options[plan.option]
    lane, is_first, setups = machine_sequences(shop, plan, chosen)
    firsts, machines = lane[is_first], np.arange(len(shop.machines))
    until, setup, moment = (np.full(len(machines), each) for each in (NEVER, 0, now))
    until[chosen["machine"][firsts]], setup[chosen["machine"][firsts]] = plan.start[firsts], setups[is_first]
    at_now, just_after, at_until = open_clock(shop, machines, moment, moment + 1, until)
    is_available = (just_after > at_now) & (shop.machines["ready"] <= now)
    idle = (at_until - at_now - setup) * is_available
    # The margin ahead of a handover that is under way is no idle time.
    idle[chosen["machine"][is_fixed(problem) & (problem.operations["margin"] > 0)]] = 0
    is_next = np.zeros(len(plan.start), np.bool_)
    is_next[firsts] = is_available[chosen["machine"][firsts]]
    return idle, is_next


def _put_first(problem: Problem, plan: Plan, operation: int, option: int, now: int) -> Plan | None:
    moved = copy_of(plan)
    moved.option[operation], moved.start[operation] = option, now - 1
    moved.end[operation] = now + problem.options["duration"][option]
    return tightened(problem, moved)

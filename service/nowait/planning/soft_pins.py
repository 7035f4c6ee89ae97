"""Makes a plan meet a pin that it just misses, at little cost to other work.

To force the pin would throw out the work ahead of it, and in a dense plan that spreads. So the pin is made
soft: it becomes the due date of an order of its own with a great weight. Annealing then starts from the plan
as it is, and finds the cheapest way to gain the missing minutes.
"""

from functools import partial

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.local_search import anneal, search_weights
from nowait.planning.objective import cheapest, tardiness, typical_cost
from nowait.planning.params import REPAIR
from nowait.planning.problem import (
    EDGE,
    MACHINE,
    NEVER,
    NONE,
    OPERATION,
    OPTION,
    ORDER,
    Integers,
    Mask,
    Plan,
    Problem,
    group_of_operations,
    make_problem,
    make_table,
    setups_of,
)
from nowait.planning.retiming import tightened
from nowait.planning.timetable.timetable import Timetable
from nowait.planning.validation import first_fault

_LONG_AGO = 86_400


def eased_into_pins(problem: Problem, hint: Plan, seed: int) -> Plan | None:
    """A valid plan near a whole hint. None if that misses no pin, or none is found. Raises `NoRoom`."""
    operations, count = problem.operations, len(hint.start)
    if not operations["pinned"].any() or (hint.option == NONE).any():
        return None
    slid = tightened(_unpinned(problem, operations["pinned"]), hint)
    if slid is None or not (missed := slid.start > operations["latest_start"]).any():
        return None
    groups, late = problem.groups[group_of_operations(problem)], np.flatnonzero(missed)
    last = np.where(groups["rigid"][late], groups["end"][late] - 1, late)
    dues = Timetable(problem, hint).tasks["end"][late] + slid.end[last] - slid.end[late]
    dues -= _LONG_AGO  # so that the first minute missed costs in full, also while tardiness is squared
    soft = _with_deadlines(_unpinned(problem, missed), last, dues)
    options = len(problem.options) + np.arange(len(late))
    start, end = np.append(slid.start, slid.end[last]), np.append(slid.end, slid.end[last])
    plan = Plan(np.append(slid.option, options), start, end, slid.picks)
    plan = plan._replace(setups=setups_of(soft, plan))
    plan.setups[:count] = slid.setups
    weights = search_weights(problem, slid, rolling=True)
    unit = problem.orders["weight"].mean() / soft.orders["weight"].mean()
    budget = Budget(min(REPAIR.most_easing, REPAIR.easing_each * count), repeatable=True)
    found, enough = list[Plan](), tardiness(problem, slid) * (1 + REPAIR.good_easing) + typical_cost(problem)
    ease = partial(anneal, rolling=True, leeway=REPAIR.easing_leeway)
    for attempt, heat in enumerate(REPAIR.easing_heats):
        eased = ease(soft, plan, weights, budget, seed + attempt, heat * unit)
        eased = Plan(
            eased.option[:count], eased.start[:count], eased.end[:count], eased.picks, eased.setups[:count]
        )
        found += [eased] * (first_fault(problem, eased) is None)
        if found and tardiness(problem, cheapest(problem, *found)) <= enough:
            break
    return cheapest(problem, *found) if found else None


def _unpinned(problem: Problem, which: Mask) -> Problem:
    """They still start no earlier than their pins."""
    operations = problem.operations.copy()
    operations["pinned"][which], operations["latest_start"][which] = False, NEVER
    return problem._replace(operations=operations)


def _with_deadlines(problem: Problem, watched: Integers, dues: Integers) -> Problem:
    """Each watched operation gets a successor of no length, which is an order with that due date."""
    new, shop, origin = np.arange(len(watched)), problem.shop, problem.operations["release"].min()
    options, weight = len(problem.options) + new, REPAIR.pin_weight * problem.orders["weight"].max()
    orders = make_table(ORDER, len(new), due=dues, weight=weight)
    operations = make_table(
        OPERATION, len(new), release=origin, latest_start=NEVER, order=len(problem.orders) + new
    )
    operations["first_option"] = operations["safe_option"] = options
    operations["end_option"] = options + 1
    edges = make_table(
        EDGE, len(new), predecessor=watched, successor=len(problem.operations) + new, max_lag=NEVER
    )
    return make_problem(
        np.concatenate([problem.orders, orders], dtype=ORDER),
        np.concatenate([problem.operations, operations], dtype=OPERATION),
        np.concatenate(
            [problem.options, make_table(OPTION, len(new), machine=len(shop.machines))], dtype=OPTION
        ),
        np.concatenate([problem.edges, edges], dtype=EDGE),
        shop._replace(
            machines=np.concatenate([shop.machines, make_table(MACHINE, 1, ready=origin)], dtype=MACHINE)
        ),
        problem.plant,
    )

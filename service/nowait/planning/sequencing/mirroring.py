"""Runs a search against the clock: the routings are reversed, and work is packed towards the orders' ends.

A method that builds plans from their beginning keeps the first stages busy, and takes what comes at the last.
Where a late stage is the bottleneck, it does better from the other end.
"""

from collections.abc import Callable

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.objective import completions
from nowait.planning.problem import (
    MACHINE,
    NEVER,
    OPENING,
    OPERATION,
    ORDER,
    Plan,
    Problem,
    Shop,
    Table,
    is_fixed,
    make_problem,
    make_table,
)
from nowait.planning.sequencing.annealing import retimed
from nowait.planning.subproblem import Subproblem

Method = Callable[[Problem, Plan, Budget, int], Plan]


def backwards(method: Method, problem: Problem, plan: Plan, budget: Budget, seed: int) -> Plan:
    """A fresh proposal, which may be later than `plan`.

    The mirror has no ties, fixed work or releases, so its plan gives only machines and sequences. It gains
    where all late orders can gain at once.
    """
    free = Subproblem(problem, plan, free=~is_fixed(problem))
    hint, options = free.hint(), len(free.problem.options)
    first, last = int(hint.start.min()), int(hint.end.max())

    def reflected(each: Plan) -> Plan:
        option, start, end = each.option[::-1], each.end[::-1], each.start[::-1]
        return Plan(options - 1 - option, first + last - start, first + last - end, each.picks)

    found = method(_mirror(free.problem, hint, first, last), reflected(hint), budget, seed)
    proposal = free.put_back(reflected(found))
    return retimed(problem, proposal) or proposal


def _mirror(problem: Problem, plan: Plan, first: int, last: int) -> Problem:
    """One order, due at once. No work is released before its own order's end, as that looks from `last`."""
    rows, edges, options = problem.operations[::-1], problem.edges.copy(), len(problem.options)
    ends = np.minimum(np.maximum(completions(problem, plan), problem.orders["due"]), last)
    operations = make_table(
        OPERATION,
        len(rows),
        release=first + last - ends[rows["order"]],
        latest_start=NEVER,
        first_option=options - rows["end_option"],
        end_option=options - rows["first_option"],
        safe_option=options - rows["end_option"],
        pausable=rows["pausable"],
    )
    edges["predecessor"], edges["max_lag"] = len(rows) - 1 - problem.edges["successor"], NEVER
    edges["successor"] = len(rows) - 1 - problem.edges["predecessor"]
    orders = make_table(ORDER, 1, due=first, weight=problem.orders["weight"].mean())
    shop = _mirrored_shop(problem.shop, first, last)
    return make_problem(orders, operations, problem.options[::-1].copy(), edges, shop)


def _mirrored_shop(shop: Shop, first: int, last: int) -> Shop:
    kept = {name: shop.machines[name] for name in ("first_setup", "setup_classes")}
    machines = make_table(MACHINE, len(shop.machines), ready=first, **kept)
    openings, setups, listed = [make_table(OPENING, 0)], shop.setups.copy(), 0
    for machine, mirrored in zip(shop.machines, machines, strict=True):
        if len(own := shop.openings[machine["first_opening"] : machine["end_opening"]]):
            openings.append(_mirrored_openings(own, first, last))
            mirrored["first_opening"], listed = listed, listed + len(openings[-1])
            mirrored["end_opening"] = listed
        size = int(machine["setup_classes"])
        square = slice(machine["first_setup"], machine["first_setup"] + size * size)
        setups[square] = shop.setups[square].reshape(size, size).T.ravel()
    return Shop(machines, np.concatenate(openings, dtype=OPENING), setups)


def _mirrored_openings(openings: Table, first: int, last: int) -> Table:
    """What lies before `first` counts as open, so that a longer plan has room too."""
    inside = openings[(openings["end"] > first) & (openings["start"] < last)][::-1]
    starts = np.append(first + last - np.minimum(inside["end"], last), last)
    ends = np.append(first + last - np.maximum(inside["start"], first), NEVER // 4)
    if len(inside) and ends[-2] == last:
        starts, ends = starts[:-1], np.delete(ends, -2)
    lengths = ends - starts
    return make_table(OPENING, len(starts), start=starts, end=ends, open_before=np.cumsum(lengths) - lengths)

"""A tardiness that no plan can beat, from the orders' paths and from the load on machines."""

import numpy as np

from nowait.planning.kernels.paths import earliest_ends, paths_to_root, shortest_durations
from nowait.planning.objective import completions, tardiness
from nowait.planning.problem import NEVER, Integers, Plan, Problem

_WEIGHT_LEVELS = 4
_MOST_CELLS = 500_000  # pools times orders; beyond that, only the pools with most load for each machine count


def path_bound(problem: Problem) -> float:
    """The weighted tardiness if every operation had its machines to itself."""
    ends = earliest_ends(problem)
    return tardiness(problem, Plan(ends, ends, ends))


def earliest_starts(problem: Problem, ends: Integers) -> Integers:
    """As far as releases and the predecessors' earliest `ends` go."""
    starts: Integers = problem.operations["release"].copy()
    np.maximum.at(
        starts, problem.edges["successor"], ends[problem.edges["predecessor"]] + problem.edges["min_lag"]
    )
    return starts


def lower_bound(problem: Problem) -> float:
    """Also counts the work that must be done in each pool of machines, as if that were always open.

    The k-th order to end cannot do so before a pool has done the k smallest loads. And no pairing of those
    times with due dates is less late than the one in which both are sorted.
    """
    ends, orders = earliest_ends(problem), problem.orders
    load, head, tail = _pool_loads(problem, ends)
    alone = np.where(load > 0, head + np.ceil(load).astype(np.int64) + tail, 0).max(axis=0, initial=0)
    soonest = np.maximum(completions(problem, Plan(ends, ends, ends)), alone)
    own = np.maximum(soonest - orders["due"], 0)
    bound, below = float(own @ orders["weight"]), 0.0
    # Weighted tardiness is a sum of layers, each the plain tardiness of the orders above some weight.
    shares = np.arange(_WEIGHT_LEVELS) / _WEIGHT_LEVELS
    for level in np.unique(np.quantile(orders["weight"], shares, method="lower")):
        heavy = orders["weight"] >= level
        done = np.cumsum(np.sort(load[:, heavy]), axis=1)
        margins = (head[:, heavy].min(axis=1) + tail[:, heavy].min(axis=1))[:, None]
        in_turn = np.where(done > 0, margins + done.astype(np.int64), 0).max(axis=0, initial=0)
        late = np.maximum(np.maximum(in_turn, np.sort(soonest[heavy])) - np.sort(orders["due"][heavy]), 0)
        bound += float(level - below) * max(0, int(late.sum() - own[heavy].sum()))
        below = level
    return round(bound, 6)


def _pool_loads(problem: Problem, ends: Integers) -> tuple[np.ndarray, Integers, Integers]:
    """By pool and order: the work for each machine, when it can begin, and the least that follows it.

    Each machine is a pool for the work that has no other. So is each set of machines that options join.
    """
    operations, durations = problem.operations, shortest_durations(problem)
    machine, first = problem.options["machine"], operations["first_option"]
    heads = np.maximum(
        earliest_starts(problem, ends), np.minimum.reduceat(problem.shop.machines["ready"][machine], first)
    )
    joined, count = _joined_machines(problem), len(problem.shop.machines)
    sizes = np.concatenate([np.ones(count), np.maximum(np.bincount(joined, minlength=count), 1)])
    timed = np.flatnonzero(durations)
    bound_to_one = timed[(operations["end_option"] - first)[timed] == 1]
    work = np.concatenate([bound_to_one, timed])
    pool = np.concatenate([machine[first[bound_to_one]], count + joined[machine[first[timed]]]])
    totals = np.bincount(pool, durations[work], len(sizes)) / sizes
    kept = np.sort(np.argsort(-totals, kind="stable")[: max(1, _MOST_CELLS // len(problem.orders))])
    work, pool = work[np.isin(pool, kept)], pool[np.isin(pool, kept)]
    cell, shape = (np.searchsorted(kept, pool), operations["order"][work]), (len(kept), len(problem.orders))
    load, head, tail = np.zeros(shape), np.full(shape, NEVER), np.full(shape, NEVER)
    np.add.at(load, cell, durations[work])
    np.minimum.at(head, cell, heads[work])
    np.minimum.at(tail, cell, paths_to_root(problem, durations)[0][work])
    return load / sizes[kept, None], head, tail


def _joined_machines(problem: Problem) -> Integers:
    """For each machine, the first of those that it shares work with, directly or through others."""
    machine, operations = problem.options["machine"], problem.operations
    labels = np.arange(len(problem.shop.machines))
    while True:
        least = np.minimum.reduceat(labels[machine], operations["first_option"])
        joined = labels.copy()
        np.minimum.at(
            joined, machine, np.repeat(least, operations["end_option"] - operations["first_option"])
        )
        if np.array_equal(joined, labels):
            return labels
        labels = joined[joined]

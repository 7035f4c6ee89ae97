"""The plain problem that is left of one with a plant. Its operations and options keep their numbers."""

import numpy as np

from nowait.planning.kernels.paths import shortest_durations
from nowait.planning.problem import NEVER, Problem, group_of_operations, make_problem, part_of


def with_machines_of_their_own(problem: Problem) -> Problem:
    """Each option on a shared machine gets a copy of that machine to itself."""
    machines, options = problem.shop.machines, problem.options.copy()
    shared = np.flatnonzero(machines["shared"][options["machine"]])
    if not len(shared):
        return problem
    machines = np.append(machines, machines[options["machine"][shared]])
    machines["shared"], options["machine"][shared] = (
        False,
        np.arange(len(machines) - len(shared), len(machines)),
    )
    return problem._replace(options=options, shop=problem.shop._replace(machines=machines))


def relaxed(problem: Problem, *, strictly: bool = False) -> Problem:
    """Without needs, capacities, handovers and all ties but those of no-wait trees.

    An overlap becomes a lag below zero that is about right. `strictly`, it is left out, so that every plan of
    the problem has one here that is no later.
    """
    operations, edges, group = problem.operations.copy(), problem.edges.copy(), group_of_operations(problem)
    operations["handover"], operations["pinned"] = NEVER, False
    is_irregular = ~operations["tied"] | (operations["end_edge"] - operations["first_edge"] > 1)
    is_irregular[problem.groups["end"] - 1] = False
    is_irregular[edges["feeder"][(edges["most"] < NEVER) & (edges["most"] > 0)]] = True
    is_irregular |= operations["pausable"] & (
        operations["tied"] | np.isin(np.arange(len(group)), edges["fed"][edges["most"] < NEVER])
    )
    loose = np.isin(group, group[is_irregular]) | strictly
    edges["most"][loose[edges["feeder"]]] = NEVER
    durations, overlaps = shortest_durations(problem), edges["share"] > 0
    shorter = np.minimum(durations[edges["feeder"]], durations[edges["fed"]])
    edges["least"][overlaps] = (part_of(edges["share"], shorter) - shorter)[overlaps]
    edges["share"] = 0
    edges = edges[~overlaps] if strictly else edges
    return with_machines_of_their_own(
        make_problem(problem.orders, operations, problem.options, edges, problem.shop)
    )

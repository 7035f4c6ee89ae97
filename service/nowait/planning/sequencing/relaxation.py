"""What is left of a problem when only machines count. Sequence searches and lower bounds work on that."""

import numpy as np

from nowait.planning.kernels.paths import shortest_durations
from nowait.planning.problem import (
    NEVER,
    Problem,
    group_of_operations,
    make_problem,
    needs_only_machines,
    part_of,
)


def with_machines_of_their_own(problem: Problem) -> Problem:
    """Each option on a shared machine gets a copy of that machine to itself."""
    machines = problem.shop.machines
    if not len(shared := np.flatnonzero(machines["shared"][problem.options["machine"]])):
        return problem
    options = problem.options.copy()
    machines = np.append(machines, machines[options["machine"][shared]])
    machines["shared"] = False
    options["machine"][shared] = np.arange(len(machines) - len(shared), len(machines))
    return problem._replace(options=options, shop=problem.shop._replace(machines=machines))


def relaxed(problem: Problem, *, strictly: bool = False, with_loads: bool = False) -> Problem:
    """With the same operations and options, but no needs, no capacities, and ties only in rigid groups.

    An overlap becomes a lag below zero that is about right. `strictly`, it is left out, so that every plan of
    the problem has one here that is no later. A problem that needs only machines is its own relaxation.
    Ovens have room for all at once, unless it is `with_loads`. Then it has no ties at all.
    """
    if needs_only_machines(problem):
        return problem
    operations, edges = problem.operations.copy(), problem.edges.copy()
    operations["first_need"] = operations["end_need"] = 0
    edges["max_lag"][~problem.groups["rigid"][group_of_operations(problem)[edges["predecessor"]]]] = NEVER
    machines = problem.shop.machines.copy()
    machines["first_need"] = machines["end_need"] = 0
    if with_loads:
        edges["max_lag"] = NEVER
    else:
        ovens = machines["batch"] > 0
        machines["shared"][ovens], machines["batch"], machines["setup_classes"][ovens] = True, 0, 0
        machines["setup_done"][ovens] = 0
    if strictly:
        edges = edges[edges["share"] == 0]
    elif (overlaps := edges["share"] > 0).any():
        durations = shortest_durations(problem)
        shorter = np.minimum(durations[edges["predecessor"]], durations[edges["successor"]])
        edges["min_lag"][overlaps], edges["share"] = (part_of(edges["share"], shorter) - shorter)[overlaps], 0
    return with_machines_of_their_own(
        make_problem(
            problem.orders, operations, problem.options, edges, problem.shop._replace(machines=machines)
        )
    )

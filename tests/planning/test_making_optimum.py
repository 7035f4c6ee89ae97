"""`solve` against brute force, on tiny plants that mix pieces, lots, stock, an oven and a setter."""

import asyncio
from random import Random

from nowait.offline.solve import solve
from nowait.planning.cpsat.search import solve_whole
from nowait.planning.objective import tardiness
from nowait.solvers.pool import Worker
from tests.planning.making_brute_force import MakingBruteForce, making_plant
from tests.planning.test_optimum import AMPLE, planned, problem_of
from tests.shop import HOUR


def test_solve_finds_what_brute_force_finds():
    """CP-SAT gives no bound where a load's members differ in their needs, and `solve` would go on."""
    provable = []
    for events in (making_plant(Random(seed)) for seed in range(130, 160)):
        problem, first = problem_of(events)
        plan, bound = solve_whole(problem, first, AMPLE, 0)
        assert not MakingBruteForce(events).has_better_plan(tardiness(problem, plan) / HOUR)
        provable += [(events, bound)] * (bound == tardiness(problem, plan))
    solution = asyncio.run(solve(planned(*(events for events, _ in provable)), 600, [Worker()]))
    assert solution.optimal and len(provable) > 20
    for (events, least), revision in zip(provable, solution.revisions, strict=True):
        assert revision.weighted_tardiness == least
        assert MakingBruteForce(events).allows(revision.operations)

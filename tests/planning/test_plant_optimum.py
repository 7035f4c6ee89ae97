"""`solve` against brute force, on tiny plants that mix people, tools, waits, calendars and pins."""

import asyncio
from random import Random

from nowait.offline.solve import solve
from nowait.planning.cpsat.search import solve_whole
from nowait.solvers.pool import Worker
from tests.planning.mixed_plants import mixed_plant, without
from tests.planning.plant_brute_force import PlantBruteForce
from tests.planning.test_optimum import AMPLE, planned, problem_of
from tests.shop import HOUR, at, defined, order, shift, step


def left_out(events):
    """The first event that is refused, or that places an order which is blocked."""
    solution = planned([each | {"id": str(number)} for number, each in enumerate(events)])
    orders = solution.workshops["0"].floor.orders
    refused = {int(rejection.id) for rejection in solution.tally.rejections}
    for number, each in enumerate(events):
        if number in refused or (each["type"] == "order.placed" and orders[each["order"]].blocked):
            return each
    return None


def plannable(events):
    while event := left_out(events):
        events = [each for each in events if each is not event]
    return events


def test_solve_finds_and_proves_what_brute_force_finds():
    plants = [mixed_plant(Random(seed)) for seed in range(40)]
    plants[28:] = [
        without(events, "needs", "max_wait", "transfer") for events in plants[28:]
    ]  # most are plain
    plants = list(map(plannable, plants))
    solution = asyncio.run(solve(planned(*plants), 600, [Worker()]))
    assert solution.optimal
    for events, revision in zip(plants, solution.revisions, strict=True):
        hours, brute_force = revision.weighted_tardiness / HOUR, PlantBruteForce(events)
        assert brute_force.allows(revision.operations)
        assert brute_force.least_tardiness(hours) == hours


def test_a_start_between_the_hours_is_found_where_a_most_wait_makes_it_best():
    """Coating must still have a second to go at the break, or it is dry too long before the oven opens."""
    steps = step("coat", "bake", Booth=2) | {"max_wait": HOUR}, step("bake", Oven=1)
    hours = defined("Booth", shift(0, 2), shift(6, 20)), defined("Oven", shift(6, 20))
    problem, first = problem_of([*hours, order("P", 0, *steps)])
    late = first._replace(start=first.start + 24 * HOUR, end=first.end + 24 * HOUR)
    plan, bound = solve_whole(problem, late, AMPLE, 0)
    assert plan.start.tolist() == [at(0) + 1, at(6) + 1]
    assert bound == 7 * HOUR + 1

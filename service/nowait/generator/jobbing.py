"""A jobbing shop: short orders that pass through work centres of identical machines, and arrive at random."""

import math
from statistics import NormalDist

from nowait.contract import limits
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import START, Recipe

Routing = list[dict[str, int]]  # each step's machines, with its duration on them

_DUE_SPREAD = 0.25  # how far one order's allowance may be from the shop's


def make_routings(recipe: Recipe, machines: list[str], rng: RandomStream) -> list[Routing]:
    centres = [machines[first :: recipe.work_centres] for first in range(recipe.work_centres)]
    lengths = [1] * recipe.orders
    for _ in range(recipe.operations - recipe.orders):
        lengths[rng.whole(0, recipe.orders - 1)] += 1
    return [_routing(recipe, centres, length, rng) for length in lengths]


def _routing(recipe: Recipe, centres: list[list[str]], length: int, rng: RandomStream) -> Routing:
    routing: Routing = []
    while len(routing) < length:
        # By way of a machine, so that a larger centre gets more of the work.
        centre = centres[rng.whole(0, recipe.machines - 1) % len(centres)]
        if len(centres) == 1 or not routing or centre[0] not in routing[-1]:
            routing.append(dict.fromkeys(centre, 60 * round(_minutes(recipe, rng))))
    return routing


def _minutes(recipe: Recipe, rng: RandomStream) -> float:
    """Many steps are short, and a few are long."""
    least, most = map(math.log, recipe.minutes)
    if not recipe.skew:
        return math.exp(rng.between(least, most))
    normal = NormalDist((least + most) / 2, recipe.skew)
    beyond = max(normal.cdf(least), 1e-12)  # the share that is cut off at each end
    return math.exp(normal.inv_cdf(rng.between(beyond, 1 - beyond)))


def time_orders(recipe: Recipe, routings: list[Routing], rng: RandomStream) -> list[tuple[int, int]]:
    """Each order's arrival, in a Poisson stream, and its due date by its total work content."""
    contents = [sum(min(step.values()) for step in routing) for routing in routings]
    open_share = recipe.shifts * 8 * 5 / (7 * 24) if recipe.shifts else 1
    mean_gap = sum(contents) / len(contents) / (recipe.machines * open_share * recipe.load)
    timings, elapsed = [], 0.0
    for content in contents:
        if elapsed > limits.YEAR:
            raise ValueError("orders: at this load they would arrive over more than a year")
        multiple = recipe.allowance * rng.between(1 - _DUE_SPREAD, 1 + _DUE_SPREAD) / recipe.tightness
        arrival = START + 60 * round(elapsed / 60)
        due = arrival + 60 * round(content * multiple / open_share / 60)
        timings.append((arrival, min(due, limits.LATEST_TIME - 1)))
        elapsed -= mean_gap * math.log(1 - rng.between(0, 1))
    return timings

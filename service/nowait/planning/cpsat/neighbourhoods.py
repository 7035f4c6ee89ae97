"""The part of a plan that one CP-SAT model may change."""

from typing import NamedTuple

import numpy as np

from nowait.planning.loads import load_heads
from nowait.planning.local_search import critical_operations
from nowait.planning.objective import tardiness
from nowait.planning.problem import Integers, Mask, Plan, Problem, group_of_operations, is_fixed

_MOST_SLIDING = 700  # or half as many with needs, since each then takes longer to model
_FEWEST_FOR_RELATED = 1400  # operations; a slice of a whole large plant is too thin


class Neighbourhood(NamedTuple):
    """Free work may take any machine and place. The rest keeps both, and slides within its bounds."""

    free: Mask
    earliest: Integers  # start
    latest: Integers
    in_seconds: bool = False  # else starts keep to the common divisor of all times

    @property
    def moving(self) -> Mask:
        return self.free | (self.earliest < self.latest)


def everything(problem: Problem, plan: Plan) -> Neighbourhood:
    """Wide enough to hold every plan that is no later than `plan`, or an equally good one."""
    operations, orders = problem.operations, problem.orders
    durations = np.minimum.reduceat(problem.options["duration"], operations["first_option"])
    done_by = (
        orders["due"] + np.minimum(tardiness(problem, plan) / orders["weight"], 2**40).astype(np.int64) + 1
    )
    horizon = last_change(problem) + work_in_a_row(problem)
    earliest = operations["release"].tolist()
    latest = (np.minimum(done_by[operations["order"]], horizon) - durations).tolist()
    edges = problem.edges
    gaps = np.where(
        edges["share"] > 0, 0, durations[edges["predecessor"]] + edges["min_lag"]
    )  # between the starts
    arcs = list(zip(edges["predecessor"].tolist(), edges["successor"].tolist(), gaps.tolist(), strict=True))
    for predecessor, successor, gap in arcs:
        earliest[successor] = max(earliest[successor], earliest[predecessor] + gap)
    for predecessor, successor, gap in reversed(arcs):
        latest[predecessor] = min(latest[predecessor], latest[successor] - gap)
    fixed = is_fixed(problem)
    return Neighbourhood(
        ~fixed, np.array(earliest), np.where(fixed, plan.start, np.maximum(latest, plan.start))
    )


def last_change(problem: Problem) -> int:
    """From then on nothing opens, arrives or is pinned, so work need never wait for nothing."""
    operations, shop, plant = problem.operations, problem.shop, problem.plant
    moments = [operations["release"], shop.machines["ready"], shop.openings["start"]]
    moments += [operations["latest_start"][operations["pinned"]], plant.steps["start"], plant.lots["end"]]
    moments.append(plant.supplies["time"])
    return int(np.concatenate(moments).max())


def work_in_a_row(problem: Problem) -> int:
    """The most seconds that all operations, setups and least lags take one after another."""
    longest = np.maximum.reduceat(problem.options["duration"], problem.operations["first_option"])
    return int(
        longest.sum() + len(longest) * problem.shop.setups.max(initial=0) + problem.edges["min_lag"].sum()
    )


def around_a_late_order(
    problem: Problem, plan: Plan, size: int, random: np.random.Generator
) -> Neighbourhood:
    """About `size` operations near a critical one: in a slice of time, or mostly in two orders."""
    operations = problem.operations
    order, machine = operations["order"], problem.options["machine"][plan.option]
    movable, critical = ~is_fixed(problem), critical_operations(problem, plan)
    centre = random.choice(critical if len(critical) else np.flatnonzero(movable))

    distance = np.abs(plan.start + plan.end - plan.start[centre] - plan.end[centre]).astype(np.float64)
    by_orders = random.random() < 0.5
    if not by_orders and len(operations) > _FEWEST_FOR_RELATED:
        distance[~np.isin(machine, _related_machines(problem, plan, centre, random))] = np.inf
    elif by_orders:
        rival = order[random.choice(np.flatnonzero(machine == machine[centre]))]
        distance[(order == order[centre]) | (order == rival)] /= 8
    distance[~movable] = np.inf
    nearest = np.argsort(distance, kind="stable")[: min(size, int(np.isfinite(distance).sum()))]
    group = group_of_operations(problem)
    free = np.isin(group, group[nearest])
    if free.sum() > 4 * size:
        free = np.isin(np.arange(len(operations)), nearest)

    free = np.isin(heads := load_heads(problem, plan), heads[free]) & movable
    opens, closes = plan.start[free].min(), plan.end[free].max()
    play = max(1, int(np.mean(plan.end - plan.start)))  # more only slows the solver
    sliding = _sliding(problem, plan, free, opens)
    earliest = np.where(free, opens, np.where(sliding, np.maximum(plan.start - play, opens), plan.start))
    latest = np.where(free, closes, np.where(sliding, plan.start + play, plan.start))
    return Neighbourhood(free, np.maximum(earliest, operations["release"]), latest)


def _related_machines(problem: Problem, plan: Plan, centre: int, random: np.random.Generator) -> list[int]:
    """The machines of an operation, and of a few that it competes with."""
    machine, related = problem.options["machine"][plan.option], []
    for _ in range(3):
        operation = problem.operations[centre]
        related += problem.options["machine"][operation["first_option"] : operation["end_option"]].tolist()
        centre = random.choice(np.flatnonzero(np.isin(machine, related)))
    return related


def _sliding(problem: Problem, plan: Plan, free: Mask, opens: int) -> Mask:
    """What starts later. Of a large plant, only the orders that the free work belongs to."""
    order, most = problem.operations["order"], _MOST_SLIDING // (2 if len(problem.plant.needs) else 1)
    later: Mask = (plan.start >= opens) & ~is_fixed(problem)
    later &= problem.shop.machines["batch"][problem.options["machine"][plan.option]] == 0
    if later.sum() > most:
        later &= np.isin(order, order[free])
        later &= np.cumsum(later) <= most
    return later

"""Resources and shared machines in a CP-SAT model: the units that are held never pass the capacity."""

from collections.abc import Iterator
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from nowait.planning.cpsat.canvas import Canvas, Literal
from nowait.planning.cpsat.runs import Span
from nowait.planning.problem import NEVER, NONE, Integers, Mask, Plan, Plant, Problem, held_for, needs_of
from nowait.planning.working_time import WorkingTime


class Hold(NamedTuple):
    """Units that a moving operation may hold, at some time between `opens` and `closes`."""

    operation: int
    present: Literal
    span: Span
    units: int
    opens: int
    closes: int


class Holdings(NamedTuple):
    """What the operations of a plan hold, pauses included."""

    operation: Integers
    resource: Integers
    units: Integers
    since: Integers
    until: Integers
    seconds: Integers  # as the need has them

    def of(self, operations: Mask) -> "Holdings":
        return Holdings(*(column[operations[self.operation]] for column in self))


def holdings_of(problem: Problem, plan: Plan, work: WorkingTime, counted: Mask) -> Holdings:
    machines = problem.shop.machines[problem.options["machine"][plan.option]]
    pooled = np.flatnonzero(counted & machines["shared"] & (machines["pool"] != NONE))
    operation, (needs, owner) = np.append(work.owner, pooled), needs_of(problem)
    picked = Holdings(
        operation,
        np.append(work.resource, machines["pool"][pooled]),
        np.append(work.count, np.ones(len(pooled), np.int64)),
        plan.start[operation],
        np.append(work.when_done(work.owner, work.seconds), plan.end[pooled]),
        np.append(problem.plant.needs["seconds"][needs[counted[owner]]], np.full(len(pooled), NEVER)),
    )
    members, position = held_for(problem.plant, picked.resource)
    return Holdings(*(column[position] for column in picked))._replace(resource=members)


def chained(plant: Plant, held: Holdings) -> Iterator[tuple[int, int, int]]:
    """Who passes a unit on, after how many seconds of work, and to whom. The longest idle unit goes first."""
    chains: dict[int, list[tuple[int, int, int, int]]] = {}  # heaps of until, units, operation, seconds
    rows = np.column_stack(held)[np.argsort(held.since, kind="stable")]
    for operation, resource, units, since, until, seconds in rows.tolist():
        if resource not in chains:
            first, end, *_ = plant.resources[resource].item()
            chains[resource] = [(0, int(plant.steps["capacity"][first:end].max()), NONE, 0)]
        idle, lacking = chains[resource], units * (since < until)
        while lacking and idle and idle[0][0] <= since:
            ended, there, before, worked = heappop(idle)
            if there > lacking:
                heappush(idle, (ended, there - lacking, before, worked))
            heappush(idle, (until, min(there, lacking), operation, seconds))
            lacking -= min(there, lacking)
            if before != NONE:
                yield before, worked, operation


class Capacities:
    """`still` is what the work outside the model holds."""

    def __init__(self, canvas: Canvas, plant: Plant, still: Holdings) -> None:
        self._canvas, self._plant, self._still = canvas, plant, still

    def add(self, resource: int, holds: list[Hold]) -> None:
        """A hold counts only while the capacity reaches its units, so small holds get their own limit."""
        opens, closes = min(hold.opens for hold in holds), max(hold.closes for hold in holds)
        bounds, capacity, spare = self._profile(resource, opens, closes)
        sizes = np.unique([hold.units for hold in holds])
        for fitting in np.unique(np.searchsorted(sizes, capacity, "right")).tolist():
            if fitting:
                counted = [hold for hold in holds if hold.units <= sizes[fitting - 1]]
                limits = list(_limits(capacity, spare, int(sizes[0]), int(sizes[fitting - 1])))
                self._add_cumulative(counted, bounds.tolist(), limits)

    def _profile(self, resource: int, opens: int, closes: int) -> tuple[Integers, Integers, Integers]:
        """The bounds of its steps in model time, and in each its capacity and the units that are spare."""
        origin, unit, still = self._canvas.origin, self._canvas.unit, self._still
        first, end, *_ = self._plant.resources[resource].item()
        steps, opens, closes = self._plant.steps[first:end], origin + unit * opens, origin + unit * closes
        near = (still.resource == resource) & (still.since < closes) & (still.until > opens)
        since, until, units = still.since[near], still.until[near], still.units[near]
        bounds = np.unique(
            np.concatenate([[opens, closes], steps["start"], since, until]).clip(opens, closes)
        )
        steps = steps[np.searchsorted(steps["start"], bounds[:-1], "right") - 1]
        spare = (steps["capacity"] - steps["used"]).astype(np.int64)
        for size in np.unique(units).tolist():
            begun, ended = (
                np.searchsorted(np.sort(each[units == size]), bounds[:-1], "right") for each in (since, until)
            )
            spare -= size * (begun - ended) * (steps["capacity"] >= size)
        return (bounds - origin) // unit, steps["capacity"], np.maximum(spare, 0)

    def _add_cumulative(self, holds: list[Hold], bounds: list[int], limits: list[int]) -> None:
        model, units = self._canvas.model, [hold.units for hold in holds]
        most = min(sum(units), max(limit for limit in limits if limit < NEVER))
        if min(limits) >= sum(units):
            return
        intervals = [model.new_optional_interval_var(*hold.span[:3], hold.present, "") for hold in holds]
        since = bounds[0]
        for until, limit, following in zip(bounds[1:], limits, [*limits[1:], NONE], strict=True):
            if limit != following:
                if limit < most:
                    intervals.append(model.new_fixed_size_interval_var(since, until - since, ""))
                    units.append(most - limit)
                since = until
        model.add_cumulative(intervals, units, most)


def _limits(capacity: Integers, spare: Integers, smallest: int, largest: int) -> Iterator[int]:
    """For each step, the most units that holds of these sizes can span, or NEVER if that needs no saying.

    A hold that does not count in a step did not start there, so it spanned the end of the step before.
    """
    limit = 0
    for there, left in zip(capacity.tolist(), spare.tolist(), strict=True):
        if there >= smallest:
            limit = left if there >= largest else limit + left
        yield limit if there >= smallest else NEVER

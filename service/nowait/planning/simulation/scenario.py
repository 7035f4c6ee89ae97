"""A floor at one moment with its plan, and the futures that are drawn for it.

A future gives each operation a factor on its duration, and brings more orders. Those are copies of the latest
real ones, and come at random at the rate at which real ones have come. The draws are the same for each
policy, and an operation keeps its draws from one revision to the next, so that differences are not noise.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from nowait.planning.problem import (
    NONE,
    Integers,
    Mask,
    Problem,
    Table,
    expand_ranges,
    make_problem,
    make_table,
)
from nowait.planning.simulation.kernels.state import BEGUN
from nowait.planning.simulation.simulator import Simulator

_COLUMNS = 2_039  # of draws; a prime, so that operations seldom share one
_FEWEST_COMING = 200  # operations; a larger floor is brought as many as it has
_COST_OF_A_NEED = 3  # to play, in operations
_OPERATIONS_PER_SECOND = 1_200_000  # nominal


class Demand(NamedTuple):
    """The orders that will come. Times are on the working clock."""

    samples: Integers  # orders of the problem that are listed whole
    allowances: Integers  # from each one's arrival to its due date
    gap: float  # the mean time between arrivals


@dataclass(eq=False)
class Scenario:
    problem: Problem
    now: int
    begun: Table  # see `state.BEGUN`
    machine: Integers  # where the plan has each operation, or NONE
    start: Integers  # and when
    crew: Integers  # the resource that the plan has for each need, or NONE
    is_dispatched: Mask
    is_bound: Mask  # to that machine, by a pin or a tie
    labels: Integers  # a number for each operation that stays the same between revisions
    scatter: float
    hears_promptly: bool  # of what happens on the floor, so that a machine can wait for news
    demand: Demand | None = None

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.problem, self.now, self.begun)


class Futures:
    """A scenario with the orders that may come. They follow its own in `scenario`."""

    def __init__(self, scenario: Scenario) -> None:
        self.known = len(scenario.problem.orders)
        self._demand, self._samples = scenario.demand, _samples_to_copy(scenario)
        self.scenario = _with_copies(scenario, self._samples) if len(self._samples) else scenario
        self.simulator = self.scenario.simulator
        self._now = int(self.simulator.working_time(np.array([scenario.now]))[0])
        if self._demand and len(self._samples):
            order = self.scenario.problem.operations["order"] - self.known
            due = self._now + self._demand.allowances[self._samples]
            self.simulator.tickets["due"][order >= 0] = due[order[order >= 0]]

    def affordable(self, seconds: float) -> int:
        """How many can be played in so many nominal seconds."""
        operations = self.scenario.problem.operations
        needs = int((operations["end_need"] - operations["first_need"]).sum())
        return int(seconds * _OPERATIONS_PER_SECOND / (len(operations) + _COST_OF_A_NEED * needs))

    def draw(self, count: int, seed: int = 0) -> tuple[Table, Table, Table]:
        """For each future the factors and delays, as `Simulator.play` takes them, and the due dates."""
        scenario = self.scenario
        columns = (scenario.labels + seed) % _COLUMNS
        factors = np.exp(scenario.scatter * _normals(count)[:, columns] - scenario.scatter**2 / 2)
        due = np.tile(scenario.problem.orders["due"], (count, 1))
        delays = np.zeros_like(due)
        if self._demand and len(self._samples):
            shares = _shares(count)[:, (np.arange(len(self._samples)) + seed) % _COLUMNS]
            arrivals = self._now + shares * self._demand.gap * len(self._samples)
            delays[:, self.known :] = np.maximum(1, self._wall_time(arrivals) - scenario.now)
            due[:, self.known :] = self._wall_time(arrivals + self._demand.allowances[self._samples])
        return factors, delays, due

    def _wall_time(self, moments: Table) -> Table:
        shop = self.scenario.problem.shop
        machine = shop.machines[self.simulator.calendar]
        if not len(openings := shop.openings[machine["first_opening"] : machine["end_opening"]]):
            return moments
        within = openings[np.maximum(np.searchsorted(openings["open_before"], moments, "right") - 1, 0)]
        return within["start"] + moments - within["open_before"]


def _samples_to_copy(scenario: Scenario) -> Integers:
    """Positions in the demand's samples: enough to last until the plan ends, as far as time allows."""
    if (demand := scenario.demand) is None:
        return np.zeros(0, np.int64)
    problem, moments = scenario.problem, np.array([scenario.now, max(scenario.now, scenario.start.max())])
    since, until = scenario.simulator.working_time(moments)
    size = np.bincount(problem.operations["order"])[demand.samples].mean()
    most = max(_FEWEST_COMING, len(problem.operations)) / size
    return np.arange(int(min((until - since) / demand.gap, most))) % len(demand.samples)


def _with_copies(scenario: Scenario, samples: Integers) -> Scenario:
    assert scenario.demand is not None
    problem, copied = scenario.problem, scenario.demand.samples[samples]
    bounds = np.searchsorted(problem.operations["order"], np.arange(len(problem.orders) + 1))
    originals, copy = expand_ranges(bounds[copied], bounds[copied + 1])
    operations = problem.operations[originals]
    operations["order"], operations["release"] = len(problem.orders) + copy, scenario.now
    operations["pinned"] = False

    def copies(table: Table, first: str, end: str) -> Table:
        """The rows that the copied operations own, to go at the end of their table."""
        sizes, rows = operations[end] - operations[first], expand_ranges(operations[first], operations[end])
        operations[end] = len(table) + np.cumsum(sizes)
        operations[first] = operations[end] - sizes
        return np.concatenate([table, table[rows[0]]], dtype=table.dtype)

    links, owner = expand_ranges(operations["first_edge"], operations["end_edge"])
    edges = problem.edges[links]
    is_inside = problem.operations["order"][edges["successor"]] == copied[copy[owner]]
    for end in "predecessor", "successor":
        edges[end] += len(problem.operations) + owner - originals[owner]
    options = copies(problem.options, "first_option", "end_option")
    plant = problem.plant._replace(needs=copies(problem.plant.needs, "first_need", "end_need"))
    orders = problem.orders[copied]
    orders["settled_end"], count = 0, len(operations)
    tables = (problem.orders, orders), (problem.operations, operations), (problem.edges, edges[is_inside])
    orders, operations, edges = (np.concatenate(pair, dtype=pair[0].dtype) for pair in tables)
    return replace(
        scenario,
        problem=make_problem(orders, operations, options, edges, problem.shop, plant),
        begun=np.concatenate([scenario.begun, make_table(BEGUN, count, option=NONE)], dtype=BEGUN),
        machine=np.append(scenario.machine, np.full(count, NONE)),
        start=np.append(scenario.start, np.zeros(count, np.int64)),
        crew=np.append(scenario.crew, np.full(len(plant.needs) - len(scenario.crew), NONE)),
        is_dispatched=np.append(scenario.is_dispatched, np.zeros(count, np.bool_)),
        is_bound=np.append(scenario.is_bound, np.zeros(count, np.bool_)),
        labels=np.append(scenario.labels, np.arange(count)),
    )


@lru_cache(maxsize=16)
def _ranks(count: int) -> Integers:
    """Each column holds every quantile once, in an order of its own: a Latin hypercube."""
    return np.random.default_rng(0).permuted(np.tile(np.arange(count)[:, None], _COLUMNS), axis=0)


def _shares(count: int) -> Table:
    return (_ranks(count)[:, ::-1] + 0.5) / count


@lru_cache(maxsize=16)
def _normals(count: int) -> Table:
    quantiles = np.array([NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)])
    return quantiles[_ranks(count)] / quantiles.std()

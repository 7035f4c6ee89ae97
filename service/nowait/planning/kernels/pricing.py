"""Plans each order alone, at least cost, on a floor where machine time has a price.

Time is cut into cells, and so is each machine's open time, which is what the prices are for. A plan says only
in which cell an operation starts and ends, and is charged the least that it could cost there. So no real
plan is cheaper. An order may also leave the floor, at the cost of ending after the last cell.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, kernel
from nowait.planning.problem import NONE, Integers, Row, Table, record_type

# An operation. An order's tasks lie side by side, predecessors first, and the last stands for its delivery.
TASK = record_type(
    successor=np.int64,  # counted from its order's first task
    lag=np.int64,
    first_way=np.int64,
    end_way=np.int64,
    start=np.int64,  # out
    way=np.int64,  # out
)
WAY = record_type(
    machine=np.int64,
    cells=np.int64,  # of its duration, whole ones
    rest=np.float64,  # and the share of one more
    play=np.float64,  # the share of a cell by which it can slip without ending in the next
    soonest=np.int64,  # the first open cell in which it can start
)


class Market(NamedTuple):
    tasks: Table
    ways: Table
    first_tasks: Integers  # of each order, and then one more
    lateness: Table  # by order, what it costs to end in each cell, and after the last
    open_cell: Table  # by machine and cell, the last open cell to begin by its end
    last_cell: Table  # by machine and open cell, the cell in which that ends
    paid: Table  # by machine and open cell, the sum of the prices before it
    load: Table  # out, by machine and open cell
    predecessors: Table  # by task of one order and cell: the least cost of what feeds it, if it starts there
    costs: Table  # and that with its own, if it ends there or sooner


@kernel
def plan_alone(market: Market) -> float:
    """Add each order's cheapest plan to the load, and return the sum of their costs."""
    cost = 0.0
    for order in range(len(market.lateness)):
        cost += _plan_order(market, order)
    return cost


@inlined
def _plan_order(market: Market, order: int) -> float:
    tasks = market.tasks[market.first_tasks[order] : market.first_tasks[order + 1]]
    cells = market.costs.shape[1]
    for index in range(len(tasks)):
        for cell in range(cells):
            market.predecessors[index, cell] = 0.0
    for index in range(len(tasks) - 1):
        _cost_task(market, tasks[index], market.predecessors[index], market.costs[index])
    lateness, total = market.lateness[order], market.predecessors[len(tasks) - 1]
    least, end = lateness[cells], NONE
    for cell in range(cells):
        if lateness[cell] + total[cell] < least:
            least, end = lateness[cell] + total[cell], cell
    tasks[-1].start = end
    for index in range(len(tasks) - 2 if end != NONE else -1, -1, -1):
        task = tasks[index]
        _place(
            market,
            task,
            market.predecessors[index],
            market.costs[index],
            tasks[task.successor].start - task.lag,
        )
    return float(least)


@inlined
def _cost_task(market: Market, task: Row, predecessors: Table, costs: Table) -> None:
    for cell in range(len(costs)):
        costs[cell] = np.inf
    for way in market.ways[task.first_way : task.end_way]:
        open_cell, last_cell = market.open_cell[way.machine], market.last_cell[way.machine]
        paid, cells, rest, play, soonest = (
            market.paid[way.machine],
            way.cells,
            way.rest,
            way.play,
            way.soonest,
        )
        for cell in range(np.uint64(soonest + cells), np.uint64(len(costs))):
            start = open_cell[cell] - cells
            if start >= soonest:
                cost = predecessors[last_cell[np.uint64(start)]] + _charge(paid, start, cells, rest, play)
                costs[cell] = cost if cost < costs[cell] else costs[cell]
    least, successor = np.inf, market.predecessors[task.successor]
    for cell in range(min(task.lag, len(costs))):
        successor[cell] = np.inf
    for cell in range(len(costs) - task.lag):
        least = costs[cell] if costs[cell] < least else least
        costs[cell] = least
        successor[np.uint64(cell + task.lag)] += least


@inlined
def _charge(paid: Table, start: int, cells: int, rest: float, play: float) -> float:
    """The price is linear in the moment of starting, so it is least at the cell's start or after all play."""
    before, until = paid[np.uint64(start)], paid[np.uint64(start + cells)]
    first, last = paid[np.uint64(start + 1)] - before, paid[np.uint64(start + cells + 1)] - until
    return float(until - before + rest * last + play * (last - first if last < first else 0.0))


@inlined
def _place(market: Market, task: Row, predecessors: Table, costs: Table, end: int) -> None:
    while end and costs[end - 1] == costs[end]:
        end -= 1
    least = np.inf
    for index in range(task.first_way, task.end_way):
        way = market.ways[index]
        start = market.open_cell[way.machine, end] - way.cells
        if start >= way.soonest:
            cell = market.last_cell[way.machine, start]
            cost = predecessors[cell] + _charge(
                market.paid[way.machine], start, way.cells, way.rest, way.play
            )
            if cost < least:
                least, task.start, task.way = cost, cell, index
    way = market.ways[task.way]
    last, paid, load = market.open_cell[way.machine, end], market.paid[way.machine], market.load[way.machine]
    first = last - way.cells
    for cell in range(first, last):
        load[cell] += 1
    slip = way.play if paid[last + 1] - paid[last] < paid[first + 1] - paid[first] else 0.0
    load[first] -= slip
    load[last] += way.rest + slip

"""A lower bound from prices on machine time: the Lagrangian relaxation of each machine's capacity.

Each order is planned alone, at the least sum of its tardiness and the price of the time that it takes. Less
the price of all time, these sums bound the tardiness of any plan, whatever the prices. Subgradient steps
raise those of overbooked time, on a grid that grows finer. Ties, setups and all but one edge out of a fork
are ignored.
"""

import numpy as np

from nowait.planning.bounds import earliest_starts, path_bound
from nowait.planning.budget import WORK_PER_SECOND, Budget
from nowait.planning.kernels.paths import earliest_ends, paths_to_root, shortest_durations
from nowait.planning.kernels.pricing import TASK, WAY, Market, plan_alone
from nowait.planning.objective import completions
from nowait.planning.problem import Integers, Plan, Problem, Shop, Table, make_table

_GRIDS = 4  # each is twice as fine as the last, and has as much of the time
_FIRST_STEPS = 160  # on the first grid
_CELLS_PER_WORK = 6  # one option's cost in one cell
_FEWEST_CELLS, _CELLS_PER_DURATION = 24, 6  # of the first grid: at least so many, and at most so fine
_MOST_CELLS = 4_000_000  # of a grid, times the options or the machines
_LAST_REFINEMENT = 4
_STEP_SIZES = 0.15, 0.01  # the first and the last, as a share of a price plus the mean weight
_MOMENTUM = 0.8


def priced_bound(problem: Problem, plan: Plan, budget: Budget) -> float:
    """For a strict relaxation. `plan` only tells how far ahead to look."""
    durations, origin = shortest_durations(problem), problem.operations["release"].min()
    span = int(plan.end.max() - origin + (paths_to_root(problem, durations)[0] + durations).max() // 2) + 1
    rows = max(len(problem.options), len(problem.shop.machines))
    work_per_cell, most = _GRIDS * _FIRST_STEPS * rows / _CELLS_PER_WORK, _MOST_CELLS // rows
    wanted = max(_FEWEST_CELLS, _CELLS_PER_DURATION * span / max(1.0, durations.mean()))
    affordable = budget.seconds * WORK_PER_SECOND / work_per_cell
    cells, by_paths = int(min(wanted, affordable, most >> (_GRIDS - 1))), path_bound(problem)
    if cells < _FEWEST_CELLS:
        return by_paths
    auction, best, owed = _Auction(problem, span, cells), by_paths, 0.0
    for progress, work in budget.share(cells / affordable).slices():
        if auction.cells < (finer := cells << int(progress * _GRIDS)):
            if finer > 2 * cells and best == by_paths:
                return best
            auction.refine(finer)
        owed += work
        while owed > 0:
            best = max(best, auction.bid())
            auction.adjust(_STEP_SIZES[0] * (_STEP_SIZES[1] / _STEP_SIZES[0]) ** progress)
            owed -= auction.cells * rows / _CELLS_PER_WORK
    if not budget.interrupted():
        auction.refine(min(most, auction.cells * _LAST_REFINEMENT))
        best = max(best, auction.bid())
    return best


class _Auction:
    """The prices of a second, by machine and open cell."""

    def __init__(self, problem: Problem, span: int, cells: int) -> None:
        self._problem, self._span, self._width = problem, span, span
        self._prices = self._excess = np.zeros((len(problem.shop.machines), 1))
        self.refine(cells)

    def refine(self, cells: int) -> None:
        unit = max(1, int(np.gcd.reduce(self._problem.options["duration"])))
        width = -(-self._span // cells)
        width = max(width, unit) if unit * cells * 2 >= self._span > unit else width
        self._market = _make_market(self._problem, width, -(-self._span // width))
        middles = (np.arange(self._market.load.shape[1]) + 0.5) * width
        old = np.minimum(middles // self._width, self._prices.shape[1] - 1).astype(np.int64)
        self._prices, self._excess = self._prices[:, old], self._excess[:, old]
        self.cells, self._width = cells, width

    def bid(self) -> float:
        """Plan every order at the present prices. Returns the bound that they give."""
        market = self._market
        np.cumsum(self._prices * self._width, axis=1, out=market.paid[:, 1:])
        market.load[:] = 0
        spent, worth = plan_alone(market), float(market.paid[:, -1].sum())
        return float(np.floor(spent - worth - 1e-9 * (spent + worth)))  # less all that rounding can add

    def adjust(self, step: float) -> None:
        self._excess = _MOMENTUM * self._excess + (1 - _MOMENTUM) * (self._market.load - 1)
        scale = self._prices + self._problem.orders["weight"].mean()
        self._prices = np.maximum(0, self._prices + step * scale * np.minimum(self._excess, 3))


def _make_market(problem: Problem, width: int, cells: int) -> Market:
    operations, options, orders = problem.operations, problem.options, problem.orders
    origin, ends = int(operations["release"].min()), earliest_ends(problem)
    moments = origin + width * np.arange(cells + 1)
    machine, durations = options["machine"], options["duration"]
    soonest = np.repeat(earliest_starts(problem, ends), operations["end_option"] - operations["first_option"])
    soonest = np.maximum(soonest, problem.shop.machines["ready"][machine] * (durations > 0))
    open_cell = np.tile(np.arange(cells, dtype=np.int32), (len(problem.shop.machines), 1))
    last_cell, first_cell = open_cell.astype(np.uint32), (soonest - origin) // width
    for index, row in enumerate(problem.shop.machines[["first_opening", "end_opening"]].tolist()):
        if row[0] < row[1]:
            begins, closes, first_cell[machine == index] = (
                _open_seconds(problem.shop, index, origin, each) // width
                for each in (moments[:-1], moments[1:] - 1, soonest[machine == index])
            )
            open_cell[index], last_cell[index] = (
                closes,
                np.searchsorted(begins, np.arange(cells), "right") - 1,
            )
    rest = durations % width / width
    tasks, first_tasks = _list_tasks(problem, width)
    has_work = np.diff(first_tasks)[:, None] > 1
    done = np.maximum(moments * has_work, completions(problem, Plan(ends, ends, ends))[:, None])
    predecessors, costs = np.zeros((2, np.diff(first_tasks).max(), cells))
    return Market(
        tasks=tasks,
        ways=make_table(
            WAY,
            len(options),
            machine=machine,
            cells=durations // width,
            rest=rest,
            play=(1 - rest) * rest.any(),  # if all durations are whole cells, so may all starts be
            soonest=first_cell,
        ),
        first_tasks=first_tasks,
        lateness=orders["weight"][:, None] * np.maximum(0, done - orders["due"][:, None]),
        open_cell=open_cell,
        last_cell=last_cell,
        paid=np.zeros((len(open_cell), cells + 1)),
        load=np.zeros(open_cell.shape),
        predecessors=predecessors,
        costs=costs,
    )


def _open_seconds(shop: Shop, machine: int, origin: int, moments: Integers) -> Integers:
    """From `origin` to each moment. A calendar that has run out counts as open."""
    openings = shop.openings[shop.machines["first_opening"][machine] : shop.machines["end_opening"][machine]]
    moments = np.append(moments, origin)
    last = openings[np.maximum(np.searchsorted(openings["start"], moments, "right") - 1, 0)]
    seconds = last["open_before"] + np.clip(moments - last["start"], 0, last["end"] - last["start"])
    seconds += np.maximum(0, moments - openings["end"][-1])
    since: Integers = seconds[:-1] - seconds[-1]
    return since


def _list_tasks(problem: Problem, width: int) -> tuple[Table, Integers]:
    """And the first of each order."""
    operations, count = problem.operations, len(problem.operations)
    order = np.concatenate([operations["order"], np.arange(len(problem.orders))])
    by_order = np.argsort(order, kind="stable")
    first_tasks = np.searchsorted(order[by_order], np.arange(len(problem.orders) + 1))
    place = np.argsort(by_order) - first_tasks[order]
    edges = problem.edges[order[problem.edges["predecessor"]] == order[problem.edges["successor"]]]
    edges = edges[np.unique(edges["predecessor"], return_index=True)[1]]
    tasks = make_table(TASK, len(order), successor=place[count + order])
    tasks["successor"][edges["predecessor"]], tasks["lag"][edges["predecessor"]] = (
        place[edges["successor"]],
        edges["min_lag"] // width,
    )
    tasks["first_way"][:count], tasks["end_way"][:count] = (
        operations["first_option"],
        operations["end_option"],
    )
    return tasks[by_order], first_tasks

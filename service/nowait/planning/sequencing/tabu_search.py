"""Drives the tabu search: it sets the orders' targets, and moves a window along a large plan."""

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.rng import make_rng
from nowait.planning.objective import completions, tardiness
from nowait.planning.params import SEQUENCES
from nowait.planning.problem import NEVER, Plan, Problem, is_final, is_fixed, make_table
from nowait.planning.sequencing.kernels import tabu
from nowait.planning.sequencing.kernels.graph import LINK, VERTEX, WINDOW, Graph

_WORK_TO_BEGIN, _WORK_TO_BEGIN_PER_OPERATION = 15_000, 6


def search_blocks(problem: Problem, plan: Plan, budget: Budget, seed: int) -> Plan:
    """A plan that is no later than `plan`. It gains only where all late orders can gain at once."""
    search, owed = _Search(problem, plan, seed), 0
    for _, work in budget.slices():
        owed += work
        while owed > 0:
            owed -= search.go_on(owed)
    search.keep_best()
    return search.plan


class _Search:
    """Runs of tabu search, each from the best plan, with a window and a tenure of its own."""

    def __init__(self, problem: Problem, plan: Plan, seed: int) -> None:
        self.plan = plan
        self._problem, self._late = problem, tardiness(problem, plan)
        self._graph, self._memory = _make_graph(problem), _make_memory(problem)
        self._random, self._rng_state = np.random.default_rng(seed), make_rng(seed)
        self._finals = np.flatnonzero(is_final(problem) & ~is_fixed(problem))
        self._machines = len(np.unique(problem.options["machine"]))
        self._running = False

    def go_on(self, work: int) -> int:
        """Returns the work done."""
        if not self._running:
            self._running = self._begin()
            return _WORK_TO_BEGIN + _WORK_TO_BEGIN_PER_OPERATION * len(self.plan.start)
        self._graph.window["visits"] = 0
        if not tabu.search(self._problem, self._graph, self._memory, self._rng_state, work):
            self.keep_best()
        return 1 + int(self._graph.window["visits"][0]) // tabu.VISITS_PER_WORK

    def keep_best(self) -> None:
        """End the run. Its best plan is timed as a whole, since a window sees the rest only roughly."""
        if self._running and tabu.begin(self._problem, self._graph, self._memory):
            work = self._graph.vertices[: len(self.plan.start)]
            found = Plan(
                self._memory.best_options.copy(), work["start"].copy(), work["end"].copy(), self.plan.picks
            )
            if (late := tardiness(self._problem, found)) <= self._late:
                self.plan, self._late = found, late
        self._running = False

    def _begin(self) -> bool:
        problem, plan, memory, count = self._problem, self.plan, self._memory, len(self.plan.start)
        targets = np.maximum(completions(problem, plan), problem.orders["due"])
        self._graph.vertices["delivery"][self._finals] = -targets[problem.operations["order"][self._finals]]
        memory.best_order[:] = np.argsort(plan.start + plan.end, kind="stable")
        memory.best_options[:] = plan.option
        memory.state["best"], memory.state["patience"] = NEVER, SEQUENCES.tabu_patience
        memory.state["tenure"] = self._random.integers(*SEQUENCES.tabu_tenures, endpoint=True)
        if not tabu.begin(problem, self._graph, memory):
            return False
        size = max(
            SEQUENCES.tabu_smallest_window,
            int(self._machines * np.exp(self._random.uniform(*np.log(SEQUENCES.tabu_window_depths)))),
        )
        if size < count:
            first = np.clip(self._random.integers(count) - size // 2, 0, count - size)
            self._graph.window["first"], self._graph.window["end"] = first, first + size
            memory.state["patience"] = SEQUENCES.tabu_window_patience
        return True


def _make_graph(problem: Problem) -> Graph:
    operations, machines, leaving = problem.operations, problem.shop.machines, problem.edges
    count = len(operations)
    vertices = make_table(
        VERTEX, count + 2 * len(machines) + 1, end=-NEVER, tail=-NEVER, delivery=-NEVER, rank=-1
    )
    work, heads, rears = vertices[:count], vertices[count:-1:2], vertices[count + 1 : -1 : 2]
    heads["end"], heads["family"], rears["rank"] = machines["ready"], machines["family"], count
    work["release"], work["pausable"] = operations["release"], operations["pausable"]
    work["fixed"] = is_fixed(problem) | operations["pinned"]
    work["latest_start"] = np.where(is_fixed(problem), operations["release"], operations["latest_start"])
    entering = leaving[np.argsort(leaving["successor"], kind="stable")]
    ins = np.searchsorted(entering["successor"], np.arange(count + 1)) + len(leaving)
    work["first_out"], work["end_out"] = operations["first_edge"], operations["end_edge"]
    work["first_in"], work["end_in"] = ins[:-1], ins[1:]
    both = np.concatenate([leaving, entering])
    links = make_table(
        LINK,
        len(both),
        lag=both["min_lag"],
        vertex=np.concatenate([leaving["successor"], entering["predecessor"]]),
        tie=both["max_lag"] < NEVER,
    )
    vertices["predecessor"] = vertices["successor"] = len(vertices) - 1
    work["predecessor"][leaving["successor"]] = leaving["predecessor"]
    work["successor"][leaving["predecessor"][::-1]] = leaving["successor"][::-1]
    work["chained"] = (np.diff(ins) <= 1) & (work["end_out"] - work["first_out"] <= 1)
    work["chained"] &= work["latest_start"] == NEVER
    special = leaving[(leaving["min_lag"] != 0) | (leaving["max_lag"] < NEVER)]
    work["chained"][special["predecessor"]] = work["chained"][special["successor"]] = False
    window = make_table(WINDOW, 1, has_ties=links["tie"].any())
    return Graph(vertices, links, np.zeros(count, np.uint32), np.zeros(count + 1, np.uint32), window)


def _make_memory(problem: Problem) -> tabu.Memory:
    count = len(problem.operations)
    return tabu.Memory(
        pairs=np.zeros(tabu.PAIRS, np.int64),
        options=np.zeros(len(problem.options), np.int64),
        cursors=np.zeros(len(problem.shop.machines), np.int64),
        path=np.zeros(count, np.int64),
        best_order=np.zeros(count, np.uint32),
        best_options=np.zeros(count, np.int64),
        state=np.zeros(1, tabu.STATE),
    )

"""Compiles the kernels, or loads them from the cache, so that the first real event does not wait."""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE

import numba
import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.kernels.compiling import cache_folder, cache_folder_of, filling, is_complete
from nowait.planning.kernels.costs import exposures
from nowait.planning.kernels.paths import pushed_down, spread
from nowait.planning.local_search import critical_operations, resequence, search_weights
from nowait.planning.owner_pipe import take_standard_input
from nowait.planning.problem import (
    EDGE,
    MACHINE,
    NEVER,
    OPENING,
    OPERATION,
    OPTION,
    ORDER,
    Plan,
    Problem,
    Shop,
    is_fixed,
    make_problem,
    make_table,
)
from nowait.planning.sequencing.beam_search import pack
from nowait.planning.sequencing.kernels.margins import add_margins
from nowait.planning.sequencing.kernels.network import make_network
from nowait.planning.sequencing.loading import anneal_loads
from nowait.planning.sequencing.queueing import requeue
from nowait.planning.sequencing.reordering import reorder
from nowait.planning.sequencing.tabu_search import search_blocks
from nowait.planning.simulation.simulator import Simulator
from nowait.planning.timetable.list_search import rank_orders
from nowait.planning.timetable.placement import refitted
from nowait.planning.timetable.postponing import postponed
from nowait.planning.timetable.ruin_recreate import ruin_and_recreate
from nowait.planning.timetable.rules import by_best_rule

_PACKAGES = [Path(__file__).with_name(name) / "kernels" for name in ("sequencing", "simulation", "timetable")]


def _folders() -> list[Path | None]:
    return [cache_folder(), *map(cache_folder_of, _PACKAGES)]


def is_compiled() -> bool:
    return all(map(is_complete, _folders()))


def smallest_problem() -> Problem:
    """One late order of two operations."""
    return make_problem(
        make_table(ORDER, 1, weight=1),
        make_table(
            OPERATION, 2, latest_start=NEVER, first_option=[0, 1], end_option=[1, 2], safe_option=[0, 1]
        ),
        make_table(OPTION, 2, duration=1),
        make_table(EDGE, 0),
        Shop(make_table(MACHINE, 1), make_table(OPENING, 0), np.zeros(0, np.int64)),
    )


def warm_up() -> None:
    with ExitStack() as stack:
        for folder in _folders():
            stack.enter_context(filling(folder))
        stack.enter_context(_helped())
        for call in _calls():
            call()


@contextmanager
def _helped() -> Iterator[None]:
    """With a second core, a process compiles from the other end of the list into the same cache.

    Nothing waits for it. Each of the two loads what the other has finished, so they meet in the middle.
    """
    helper = None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if cores > 1 and cache_folder() and not is_compiled() and not numba.config.DISABLE_JIT:
        with suppress(OSError):
            command = [sys.executable, "-P", "-m", "nowait.planning.warm_up"]
            environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            helper = subprocess.Popen(command, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, env=environment)
    try:
        yield
    finally:
        if helper:
            helper.kill()
            helper.communicate()


def _help() -> None:
    owner = take_standard_input()

    def end_with_owner() -> None:
        owner.read()
        os._exit(0)

    threading.Thread(target=end_with_owner, daemon=True).start()
    gc.disable()
    for call in reversed(_calls()):
        call()
    os._exit(0)


def _calls() -> list[Callable[[], object]]:
    """Together they call every kernel. Those that share parts are side by side."""
    problem, budget = smallest_problem(), Budget(1e-6, repeatable=True)
    plan, nobody = Plan(np.arange(2), np.arange(2), np.arange(2) + 1), np.zeros(0, np.int64)
    pinned = problem._replace(operations=problem.operations.copy())
    pinned.operations["pinned"][0], pinned.operations["latest_start"][0] = True, 0
    aimed = problem._replace(orders=make_table(ORDER, 1, weight=1, aim=9))
    weights = search_weights(problem, plan, rolling=False)
    return [
        lambda: refitted(pinned, plan),
        lambda: ruin_and_recreate(problem, plan, weights, budget, 0, 1.0),
        lambda: postponed(aimed, plan),
        lambda: rank_orders(problem, budget, seed=0),
        lambda: by_best_rule(problem, plan),
        lambda: (exposures(problem, plan), pushed_down(problem.edges, plan.start)),
        lambda: (floor := Simulator(problem, 0)).play_as_stated(floor.policy(0)),
        lambda: spread(problem, is_fixed(problem), True),
        lambda: search_blocks(problem, plan, Budget(1e-3, True), seed=0),
        lambda: anneal_loads(problem, plan, weights, budget, 0, 1.0),
        lambda: requeue(problem, plan, budget, seed=0),
        lambda: pack(problem, plan, budget, seed=0),
        lambda: reorder(problem, plan, budget, 0, 0.1),
        lambda: add_margins(problem, network := make_network(problem, plan), network.nodes, nobody),
        lambda: resequence(problem, plan, budget, seed=0, heat=1.0),
        lambda: critical_operations(problem, plan),
    ]


if __name__ == "__main__":
    _help()

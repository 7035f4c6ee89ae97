"""Compiles the kernels, or loads them from the cache, so that the first real event does not wait."""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import DEVNULL, PIPE

import numba
import numpy as np

from nowait.planning.beam_search import pack
from nowait.planning.budget import Budget
from nowait.planning.dispatching import by_best_rule
from nowait.planning.groups import GroupPlacer
from nowait.planning.heuristic import follow
from nowait.planning.kernels.compiling import cache_folder, cache_folder_of, filling, is_complete
from nowait.planning.kernels.first_fit import make_decoder
from nowait.planning.kernels.margins import add_margins
from nowait.planning.kernels.network import make_network
from nowait.planning.kernels.paths import spread
from nowait.planning.local_search import critical_operations, make_guide, rank_orders, resequence
from nowait.planning.looking_ahead import look_ahead
from nowait.planning.odds import forecast
from nowait.planning.owner_pipe import take_standard_input
from nowait.planning.pricing import priced_bound
from nowait.planning.problem import (
    CAPACITY_STEP,
    EDGE,
    LOT,
    MACHINE,
    NEED,
    NEVER,
    OPENING,
    OPERATION,
    OPTION,
    ORDER,
    RESOURCE,
    Plan,
    Plant,
    Problem,
    Shop,
    empty_plan,
    is_fixed,
    make_problem,
    make_table,
)
from nowait.planning.queueing import requeue
from nowait.planning.reordering import reorder
from nowait.planning.serial.rebuilding import rebuild
from nowait.planning.tabu_search import search_blocks

_SERIAL = Path(__file__).with_name("serial") / "kernels"


def is_compiled() -> bool:
    return is_complete(cache_folder()) and is_complete(cache_folder_of(_SERIAL))


def smallest_problem() -> Problem:
    """One late order of two operations."""
    return make_problem(
        make_table(ORDER, 1, weight=1),
        make_table(OPERATION, 2, handover=NEVER, first_option=[0, 1], end_option=[1, 2], safe_option=[0, 1]),
        make_table(OPTION, 2, duration=1),
        make_table(EDGE, 0),
        Shop(make_table(MACHINE, 1), make_table(OPENING, 0), np.zeros(0, np.int64)),
    )


def warm_up() -> None:
    with filling(cache_folder()), filling(cache_folder_of(_SERIAL)), _helped():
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
    return [
        lambda: critical_operations(problem, follow(problem, empty_plan(problem), tighten=True)),
        lambda: resequence(problem, rank_orders(problem, budget, seed=0), budget, seed=0, heat=1.0),
        lambda: add_margins(problem, network := make_network(problem, plan), network.nodes, nobody),
        lambda: by_best_rule(problem, plan),
        lambda: GroupPlacer(problem, make_decoder(problem, empty_plan(problem))).options_that_fit(0),
        lambda: forecast(problem, np.arange(2), np.full(1, 2), 0, 0.1, 1.0),
        lambda: spread(problem, is_fixed(problem), True),
        lambda: look_ahead(problem, plan._replace(end=plan.end + 1), budget, seed=0),
        lambda: search_blocks(problem, plan, Budget(1e-3, True), seed=0),
        lambda: priced_bound(problem, plan, Budget(1e-3, True)),
        lambda: requeue(problem, plan, budget, seed=0),
        lambda: reorder(problem, plan, budget, 0, 0.1, slides=True),
        lambda: pack(problem, plan, budget, seed=0),
        _call_every_serial_kernel,
    ]


def _call_every_serial_kernel() -> None:
    needs, resources, steps, lots = (make_table(kind, 0) for kind in (NEED, RESOURCE, CAPACITY_STEP, LOT))
    problem = smallest_problem()._replace(plant=Plant(needs, np.zeros(0, np.int64), resources, steps, lots))
    problem.operations["pinned"][0], problem.operations["handover"][0] = True, 0
    plan = follow(problem, empty_plan(problem), tighten=False)
    critical_operations(problem, plan)
    rebuild(problem, plan, make_guide(problem, 0, rolling=False), Budget(1e-6, repeatable=True), 0, (1, 1))


if __name__ == "__main__":
    _help()

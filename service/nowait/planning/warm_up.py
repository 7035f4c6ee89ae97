"""Compiles the kernels, or loads them from the cache, so that the first real event does not wait."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.dispatching import by_best_rule
from nowait.planning.groups import GroupPlacer
from nowait.planning.heuristic import follow
from nowait.planning.kernels.compiling import cache_folder, cache_folder_of, filling, is_complete
from nowait.planning.kernels.first_fit import make_decoder
from nowait.planning.kernels.paths import spread
from nowait.planning.local_search import critical_operations, make_guide, rank_orders, resequence
from nowait.planning.looking_ahead import look_ahead
from nowait.planning.odds import forecast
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
    Plant,
    Problem,
    Shop,
    empty_plan,
    is_fixed,
    make_problem,
    make_table,
)
from nowait.planning.reordering import reorder
from nowait.planning.serial.rebuilding import rebuild
from nowait.planning.tabu_search import search_blocks

_SERIAL = Path(__file__).with_name("serial") / "kernels"
_LONGEST_WAIT = 300  # seconds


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
    with _serial_kernels_compiled_meanwhile(), filling(cache_folder()):
        _call_every_kernel()
    _warm_serial_kernels_up()


@contextmanager
def _serial_kernels_compiled_meanwhile() -> Iterator[None]:
    """On a second core, into the cache. Whatever that process fails to do is done here afterwards."""
    folders, other = (cache_folder(), cache_folder_of(_SERIAL)), None
    if all(folders) and not any(map(is_complete, folders)) and (os.cpu_count() or 1) > 1:
        with suppress(OSError):
            command, nowhere = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            other = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
    try:
        yield
        if other:
            with suppress(subprocess.TimeoutExpired):
                other.wait(_LONGEST_WAIT)
    finally:
        if other:
            other.kill()
            other.wait()


def _warm_serial_kernels_up() -> None:
    with filling(cache_folder_of(_SERIAL)):
        _call_every_serial_kernel()


def _call_every_kernel() -> None:
    problem = smallest_problem()
    budget = Budget(1e-6, repeatable=True)
    critical_operations(problem, follow(problem, empty_plan(problem), tighten=True))
    resequence(problem, rank_orders(problem, budget, seed=0), budget, seed=0, heat=1.0)
    plan = by_best_rule(problem, follow(problem, empty_plan(problem), tighten=False))
    search_blocks(problem, reorder(problem, plan, budget, 0, 0.1, slides=True), Budget(1e-3, True), seed=0)
    forecast(problem, np.arange(2), np.full(1, 2), 0, 0.1, 1.0)
    look_ahead(problem, plan._replace(end=plan.end + 1), budget, seed=0)
    spread(problem, is_fixed(problem), True)
    GroupPlacer(problem, make_decoder(problem, empty_plan(problem))).options_that_fit(0)


def _call_every_serial_kernel() -> None:
    needs, resources, steps, lots = (make_table(kind, 0) for kind in (NEED, RESOURCE, CAPACITY_STEP, LOT))
    problem = smallest_problem()._replace(plant=Plant(needs, np.zeros(0, np.int64), resources, steps, lots))
    problem.operations["pinned"][0], problem.operations["handover"][0] = True, 0
    plan = follow(problem, empty_plan(problem), tighten=False)
    critical_operations(problem, plan)
    rebuild(problem, plan, make_guide(problem, 0, rolling=False), Budget(1e-6, repeatable=True), 0, (1, 1))


if __name__ == "__main__":
    _warm_serial_kernels_up()

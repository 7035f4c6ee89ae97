"""Compiles the kernels, or loads them from the cache, so that the first real event does not wait."""

from contextlib import suppress

import numpy as np

from nowait.planning.budget import Budget
from nowait.planning.heuristic import follow
from nowait.planning.kernels.compiling import cache_folder
from nowait.planning.local_search import critical_operations, rank_orders, resequence
from nowait.planning.problem import MACHINE, NONE, OPENING, Shop, empty_plan, make_problem

_MARK = "complete"


def is_compiled() -> bool:
    folder = cache_folder()
    return folder is not None and (folder / _MARK).exists()


def warm_up() -> None:
    shop = Shop(np.zeros(1, MACHINE), np.zeros(0, OPENING), np.zeros(0, np.int64))
    operations = [(0, 0, NONE, index, index + 1, index, False, True, False) for index in range(2)]
    problem = make_problem([(0, 1.0, 0)], operations, [(1, 0, 0)] * 2, shop)
    budget = Budget(1e-6, repeatable=True)
    critical_operations(problem, follow(problem, empty_plan(problem), tighten=True))
    resequence(problem, rank_orders(problem, budget, seed=0), budget, seed=0, heat=1.0)
    if folder := cache_folder():
        with suppress(OSError):
            (folder / _MARK).touch()

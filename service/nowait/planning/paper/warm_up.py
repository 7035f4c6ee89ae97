"""Compiles the paper's kernels, or loads them from the cache, so that no answer's time includes that."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from nowait.planning.kernels.compiling import cache_folder_of
from nowait.planning.paper.codings import one_segment
from nowait.planning.paper.genetic import Effort, evolve
from nowait.planning.problem import MACHINE, NONE, OPENING, Shop, make_problem


def _mark() -> Path | None:
    folder = cache_folder_of(Path(__file__).parent / "kernels")
    return folder and folder / "complete"


def is_compiled() -> bool:
    return (mark := _mark()) is not None and mark.exists()


def warm_up() -> None:
    shop = Shop(np.zeros(1, MACHINE), np.zeros(0, OPENING), np.zeros(0, np.int64))
    late = make_problem([(0, 1.0, 0)], [(0, 0, NONE, 0, 1, 0, False, True, False)], [(1, 0, 0)], shop)
    evolve(late, one_segment(late), Effort(population=2, generations=1), seed=0)
    if mark := _mark():
        with suppress(OSError):
            mark.touch()

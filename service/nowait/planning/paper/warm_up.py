"""Compiles the paper's kernels, or loads them from the cache, so that no answer's time includes that."""

from pathlib import Path

from nowait.planning.kernels.compiling import cache_folder_of, filling, is_complete
from nowait.planning.paper.codings import one_segment
from nowait.planning.paper.genetic import Effort, evolve
from nowait.planning.warm_up import smallest_problem

_KERNELS = Path(__file__).parent / "kernels"


def is_compiled() -> bool:
    return is_complete(cache_folder_of(_KERNELS))


def warm_up() -> None:
    late = smallest_problem()
    with filling(cache_folder_of(_KERNELS)):
        evolve(late, one_segment(late), Effort(population=2, generations=1), seed=0)

"""Compiles the paper's kernels, or loads them from the cache, so that no answer's time includes that."""

from contextlib import suppress
from pathlib import Path

from nowait.planning.kernels.compiling import cache_folder_of
from nowait.planning.paper.codings import one_segment
from nowait.planning.paper.genetic import Effort, evolve
from nowait.planning.warm_up import smallest_problem


def _mark() -> Path | None:
    folder = cache_folder_of(Path(__file__).parent / "kernels")
    return folder and folder / "complete"


def is_compiled() -> bool:
    return (mark := _mark()) is not None and mark.exists()


def warm_up() -> None:
    late = smallest_problem()
    evolve(late, one_segment(late), Effort(population=2, generations=1), seed=0)
    if mark := _mark():
        with suppress(OSError):
            mark.touch()

"""A tardiness that no plan can beat."""

from nowait.planning.kernels.paths import earliest_ends
from nowait.planning.objective import tardiness
from nowait.planning.problem import Plan, Problem


def lower_bound(problem: Problem) -> float:
    """The weighted tardiness if every operation had its machines to itself."""
    ends = earliest_ends(problem)
    return tardiness(problem, Plan(ends, ends, ends))

"""How the two genetic algorithms divide a chromosome. They differ in nothing else."""

import numpy as np

from nowait.planning.paper.kernels.breeding import Coding
from nowait.planning.problem import NEVER, NONE, Integers, Problem, group_of_operations, is_fixed


def one_segment(problem: Problem) -> Coding:
    """ORMT: any sequence that respects the trees."""
    return _coding(problem, np.zeros(len(problem.groups), np.int64))


def by_component_level(problem: Problem) -> Coding:
    """VCLDC: a virtual component is a chain between assemblies, and its level counts those ahead of it."""
    successors = _successors(problem)
    is_assembly = (np.bincount(successors[successors != NONE], minlength=len(successors)) > 1).tolist()
    levels = [0] * len(successors)
    for group, successor in reversed(list(enumerate(successors.tolist()))):
        if successor != NONE:
            levels[group] = levels[successor] + is_assembly[successor]
    return _coding(problem, np.array(levels, np.int64))


def genes(problem: Problem) -> Integers:
    """The groups that are free to move, predecessors first."""
    return np.flatnonzero(~is_fixed(problem)[problem.groups["first"]])


def _successors(problem: Problem) -> Integers:
    group, successor = group_of_operations(problem), np.full(len(problem.groups), NONE)
    between = problem.edges[problem.edges["max_lag"] == NEVER]
    successor[group[between["predecessor"]]] = group[between["successor"]]
    return successor


def _coding(problem: Problem, level: Integers) -> Coding:
    lengths = np.unique(level[genes(problem)], return_counts=True)[1][::-1]
    edges = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)
    return Coding(_successors(problem), level, edges, np.zeros(len(level), np.bool_))

"""The loads that a plan has in its ovens."""

import numpy as np

from nowait.planning.problem import NONE, Integers, Plan, Problem, Table, has_ovens


def load_heads(problem: Problem, plan: Plan) -> Integers:
    """For each operation, the longest member of its load. That is itself, unless it shares one."""
    heads = np.arange(len(plan.start))
    if not has_ovens(problem):
        return heads
    chosen, operations = problem.options[plan.option], problem.operations
    is_loaded = (problem.shop.machines["batch"][chosen["machine"]] > 0) & (chosen["duration"] > 0)
    loaded = np.flatnonzero(is_loaded & (plan.option != NONE))
    machine, start = chosen["machine"][loaded], plan.start[loaded]
    needs = (operations["end_need"] - operations["first_need"])[loaded]
    order = np.lexsort((-needs, -chosen["duration"][loaded], start, machine))
    loaded, is_first = loaded[order], np.ones(len(order), np.bool_)
    is_first[1:] = (np.diff(machine[order]) != 0) | (np.diff(start[order]) != 0)
    heads[loaded] = loaded[is_first][np.cumsum(is_first) - 1]
    return heads


def leaders_first(problem: Problem, plan: Plan, keys: Integers) -> Integers:
    """Keys in the same order, but with each load's members just after its head."""
    heads = load_heads(problem, plan)
    ordered: Integers = 2 * keys[heads] + (heads != np.arange(len(heads)))
    return ordered


def with_riders(problem: Problem, plan: Plan) -> Table:
    """The plan's setups, where only one member of each load has that load's."""
    if not (len(plan.setups) and has_ovens(problem)):
        return plan.setups
    heads, has_setup = load_heads(problem, plan), np.flatnonzero(plan.setups["seconds"][:, 0])
    source = np.arange(len(heads))
    source[heads[has_setup]] = has_setup
    return plan.setups[source[heads]]

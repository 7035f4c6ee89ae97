"""What makes one plan better than another: less weighted tardiness and, of equals, less waste."""

import numpy as np

from nowait.planning.kernels.paths import shortest_durations
from nowait.planning.problem import NONE, Integers, Mask, Plan, Problem
from nowait.planning.validation import machine_sequences

_WORTH_A_CHANGE = 0.05  # typical costs, for each operation that gets another machine or predecessor


def completions(problem: Problem, plan: Plan) -> Integers:
    latest: Integers = problem.orders["settled_end"].copy()
    np.maximum.at(latest, problem.operations["order"], plan.end)
    return latest


def tardiness(problem: Problem, plan: Plan) -> float:
    """The weighted tardiness in seconds."""
    late = np.maximum(completions(problem, plan) - problem.orders["due"], 0)
    return round(float(np.sum(late * problem.orders["weight"])), 6)


def least_late(problem: Problem, *plans: Plan) -> Plan:
    """Of equals, the first."""
    return min(plans, key=lambda plan: tardiness(problem, plan))


def waste(problem: Problem, plan: Plan) -> float:
    """Completions and setups in weighted seconds. A setup counts as if every order waited for it."""
    orders, setups = problem.orders, 0
    if len(problem.shop.setups):
        setups = machine_sequences(problem.shop, plan, problem.options[plan.option])[2].sum()
    return float((completions(problem, plan) - orders["due"] + setups) @ orders["weight"])


def rating(problem: Problem, plan: Plan) -> tuple[float, float]:
    """Lower is better."""
    return tardiness(problem, plan), waste(problem, plan)


def typical_cost(problem: Problem) -> float:
    """What it costs to hold up an average order for an average operation."""
    return max(1.0, float(shortest_durations(problem).mean())) * float(problem.orders["weight"].mean())


def is_worth_changing(problem: Problem, old: Plan, new: Plan, shown: Mask) -> bool:
    """Less tardiness always is. Less waste must pay for rearranging the work that people were `shown`."""
    (was_late, wasted), (late, wastes) = rating(problem, old), rating(problem, new)
    if late != was_late:
        return late < was_late
    changed = (old.option != new.option) | (_predecessors(problem, old) != _predecessors(problem, new))
    return wasted - wastes > _WORTH_A_CHANGE * typical_cost(problem) * int(np.count_nonzero(changed & shown))


def _predecessors(problem: Problem, plan: Plan) -> Integers:
    lane, is_first, _ = machine_sequences(problem.shop, plan, problem.options[plan.option])
    before = np.full(len(plan.start), NONE)
    before[lane] = np.where(is_first, NONE, np.roll(lane, 1))
    return before

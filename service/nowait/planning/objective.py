"""What makes one plan better than another: less weighted tardiness and, of equals, less waste.

A hedged problem has a cost in the place of tardiness; see `hedging`.
"""

import numpy as np

from nowait.planning.kernels.network import early_work
from nowait.planning.kernels.paths import shortest_durations
from nowait.planning.problem import NONE, Integers, Mask, Plan, Problem, Table, is_final
from nowait.planning.validation import machine_sequences

_WORTH_A_CHANGE = 0.05  # typical costs, for each operation that gets another machine or predecessor

# The side costs of a hedged problem, for each second and against a second of an average order's tardiness.
COMPLETION_WEIGHT = 0.04
DURATION_CHARGE = 0.1  # for machine time, be it work or setup
EARLY_WORK_WEIGHT = 0.05  # for the end of a typical operation, while that is early


def completions(problem: Problem, plan: Plan) -> Integers:
    latest: Integers = problem.orders["settled_end"].copy()
    np.maximum.at(latest, problem.operations["order"], plan.end)
    return latest


def tardiness(problem: Problem, plan: Plan) -> float:
    """The weighted tardiness in seconds."""
    late = np.maximum(completions(problem, plan) - problem.orders["due"], 0)
    return round(float(np.sum(late * problem.orders["weight"])), 6)


def is_hedged(problem: Problem) -> bool:
    return bool(problem.orders["ramp"].any())


def ramped(orders: Table, ends: Integers) -> Table:
    """Each order's tardiness with a soft corner: its slope rises from 0 to 1 along the ramp."""
    over, ramp = np.maximum(ends - orders["due"] + orders["caution"], 0), orders["ramp"]
    return np.where(over >= ramp, over - ramp / 2, over * (over / np.maximum(1, 2 * ramp)))


def cost(problem: Problem, plan: Plan) -> float:
    """The tardiness or, of a hedged problem, what stands in for the tardiness to be expected."""
    if not is_hedged(problem):
        return tardiness(problem, plan)
    orders, origin, final = problem.orders, problem.operations["release"].min(), is_final(problem)
    late = ramped(orders, completions(problem, plan))
    ends = (plan.end[final] - origin) @ orders["weight"][problem.operations["order"][final]]
    bulk, soon = early_work(problem)
    busy = DURATION_CHARGE * machine_time(problem, plan)
    busy += EARLY_WORK_WEIGHT * (bulk @ (np.minimum(plan.end, soon) - origin))
    return float(late @ orders["weight"] + COMPLETION_WEIGHT * ends + orders["weight"].mean() * busy)


def least_late(problem: Problem, *plans: Plan) -> Plan:
    """By `cost`. Of equals, the first."""
    return min(plans, key=lambda plan: cost(problem, plan))


def machine_time(problem: Problem, plan: Plan) -> int:
    """Seconds of work and setups."""
    return int(problem.options["duration"][plan.option].sum()) + _setup_time(problem, plan)


def _setup_time(problem: Problem, plan: Plan) -> int:
    if not len(problem.shop.setups):
        return 0
    return int(machine_sequences(problem.shop, plan, problem.options[plan.option])[2].sum())


def waste(problem: Problem, plan: Plan) -> float:
    """Completions and setups in weighted seconds. A setup counts as if every order waited for it."""
    orders, setups = problem.orders, _setup_time(problem, plan)
    return float((completions(problem, plan) - orders["due"] + setups) @ orders["weight"])


def rating(problem: Problem, plan: Plan) -> tuple[float, float]:
    """Lower is better."""
    return cost(problem, plan), waste(problem, plan)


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

"""What makes one plan better than another: less cost and, of equals, less waste.

The cost is the weighted tardiness. On a floor that reports, the exposure of work to closed time is added (see
`kernels/costs.py`), and a hedged problem also has soft due dates and side costs (see `hedging.py`).
"""

import numpy as np

from nowait.planning.kernels.costs import COST_WEIGHTS, exposures
from nowait.planning.kernels.paths import shortest_durations
from nowait.planning.loads import load_heads
from nowait.planning.params import COST, LOCAL_SEARCH
from nowait.planning.problem import NONE, Integers, Mask, Plan, Problem, Table, is_final, make_table
from nowait.planning.sequences import machine_sequences


def completions(problem: Problem, plan: Plan) -> Integers:
    latest: Integers = problem.orders["settled_end"].copy()
    np.maximum.at(latest, problem.operations["order"], plan.end)
    return latest


def tardiness(problem: Problem, plan: Plan) -> float:
    """The weighted tardiness in seconds."""
    return tardiness_at(problem, completions(problem, plan))


def tardiness_at(problem: Problem, ends: Integers) -> float:
    """If the orders are complete at these times."""
    return round(float(np.sum(np.maximum(ends - problem.orders["due"], 0) * problem.orders["weight"])), 6)


def is_hedged(problem: Problem) -> bool:
    return bool(problem.orders["ramp"].any())


def ramped(orders: Table, ends: Integers) -> Table:
    """Each order's tardiness with a soft corner: its slope rises from 0 to 1 along the ramp."""
    over, ramp = np.maximum(ends - orders["due"] + orders["caution"], 0), orders["ramp"]
    return np.where(over >= ramp, over - ramp / 2, over * (over / np.maximum(1, 2 * ramp)))


def cost(problem: Problem, plan: Plan) -> float:
    """What stands in for the weighted tardiness to be expected."""
    hedged, is_exposed = is_hedged(problem), bool(problem.operations["overrun"].any())
    if not (hedged or is_exposed):
        return tardiness(problem, plan)
    orders, final, weights = problem.orders, is_final(problem), cost_weights(problem)[0]
    total, expected = 0.0, plan
    if is_exposed:
        delays, losses = exposures(problem, plan)
        total, expected = weights["exposure"] * losses.sum(), plan._replace(end=plan.end + delays * final)
    total += ramped(orders, completions(problem, expected)) @ orders["weight"]
    if hedged:
        origin, (bulk, soon) = problem.operations["release"].min(), early_work(problem)
        final_weights = orders["weight"][problem.operations["order"][final]]
        total += weights["completion"] * ((plan.end[final] - origin) @ final_weights)
        total += weights["duration"] * machine_time(problem, plan)
        total += weights["early_work"] * (bulk @ (np.minimum(plan.end, soon) - origin))
    return round(float(total), 6)


def cost_weights(problem: Problem) -> Table:
    """Those of `cost`. Where the problem is not hedged, a search may set side costs of its own."""
    weight, hedged = float(problem.orders["weight"].mean()), is_hedged(problem)
    exposure = COST.hedged_exposure if hedged else COST.exposure
    weights = make_table(COST_WEIGHTS, 1, late=1, exposure=weight * exposure, side_share=hedged)
    if hedged:
        weights["completion"], weights["early_work"] = COST.completion, weight * COST.early_work
        weights["duration"] = weights["setup"] = weight * COST.machine_time
    return weights


def early_work(problem: Problem) -> tuple[Table, int]:
    """Each operation's size in typical durations with its urgency, and until when an end is early."""
    durations = shortest_durations(problem)
    typical = max(1.0, float(durations.mean()))
    soon = int(problem.operations["release"].min() + COST.early_horizon * typical)
    return durations / typical + problem.operations["urgency"], soon


def cheapest(problem: Problem, *plans: Plan) -> Plan:
    """By `cost`. Of equals, the first."""
    return min(plans, key=lambda plan: cost(problem, plan))


def machine_time(problem: Problem, plan: Plan) -> int:
    """Seconds of work and setups."""
    leads = load_heads(problem, plan) == np.arange(len(plan.option))
    return int(problem.options["duration"][plan.option][leads].sum()) + _setup_time(problem, plan)


def _setup_time(problem: Problem, plan: Plan) -> int:
    if not len(problem.shop.setups):
        return 0
    return int(machine_sequences(problem.shop, plan, problem.options[plan.option])[2].sum())


def waste(problem: Problem, plan: Plan) -> float:
    """Completions and setups in weighted seconds. A setup counts as if every order waited for it.

    An order with a buffer gains nothing by ending before its aim, and loses much by ending after it.
    """
    orders, setups, ends = problem.orders, _setup_time(problem, plan), completions(problem, plan)
    off_aim = np.maximum(LOCAL_SEARCH.past_aim * (ends - orders["aim"]), orders["aim"] - ends)
    return float((np.where(orders["aim"], off_aim, ends - orders["due"]) + setups) @ orders["weight"])


def rating(problem: Problem, plan: Plan) -> tuple[float, float]:
    """Lower is better."""
    return cost(problem, plan), waste(problem, plan)


def typical_duration(problem: Problem) -> float:
    return max(1.0, float(shortest_durations(problem).mean()))


def typical_cost(problem: Problem) -> float:
    """What it costs to hold up an average order for an average operation."""
    return typical_duration(problem) * float(problem.orders["weight"].mean())


def is_worth_changing(problem: Problem, old: Plan, new: Plan, shown: Mask) -> bool:
    """Less tardiness always is. Less waste must pay for rearranging the work that people were `shown`."""
    (was_late, wasted), (late, wastes) = rating(problem, old), rating(problem, new)
    if late != was_late:
        return late < was_late
    changed = (old.option != new.option) | (_predecessors(problem, old) != _predecessors(problem, new))
    return wasted - wastes > COST.worth_a_change * typical_cost(problem) * int(
        np.count_nonzero(changed & shown)
    )


def _predecessors(problem: Problem, plan: Plan) -> Integers:
    lane, is_first, _ = machine_sequences(problem.shop, plan, problem.options[plan.option])
    before = np.full(len(plan.start), NONE)
    before[lane] = np.where(is_first, NONE, np.roll(lane, 1))
    return before

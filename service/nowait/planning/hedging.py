"""Planning for a floor that will differ from the plan, and for orders that have not come yet.

A plan that is only as good as can be on paper uses up all slack: orders end just in time, and machines wait
for work that will come later than planned. So on such a floor the due dates are softened, which makes an
order's cost rise before it is late, the more so the further off its end is. Idle and wasted machine time in
the near future is charged. Work that may well make its order late gets *urgency*, a price on its own end,
without which every branch would end just in time. `objective.cost` is the sum.
Under `pressure`, `idle_machines` has the last word on what starts now.
No-wait handovers get a margin.
"""

import numpy as np

from nowait.planning.kernels.paths import earliest_ends, paths_to_root, shortest_durations
from nowait.planning.objective import completions
from nowait.planning.params import HEDGING
from nowait.planning.problem import NEAR_TIME, NEVER, Integers, Plan, Problem, Table, group_of_operations
from nowait.planning.timetable.timetable import has_calendars


def exposed(problem: Problem, scatter: float) -> Problem:
    """For a floor that is not on time to the minute: work is charged for ending just before closed time."""
    if not (len(problem.operations) and has_calendars(problem)):
        return problem
    operations = problem.operations.copy()
    overrun = HEDGING.overrun * scatter * shortest_durations(problem)
    operations["overrun"] = np.maximum(overrun, HEDGING.least_overrun)
    return problem._replace(operations=operations)


def hedged(problem: Problem, planned_ends: Integers, scatter: float, now: int, *, moves_up: bool) -> Problem:
    """`moves_up` says that work starts once its parts are reported, so that a margin for them is free."""
    if not len(problem.operations):
        return problem
    orders, operations, ends = problem.orders.copy(), problem.operations.copy(), earliest_ends(problem)
    durations = shortest_durations(problem)
    typical = max(1.0, float(durations.mean()))
    path = np.maximum(completions(problem, Plan(ends, ends, ends)) - now, 0)
    path_scatter = scatter * np.sqrt(typical * path)
    ramp = HEDGING.ramp_by_scatter * path_scatter + HEDGING.ramp_by_horizon * np.maximum(
        orders["due"] - now, path
    )
    orders["ramp"], orders["caution"] = ramp + 1, HEDGING.caution * ramp

    order, tails = operations["order"], paths_to_root(problem, durations)[0]
    behind = np.maximum(planned_ends, ends) + HEDGING.queue_allowance * tails - orders["due"][order]
    risk = _chance_above(behind / (scatter * np.sqrt(typical * (tails + durations)) + 1)) * (tails > 0)
    risk *= _criticality(problem, (now + path[order] - ends - tails) / (path_scatter[order] + 1))
    size, weight = durations / typical, orders["weight"][order] / orders["weight"].mean()
    operations["urgency"] = HEDGING.urgency * scatter * risk * weight + np.sqrt(size) - size

    stray = scatter * typical * (operations["commitment"] != NEAR_TIME)
    # What ends before a group begins is known by then, and needs no margin.
    operations["margin"] = np.minimum(HEDGING.handover_margin * stray, _leads(problem, durations, typical))
    for_parts = np.maximum(operations["margin"], HEDGING.parts_margin * stray * moves_up)
    operations["release_margin"] = for_parts * operations["awaits_parts"]
    return problem._replace(orders=orders, operations=operations)


def _chance_above(deviations: Table) -> Table:
    """Nearly the normal distribution's."""
    return (1 + np.tanh(0.85 * deviations)) / 2


def _criticality(problem: Problem, slack: Table) -> Table:
    """Roughly each operation's chance of being on its order's longest path. `slack` is in scatters."""
    order, edges = problem.operations["order"], problem.edges
    edges = edges[order[edges["predecessor"]] == order[edges["successor"]]]
    odds = np.exp(-np.clip(slack, 0, 30))
    odds[edges["successor"]] = 0  # a path is counted where it begins
    chances = (odds / np.bincount(order, odds)[order]).tolist()
    for predecessor, successor in zip(
        edges["predecessor"].tolist(), edges["successor"].tolist(), strict=True
    ):
        chances[successor] += chances[predecessor]
    return np.minimum(chances, 1)


def _leads(problem: Problem, durations: Integers, typical: float) -> Table:
    """How long before each operation its no-wait group begins; `typical` where that is outside the problem.

    The shorter of two tied predecessors has a lead too: once the other runs, it must start on time.
    """
    before_root, ties = np.zeros_like(durations), problem.edges[problem.edges["max_lag"] == 0][::-1]
    for predecessor, successor in zip(ties["predecessor"].tolist(), ties["successor"].tolist(), strict=True):
        before_root[predecessor] = before_root[successor] + durations[predecessor]
    firsts, group = problem.groups["first"], group_of_operations(problem)
    leads = np.maximum.reduceat(before_root, firsts)[group] - before_root
    from_outside = problem.operations["handed_to"] & (leads == 0)
    has_begun = np.logical_or.reduceat(from_outside | (problem.operations["latest_start"] < NEVER), firsts)
    return np.where(has_begun[group], typical, leads)


def pressure(problem: Problem, plan: Plan) -> float:
    """From 0 to 1: how much the time that one machine loses will cost the orders that queue for any.

    An idle machine need not be lost capacity where work also needs people or tools, so such work adds none.
    """
    alone = float(np.mean(problem.operations["end_need"] == problem.operations["first_need"]))
    orders, machines = problem.orders, np.count_nonzero(np.bincount(problem.options["machine"]))
    risk = np.clip((completions(problem, plan) - orders["due"] + orders["caution"]) / orders["ramp"], 0, 1)
    at_risk = float(risk @ orders["weight"] / orders["weight"].mean())
    return min(1.0, max(0.0, alone * at_risk / int(machines) - HEDGING.calm_load))

"""First plans by the usual dispatching rules."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from nowait.planning.budget import WORK_PER_SECOND
from nowait.planning.engine import NoRoom
from nowait.planning.kernels.paths import earliest_ends, group_turns, paths_to_root, shortest_durations
from nowait.planning.objective import cheapest, completions, cost
from nowait.planning.params import RULES
from nowait.planning.problem import (
    NEVER,
    Integers,
    Plan,
    Problem,
    Table,
    empty_plan,
    group_of_operations,
    make_table,
    operation_of_options,
)
from nowait.planning.timetable.kernels import non_delay
from nowait.planning.timetable.placement import bound_by_latest_starts
from nowait.planning.timetable.timetable import Timetable


def dispatching_rules(problem: Problem) -> dict[str, Table]:
    """Each group's urgency under each rule."""
    shortest, first = shortest_durations(problem), problem.groups["first"]
    own, remaining = shortest[first], (paths_to_root(problem, shortest)[0] + shortest)[first]
    orders = problem.orders[problem.operations["order"][first]]
    due, per_weight = orders["due"], np.log((own + 1) / orders["weight"])

    def rule(base: Table, slope: Table = 0.0, pivot: Table = 0.0) -> Table:
        return make_table(non_delay.URGENCY, len(first), base=base, slope=slope, pivot=pivot)

    return {
        "modified operation due date": rule(own, 1.0, due - 1.5 * (remaining - own) - own),
        "apparent tardiness cost": rule(
            per_weight, 1 / (RULES.look_ahead * max(1.0, shortest.mean())), due - 2 * remaining + own
        ),
        "modified due date": rule(remaining / orders["weight"], 1 / orders["weight"], due - remaining),
        "slack": rule(due - remaining),
        "slack with queues": rule(due - 2 * remaining),
        "due date": rule(due - due.min() - remaining / (remaining.max() + 1)),
        "most work remaining": rule(-remaining),
        "most work after": rule(own - remaining),
        "shortest time": rule(per_weight),
    }


def by_best_rule(problem: Problem, plan: Plan) -> Plan:
    """The cheapest of `plan`, the lists by latest start, and the plans of all the dispatching rules."""
    try:
        timetable = Timetable(problem, empty_plan(problem))
    except NoRoom:
        return plan
    for stretch in RULES.stretches:
        with suppress(NoRoom):
            plan = cheapest(problem, plan, timetable.decode(latest_starts(problem, stretch)))
    least, work = cost(problem, plan), int(RULES.most_seconds * WORK_PER_SECOND)
    group_of, machines = group_of_operations(problem), problem.shop.machines
    ahead, behind = group_of[problem.edges["predecessor"]], group_of[problem.edges["successor"]]
    predecessors = np.bincount(behind[ahead != behind], minlength=len(problem.groups))
    room = np.bincount(problem.options["machine"], minlength=len(machines))
    heads, rules = np.cumsum(room) - room, dispatching_rules(problem).values()
    waiting = np.zeros(len(problem.options), non_delay.WAITING)
    for longest in _longest_durations(problem):
        jobs = make_table(non_delay.JOB, len(problem.groups), longest=longest, predecessors=predecessors)
        queues = make_table(non_delay.QUEUE, len(room), first=heads, end=heads, free=machines["ready"])
        for urgency in rules:
            floor = non_delay.Dispatcher(jobs.copy(), queues.copy(), waiting, np.full(len(room), NEVER))
            if non_delay.dispatch(timetable.state, floor, urgency, least, work):
                plan = cheapest(problem, plan, timetable.plan())
                least = cost(problem, plan)
    return plan


def latest_starts(problem: Problem, stretch: float) -> Integers:
    """A key for each group: its order's target, less `stretch` times the work that remains.

    A small stretch takes orders whole. Work that has a handover or a pin to meet goes ahead of all other.
    """
    durations, ends, nothing = shortest_durations(problem), earliest_ends(problem), empty_plan(problem)
    order, edges = problem.operations["order"], problem.edges
    remaining = paths_to_root(problem, durations)[0] + durations
    target = np.maximum(problem.orders["due"], completions(problem, Plan(ends, ends, ends)))
    starts = np.minimum(target[order] - stretch * remaining, problem.operations["latest_start"]).astype(
        np.int64
    )
    if (bound := bound_by_latest_starts(problem)).any():
        starts[bound] = np.minimum(starts, ends - durations)[bound] - (starts.max() - starts.min())
    between = edges[order[edges["predecessor"]] != order[edges["successor"]]]
    for predecessor, successor in between[["predecessor", "successor"]].tolist()[::-1]:
        # An order that others wait for is as urgent as they are.
        starts[order == order[predecessor]] -= max(0, starts[predecessor] - starts[successor])
    listed = nothing._replace(option=np.zeros_like(starts), start=starts - starts.min())
    return group_turns(problem, listed, starts)


def _longest_durations(problem: Problem) -> Iterator[Table]:
    operations, shortest = problem.operations, shortest_durations(problem)
    least = shortest[operation_of_options(problem)]
    seen = set()
    for slower in RULES.slower[: 1 if operations["tied"].mean() > RULES.many_ties else None]:
        allowed = int(np.count_nonzero(problem.options["duration"] <= slower * np.maximum(least, 1)))
        if allowed not in seen:
            seen.add(allowed)
            yield slower * np.maximum(shortest[problem.groups["first"]], 1)

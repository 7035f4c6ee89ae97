"""First plans by the usual dispatching rules."""

from collections.abc import Iterator

import numpy as np

from nowait.planning.budget import WORK_PER_SECOND
from nowait.planning.kernels import non_delay
from nowait.planning.kernels.first_fit import decode, make_decoder
from nowait.planning.kernels.paths import paths_to_root, shortest_durations
from nowait.planning.objective import least_late, tardiness
from nowait.planning.problem import (
    NEVER,
    Plan,
    Problem,
    Table,
    copy_of,
    empty_plan,
    group_of_operations,
    make_table,
)
from nowait.planning.serial import listing

_SLOWER = (1.3, 1.15, np.inf)  # how much longer than on its fastest machine an operation may take
_MANY_TIES = 0.1  # with a greater share of them, rules are too far behind for more than the first to be tried
_LOOK_AHEAD = 3  # typical durations of slack that weigh as much as a factor e in apparent tardiness cost
_MOST_SECONDS = 0.5  # nominal, for all the rules together; only queues of thousands come near it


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
            per_weight, 1 / (_LOOK_AHEAD * max(1.0, shortest.mean())), due - 2 * remaining + own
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
    """The least late of `plan` and the plans of all the rules, each with and without the slower machines."""
    if problem.plant:
        return listing.by_best_rule(problem, plan)
    least, work = tardiness(problem, plan), int(_MOST_SECONDS * WORK_PER_SECOND)
    decoder, groups = make_decoder(problem, empty_plan(problem)), problem.groups
    decoder.shapes["hinted"] = groups["end"] - groups["first"] == 1
    decoder.rules["keep_hinted"], decoder.rules["duration_charge"] = True, 1.0
    group_of, machines = group_of_operations(problem), problem.shop.machines
    between = problem.edges[problem.edges["most"] == NEVER]
    feeders = np.bincount(group_of[between["fed"]], minlength=len(groups))
    room = np.bincount(problem.options["machine"], minlength=len(machines))
    heads, rules = np.cumsum(room) - room, dispatching_rules(problem).values()
    waiting = np.zeros(len(problem.options), non_delay.WAITING)
    for longest in _longest_durations(problem):
        jobs = make_table(non_delay.JOB, len(groups), longest=longest, feeders=feeders)
        queues = make_table(non_delay.QUEUE, len(room), first=heads, end=heads, free=machines["ready"])
        for urgency in rules:
            decoder.rules["go_on"] = False
            settled = decode(problem, decoder, np.zeros(0, np.int64), np.inf)
            decoder.rules["go_on"] = True
            floor = non_delay.Dispatcher(
                jobs.copy(),
                queues.copy(),
                waiting,
                np.full(len(room), NEVER),
                group_of,
                np.zeros(1, np.int64),
            )
            if non_delay.dispatch(problem, decoder, floor, urgency, least - settled, work) < np.inf:
                plan = least_late(problem, plan, copy_of(decoder.plan))
                least = tardiness(problem, plan)
    return plan


def _longest_durations(problem: Problem) -> Iterator[Table]:
    operations, shortest = problem.operations, shortest_durations(problem)
    least = np.repeat(shortest, operations["end_option"] - operations["first_option"])
    seen = set()
    for slower in _SLOWER[: 1 if operations["tied"].mean() > _MANY_TIES else None]:
        allowed = int(np.count_nonzero(problem.options["duration"] <= slower * np.maximum(least, 1)))
        if allowed not in seen:
            seen.add(allowed)
            yield slower * np.maximum(shortest[problem.groups["first"]], 1)

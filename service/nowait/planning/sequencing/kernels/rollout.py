"""Dispatching that looks ahead. Each choice is played out for a while, and the one that idles least is made.

The futures keep moving work moving: last come, first served. It plans on a simple floor, with no calendars,
setups, ties or fixed work, so its plan is only a hint.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel
from nowait.planning.problem import NEVER, NONE, Integers, Plan, Problem, Table, record_type

_LOOKS_PER_WORK = 12
_SOONNESS = 6  # a power; late idle time is more often the fault of later choices

READY = record_type(since=np.int64, machine=np.uint32, operation=np.int32, option=np.int32)


class Rollout(NamedTuple):
    """Of `ready` and `free`, the first row is the floor itself, and the second a future that is tried."""

    ready: Table  # the operations whose predecessors have all begun
    free: Table  # when each machine is
    load: Integers  # the work that is left for each machine and has no other
    predecessors: Integers  # of each operation, that have not begun
    released: Integers
    plan: Plan


@kernel
def roll_out(
    problem: Problem, floor: Rollout, leaves: Integers, horizon: int, deadline: int, work: int
) -> int:
    """Plan from the operations `leaves`. It stops when the work is done, or a machine must pass the deadline.

    Returns the work done.
    """
    count, looks, ready, free = 0, 0, floor.ready[0], floor.free[0]
    for index in leaves:
        count = _enter(problem, ready, free, count, index, floor.released[index])
    while count and looks < work * _LOOKS_PER_WORK:
        chosen, now = _next(ready, free, count)
        machine, rivals, least, first = ready[chosen].machine, 0, np.inf, chosen
        for other in range(count):
            rivals += ready[other].machine == machine and ready[other].since <= now
        for other in range(count if rivals > 1 else 0):
            if ready[other].machine == machine and ready[other].since <= now:
                idle, steps = _play_out(problem, floor, count, other, now + horizon)
                looks += steps * count
                if idle < least or (idle == least and other == first):
                    chosen, least = other, idle
        index, choice = ready[chosen].operation, ready[chosen].option
        operation, duration = problem.operations[index], problem.options[choice].duration
        if now + floor.load[machine] > deadline:
            break
        floor.load[machine] -= duration * (operation.end_option - operation.first_option == 1)
        floor.plan.option[index], floor.plan.start[index], floor.plan.end[index] = choice, now, now + duration
        count, looks = _begin(problem, floor, ready, free, count, chosen), looks + 2 * count
        for edge in problem.edges[operation.first_edge : operation.end_edge]:
            floor.predecessors[edge.successor] -= 1
            floor.released[edge.successor] = max(
                floor.released[edge.successor], now + duration + edge.min_lag
            )
    return looks // _LOOKS_PER_WORK


@inlined
def _play_out(problem: Problem, floor: Rollout, count: int, chosen: int, until: int) -> tuple[float, int]:
    """The idle time up to `until`, weighted by how soon it comes, and the number of operations begun."""
    ready, free, idle, steps = floor.ready[1], floor.free[1], 0.0, 1
    for position in range(count):
        ready[position] = floor.ready[0, position]
    for machine in range(len(free)):
        free[machine] = floor.free[0, machine]
    while True:
        count = _begin(problem, floor, ready, free, count, chosen)
        chosen, now = _next(ready, free, count)
        if now > until:
            break
        idle += float(until - free[ready[chosen].machine]) ** _SOONNESS - float(until - now) ** _SOONNESS
        steps += 1
    for moment in free:
        idle += float(max(0, until - moment)) ** _SOONNESS
    return idle, steps


@inlined
def _next(ready: Table, free: Integers, count: int) -> tuple[int, int]:
    """Of the operations that can start first, the last to have come; and when."""
    chosen, now, since = NONE, NEVER, 0
    for position in range(count):
        each = ready[position]
        start = max(each.since, free[each.machine])
        if start <= now and (start < now or each.since > since):
            chosen, now, since = position, start, each.since
    return chosen, now


@inlined
def _begin(problem: Problem, floor: Rollout, ready: Table, free: Integers, count: int, chosen: int) -> int:
    """Returns how many operations are ready then."""
    each = ready[chosen]
    operation = problem.operations[each.operation]
    end = free[each.machine] = max(each.since, free[each.machine]) + problem.options[each.option].duration
    count -= 1
    ready[chosen] = ready[count]
    for edge in problem.edges[operation.first_edge : operation.end_edge]:
        if floor.predecessors[edge.successor] == 1:
            since = max(floor.released[edge.successor], end + edge.min_lag)
            count = _enter(problem, ready, free, count, int64(edge.successor), since)
    return count


@inlined
def _enter(problem: Problem, ready: Table, free: Integers, count: int, index: int, since: int) -> int:
    """It waits at the machine on which it could now end first."""
    each, soonest = ready[count], 2 * NEVER
    each.since, each.operation = since, index
    for choice in range(problem.operations[index].first_option, problem.operations[index].end_option):
        option = problem.options[choice]
        end = max(since, free[option.machine]) + option.duration
        if end < soonest:
            each.machine, each.option, soonest = option.machine, choice, end
    return count + 1

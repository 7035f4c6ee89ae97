"""Non-delay dispatching: whenever a machine is free and has work waiting, it takes the most urgent.

A no-wait group waits at the machines of its first member, and is placed whole when its turn comes.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, kernel
from nowait.planning.kernels.first_fit import Decoder, decode
from nowait.planning.kernels.machine_time import first_start
from nowait.planning.problem import FIXED, NEVER, NONE, Integers, Problem, Table, record_type

_LOOKS_PER_WORK = 8

# The usual rules all have one form. The least of base + slope * max(0, pivot - now) goes first.
URGENCY = record_type(base=np.float64, slope=np.float64, pivot=np.float64)
JOB = record_type(  # one for each group
    longest=np.float64,  # it waits for a faster machine rather than take longer than this
    feeders=np.int64,  # that are not placed yet
    placed=np.bool_,
)
QUEUE = record_type(first=np.int64, end=np.int64, free=np.int64)
WAITING = record_type(ready=np.int64, group=np.int64)


class Dispatcher(NamedTuple):
    jobs: Table
    queues: Table
    waiting: Table
    next_start: Integers  # of each machine
    group_of: Integers
    chosen: Integers  # one group, as the decoder takes it


@kernel
def dispatch(
    problem: Problem, decoder: Decoder, floor: Dispatcher, urgency: Table, allowed: float, work: int
) -> float:
    """Fill a cleared decoder, and return the tardiness that this adds.

    It is infinite once it reaches `allowed`, the decoder's work passes `work`, or a calendar has no room.
    """
    late = 0.0
    for group in range(len(floor.jobs)):
        if (
            problem.operations[problem.groups[group].first].commitment != FIXED
            and not floor.jobs[group].feeders
        ):
            _enqueue(problem, decoder, floor, group)
    while decoder.rules[0].work < work and late < allowed:
        now = NEVER
        for start in floor.next_start:
            now = min(now, start)
        if now == NEVER:
            return late
        group = floor.chosen[0] = _most_urgent(problem, decoder, floor, urgency, now)
        if group == NONE:
            continue
        _choose_machine(problem, decoder, floor, group, now)
        late += decode(problem, decoder, floor.chosen, np.inf)
        if late < np.inf:
            _pass_on(problem, decoder, floor, group, now)
    return np.inf


@inlined
def _enqueue(problem: Problem, decoder: Decoder, floor: Dispatcher, group: int) -> None:
    index = problem.groups[group].first
    for choice in range(problem.operations[index].first_option, problem.operations[index].end_option):
        option = problem.options[choice]
        if option.duration <= floor.jobs[group].longest:
            queue = floor.queues[option.machine]
            entry = floor.waiting[queue.end]
            entry.ready, entry.group = decoder.ready[index], group
            queue.end += 1
            floor.next_start[option.machine] = min(
                floor.next_start[option.machine], max(queue.free, entry.ready)
            )


@inlined
def _most_urgent(problem: Problem, decoder: Decoder, floor: Dispatcher, urgency: Table, now: int) -> int:
    """Of the work at the machines that may start some now. Their queues are brought up to date on the way."""
    best, least, looks = NONE, np.inf, len(floor.queues) // 2
    for machine in range(len(floor.queues)):
        if floor.next_start[machine] != now:
            continue
        queue, soonest = floor.queues[machine], NEVER
        opens = first_start(problem.shop, problem.shop.machines[machine], max(now, queue.free), 1, True)
        opens = opens if opens < NEVER else now  # past its calendar, the decoder will find no room
        looks += queue.end - queue.first
        for position in range(queue.end - 1, queue.first - 1, -1):
            entry = floor.waiting[position]
            if floor.jobs[entry.group].placed:
                queue.end -= 1
                floor.waiting[position] = floor.waiting[queue.end]
                continue
            rule, soonest = urgency[entry.group], min(soonest, entry.ready)
            key = rule.base + rule.slope * max(0.0, rule.pivot - now)
            if (key < least or (key == least and entry.group < best)) and max(entry.ready, opens) <= now:
                best, least = entry.group, key
        floor.next_start[machine] = max(soonest, opens)
    decoder.rules[0].work += looks // _LOOKS_PER_WORK
    return best


@inlined
def _choose_machine(problem: Problem, decoder: Decoder, floor: Dispatcher, group: int, now: int) -> None:
    """Hint the fastest that is free. A no-wait group is left to the decoder."""
    index, shortest = problem.groups[group].first, NEVER
    for choice in range(problem.operations[index].first_option, problem.operations[index].end_option):
        option = problem.options[choice]
        if floor.next_start[option.machine] == now and option.duration < shortest:
            decoder.hinted[index], shortest = choice, option.duration


@inlined
def _pass_on(problem: Problem, decoder: Decoder, floor: Dispatcher, group: int, now: int) -> None:
    first, end = problem.groups[group].first, problem.groups[group].end
    floor.jobs[group].placed = True
    option = problem.options[decoder.plan.option[first]]
    if option.duration and (end - first == 1 or decoder.plan.start[first] <= now):
        queue = floor.queues[option.machine]
        queue.free = max(queue.free, decoder.plan.end[first])
        floor.next_start[option.machine] = max(floor.next_start[option.machine], queue.free)
    for edge in range(problem.operations[first].first_edge, problem.operations[end - 1].end_edge):
        fed = floor.group_of[problem.edges[edge].fed]
        if fed != group:
            floor.jobs[fed].feeders -= 1
            if not floor.jobs[fed].feeders:
                _enqueue(problem, decoder, floor, fed)

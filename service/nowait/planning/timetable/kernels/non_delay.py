"""Non-delay dispatching: whenever a machine is free and has work waiting, it takes the most urgent.

A group waits at the machines of its first member, and is placed whole when its turn comes.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel
from nowait.planning.kernels.machine_time import first_start
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import FIXED, NEVER, NONE, Integers, Table, record_type
from nowait.planning.timetable.kernels.bookings import CHOOSE, KEEP_MACHINE, DecoderState
from nowait.planning.timetable.kernels.decoding import all_are_set_up, clear, count_completion
from nowait.planning.timetable.kernels.fitting import ready_but_for
from nowait.planning.timetable.kernels.placing import place

_LOOKS_PER_WORK = 8

# The usual rules all have one form. The least of base + slope * max(0, pivot - now) goes first.
URGENCY = record_type(base=np.float64, slope=np.float64, pivot=np.float64)
JOB = record_type(  # one for each group
    longest=np.float64,  # it waits for a faster machine rather than take longer than this
    predecessors=np.int64,  # that are not placed yet
    placed=np.bool_,
)
QUEUE = record_type(first=np.int64, end=np.int64, free=np.int64)
WAITING = record_type(ready=np.int64, group=np.int64)


class Dispatcher(NamedTuple):
    jobs: Table
    queues: Table
    waiting: Table
    next_start: Integers  # of each machine


@kernel
def dispatch(tables: DecoderState, floor: Dispatcher, urgency: Table, give_up_at: float, work: int) -> bool:
    """Fill the timetable. False once the orders' cost reaches `give_up_at`, its work passes `work`, or
    something has no room."""
    state = by_reference(tables)
    problem, control = state.problem, state.control[0]
    clear(state)
    for group in range(len(floor.jobs)):
        is_fixed = problem.operations[problem.groups[group].first].commitment == FIXED
        if not (is_fixed or floor.jobs[group].predecessors):
            _enqueue(state, floor, group)
    while control.work < work and control.late < give_up_at:
        now = int64(NEVER)
        for start in floor.next_start:
            now = min(now, start)
        if now == NEVER:
            return all_are_set_up(state)
        group = _most_urgent(state, floor, urgency, now)
        if group == NONE:
            continue
        _choose_machine(state, floor, group, now)
        if not place(state, problem.groups[group].first):
            return False
        _pass_on(state, floor, group, now)
    return False


@inlined
def _enqueue(state: DecoderState, floor: Dispatcher, group: int) -> None:
    problem, index = state.problem, state.problem.groups[group].first
    ready = ready_but_for(state, index, index)
    for choice in range(problem.operations[index].first_option, problem.operations[index].end_option):
        option = problem.options[choice]
        if option.duration <= floor.jobs[group].longest:
            queue = floor.queues[option.machine]
            entry = floor.waiting[queue.end]
            entry.ready, entry.group = ready, group
            queue.end += 1
            floor.next_start[option.machine] = min(
                floor.next_start[option.machine], max(queue.free, entry.ready)
            )


@inlined
def _most_urgent(state: DecoderState, floor: Dispatcher, urgency: Table, now: int) -> int:
    """Of the work at the machines that may start some now. Their queues are brought up to date on the way."""
    problem, best, least, looks = state.problem, NONE, np.inf, len(floor.queues) // 2
    for machine in range(len(floor.queues)):
        if floor.next_start[machine] != now:
            continue
        queue, soonest = floor.queues[machine], NEVER
        opens = first_start(problem.shop, problem.shop.machines[machine], max(now, queue.free), 1, True)
        opens = opens if opens < NEVER else now  # past its calendar, the timetable will find no room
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
    state.control[0].work += looks // _LOOKS_PER_WORK
    return best


@inlined
def _choose_machine(state: DecoderState, floor: Dispatcher, group: int, now: int) -> None:
    """Hint the fastest that is free. A group of several is left to the timetable."""
    problem, shortest = state.problem, NEVER
    first, end = problem.groups[group].first, problem.groups[group].end
    for task in state.tasks[first:end]:
        task.keep, task.hinted = CHOOSE, NONE
    for choice in range(problem.operations[first].first_option, problem.operations[first].end_option):
        option = problem.options[choice]
        if end - first == 1 and floor.next_start[option.machine] == now and option.duration < shortest:
            state.tasks[first].keep, state.tasks[first].hinted = KEEP_MACHINE, choice
            shortest = option.duration


@inlined
def _pass_on(state: DecoderState, floor: Dispatcher, group: int, now: int) -> None:
    problem = state.problem
    first, end = int64(problem.groups[group].first), int64(problem.groups[group].end)
    task, floor.jobs[group].placed = state.tasks[first], True
    option = problem.options[task.option]
    may_have_waited = end - first > 1 or task.first_hold != task.end_hold
    takes_machine = option.duration and not problem.shop.machines[option.machine].shared
    if takes_machine and task.leader == NONE and (task.start <= now or not may_have_waited):
        queue = floor.queues[option.machine]
        queue.free = max(queue.free, task.end)
        floor.next_start[option.machine] = max(floor.next_start[option.machine], queue.free)
    for index in range(first, end):
        count_completion(state, index)
    for edge in range(problem.operations[first].first_edge, problem.operations[end - 1].end_edge):
        successor = int64(state.tasks[problem.edges[edge].successor].group)
        if successor != group:
            floor.jobs[successor].predecessors -= 1
            if not floor.jobs[successor].predecessors:
                _enqueue(state, floor, successor)

"""Anneals the order in which trees enter the floor, where work is then served first come, first served.

So a short job overtakes a long one wherever there are several machines, which it cannot when whole trees
are appended. Operations wait in buckets of time. A tree's leaves join them one by one, each as the one
before starts. The moves sweep the order, so the floor as it is before their first change is kept and copied.
Ties count as plain edges.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nowait.planning.kernels.bits import trailing_zeros
from nowait.planning.kernels.compiling import inlined, kernel, step
from nowait.planning.kernels.rng import tolerance
from nowait.planning.problem import NEVER, NONE, Integers, Mask, Problem, Table, record_type
from nowait.planning.sequencing.kernels.appending import Layout, append_operation
from nowait.planning.sequencing.kernels.permutation import draw_move, rearrange

_PLACEMENTS_PER_WORK = 2
_CHOICE_BITS = 20

STATE = record_type(
    origin=np.int64,
    bucket_shift=np.int64,  # a bucket is two to this power seconds long
    softness=np.float64,  # trees that end within about so many seconds of their order add to its cost
    end_weight=np.float64,
    position=np.int64,  # of the next move's first change
    late=np.float64,  # of the last decoding
    cost=np.float64,  # of the accepted order
    best_late=np.float64,
    best_cost=np.float64,
    effort=np.int64,
)
ENTRANCE = record_type(position=np.int64, leaf=np.int64, bucket=np.int64)  # of the next leaf to enter


class QueueState(NamedTuple):
    """A decoding under way."""

    fronts: Table
    ready: Integers  # of each operation, as far as its predecessors are placed; once it is itself, its end
    predecessors: Table  # that are not
    behind: Table  # the next operation in its bucket
    buckets: Table  # the first operation in each
    filled: Integers  # a bit for each bucket
    entrance: Table


class Queueing(NamedTuple):
    steps: Table  # by operation
    quick: Mask  # it meets no calendar or setup
    leaves: Integers  # by tree
    first_leaves: Integers  # of each tree, and then one more
    finals: Integers  # by order
    first_finals: Integers
    empty: QueueState
    kept: QueueState
    trial: QueueState
    sequence: Integers
    draft: Integers
    stretches: Table
    state: Table
    best: Integers


@kernel
def anneal_entries(
    problem: Problem, layout: Layout, search: Queueing, rng: Table, work: int, temperature: float
) -> None:
    """With no work, it leaves the plan of the present order in the layout."""
    state, count = search.state[0], len(search.sequence)
    state.effort = 0
    if work == 0:
        state.position = 0
        _copy(search, search.empty, search.trial)
        state.cost = _finish(problem, layout, search)
        _remember_if_best(search)
    while state.effort // _PLACEMENTS_PER_WORK < work:
        first = state.position
        state.position = first + 1 if first + 2 < count else 0
        if first == 0:
            _copy(search, search.empty, search.kept)
        _serve(problem, layout, search, search.kept, first)
        draw_move(search.stretches, rng, first, count)
        end = rearrange(search.sequence, search.draft, search.stretches, first)
        _copy(search, search.kept, search.trial)
        cost = _finish(problem, layout, search)
        if cost < np.inf and cost <= state.cost + tolerance(rng, temperature):
            state.cost = cost
            _remember_if_best(search)
        else:
            for position in range(first, end):
                search.sequence[position] = search.draft[position]


@step
def _serve(problem: Problem, layout: Layout, search: Queueing, floor: QueueState, until: int) -> bool:
    """Place operations until the tree at this position is to enter. False when a calendar has no room."""
    entrance, word, effort = floor.entrance[0], 0, 0
    clock = search.state[0].origin, search.state[0].bucket_shift, len(floor.buckets) - 1
    while True:
        while word < len(floor.filled) and floor.filled[word] == 0:
            word += 1
        bucket = (word << 6) + trailing_zeros(floor.filled[word]) if word < len(floor.filled) else word << 6
        enters = entrance.position < len(search.sequence) and entrance.bucket <= bucket
        if (entrance.position == until and enters) or not (enters or word < len(floor.filled)):
            search.state[0].effort += effort
            return True
        if enters:
            tree = search.sequence[entrance.position]
            bucket, index = entrance.bucket, search.leaves[search.first_leaves[tree] + entrance.leaf]
            entrance.bucket = _bucket_of(clock, floor.ready[index], bucket)
            if entrance.bucket > bucket:  # it is not released yet
                continue
            entrance.leaf += 1
            if search.first_leaves[tree] + entrance.leaf == search.first_leaves[tree + 1]:
                entrance.position, entrance.leaf = entrance.position + 1, 0
        else:
            index = floor.buckets[np.uint64(bucket)]
            floor.buckets[np.uint64(bucket)] = following = floor.behind[np.uint64(index)]
            floor.filled[np.uint64(word)] ^= np.int64(following == NONE) << (bucket & 63)
        at = np.uint64(index)
        if search.quick[at]:
            _append_quickly(problem, layout, floor, at)
        elif not _append(problem, layout, search, floor, at):
            return False
        operation, end = problem.operations[at], layout.plan.end[at]
        effort += operation.end_option - operation.first_option
        if enters:
            entrance.bucket = _bucket_of(clock, layout.plan.start[at], bucket)
        floor.ready[at] = end
        for out in range(np.uint64(operation.first_edge), np.uint64(operation.end_edge)):
            successor = np.uint32(problem.edges[out].successor)
            floor.ready[successor] = max(floor.ready[successor], end + problem.edges[out].min_lag)
            floor.predecessors[successor] -= 1
            if floor.predecessors[successor] == 0:
                into = _bucket_of(clock, floor.ready[successor], bucket)
                floor.behind[successor] = floor.buckets[np.uint64(into)]
                floor.buckets[np.uint64(into)] = successor
                floor.filled[np.uint64(into >> 6)] |= 1 << (into & 63)
                word = min(word, into >> 6)


@inlined
def _append_quickly(problem: Problem, layout: Layout, floor: QueueState, index: Any) -> None:
    """A choice's score and number are one integer, since the processor could not predict a branch."""
    operation, ready, least = problem.operations[index], floor.ready[index], NEVER << 10
    first = np.uint64(operation.first_option)
    for choice in range(first, np.uint64(operation.end_option)):
        option = problem.options[choice]
        score = max(0, floor.fronts[np.uint32(option.machine)].free - ready) + 2 * option.duration
        least = min(least, (score << _CHOICE_BITS) + np.int64(choice - first))
    best = first + np.uint64(least & ((1 << _CHOICE_BITS) - 1))
    option, plan = problem.options[best], layout.plan
    front = floor.fronts[np.uint32(option.machine)]
    plan.option[index], plan.start[index] = best, max(ready, front.free)
    plan.end[index] = front.free = plan.start[index] + option.duration


@step
def _append(problem: Problem, layout: Layout, search: Queueing, floor: QueueState, index: Any) -> bool:
    return append_operation(problem, layout, floor.fronts, search.steps[index], floor.ready[index])


@inlined
def _bucket_of(clock: tuple[int, int, int], moment: int, now: int) -> int:
    origin, shift, last = clock
    return max(now, min((moment - origin) >> shift, last))


@step
def _finish(problem: Problem, layout: Layout, search: Queueing) -> float:
    """Decode the trial to its end, and return its cost."""
    state, ends, cost = search.state[0], search.trial.ready, 0.0
    if not _serve(problem, layout, search, search.trial, len(search.sequence)):
        return np.inf
    state.late = 0.0
    for index in range(len(problem.orders)):
        order, finals = problem.orders[index], search.finals[search.first_finals[index] :]
        count, last = search.first_finals[index + 1] - search.first_finals[index], order.settled_end
        crowd = 0.0
        for final in range(count):
            last = max(last, ends[finals[final]])
        for final in range(count if count > 1 else 0):
            if last - ends[finals[final]] < 8 * state.softness:
                crowd += math.exp((ends[finals[final]] - last) / state.softness)
        over = last - order.due + (state.softness * math.log(crowd) if crowd > 1 else 0.0)
        cost += order.weight * (max(0.0, over) + state.end_weight * over)
        state.late += order.weight * max(0, last - order.due)
    state.effort += len(problem.orders) // 2
    return cost


@inlined
def _remember_if_best(search: Queueing) -> None:
    state = search.state[0]
    if state.cost < np.inf and (state.late, state.cost) < (state.best_late, state.best_cost):
        state.best_late, state.best_cost = state.late, state.cost
        _copy_all(search.sequence, search.best)


@step
def _copy(search: Queueing, source: QueueState, target: QueueState) -> None:
    for machine in range(len(source.fronts)):
        target.fronts[machine] = source.fronts[machine]
    _copy_all(source.ready, target.ready)
    _copy_all(source.predecessors, target.predecessors)
    _copy_all(source.behind, target.behind)
    _copy_all(source.buckets, target.buckets)
    _copy_all(source.filled, target.filled)
    target.entrance[0] = source.entrance[0]
    search.state[0].effort += 16 + len(source.ready) // 8


@inlined
def _copy_all(source: Table, target: Table) -> None:
    for index in range(len(source)):
        target[index] = source[index]

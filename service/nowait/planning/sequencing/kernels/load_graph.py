"""Each machine's loads in turn, with their times. Work that is not in an oven is a load of one.

A change is journalled, and its effect on later times is passed on load by load, so that it can be undone.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.costs import lateness
from nowait.planning.kernels.machine_time import after_setup, after_work, first_start, setup_seconds
from nowait.planning.problem import FIXED, FREE, NEVER, NONE, Integers, Problem, Row, Table, record_type

LOAD = record_type(  # the last rows stand for the machines' earlier work
    start=np.int64,
    end=np.int64,
    duration=np.int64,
    filled=np.int64,
    release=np.int64,
    latest_start=np.int64,
    setup=np.int64,
    machine=np.int32,
    family=np.int32,  # as its machine numbers it
    before=np.int32,  # NONE if it has no length, and so takes no turn
    after=np.int32,  # or the next unused row
    first_member=np.int32,
    visits=np.int16,
    pausable=np.bool_,
    is_free=np.bool_,  # all its members may move
    is_journalled=np.bool_,
    is_queued=np.bool_,
    has_changed=np.bool_,  # in its members
)
MEMBER = record_type(option=np.int32, load=np.int32, next=np.int32, first_link=np.int32, end_link=np.int32)
DELIVERY = record_type(completion=np.int64, first_final=np.int32, end_final=np.int32)
TALLY = record_type(
    late=np.float64,
    side=np.float64,
    kept_late=np.float64,
    kept_side=np.float64,
    best_late=np.float64,
    best_side=np.float64,
    origin=np.int64,
    work=np.int64,
    unused=np.int64,  # the first row of `loads` that is
    kept_unused=np.int64,
    loads=np.int64,  # these four are the lengths of the journals and of the heap
    members=np.int64,
    deliveries=np.int64,
    queued=np.int64,
)
_INDEX_BITS = 20
_MOST_VISITS = 6  # to one load after one change. More mean that the sequences form a cycle


class LoadGraph(NamedTuple):
    problem: Problem
    weights: Table
    tally: Table
    loads: Table
    members: Table  # one for each operation
    links: Table  # the edges, by successor
    deliveries: Table
    finals: Integers
    heap: Integers
    kept_loads: Table
    kept_members: Table
    kept_completions: Integers  # or NONE
    changed_loads: Integers
    changed_members: Integers
    changed_deliveries: Integers


@inlined
def load_to_change(graph: LoadGraph, number: int) -> Row:
    load, tally = graph.loads[number], graph.tally[0]
    if not load.is_journalled:
        graph.kept_loads[number] = load
        load.is_journalled, load.visits, graph.changed_loads[tally.loads] = True, 0, number
        tally.loads += 1
    return load


@inlined
def member_to_change(graph: LoadGraph, index: int) -> Row:
    tally = graph.tally[0]
    graph.kept_members[tally.members], graph.changed_members[tally.members] = graph.members[index], index
    tally.members += 1
    return graph.members[index]


@inlined
def enqueue(graph: LoadGraph, number: int) -> None:
    """To be timed again, in the order of the old starts."""
    if number == NONE or graph.loads[number].is_queued:
        return
    load, tally, heap = load_to_change(graph, number), graph.tally[0], graph.heap
    entry, at = max(0, load.start - tally.origin) << _INDEX_BITS | number, int64(tally.queued)
    load.is_queued, tally.queued = True, at + 1
    while at and heap[(at - 1) >> 1] > entry:
        heap[at], at = heap[(at - 1) >> 1], (at - 1) >> 1
    heap[at] = entry


@inlined
def _pop(graph: LoadGraph) -> int:
    tally, heap, first = graph.tally[0], graph.heap, graph.heap[0]
    tally.queued -= 1
    last, at = heap[tally.queued], int64(0)
    while 2 * at + 1 < tally.queued:
        child = 2 * at + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= last:
            break
        heap[at], at = heap[child], child
    heap[at] = last
    return int64(first & (1 << _INDEX_BITS) - 1)


@step
def summarise(graph: LoadGraph, number: int) -> None:
    """After its members or its machine have changed."""
    load, problem = load_to_change(graph, number), graph.problem
    graph.tally[0].side -= graph.weights[0].duration * load.duration
    load.duration = load.filled = load.release = 0
    load.latest_start, load.pausable, load.is_free, load.has_changed = NEVER, True, True, True
    index = int64(load.first_member)
    while index != NONE:
        operation, option = problem.operations[index], problem.options[graph.members[index].option]
        load.duration, load.family = max(load.duration, option.duration), option.family
        load.filled, load.release = load.filled + operation.size, max(load.release, operation.release)
        latest = operation.release if operation.commitment == FIXED else operation.latest_start
        load.latest_start, index = min(load.latest_start, latest), int64(graph.members[index].next)
        load.pausable &= operation.pausable
        load.is_free &= operation.commitment == FREE
    graph.tally[0].side += graph.weights[0].duration * load.duration
    enqueue(graph, number)
    enqueue(graph, int64(load.after))


@inlined
def parts_ready(graph: LoadGraph, index: int) -> int:
    ready, member = int64(0), graph.members[index]
    for link in range(member.first_link, member.end_link):
        edge = graph.links[link]
        ready = max(ready, graph.loads[graph.members[edge.predecessor].load].end + edge.min_lag)
    return ready


@inlined
def _deliver(graph: LoadGraph, number: int) -> None:
    order, delivery, tally = graph.problem.orders[number], graph.deliveries[number], graph.tally[0]
    completion = order.settled_end
    for final in range(delivery.first_final, delivery.end_final):
        completion = max(completion, graph.loads[graph.members[graph.finals[final]].load].end)
    if graph.kept_completions[number] == NONE:
        graph.kept_completions[number], graph.changed_deliveries[tally.deliveries] = (
            delivery.completion,
            number,
        )
        tally.deliveries += 1
    tally.late += order.weight * (lateness(order, completion) - lateness(order, delivery.completion))
    tally.side += graph.weights[0].completion * order.weight * (completion - delivery.completion)
    delivery.completion = completion


@step
def retime(graph: LoadGraph, give_up_at: float) -> bool:
    """False if the change is impossible, or has so far added more than that to the cost."""
    problem, tally, weights = graph.problem, graph.tally[0], graph.weights[0]
    while tally.queued:
        load = graph.loads[_pop(graph)]
        load.is_queued, load.visits, tally.work = False, load.visits + 1, tally.work + 2
        if load.first_member == NONE:
            continue
        machine, start, index = problem.shop.machines[load.machine], load.release, int64(load.first_member)
        while index != NONE:
            start, index = max(start, parts_ready(graph, index)), int64(graph.members[index].next)
        if load.before != NONE:
            ahead = graph.loads[load.before]
            start = max(start, after_setup(problem.shop, machine, ahead.end, ahead.family, load.family))
            setup = setup_seconds(problem.shop, machine, ahead.family, load.family)
            tally.side, load.setup = tally.side + weights.setup * (setup - load.setup), setup
        start = first_start(problem.shop, machine, start, load.duration, load.pausable)
        end = after_work(problem.shop, machine, start, load.duration)
        if start > load.latest_start or end >= NEVER or load.visits > _MOST_VISITS:
            return False
        load.start = start
        if end == load.end and not load.has_changed:
            continue
        load.end, load.has_changed, index = end, False, int64(load.first_member)
        enqueue(graph, int64(load.after))
        while index != NONE:
            operation, is_final = problem.operations[index], True
            for edge in range(operation.first_edge, operation.end_edge):
                successor = problem.edges[edge].successor
                enqueue(graph, int64(graph.members[successor].load))
                is_final &= problem.operations[successor].order != operation.order
            if is_final:
                _deliver(graph, int64(operation.order))
            index, tally.work = int64(graph.members[index].next), tally.work + 1
        if added_cost(graph) > give_up_at:
            return False
    return True


@inlined
def added_cost(graph: LoadGraph) -> float:
    tally = graph.tally[0]
    return float(graph.weights[0].late * (tally.late - tally.kept_late) + tally.side - tally.kept_side)


@step
def conclude(graph: LoadGraph, keeps: bool) -> None:
    """Keep the change, or undo it."""
    tally = graph.tally[0]
    for number in graph.changed_loads[: tally.loads]:
        if keeps:
            graph.loads[number].is_journalled = False
        else:
            graph.loads[number] = graph.kept_loads[number]
    for at in range(0 if keeps else tally.members):
        graph.members[graph.changed_members[tally.members - 1 - at]] = graph.kept_members[
            tally.members - 1 - at
        ]
    for number in graph.changed_deliveries[: tally.deliveries]:
        if not keeps:
            graph.deliveries[number].completion = graph.kept_completions[number]
        graph.kept_completions[number] = NONE
    if keeps:
        tally.kept_late, tally.kept_side, tally.kept_unused = tally.late, tally.side, tally.unused
    tally.late, tally.side, tally.unused = tally.kept_late, tally.kept_side, tally.kept_unused
    tally.loads = tally.members = tally.deliveries = tally.queued = 0

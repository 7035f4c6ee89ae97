"""A plan as a disjunctive graph, with each operation's head and tail, kept in topological order.

An operation's tail is the longest path from its start to the end of an order, less that order's target. So
start plus tail is the greatest lateness of any path through it. Only a window of the order is kept up to
date: the heads before it and the tails after it do not depend on what happens inside.

Tails count setups, but neither closed time nor the pull of a tie. They only guide; heads are exact.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import (
    after_setup,
    after_work,
    first_start,
    has_no_rules,
    setup_seconds,
)
from nowait.planning.problem import NEVER, Integers, Problem, Row, Shop, Table, record_type
from nowait.planning.sequencing.kernels.network import link

_MOST_VISITS = 40  # for each operation of the window; ties that go on pulling form a cycle

# One for each operation, two for each machine as the ends of its sequence, and a last one for nobody.
VERTEX = record_type(
    end=np.int64,
    tail=np.int64,
    ready=np.int64,  # as far as its release and predecessors go
    onward=np.int64,  # its tail after its end, but for its machine's next operation
    duration=np.int64,
    before=np.uint32,
    after=np.uint32,
    predecessor=np.uint32,  # one of them
    successor=np.uint32,
    rank=np.int32,  # in the topological order
    simple=np.bool_,  # on a plain machine, with no other predecessor or successor, and no lag or tie
    chained=np.bool_,  # the same, whatever its machine
    fixed=np.bool_,
    marked=np.bool_,
    release=np.int64,
    latest_start=np.int64,
    delivery=np.int64,  # minus its order's target, if it has no successor
    start=np.int64,
    pulled_to=np.int64,  # the start that its tie demands
    first_in=np.uint32,
    end_in=np.uint32,
    first_out=np.uint32,
    end_out=np.uint32,
    machine=np.uint32,
    family=np.uint32,
    option=np.uint32,
    pausable=np.bool_,
)
LINK = record_type(lag=np.int64, vertex=np.uint32, tie=np.bool_)
WINDOW = record_type(
    first=np.int64,  # ranks
    end=np.int64,
    has_ties=np.bool_,
    lateness=np.int64,  # the greatest of any path through the window
    last=np.int64,  # the last operation of such a path
    visits=np.int64,
)


class Graph(NamedTuple):
    vertices: Table
    links: Table
    order: Table
    spare: Table
    window: Table


@inlined
def connect(problem: Problem, graph: Graph, options: Integers) -> None:
    """Give each operation its option, and each machine its operations in the graph's order."""
    vertices, count = graph.vertices, len(graph.order)
    for head in range(count, len(vertices) - 1, 2):
        vertices[head].after, vertices[head + 1].before = head + 1, head
    for rank in range(count):
        index = int64(graph.order[rank])
        vertex = vertices[index]
        vertex.rank, vertex.before, vertex.after = rank, len(vertices) - 1, len(vertices) - 1
        assign(problem, vertex, options[index])
        if vertex.duration:
            link(vertices, index, int64(vertices[count + 2 * vertex.machine + 1].before))


@inlined
def assign(problem: Problem, vertex: Row, choice: int) -> None:
    option = problem.options[choice]
    vertex.option, vertex.machine = choice, option.machine
    vertex.duration, vertex.family = option.duration, option.family
    vertex.simple = vertex.chained and has_no_rules(problem.shop.machines[option.machine])


@inlined
def setup_between(shop: Shop, machine: int, before: Row, after: Row) -> int:
    if after.tail == -NEVER:
        return 0
    return setup_seconds(shop, shop.machines[machine], before.family, after.family)


@step
def restore_order(graph: Graph, index: int, direction: int, far: int) -> bool:
    """Carry an operation, with all that depends on it, past the rank `far`. False if that closes a cycle.

    With a direction of -1 it is carried back, with all that it depends on.
    """
    vertices, order, near = graph.vertices, graph.order, int64(graph.vertices[index].rank)
    carried = 0
    for rank in range(near, far + direction, direction):
        vertex = vertices[order[rank]]
        marked = rank == near or vertices[vertex.before if direction > 0 else vertex.after].marked
        first, end = (vertex.first_in, vertex.end_in) if direction > 0 else (vertex.first_out, vertex.end_out)
        for each in range(first, end):
            marked |= vertices[graph.links[each].vertex].marked
        vertex.marked, graph.spare[carried] = marked, order[rank]
        carried += marked
    acyclic, free = not vertices[order[far]].marked, near
    for rank in range(near, far + direction if acyclic else near, direction):
        vertex = vertices[order[rank]]
        order[free], vertex.rank = order[rank], free
        free += direction * (not vertex.marked)
    for each in range(carried):
        vertex = vertices[graph.spare[each]]
        vertex.marked = False
        if acyclic:
            order[free], vertex.rank = graph.spare[each], free
            free += direction
    graph.window[0].visits += 2 * abs(far - near)
    return acyclic


@step
def update(shop: Shop, graph: Graph, low: int, high: int) -> bool:
    """Heads from the rank `low` on, and tails from `high` back. False when the sequences are impossible."""
    vertices, order, window = graph.vertices, graph.order, graph.window[0]
    if window.has_ties:
        low, high = window.first, window.end - 1
        for rank in range(window.first, window.end):
            vertices[order[rank]].pulled_to = 0
    lateness, last, rank, end = -NEVER, int64(order[high]), low, window.end
    spare_visits = _MOST_VISITS * (end - low)
    while rank < end:
        index = order[np.uint64(rank)]
        vertex = vertices[index]
        rank += 1
        if vertex.simple:
            ready = vertex.ready = max(vertex.release, vertices[vertex.predecessor].end)
            start = vertex.start = max(ready, vertices[vertex.before].end)
            vertex.end = start + vertex.duration
        else:
            again = min(rank, _set_head(shop, graph, vertex))
            spare_visits, rank = spare_visits - (rank - again), again
            if again < 0 or spare_visits < 0:
                window.visits += _MOST_VISITS * (end - low) - spare_visits
                return False
        through = vertex.end - vertex.duration + vertex.tail
        if (through >= lateness) & (rank > high + 1):
            lateness, last = through, int64(index)
    for rank in range(high, window.first - 1, -1):
        index = order[np.uint64(rank)]
        vertex = vertices[index]
        onward, after = max(vertex.delivery, vertices[vertex.successor].tail), vertices[vertex.after].tail
        if not vertex.simple:
            for each in range(vertex.first_out, vertex.end_out):
                onward = max(onward, graph.links[each].lag + vertices[graph.links[each].vertex].tail)
            after += setup_between(shop, vertex.machine, vertex, vertices[vertex.after])
            window.visits += 2
        vertex.onward, vertex.tail = onward, vertex.duration + max(onward, after)
        through = vertex.end + max(onward, after)
        if through > lateness:
            lateness, last = through, int64(index)
    window.lateness, window.last = lateness, last
    window.visits += (_MOST_VISITS + 1) * (end - low) - spare_visits + high - window.first
    return True


@inlined
def _set_head(shop: Shop, graph: Graph, vertex: Row) -> int:
    """Returns the first rank that a tie has pulled along, or -1 when there is no time for the operation."""
    vertices, machine, again = graph.vertices, shop.machines[vertex.machine], NEVER
    ready = vertex.release
    for each in range(vertex.first_in, vertex.end_in):
        ready = max(ready, vertices[graph.links[each].vertex].end + graph.links[each].lag)
    start, before = max(ready, vertex.pulled_to), vertices[vertex.before]
    if vertex.duration:
        start = max(start, after_setup(shop, machine, before.end, before.family, vertex.family))
    vertex.ready, vertex.start = ready, first_start(shop, machine, start, vertex.duration, vertex.pausable)
    vertex.end = after_work(shop, machine, vertex.start, vertex.duration)
    graph.window[0].visits += 3
    if vertex.end >= NEVER or vertex.start > vertex.latest_start:
        return -1
    for each in range(vertex.first_in, vertex.end_in if graph.window[0].has_ties else vertex.first_in):
        arc = graph.links[each]
        predecessor = vertices[arc.vertex]
        if arc.tie and predecessor.end + arc.lag < vertex.start and predecessor.rank >= graph.window[0].first:
            predecessor.pulled_to = vertex.start - arc.lag - predecessor.duration
            again = min(again, int64(predecessor.rank))
    return again

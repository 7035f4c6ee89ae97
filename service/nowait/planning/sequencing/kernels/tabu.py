"""Tabu search on critical blocks, for the least greatest lateness against the orders' targets.

A block is a run of a critical path on one machine. A move takes an operation to an end of its block or from
there into it, or to the best place on another machine. Moves are ranked by an estimate from heads and tails,
and only the one that is made is timed. Putting two operations back in their old order is tabu for a while,
and so is going back to a machine.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.machine_time import setup_seconds
from nowait.planning.kernels.rng import below, uniform
from nowait.planning.params import SEQUENCES
from nowait.planning.problem import NEVER, NONE, Integers, Problem, Row, Shop, Table, record_type
from nowait.planning.sequencing.kernels.graph import (
    Graph,
    assign,
    connect,
    restore_order,
    setup_between,
    update,
)
from nowait.planning.sequencing.kernels.network import link, unlink

PAIRS = 1 << 14  # slots for tabu pairs; two that share one only make the search a little stricter
VISITS_PER_WORK = 4
_TABU = 1e15  # added to the score of a tabu move, which is then made only if all are

STATE = record_type(
    tenure=np.int64,  # the least; it is drawn up to twice that
    patience=np.int64,  # iterations without a better plan before the search ends
    iteration=np.int64,
    give_up_at=np.int64,
    best=np.int64,
    score=np.float64,  # of the best move so far in this iteration, which is the following
    vertex=np.int64,
    before=np.int64,
    option=np.int64,
)


class Memory(NamedTuple):
    pairs: Integers  # the iteration until which one operation may not go before another
    options: Integers  # and until which an option may not be taken
    cursors: Integers  # for each machine, a vertex on it near the last place that was looked for
    path: Integers
    best_order: Table
    best_options: Integers
    state: Table


@kernel
def begin(problem: Problem, graph: Graph, memory: Memory) -> bool:
    """Lay the best plan out, and time all of it. False when it is impossible."""
    window = graph.window[0]
    for rank in range(len(graph.order)):
        graph.order[rank] = memory.best_order[rank]
    connect(problem, graph, memory.best_options)
    for machine in range(len(memory.cursors)):
        memory.cursors[machine] = len(graph.order) + 2 * machine
    window.first, window.end = 0, len(graph.order)
    return update(problem.shop, graph, int64(0), window.end - 1)


@kernel
def search(problem: Problem, graph: Graph, memory: Memory, rng: Table, work: int) -> bool:
    """Go on in the graph's window. False once the search has run out of patience or of moves."""
    state, window = memory.state[0], graph.window[0]
    if state.best == NEVER:
        if not update(problem.shop, graph, window.first, window.end - 1):
            return False
        state.best, state.give_up_at = window.lateness, state.iteration + state.patience
    stop_at = window.visits + work * VISITS_PER_WORK
    while window.visits < stop_at:
        state.iteration += 1
        _choose_move(problem, graph, memory, rng)
        if state.vertex == NONE or state.iteration > state.give_up_at:
            return False
        if not _make_move(problem, graph, memory, rng):
            return False
        if window.lateness < state.best:
            state.best, state.give_up_at = window.lateness, state.iteration + state.patience
            for rank in range(window.first, window.end):
                index = memory.best_order[rank] = graph.order[rank]
                memory.best_options[index] = graph.vertices[index].option
    return True


@inlined
def _critical_path(shop: Shop, graph: Graph, path: Integers, rng: Table) -> int:
    """Fill `path` from its end, and return where it begins."""
    vertices, index, position = graph.vertices, graph.window[0].last, len(path)
    while position and vertices[index].rank >= graph.window[0].first and not vertices[index].fixed:
        position -= 1
        path[position], vertex = index, vertices[index]
        before = vertices[vertex.before]
        free = before.end + (0 if vertex.simple else setup_between(shop, vertex.machine, before, vertex))
        if vertex.pulled_to > max(free, vertex.ready):
            index = int64(vertex.successor)
        elif free > vertex.ready or (free == vertex.ready and uniform(rng) < 0.5):
            index = int64(vertex.before)
        else:
            index = len(vertices) - 1
            for each in range(vertex.first_in, vertex.end_in):
                if vertices[graph.links[each].vertex].end + graph.links[each].lag == vertex.ready:
                    index = int64(graph.links[each].vertex)
    return position


@inlined
def _choose_move(problem: Problem, graph: Graph, memory: Memory, rng: Table) -> None:
    state, path, vertices = memory.state[0], memory.path, graph.vertices
    state.score, state.vertex = np.inf, NONE
    first = _critical_path(problem.shop, graph, path, rng)
    graph.window[0].visits += 20 + 4 * (len(path) - first)
    while first < len(path):
        last = first
        while last + 1 < len(path) and vertices[path[last]].after == path[last + 1]:
            last += 1
        share = SEQUENCES.tabu_block_sample / (last + 1 - first)
        for position in range(first, last + 1):
            if share >= 1 or position - first < 2 or last - position < 2 or uniform(rng) < share:
                _try_block_moves(problem.shop, graph, memory, rng, first, position, last)
                _try_other_machines(problem, graph, memory, rng, path[position])
        first = last + 1


@inlined
def _try_block_moves(
    shop: Shop, graph: Graph, memory: Memory, rng: Table, first: int, position: int, last: int
) -> None:
    """Moves between this position of the path and each end of its block."""
    vertices, path = graph.vertices, memory.path
    front, rear = vertices[path[first]], vertices[path[last]]
    for kind in range(4):
        low, high = (first, position) if kind < 2 else (position, last)
        forward = kind % 2 == 0
        if high - low <= (not forward) or (kind >= 2 and low == first):
            continue
        if front.simple:
            # Without setups, a path's outer block gains only by a sooner start or a shorter tail.
            new_front = vertices[path[low + 1 if forward else high]]
            new_rear = vertices[path[low if forward else high - 1]]
            opens = new_front.ready < front.start or front.predecessor != len(vertices) - 1
            closes = new_rear.onward < rear.tail - rear.duration or last + 1 < len(path)
            if not ((low == first and opens) or (high == last and closes)):
                continue
        _try_within_block(shop, graph, memory, rng, low, high, forward)


@inlined
def _try_within_block(
    shop: Shop, graph: Graph, memory: Memory, rng: Table, low: int, high: int, forward: bool
) -> None:
    """Either the path's operation at `low` goes after that at `high`, or that goes before it."""
    vertices, path = graph.vertices, memory.path
    first, last = vertices[path[low]], vertices[path[high]]
    if forward and last.tail + vertices[first.successor].duration <= first.onward:
        return  # its successor may lead to the other, and the move would close a cycle
    if not forward and first.end + vertices[last.predecessor].duration <= last.ready:
        return
    moved, previous = path[low if forward else high], vertices[first.before]
    end, lateness, expiry = previous.end, -NEVER, 0
    has_setups = shop.machines[first.machine].setup_classes > 0
    for position in range(low + 1, high + 2) if forward else range(low - 1, high):
        index = path[position] if low <= position <= high else moved
        vertex = vertices[np.uint64(index)]
        if has_setups:
            end += setup_between(shop, first.machine, previous, vertex)
        end, previous = max(end, vertex.ready) + vertex.duration, vertex
        lateness = max(lateness, end + vertex.onward)
        expiry = max(expiry, memory.pairs[_pair(index, moved) if forward else _pair(moved, index)])
    following = vertices[last.after]
    lateness = max(lateness, end + setup_between(shop, first.machine, previous, following) + following.tail)
    graph.window[0].visits += 4 + 2 * (high - low)
    before = path[high] if forward else int64(first.before)
    change = lateness - (first.end - first.duration + first.tail)
    _consider(graph, memory, rng, change, expiry, moved, before, int64(vertices[moved].option))


@inlined
def _try_other_machines(problem: Problem, graph: Graph, memory: Memory, rng: Table, index: int) -> None:
    vertices, window, operation = graph.vertices, graph.window[0], problem.operations[index]
    vertex = vertices[index]
    for choice in range(operation.first_option, operation.end_option):
        option = problem.options[choice]
        if choice == vertex.option or option.duration == 0 or vertex.duration == 0:
            continue
        machine, before = problem.shop.machines[option.machine], memory.cursors[option.machine]
        # What ends after it is ready cannot lead to it, and it cannot lead to what has a longer tail.
        while vertices[before].rank >= window.first and vertices[before].end > vertex.ready:
            before = int64(vertices[before].before)
        while _is_behind(vertices[vertices[before].after], vertex, window):
            before = int64(vertices[before].after)
        memory.cursors[option.machine], best, least = before, before, NEVER
        while True:
            previous = vertices[before]
            following = vertices[previous.after]
            free = previous.end + setup_seconds(problem.shop, machine, previous.family, option.family)
            onward = following.tail + setup_seconds(problem.shop, machine, option.family, following.family)
            lateness = max(free, vertex.ready) + option.duration + max(onward, vertex.onward)
            if lateness < least:
                best, least = before, lateness
            window.visits += 3
            if following.rank >= window.end or following.tail <= vertex.onward:
                break
            before = int64(previous.after)
        change = least - (vertex.end - vertex.duration + vertex.tail)
        window.visits += 6
        _consider(graph, memory, rng, change, memory.options[choice], index, best, int64(choice))


@inlined
def _is_behind(other: Row, vertex: Row, window: Row) -> bool:
    return bool(other.rank < window.first or (other.rank < window.end and other.end <= vertex.ready))


@inlined
def _pair(first: int, second: int) -> int:
    return (first * 1237 + second) & (PAIRS - 1)


@inlined
def _consider(
    graph: Graph, memory: Memory, rng: Table, change: int, expiry: int, index: int, before: int, choice: int
) -> None:
    state, score = memory.state[0], float(change)
    if expiry > state.iteration and graph.window[0].lateness + change >= state.best:
        score = _TABU
    if score < state.score + 1:
        score += uniform(rng)
        if score < state.score:
            state.score, state.vertex, state.before, state.option = score, index, before, choice


@inlined
def _make_move(problem: Problem, graph: Graph, memory: Memory, rng: Table) -> bool:
    """A move that proves impossible is undone, and is tabu itself. False if the plan cannot be restored."""
    state, vertex = memory.state[0], graph.vertices[memory.state[0].vertex]
    old_before, old_choice = int64(vertex.before), int64(vertex.option)
    until = state.iteration + state.tenure + below(rng, state.tenure)
    _forbid_return(graph, memory, until)
    if _move(problem, graph, memory, state.before, state.option):
        return True
    memory.options[state.option] = until
    if state.option == old_choice:
        memory.pairs[_pair(int64(vertex.before), state.vertex)] = until
        memory.pairs[_pair(state.vertex, int64(vertex.after))] = until
    window = graph.window[0]
    _move(problem, graph, memory, old_before, old_choice)
    return update(problem.shop, graph, window.first, window.end - 1)


@inlined
def _forbid_return(graph: Graph, memory: Memory, until: int) -> None:
    vertices, index, before = graph.vertices, memory.state[0].vertex, memory.state[0].before
    if memory.state[0].option != vertices[index].option:
        memory.options[vertices[index].option] = until
        return
    other, forward = index, vertices[before].rank > vertices[index].rank
    while vertices[other].rank < vertices[before].rank and forward:
        other = int64(vertices[other].after)
        memory.pairs[_pair(index, other)] = until
    while vertices[other].before != before and not forward:
        other = int64(vertices[other].before)
        memory.pairs[_pair(other, index)] = until


@step
def _move(problem: Problem, graph: Graph, memory: Memory, before: int, choice: int) -> bool:
    vertices, window, index = graph.vertices, graph.window[0], memory.state[0].vertex
    vertex = vertices[index]
    rank, left, right = int64(vertex.rank), vertices[vertex.before], vertices[vertex.after]
    memory.cursors[vertex.machine] = vertex.before
    unlink(vertices, index)
    assign(problem, vertex, choice)
    link(vertices, index, before)
    earlier, later = int64(vertices[before].rank), int64(vertices[vertex.after].rank)
    far, direction = (earlier, 1) if earlier > rank else (min(later, rank), -1)
    if far != rank and not restore_order(graph, index, direction, far):
        return False
    low, high = min(rank, far, int64(right.rank)), max(rank, far, int64(left.rank))
    return update(problem.shop, graph, low, min(high, window.end - 1))

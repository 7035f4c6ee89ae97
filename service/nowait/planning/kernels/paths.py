"""What the routings alone say, with no competition for machines."""

import math

import numpy as np

from nowait.planning.kernels.compiling import allocating_kernel, inlined, int64
from nowait.planning.kernels.machine_time import after_work, first_start
from nowait.planning.problem import NEVER, NONE, Integers, Mask, Plan, Problem, Table


@inlined
def part(share: float, duration: int) -> int:
    """As `problem.part_of`."""
    return min(duration, max(1, math.ceil(share * duration - 1e-6)))


def earliest_ends(problem: Problem) -> Integers:
    """No plan ends an operation sooner."""
    return _earliest_ends(problem, shortest_durations(problem))


@allocating_kernel
def _earliest_ends(problem: Problem, durations: Integers) -> Integers:
    ready = np.zeros(len(problem.operations), np.int64)
    ends = np.zeros(len(problem.operations), np.int64)
    for index in range(len(problem.operations)):
        operation, soonest = problem.operations[index], NEVER
        for choice in range(operation.first_option, operation.end_option):
            option = problem.options[choice]
            machine = problem.shop.machines[option.machine]
            start = max(ready[index], operation.release, machine.ready if option.duration else 0)
            start = first_start(problem.shop, machine, start, option.duration, operation.pausable)
            soonest = min(soonest, after_work(problem.shop, machine, start, option.duration))
        ends[index] = max(ends[index], soonest)
        for edge in problem.edges[operation.first_edge : operation.end_edge]:
            handed_on = ends[index] + edge.min_lag
            if edge.share:
                handed_on = max(ready[index], operation.release) + part(edge.share, durations[index])
                ends[edge.successor] = max(
                    ends[edge.successor], ends[index] + part(edge.share, durations[edge.successor])
                )
            ready[edge.successor] = max(ready[edge.successor], handed_on)
    return ends


def paths_to_root(
    problem: Problem, durations: Integers, *, across_orders: bool = False
) -> tuple[Integers, Integers]:
    """For each operation, the longest path that follows it in its order, and where that ends."""
    return _paths_to_root(problem.operations, problem.edges, durations, across_orders)


@allocating_kernel
def _paths_to_root(
    operations: Table, edges: Table, durations: Integers, across_orders: bool
) -> tuple[Integers, Integers]:
    tails = np.zeros(len(durations), np.int64)
    roots = np.arange(len(durations))
    for index in range(len(edges) - 1, -1, -1):
        edge = edges[index]
        duration = durations[edge.successor]
        own = part(edge.share, duration) if edge.share else edge.min_lag + duration
        tail = own + tails[edge.successor]
        if tail >= tails[edge.predecessor] and (
            across_orders or operations[edge.predecessor].order == operations[edge.successor].order
        ):
            tails[edge.predecessor], roots[edge.predecessor] = tail, roots[edge.successor]
    return tails, roots


def tree_labels(problem: Problem) -> Integers:
    """For each operation, the last of all those that edges join it to."""
    return _join(problem.edges, np.arange(len(problem.operations)))


@allocating_kernel
def _join(edges: Table, labels: Integers) -> Integers:
    """Union-find, in which a label only ever points onwards."""
    for edge in edges:
        one, other = int64(edge.predecessor), int64(edge.successor)
        while labels[one] != one:
            labels[one] = one = labels[labels[one]]
        while labels[other] != other:
            labels[other] = other = labels[labels[other]]
        labels[one] = labels[other] = max(one, other)
    for index in range(len(labels) - 1, -1, -1):
        labels[index] = labels[labels[index]]
    return labels


def shortest_durations(problem: Problem) -> Integers:
    shortest: Integers = np.minimum.reduceat(problem.options["duration"], problem.operations["first_option"])
    return shortest


def group_turns(problem: Problem, hint: Plan, tails: Integers) -> Integers:
    """Keys that decode the groups in the hint's order, predecessors first. The rest come last, by urgency."""
    return _group_turns(problem, hint, tails)


@allocating_kernel
def _group_turns(problem: Problem, hint: Plan, tails: Integers) -> Integers:
    turns = np.empty(len(problem.groups), np.int64)
    after = np.zeros(len(problem.operations), np.int64)
    for index in range(len(problem.groups)):
        first, root = problem.groups[index].first, problem.groups[index].end - 1
        operation = problem.operations[root]
        turn = hint.start[first : root + 1].min()
        if hint.option[first : root + 1].min() == NONE:
            turn = NEVER + problem.orders[operation.order].due - tails[root]
        turns[index] = max(turn, after[first : root + 1].max())
        for edge in problem.edges[problem.operations[first].first_edge : operation.end_edge]:
            after[edge.successor] = max(after[edge.successor], turns[index])
    return turns


def spread(problem: Problem, marked: Mask, downstream: bool) -> Mask:
    """The marked operations with their groups, and with all that is downstream or upstream of them."""
    # A column of a table has another layout, for which the kernel would be compiled during an answer.
    return _spread(problem, np.ascontiguousarray(marked), downstream)


@allocating_kernel
def _spread(problem: Problem, marked: Mask, downstream: bool) -> Mask:
    reached, count = marked.copy(), len(problem.groups)
    for step in range(count):
        group, found = problem.groups[step if downstream else count - 1 - step], False
        edges = problem.edges[
            problem.operations[group.first].first_edge : problem.operations[group.end - 1].end_edge
        ]
        for member in range(group.first, group.end):
            found |= reached[member]
        for edge in edges:
            found |= reached[edge.successor] and not downstream
        for member in range(group.first, group.end):
            reached[member] = found
        for edge in edges:
            reached[edge.successor] |= found and downstream
    return reached


@allocating_kernel
def pushed_down(edges: Table, keys: Integers) -> Integers:
    """No successor's key is below its predecessor's."""
    pushed = keys.copy()
    for edge in edges:
        pushed[edge.successor] = max(pushed[edge.successor], pushed[edge.predecessor])
    return pushed

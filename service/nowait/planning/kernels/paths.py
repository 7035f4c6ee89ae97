"""What the trees alone say, with no competition for machines."""

import numpy as np

from nowait.planning.kernels.compiling import allocating_kernel
from nowait.planning.kernels.machine_time import after_work, first_start
from nowait.planning.problem import NEVER, NONE, Integers, Mask, Plan, Problem


@allocating_kernel
def earliest_ends(problem: Problem) -> Integers:
    """No plan ends an operation sooner."""
    ready = np.zeros(len(problem.operations), np.int64)
    ends = np.empty(len(problem.operations), np.int64)
    for index in range(len(problem.operations)):
        operation, soonest = problem.operations[index], NEVER
        for choice in range(operation.first_option, operation.end_option):
            option = problem.options[choice]
            machine = problem.shop.machines[option.machine]
            start = max(ready[index], operation.release, machine.ready if option.duration else 0)
            start = first_start(problem.shop, machine, start, option.duration, operation.pausable)
            soonest = min(soonest, after_work(problem.shop, machine, start, option.duration))
        ends[index] = soonest
        for edge in problem.edges[operation.first_edge : operation.end_edge]:
            ready[edge.fed] = max(ready[edge.fed], soonest + edge.least)
    return ends


@allocating_kernel
def paths_to_root(problem: Problem, durations: Integers) -> tuple[Integers, Integers]:
    """For each operation, the work that follows it on the way to its tree's root, and that root."""
    tails = np.zeros(len(durations), np.int64)
    roots = np.arange(len(durations))
    for index in range(len(problem.edges) - 1, -1, -1):
        edge = problem.edges[index]
        tail = edge.least + durations[edge.fed] + tails[edge.fed]
        if tail >= tails[edge.feeder]:
            tails[edge.feeder], roots[edge.feeder] = tail, roots[edge.fed]
    return tails, roots


@allocating_kernel
def tree_labels(problem: Problem) -> Integers:
    """For each operation, the last of all those that edges join it to."""
    labels, changed = np.arange(len(problem.operations)), True
    while changed:
        changed = False
        for edge in problem.edges[::-1]:
            changed |= labels[edge.feeder] != labels[edge.fed]
            labels[edge.feeder] = labels[edge.fed] = max(labels[edge.feeder], labels[edge.fed])
    return labels


def shortest_durations(problem: Problem) -> Integers:
    shortest: Integers = np.minimum.reduceat(problem.options["duration"], problem.operations["first_option"])
    return shortest


@allocating_kernel
def group_turns(problem: Problem, hint: Plan, tails: Integers) -> Integers:
    """Keys that decode the groups in the hint's order, feeders first. The rest come last, by urgency."""
    turns = np.empty(len(problem.groups), np.int64)
    fed_at = np.zeros(len(problem.operations), np.int64)
    for index in range(len(problem.groups)):
        first, root = problem.groups[index].first, problem.groups[index].end - 1
        operation = problem.operations[root]
        turn = hint.start[first : root + 1].min()
        if hint.option[first : root + 1].min() == NONE:
            turn = NEVER + problem.orders[operation.order].due - tails[root]
        turns[index] = max(turn, fed_at[first : root + 1].max())
        for edge in problem.edges[problem.operations[first].first_edge : operation.end_edge]:
            fed_at[edge.fed] = max(fed_at[edge.fed], turns[index])
    return turns


@allocating_kernel
def spread(problem: Problem, marked: Mask, downstream: bool) -> Mask:
    """The marked operations with their groups, and with all that they feed or all that feeds them."""
    reached, count = marked.copy(), len(problem.groups)
    for step in range(count):
        group, found = problem.groups[step if downstream else count - 1 - step], False
        edges = problem.edges[
            problem.operations[group.first].first_edge : problem.operations[group.end - 1].end_edge
        ]
        for member in range(group.first, group.end):
            found |= reached[member]
        for edge in edges:
            found |= reached[edge.fed] and not downstream
        for member in range(group.first, group.end):
            reached[member] = found
        for edge in edges:
            reached[edge.fed] |= found and downstream
    return reached

"""The moves of the fine search. Each changes the network's rings and keeps a record to undo that by."""

import numpy as np

from nowait.planning.kernels.chance import below, fraction
from nowait.planning.kernels.compiling import inlined, wide
from nowait.planning.kernels.machine_time import is_plain, setup_seconds
from nowait.planning.kernels.network import Network, lay_out, link, parts_ready, unlink, wake
from nowait.planning.problem import NEVER, NONE, Problem, Table, record_type

RELINK = record_type(node=np.int64, before=np.int64, option=np.int64)
LARGEST_SHIFTED_GROUP = 64


@inlined
def jump(problem: Problem, network: Network, relinks: Table, dice: Table, index: int) -> tuple[int, int]:
    """Take an operation past a few neighbours on its machine, alone or with its whole no-wait group.

    Like every move, it returns the number of relinks made, and the time from which slack is still true.
    """
    nodes = network.nodes
    node = nodes[index]
    if node.before == NONE:
        return 0, 0
    earlier, passed = fraction(dice) < 0.5, index
    while True:
        neighbour = nodes[passed].before if earlier else nodes[passed].after
        if nodes[neighbour].root == NONE or neighbour == node.next:
            break
        if earlier and node.first == node.root and nodes[neighbour].end <= parts_ready(nodes, node):
            break
        passed = neighbour
        if fraction(dice) < 0.6:
            break
    if passed == index:
        return 0, 0
    if 0 < node.root - node.first < LARGEST_SHIFTED_GROUP and fraction(dice) < 0.6:
        by = nodes[passed].start - node.start if earlier else nodes[passed].end - node.start
        return _shift_group(problem, network, relinks, node.root, by), nodes[node.root].start + max(by, 0) + 1
    _relink(problem, network, relinks, 0, index, node.option, nodes[passed].before if earlier else passed)
    return 1, max(nodes[node.root].start, nodes[passed].start) + 1


@inlined
def _shift_group(problem: Problem, network: Network, relinks: Table, root: int, by: int) -> int:
    nodes, count = network.nodes, 0
    for member in range(nodes[root].first, root + 1):
        node = nodes[member]
        if node.before == NONE:
            continue
        middle, before = node.start + node.end + 2 * by, node.before
        while nodes[before].root != NONE and _middle(nodes, before, root, by) > middle:
            before = nodes[before].before
        after = nodes[before].after
        while nodes[after].root != NONE and _middle(nodes, after, root, by) <= middle:
            before, after = after if after != member else before, nodes[after].after
        if before != node.before:
            _relink(problem, network, relinks, count, member, node.option, before)
            count += 1
    return count


@inlined
def _middle(nodes: Table, index: int, shifted_root: int, by: int) -> int:
    """Twice the midpoint that a node has, or will have once its group is shifted."""
    node = nodes[index]
    return int(node.start + node.end + (2 * by if node.root == shifted_root else 0))


@inlined
def reassign(
    problem: Problem, network: Network, relinks: Table, dice: Table, index: int, allowance: int
) -> tuple[int, int]:
    """Give an operation another machine, at the place where it looks to delay orders least."""
    nodes, operation = network.nodes, problem.operations[index]
    node = nodes[index]
    choice = operation.first_option + below(dice, operation.end_option - operation.first_option - 1)
    choice += choice >= node.option
    option = problem.options[choice]
    if option.duration == 0:
        _relink(problem, network, relinks, 0, index, choice, NONE)
        return 1, NEVER
    ready = parts_ready(nodes, node)
    if node.first != node.root:
        ready, end_by = max(ready, node.start - below(dice, option.duration)), node.latest + node.duration
    elif node.final:
        end_by = network.deliveries[node.order].completion
    else:
        end_by = nodes[node.next].latest
    machine = problem.shop.machines[option.machine]
    before, best, least = wide(len(problem.operations) + option.machine), NONE, NEVER
    while True:
        after = nodes[before].after
        network.tally[0].work += before & 7 == 0
        if nodes[after].root == NONE or nodes[after].end > ready:
            free = nodes[before].end + setup_seconds(
                problem.shop, machine, nodes[before].family, option.family
            )
            end = max(ready, free) + option.duration
            onward = setup_seconds(problem.shop, machine, option.family, nodes[after].family)
            overshoot = end - min(end_by, nodes[after].latest - onward)
            if overshoot < least:
                best, least = before, overshoot
            if nodes[after].root == NONE or nodes[after].end + option.duration - end_by >= least:
                break
        before = wide(after)
    if least > allowance:
        return 0, 0
    _relink(problem, network, relinks, 0, index, choice, best)
    return 1, nodes[node.root].start + 1


@inlined
def _relink(
    problem: Problem, network: Network, relinks: Table, count: int, index: int, choice: int, before: int
) -> None:
    node, record = network.nodes[index], relinks[count]
    record.node, record.before, record.option = index, node.before, node.option
    wake(network, node.after)
    _put(problem, network.nodes, index, choice, before)
    wake(network, index)
    wake(network, node.after)


@inlined
def undo_relinks(problem: Problem, network: Network, relinks: Table, count: int) -> None:
    for position in range(count - 1, -1, -1):
        record = relinks[position]
        _put(problem, network.nodes, record.node, record.option, record.before)


@inlined
def _put(problem: Problem, nodes: Table, index: int, choice: int, before: int) -> None:
    node = nodes[index]
    if node.before != NONE:
        unlink(nodes, index)
    if choice != node.option:
        option = problem.options[choice]
        node.option, node.machine, node.duration, node.family = (
            choice,
            option.machine,
            option.duration,
            option.family,
        )
        node.plain = is_plain(problem.shop.machines[option.machine])
        lay_out(problem, nodes, node.root)
    if before != NONE:
        link(nodes, index, before)

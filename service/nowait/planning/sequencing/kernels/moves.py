"""The moves of the fine search. Each changes the network's rings and keeps a record to undo that by."""

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import has_no_rules, setup_seconds
from nowait.planning.kernels.rng import below, uniform
from nowait.planning.params import SEQUENCES
from nowait.planning.problem import NEVER, Problem, Row, Shop, Table, record_type
from nowait.planning.sequencing.kernels.network import (
    MOST_CARRIED,
    NOBODY,
    Network,
    latest_end,
    lay_out,
    link,
    parts_ready,
    unlink,
)
from nowait.planning.sequencing.kernels.retiming import wake
from nowait.planning.sequencing.kernels.slack import room_between

RELINK = record_type(node=np.int64, before=np.int64, option=np.int64)


@inlined
def jump(
    problem: Problem, network: Network, relinks: Table, rng: Table, index: int, allowance: int
) -> tuple[int, int]:
    """Take an operation past a few neighbours on its machine, or on to the next of its setup family.

    Like every move, it returns the number of relinks made, and the time from which slack is still true.
    It makes none if its own group would overrun slack by more than `allowance`, which may be NEVER.
    """
    nodes = network.nodes
    node = nodes[index]
    earlier, passed = uniform(rng) < 0.5, index
    to_family = (
        problem.shop.machines[node.machine].setup_classes > 0 and uniform(rng) < SEQUENCES.family_share
    )
    successor = network.arcs[node.first_out].node if node.first_out != node.end_out else NOBODY
    while node.before != NOBODY:
        neighbour = nodes[passed].before if earlier else nodes[passed].after
        if nodes[neighbour].root == NOBODY or neighbour == successor:
            break
        if earlier and node.first == node.root and nodes[neighbour].end <= parts_ready(network, node):
            break
        if to_family and nodes[neighbour].family == node.family != nodes[passed].family:
            break
        passed = neighbour
        network.tally[0].work += to_family
        if not to_family and uniform(rng) < SEQUENCES.stop_chance:
            break
    if passed == index:
        return 0, 0
    before = int64(nodes[passed].before) if earlier else int64(passed)
    if _lacks_room(network, index, before, int64(0), allowance):
        return 0, 0
    _relink(problem, network, relinks, int64(0), index, int64(node.option), before)
    return 1, max(nodes[node.root].start, nodes[passed].start) + 1


@inlined
def shift(
    problem: Problem, network: Network, relinks: Table, rng: Table, index: int, allowance: int
) -> tuple[int, int]:
    """Move an operation past its neighbours, with its group and whatever of its tree is in the way."""
    nodes = network.nodes
    node = nodes[index]
    earlier, passed = uniform(rng) < 0.5, index
    while node.before != NOBODY:
        neighbour = nodes[passed].before if earlier else nodes[passed].after
        if nodes[neighbour].root == NOBODY:
            break
        passed = neighbour
        if uniform(rng) < SEQUENCES.stop_chance:
            break
    if passed == index:
        return 0, 0
    by = nodes[passed].start - node.start if earlier else nodes[passed].end - node.start
    # An operation that is in no group has room made for it by the tree that it takes along.
    if node.first != node.root and _lacks_room(network, index, int64(NOBODY), by, allowance):
        return 0, 0
    carried = _carry(network, int64(node.root), by)
    count, judged_from = int64(0), int64(0)
    for position in range(carried):
        member = network.carried[position if by > 0 else carried - 1 - position]
        moving = nodes[member]
        judged_from = max(judged_from, moving.start + max(moving.shift, 0) + 1)
        before = NOBODY if moving.before == NOBODY else _place_by_time(nodes, member, moving.shift)
        if before != moving.before:
            _relink(problem, network, relinks, count, member, int64(moving.option), before)
            count += 1
    for position in range(carried):
        nodes[network.carried[position]].shift = 0
    network.tally[0].work += 2 * carried
    return count, judged_from


@inlined
def _lacks_room(network: Network, index: int, before: int, by: int, allowance: int) -> bool:
    """Whether a node's group would overrun slack, with that node after `before` or with all shifted `by`."""
    nodes, earliest, latest = network.nodes, 0, 2 * NEVER
    for member in range(int64(nodes[index].first), nodes[index].root + 1 if allowance < NEVER else 0):
        node, left, right = nodes[member], member, member
        if node.before != NOBODY:
            left = _place_by_time(nodes, member, by) if by else before if member == index else node.before
            right = node.after if left == node.before else nodes[left].after
        first, last = room_between(network, node, nodes[left], nodes[right])
        earliest, latest = max(earliest, first - node.offset), min(latest, last - node.offset)
        network.tally[0].work += 1
        if earliest - latest > allowance:
            return True
    return False


@inlined
def _carry(network: Network, root: int, by: int) -> int:
    """List a group and what it pushes along its tree, each with its shift. Returns how many there are."""
    nodes, count, position = network.nodes, _carry_group(network, int64(0), root, by), 0
    while position < count:
        node = nodes[network.carried[position]]
        position += 1
        for index in range(
            node.first_out if by > 0 else node.first_in, node.end_out if by > 0 else node.end_in
        ):
            other, lag = nodes[network.arcs[index].node], network.arcs[index].lag
            if by > 0:
                overlap = max(0, node.end + node.shift + lag - other.start)
            else:
                overlap = min(0, node.start + node.shift - lag - other.end)
            if overlap:
                count = _carry_group(network, count, int64(other.root), overlap)
    return count


@inlined
def _carry_group(network: Network, count: int, root: int, by: int) -> int:
    first = int64(network.nodes[root].first)
    if count + root - first < MOST_CARRIED:
        for member in range(first, root + 1):
            network.nodes[member].shift, network.carried[count] = by, member
            count += 1
    return count


@inlined
def _place_by_time(nodes: Table, index: int, by: int) -> int:
    """The node after which this one belongs by their midpoints, once it is shifted `by`."""
    middle, before = nodes[index].start + nodes[index].end + 2 * by, int64(nodes[index].before)
    while nodes[before].root != NOBODY and _middle(nodes[before]) > middle:
        before = int64(nodes[before].before)
    after = int64(nodes[before].after)
    while nodes[after].root != NOBODY and _middle(nodes[after]) <= middle:
        before, after = after if after != index else before, int64(nodes[after].after)
    return before


@inlined
def _middle(node: Row) -> int:
    return int(node.start + node.end + 2 * node.shift)


@inlined
def reassign(
    problem: Problem, network: Network, relinks: Table, rng: Table, index: int, allowance: int
) -> tuple[int, int]:
    """Give an operation another machine, at the place where it looks to delay orders least."""
    nodes, operation = network.nodes, problem.operations[index]
    node = nodes[index]
    choice = operation.first_option + below(rng, operation.end_option - operation.first_option - 1)
    choice += choice >= node.option
    option = problem.options[choice]
    if option.duration == 0:
        _relink(problem, network, relinks, int64(0), index, choice, int64(NOBODY))
        return 1, NEVER
    ready = parts_ready(network, node)
    if node.first != node.root:
        ready, end_by = max(ready, node.start - below(rng, option.duration)), node.latest + node.duration
    else:
        end_by = latest_end(network, node)
    network.landmarks[choice] = before = _last_done_by(
        network, _landmark(problem, network, node, choice), ready
    )
    before, overshoot = _best_place(problem, network, before, option, ready, end_by)
    if overshoot > allowance:
        return 0, 0
    _relink(problem, network, relinks, int64(0), index, choice, before)
    return 1, nodes[node.root].start + 1


@inlined
def _landmark(problem: Problem, network: Network, node: Row, choice: int) -> int:
    """A node on the option's machine, or its head, from which the way to `node`'s time is short."""
    nodes, machine, known = network.nodes, problem.options[choice].machine, int64(network.landmarks[choice])
    if nodes[known].machine == machine and nodes[known].before != NOBODY:
        return known
    machines = len(nodes) - len(problem.operations)
    if len(nodes) > 2 * machines * machines:
        network.tally[0].work += machines >> 2
        for rank in range(int64(node.rank) - 1, max(0, node.rank - 2 * machines) - 1, -1):
            other = network.ranked[rank]
            if nodes[other].machine == machine and nodes[other].before != NOBODY:
                return int64(other)
    return len(problem.operations) + int64(machine)


@inlined
def _last_done_by(network: Network, found: int, moment: int) -> int:
    """The last node in the ring of `found` to end by `moment`, or its head."""
    nodes, steps = network.nodes, 0
    while nodes[found].root != NOBODY and nodes[found].end > moment:
        found, steps = int64(nodes[found].before), steps + 1
    while nodes[nodes[found].after].root != NOBODY and nodes[nodes[found].after].end <= moment:
        found, steps = int64(nodes[found].after), steps + 1
    network.tally[0].work += steps >> 2
    return found


@inlined
def _best_place(
    problem: Problem, network: Network, before: int, option: Row, ready: int, end_by: int
) -> tuple[int, int]:
    """The node from `before` on after which the option overruns slack least, and by how much."""
    nodes, shop = network.nodes, problem.shop
    machine, best, least = shop.machines[option.machine], before, 8 * NEVER
    while True:
        after = nodes[nodes[before].after]
        free = nodes[before].end + setup_seconds(shop, machine, nodes[before].family, option.family)
        onward = setup_seconds(shop, machine, option.family, after.family)
        overshoot = max(ready, free) + option.duration - min(end_by, after.latest - onward)
        if overshoot < least:
            best, least = before, overshoot
        if after.root == NOBODY or after.end + option.duration - end_by >= least:
            return best, least
        before = int64(nodes[before].after)
        network.tally[0].work += 1


@inlined
def _relink(
    problem: Problem, network: Network, relinks: Table, count: int, index: int, choice: int, before: int
) -> None:
    node, record = network.nodes[index], relinks[count]
    record.node, record.before, record.option = index, node.before, node.option
    wake(network, int64(node.after))
    _put(problem, network, index, choice, before)
    wake(network, index)
    wake(network, int64(node.after))


@inlined
def undo_relinks(problem: Problem, network: Network, relinks: Table, count: int) -> None:
    for position in range(count - 1, -1, -1):
        record = relinks[position]
        _put(problem, network, record.node, record.option, record.before)


@inlined
def _put(problem: Problem, network: Network, index: int, choice: int, before: int) -> None:
    nodes, node = network.nodes, network.nodes[index]
    if node.before != NOBODY:
        if not node.plain:
            network.tally[0].setups -= _added_setups(problem.shop, nodes, node)
        unlink(nodes, index)
    if choice != node.option:
        option = problem.options[choice]
        node.option, node.machine = choice, option.machine
        node.duration, node.family = option.duration, option.family
        node.plain = has_no_rules(problem.shop.machines[option.machine]) and node.margin == 0
        lay_out(problem, nodes, int64(node.root))
    if before != NOBODY:
        link(nodes, index, before)
        if not node.plain:
            network.tally[0].setups += _added_setups(problem.shop, nodes, node)


@step
def _added_setups(shop: Shop, nodes: Table, node: Row) -> int:
    """The setup time that its machine would save without it."""
    machine, before, after = shop.machines[node.machine], nodes[node.before], nodes[node.after]
    added = setup_seconds(shop, machine, before.family, node.family)
    if after.root != NOBODY:
        added += setup_seconds(shop, machine, node.family, after.family)
        added -= setup_seconds(shop, machine, before.family, after.family)
    return added

"""A plan as a network: each machine's operations in a linked ring, each starting as soon as it may.

A change to the rings is retimed by passing it on only to the groups that it reaches. Those wait in a bit
set that is ordered by start time. No-wait groups can form cycles, so a group may be visited again; a cycle
that keeps pushing means that the change is impossible. Every write is journalled, so that it can be undone.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from nowait.planning.kernels.compiling import inlined, kernel, step, wide
from nowait.planning.kernels.machine_time import after_setup, after_work, first_start, is_plain
from nowait.planning.problem import (
    NEVER,
    NONE,
    Integers,
    Plan,
    Problem,
    Row,
    Shop,
    Table,
    group_of_operations,
    record_type,
)

# One for each operation, then one for each machine, which is the head of its ring.
NODE = record_type(
    start=np.int64,
    end=np.int64,
    release=np.int64,
    duration=np.int64,
    offset=np.int64,  # from the start of its group's root
    latest=np.int64,  # the last start that makes no order later, as of the last survey
    before=np.int32,  # NONE when it takes no machine time
    after=np.int32,
    next=np.int32,  # NONE within a no-wait group
    first_feeder=np.int32,
    sibling=np.int32,
    first=np.int32,  # of its group
    root=np.int32,
    rank=np.int32,  # its group's place among `ranked`
    machine=np.int32,
    family=np.int32,
    option=np.int32,
    order=np.int32,
    pausable=np.bool_,
    pinned=np.bool_,
    plain=np.bool_,  # its machine has no calendar and no setups
    final=np.bool_,  # it feeds nothing
    critical=np.bool_,
)
TIMES = record_type(start=np.int64, end=np.int64, node=np.int64)
DELIVERY = record_type(completion=np.int64, first_final=np.int32, end_final=np.int32)
TALLY = record_type(
    journalled=np.int64,
    lowest_waiting=np.int64,
    highest_waiting=np.int64,
    work=np.int64,  # node visits, the unit in which search effort is counted
    late=np.float64,  # weighted tardiness
    ends=np.float64,  # weighted sum of the trees' ends
    all_ends=np.float64,
)

_MOST_PUSHES = 3


class Network(NamedTuple):
    nodes: Table
    ranked: Integers  # the groups' roots, nearly in order of start
    waiting: Integers
    journal: Table
    deliveries: Table
    finals: Integers
    tally: Table


def make_network(problem: Problem, plan: Plan) -> Network:
    """The network with the machines and sequences of `plan`, whose times need not be valid."""
    operations, machines = problem.operations, problem.shop.machines
    count = len(operations)
    nodes = np.zeros(count + len(machines), NODE)
    work, heads = nodes[:count], nodes[count:]
    chosen, groups = problem.options[plan.option], problem.groups[group_of_operations(problem)]
    work["option"], work["start"], work["end"] = plan
    for field in ("duration", "machine", "family"):
        work[field] = chosen[field]
    for field in ("release", "order", "pausable", "pinned"):
        work[field] = operations[field]
    work["first"], work["root"] = groups["first"], groups["end"] - 1
    work["next"] = np.where(operations["no_wait"], NONE, operations["next"])
    work["final"] = operations["next"] == NONE
    nodes["first_feeder"] = nodes["before"] = nodes["after"] = NONE
    heads["end"], heads["family"] = machines["ready"], machines["family"]
    heads["root"], heads["start"], heads["latest"] = NONE, NEVER, NEVER
    heads["before"] = heads["after"] = np.arange(count, len(nodes))

    roots = problem.groups["end"].astype(np.int64) - 1
    finals = np.flatnonzero(work["final"])
    finals = finals[np.argsort(work["order"][finals], kind="stable")]
    deliveries = np.zeros(len(problem.orders), DELIVERY)
    bounds = np.searchsorted(work["order"][finals], np.arange(len(deliveries) + 1))
    deliveries["first_final"], deliveries["end_final"] = bounds[:-1], bounds[1:]
    deliveries["completion"] = problem.orders["due"]
    network = Network(
        nodes=nodes,
        ranked=roots[np.argsort(plan.start[roots], kind="stable")],
        waiting=np.zeros(len(roots) // 64 + 1, np.int64),
        journal=np.zeros(8 * count + 64, TIMES),
        deliveries=deliveries,
        finals=finals,
        tally=np.zeros(1, TALLY),
    )
    _connect(problem, network, np.argsort(plan.start, kind="stable"))
    return network


@kernel
def _connect(problem: Problem, network: Network, by_start: Integers) -> None:
    nodes, count = network.nodes, len(problem.operations)
    for index in by_start:
        node = nodes[index]
        node.plain = is_plain(problem.shop.machines[node.machine])
        if node.duration:
            link(nodes, index, nodes[count + node.machine].before)
        if node.next != NONE:
            node.sibling, nodes[node.next].first_feeder = nodes[node.next].first_feeder, index
    for rank in range(len(network.ranked)):
        root = network.ranked[rank]
        lay_out(problem, nodes, root)
        for member in range(nodes[root].first, root + 1):
            nodes[member].rank = rank


@kernel
def tighten(problem: Problem, network: Network) -> bool:
    """Start everything as early as its sequence allows. False when the sequences are impossible."""
    tally = network.tally[0]
    for root in network.ranked:
        wake(network, root)
    if not retime(problem, network, wide(NONE), wide(NEVER), wide(0)):
        return False
    for order in range(len(problem.orders)):
        deliver(problem, network, order)
    tally.journalled = 0
    return True


@inlined
def link(nodes: Table, index: int, before: int) -> None:
    after = nodes[before].after
    nodes[index].before, nodes[index].after = before, after
    nodes[before].after = nodes[after].before = index


@inlined
def unlink(nodes: Table, index: int) -> None:
    node = nodes[index]
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    node.before = node.after = NONE


@inlined
def lay_out(problem: Problem, nodes: Table, root: int) -> None:
    for member in range(root - 1, nodes[root].first - 1, -1):
        nodes[member].offset = nodes[problem.operations[member].next].offset - nodes[member].duration


@inlined
def wake(network: Network, index: int) -> None:
    """Queue the node's group for retiming."""
    if index != NONE and network.nodes[index].root != NONE:
        rank, tally = network.nodes[index].rank, network.tally[0]
        network.waiting[rank >> 6] |= 1 << (rank & 63)
        tally.lowest_waiting = min(tally.lowest_waiting, rank >> 6)
        tally.highest_waiting = max(tally.highest_waiting, rank >> 6)


@inlined
def parts_ready(nodes: Table, node: Row) -> int:
    ready: int = node.release
    feeder = node.first_feeder
    while feeder != NONE:
        ready = max(ready, nodes[feeder].end)
        feeder = nodes[feeder].sibling
    return ready


@inlined
def machine_ready(shop: Shop, nodes: Table, node: Row) -> int:
    before = nodes[node.before]
    if node.plain:
        return int(before.end)
    return after_setup(shop, shop.machines[node.machine], before.end, before.family, node.family)


@inlined
def _group_start(shop: Shop, nodes: Table, root: int) -> int:
    """The earliest start of a group's root, or NEVER."""
    first, start, plain = nodes[root].first, 0, True
    for member in range(first, root + 1):
        node = nodes[member]
        ready = parts_ready(nodes, node)
        plain &= node.plain
        if node.before != NONE:
            before = nodes[node.before]
            if before.root != root:
                ready = max(ready, machine_ready(shop, nodes, node))
            elif before.offset + before.duration > node.offset:
                return NEVER
        start = max(start, ready - node.offset)
    return start if plain else _open_start(shop, nodes, root, start)


@step
def _open_start(shop: Shop, nodes: Table, root: int, start: int) -> int:
    first = nodes[root].first
    member, fitting = first, 0
    while fitting <= root - first and start < NEVER // 2:
        node = nodes[member]
        wanted = start + node.offset
        possible = first_start(shop, shop.machines[node.machine], wanted, node.duration, node.pausable)
        fitting = fitting + 1 if possible == wanted else 1
        start += possible - wanted
        member = member + 1 if member < root else first
    for member in range(first, root + 1):
        node = nodes[member]
        if node.before != NONE and nodes[node.before].root == root:
            twin = nodes[node.before]
            left = start + twin.offset + twin.duration
            if (
                after_setup(shop, shop.machines[node.machine], left, twin.family, node.family)
                > start + node.offset
            ):
                return NEVER
    return start


@inlined
def retime(problem: Problem, network: Network, moved: int, judged_from: int, allowance: int) -> bool:
    """Pass changes on until all is at rest. False when that is impossible or hopeless.

    It is hopeless once work from `judged_from` on is pushed more than `allowance` past its latest start.
    """
    nodes, tally, shop = network.nodes, network.tally[0], problem.shop
    pushes = 0
    while tally.lowest_waiting <= tally.highest_waiting:
        word = network.waiting[tally.lowest_waiting]
        if word == 0:
            tally.lowest_waiting += 1
            continue
        network.waiting[tally.lowest_waiting] = word & (word - 1)
        root = network.ranked[(tally.lowest_waiting << 6) + trailing_zeros(word)]
        lead = nodes[root]
        start = _group_start(shop, nodes, root)
        tally.work += 1 + root - lead.first
        if start > lead.start:
            pushes += root == moved
            if start > lead.latest + allowance and lead.start >= judged_from and root != moved:
                return False
        if start >= NEVER // 2 or pushes > _MOST_PUSHES or (lead.pinned and start != lead.release):
            return False
        if tally.journalled + root - lead.first >= len(network.journal):
            return False
        for member in range(lead.first, root + 1):
            if not _set_start(problem, network, member, start + nodes[member].offset):
                return False
    tally.highest_waiting = 0
    return True


@inlined
def _set_start(problem: Problem, network: Network, index: int, start: int) -> bool:
    node, tally = network.nodes[index], network.tally[0]
    end = start + node.duration
    if not node.plain:
        end = after_work(problem.shop, problem.shop.machines[node.machine], start, node.duration)
    if start == node.start and end == node.end:
        return True
    entry = network.journal[tally.journalled]
    entry.node, entry.start, entry.end = index, node.start, node.end
    tally.journalled += 1
    node.start, node.end = start, end
    tally.all_ends += end - entry.end
    wake(network, node.after)
    wake(network, node.next)
    if node.final:
        tally.ends += problem.orders[node.order].weight * (end - entry.end)
        if max(end, entry.end) >= network.deliveries[node.order].completion:
            deliver(problem, network, node.order)
    return bool(end < NEVER)


@inlined
def deliver(problem: Problem, network: Network, index: int) -> None:
    """Bring an order's completion, which counts as no earlier than its due date, and the tally up to date."""
    order, delivery = problem.orders[index], network.deliveries[index]
    completion = max(order.due, order.settled_end)
    for final in range(delivery.first_final, delivery.end_final):
        completion = max(completion, network.nodes[network.finals[final]].end)
    network.tally[0].work += (delivery.end_final - delivery.first_final) >> 3
    network.tally[0].late += order.weight * (completion - delivery.completion)
    delivery.completion = completion


@inlined
def restore_times(problem: Problem, network: Network) -> None:
    tally = network.tally[0]
    for word in range(tally.lowest_waiting, min(tally.highest_waiting + 1, len(network.waiting))):
        network.waiting[word] = 0
    tally.lowest_waiting, tally.highest_waiting = len(network.waiting), 0
    while tally.journalled:
        tally.journalled -= 1
        entry = network.journal[tally.journalled]
        node = network.nodes[entry.node]
        latest_end = max(node.end, entry.end)
        node.start, node.end = entry.start, entry.end
        if node.final and latest_end >= network.deliveries[node.order].completion:
            deliver(problem, network, node.order)

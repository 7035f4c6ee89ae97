"""Passes a change to the network on, and only to the groups that it reaches.

Those wait in a bit set that is ordered by start time. No-wait groups can form cycles, so a group may be
visited again; a cycle that keeps pushing means that the change is impossible. Every write is journalled, so
that it can be undone.
"""

from nowait.planning.kernels.bits import trailing_zeros
from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.costs import lateness, machine_stop
from nowait.planning.kernels.machine_time import after_setup, after_work, first_start
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import NEVER, Problem, Row, Shop, Table
from nowait.planning.sequencing.kernels.network import NOBODY, Network, machine_ready, parts_ready

_MOST_PUSHES = 3


@kernel
def tighten(relaxation: Problem, graph: Network) -> bool:
    """Start everything as early as its sequence allows. False when the sequences are impossible."""
    problem, network = by_reference(relaxation), by_reference(graph)
    tally = network.tally[0]
    tally.most_journalled = len(network.journal)
    for root in network.ranked:
        wake(network, int64(root))
    if not retime(problem, network, int64(NOBODY), int64(NEVER), int64(0)):
        return False
    for order in range(len(problem.orders)):
        deliver(problem, network, order)
    tally.journalled, tally.most_journalled = 0, 2 * len(problem.operations) + 32
    return True


@inlined
def wake(network: Network, index: int) -> None:
    """Queue the node's group for retiming."""
    if index != NOBODY and network.nodes[index].root != NOBODY:
        rank, tally = int64(network.nodes[index].rank), network.tally[0]
        network.waiting[rank >> 6] |= 1 << (rank & 63)
        tally.first_word = min(tally.first_word, rank >> 6)


@inlined
def _group_start(shop: Shop, network: Network, root: int) -> int:
    """The earliest start of a group's root, or NEVER."""
    nodes = network.nodes
    first, start, latest, plain = nodes[root].first, 0, NEVER, True
    for member in range(first, root + 1):
        node = nodes[member]
        ready = parts_ready(network, node)
        plain &= node.plain
        if node.before != NOBODY:
            before = nodes[node.before]
            if before.root != root:
                ready = max(ready, machine_ready(shop, nodes, node))
            elif before.offset + before.duration > node.offset:
                return NEVER
        start = max(start, ready - node.offset)
        latest = min(latest, node.latest_start - node.offset)
    start = start if plain else _open_start(shop, nodes, root, start)
    return start if start <= latest else NEVER


@step
def _open_start(shop: Shop, nodes: Table, root: int, start: int) -> int:
    first = int64(nodes[root].first)
    member, fitting = first, 0
    while fitting <= root - first and start < NEVER // 2:
        node = nodes[member]
        wanted = start + node.offset
        possible = first_start(shop, shop.machines[node.machine], wanted, node.duration, node.pausable)
        fitting = fitting + 1 if possible == wanted else 1
        if after_work(shop, shop.machines[node.machine], possible, node.duration) >= NEVER:
            return NEVER
        start += possible - wanted
        member = member + 1 if member < root else first
    for member in range(first, root + 1):
        node = nodes[member]
        if node.before != NOBODY and nodes[node.before].root == root:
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
    nodes, tally, waiting = network.nodes, network.tally[0], network.waiting
    word, pushes = tally.first_word, 0
    while word < len(waiting):
        bits = waiting[word]
        if bits == 0:
            word += 1
            continue
        waiting[word] = bits & (bits - 1)
        root = int64(network.ranked[(word << 6) + trailing_zeros(bits)])
        lead = nodes[root]
        if lead.first == root and lead.plain and lead.before != NOBODY:
            start = max(parts_ready(network, lead), nodes[lead.before].end)
        else:
            start = _group_start(problem.shop, network, root)
        tally.work += lead.visit_cost
        pushes += (root == moved) & (start > lead.start)
        hopeless = (
            (start > max(lead.start, lead.latest + allowance)) & (lead.start >= judged_from) & (root != moved)
        )
        impossible = (start >= NEVER // 2) | (pushes > _MOST_PUSHES) | (start > lead.latest_start)
        if hopeless | impossible | (tally.journalled + root - lead.first >= tally.most_journalled):
            return False
        for member in range(lead.first, root + 1):
            word = min(word, _set_start(problem, network, int64(member), start + nodes[member].offset))
    tally.first_word = word
    return True


@inlined
def _set_start(problem: Problem, network: Network, index: int, start: int) -> int:
    """Returns the first word of the bit set in which it woke a group."""
    node, tally = network.nodes[index], network.tally[0]
    end, old_end = start + node.duration, node.end
    if not node.plain:
        end = after_work(problem.shop, problem.shop.machines[node.machine], start, node.duration)
    entry = network.journal[tally.journalled]
    entry.node, entry.start, entry.end = index, node.start, old_end
    tally.journalled += (start != node.start) | (end != old_end)
    tally.early_ends += node.bulk * (min(end, tally.soon) - min(old_end, tally.soon))
    node.start, node.end = start, end
    if node.final and end != old_end:
        tally.ends += problem.orders[node.order].weight * (end - old_end)
        if node.exposed or max(end, old_end) >= network.deliveries[node.order].completion:
            deliver(problem, network, int64(node.order))
    word = _nudge(network, int64(node.after), old_end, end)
    for out in range(node.first_out, node.end_out):
        arc = network.arcs[out]
        word = min(word, _nudge(network, int64(arc.node), old_end + arc.lag, end + arc.lag))
    return word


@inlined
def _nudge(network: Network, index: int, old_end: int, end: int) -> int:
    """Wake a follower only if it is pushed, or was waiting for this. NOBODY reads as a ring's head.

    It has no branch, since the processor could not predict one.
    """
    follower = network.nodes[min(index, len(network.nodes) - 1)]
    affected = (end != old_end) & (
        (end > follower.start) | (old_end == follower.start) | (not follower.plain)
    )
    rank = int64(follower.rank)
    network.waiting[rank >> 6] |= int64(affected) << (rank & 63)
    return rank >> 6 if affected else NEVER


@step
def deliver(problem: Problem, network: Network, index: int) -> None:
    """Bring the tally up to date, and an order's completion, which counts from when it begins to cost."""
    order, delivery = problem.orders[index], network.deliveries[index]
    completion = max(order.due - order.caution, order.settled_end)
    for final in range(delivery.first_final, delivery.end_final):
        node = network.nodes[network.finals[final]]
        end = node.end
        if node.exposed:
            end += _exposure(problem, node, problem.operations[network.finals[final]].overrun)
        completion = max(completion, end)
    network.tally[0].work += (delivery.end_final - delivery.first_final) >> 3
    network.tally[0].late += order.weight * (
        lateness(order, completion) - lateness(order, delivery.completion)
    )
    delivery.completion = completion


@inlined
def _exposure(problem: Problem, node: Row, overrun: int) -> int:
    chance, stop = machine_stop(problem, problem.shop.machines[node.machine], node.end, overrun)
    return int(chance * (stop + node.duration * (not node.pausable)) * (node.duration > 0))


@inlined
def restore_times(problem: Problem, network: Network) -> None:
    tally = network.tally[0]
    for word in range(len(network.waiting)):
        network.waiting[word] = 0
    tally.first_word = len(network.waiting)
    while tally.journalled:
        tally.journalled -= 1
        entry = network.journal[tally.journalled]
        node = network.nodes[entry.node]
        latest_end = max(node.end, entry.end)
        node.start, node.end = entry.start, entry.end
        if node.exposed or (node.final and latest_end >= network.deliveries[node.order].completion):
            deliver(problem, network, int64(node.order))

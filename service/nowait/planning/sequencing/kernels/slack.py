"""A backward pass over the network: how much slack each operation has, and which ones make orders late."""

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.machine_time import setup_seconds
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import FIXED, NEVER, Integers, Problem, Row
from nowait.planning.sequencing.kernels.network import NOBODY, Network, latest_end, machine_ready, parts_ready


@kernel
def survey(problem: Problem, network: Network, critical: Integers) -> int:
    return survey_slack(by_reference(problem), by_reference(network), critical)


@step
def survey_slack(problem: Problem, network: Network, critical: Integers) -> int:
    """Refresh ranks and latest starts, and list the critical operations. Returns how many there are."""
    _rank_by_start(network)
    nodes, count = network.nodes, 0
    for rank in range(len(network.ranked) - 1, -1, -1):
        root = int64(network.ranked[rank])
        slack, is_critical = _slack(problem, network, root)
        for member in range(nodes[root].first, root + 1):
            node = nodes[member]
            is_critical |= node.critical
        for member in range(nodes[root].first, root + 1):
            node = nodes[member]
            node.rank, node.latest, node.critical = rank, node.start + slack, False
            if is_critical and node.commitment != FIXED:
                critical[count] = member
                count += 1
        if is_critical:
            _blame(problem, network, root)
    network.tally[0].work += len(problem.operations)
    return count


@inlined
def _rank_by_start(network: Network) -> None:
    nodes, ranked = network.nodes, network.ranked
    for rank in range(1, len(ranked)):
        root, position = ranked[rank], rank
        while position and nodes[ranked[position - 1]].start > nodes[root].start:
            ranked[position] = ranked[position - 1]
            position -= 1
        ranked[position] = root
        network.tally[0].work += (rank - position) >> 1


@inlined
def _slack(problem: Problem, network: Network, root: int) -> tuple[int, bool]:
    """How far a group can slide before an order ends later, and whether it ends a late order."""
    nodes = network.nodes
    lead, slack = nodes[root], NEVER
    for member in range(lead.first, root + 1):
        node = nodes[member]
        slack = min(slack, latest_end(network, node) - node.end, node.latest_start - node.start)
        if node.after != NOBODY and nodes[node.after].root != root:
            after, setup = nodes[node.after], 0
            if not node.plain:
                setup = setup_seconds(
                    problem.shop, problem.shop.machines[node.machine], node.family, after.family
                )
            slack = min(slack, after.latest - setup - node.end)
    ends_order = lead.final and lead.end == network.deliveries[lead.order].completion
    ends_late_order = (
        ends_order and lead.end > problem.orders[lead.order].due - problem.orders[lead.order].caution // 2
    )
    return max(slack, 0), ends_late_order


@inlined
def _blame(problem: Problem, network: Network, root: int) -> None:
    """Mark what a critical group waits for last."""
    nodes, blamed, latest = network.nodes, NOBODY, 0
    for member in range(nodes[root].first, root + 1):
        node = nodes[member]
        parts = parts_ready(network, node)
        if parts - node.offset >= latest:
            blamed, latest = NOBODY, parts - node.offset
            for index in range(node.first_in, node.end_in):
                if nodes[network.arcs[index].node].end + network.arcs[index].lag == parts:
                    blamed = network.arcs[index].node
        if node.before != NOBODY and nodes[node.before].root != root:
            free = machine_ready(problem.shop, nodes, node) - node.offset
            if free >= latest:
                blamed, latest = node.before, free
    if blamed != NOBODY:
        nodes[blamed].critical = True


@inlined
def room_between(network: Network, node: Row, before: Row, after: Row) -> tuple[int, int]:
    """About the first and the last start that it could have between two nodes, if no order is to end later.

    A neighbour that it passes to get there may make way by its length.
    """
    ready, end_by = parts_ready(network, node), latest_end(network, node)
    if before.root != node.root:
        free = before.end
        if before.root != NOBODY and before.start >= node.start:
            free = max(parts_ready(network, before) + before.duration, free - node.duration)
        ready = max(ready, free)
    if after.root != node.root and after.root != NOBODY:
        needed = after.latest
        if after.start <= node.start:
            needed = min(latest_end(network, after) - after.duration, needed + node.duration)
        end_by = min(end_by, needed)
    return ready, end_by - node.duration

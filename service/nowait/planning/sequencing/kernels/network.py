"""A plan as a network: each machine's operations in a linked ring, each starting as soon as it may."""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel
from nowait.planning.kernels.machine_time import after_setup, has_no_rules
from nowait.planning.problem import (
    FIXED,
    IN_TURN,
    NEVER,
    Integers,
    Plan,
    Problem,
    Row,
    Shop,
    Table,
    finals_by_order,
    group_of_operations,
    is_final,
    is_fixed,
    make_table,
    record_type,
)

# Links are unsigned, which spares numba its check for negative indices at every step.
NOBODY = 2**32 - 1

# One for each operation, then one for each machine, which is the head of its ring.
NODE = record_type(
    start=np.int64,
    end=np.int64,
    release=np.int64,
    duration=np.int64,
    margin=np.int64,
    offset=np.int64,  # from the start of its group's root
    latest=np.int64,  # the last start that makes no order later, as of the last survey
    latest_start=np.int64,  # the last that it may have at all
    shift=np.int64,  # while a move is being made, how far it means to take this node
    bulk=np.float64,  # what its end weighs while that is early
    before=np.uint32,  # NOBODY when it takes no machine time
    after=np.uint32,
    first_in=np.uint32,  # its arcs, which are the edges that are no ties
    end_in=np.uint32,
    first_out=np.uint32,
    end_out=np.uint32,
    first=np.uint32,  # of its group
    root=np.uint32,
    rank=np.uint32,  # its group's place among `ranked`
    visit_cost=np.uint32,  # of a group's root: its members and their predecessors
    machine=np.uint32,
    family=np.uint32,
    option=np.uint32,
    order=np.uint32,
    pausable=np.bool_,
    commitment=np.int8,
    plain=np.bool_,  # it has no margin, and its machine no calendar and no setups
    idle=np.bool_,  # the head of a machine that runs nothing, and so needs no margin after it
    final=np.bool_,  # it has no successor
    exposed=np.bool_,  # it is final, and an overrun of it may meet closed time
    critical=np.bool_,
)
ARC = record_type(lag=np.int64, node=np.uint32)
PROMISE = record_type(node=np.uint32, machine=np.uint32)
TIMES = record_type(start=np.int64, end=np.int64, node=np.uint32)
DELIVERY = record_type(completion=np.int64, first_final=np.int32, end_final=np.int32)
TALLY = record_type(
    journalled=np.int64,
    most_journalled=np.int64,
    first_word=np.int64,  # of `waiting`, that may have a bit set
    work=np.int64,  # node visits, the unit in which search effort is counted
    late=np.float64,  # weighted tardiness
    ends=np.float64,  # weighted sum of the trees' ends
    early_ends=np.float64,  # the operations' ends by bulk, none counting as later than `soon`
    soon=np.int64,
    setups=np.int64,  # seconds
)

MOST_CARRIED = 64


class Network(NamedTuple):
    nodes: Table
    arcs: Table
    promises: Table  # the work that keeps its turn, by machine and turn
    ranked: Table  # the groups' roots, nearly in order of start
    waiting: Integers
    journal: Table
    carried: Integers
    landmarks: Table  # for each option, a node that was near its place on that machine when last tried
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
    work["option"], work["start"], work["end"] = plan[:3]
    for field in ("duration", "machine", "family"):
        work[field] = chosen[field]
    for field in ("release", "order", "pausable", "commitment"):
        work[field] = operations[field]
    work["first"], work["root"] = groups["first"], groups["end"] - 1
    work["final"] = is_final(problem)
    work["exposed"] = work["final"] & (operations["overrun"] > 0)
    work["latest_start"] = np.where(is_fixed(problem), operations["release"], operations["latest_start"])
    _leave_margins(operations, work)
    nodes["before"] = nodes["after"] = NOBODY
    heads["machine"] = np.arange(len(heads))
    heads["end"], heads["family"] = machines["ready"], machines["family"]
    heads["root"], heads["start"], heads["latest"], heads["plain"] = NOBODY, 4 * NEVER, NEVER, True
    heads["idle"] = machines["ready"] <= operations["release"].min(initial=NEVER)
    heads["before"] = heads["after"] = np.arange(count, len(nodes))

    roots = problem.groups["end"].astype(np.int64) - 1
    (finals, bounds), deliveries = finals_by_order(problem), np.zeros(len(problem.orders), DELIVERY)
    deliveries["first_final"], deliveries["end_final"] = bounds[:-1], bounds[1:]
    deliveries["completion"] = problem.orders["due"] - problem.orders["caution"]
    network = Network(
        nodes=nodes,
        arcs=_list_arcs(problem, work),
        promises=_list_promises(work),
        ranked=roots[np.argsort(plan.start[roots], kind="stable")].astype(np.uint32),
        waiting=np.zeros(len(roots) // 64 + 1, np.int64),
        journal=np.zeros(8 * count + 64, TIMES),
        carried=np.zeros(MOST_CARRIED, np.int64),
        landmarks=np.zeros(len(problem.options), np.uint32),
        deliveries=deliveries,
        finals=finals,
        tally=np.zeros(1, TALLY),
    )
    _connect(problem, network, np.argsort(plan.start, kind="stable"))
    return network


def _leave_margins(operations: Table, work: Table) -> None:
    """It is too late for any in a group that begun work hands over to."""
    in_time = np.ones(len(work), np.bool_)
    if (handed_to := operations["latest_start"] < NEVER).any():
        in_time = ~np.isin(work["root"], work["root"][handed_to])
    work["margin"] = operations["margin"] * in_time
    work["release"] += operations["release_margin"] * (in_time & (operations["commitment"] != FIXED))


def _list_arcs(problem: Problem, work: Table) -> Table:
    """Each arc twice: by the node that it leaves, and then by the node that it enters."""
    leaving = problem.edges[problem.edges["max_lag"] == NEVER]
    entering = leaving[np.argsort(leaving["successor"], kind="stable")]
    outs = np.searchsorted(leaving["predecessor"], np.arange(len(work) + 1))
    ins = np.searchsorted(entering["successor"], np.arange(len(work) + 1)) + len(leaving)
    work["first_out"], work["end_out"] = outs[:-1], outs[1:]
    work["first_in"], work["end_in"] = ins[:-1], ins[1:]
    lags = np.concatenate(
        [each["min_lag"] + work["margin"][each["successor"]] for each in (leaving, entering)]
    )
    return make_table(
        ARC, len(lags), lag=lags, node=np.concatenate([leaving["successor"], entering["predecessor"]])
    )


def _list_promises(work: Table) -> Table:
    kept = np.flatnonzero(work["commitment"] == IN_TURN)
    kept = kept[np.lexsort((work["start"][kept], work["machine"][kept]))]
    return make_table(PROMISE, len(kept), node=kept, machine=work["machine"][kept])


@kernel
def _connect(problem: Problem, network: Network, by_start: Integers) -> None:
    nodes, count = network.nodes, len(problem.operations)
    for index in by_start:
        node = nodes[index]
        if node.duration:
            link(nodes, index, int64(nodes[count + node.machine].before))
        if node.margin and node.duration and node.commitment == FIXED:
            spare = node.start + node.margin - machine_ready(problem.shop, nodes, node)
            node.margin = max(0, min(node.margin, spare))
        node.plain = has_no_rules(problem.shop.machines[node.machine]) and node.margin == 0
        nodes[node.root].visit_cost += 1 + node.end_in - node.first_in
    for rank in range(len(network.ranked)):
        root = network.ranked[rank]
        lay_out(problem, nodes, int64(root))
        for member in range(nodes[root].first, root + 1):
            nodes[member].rank = rank


@inlined
def link(nodes: Table, index: int, before: int) -> None:
    after = nodes[before].after
    nodes[index].before, nodes[index].after = before, after
    nodes[before].after = nodes[after].before = index


@inlined
def unlink(nodes: Table, index: int) -> None:
    node = nodes[index]
    nodes[node.before].after, nodes[node.after].before = node.after, node.before
    node.before = node.after = NOBODY


@inlined
def lay_out(problem: Problem, nodes: Table, root: int) -> None:
    for member in range(int64(root) - 1, int64(nodes[root].first) - 1, -1):
        tie = problem.edges[problem.operations[member].first_edge]
        nodes[member].offset = nodes[tie.successor].offset - tie.min_lag - nodes[member].duration


@inlined
def parts_ready(network: Network, node: Row) -> int:
    ready: int = node.release
    for index in range(node.first_in, node.end_in):
        arc = network.arcs[index]
        ready = max(ready, network.nodes[arc.node].end + arc.lag)
    return ready


@inlined
def latest_end(network: Network, node: Row) -> int:
    """The last end for which no successor, nor its order, ends later."""
    latest: int = network.deliveries[node.order].completion if node.final else NEVER
    for index in range(node.first_out, node.end_out):
        arc = network.arcs[index]
        latest = min(latest, network.nodes[arc.node].latest - arc.lag)
    return latest


@inlined
def machine_ready(shop: Shop, nodes: Table, node: Row) -> int:
    before = nodes[node.before]
    if node.plain:
        return int(before.end)
    set_up = after_setup(shop, shop.machines[node.machine], before.end, before.family, node.family)
    return set_up if before.idle else set_up + int(node.margin)

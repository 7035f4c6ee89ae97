"""Leaves the margins of a hedged problem where a plan's sequences have no room for all of them.

Two no-wait groups that interleave on their machines cannot slide apart, and nothing can push fixed work.
"""

from nowait.planning.kernels.compiling import inlined, int64, kernel
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import NEVER, Integers, Problem, Table
from nowait.planning.sequencing.kernels.network import Network
from nowait.planning.sequencing.kernels.retiming import restore_times, retime, wake


@kernel
def add_margins(relaxation: Problem, graph: Network, wanted: Table, turns: Integers) -> None:
    """Give nodes of a timed network, in `turns`, their margin and release in `wanted`, if those fit."""
    problem, network = by_reference(relaxation), by_reference(graph)
    for index in turns:
        node = network.nodes[index]
        plain, release = node.plain, node.release
        node.plain, node.release = plain and wanted[index].margin == 0, wanted[index].release
        _set_margin(network, index, wanted[index].margin)
        wake(network, index)
        if retime(problem, network, int64(node.root), int64(NEVER), int64(0)):
            network.tally[0].journalled = 0
        else:
            node.plain, node.release = plain, release
            _set_margin(network, index, int64(0))
            restore_times(problem, network)


@inlined
def _set_margin(network: Network, index: int, margin: int) -> None:
    node, arcs = network.nodes[index], network.arcs
    more, node.margin = margin - node.margin, margin
    for entering in range(node.first_in, node.end_in):
        arcs[entering].lag += more
        predecessor = network.nodes[arcs[entering].node]
        for leaving in range(predecessor.first_out, predecessor.end_out):
            arcs[leaving].lag += more * (arcs[leaving].node == index)

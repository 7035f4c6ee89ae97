"""The fine search: it anneals the machines' sequences and the choice of machines on the network."""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.chance import below, fraction, tolerance
from nowait.planning.kernels.compiling import inlined, kernel, step
from nowait.planning.kernels.moves import jump, reassign, shift, undo_relinks
from nowait.planning.kernels.network import NOBODY, Network, parts_ready
from nowait.planning.kernels.retiming import restore_times, retime
from nowait.planning.kernels.slack import survey
from nowait.planning.problem import FREE, NEVER, Integers, Plan, Problem, Table, record_type

GUIDE = record_type(
    late_weight=np.float64,
    side_share=np.float64,  # 1 where side costs count towards the best plan, and 0 where they only break ties
    disturbance_price=np.float64,  # for each promise of a machine or a turn that is not kept
    jump_share=np.float64,  # of that price, for free work that goes ahead of promised work that could start
    completion_weight=np.float64,  # these four steer the search across plans of equal tardiness
    duration_charge=np.float64,
    early_work_weight=np.float64,
    setup_weight=np.float64,
    seconds_per_cost=np.float64,
    leeway=np.float64,  # the share of its duration by which a move may overrun slack and still be tried
    critical_share=np.float64,  # of moves, those on operations that make an order late
    shift_share=np.float64,  # of moves in time, those that take the tree along
    group_shift_share=np.float64,  # the same for a member of a no-wait group
    reassign_share=np.float64,  # of the moves of work that has a choice, those to another machine
    screens=np.bool_,  # a move that leaves its own group too little room is dropped before it is made
    disturbance=np.float64,  # the rest is the search's own
    side_cost=np.float64,
    best_late=np.float64,
    best_side_cost=np.float64,
)


class Annealer(NamedTuple):
    guide: Table
    relinks: Table
    critical: Integers
    movable: Integers
    best: Plan


@kernel
def anneal_sequences(
    problem: Problem, network: Network, annealer: Annealer, dice: Table, work: int, temperature: float
) -> None:
    nodes, tally, guide = network.nodes, network.tally[0], annealer.guide[0]
    stop_at, critical_count = tally.work + work, 0
    changes = len(nodes)  # since the last survey
    guide.disturbance = guide.disturbance_price * _count_disturbed(network, guide.jump_share)
    while tally.work < stop_at:
        if changes >= len(nodes):
            critical_count, changes = survey(problem, network, annealer.critical), 0
            _remember_if_best(network, annealer)
        tally.work += 5 + (len(network.waiting) >> 3)
        if critical_count and fraction(dice) < guide.critical_share:
            index = annealer.critical[below(dice, critical_count)]
        else:
            index = annealer.movable[below(dice, len(annealer.movable))]
        operation, duration = problem.operations[index], nodes[index].duration
        tally.setups, is_tied = 0, nodes[index].first != nodes[index].root
        limit = tolerance(dice, temperature)
        allowance = int(limit * guide.seconds_per_cost + guide.leeway * duration * fraction(dice))
        room = allowance if guide.screens else NEVER
        if operation.end_option - operation.first_option > 1 and fraction(dice) < guide.reassign_share:
            relinked, judged_from = reassign(problem, network, annealer.relinks, dice, index, allowance)
        elif fraction(dice) < (guide.group_shift_share if is_tied else guide.shift_share):
            relinked, judged_from = shift(problem, network, annealer.relinks, dice, index, room)
        else:
            relinked, judged_from = jump(problem, network, annealer.relinks, dice, index, room)
        if relinked == 0:
            continue
        late, tally.ends, tally.early_ends = tally.late, 0.0, 0.0
        possible = retime(problem, network, nodes[index].root, judged_from, allowance)
        side_cost = guide.completion_weight * tally.ends + guide.early_work_weight * tally.early_ends
        side_cost += guide.duration_charge * (nodes[index].duration - duration)
        side_cost += guide.setup_weight * tally.setups
        cost, disturbance = guide.late_weight * (tally.late - late) + side_cost, guide.disturbance
        if len(network.promises) and possible and cost - disturbance <= limit:
            disturbance = guide.disturbance_price * _count_disturbed(network, guide.jump_share)
        if possible and cost + disturbance - guide.disturbance <= limit:
            changes += tally.journalled + 4
            tally.journalled = 0
            guide.side_cost, guide.disturbance = guide.side_cost + side_cost, disturbance
            if tally.late + disturbance + guide.side_share * guide.side_cost < guide.best_late:
                _remember_if_best(network, annealer)
        else:
            undo_relinks(problem, network, annealer.relinks, relinked)
            restore_times(problem, network)
            tally.late = late
    _remember_if_best(network, annealer)


@step
def _count_disturbed(network: Network, jump_share: float) -> float:
    """Promised work that is off its machine, out of its turn, or kept waiting by free work."""
    count, machine, last_start = 0.0, NOBODY, 0
    for promise in network.promises:
        node = network.nodes[promise.node]
        if node.machine != promise.machine:
            count += 1
        elif node.before != NOBODY:
            before = network.nodes[node.before]
            jumped = before.root != NOBODY and before.commitment == FREE and node.first == node.root
            count += promise.machine == machine and node.start < last_start
            count += jump_share * (jumped and before.start >= parts_ready(network, node))
            machine, last_start = promise.machine, node.start
    network.tally[0].work += len(network.promises) >> 1
    return count


@inlined
def _remember_if_best(network: Network, annealer: Annealer) -> None:
    guide = annealer.guide[0]
    late = network.tally[0].late + guide.disturbance + guide.side_share * guide.side_cost
    if (late, guide.side_cost) < (guide.best_late, guide.best_side_cost):
        guide.best_late, guide.best_side_cost = late, guide.side_cost
        for index in range(len(annealer.best.start)):
            node = network.nodes[index]
            annealer.best.option[index] = node.option
            annealer.best.start[index], annealer.best.end[index] = node.start, node.end
        network.tally[0].work += len(annealer.best.start) >> 4

"""The fine search: it anneals the machines' sequences and the choice of machines on the network."""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.references import by_reference
from nowait.planning.kernels.rng import below, tolerance, uniform
from nowait.planning.problem import FREE, NEVER, Integers, Plan, Problem, Table, record_type
from nowait.planning.sequencing.kernels.moves import jump, reassign, shift, undo_relinks
from nowait.planning.sequencing.kernels.network import NOBODY, Network, parts_ready
from nowait.planning.sequencing.kernels.retiming import restore_times, retime
from nowait.planning.sequencing.kernels.slack import survey_slack

SEARCH_PARAMS = record_type(
    seconds_per_cost=np.float64,
    leeway=np.float64,  # the share of its duration by which a move may overrun slack and still be tried
    critical_share=np.float64,  # of moves, those on operations that make an order late
    shift_share=np.float64,  # of moves in time, those that take the tree along
    group_shift_share=np.float64,  # the same for a member of a no-wait group
    reassign_share=np.float64,  # of the moves of work that has a choice, those to another machine
    screens=np.bool_,  # a move that leaves its own group too little room is dropped before it is made
)
SCORES = record_type(
    disturbance=np.float64, side_cost=np.float64, best_late=np.float64, best_side_cost=np.float64
)


class Annealer(NamedTuple):
    weights: Table
    params: Table
    scores: Table
    relinks: Table
    critical: Integers
    movable: Integers
    best: Plan


@kernel
def anneal_sequences(
    relaxation: Problem, graph: Network, tables: Annealer, rng: Table, work: int, temperature: float
) -> None:
    problem, network, annealer = by_reference(relaxation), by_reference(graph), by_reference(tables)
    nodes, tally = network.nodes, network.tally[0]
    weights, params, scores = annealer.weights[0], annealer.params[0], annealer.scores[0]
    stop_at, critical_count = tally.work + work, 0
    changes = len(nodes)  # since the last survey
    scores.disturbance = weights.disturbance * _count_disturbed(network, weights.jump_share)
    while tally.work < stop_at:
        if changes >= len(nodes):
            critical_count, changes = survey_slack(problem, network, annealer.critical), 0
            _remember_if_best(network, annealer)
        tally.work += 5 + (len(network.waiting) >> 3)
        if critical_count and uniform(rng) < params.critical_share:
            index = annealer.critical[below(rng, critical_count)]
        else:
            index = annealer.movable[below(rng, len(annealer.movable))]
        operation, duration = problem.operations[index], nodes[index].duration
        tally.setups, is_tied = 0, nodes[index].first != nodes[index].root
        limit = tolerance(rng, temperature)
        allowance = int(limit * params.seconds_per_cost + params.leeway * duration * uniform(rng))
        room = allowance if params.screens else NEVER
        if operation.end_option - operation.first_option > 1 and uniform(rng) < params.reassign_share:
            relinked, judged_from = reassign(problem, network, annealer.relinks, rng, index, allowance)
        elif uniform(rng) < (params.group_shift_share if is_tied else params.shift_share):
            relinked, judged_from = shift(problem, network, annealer.relinks, rng, index, room)
        else:
            relinked, judged_from = jump(problem, network, annealer.relinks, rng, index, room)
        if relinked == 0:
            continue
        late, tally.ends, tally.early_ends = tally.late, 0.0, 0.0
        possible = retime(problem, network, int64(nodes[index].root), judged_from, allowance)
        side_cost = weights.completion * tally.ends + weights.early_work * tally.early_ends
        side_cost += weights.duration * (nodes[index].duration - duration)
        side_cost += weights.setup * tally.setups
        cost, disturbance = weights.late * (tally.late - late) + side_cost, scores.disturbance
        if len(network.promises) and possible and cost - disturbance <= limit:
            disturbance = weights.disturbance * _count_disturbed(network, weights.jump_share)
        if possible and cost + disturbance - scores.disturbance <= limit:
            changes += tally.journalled + 4
            tally.journalled = 0
            scores.side_cost, scores.disturbance = scores.side_cost + side_cost, disturbance
            if tally.late + disturbance + weights.side_share * scores.side_cost < scores.best_late:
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
    weights, scores = annealer.weights[0], annealer.scores[0]
    late = network.tally[0].late + scores.disturbance + weights.side_share * scores.side_cost
    if (late, scores.side_cost) < (scores.best_late, scores.best_side_cost):
        scores.best_late, scores.best_side_cost = late, scores.side_cost
        for index in range(len(annealer.best.start)):
            node = network.nodes[index]
            annealer.best.option[index] = node.option
            annealer.best.start[index], annealer.best.end[index] = node.start, node.end
        network.tally[0].work += len(annealer.best.start) >> 4

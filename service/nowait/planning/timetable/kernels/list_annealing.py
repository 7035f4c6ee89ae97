"""Simulated annealing on the list, which has the groups in the order of keys that are about their starts.

A move changes a few keys or machines, and the list is placed again from the first group that this touches.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.references import by_reference
from nowait.planning.kernels.rng import below, tolerance, uniform
from nowait.planning.problem import NONE, Integers, Row, Table, record_type
from nowait.planning.timetable.kernels.bookings import CHOOSE, KEEP_ALL, KEEP_MACHINE, DecoderState
from nowait.planning.timetable.kernels.decoding import clear, decode
from nowait.planning.timetable.kernels.placing import place

SEARCH_PARAMS = record_type(
    completion_weight=np.float64,  # tardiness alone is a flat landscape
    origin=np.int64,
    typical=np.float64,  # duration
    reach=np.float64,  # of a move of a whole tree
    tree_share=np.float64,  # of moves, those of a whole tree
    reassign_share=np.float64,  # those to another machine
    another_share=np.float64,  # those that another joins before the list is placed
    settled_share=np.float64,  # of the list, the part at its head that is left alone
    justifies=np.bool_,  # or else keys do not follow the starts, and every task chooses anew each time
    late=np.float64,  # the rest is the search's own
    side=np.float64,
    best_late=np.float64,
    best_side=np.float64,
)
ENTRY = record_type(key=np.float64, position=np.int64)


class Listing(NamedTuple):
    tasks: Table
    holds: Table
    entries: Table  # by each group's first task
    sequence: Integers  # of those tasks


class Annealer(NamedTuple):
    params: Table
    trial: Listing  # its tasks and holds are the timetable's
    kept: Listing
    best: Listing
    trees: Integers  # a label for each task


@kernel
def anneal_list(
    forwards: DecoderState,
    backwards: DecoderState,
    tables: Annealer,
    rng: Table,
    work: int,
    temperature: float,
) -> None:
    """With no `work`, it only takes the trial in as it stands."""
    state, mirror, annealer = by_reference(forwards), by_reference(backwards), by_reference(tables)
    params, control, trial = annealer.params[0], state.control[0], annealer.trial
    stop_at, is_first = control.work + work, work == 0
    while is_first or control.work < stop_at:
        unchanged, limit = int64(0), np.inf
        if not is_first:
            _copy(annealer.kept, trial)
            control.work += 4 + (len(trial.tasks) >> 1)
            unchanged = len(trial.sequence)
            while True:
                unchanged = min(unchanged, _move(state, annealer, rng))
                if uniform(rng) >= params.another_share:
                    break
            limit = params.late + params.side + tolerance(rng, temperature)
        unchanged = min(unchanged, _sort(state, trial))
        if unchanged == len(trial.sequence):
            continue
        give_up_at = np.inf if params.justifies else limit - 0.97 * params.side
        placed = decode(state, trial.sequence, unchanged, give_up_at)
        if placed and params.justifies and not is_first:
            placed = _justify(state, mirror, trial)
        if placed:
            side = _side_cost(state, params)
            if control.late + side <= limit:
                _accept(state, annealer, side)
        if is_first:
            return


@step
def _copy(source: Listing, target: Listing) -> None:
    for index in range(len(source.tasks)):
        target.tasks[index], target.entries[index] = source.tasks[index], source.entries[index]
    for index in range(len(source.sequence)):
        target.sequence[index] = source.sequence[index]
    for index in range(len(source.holds)):
        target.holds[index] = source.holds[index]


@inlined
def _move(state: DecoderState, annealer: Annealer, rng: Table) -> int:
    """Returns the first position at which a group must be placed anew, even if the order stays."""
    params, tasks, trial = annealer.params[0], state.tasks, annealer.trial
    entries, sequence = trial.entries, trial.sequence
    settled = int(params.settled_share * len(sequence))
    index = sequence[settled + below(rng, len(sequence) - settled)]
    index += below(rng, tasks[index].end_member - index)
    task, operation = tasks[index], state.problem.operations[index]
    direction, touched = -1.0 if uniform(rng) < 0.5 else 1.0, len(sequence)
    if uniform(rng) < params.tree_share:
        least = entries[sequence[settled - 1]].key + 1 if settled else -np.inf
        shift = direction * params.reach * 0.03 ** uniform(rng)
        for each in range(len(tasks)):
            is_open = entries[tasks[each].first_member].position >= settled
            if annealer.trees[each] == annealer.trees[index] and is_open:
                entries[each].key, tasks[each].keep = max(least, entries[each].key + shift), CHOOSE
    else:
        choices, entry = operation.end_option - operation.first_option, entries[task.first_member]
        reassigns = choices > 1 and not task.anchored and uniform(rng) < params.reassign_share
        if not reassigns or uniform(rng) < 0.3:
            entry.key += direction * params.typical * 2.0 ** (4 * uniform(rng) - 1.5)
        task.keep = min(task.keep, KEEP_MACHINE if reassigns or uniform(rng) < 0.5 else CHOOSE)
        if reassigns:
            other = operation.first_option + below(rng, choices - 1)
            task.hinted, touched = other + (other >= task.hinted), entry.position
    _keep_predecessors_first(state, entries, direction)
    return touched


@step
def _keep_predecessors_first(state: DecoderState, entries: Table, direction: float) -> None:
    """Push successors, or in a direction below 0 pull predecessors. Equal keys keep the problem's order."""
    tasks = state.tasks
    for count in range(len(tasks)):
        task = tasks[count if direction > 0 else len(tasks) - 1 - count]
        for index in range(task.first_link, task.end_link):
            predecessor = state.links[index].predecessor
            if predecessor != NONE:
                ahead, behind = entries[tasks[predecessor].first_member], entries[task.first_member]
                if ahead.key > behind.key:
                    ahead.key = behind.key = ahead.key if direction > 0 else behind.key


@step
def _sort(state: DecoderState, trial: Listing) -> int:
    """Put the list in the order of the keys, by insertion. Returns the first position that has changed."""
    entries, sequence, unchanged, moves = trial.entries, trial.sequence, len(trial.sequence), 0
    for index in range(1, len(sequence)):
        first, at = sequence[index], index
        key = entries[first].key
        while at and (entries[sequence[at - 1]].key, sequence[at - 1]) > (key, first):
            sequence[at] = sequence[at - 1]
            at -= 1
        sequence[at], moves = first, moves + index - at
        unchanged = min(unchanged, at if at < index else unchanged)
    for position in range(len(sequence)):
        entries[sequence[position]].position = position
    state.control[0].work += (2 * len(sequence) + moves) >> 3
    return unchanged


@inlined
def _justify(state: DecoderState, mirror: DecoderState, trial: Listing) -> bool:
    """Pack the plan towards its orders' ends, in a mirror of the problem, and then back again."""
    tasks, orders, entries, last = state.tasks, state.problem.orders, trial.entries, 0
    for index in range(len(orders)):
        last = max(last, state.completion[index], orders[index].due)
    _keep_choices(state)
    for index in range(len(state.holds)):
        mirror.holds[index].hinted = state.holds[index].pick
    for index in range(len(tasks)):
        order = state.problem.operations[index].order
        mirror.tasks[index].hinted, entries[index].key = tasks[index].option, tasks[index].end
        mirror.tasks[index].not_before = last - max(state.completion[order], orders[order].due)
    _keep_predecessors_first(state, entries, 1.0)
    _sort(state, trial)
    mirror.control[0].work = 0
    if not _decode_backwards(mirror, tasks, trial.sequence):
        return False
    state.control[0].work += mirror.control[0].work
    for first in trial.sequence:
        entries[first].key = last - mirror.tasks[first].end
    _keep_predecessors_first(state, entries, 1.0)
    _sort(state, trial)
    return decode(state, trial.sequence, int64(0), np.inf)


@inlined
def _decode_backwards(mirror: DecoderState, tasks: Table, sequence: Integers) -> bool:
    """In the mirror each task is a group of its own, and its links come from its successors."""
    clear(mirror)
    for position in range(len(sequence) - 1, -1, -1):
        for index in range(tasks[sequence[position]].end_member - 1, sequence[position] - 1, -1):
            if not place(mirror, index):
                return False
    return True


@inlined
def _keep_choices(state: DecoderState) -> None:
    for task in state.tasks:
        task.hinted, task.keep = task.option, KEEP_ALL
    for hold in state.holds:
        hold.hinted = hold.pick


@inlined
def _side_cost(state: DecoderState, params: Row) -> float:
    cost = 0.0
    for index in range(len(state.completion)):
        cost += state.problem.orders[index].weight * max(0, state.completion[index] - params.origin)
    return float(params.completion_weight * cost)


@inlined
def _accept(state: DecoderState, annealer: Annealer, side: float) -> None:
    params, trial = annealer.params[0], annealer.trial
    params.late, params.side = state.control[0].late, side
    if params.justifies:
        _keep_choices(state)
        if len(trial.sequence) == len(trial.tasks):  # without ties, this order gives the same plan
            for index in range(len(trial.tasks)):
                trial.entries[index].key = trial.tasks[index].start
            _sort(state, trial)
    _copy(trial, annealer.kept)
    state.control[0].work += len(trial.tasks)
    if (params.late, side) < (params.best_late, params.best_side):
        params.best_late, params.best_side = params.late, side
        _copy(trial, annealer.best)

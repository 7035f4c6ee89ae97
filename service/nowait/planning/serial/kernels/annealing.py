"""Simulated annealing on the list, which has the groups in the order of keys that are about their starts.

A move changes a few keys or machines, and the list is placed again from the first task that this touches.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.chance import below, fraction, tolerance
from nowait.planning.kernels.compiling import inlined, kernel, step, wide
from nowait.planning.problem import NONE, Integers, Row, Table, record_type
from nowait.planning.serial.kernels.choosing import Board
from nowait.planning.serial.kernels.decoding import decode
from nowait.planning.serial.kernels.timetable import CHOOSE, KEEP_ALL, KEEP_MACHINE

_LOOK_BACK = 96  # places in the list, for what a task has waited for

GUIDE = record_type(
    completion_weight=np.float64,  # tardiness alone is a flat landscape
    origin=np.int64,
    typical=np.float64,  # duration
    reach=np.float64,  # of a move of a whole order
    order_share=np.float64,  # of moves, those of a whole order
    critical_share=np.float64,  # those on what a late order has waited for
    reassign_share=np.float64,  # those to another machine
    another_share=np.float64,  # those that another joins before the list is placed
    settled_share=np.float64,  # of the list, the part at its head that is left alone
    justifies=np.bool_,  # or else keys do not follow the starts, and every task chooses anew each time
    late=np.float64,  # the rest is the search's own
    side=np.float64,
    best_late=np.float64,
    best_side=np.float64,
    critical_count=np.int64,
)
ENTRY = record_type(key=np.float64, group=np.int64)


class State(NamedTuple):
    tasks: Table
    holds: Table
    keys: Table  # by each group's first task
    sequence: Integers


def copy_of_state(state: State) -> State:
    return State(*(column.copy() for column in state))


class Annealer(NamedTuple):
    guide: Table
    trial: State  # its tasks and holds are the board's
    kept: State
    best: State
    entries: Table  # the groups in the list's order
    critical: Integers
    lasts: Integers  # each order's last task


@kernel
def anneal_list(
    board: Board, mirror: Board, annealer: Annealer, dice: Table, work: int, temperature: float
) -> None:
    """With no `work`, it only takes the trial in as it stands."""
    guide, tally, trial = annealer.guide[0], board.table.tally[0], annealer.trial
    stop_at, is_first = tally.work + work, work == 0
    while is_first or tally.work < stop_at:
        unchanged, limit = wide(0), np.inf
        if not is_first:
            copy_state(annealer.kept, trial)
            tally.work += 4 + (len(trial.tasks) >> 1)
            unchanged = _move(board, annealer, dice)
            while fraction(dice) < guide.another_share:
                unchanged = min(unchanged, _move(board, annealer, dice))
            limit = guide.late + guide.side + tolerance(dice, temperature)
        unchanged = min(unchanged, _sort(board, annealer))
        if unchanged == len(trial.sequence):
            continue
        give_up_at = np.inf if guide.justifies else limit - 0.97 * guide.side
        placed = decode(board, trial.sequence, unchanged, give_up_at)
        if placed and guide.justifies and not is_first:
            placed = _justify(board, mirror, annealer)
        if placed:
            side = _side_cost(board, guide)
            if board.rules[0].late + side <= limit:
                _accept(board, annealer, side)
        if is_first:
            return


@step
def copy_state(source: State, target: State) -> None:
    for index in range(len(source.tasks)):
        target.tasks[index] = source.tasks[index]
        target.keys[index], target.sequence[index] = source.keys[index], source.sequence[index]
    for index in range(len(source.holds)):
        target.holds[index] = source.holds[index]


@inlined
def _move(board: Board, annealer: Annealer, dice: Table) -> int:
    """Returns the first position at which a task must be placed anew, even if the order stays."""
    guide, tasks, keys = annealer.guide[0], board.tasks, annealer.trial.keys
    settled = int(guide.settled_share * len(tasks))
    if guide.critical_count > 0 and fraction(dice) < guide.critical_share:
        task = tasks[annealer.critical[below(dice, guide.critical_count)]]
    else:
        task = tasks[annealer.kept.sequence[settled + below(dice, len(tasks) - settled)]]
    direction, touched = -1.0 if fraction(dice) < 0.5 else 1.0, len(tasks)
    if fraction(dice) < guide.order_share:
        least = keys[tasks[annealer.kept.sequence[settled - 1]].first_member] + 1 if settled else -np.inf
        shift = direction * guide.reach * 0.03 ** fraction(dice)
        for index in range(len(tasks)):
            if tasks[index].order == task.order and tasks[index].position >= settled:
                keys[index], tasks[index].keep = max(least, keys[index] + shift), CHOOSE
    else:
        choices = task.end_option - task.first_option
        reassigns = choices > 1 and not task.anchored and fraction(dice) < guide.reassign_share
        if not reassigns or fraction(dice) < 0.3:
            keys[task.first_member] += direction * guide.typical * 2.0 ** (4 * fraction(dice) - 1.5)
        task.keep = min(task.keep, KEEP_MACHINE if reassigns or fraction(dice) < 0.5 else CHOOSE)
        if reassigns:
            other = task.first_option + below(dice, choices - 1)
            task.hinted, touched = other + (other >= task.hinted), tasks[task.first_member].position
    _keep_feeders_first(board, keys, direction > 0)
    return touched


@step
def _keep_feeders_first(board: Board, keys: Table, push: bool) -> None:
    """Push what is fed, or else pull its feeders. Equal keys keep the problem's order."""
    tasks = board.tasks
    for count in range(len(tasks)):
        task = tasks[count if push else len(tasks) - 1 - count]
        for index in range(task.first_link, task.end_link):
            feeder = board.links[index].feeder
            if feeder != NONE and keys[tasks[feeder].first_member] > keys[task.first_member]:
                if push:
                    keys[task.first_member] = keys[tasks[feeder].first_member]
                else:
                    keys[tasks[feeder].first_member] = keys[task.first_member]


@step
def order_entries(entries: Table, sign: int) -> int:
    """An insertion sort, since they are nearly in order. Returns the work that it took."""
    moves = 0
    for index in range(1, len(entries)):
        key, group, place = entries[index].key, entries[index].group, index
        while place and (entries[place - 1].key, sign * entries[place - 1].group) > (key, sign * group):
            entries[place] = entries[place - 1]
            place -= 1
        entries[place].key, entries[place].group = key, group
        moves += index - place
    return (len(entries) + moves) >> 3


@step
def _sort(board: Board, annealer: Annealer) -> int:
    """Put the list in the order of the keys. Returns the first position that has changed."""
    tasks, entries, sequence = board.tasks, annealer.entries, annealer.trial.sequence
    for entry in entries:
        entry.key = annealer.trial.keys[entry.group]
    board.table.tally[0].work += order_entries(entries, wide(1))
    position, unchanged = 0, len(sequence)
    for entry in entries:
        for member in range(entry.group, tasks[entry.group].end_member):
            if sequence[position] != member:
                sequence[position], unchanged = member, min(unchanged, position)
            position += 1
    return unchanged


@inlined
def _justify(board: Board, mirror: Board, annealer: Annealer) -> bool:
    """Pack the plan towards its orders' ends, in a mirror of the problem, and then back again."""
    tasks, entries, sequence, keys = (
        board.tasks,
        annealer.entries,
        annealer.trial.sequence,
        annealer.trial.keys,
    )
    last, position = 0, 0
    for index in range(len(board.orders)):
        last = max(last, board.completion[index], board.orders[index].due)
    for index in range(len(tasks)):
        task, image = tasks[index], mirror.tasks[index]
        image.hinted, image.release = (
            task.option,
            last - max(board.completion[task.order], board.orders[task.order].due),
        )
        task.hinted, task.keep = task.option, KEEP_ALL
    for index in range(len(board.table.holds)):
        hold = board.table.holds[index]
        hold.hinted = mirror.table.holds[index].hinted = hold.pick
    for index in range(len(tasks)):
        keys[index] = tasks[index].end
    _keep_feeders_first(board, keys, True)
    _sort(board, annealer)
    for position in range(len(sequence) // 2):
        sequence[position], sequence[-1 - position] = sequence[-1 - position], sequence[position]
    mirror.table.tally[0].work = 0
    if not decode(mirror, sequence, wide(0), np.inf):
        return False
    board.table.tally[0].work += mirror.table.tally[0].work
    for entry in entries:
        keys[entry.group] = last - mirror.tasks[entry.group].end
    _keep_feeders_first(board, keys, True)
    _sort(board, annealer)
    return decode(board, sequence, wide(0), np.inf)


@inlined
def _side_cost(board: Board, guide: Row) -> float:
    cost = 0.0
    for index in range(len(board.orders)):
        cost += board.orders[index].weight * max(0, board.completion[index] - guide.origin)
    return float(guide.completion_weight * cost)


@inlined
def _accept(board: Board, annealer: Annealer, side: float) -> None:
    guide, trial = annealer.guide[0], annealer.trial
    guide.late, guide.side = board.rules[0].late, side
    if guide.justifies:
        for task in trial.tasks:
            task.hinted, task.keep = task.option, KEEP_ALL
        for hold in trial.holds:
            hold.hinted = hold.pick
        if len(annealer.entries) == len(trial.tasks):  # without ties, this order gives the same plan
            for index in range(len(trial.tasks)):
                trial.keys[index] = trial.tasks[index].start
            _sort(board, annealer)
            for position in range(len(trial.sequence)):
                trial.tasks[trial.sequence[position]].position = position
    if guide.critical_share:
        guide.critical_count = _list_critical(board, annealer)
    copy_state(trial, annealer.kept)
    board.table.tally[0].work += len(trial.tasks)
    if (guide.late, side) < (guide.best_late, guide.best_side):
        guide.best_late, guide.best_side = guide.late, side
        copy_state(trial, annealer.best)


@inlined
def _list_critical(board: Board, annealer: Annealer) -> int:
    """From each late order's end, back along what each task has waited for."""
    tasks, count = board.tasks, 0
    for index in range(len(tasks)):
        if tasks[index].end == board.completion[tasks[index].order]:
            annealer.lasts[tasks[index].order] = index
    for order in range(len(board.orders)):
        index, is_late = (
            annealer.lasts[order],
            board.completion[order] > board.orders[order].due - board.orders[order].caution // 2,
        )
        while is_late and index != NONE and count < len(annealer.critical) and not tasks[index].anchored:
            annealer.critical[count], count = index, count + 1
            index = _waited_for(board, annealer.trial.sequence, tasks[index])
    board.table.tally[0].work += 4 * count
    return count


@inlined
def _waited_for(board: Board, sequence: Integers, task: Row) -> int:
    """Of its feeders and the earlier tasks that share something with it, the last to end by its start."""
    found, latest, holds = wide(NONE), wide(task.release), board.table.holds
    for link in board.links[task.first_link : task.end_link]:
        if link.feeder != NONE and board.tasks[link.feeder].end + link.least >= latest:
            found, latest = link.feeder, board.tasks[link.feeder].end + link.least
    machine = board.options[task.option].machine
    for position in range(task.position - 1, max(-1, task.position - _LOOK_BACK), -1):
        if latest >= task.start:
            break
        other = board.tasks[sequence[position]]
        if latest < other.end <= task.start:
            shares = (
                board.options[other.option].machine == machine
                and not board.table.shop.machines[machine].shared
            )
            for hold in holds[task.first_hold : task.end_hold]:
                for theirs in holds[other.first_hold : other.end_hold]:
                    shares |= hold.resource == theirs.resource != NONE
            if shares:
                found, latest = sequence[position], other.end
    return found

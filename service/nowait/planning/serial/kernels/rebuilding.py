"""Ruin and recreate: a few tasks leave the timetable with all that they feed, and go back in another order.

All other work stays where it is. Placing a whole list again would scramble it, since the least delay can
cost a shift or a weekend.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.chance import below, fraction, tolerance
from nowait.planning.kernels.compiling import inlined, kernel, step, wide
from nowait.planning.kernels.machine_time import after_setup, setup_seconds
from nowait.planning.problem import NONE, Integers, Row, Table, record_type
from nowait.planning.serial.kernels.annealing import State, copy_state, order_entries
from nowait.planning.serial.kernels.choosing import Board, parts_ready
from nowait.planning.serial.kernels.decoding import completion_by, count_completion, lateness, place_together
from nowait.planning.serial.kernels.timetable import CHOOSE, KEEP_MACHINE, book, last_begun

_UNTOUCHED, _DISPLACED, _FAVOURED = 0, 1, 2
_MOST_MEMBERS_CLEARED_FOR = 8
_WHOLE_ORDER_SHARE = 0.05  # of the moves, those that take out two whole orders
_LONE_SHARE = 0.2  # those that clear nothing out of the way
_RESOURCE_SHARE = 0.6  # those that also clear a resource
_FORCED_SHARE = 0.3  # those that hold the task to the machine that was cleared

GUIDE = record_type(
    late_weight=np.float64,
    side_share=np.float64,  # 1 where side costs count towards the best plan, and 0 where they only break ties
    completion_weight=np.float64,
    duration_charge=np.float64,
    early_work_weight=np.float64,
    setup_weight=np.float64,
    late_work_weight=np.float64,  # an assembly waits for its last part, so each late part must count
    exposure_weight=np.float64,  # stranded work keeps its machine and tools from others
    critical_share=np.float64,
    origin=np.int64,
    soon=np.int64,
    typical=np.float64,  # duration
    reach=np.float64,  # by how much a whole order may go ahead
    late=np.float64,  # the rest is the search's own
    side=np.float64,
    best_late=np.float64,
    best_side=np.float64,
)


class Rebuilder(NamedTuple):
    guide: Table
    now: State  # its tasks and holds are the board's, and its sequence lists what was taken out
    kept: State
    best: State
    entries: Table  # the groups that were taken out
    marks: Integers  # by each group's first task
    movable: Integers
    order_starts: Integers  # each order's first task, and the end of the last
    order_marks: Integers
    completion: Integers  # as kept
    edges: Table
    edge_starts: Integers  # each task's first edge, and the end of the last


@kernel
def rebuild(board: Board, search: Rebuilder, dice: Table, work: int, temperature: float) -> None:
    """The board must hold a whole plan, as `kept` has it."""
    guide, rules, tally, tasks = search.guide[0], board.rules[0], board.table.tally[0], board.tasks
    stop_at = tally.work + work
    while tally.work < stop_at:
        entries = search.entries[: _ruin(board, search, dice)]
        taken = search.now.sequence[: _list(board, search, entries)]
        limit, side, possible = tolerance(dice, temperature), 0.0, True
        for index in taken:
            side -= _side_cost(board, search, tasks[index], index)
            if not tasks[index].anchored:
                possible &= _can_leave(board, tasks[index])
                book(board.table, tasks[index], board.options[tasks[index].option], wide(-1))
        _forget_completions(board, search, taken)
        position = 0
        while possible and position < len(taken):
            end = position + tasks[taken[position]].end_member - taken[position]
            possible = place_together(board, taken, position, end)
            for index in taken[position : end if possible else position]:
                count_completion(board, tasks[index])
                side += _side_cost(board, search, tasks[index], index)
            possible &= guide.late_weight * (rules.late - guide.late) + min(0.0, side) <= limit
            position = end
        if possible and guide.late_weight * (rules.late - guide.late) + side <= limit:
            _keep(board, search, taken, side)
        else:
            _undo(board, search, taken)
        for entry in entries:
            search.marks[entry.group] = _UNTOUCHED


@inlined
def _ruin(board: Board, search: Rebuilder, dice: Table) -> int:
    """Mark groups, and give them keys. Returns how many."""
    guide, tasks, count = search.guide[0], board.tasks, wide(0)
    index = search.movable[below(dice, len(search.movable))]
    if fraction(dice) < guide.critical_share:
        index = _holding_up(board, search, dice, index)
    task, kind = tasks[index], fraction(dice)
    ahead = (task.start - parts_ready(board, task)) * min(1.0, 1.3 * fraction(dice))
    if kind < _WHOLE_ORDER_SHARE:
        rival = tasks[search.movable[below(dice, len(search.movable))]].order
        for order in (rival, task.order):
            for each in range(search.order_starts[order], search.order_starts[order + 1]):
                count = _mark(
                    board, search, count, each, wide(_FAVOURED if order == task.order else _DISPLACED)
                )
        ahead = guide.reach * fraction(dice)
    else:
        count = _mark(board, search, count, index, wide(_FAVOURED))
    count = _mark_what_is_fed(board, search, wide(0), count)
    if kind > _WHOLE_ORDER_SHARE + _LONE_SHARE:
        favoured = count
        choice = task.first_option + below(dice, task.end_option - task.first_option)
        count = _clear_the_way(board, search, dice, count, index, choice, int(ahead))
        count = _mark_what_is_fed(board, search, favoured, count)
        task.hinted = choice
    for entry in search.entries[:count]:
        entry.key = tasks[entry.group].start + guide.typical * fraction(dice)
        entry.key -= (ahead + 4 * guide.typical) * (search.marks[entry.group] == _FAVOURED)
        for member in tasks[entry.group : tasks[entry.group].end_member]:
            member.keep, member.not_before, member.end_from = CHOOSE, member.release, 0
    if fraction(dice) < _FORCED_SHARE:
        task.keep = KEEP_MACHINE
    return count


@inlined
def _holding_up(board: Board, search: Rebuilder, dice: Table, index: int) -> int:
    """A task on the path of last feeders of some late order, the likelier the longer it has waited."""
    tasks, order = board.tasks, board.tasks[index].order
    for _ in range(4):
        if board.completion[order] <= board.orders[order].due - board.orders[order].caution // 2:
            order = tasks[search.movable[below(dice, len(search.movable))]].order
    last, waited = wide(NONE), 0.0
    for each in range(search.order_starts[order], search.order_starts[order + 1]):
        last = each if last == NONE or tasks[each].end >= tasks[last].end else last
    while last != NONE:
        task, feeder, ready = tasks[last], wide(NONE), wide(tasks[last].release)
        for link in board.links[task.first_link : task.end_link]:
            if link.feeder != NONE:
                # Of feeders that end nearly together, each must be taken in its turn.
                ends = tasks[link.feeder].end + link.least - int(search.guide[0].typical * fraction(dice))
                if feeder == NONE or ends > ready:
                    feeder, ready = link.feeder, ends
        own = max(0, task.end - ready - board.options[task.option].duration) + 0.1 * search.guide[0].typical
        waited += own
        if fraction(dice) * waited < own and not task.anchored:
            index = last
        last = feeder
    return index


@inlined
def _mark(board: Board, search: Rebuilder, count: int, index: int, mark: int) -> int:
    first = board.tasks[index].first_member
    if search.marks[first] == _UNTOUCHED:
        search.marks[first], search.entries[count].group = mark, first
        count += 1
    return count


@step
def _mark_what_is_fed(board: Board, search: Rebuilder, done: int, count: int) -> int:
    while done < count:
        first = search.entries[done].group
        for edge in search.edges[
            search.edge_starts[first] : search.edge_starts[board.tasks[first].end_member]
        ]:
            count = _mark(board, search, count, wide(edge.fed), search.marks[first])
        done += 1
    return count


@inlined
def _clear_the_way(
    board: Board, search: Rebuilder, dice: Table, count: int, index: int, choice: int, ahead: int
) -> int:
    """Mark what is in the way of a task's group, were that so far ahead and the task on that option."""
    tasks, holds, task = board.tasks, board.table.holds, board.tasks[index]
    is_large = task.end_member - task.first_member > _MOST_MEMBERS_CLEARED_FOR
    for member in range(index if is_large else task.first_member, index + 1 if is_large else task.end_member):
        moving, resource = tasks[member], wide(NONE)
        option = board.options[choice if member == index else moving.option]
        since = moving.start - ahead
        until = held_until = since + max(
            option.duration, (moving.end - moving.start) * (fraction(dice) < 0.5)
        )
        if moving.end_hold > moving.first_hold and fraction(dice) < _RESOURCE_SHARE:
            hold = holds[moving.first_hold + below(dice, moving.end_hold - moving.first_hold)]
            resource, held_until = wide(hold.resource), min(until, since + hold.seconds)
            if hold.end_candidate > hold.first_candidate:
                pick = hold.first_candidate + below(dice, hold.end_candidate - hold.first_candidate)
                resource = wide(board.candidates[pick].resource)
        machine = NONE if board.table.shop.machines[option.machine].shared else option.machine
        for each in range(len(tasks)):
            other = tasks[each]
            if other.start < until and since < other.end and not other.anchored:
                is_in_the_way = board.options[other.option].machine == machine
                for theirs in holds[
                    other.first_hold : other.end_hold if other.start < held_until else other.first_hold
                ]:
                    is_in_the_way |= (
                        theirs.resource == resource != NONE and other.start + theirs.seconds > since
                    )
                if is_in_the_way:
                    count = _mark(board, search, count, each, wide(_DISPLACED))
        board.table.tally[0].work += len(tasks) >> 3
    return count


@inlined
def _list(board: Board, search: Rebuilder, entries: Table) -> int:
    """List the marked groups' tasks in the order of the keys, feeders first. Returns how many there are."""
    tasks, keys, count = board.tasks, search.now.keys, 0
    for entry in entries:
        keys[entry.group], entry.key = entry.key, 0.0
    work = order_entries(entries, wide(1))
    for entry in entries:
        entry.key = keys[entry.group]
        for edge in search.edges[
            search.edge_starts[entry.group] : search.edge_starts[tasks[entry.group].end_member]
        ]:
            keys[tasks[edge.fed].first_member] = max(keys[tasks[edge.fed].first_member], entry.key)
    work += order_entries(entries, wide(1))
    for entry in entries:
        for member in range(entry.group, tasks[entry.group].end_member):
            search.now.sequence[count], tasks[member].position = member, count
            count += 1
    board.table.tally[0].work += 20 + work + 4 * count
    return count


@inlined
def _slot_with_setups(board: Board, task: Row) -> int:
    """Of a booked task, or NONE if it can have no setup."""
    table, option = board.table, board.options[task.option]
    if option.duration == 0 or table.shop.machines[option.machine].setup_classes == 0:
        return NONE
    return last_begun(table.slots, table.lanes[option.machine], task.start)


@inlined
def _can_leave(board: Board, task: Row) -> bool:
    """Not if it bridges a setup that would otherwise have no room."""
    slot = _slot_with_setups(board, task)
    if slot == NONE:
        return True
    shop, before, after = board.table.shop, board.table.slots[slot - 1], board.table.slots[slot + 1]
    machine = shop.machines[board.options[task.option].machine]
    return bool(after_setup(shop, machine, before.end, before.family, after.family) <= after.start)


@step
def _side_cost(board: Board, search: Rebuilder, task: Row, index: int) -> float:
    """Of a booked task. Its setups count as if it had been the last to come."""
    guide, order, option = search.guide[0], board.orders[task.order], board.options[task.option]
    early = (min(task.end, guide.soon) - guide.origin) / guide.typical
    cost: float = option.duration * (guide.duration_charge + guide.early_work_weight * early)
    cost += guide.exposure_weight * task.exposure
    cost += guide.late_work_weight * order.weight * max(0, task.end + task.tail - order.due)
    if search.edge_starts[index] == search.edge_starts[index + 1]:
        cost += guide.completion_weight * order.weight * (task.end - guide.origin)
    slot = _slot_with_setups(board, task)
    if slot != NONE:
        before, after = board.table.slots[slot - 1], board.table.slots[slot + 1]
        shop, machine = board.table.shop, board.table.shop.machines[option.machine]
        added = setup_seconds(shop, machine, before.family, option.family) + setup_seconds(
            shop, machine, option.family, after.family
        )
        cost += guide.setup_weight * (added - setup_seconds(shop, machine, before.family, after.family))
    return float(cost)


@inlined
def _forget_completions(board: Board, search: Rebuilder, taken: Integers) -> None:
    """Count each order that has lost tasks by those that it has left."""
    for index in taken:
        number = board.tasks[index].order
        order = board.orders[number]
        if search.order_marks[number] == 0:
            search.order_marks[number], completion = 1, wide(order.settled_end)
            for task in board.tasks[search.order_starts[number] : search.order_starts[number + 1]]:
                if search.marks[task.first_member] == _UNTOUCHED:
                    completion = max(completion, completion_by(task))
            board.rules[0].late += order.weight * (
                lateness(order, completion) - lateness(order, board.completion[number])
            )
            board.completion[number] = completion
            board.table.tally[0].work += (search.order_starts[number + 1] - search.order_starts[number]) >> 3
    for index in taken:
        search.order_marks[board.tasks[index].order] = 0


@inlined
def _copy_task(source: State, target: State, index: int) -> None:
    target.tasks[index] = source.tasks[index]
    for hold in range(source.tasks[index].first_hold, source.tasks[index].end_hold):
        target.holds[hold] = source.holds[hold]


@inlined
def _keep(board: Board, search: Rebuilder, taken: Integers, side: float) -> None:
    guide = search.guide[0]
    guide.late, guide.side = board.rules[0].late, guide.side + side
    for index in taken:
        task = board.tasks[index]
        task.hinted, search.completion[task.order] = task.option, board.completion[task.order]
        for hold in board.table.holds[task.first_hold : task.end_hold]:
            hold.hinted = hold.pick
        _copy_task(search.now, search.kept, index)
    if (guide.late + guide.side_share * guide.side, guide.side) < (guide.best_late, guide.best_side):
        guide.best_late, guide.best_side = guide.late + guide.side_share * guide.side, guide.side
        copy_state(search.kept, search.best)
        board.table.tally[0].work += len(board.tasks) >> 2


@inlined
def _undo(board: Board, search: Rebuilder, taken: Integers) -> None:
    for index in taken:
        task = board.tasks[index]
        if task.booked and not task.anchored:
            book(board.table, task, board.options[task.option], wide(-1))
    for index in taken:
        task, is_rigid = board.tasks[index], board.tasks[index].rigid
        _copy_task(search.kept, search.now, index)
        task.rigid, board.completion[task.order] = is_rigid, search.completion[task.order]
        if not task.anchored:
            book(board.table, task, board.options[task.option], wide(1))
    board.rules[0].late = search.guide[0].late

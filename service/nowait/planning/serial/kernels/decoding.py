"""Places a list of tasks. Where a tie fails, its feeder must end later, and the list is wound back to it.

That chase ends unless the group is in its own way. Then the group takes its safe shape, and slides as one.
"""

from nowait.planning.kernels.compiling import inlined, kernel, step, wide
from nowait.planning.problem import NEVER, NONE, Integers, Row
from nowait.planning.serial.kernels.choosing import Board, choose, parts_ready, start_to_outlast, take_picks
from nowait.planning.serial.kernels.fitting import work_until
from nowait.planning.serial.kernels.timetable import CHOOSE, KEEP_ALL, KEEP_SAFE, book, copy_bookings

_MOST_CHASES, _MOST_SLIDES = 2_000, 200_000
_PHASE = 900  # seconds; shifts and time zones differ by multiples of it
_MOST_REWINDS_EACH = 40  # in an interleaved list, over all its tasks


@kernel
def anchor(board: Board, fixed: Integers, pinned: Integers) -> None:
    """Book what no list may move. A pin that cannot hold is `stuck`."""
    for index in fixed:
        task = board.tasks[index]
        option = board.options[task.first_option]
        task.option, task.start = task.first_option, task.release
        for hold in board.table.holds[task.first_hold : task.end_hold]:
            hold.pick = hold.first_candidate
        take_picks(board, task, option)
        task.end = work_until(board.table, task, option, wide(option.duration), wide(NEVER))[0]
        book(board.table, task, option, wide(1))
    for index in pinned:
        task, holds = board.tasks[index], False
        for keep in (wide(task.keep), wide(CHOOSE)):
            holds = holds or (choose(board, task, wide(task.release), keep) and task.start == task.handover)
        if not holds:
            board.rules[0].stuck = index
            return
        book(board.table, task, board.options[task.option], wide(1))


@inlined
def lateness(order: Row, completion: int) -> float:
    """As `objective.cost` has it, for a weight of 1."""
    over = float(max(0, completion - order.due + order.caution))
    return float(over - order.ramp / 2 if over >= order.ramp else over * over / (2 * order.ramp))


@inlined
def completion_by(task: Row) -> int:
    """The soonest that its order can be expected."""
    return wide(task.end + task.exposure + task.tail)


@inlined
def count_completion(board: Board, task: Row) -> None:
    order, known = board.orders[task.order], board.completion[task.order]
    end = completion_by(task)
    if end > known:
        board.completion[task.order] = end
        board.rules[0].late += order.weight * (lateness(order, end) - lateness(order, known))


@kernel
def decode(board: Board, sequence: Integers, unchanged: int, give_up_at: float) -> bool:
    """The first `unchanged` tasks are booked where they are. False if one is stuck, or it gets too late."""
    table, rules, tasks = board.table, board.rules[0], board.tasks
    copy_bookings(board.base_lanes, board.base_slots, table.lanes, table.slots)
    copy_bookings(board.base_profiles, board.base_levels, table.profiles, table.levels)
    table.tally[0].work += len(sequence) + (len(table.levels) >> 5) + len(board.orders)
    rules.stuck, rules.late = NONE, 0.0
    for index in range(len(board.orders)):
        board.completion[index] = board.orders[index].settled_end
        rules.late += board.orders[index].weight * lateness(board.orders[index], board.completion[index])
    for position in range(len(sequence)):
        task = tasks[sequence[position]]
        task.position, task.end_from = position, 0
        if position < unchanged:
            count_completion(board, task)
            if not task.anchored:
                book(table, task, board.options[task.option], wide(1))
    position = unchanged
    while position < len(sequence):
        first = tasks[sequence[position]]
        end = len(sequence) if rules.interleaved else position + first.end_member - first.first_member
        if not place_together(board, sequence, position, end):
            return False
        for index in sequence[position:end]:
            count_completion(board, tasks[index])
        if rules.late > give_up_at:
            return False
        position = end
    return True


@step
def place_together(board: Board, sequence: Integers, first: int, end: int) -> bool:
    """A stretch of the list that no tie leaves."""
    table, rules, lead = board.table, board.rules[0], board.tasks[sequence[first]]
    clear_from = max(table.tally[0].booked_until, lead.not_before) + rules.patience
    rigid, shift, rewinds, position = lead.rigid and not rules.interleaved, -wide(NEVER), 0, first
    while position < end:
        task, back = board.tasks[sequence[position]], position
        ready = parts_ready(board, task)
        if task.anchored:
            option = board.options[task.option]
            if ready > task.start or (
                task.overlaps and start_to_outlast(table, board.tasks, board.links, task, option) > task.start
            ):
                rules.stuck = sequence[position]
                return False
            placed = True
        else:
            ready = max(ready, task.not_before, shift + task.safe_start if rigid else 0)
            if task.behind != NONE:
                ready = max(ready, board.tasks[task.behind].end)
            keep = wide(KEEP_SAFE if rigid else task.keep)
            placed = choose(board, task, ready, keep)
            if not placed and CHOOSE < keep <= KEEP_ALL and not rules.interleaved:
                placed = choose(board, task, ready, wide(CHOOSE))
        if rewinds == 0 and placed:
            clear_from = max(clear_from, task.end + rules.patience)
        if not placed:
            back = NONE
        elif rigid and not task.anchored and task.start > shift + task.safe_start:
            shift, back = task.start - task.safe_start, first if position > first else position
        if placed and back == position:
            back = _chase(board, task)
            if rigid and back != position:
                shift, back = (shift // _PHASE + 1) * _PHASE, first
        if placed and rules.strict and task.start > task.handover:
            rules.stuck = sequence[position]
            return False
        if back == position:
            if not task.anchored:
                book(table, task, board.options[task.option], wide(1))
            position += 1
            continue
        rewinds += 1
        in_its_own_way = back == NONE or task.start > clear_from + _length(
            board, sequence, first, end, task, clear_from
        )
        if rules.interleaved or rigid:
            if back == NONE or rewinds > (_MOST_SLIDES if rigid else _MOST_REWINDS_EACH * (end - first)):
                rules.stuck = sequence[position]
                return False
        elif in_its_own_way or rewinds > _MOST_CHASES + 4 * (end - first):
            for index in sequence[first:end]:
                if board.tasks[index].anchored and board.tasks[index].handover < NEVER:
                    rules.stuck = index
                    return False
            if lead.safe_start == NONE:  # no safe shape is known yet
                rules.stuck = sequence[position]
                return False
            rigid, back, lead.rigid = True, first, in_its_own_way and back != NONE
        _wind_back(board, sequence, back, position)
        for index in sequence[first : end if rigid else first]:
            board.tasks[index].end_from = 0
        position = back
    return True


@inlined
def _length(board: Board, sequence: Integers, first: int, end: int, task: Row, clear_from: int) -> int:
    """More than a group can need between two members' starts. Worked out only once `task` is late."""
    length = wide(0)
    for index in sequence[
        first : end if task.start > clear_from and not board.rules[0].interleaved else first
    ]:
        member = board.tasks[index]
        length += 2 * board.options[member.safe_option].duration + max(0, member.release - clear_from)
        for link in board.links[member.first_link : member.end_link]:
            length += link.least
    return length


@inlined
def _chase(board: Board, task: Row) -> int:
    """The position to go on from: its own if its ties hold, and NONE if an anchored feeder ends too soon."""
    back = wide(task.position)
    for index in range(task.first_link, task.end_link):
        link = board.links[index]
        if link.most < NEVER and task.start - link.most > board.tasks[link.feeder].end:
            feeder = board.tasks[link.feeder]
            if feeder.anchored:
                return NONE
            feeder.end_from, back = task.start - link.most, min(back, feeder.position)
    return back


@step
def _wind_back(board: Board, sequence: Integers, first: int, end: int) -> None:
    for position in range(end - 1, first - 1, -1):
        task = board.tasks[sequence[position]]
        if not task.anchored:
            book(board.table, task, board.options[task.option], wide(-1))

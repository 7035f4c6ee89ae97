"""Places one group of tasks, so that its ties hold.

A rigid group slides, in each of a few shapes, to the first position at which all its members fit. Any other
group is placed member by member. Where a tie fails, its predecessor must end later and is placed again. That
chase ends unless the members compete for the same machine or resource. Then the group takes the safe shape
that was found when its order was admitted, and slides as one.
"""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.shapes import lay_out
from nowait.planning.kernels.subroutines import subroutine
from nowait.planning.problem import NEVER, NONE, Row, Table
from nowait.planning.timetable.kernels.booking import book
from nowait.planning.timetable.kernels.bookings import (
    CHOOSE,
    KEEP_ALL,
    KEEP_MACHINE,
    KEEP_SAFE,
    DecoderState,
)
from nowait.planning.timetable.kernels.choosing import LAST_END, MISSED_START, charge_for, choose
from nowait.planning.timetable.kernels.fitting import parts_ready, ready_but_for, start_to_outlast

_MOST_CHASES, _MOST_SLIDES, _MOST_SAFE_SLIDES = 2_000, 200, 200_000
_PHASE = 900  # seconds; shifts and time zones differ by multiples of it


@subroutine
def place(state: DecoderState, first: int) -> bool:
    """Choose and book the group that begins with this task. If that fails, none of it is booked."""
    task = state.tasks[first]
    if task.end_member - first > 1 or task.anchored:
        return _place_group(state, first)
    task.end_from, task.start_by = 0, state.problem.operations[first].latest_start
    ready, keep = max(parts_ready(state, first), task.not_before), int64(task.keep)
    while True:
        placed = bool(choose(state, first, ready, keep))
        if placed or keep == CHOOSE:
            break
        keep = int64(CHOOSE)
    if placed and not _is_too_late(state, first):
        book(state, first, int64(1))
        return True
    state.control[0].stuck = first
    return False


@inlined
def _is_too_late(state: DecoderState, index: int) -> bool:
    latest = state.problem.operations[index].latest_start
    return bool(state.control[0].strict and state.tasks[index].start > latest)


@step
def anchor_holds(state: DecoderState, index: int) -> bool:
    """Whether the predecessors of an anchored task leave it its start."""
    task = state.tasks[index]
    option = state.problem.options[task.option]
    return parts_ready(state, index) <= task.start and not (
        task.overlaps and start_to_outlast(state, task, option) > task.start
    )


@inlined
def _place_group(state: DecoderState, first: int) -> bool:
    lead, operations, control = state.tasks[first], state.problem.operations, state.control[0]
    end, has_anchor, is_urgent = int64(lead.end_member), False, first < 0
    for index in range(first, end):
        task = state.tasks[index]
        task.end_from, task.start_by, task.position = 0, operations[index].latest_start, index
        has_anchor, is_urgent = has_anchor or task.anchored, is_urgent or task.start_by < NEVER
    if lead.slides and not lead.obstructs_itself:
        position, keep, is_in_time = _take_best_shape(state, first, end)
        if is_in_time and _slide(state, first, end, position, keep, int64(_MOST_SLIDES)):
            return True
    if not lead.obstructs_itself and _chase(state, first, end, is_urgent):
        return True
    if has_anchor or operations[first].safe_start == NONE:  # it cannot slide, or no safe shape is known yet
        control.stuck = first if control.stuck == NONE else control.stuck
        return False
    for index in range(first, end):
        task = state.tasks[index]
        task.end_from, task.start_by = 0, operations[index].latest_start
        task.offset = operations[index].safe_start - operations[end - 1].safe_start
    if _slide(state, first, end, -int64(NEVER), int64(KEEP_SAFE), int64(_MOST_SAFE_SLIDES)):
        control.stuck = NONE
        return True
    control.stuck = first if control.stuck == NONE else control.stuck
    return False


@inlined
def _take_best_shape(state: DecoderState, first: int, end: int) -> tuple[int, int, bool]:
    """Hint the shape that ends first, with each member seen alone. Returns the start of its root, what its
    members keep, and whether it meets their latest starts."""
    problem, tasks, shapes, size = state.problem, state.tasks, state.shapes, end - first
    listed, hinted, keep = shapes.listed[tasks[first].group], shapes.hinted[:size], int64(KEEP_ALL)
    for member in range(size):
        hinted[member].option, keep = tasks[first + member].hinted, min(keep, tasks[first + member].keep)
    is_sound = lay_out(
        problem, problem.groups[tasks[first].group], hinted, shapes.by_offset, shapes.last_visit
    )
    best, best_position, least = hinted, int64(NEVER), float(LAST_END)
    for number in range(-1 if is_sound else 0, listed.count):
        if number == 0 and keep != CHOOSE and least < LAST_END:
            break
        shape = hinted if number < 0 else shapes.members[listed.first_member + number * size :][:size]
        beyond = float(problem.options[shape[size - 1].option].duration)
        for member in range(size):
            tasks[first + member].hinted, choice = hinted[member].option, shape[member].option
            beyond += charge_for(state.control[0], tasks[first + member], problem.options[choice], choice)
        position, is_late = _first_position(state, first, shape, max(keep, KEEP_MACHINE), least - beyond)
        if position + beyond + MISSED_START * is_late < least:
            best, best_position, least = shape, position, position + beyond + MISSED_START * is_late
    is_in_time = best_position < NEVER and least - best_position < MISSED_START
    for member in range(size):
        row = best[member] if is_in_time else hinted[member]
        tasks[first + member].hinted, tasks[first + member].offset = row.option, row.offset
    return best_position, max(keep, KEEP_MACHINE), is_in_time


@inlined
def _first_position(
    state: DecoderState, first: int, shape: Table, keep: int, limit: float
) -> tuple[int, bool]:
    """The root's first start at which each member fits, or NEVER past `limit`; and whether it is late."""
    position, latest, size = int64(0), int64(NEVER), len(shape)
    for member in range(size):
        task, row = state.tasks[first + member], shape[member]
        ready = max(task.not_before, ready_but_for(state, first + member, first))
        task.hinted, position = row.option, max(position, ready - row.offset)
        latest = min(latest, task.start_by - row.offset)
    fitting, member = 0, 0
    while fitting < size:
        wanted = position + shape[member].offset
        if position >= limit or not choose(state, first + member, wanted, keep):
            return NEVER, False
        delay = state.tasks[first + member].start - wanted
        fitting, position = 1 if delay else fitting + 1, position + delay
        member = member + 1 if member + 1 < size else 0
    return position, position > latest


@step
def _slide(state: DecoderState, first: int, end: int, position: int, keep: int, most_slides: int) -> bool:
    """Book the members at their offsets from `position`, or from the first later one that has room."""
    index = first
    while index < end:
        task = state.tasks[index]
        wanted = position + task.offset
        placed = bool(choose(state, index, max(wanted, task.not_before, parts_ready(state, index)), keep))
        if placed and task.start > wanted and index == first:
            position, wanted = task.start - task.offset, task.start
        if placed and task.start == wanted and broken_tie(state, task) == task.position:
            if not _is_too_late(state, index):
                book(state, index, 1)
                index += 1
                continue
            placed = False
        most_slides -= 1
        _lift(state, first, index)
        for member in range(first, end):
            state.tasks[member].end_from = 0
        if not placed or most_slides < 0:
            return False
        position = task.start - task.offset if task.start > wanted else (position // _PHASE + 1) * _PHASE
        index = first
    return True


@inlined
def _chase(state: DecoderState, first: int, end: int, is_urgent: bool) -> bool:
    """An urgent group has a latest start to meet, so its members avoid the choices that would delay it."""
    control, lead = state.control[0], state.tasks[first]
    clear_from, rewinds, index = max(control.booked_until, lead.not_before) + control.patience, 0, first
    while index < end:
        task = state.tasks[index]
        if task.anchored:
            placed = anchor_holds(state, index)
        else:
            ready = max(parts_ready(state, index), task.not_before)
            if is_urgent:
                task.start_by = min(state.problem.operations[index].latest_start, _tied_until(state, task))
            placed = bool(choose(state, index, ready, int64(task.keep)))
            placed = placed or (task.keep != CHOOSE and bool(choose(state, index, ready, CHOOSE)))
            placed = placed and not _is_too_late(state, index)
        if rewinds == 0 and placed:
            clear_from = max(clear_from, task.end + control.patience)
        back = broken_tie(state, task) if placed else NONE
        if back == index:
            if not task.anchored:
                book(state, index, 1)
            index += 1
            continue
        rewinds += 1
        lead.obstructs_itself = (
            back != NONE
            and task.start > clear_from
            and (task.start > clear_from + _length(state, first, end, clear_from))
        )
        if back == NONE or lead.obstructs_itself or rewinds > _MOST_CHASES + 4 * (end - first):
            _lift(state, first, index)
            control.stuck = index
            for member in range(end - 1, first - 1, -1):
                if state.tasks[member].anchored and not task.anchored:
                    control.stuck, lead.obstructs_itself = member, False
            return False
        _lift(state, back, index)
        index = back
    return True


@inlined
def _tied_until(state: DecoderState, task: Row) -> int:
    """The last start at which its ties hold."""
    latest = int64(NEVER)
    for link in state.links[task.first_link : task.end_link]:
        if link.max_lag < NEVER:
            latest = min(latest, state.tasks[link.predecessor].end + link.max_lag)
    return latest


@inlined
def _length(state: DecoderState, first: int, end: int, clear_from: int) -> int:
    """More than a group can need between two members' starts."""
    length = int64(0)
    for index in range(first, end):
        task, operation = state.tasks[index], state.problem.operations[index]
        length += 2 * state.problem.options[operation.safe_option].duration
        length += max(0, operation.release - clear_from)
        for link in state.links[task.first_link : task.end_link]:
            length += link.min_lag
    return length


@inlined
def broken_tie(state: DecoderState, task: Row) -> int:
    """Tell the predecessors that end too soon when to end. Returns the first position among those, the task's
    own if there are none, and NONE if one is anchored."""
    back = int64(task.position)
    for index in range(task.first_link, task.end_link):
        link = state.links[index]
        if link.max_lag < NEVER and task.start - link.max_lag > state.tasks[link.predecessor].end:
            predecessor = state.tasks[link.predecessor]
            if predecessor.anchored:
                return NONE
            predecessor.end_from, back = task.start - link.max_lag, min(back, predecessor.position)
    return back


@inlined
def _lift(state: DecoderState, first: int, end: int) -> None:
    for index in range(end - 1, first - 1, -1):
        if not state.tasks[index].anchored:
            book(state, index, -1)

"""Places a whole list: either group by group, or operation by operation in the order of a plan's starts."""

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.costs import lateness
from nowait.planning.kernels.machine_time import open_seconds_until
from nowait.planning.kernels.references import by_reference
from nowait.planning.problem import NEVER, NONE, Integers, Row
from nowait.planning.timetable.kernels.booking import book
from nowait.planning.timetable.kernels.bookings import (
    CHOOSE,
    DecoderState,
    copy_bookings,
    count_held,
    held,
)
from nowait.planning.timetable.kernels.choosing import choose, take_picks
from nowait.planning.timetable.kernels.fitting import parts_ready
from nowait.planning.timetable.kernels.placing import anchor_holds, broken_tie, place
from nowait.planning.timetable.kernels.riding import has_room
from nowait.planning.timetable.kernels.setters import lacks_setter
from nowait.planning.timetable.kernels.walking import work_until

_MOST_REWINDS_EACH = 40  # in retiming, for each operation


@kernel
def anchor(tables: DecoderState, fixed: Integers, pinned: Integers) -> None:
    """Book what no list may move. A pin that cannot hold is `stuck`. Leaders come before their riders."""
    state = by_reference(tables)
    problem = state.problem
    for index in fixed:
        task, operation = state.tasks[index], problem.operations[index]
        option, leader = problem.options[operation.first_option], task.hinted_leader
        task.option, task.start = operation.first_option, operation.release
        for hold in state.holds[task.first_hold + task.pooled : task.end_hold]:
            hold.pick = problem.plant.needs[hold.need].first_candidate
        take_picks(state, task, option)
        length = problem.options[
            problem.operations[index if leader == NONE else leader].first_option
        ].duration
        task.end = work_until(state, task, option, int64(length), int64(NEVER))[0]
        if leader != NONE:  # its needs may hold the whole load up
            state.tasks[leader].end = max(state.tasks[leader].end, task.end)
    for index in fixed:
        if state.tasks[index].hinted_leader != NONE:
            _ride_as_fixed(state, index)
        book(state, index, 1)
    for index in pinned:
        task, operation, holds = state.tasks[index], problem.operations[index], False
        task.start_by = operation.latest_start
        for keep in (int64(task.keep), int64(CHOOSE)):
            holds = holds or (
                bool(choose(state, index, operation.release, keep)) and task.start == operation.latest_start
            )
        if not holds:
            state.control[0].stuck = index
            return
        book(state, index, 1)
    copy_bookings(state.bookings, state.anchors)


@inlined
def _ride_as_fixed(state: DecoderState, index: int) -> None:
    task, needs = state.tasks[index], state.problem.plant.needs
    lead = state.tasks[task.hinted_leader]
    task.leader, task.end = task.hinted_leader, lead.end
    for hold in state.holds[task.first_hold + task.pooled : task.end_hold]:
        for other in state.holds[lead.first_hold + lead.pooled : lead.end_hold]:
            hold.is_shared |= (
                needs[hold.need].kind == needs[other.need].kind and hold.resource == other.resource
            )


@step
def all_are_set_up(state: DecoderState) -> bool:
    for index in range(len(state.tasks) if state.control[0].setup_width else 0):
        if lacks_setter(state, index):
            state.control[0].stuck = index
            return False
    return True


@inlined
def clear(state: DecoderState) -> None:
    """Leave only the anchored work booked."""
    orders = state.problem.orders
    control = state.control[0]
    copy_bookings(state.anchors, state.bookings)
    control.work += (len(state.bookings.levels) >> 5) + len(orders) + len(state.bookings.lanes)
    control.stuck, control.late, control.touched = NONE, 0.0, 0
    for index in range(len(orders)):
        state.completion[index] = orders[index].settled_end
        control.late += orders[index].weight * lateness(orders[index], orders[index].settled_end)


@inlined
def count_completion(state: DecoderState, index: int) -> None:
    """The remaining path bounds it early, so that a bad list is not decoded to its end."""
    number = state.problem.operations[index].order
    order, known = state.problem.orders[number], state.completion[number]
    end = state.tasks[index].end + state.tasks[index].tail
    if end > known:
        state.completion[number] = end
        state.control[0].late += order.weight * (lateness(order, end) - lateness(order, known))


@kernel
def decode_groups(state: DecoderState, groups: Integers, unchanged: int) -> bool:
    return decode(by_reference(state), groups, unchanged, np.inf)


@step
def decode(state: DecoderState, groups: Integers, unchanged: int, give_up_at: float) -> bool:
    """Place groups, each named by its first task. The first `unchanged` are booked where they are; if that is
    NONE, all are added to what is booked. False if one is stuck, or the orders' cost passes `give_up_at`."""
    if unchanged != NONE:
        clear(state)
    for position in range(len(groups)):
        first = groups[position]
        if position >= unchanged and not place(state, first):
            return False
        for index in range(first, state.tasks[first].end_member):
            if position < unchanged and not state.tasks[index].anchored:
                book(state, index, 1)
            count_completion(state, index)
        if state.control[0].late > give_up_at:
            return False
    return all_are_set_up(state)


@kernel
def retime(tables: DecoderState, sequence: Integers, most_delay: int) -> bool:
    """Place tasks in this order on their hinted machines, with other tasks between a group's members.

    So a plan that is placed again in the order of its starts gets nowhere later than it was.

    With a `most_delay` it only finds out what is displaced. A task that would end more than so much open time
    later is left out, with all that follows from it, and ties are ignored.
    """
    state = by_reference(tables)
    control, rewinds = state.control[0], _MOST_REWINDS_EACH * len(sequence)
    clear(state)
    for position in range(len(sequence)):
        task = state.tasks[sequence[position]]
        task.position, task.end_from, task.booked = position, 0, task.anchored
        task.start_by = state.problem.operations[sequence[position]].latest_start
    position, reached, back, rewinds_at = 0, 0, int64(NEVER), int64(NEVER)
    while position < len(sequence) or back < NEVER:
        if position >= min(rewinds_at, len(sequence)):
            reached = max(reached, position)
            _lift_dependants(state, sequence[back:reached])
            position, back, rewinds_at = back, int64(NEVER), int64(NEVER)
        index = sequence[position]
        task = state.tasks[index]
        if most_delay < NEVER and not task.booked and _is_left_out(state, index, most_delay):
            position += 1
            continue
        if task.booked:
            placed = not task.anchored or anchor_holds(state, index)
        else:
            ready = max(parts_ready(state, index), task.not_before)
            ready = ready if task.behind == NONE else max(ready, state.tasks[task.behind].end)
            if task.hinted_leader != NONE:
                ready = _wait_with_load(state, index, ready)
            placed = bool(choose(state, index, ready, int64(task.keep)))
            placed = placed and not (control.strict and task.start > task.start_by)
        broken = position if most_delay < NEVER else broken_tie(state, task) if placed else NONE
        if broken != NONE and most_delay == NEVER and task.hinted_leader != NONE:
            broken = min(
                broken,
                position
                if _is_in_time(state.tasks[task.hinted_leader])
                else state.tasks[task.hinted_leader].position,
            )
        rewinds -= broken != position
        if broken == NONE and back < NEVER:  # it may fit once the ties ahead of it are mended
            rewinds_at = position
            continue
        if broken == NONE or rewinds < 0:
            control.stuck = index
            return False
        if broken != position:
            # One rewind mends all the ties that break in a stretch, or a large plant would rewind for each.
            back, rewinds_at = min(back, broken), min(rewinds_at, position + 1 + (position - broken) // 2)
        if not task.booked:
            book(state, index, 1)
        position += 1
    return most_delay < NEVER or all_are_set_up(state)


@inlined
def _is_in_time(task: Row) -> bool:
    """It starts and ends as late as other work has asked it to."""
    return bool(
        task.anchored or not task.booked or (task.start >= task.not_before and task.end >= task.end_from)
    )


@step
def _wait_with_load(state: DecoderState, index: int, ready: int) -> int:
    """A load keeps its members, so its leader is asked to wait for this one. Returns when it can start."""
    task = state.tasks[index]
    lead = state.tasks[task.hinted_leader]
    is_ahead = lead.booked and (lead.anchored or lead.position < task.position) and lead.leader == NONE
    if not (is_ahead and has_room(state, index, int64(task.hinted), int64(task.hinted_leader))):
        return ready
    lead.not_before, lead.end_from = max(lead.not_before, ready), max(lead.end_from, task.end_from)
    return max(ready, int64(lead.start))


@step
def _is_left_out(state: DecoderState, index: int, most_delay: int) -> bool:
    task, shop, was = state.tasks[index], state.problem.shop, state.tasks[index].end
    for link in state.links[task.first_link : task.end_link]:
        if link.predecessor != NONE and not state.tasks[link.predecessor].booked:
            return True
    if not choose(state, index, max(parts_ready(state, index), task.not_before), task.keep):
        return True
    machine = shop.machines[state.problem.options[task.option].machine]
    return open_seconds_until(shop, machine, task.end) - open_seconds_until(shop, machine, was) > most_delay


@step
def _lift_dependants(state: DecoderState, sequence: Integers) -> None:
    """Lift the tasks that must end later, and those that follow one on a route, a machine or a resource."""
    control, bookings = state.control[0], state.bookings
    control.mark += 1
    control.work += len(sequence) >> 1
    for index in sequence:
        task = state.tasks[index]
        if task.anchored or not task.booked:
            continue
        lane = bookings.lanes[state.problem.options[task.option].machine]
        is_lifted = not _is_in_time(task) or lane.mark == control.mark
        is_lifted |= task.hinted_leader != NONE and not state.tasks[task.hinted_leader].booked
        for link in state.links[task.first_link : task.end_link]:
            is_lifted |= link.predecessor != NONE and not state.tasks[link.predecessor].booked
        for hold in state.holds[task.first_hold : task.end_hold]:
            for number in range(count_held(state.problem.plant, hold.resource)):
                profile = bookings.profiles[held(state.problem.plant, hold.resource, number)]
                is_lifted |= profile.mark == control.mark
        if is_lifted:
            book(state, index, -1)
            lane.mark = control.mark
            for hold in state.holds[task.first_hold : task.end_hold]:
                for number in range(count_held(state.problem.plant, hold.resource)):
                    bookings.profiles[held(state.problem.plant, hold.resource, number)].mark = control.mark

"""Finds the first place for one task on a given machine, with given resources.

Work that needs only its machine takes a shorter path, which looks at nothing but the gaps in that machine's
lane.
"""

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import (
    after_setup,
    after_work,
    first_start,
    has_no_rules,
)
from nowait.planning.kernels.paths import part
from nowait.planning.kernels.subroutines import subroutine
from nowait.planning.problem import NEVER, NONE, Row, Shop, Table
from nowait.planning.timetable.kernels.bookings import DecoderState, last_begun
from nowait.planning.timetable.kernels.setters import start_with_setups
from nowait.planning.timetable.kernels.walking import begin_walk, stretch, work_until


@inlined
def parts_ready(state: DecoderState, index: int) -> int:
    """The first start that its release and its predecessors allow."""
    return ready_but_for(state, index, len(state.tasks))


@subroutine
def ready_but_for(state: DecoderState, index: int, ignored_from: int) -> int:
    """The same, without the predecessors from that index on."""
    task, ready = state.tasks[index], int64(state.problem.operations[index].release)
    for number in range(task.first_link, task.end_link):
        link = state.links[number]
        if link.predecessor == NONE or link.predecessor >= ignored_from:
            continue
        predecessor = state.tasks[link.predecessor]
        handed_on = predecessor.end + link.min_lag
        if link.share:
            option = state.problem.options[predecessor.option]
            first_part = part(link.share, option.duration)
            handed_on = work_until(state, predecessor, option, first_part, int64(NEVER))[0]
        ready = max(ready, handed_on)
    return ready


@step
def fit(state: DecoderState, task: Row, option: Row, pausable: bool, start: int, end_by: int) -> bool:
    """Give the task its earliest start and end from `start` on. False if it cannot end by `end_by`."""
    is_bound = task.overlaps and not task.anchored
    if state.control[0].patience == 0 or not pausable:
        start = max(start, task.end_from - option.duration)
    while _first_fit(state, task, option, pausable, start, end_by):
        start = task.start
        if is_bound or task.end < task.end_from:
            start = start_to_outlast(state, task, option)
        if start == task.start and option.duration and state.problem.shop.machines[option.machine].end_need:
            start = start_with_setups(state, option.machine, option.family, task.start, task.end)
        if start == task.start:
            return True
    return False


@inlined
def fit_on_machine(state: DecoderState, task: Row, option: Row, pausable: bool, start: int) -> None:
    """As `fit`, for work that needs only its machine. Its end is NEVER or later if the calendar runs out."""
    shop, slots, lane = state.problem.shop, state.bookings.slots, state.bookings.lanes[option.machine]
    first = slot = _first_slot(slots, lane, start)
    if option.duration and has_no_rules(shop.machines[option.machine]):
        start = max(start, slots[slot].end)
        while start + option.duration > slots[slot + 1].start:
            slot += 1
            start = slots[slot].end
        task.start, task.end = start, start + option.duration
    else:
        task.start, task.end, slot = _first_gap(shop, slots, slot, option, pausable, start)
        state.control[0].work += 1
    state.control[0].work += 1 + ((slot - first) >> 3)


@inlined
def fit_on_resource(state: DecoderState, hold: Row, start: int, seconds: int, end_by: int) -> tuple[int, int]:
    """The first start and end as far as one resource goes. The end is NEVER if it would pass `end_by`."""
    levels, left = state.bookings.levels, seconds
    first = at = last_begun(levels, state.bookings.profiles[hold.resource], start)
    now, end = start, int64(NEVER)
    while now + left <= end_by:
        level, until = levels[np.uint64(at)], levels[np.uint64(at + 1)].start
        if level.free >= hold.count:
            if until - now >= left:
                end = now + left
                break
            left -= until - now
        elif level.capacity >= hold.count or left == seconds:
            start, left = until, seconds
        now, at = until, at + 1
    state.control[0].work += 1 + ((at - first) >> 2)
    return start, end


@inlined
def _first_slot(slots: Table, lane: Row, moment: int) -> int:
    if slots[lane.packed].end >= moment:
        return int64(lane.packed)
    return lane.last - 1 if slots[lane.last - 1].start <= moment else last_begun(slots, lane, moment)


@step
def _first_gap(
    shop: Shop, slots: Table, slot: int, option: Row, pausable: bool, earliest: int
) -> tuple[int, int, int]:
    """The start, the end and the slot ahead."""
    machine = shop.machines[option.machine]
    if option.duration == 0:
        start = first_start(shop, machine, earliest, option.duration, True)
        return start, start, slot
    while True:
        before, after = slots[slot], slots[slot + 1]
        if max(earliest, before.end) + option.duration <= after.start:
            start = max(earliest, after_setup(shop, machine, before.end, before.family, option.family))
            start = first_start(shop, machine, start, option.duration, pausable)
            end = after_work(shop, machine, start, option.duration)
            if end >= NEVER or (
                end <= after.start
                and after_setup(shop, machine, end, option.family, after.family) <= after.start
            ):
                return start, end, slot
        slot += 1


@inlined
def _first_fit(state: DecoderState, task: Row, option: Row, pausable: bool, start: int, end_by: int) -> bool:
    shop, slots, duration = state.problem.shop, state.bookings.slots, option.duration
    machine = shop.machines[option.machine]
    if duration == 0:
        task.start = task.end = first_start(shop, machine, start, duration, True)
        return bool(task.end <= end_by)
    slot, now, done = _first_slot(slots, state.bookings.lanes[option.machine], start), start, int64(0)
    begin_walk(state, task, machine, start)
    while True:
        while done == 0:
            before = slots[slot]
            now = max(start, before.end)
            if machine.setup_classes and now + duration <= slots[slot + 1].start:
                now = max(now, after_setup(shop, machine, before.end, before.family, option.family))
            if now + duration <= slots[slot + 1].start or now > end_by:
                start = now
                break
            slot += 1
        if now + duration - done > end_by:
            return False
        closed, taken, change = stretch(state, task, machine, now, done)
        if taken > now or (closed > now and (done == 0 or not pausable)):
            start, done = max(taken, closed), 0
            continue
        worked = 0 if closed > now else min(change - now, duration - done)
        now, done = change if closed > now else now + worked, done + worked
        after = slots[slot + 1]
        fits = now + duration - done <= after.start
        if fits and done == duration and machine.setup_classes:
            fits = after_setup(shop, machine, now, option.family, after.family) <= after.start
        if not fits:
            slot, done = slot + 1, 0
        elif done == duration:
            task.start, task.end = start, now
            return True


@step
def start_to_outlast(state: DecoderState, task: Row, option: Row) -> int:
    """Its own start, unless it would work its last part too soon for a lot, or end too soon for a tie."""
    start, duration = int64(task.start), option.duration
    for index in range(task.first_link - 1, task.end_link if task.overlaps else task.first_link):
        if index < task.first_link:
            moment, allowed = task.end_from - min(duration, 1), duration - 1
        elif state.links[index].share:
            link = state.links[index]
            moment = link.end if link.predecessor == NONE else state.tasks[link.predecessor].end
            allowed = duration - part(link.share, duration)
        else:
            continue
        if duration == 0:
            start = max(start, moment)
        elif moment - task.start > allowed:
            excess = work_until(state, task, option, int64(NEVER), moment)[1] - allowed
            if excess > 0:
                start = max(start, work_until(state, task, option, excess, int64(NEVER))[0])
    return start

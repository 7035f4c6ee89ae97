"""Walks along the calendars of one task's machine and resources together, a stretch at a time."""

from nowait.planning.kernels.compiling import inlined, step, wide
from nowait.planning.kernels.machine_time import after_setup, first_start, has_calendar
from nowait.planning.problem import NEVER, NONE, Row
from nowait.planning.serial.kernels.timetable import Timetable, last_begun

_CHANCE_OF_OVERRUN = 0.45  # of any at all; it falls evenly to nothing at the task's `overrun`
_LONGEST_STOP = 4 * 86_400  # a long weekend; a longer one counts no more


@inlined
def _begin_walk(table: Timetable, task: Row, machine: Row, moment: int) -> None:
    low, high = wide(machine.first_opening), wide(machine.end_opening)
    while low < high:
        middle = (low + high) >> 1
        if table.shop.openings[middle].end <= moment:
            low = middle + 1
        else:
            high = middle
    table.tally[0].opening = low
    table.tally[0].work += 2 + task.end_hold - task.first_hold
    for index in range(task.first_hold, task.end_hold):
        hold = table.holds[index]
        if hold.resource != NONE:
            hold.level = last_begun(table.levels, table.profiles[hold.resource], moment)


@inlined
def _stretch(table: Timetable, task: Row, machine: Row, now: int, done: int) -> tuple[int, int, int]:
    """Until when something that the task needs is closed, until when it is taken, and when that may change.

    The first two are `now` if nothing is.
    """
    tally, levels = table.tally[0], table.levels
    closed, taken, change = now, now, wide(NEVER)
    tally.work += 1
    if has_calendar(machine):
        while tally.opening < machine.end_opening and table.shop.openings[tally.opening].end <= now:
            tally.opening += 1
        if tally.opening == machine.end_opening:
            return NEVER, now, NEVER
        opening = table.shop.openings[tally.opening]
        closed = max(now, opening.start)
        change = closed if closed > now else opening.end
    relieved = wide(NEVER)
    for index in range(task.first_hold, task.end_hold):
        hold = table.holds[index]
        if hold.resource == NONE or hold.seconds <= done:
            continue
        at = wide(hold.level)
        while levels[at + 1].start <= now:
            at += 1
        hold.level, level, ends, count = at, levels[at], levels[at + 1].start, wide(hold.count)
        for other in range(task.first_hold, index if task.twins else 0):
            twin = table.holds[other]
            if twin.resource == hold.resource and twin.seconds > done and twin.count <= level.capacity:
                count += twin.count
        if level.capacity < hold.count:
            closed = max(closed, ends)
        elif level.free < count:
            taken = max(taken, ends)
        change, relieved = min(change, ends), min(relieved, now + hold.seconds - done)
    return closed, taken, change if closed > now else min(change, relieved)


@step
def work_until(table: Timetable, task: Row, option: Row, seconds: int, moment: int) -> tuple[int, int]:
    """From its start and whatever else is booked, until it has worked `seconds` or `moment` has come.

    Returns the time then, and the seconds worked. Each hold that ends on the way learns when.
    """
    machine, now, done = table.shop.machines[option.machine], wide(task.start), wide(0)
    _begin_walk(table, task, machine, now)
    while done < seconds and now < moment:
        closed, _, change = _stretch(table, task, machine, now, done)
        if closed > now:
            now = min(closed, moment)
        else:
            worked = min(min(change, moment) - now, seconds - done)
            now, done = now + worked, done + worked
            for index in range(task.first_hold, task.end_hold):
                if table.holds[index].seconds == done:
                    table.holds[index].until = now
    return now, done


@step
def exposure(table: Timetable, task: Row, option: Row) -> int:
    """Work that ends just before its machine or its person stops may well have to wait for their return."""
    overrun = wide(task.overrun * option.duration)
    if overrun == 0 or not task.pausable:
        return wide(0)
    spare = work_until(table, task, option, wide(NEVER), task.end + overrun)[1] - option.duration
    if spare >= overrun:
        return wide(0)
    resumed = work_until(table, task, option, option.duration + spare + 1, task.end + _LONGEST_STOP)[0]
    return wide(_CHANCE_OF_OVERRUN * (1 - spare / overrun) * max(0, resumed - task.end - spare))


@step
def first_fit(table: Timetable, task: Row, option: Row, start: int, end_by: int) -> bool:
    """Give the task its earliest start and end from `start` on. False if it cannot end by `end_by`."""
    shop, slots, duration = table.shop, table.slots, option.duration
    machine = shop.machines[option.machine]
    if duration == 0:
        task.start = task.end = first_start(shop, machine, start, 0, True)
        return bool(task.end <= end_by)
    slot, now, done = last_begun(slots, table.lanes[option.machine], start), start, wide(0)
    _begin_walk(table, task, machine, start)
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
        closed, taken, change = _stretch(table, task, machine, now, done)
        if taken > now or (closed > now and (done == 0 or not task.pausable)):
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

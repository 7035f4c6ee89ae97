"""Walks along the calendars and bookings of a machine and of resources together, a stretch at a time."""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import first_opening_past, has_calendar
from nowait.planning.problem import NEVER, NONE, Row
from nowait.planning.timetable.kernels.bookings import DecoderState, count_held, held, last_begun


@inlined
def begin_walk(state: DecoderState, task: Row, machine: Row, moment: int) -> None:
    control, bookings = state.control[0], state.bookings
    control.opening = first_opening_past(state.problem.shop.openings, machine, moment)
    control.work += 1 + task.end_hold - task.first_hold
    for index in range(task.first_hold, task.end_hold):
        hold = state.holds[index]
        if hold.resource != NONE:
            hold.level = last_begun(bookings.levels, bookings.profiles[hold.resource], moment)


@inlined
def stretch(state: DecoderState, task: Row, machine: Row, now: int, done: int) -> tuple[int, int, int]:
    """Until when something that the task needs is closed, until when it is taken, and when that may change.

    The first two are `now` if nothing is.
    """
    control, levels, openings = state.control[0], state.bookings.levels, state.problem.shop.openings
    closed, taken, change = now, now, int64(NEVER)
    control.work += 1
    if has_calendar(machine):
        while control.opening < machine.end_opening and openings[control.opening].end <= now:
            control.opening += 1
        if control.opening == machine.end_opening:
            return NEVER, now, NEVER
        opening = openings[control.opening]
        closed = max(now, opening.start)
        change = closed if closed > now else opening.end
    relieved = int64(NEVER)
    for index in range(task.first_hold, task.end_hold):
        hold = state.holds[index]
        if hold.resource == NONE or hold.seconds <= done:
            continue
        at = int64(hold.level)
        while levels[at + 1].start <= now:
            at += 1
        hold.level, level, ends, count = at, levels[at], levels[at + 1].start, int64(hold.count)
        for other in range(task.first_hold, index if task.twins else 0):
            twin = state.holds[other]
            if twin.resource == hold.resource and twin.seconds > done and twin.count <= level.capacity:
                count += twin.count
        if level.capacity < hold.count:
            closed = max(closed, ends)
        elif level.free < count:
            taken = max(taken, ends)
        change, relieved = min(change, ends), min(relieved, now + hold.seconds - done)
    if task.twins and len(state.problem.plant.members):
        taken, change = _stretch_of_relays(state, task, now, done, taken, change)
    return closed, taken, change if closed > now else min(change, relieved)


@step
def _stretch_of_relays(
    state: DecoderState, task: Row, now: int, done: int, taken: int, change: int
) -> tuple[int, int]:
    """Each member that is open must have the units for all of the task's holds on it."""
    plant, levels, holds = (
        state.problem.plant,
        state.bookings.levels,
        state.holds[task.first_hold : task.end_hold],
    )
    for hold in holds:
        members = count_held(plant, hold.resource) * (hold.seconds > done)
        for number in range(members if members > 1 else 0):
            member = held(plant, hold.resource, number)
            at, count = last_begun(levels, state.bookings.profiles[member], now), int64(0)
            for other in holds:
                for each in range(count_held(plant, other.resource) * (other.seconds > done)):
                    if held(plant, other.resource, each) == member and other.count <= levels[at].capacity:
                        count += other.count
            change = min(change, levels[at + 1].start)
            if hold.count <= levels[at].capacity and levels[at].free < count:
                taken = max(taken, levels[at + 1].start)
            state.control[0].work += 1
    return taken, change


@step
def work_until(state: DecoderState, task: Row, option: Row, seconds: int, moment: int) -> tuple[int, int]:
    """From its start and whatever else is booked, until it has worked `seconds` or `moment` has come.

    Returns the time then, and the seconds worked. Each hold that ends on the way learns when.
    """
    machine, now, done = state.problem.shop.machines[option.machine], int64(task.start), int64(0)
    begin_walk(state, task, machine, now)
    while done < seconds and now < moment:
        closed, _, change = stretch(state, task, machine, now, done)
        if closed > now:
            now = min(closed, moment)
        else:
            worked = min(min(change, moment) - now, seconds - done)
            now, done = now + worked, done + worked
            for index in range(task.first_hold, task.end_hold):
                if state.holds[index].seconds == done:
                    state.holds[index].until = now
    return now, done

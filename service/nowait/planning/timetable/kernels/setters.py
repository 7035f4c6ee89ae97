"""Setups that need resources. Each lies between two runs of its machine, as late as it can.

A setup belongs to the run after it. When that run gets another predecessor, its setup is placed again. If it
then finds no room, it stays unbooked, and the plan is not valid until that has changed.
"""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import setup_seconds
from nowait.planning.kernels.subroutines import subroutine
from nowait.planning.problem import NEVER, NONE, Row
from nowait.planning.timetable.kernels.bookings import DecoderState, draw, last_begun
from nowait.planning.timetable.kernels.walking import begin_walk, stretch, work_until

_LAST_END = NEVER // 2


@step
def _walk(state: DecoderState, task: Row, machine: Row, since: int, seconds: int, end_by: int) -> bool:
    """Give the setup its first start and end with the resources that it has. False if not by `end_by`."""
    start, now, done = since, since, int64(0)
    begin_walk(state, task, machine, since)
    while done < seconds:
        if now + seconds - done > end_by:
            return False
        closed, taken, change = stretch(state, task, machine, now, done)
        if taken > now or (closed > now and done == 0):
            start = now = max(taken, closed)
            done = 0
        else:
            worked = 0 if closed > now else min(change - now, seconds - done)
            now, done = change if closed > now else now + worked, done + worked
    task.start, task.end = start, now
    return True


@subroutine
def _fit_setup(state: DecoderState, number: int, since: int, seconds: int, end_by: int, liked: int) -> bool:
    """The setup task gets the resources with which it ends first, one need after another.

    Those in the rows of `setups` from `liked` on are kept if they will do. That may be NONE.
    """
    task, machine, plant = state.setup_task[0], state.problem.shop.machines[number], state.problem.plant
    for position in range(machine.end_need - machine.first_need):
        need, hold = plant.needs[machine.first_need + position], state.holds[task.first_hold + position]
        hold.seconds, hold.count, task.end_hold = need.seconds, need.count, task.first_hold + position + 1
        best, least = int64(NONE), end_by + 1
        for resource in plant.candidates[need.first_candidate : need.end_candidate]:
            hold.resource = resource
            is_liked = liked != NONE and resource == state.bookings.setups[liked + position].resource
            if _walk(state, task, machine, since, seconds, end_by if is_liked else least - 1):
                best, least = resource, task.end
                if is_liked:
                    break
        if best == NONE:
            return False
        hold.resource = best
    return _walk(state, task, machine, since, seconds, end_by)


@inlined
def _seconds_after(state: DecoderState, machine: Row, ahead: Row, family: int) -> int:
    seconds = setup_seconds(state.problem.shop, machine, ahead.family, family)
    return int64(seconds - machine.setup_done * (ahead.task == NONE and family == machine.next_family))


@step
def hold_setup(state: DecoderState, index: int, sign: int) -> None:
    """Take the resources that the task's rows name with a `sign` of 1, or give them back with -1."""
    bookings, width = state.bookings, state.control[0].setup_width
    rows = bookings.setups[index * width : (index + 1) * width]
    for position in range(width):
        row = rows[position]
        if row.seconds and row.until > row.start:
            profile, holder = bookings.profiles[row.resource], index if sign > 0 else NONE
            state.control[0].work += draw(
                bookings.levels, profile, row.start, row.until, row.units, sign, holder
            )
    rows[0].booked = sign > 0


@subroutine
def start_with_setups(state: DecoderState, number: int, family: int, start: int, end: int) -> int:
    """`start`, if a run from then to `end` leaves both its setups time. Else a later one to try."""
    machine, bookings = state.problem.shop.machines[number], state.bookings
    at = last_begun(bookings.slots, bookings.lanes[number], start)
    ahead, behind = bookings.slots[at], bookings.slots[at + 1]
    first = behind.task * state.control[0].setup_width
    is_held = behind.task != NONE and bookings.setups[first].booked
    if is_held:
        hold_setup(state, int64(behind.task), int64(-1))
    later, seconds = start, _seconds_after(state, machine, ahead, family)
    if seconds:
        # Most setups fit just ahead of their run, which spares the walk from the machine's last.
        since = max(ahead.end, start - 2 * seconds)
        if since == ahead.end or not _fit_setup(state, number, since, seconds, start, NONE):
            fits = _fit_setup(state, number, ahead.end, seconds, min(_LAST_END, behind.start), NONE)
            later = max(start, state.setup_task[0].end) if fits else min(NEVER, behind.end)
    if later == start and behind.task != NONE:
        seconds = setup_seconds(state.problem.shop, machine, family, int64(behind.family))
        if seconds and not _fit_setup(state, number, end, seconds, behind.start, NONE):
            later = behind.end
    if is_held:
        hold_setup(state, int64(behind.task), int64(1))
    return later


@step
def release_setup(state: DecoderState, index: int) -> None:
    control = state.control[0]
    row = state.bookings.setups[index * control.setup_width]
    if not row.touched:
        row.touched, state.touched[control.touched] = True, index
        control.touched += 1
    if row.booked:
        hold_setup(state, index, int64(-1))
    row.seconds = 0


@step
def place_setup(state: DecoderState, number: int, at: int) -> None:
    """For the run in that slot of the machine, whose setup is released."""
    machine, bookings, width = (
        state.problem.shop.machines[number],
        state.bookings,
        state.control[0].setup_width,
    )
    ahead, slot, task = bookings.slots[at - 1], bookings.slots[at], state.setup_task[0]
    first, seconds = slot.task * width, _seconds_after(state, machine, ahead, int64(slot.family))
    rows = bookings.setups[first : first + width]
    rows[0].seconds = seconds
    if not seconds:
        return
    is_under_way = seconds < setup_seconds(state.problem.shop, machine, ahead.family, slot.family)
    since, fits = max(ahead.end, rows[0].start), False
    if rows[0].before == slot.start or is_under_way:
        fits = bool(
            _fit_setup(state, number, ahead.end if is_under_way else since, seconds, slot.start, first)
        )
    reach, since = seconds, int64(NEVER)
    while not fits and since > ahead.end:
        since, reach = max(ahead.end, slot.start - reach), 2 * reach
        fits = bool(_fit_setup(state, number, since, seconds, slot.start, first))
        while fits and task.end + seconds <= slot.start:  # closed time lies between, or the setter is busy
            since = task.start
            if not _fit_setup(state, number, task.end, seconds, slot.start, first):
                _fit_setup(state, number, since, seconds, slot.start, first)
                break
    if not fits:
        return
    work_until(state, task, state.problem.options[state.tasks[slot.task].option], seconds, int64(NEVER))
    for position in range(width):
        row, hold = rows[position], state.holds[task.first_hold + position]
        row.start, row.end, row.before = task.start, task.end, slot.start
        row.seconds = seconds * (position < machine.end_need - machine.first_need)
        row.until = task.end if hold.seconds >= seconds else hold.until if hold.seconds else task.start
        row.resource, row.units = hold.resource, hold.count
    hold_setup(state, int64(slot.task), int64(1))


@inlined
def lacks_setter(state: DecoderState, index: int) -> bool:
    row = state.bookings.setups[index * state.control[0].setup_width]
    return bool(row.seconds and not row.booked)

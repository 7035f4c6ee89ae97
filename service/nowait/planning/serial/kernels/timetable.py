"""What is booked so far: a lane of slots for each machine, and a profile of free units for each resource.

Both are kept in time order, and end with a sentinel that lies beyond all time.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, step, wide
from nowait.planning.problem import NONE, Row, Shop, Table, record_type

SLOT = record_type(start=np.int64, end=np.int64, family=np.int64)
LEVEL = record_type(start=np.int64, capacity=np.int32, free=np.int32)
SPAN = record_type(first=np.int64, last=np.int64)  # a lane's slots or a profile's levels, with the sentinel

CHOOSE, KEEP_MACHINE, KEEP_ALL, KEEP_SAFE = 0, 1, 2, 3
TASK = record_type(  # an operation, as the scheme works on it
    start=np.int64,
    end=np.int64,
    release=np.int64,
    not_before=np.int64,  # a wish, which is never before the release
    end_from=np.int64,  # so that a tie holds
    handover=np.int64,
    safe_start=np.int64,
    tail=np.int64,
    overrun=np.float64,
    exposure=np.int64,  # the closed time that an overrun is expected to add, where it is placed
    option=np.int32,
    hinted=np.int32,
    first_option=np.int32,
    end_option=np.int32,
    safe_option=np.int32,
    first_hold=np.int32,
    end_hold=np.int32,
    first_link=np.int32,
    end_link=np.int32,
    first_member=np.int32,
    end_member=np.int32,
    order=np.int32,
    behind=np.int32,  # the task that it may not overtake, or NONE
    position=np.int32,
    keep=np.int8,
    pausable=np.bool_,
    anchored=np.bool_,  # fixed or pinned, and so booked before all others
    booked=np.bool_,
    pooled=np.bool_,  # its first hold is for the pool of whichever machine it is on
    twins=np.bool_,  # two of its holds may be on one resource
    overlaps=np.bool_,  # some link has a share
    rigid=np.bool_,  # of a group's first: only its safe shape has been seen to fit
)
HOLD = record_type(  # a need, as the scheme works on it
    seconds=np.int64,
    until=np.int64,
    count=np.int32,
    resource=np.int32,  # NONE while it is left out
    level=np.int32,  # where a walk along the profile has come to
    pick=np.int32,
    best=np.int32,
    hinted=np.int32,
    safe=np.int32,
    first_candidate=np.int32,
    end_candidate=np.int32,
)
TALLY = record_type(work=np.int64, opening=np.int64, booked_until=np.int64)


class Timetable(NamedTuple):
    shop: Shop
    lanes: Table
    slots: Table
    profiles: Table
    levels: Table
    holds: Table
    tally: Table


@inlined
def last_begun(rows: Table, span: Row, moment: int) -> int:
    """The last slot or level that starts by `moment`."""
    low, high = wide(span.first), wide(span.last)
    while high - low > 1:
        middle = (low + high) >> 1
        if rows[middle].start <= moment:
            low = middle
        else:
            high = middle
    return low


@inlined
def _open_up(rows: Table, span: Row, index: int) -> None:
    """Double the row at `index`."""
    for moved in range(span.last, index - 1, -1):
        rows[moved + 1] = rows[moved]
    span.last += 1


@inlined
def _close_up(rows: Table, span: Row, index: int) -> None:
    for moved in range(index, span.last):
        rows[moved] = rows[moved + 1]
    span.last -= 1


@step
def book(table: Timetable, task: Row, option: Row, sign: int) -> None:
    """Take the task's machine and units with a `sign` of 1, or give them back with -1."""
    task.booked = sign > 0
    if option.duration == 0:
        return
    tally = table.tally[0]
    tally.work, tally.booked_until = tally.work + 2, max(tally.booked_until, task.end)
    if not table.shop.machines[option.machine].shared:
        lane = table.lanes[option.machine]
        index = last_begun(table.slots, lane, task.start)
        if sign > 0:
            _open_up(table.slots, lane, index + 1)
            slot = table.slots[index + 1]
            slot.start, slot.end, slot.family = task.start, task.end, option.family
        else:
            _close_up(table.slots, lane, index)
    for index in range(task.first_hold, task.end_hold):
        hold = table.holds[index]
        if hold.resource != NONE and hold.seconds:
            until = hold.until if hold.seconds < option.duration else task.end
            profile = table.profiles[hold.resource]
            tally.work += _draw(table.levels, profile, task.start, until, hold.count, sign)


@inlined
def _draw(levels: Table, profile: Row, since: int, until: int, count: int, sign: int) -> int:
    """Returns the work that it took."""
    first = last_begun(levels, profile, since)
    if levels[first].start < since:
        _open_up(levels, profile, first)
        first += 1
        levels[first].start = since
    end = first
    while levels[end].start < until:
        if levels[end + 1].start > until:
            _open_up(levels, profile, end)
            levels[end + 1].start = until
        if levels[end].capacity >= count:
            levels[end].free -= sign * count
        end += 1
    for index in (end, first):
        level, before = levels[index], levels[index - 1]
        if profile.first < index < profile.last and (level.free, level.capacity) == (
            before.free,
            before.capacity,
        ):
            _close_up(levels, profile, index)
    return 2 + ((wide(profile.last) - first) >> 4)


@inlined
def copy_bookings(source_spans: Table, source_rows: Table, spans: Table, rows: Table) -> None:
    for index in range(len(spans)):
        spans[index].last = source_spans[index].last
        for row in range(spans[index].first, spans[index].last + 1):
            rows[row] = source_rows[row]

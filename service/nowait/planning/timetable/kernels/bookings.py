"""What is booked so far: a lane of slots for each machine, and a profile of free units for each resource.

Both are kept in time order, and end with a sentinel that lies beyond all time. A *task* is an operation as
the timetable works on it, and a *hold* is one of its needs. A load's slot belongs to its *leader*, which is
as long as any member. The other members *ride* with it.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64
from nowait.planning.problem import NONE, Integers, Plant, Problem, Row, Table, record_type

SLOT = record_type(start=np.int64, end=np.int64, family=np.int32, task=np.int32)
LEVEL = record_type(
    start=np.int64,
    capacity=np.int32,
    free=np.int32,
    task=np.int32,  # that holds units: the only one at a capacity of 1, and else any or NONE
)
SPAN = record_type(  # a lane's slots or a profile's levels
    first=np.int64,
    last=np.int64,  # the sentinel
    packed=np.int64,  # a lane has no gap before this slot
    mark=np.int64,
)

CHOOSE, KEEP_MACHINE, KEEP_ALL, KEEP_SAFE = 0, 1, 2, 3
TASK = record_type(
    start=np.int64,
    end=np.int64,
    not_before=np.int64,  # a wish, which is never before the release
    end_from=np.int64,  # so that a tie holds
    start_by=np.int64,  # it prefers the choices that let it start by then
    offset=np.int64,  # of its start in the shape that its group is being given
    tail=np.int64,
    option=np.int32,
    hinted=np.int32,
    first_hold=np.int32,
    end_hold=np.int32,
    first_link=np.int32,
    end_link=np.int32,
    group=np.int32,
    first_member=np.int32,
    end_member=np.int32,
    behind=np.int32,  # the task that it may not overtake, or NONE
    position=np.int32,
    leader=np.int32,  # with which it rides, or NONE
    hinted_leader=np.int32,
    keep=np.int8,
    anchored=np.bool_,  # fixed or pinned, and so booked before all others
    booked=np.bool_,
    pooled=np.bool_,  # its first hold is for the pool of whichever machine it is on
    twins=np.bool_,  # two of its holds may be on one resource, or one on a relay
    has_rules=np.bool_,  # one of its machines is an oven, or has setters
    overlaps=np.bool_,  # some link has a share
    slides=np.bool_,  # of a group's first: it is placed as one of its shapes
    obstructs_itself=np.bool_,  # of a group's first: only its safe shape has been seen to fit
)
HOLD = record_type(
    seconds=np.int64,
    until=np.int64,
    count=np.int32,
    need=np.int32,
    resource=np.int32,  # NONE while it is left out
    level=np.int32,  # where a walk along the profile has come to
    pick=np.int32,
    best=np.int32,
    hinted=np.int32,
    is_shared=np.bool_,  # its leader has an equal one, which is booked for both
)
LOAD = record_type(  # one for each task, where there are ovens
    filled=np.int64,  # these two are a leader's
    first_rider=np.int32,
    next_rider=np.int32,
)
LINK = record_type(  # an edge or a lot, listed by its successor
    min_lag=np.int64,
    max_lag=np.int64,
    end=np.int64,  # of a lot, which has no predecessor
    share=np.float64,
    predecessor=np.int64,
)
CONTROL = record_type(
    duration_charge=np.float64,  # earliest finish alone wastes capacity on slow machines
    occupancy_charge=np.float64,  # for the open time in which a machine waits for a resource to come back
    change_charge=np.int64,  # seconds, for leaving the hinted machine or a hinted resource
    patience=np.int64,  # how long it takes calendars to repeat; 0 if there are none
    strict=np.bool_,  # to miss a latest start is a failure
    stuck=np.int64,  # out: the task that could not be placed, or NONE
    late=np.float64,  # out: the orders' cost, as far as the tasks placed show it
    work=np.int64,  # out: in the units of a budget
    booked_until=np.int64,  # the rest is the timetable's own
    opening=np.int64,
    mark=np.int64,
    setup_width=np.int64,  # the rows of `setups` for each task
    touched=np.int64,  # the length of that list
    is_restoring=np.bool_,  # setups are left to the caller
)


class Bookings(NamedTuple):
    lanes: Table
    slots: Table
    profiles: Table
    levels: Table
    loads: Table
    setups: Table  # flat. A row that is not booked says where the setup was last


class Shapes(NamedTuple):
    listed: Table  # by group; this and `members` are as `list_shapes` gives them
    members: Table
    hinted: Table  # the rest is room to lay out the shape that the tasks hint at
    by_offset: Integers
    last_visit: Integers


class DecoderState(NamedTuple):
    """The timetable's working memory."""

    problem: Problem
    bookings: Bookings
    anchors: Bookings  # what is booked before any list is placed
    shapes: Shapes
    tasks: Table
    holds: Table
    links: Table
    picks: Integers  # as in a plan
    preferred: Integers  # each need's candidates, in the order in which they are tried
    completion: Integers  # of each order, as far as the tasks placed show it
    control: Table
    setup_task: Table  # one row, as which a setup is fitted. Its holds are the last of `holds`
    touched: Integers  # the tasks whose setups have changed


@inlined
def last_begun(rows: Table, span: Row, moment: int) -> int:
    """The last slot or level that starts by `moment`."""
    low, count = int64(span.first), span.last - span.first
    while count > 1:
        half = count >> 1
        low += half * (rows[np.uint64(low + half)].start <= moment)
        count -= half
    return low


@inlined
def count_held(plant: Plant, resource: int) -> int:
    """How many resources are held for this one: itself, or the members of a relay."""
    if resource == NONE:
        return int64(0)
    return int64(max(1, plant.resources[resource].end_member - plant.resources[resource].first_member))


@inlined
def held(plant: Plant, resource: int, number: int) -> int:
    row = plant.resources[resource]
    return int64(plant.members[row.first_member + number] if row.first_member < row.end_member else resource)


@inlined
def _open_up(rows: Table, span: Row, index: int) -> None:
    """Double the row at `index`."""
    for moved in range(span.last, index - 1, -1):
        rows[np.uint64(moved + 1)] = rows[np.uint64(moved)]
    span.last += 1


@inlined
def _close_up(rows: Table, span: Row, index: int) -> None:
    for moved in range(index, span.last):
        rows[np.uint64(moved)] = rows[np.uint64(moved + 1)]
    span.last -= 1


@inlined
def occupy(state: DecoderState, index: int, sign: int) -> int:
    """Take the task's machine and units with a `sign` of 1, or give them back with -1.

    Returns the slot ahead of its own, or NONE if it has none.
    """
    task, problem, ahead = state.tasks[index], state.problem, int64(NONE)
    task.booked, option = sign > 0, problem.options[task.option]
    if option.duration == 0:
        return ahead
    bookings, holds, control, machines = state.bookings, state.holds, state.control[0], problem.shop.machines
    control.work, control.booked_until = control.work + 1, max(control.booked_until, task.end)
    if task.leader != NONE:
        _ride(state, index, sign)
    elif not machines[option.machine].shared:
        lane, slots = bookings.lanes[option.machine], bookings.slots
        place = lane.last - 1
        if slots[place].start > task.start:
            place = last_begun(slots, lane, task.start)
            control.work += (lane.last - place) >> 5
        if sign > 0:
            _open_up(slots, lane, place + 1)
            slot = slots[place + 1]
            slot.start, slot.end, slot.family, slot.task = task.start, task.end, option.family, index
            while slots[lane.packed].end == slots[lane.packed + 1].start:
                lane.packed += 1
            if machines[option.machine].batch:
                load = bookings.loads[index]
                load.filled, load.first_rider = problem.operations[index].size, NONE
        else:
            _close_up(slots, lane, place)
            lane.packed = min(lane.packed, place - 1)
        ahead = int64(place - (sign < 0))
    for number in range(task.first_hold, task.end_hold):
        hold = holds[number]
        if hold.resource != NONE and hold.seconds and not hold.is_shared:
            until = hold.until if hold.seconds < option.duration else task.end
            holder = index if sign > 0 else NONE
            for member in range(count_held(problem.plant, hold.resource)):
                profile = bookings.profiles[held(problem.plant, hold.resource, member)]
                control.work += draw(bookings.levels, profile, task.start, until, hold.count, sign, holder)
    return ahead


@inlined
def _ride(state: DecoderState, index: int, sign: int) -> None:
    loads = state.bookings.loads
    load, own = loads[state.tasks[index].leader], loads[index]
    load.filled += sign * state.problem.operations[index].size
    if sign > 0:
        own.next_rider, load.first_rider = load.first_rider, index
    elif load.first_rider == index:
        load.first_rider = own.next_rider
    else:
        rider = load.first_rider
        while rider != NONE and loads[rider].next_rider != index:
            rider = loads[rider].next_rider
        if rider != NONE:
            loads[rider].next_rider = own.next_rider


@inlined
def draw(levels: Table, profile: Row, since: int, until: int, count: int, sign: int, holder: int) -> int:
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
            levels[end].task = holder
        end += 1
    for index in (end, first):
        level, before = levels[index], levels[index - 1]
        is_alike = level.free == before.free and level.capacity == before.capacity
        is_alike = is_alike and (level.capacity > 1 or level.task == before.task)
        if profile.first < index < profile.last and is_alike:
            _close_up(levels, profile, index)
    return int64(2 + ((profile.last - first) >> 4))


@inlined
def copy_bookings(source: Bookings, target: Bookings) -> None:
    _copy_rows(source.lanes, source.slots, target.lanes, target.slots)
    _copy_rows(source.profiles, source.levels, target.profiles, target.levels)
    for index in range(len(source.loads)):
        target.loads[index] = source.loads[index]
    for index in range(len(source.setups)):
        target.setups[index] = source.setups[index]


@inlined
def _copy_rows(source_spans: Table, source_rows: Table, spans: Table, rows: Table) -> None:
    for index in range(len(spans)):
        spans[index] = source_spans[index]
        for row in range(spans[index].first, spans[index].last + 1):
            rows[row] = source_rows[row]

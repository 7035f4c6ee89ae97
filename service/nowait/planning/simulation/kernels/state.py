"""The simulated floor's state, and its list of coming events. To copy the arrays is to copy the floor."""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64
from nowait.planning.problem import Integers, Problem, Table, record_type

# An event is one integer, so that the heap compares nothing else: its time, its kind, and an index.
END, GIVE_BACK, READY, CHANGE = range(4)
_INDEX_BITS, _KIND_BITS = 26, 2
LAST_TIME = (1 << 62 - _INDEX_BITS - _KIND_BITS) - 1  # work that would end later never ends

TASK = record_type(  # one for each operation
    ready=np.int64,  # as far as its release and the predecessors that have begun go
    announced=np.int64,  # when the last of those began, from which a machine can set up for it
    fed_until=np.int64,  # the latest end of a predecessor that hands on in parts, or 0
    last_share=np.float64,  # of its own work, which it can do only after that
    start=np.int64,
    end=np.int64,
    seconds=np.int64,  # of work that it truly takes
    since=np.int64,  # it goes on from then, with so much of its setup left and of its work done
    setup=np.int64,
    done=np.int64,
    expected=np.float64,  # `ready` on the working clock, if its predecessors take their stated times
    congestion=np.float64,  # these three are what `own_rule.survey` found
    load_ahead=np.float64,
    own_backlog=np.float64,
    longest_through=np.float64,  # of the paths from unbegun work that lead through it; only for ranks
    option=np.int32,  # NONE until it has begun
    missing=np.int32,  # predecessors that have not begun
    stage=np.int8,
    halts=np.bool_,  # a floor that is played in steps stops at its end
)
DISTANT, COMING, WAITING, LOADING = range(4)  # a task is coming once all its predecessors have begun
PROGRESS = record_type(  # one for each order
    shift=np.float64,  # its delay in this future, on the working clock
    work=np.float64,  # that has not begun
    longest=np.float64,  # of the paths from such work to the order's end
    next_longest=np.int32,  # where that path begins, in `by_path`
    has_come=np.bool_,
)
STATION = record_type(  # one for each machine
    queued=np.float64,  # the work that waits for it. What waits for several machines is shared among them
    incoming=np.float64,  # likewise, the work that is coming
    backlog=np.float64,  # and all the unbegun work of orders that have come, for each unit of its room
    share=np.float64,  # one over the operations that it does at once
    free_at=np.float64,  # on the working clock, if its work takes its stated time
    idle_since=np.int64,  # or NEVER
    worked=np.int64,  # under a foreman: the true seconds of the runs that have ended, and their stated ones
    stated=np.int64,
    reserved=np.int64,  # and the next pinned start of work that has no other machine, or 0
    reserved_family=np.int32,
    first=np.int32,  # the options that wait for it are `waiting[first:end]`. Some have begun elsewhere
    end=np.int32,
    room=np.int32,  # for more operations at once
    family=np.int32,
    load=np.int32,  # of an oven that has no room: the first member of its load
    opening=np.int32,  # the first that has not ended
    awaits=np.int32,  # the coming operation for which it stands idle, or NONE
    is_called=np.bool_,  # it is listed in `called`
    is_stalled=np.bool_,  # it has room and waiting work, but is closed or has nobody for that
)
POOL = record_type(  # one for each resource
    step=np.int32,
    held=np.int32,
    wanted=np.int32,  # by so many waiting operations
)
CLOCK = record_type(
    now=np.int64,
    stop=np.int64,  # the first later moment that is not played
    random=np.int64,  # the state of the generator for stray choices, from 1 up to RANDOM_STATES
    working_time=np.float64,  # the same moment, on a clock that stops while the plant is closed
    queued=np.float64,  # summed over the machines
    backlog=np.float64,  # likewise
    change=np.int64,  # the next of `changes`
    work=np.int64,  # counted, for budgets
    events=np.int32,
    called=np.int32,
    stalled=np.int32,
    awaits_change=np.bool_,
)
RANDOM_STATES = 2**31 - 1

# How the floor is run. In all styles but the first, an idle machine sets up for work that is on its way.
# PLAIN: by the priorities alone. FOREMAN: with the judgement in `foreman.py`. QUEUES: from lists of entries.
# TIMETABLE: from such lists too, with just the people that they name, and however near a shift's end is.
PLAIN, FOREMAN, QUEUES, TIMETABLE = range(4)
CONDUCT = record_type(
    style=np.int64,
    stray=np.float64,  # the share of choices that fall on any work that could start
    slower=np.float64,  # a foreman keeps work for a busy machine, if the free one is so many times slower
    seeks_earliest_end=np.bool_,  # or if the busy one would end it sooner
    learns=np.bool_,  # a foreman goes by the pace that each machine has shown
)
ENTRY = record_type(  # of an option, in its machine's list
    claim=np.float64,  # where machines want the same work or the same person, the least wins
    is_held=np.bool_,  # its turn or its time has not come, so only a stray choice takes it
)
BEGUN = record_type(
    option=np.int64,  # on which it has begun before the outset, with its first candidates; or NONE
    seconds=np.int64,  # of stated work that are left
)


class FloorState(NamedTuple):
    clock: Table  # one row
    orders: Table
    tasks: Table
    stations: Table
    pools: Table
    picks: Integers  # the resource that meets each need, once its operation has begun
    waiting: Integers
    called: Integers  # the machines that may be able to start work
    events: Integers  # a binary heap


class Layout(NamedTuple):
    """What follows from the problem alone."""

    operation_of: Integers  # each option's
    predecessors: Integers  # the number of each operation's
    first_waiting: Integers  # each machine's place in `waiting`
    changes: Integers  # when a machine opens, or a resource's capacity changes
    by_path: Integers  # the operations order by order, each order's with the longest path to its end first
    first_by_path: Integers  # each order's place in that, and the end of the last
    begun: Table  # one for each operation


class Draws(NamedTuple):
    """One future."""

    factors: Table  # on each operation's duration
    delays: Integers  # by which each order's release and due date are later; NEVER if it does not come
    paces: Table  # factors on all the work of each machine


class Policy(NamedTuple):
    """See `priorities.py`."""

    rule: Table  # one row
    weights: Table  # one row, for `own_rule.py`
    tickets: Table  # one for each operation
    offers: Table  # one for each option
    picks: Integers  # the candidate that is preferred for each need, or NONE
    conduct: Table = np.zeros(1, CONDUCT)
    entries: Table = np.zeros(0, ENTRY)  # one for each option, if the floor works from lists


class Simulation(NamedTuple):
    problem: Problem
    layout: Layout
    policy: Policy
    draws: Draws
    floor: FloorState


@inlined
def works_from_lists(run: Simulation) -> bool:
    return bool(run.policy.conduct[0].style >= QUEUES)


@inlined
def push(floor: FloorState, time: int, kind: int, index: int) -> None:
    if time >= LAST_TIME:
        return
    events, event = floor.events, (time << _KIND_BITS | kind) << _INDEX_BITS | index
    at = int64(floor.clock[0].events)
    floor.clock[0].events += 1
    while at and events[(at - 1) >> 1] > event:
        events[at] = events[(at - 1) >> 1]
        at = (at - 1) >> 1
    events[at] = event


@inlined
def next_time(floor: FloorState) -> int:
    return int(floor.events[0] >> _INDEX_BITS + _KIND_BITS) if floor.clock[0].events else LAST_TIME


@inlined
def pop(floor: FloorState) -> tuple[int, int]:
    """The first event's kind and index."""
    events, first = floor.events, floor.events[0]
    floor.clock[0].events -= 1
    count = int64(floor.clock[0].events)
    last, at = events[count], int64(0)
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += events[child + 1] < events[child]  # past the end lies `last`, which does no harm
        if events[child] >= last:
            break
        events[at], at = events[child], child
    events[at] = last
    return first >> _INDEX_BITS & (1 << _KIND_BITS) - 1, first & (1 << _INDEX_BITS) - 1

"""The changes that one move of ruin and recreate makes to the timetable, and how they are undone.

A group that is to be placed again waits in a queue. Its old place is journalled when it is first touched.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.machine_time import after_setup, setup_seconds
from nowait.planning.kernels.rng import below, uniform
from nowait.planning.problem import NEVER, NONE, Integers, Row, Table, record_type
from nowait.planning.timetable.kernels.booking import book
from nowait.planning.timetable.kernels.bookings import (
    CHOOSE,
    DecoderState,
    count_held,
    held,
    last_begun,
)
from nowait.planning.timetable.kernels.choosing import take_picks
from nowait.planning.timetable.kernels.setters import hold_setup, lacks_setter
from nowait.planning.timetable.kernels.walking import work_until

ENTRY = record_type(  # by each group's first task
    key=np.float64,  # the least goes first
    favoured=np.bool_,  # the move is meant to bring it forward
    queued=np.bool_,
    placed=np.bool_,  # in this move, and so not to be ejected again
    journalled=np.bool_,
)
COUNTS = record_type(
    queued=np.int64,
    journalled=np.int64,
    setups=np.int64,  # the seconds that this move has added
    hopeless=np.bool_,
)


class Move(NamedTuple):
    entries: Table
    queue: Integers
    journal: Integers
    kept_tasks: Table
    kept_holds: Table
    kept_setups: Table
    counts: Table


@inlined
def enqueue(state: DecoderState, move: Move, first: int, key: float) -> Row:
    """It stays booked until it is lifted or its turn comes."""
    entry, counts = move.entries[first], move.counts[0]
    if not entry.journalled:
        entry.journalled, move.journal[counts.journalled] = True, first
        counts.journalled += 1
    if not entry.queued:
        entry.queued, entry.key, entry.favoured = True, key, False
        move.queue[counts.queued] = first
        counts.queued += 1
        for index in range(first, state.tasks[first].end_member):
            state.tasks[index].keep = CHOOSE
    return entry


@inlined
def pop(state: DecoderState, move: Move) -> int:
    """The queued group with the least key, of those whose predecessors are not queued."""
    counts, entries, queue = move.counts[0], move.entries, move.queue
    while True:
        least = 0
        for position in range(1, counts.queued):
            least = position if entries[queue[position]].key < entries[queue[least]].key else least
        first, waits = queue[least], False
        state.control[0].work += 1 + (counts.queued >> 3)
        last = state.tasks[state.tasks[first].end_member - 1]
        for link in state.links[state.tasks[first].first_link : last.end_link]:
            if NONE != link.predecessor < first:
                ahead = entries[state.tasks[link.predecessor].first_member]
                if ahead.queued:
                    entries[first].key, waits = max(entries[first].key, ahead.key + 1), True
        if not waits:
            counts.queued -= 1
            queue[least], entries[first].queued = queue[counts.queued], False
            return int64(first)


@step
def lift(state: DecoderState, move: Move, first: int) -> None:
    for index in range(first, state.tasks[first].end_member):
        task = state.tasks[index]
        if task.booked and not task.anchored:
            added, is_bridge = added_setups(state, task)
            move.counts[0].setups -= added
            move.counts[0].hopeless |= is_bridge
            if task.has_rules and _leads(state, task):
                _lift_riders(state, move, index)
            book(state, index, -1)


@inlined
def _leads(state: DecoderState, task: Row) -> bool:
    option = state.problem.options[task.option]
    return bool(task.leader == NONE and option.duration and state.problem.shop.machines[option.machine].batch)


@inlined
def _lift_riders(state: DecoderState, move: Move, index: int) -> None:
    """The members start no sooner than before, so that they are likely to meet again."""
    load, task = state.bookings.loads[index], state.tasks[index]
    if load.first_rider != NONE and not move.entries[task.first_member].favoured:
        task.not_before = max(task.not_before, task.start)
    while load.first_rider != NONE:
        rider = int64(load.first_rider)
        first = int64(state.tasks[rider].first_member)
        move.counts[0].hopeless |= move.entries[first].placed
        # The longest goes first, since no member can make its load longer.
        enqueue(
            state,
            move,
            first,
            task.start + 1 / (1 + state.problem.options[state.tasks[rider].option].duration),
        )
        state.tasks[rider].not_before = max(state.tasks[rider].not_before, task.start)
        book(state, rider, -1)


@inlined
def added_setups(state: DecoderState, task: Row) -> tuple[int, bool]:
    """The setup time that a booked task adds to its machine, and whether its neighbours rely on it."""
    shop, option = state.problem.shop, state.problem.options[task.option]
    machine, slots = shop.machines[option.machine], state.bookings.slots
    if option.duration == 0 or machine.setup_classes == 0 or task.leader != NONE:
        return 0, False
    slot = last_begun(slots, state.bookings.lanes[option.machine], task.start)
    before, after = slots[slot - 1], slots[slot + 1]
    added = setup_seconds(shop, machine, before.family, option.family)
    if after.task == NONE:
        return added, False
    added += setup_seconds(shop, machine, option.family, after.family)
    added -= setup_seconds(shop, machine, before.family, after.family)
    return added, added < 0 and after_setup(
        shop, machine, before.end, before.family, after.family
    ) > after.start


@inlined
def eject(state: DecoderState, move: Move, index: int) -> None:
    """Lift a task's group, unless it may not move or this move has just placed it."""
    first = state.tasks[index].first_member
    if not (state.tasks[index].anchored or move.entries[first].placed):
        enqueue(state, move, int64(first), float(state.tasks[first].start))
        lift(state, move, int64(first))


@step
def clear_a_place(state: DecoderState, move: Move, rng: Table, index: int, choice: int, since: int) -> int:
    """Eject what keeps a lifted task from about this start on this option. Returns the start."""
    problem, task, slots = state.problem, state.tasks[index], state.bookings.slots
    option = problem.options[choice]
    lane, machine = state.bookings.lanes[option.machine], problem.shop.machines[option.machine]
    slot = last_begun(slots, lane, since)
    while slots[slot].end > since or slots[slot + 1].start <= since:
        ahead = slots[slot]
        stays = ahead.task == NONE or _stays(state, move, ahead.task)
        if (
            ahead.end > since
            and not stays
            and uniform(rng) * (ahead.end - ahead.start) >= since - ahead.start
        ):
            break
        since = max(since, ahead.end)
        slot += slots[slot + 1].start <= since
    task.start = since
    _draw_picks(state, rng, task, option)
    take_picks(state, task, option)
    end = since
    for _ in range(3):
        task.start = work_until(state, task, option, int64(1), int64(NEVER))[0] - 1
        end, done = work_until(state, task, option, int64(option.duration), int64(NEVER))
        if end - task.start == done or problem.operations[index].pausable or end >= NEVER:
            break
        task.start = end - 1
    if end >= NEVER // 2 or option.duration == 0:
        return since
    since = task.start
    if machine.setup_classes:
        end += setup_seconds(problem.shop, machine, slots[slot].family, option.family)
    moment = since
    while not machine.shared:
        slot = last_begun(slots, lane, moment)
        other = slots[slot + (slots[slot].end <= moment)]
        if other.start >= end:
            break
        moment = other.end
        if other.task != NONE:
            eject(state, move, int64(other.task))
    for hold in state.holds[task.first_hold : task.end_hold]:
        if hold.resource != NONE:
            _clear_resource(state, move, hold, since, hold.until if hold.seconds < option.duration else end)
    if machine.end_need and uniform(rng) < 0.5:
        _clear_a_setter(state, move, rng, option, since)
    return int64(since)


@inlined
def _clear_a_setter(state: DecoderState, move: Move, rng: Table, option: Row, start: int) -> None:
    plant, slots, shop = state.problem.plant, state.bookings.slots, state.problem.shop
    machine, hold = shop.machines[option.machine], state.holds[state.setup_task[0].first_hold]
    ahead = slots[last_begun(slots, state.bookings.lanes[option.machine], start)]
    need, seconds = plant.needs[machine.first_need], setup_seconds(shop, machine, ahead.family, option.family)
    pick = need.first_candidate + below(rng, need.end_candidate - need.first_candidate)
    hold.resource, hold.count, since = plant.candidates[pick], need.count, max(ahead.end, start - seconds)
    _clear_resource(state, move, hold, since, since + seconds)


@inlined
def _stays(state: DecoderState, move: Move, index: int) -> bool:
    return bool(state.tasks[index].anchored or move.entries[state.tasks[index].first_member].placed)


@inlined
def _draw_picks(state: DecoderState, rng: Table, task: Row, option: Row) -> None:
    """For each need, a candidate that is there at the task's start and, as a rule, has little else to do."""
    plant, levels = state.problem.plant, state.bookings.levels
    for hold in state.holds[task.first_hold + task.pooled : task.end_hold]:
        need, least = plant.needs[hold.need], np.inf
        length = min(hold.seconds, option.duration)
        hold.pick = need.first_candidate + below(rng, need.end_candidate - need.first_candidate)
        for pick in range(need.first_candidate, need.end_candidate):
            at = last_begun(levels, state.bookings.profiles[plant.candidates[pick]], task.start)
            lacking = 0.2 * length
            while levels[at].start < task.start + length:
                if levels[at].free < hold.count:
                    seconds = min(levels[at + 1].start, task.start + length) - max(
                        levels[at].start, task.start
                    )
                    lacking += seconds * (4 if levels[at].capacity < hold.count else 1)
                at += 1
            lacking *= 0.3 + uniform(rng)
            if lacking < least:
                hold.pick, least = pick, lacking
            state.control[0].work += 2


@inlined
def _clear_resource(state: DecoderState, move: Move, hold: Row, since: int, until: int) -> None:
    plant, levels, resource = state.problem.plant, state.bookings.levels, int64(hold.resource)
    for number in range(count_held(plant, resource)):
        profile, moment = state.bookings.profiles[held(plant, resource, number)], since
        while moment < until:
            at = last_begun(levels, profile, moment)
            level, moment = levels[at], levels[at + 1].start
            if level.free < hold.count <= level.capacity and level.task != NONE:
                eject(state, move, int64(level.task))


@inlined
def _copy_group(source_tasks: Table, source_holds: Table, tasks: Table, holds: Table, first: int) -> None:
    end, obstructs_itself = tasks[first].end_member, source_tasks[first].obstructs_itself
    obstructs_itself |= tasks[first].obstructs_itself
    for index in range(first, end):
        tasks[index] = source_tasks[index]
    for index in range(tasks[first].first_hold, tasks[end - 1].end_hold):
        holds[index] = source_holds[index]
    tasks[first].obstructs_itself = obstructs_itself


@inlined
def commit(state: DecoderState, move: Move) -> None:
    for first in move.journal[: move.counts[0].journalled]:
        for task in state.tasks[first : state.tasks[first].end_member]:
            task.hinted = task.option
            for hold in state.holds[task.first_hold : task.end_hold]:
                hold.hinted = hold.pick
        _copy_group(state.tasks, state.holds, move.kept_tasks, move.kept_holds, first)
    _copy_setups(state, state.bookings.setups, move.kept_setups)
    _close(state, move)


@inlined
def _copy_setups(state: DecoderState, source: Table, target: Table) -> None:
    width = state.control[0].setup_width
    for index in state.touched[: state.control[0].touched]:
        source[index * width].touched = False
        for row in range(index * width, (index + 1) * width):
            target[row] = source[row]


@inlined
def lacks_a_setter(state: DecoderState) -> bool:
    """For any setup that this move has touched."""
    lacks = False
    for index in state.touched[: state.control[0].touched]:
        lacks |= lacks_setter(state, index)
    return lacks


@step
def undo(state: DecoderState, move: Move) -> None:
    journal, tasks, control = move.journal[: move.counts[0].journalled], state.tasks, state.control[0]
    touched, control.is_restoring = state.touched[: control.touched], True
    for index in touched:
        if state.bookings.setups[index * control.setup_width].booked:
            hold_setup(state, index, int64(-1))
    for first in journal:
        for index in range(first, tasks[first].end_member if move.entries[first].placed else first):
            if tasks[index].booked and not tasks[index].anchored:
                book(state, index, -1)
    for first in journal:
        for index in range(first, tasks[first].end_member):
            move.kept_tasks[index].booked = tasks[index].booked
        _copy_group(move.kept_tasks, move.kept_holds, tasks, state.holds, first)
    for riders in range(2 if len(state.bookings.loads) else 1):
        for first in journal:
            for index in range(first, tasks[first].end_member):
                if not tasks[index].booked and (tasks[index].leader != NONE) == riders:
                    take_picks(state, tasks[index], state.problem.options[tasks[index].option])
                    book(state, index, 1)
    _copy_setups(state, move.kept_setups, state.bookings.setups)
    for index in touched:
        if state.bookings.setups[index * control.setup_width].booked:
            hold_setup(state, index, int64(1))
    control.is_restoring = False
    _close(state, move)


@inlined
def _close(state: DecoderState, move: Move) -> None:
    state.control[0].touched = 0
    counts = move.counts[0]
    for first in move.journal[: counts.journalled]:
        entry = move.entries[first]
        entry.queued = entry.placed = entry.journalled = False
    counts.queued = counts.journalled = counts.setups = 0
    counts.hopeless = False

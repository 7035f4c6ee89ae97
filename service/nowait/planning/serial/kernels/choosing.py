"""Chooses one task's machine, and then its resources one need after another, for the earliest end."""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, step, wide
from nowait.planning.kernels.paths import part
from nowait.planning.problem import NEVER, NONE, Integers, Row, Table, record_type
from nowait.planning.serial.kernels.fitting import exposure, first_fit, work_until
from nowait.planning.serial.kernels.timetable import CHOOSE, KEEP_ALL, KEEP_SAFE, Timetable

LAST_END = NEVER // 2
_MISSED_HANDOVER = 1 << 36  # seconds; worse than any delay
_EXPOSURE_CHARGE = 0.5  # in choosing a resource

LINK = record_type(  # an edge or a lot, listed by what it feeds
    least=np.int64,
    most=np.int64,
    end=np.int64,  # of a lot, which has no feeder
    share=np.float64,
    feeder=np.int64,
)
CANDIDATE = record_type(resource=np.int32, preferred=np.int32)  # the one to try in this place
RULES = record_type(
    duration_charge=np.float64,
    change_charge=np.int64,  # seconds, for leaving the hinted machine or a hinted resource
    patience=np.int64,  # how long it takes calendars to repeat; 0 if there are none
    strict=np.bool_,  # to miss a handover is a failure
    interleaved=np.bool_,  # the list has other tasks between a group's members
    stuck=np.int64,  # out: the task that could not be placed, or NONE
    late=np.float64,  # out: the orders' cost, as far as the tasks placed show it
)


class Board(NamedTuple):
    """The scheme's working memory. The `base_` tables hold what is booked before any list is placed."""

    table: Timetable
    tasks: Table
    links: Table
    options: Table
    candidates: Table
    rules: Table
    orders: Table
    completion: Integers
    base_lanes: Table
    base_slots: Table
    base_profiles: Table
    base_levels: Table


@inlined
def parts_ready(board: Board, task: Row) -> int:
    ready = wide(task.release)
    for index in range(task.first_link, task.end_link):
        link = board.links[index]
        if link.feeder == NONE:
            continue
        feeder = board.tasks[link.feeder]
        handed_on = feeder.end + link.least
        if link.share:
            option = board.options[feeder.option]
            first_part = part(link.share, option.duration)
            handed_on = work_until(board.table, feeder, option, first_part, wide(NEVER))[0]
        ready = max(ready, handed_on)
    return ready


@step
def start_to_outlast(table: Timetable, tasks: Table, links: Table, task: Row, option: Row) -> int:
    """Its own start, unless it would work its last part too soon for a feeder, or end too soon for a tie."""
    start, duration = wide(task.start), option.duration
    for index in range(task.first_link - 1, task.end_link if task.overlaps else task.first_link):
        if index < task.first_link:
            moment, allowed = task.end_from - min(duration, 1), duration - 1
        elif links[index].share:
            link = links[index]
            moment = link.end if link.feeder == NONE else tasks[link.feeder].end
            allowed = duration - part(link.share, duration)
        else:
            continue
        if duration == 0:
            start = max(start, moment)
        elif moment - task.start > allowed:
            excess = work_until(table, task, option, wide(NEVER), moment)[1] - allowed
            if excess > 0:
                start = max(start, work_until(table, task, option, excess, wide(NEVER))[0])
    return start


@inlined
def _fit(board: Board, task: Row, option: Row, start: int, end_by: int) -> bool:
    is_bound = task.overlaps and not task.anchored
    if board.rules[0].patience == 0 or not task.pausable:
        start = max(start, task.end_from - option.duration)
    while first_fit(board.table, task, option, start, end_by):
        if not is_bound and task.end >= task.end_from:
            return True
        start = start_to_outlast(board.table, board.tasks, board.links, task, option)
        if start == task.start:
            return True
    return False


@inlined
def take_picks(board: Board, task: Row, option: Row) -> None:
    """Put the task's holds on the resources of its picks."""
    for index in range(task.first_hold + task.pooled, task.end_hold):
        hold = board.table.holds[index]
        hold.resource = NONE if hold.pick == NONE else board.candidates[hold.pick].resource
    if task.pooled:
        machine = board.table.shop.machines[option.machine]
        board.table.holds[task.first_hold].resource = machine.pool if machine.shared else NONE


@step
def _staff(board: Board, task: Row, option: Row, ready: int, end_by: int, keep: int) -> int:
    """Pick resources and times on one machine. Returns what its changes are charged, or NONE."""
    holds, change_charge, charged = board.table.holds, board.rules[0].change_charge, wide(0)
    for index in range(task.first_hold + task.pooled, task.end_hold):
        hold = holds[index]
        hold.pick = hold.safe if keep == KEEP_SAFE else hold.hinted if keep == KEEP_ALL else NONE
        if hold.end_candidate - hold.first_candidate == 1:
            hold.pick = hold.first_candidate
    # The first pass has only the picks that are settled. Each later one settles one more.
    for index in range(task.first_hold + task.pooled - 1, task.end_hold):
        is_first = index < task.first_hold + task.pooled
        if not is_first and holds[index].pick != NONE:
            continue
        hold, unhindered = holds[max(index, 0)], wide(task.end)
        best, least, best_start, best_end = wide(NONE), wide(NEVER), wide(0), wide(0)
        for place in range(-1, 0 if is_first else hold.end_candidate - hold.first_candidate):
            charge = wide(0)
            if not is_first:
                hold.pick = (
                    hold.hinted if place < 0 else board.candidates[hold.first_candidate + place].preferred
                )
                if place >= 0 and hold.hinted != NONE:
                    charge = change_charge
                if least <= unhindered + charge:
                    break
                if hold.pick == NONE or (place >= 0 and hold.pick == hold.hinted):
                    continue
            take_picks(board, task, option)
            if _fit(board, task, option, ready, min(end_by, least - charge - 1)):
                score = task.end + charge + _MISSED_HANDOVER * (task.start > task.handover)
                if task.overrun and not is_first:
                    score += wide(_EXPOSURE_CHARGE * exposure(board.table, task, option))
                if score < least:
                    best, least, best_start, best_end = wide(hold.pick), score, task.start, task.end
        if least == NEVER:
            return NONE
        task.start, task.end, ready = best_start, best_end, ready if task.overlaps else best_start
        if not is_first:
            hold.pick = best
            charged += change_charge * (hold.hinted != NONE and best != hold.hinted)
    return charged


@step
def choose(board: Board, task: Row, ready: int, keep: int) -> bool:
    """Give the task its option, picks and times, without booking them. False if nothing has room."""
    rules, holds = board.rules[0], board.table.holds
    first, end = wide(task.first_option), wide(task.end_option)
    if keep != CHOOSE:
        first = wide(task.safe_option if keep == KEEP_SAFE else task.hinted)
        end = first + 1
    best, least, start, finish = wide(NONE), float(LAST_END), wide(0), wide(0)
    for choice in range(first, end):
        option = board.options[choice]
        charge = rules.duration_charge * option.duration + rules.change_charge * (choice != task.hinted)
        charged = _staff(board, task, option, ready, wide(least - charge), keep)
        score = task.end + charge + charged + _MISSED_HANDOVER * (task.start > task.handover)
        if charged != NONE and score < least:
            best, least, start, finish = choice, score, task.start, task.end
            for index in range(task.first_hold, task.end_hold):
                holds[index].best = holds[index].pick
    if best == NONE:
        return False
    task.option, task.start, task.end = best, start, finish
    shortest = wide(NEVER)
    for index in range(task.first_hold, task.end_hold):
        holds[index].pick, shortest = holds[index].best, min(shortest, holds[index].seconds)
    option = board.options[best]
    take_picks(board, task, option)
    if task.overrun:
        task.exposure = exposure(board.table, task, option)
    if shortest < option.duration:
        work_until(board.table, task, option, wide(option.duration), wide(NEVER))  # for when each is relieved
    return True

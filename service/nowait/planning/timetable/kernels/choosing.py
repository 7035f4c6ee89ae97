"""Chooses one task's machine, and then its resources one need after another, for the earliest end."""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.kernels.costs import exposure
from nowait.planning.kernels.machine_time import open_seconds_until
from nowait.planning.kernels.subroutines import subroutine
from nowait.planning.params import COST
from nowait.planning.problem import NEVER, NONE, Row
from nowait.planning.timetable.kernels.bookings import CHOOSE, KEEP_ALL, KEEP_SAFE, DecoderState
from nowait.planning.timetable.kernels.fitting import fit, fit_on_machine, fit_on_resource
from nowait.planning.timetable.kernels.riding import first_leader, share_needs
from nowait.planning.timetable.kernels.walking import work_until

LAST_END = NEVER // 2
MISSED_START = 1 << 36  # seconds; worse than any delay


@inlined
def charge_for(control: Row, task: Row, option: Row, choice: int) -> float:
    return float(control.duration_charge * option.duration + control.change_charge * (choice != task.hinted))


@subroutine
def _choose_with_resources(
    state: DecoderState, index: int, first: int, end: int, ready: int, keep: int
) -> bool:
    task, holds = state.tasks[index], state.holds
    best, least, start, finish = int64(NONE), float(LAST_END), int64(0), int64(0)
    leader = int64(NONE)
    hinted = task.hinted if first <= task.hinted < end else first
    for turn in range(first, end):
        choice = hinted if turn == first else first if turn == hinted else turn  # a good bound comes early
        charge = charge_for(state.control[0], task, state.problem.options[choice], choice)
        staffed = _staff(state, index, choice, ready, int64(least - charge), keep)
        if staffed != NEVER and staffed + charge < least:
            best, least, start, finish, leader = choice, staffed + charge, task.start, task.end, NONE
            for number in range(task.first_hold, task.end_hold):
                holds[number].best = holds[number].pick
        option = state.problem.options[choice]
        if task.has_rules and state.problem.shop.machines[option.machine].batch:
            takes_no_time = state.control[0].duration_charge * option.duration * (keep == CHOOSE)
            charge = charge - takes_no_time
            found = first_leader(state, index, choice, ready, int64(least - charge))
            if found != NONE:
                lead = state.tasks[found]
                score = lead.end + charge + MISSED_START * (lead.start > task.start_by)
                if score <= least:
                    best, least, leader = choice, score, found
    if best == NONE:
        return False
    if leader != NONE:
        board(state, index, best, leader)
        return True
    task.option, task.start, task.end = best, start, finish
    shortest, option = int64(NEVER), state.problem.options[best]
    for number in range(task.first_hold, task.end_hold):
        hold = holds[number]
        hold.pick, hold.until, shortest = hold.best, start + hold.seconds, min(shortest, hold.seconds)
        hold.is_shared = False
    take_picks(state, task, option)
    if shortest < option.duration < finish - start:
        work_until(state, task, option, int64(option.duration), int64(NEVER))  # for when each is relieved
    return True


@subroutine
def choose(state: DecoderState, index: int, ready: int, keep: int) -> bool:
    """Give the task its option, picks and times, without booking them. False if nothing has room."""
    task, operation, control = state.tasks[index], state.problem.operations[index], state.control[0]
    first, end = int64(operation.first_option), int64(operation.end_option)
    if keep != CHOOSE:
        first = int64(operation.safe_option if keep == KEEP_SAFE else task.hinted)
        end = first + 1
    task.leader, is_bound = NONE, task.overlaps or task.has_rules or (task.end_from and operation.pausable)
    if is_bound or task.first_hold != task.end_hold:
        return _choose_with_resources(state, index, first, end, ready, keep) != 0
    best, least, start, finish = int64(NONE), float(LAST_END), int64(0), int64(0)
    for choice in range(first, end):
        option = state.problem.options[choice]
        fit_on_machine(state, task, option, operation.pausable, max(ready, task.end_from - option.duration))
        score = (
            task.end + charge_for(control, task, option, choice) + MISSED_START * (task.start > task.start_by)
        )
        if score < least:
            best, least, start, finish = choice, score, task.start, task.end
    if best != NONE:
        task.option, task.start, task.end = best, start, finish
    return best != NONE


@step
def board(state: DecoderState, index: int, choice: int, leader: int) -> None:
    task, lead = state.tasks[index], state.tasks[leader]
    task.option, task.start, task.end, task.leader = choice, lead.start, lead.end, leader
    share_needs(state, index, leader)
    take_picks(state, task, state.problem.options[choice])


@inlined
def take_picks(state: DecoderState, task: Row, option: Row) -> None:
    """Put the task's holds on the resources of its picks."""
    for index in range(task.first_hold + task.pooled, task.end_hold):
        hold = state.holds[index]
        hold.resource = NONE if hold.pick == NONE else state.problem.plant.candidates[hold.pick]
        state.picks[hold.need] = hold.pick
    if task.pooled:
        machine = state.problem.shop.machines[option.machine]
        state.holds[task.first_hold].resource = machine.pool if machine.shared else NONE


@inlined
def _staff(state: DecoderState, index: int, choice: int, ready: int, end_by: int, keep: int) -> int:
    """Pick resources and times on one machine. Returns its end with what is charged for them, or NEVER."""
    task, holds, needs = state.tasks[index], state.holds, state.problem.plant.needs
    first, last_open, is_bound = task.first_hold + task.pooled, int64(NONE), task.pooled or task.overlaps
    is_bound = is_bound or task.has_rules
    for number in range(first, task.end_hold):
        hold = holds[number]
        need = needs[hold.need]
        hold.pick = need.safe_candidate if keep == KEEP_SAFE else hold.hinted if keep == KEEP_ALL else NONE
        if need.end_candidate - need.first_candidate == 1:
            hold.pick = need.first_candidate
        last_open, is_bound = number if hold.pick == NONE else last_open, is_bound or hold.pick != NONE
    option, pausable = state.problem.options[choice], state.problem.operations[index].pausable
    take_picks(state, task, option)
    if is_bound or task.end_from:
        fits = fit(state, task, option, pausable, ready, end_by)
    else:
        fit_on_machine(state, task, option, pausable, ready)
        fits = task.end <= end_by
    score, charged = task.end + MISSED_START * (task.start > task.start_by) if fits else NEVER, int64(0)
    for number in range(first, last_open + 1):
        hold = holds[number]
        if hold.pick == NONE and score != NEVER:
            ready = ready if task.overlaps else task.start
            score = _pick(state, index, choice, number, ready, end_by, number == last_open)
            score += charged * (score != NEVER)
            charged += state.control[0].change_charge * (hold.hinted != NONE and hold.pick != hold.hinted)
    return score


@inlined
def _avoid_pause(state: DecoderState, task: Row, option: Row, score: int) -> int:
    """Work that stops for a person keeps its machine from other work. It may better begin after that."""
    shop, start, end = state.problem.shop, task.start, task.end
    machine = shop.machines[option.machine]
    idle = open_seconds_until(shop, machine, end) - open_seconds_until(shop, machine, start) - option.duration
    charge = int64(state.control[0].occupancy_charge * idle)
    end_by, pausable = end + min(charge, option.duration), idle < 0  # a computed False shares the one `fit`
    fits = charge > 0 and fit(state, task, option, pausable, end - option.duration, end_by)
    if fits and task.start <= task.start_by:
        return int64(score + task.end - end)
    task.start, task.end = start, end
    return score + charge


@inlined
def _pick(
    state: DecoderState, index: int, choice: int, number: int, ready: int, end_by: int, is_last: bool
) -> int:
    """Settle one more need of a task that has its times without it. Returns the score, or NEVER."""
    problem, task, hold = state.problem, state.tasks[index], state.holds[number]
    operation, option = problem.operations[index], problem.options[choice]
    need = problem.plant.needs[hold.need]
    first_start, first_end, seconds = task.start, task.end, min(hold.seconds, option.duration)
    is_unbroken = first_end - first_start == option.duration and not task.twins
    rest = option.duration - seconds
    best, least, best_start, best_end = int64(NONE), int64(NEVER), int64(0), int64(0)
    for place in range(need.first_candidate - (hold.hinted != NONE), need.end_candidate):
        is_hinted = place < need.first_candidate
        hold.pick = hold.hinted if is_hinted else state.preferred[place]
        charge = state.control[0].change_charge * (hold.hinted != NONE and not is_hinted)
        if least <= first_end + charge:
            break
        if hold.pick == hold.hinted and not is_hinted:
            continue
        hold.resource, state.picks[hold.need] = problem.plant.candidates[hold.pick], hold.pick
        limit, start, end = min(end_by, least - charge - 1), ready, ready
        if seconds:
            start, end = fit_on_resource(state, hold, ready, seconds, limit - rest)
        if is_unbroken and start == first_start == end - seconds:
            task.start, task.end = first_start, first_end
        elif end == NEVER or not fit(state, task, option, operation.pausable, start, limit):
            continue
        score = task.end + charge + MISSED_START * (task.start > task.start_by)
        if is_last and task.end - task.start > option.duration and state.control[0].occupancy_charge:
            score = _avoid_pause(state, task, option, score)
        if operation.overrun and is_last:
            score += int64(
                COST.exposure_charge * exposure(problem, state.picks, index, choice, task.start, task.end)[0]
            )
        if score < least:
            best, least, best_start, best_end = int64(hold.pick), score, task.start, task.end
    task.start, task.end, hold.pick = best_start, best_end, best
    take_picks(state, task, option)
    return least

"""Lets a task ride in a load that is booked already, which stays as it is."""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.problem import NONE, Row
from nowait.planning.timetable.kernels.bookings import DecoderState, count_held, held, last_begun


@step
def first_leader(state: DecoderState, index: int, choice: int, ready: int, end_by: int) -> int:
    """Of the first load on that option's oven that the task can board, or NONE. It changes its holds."""
    task, option, slots = state.tasks[index], state.problem.options[choice], state.bookings.slots
    first = at = last_begun(slots, state.bookings.lanes[option.machine], ready - 1) + 1
    while slots[at].end <= end_by:
        leader = int64(slots[at].task)
        may_board = slots[at].end >= task.end_from and has_room(state, index, choice, leader)
        if may_board and share_needs(state, index, leader):
            break
        at += 1
    state.control[0].work += 2 + ((at - first) >> 1)
    return int64(slots[at].task if slots[at].end <= end_by else NONE)


@inlined
def has_room(state: DecoderState, index: int, choice: int, leader: int) -> bool:
    problem, lead = state.problem, state.tasks[leader]
    operation, option, length = (
        problem.operations[index],
        problem.options[choice],
        problem.options[lead.option],
    )
    return bool(
        operation.family == problem.operations[leader].family
        and option.machine == length.machine
        and 0 < option.duration <= length.duration
        and state.bookings.loads[leader].filled + operation.size
        <= problem.shop.machines[option.machine].batch
        and (operation.pausable or lead.end - lead.start == length.duration)
    )


@step
def share_needs(state: DecoderState, index: int, leader: int) -> bool:
    """Pick what the leader has for equal needs. For any other, a resource must be free all the time."""
    task, lead, plant = state.tasks[index], state.tasks[leader], state.problem.plant
    is_unbroken = lead.end - lead.start == state.problem.options[lead.option].duration
    for number in range(task.first_hold + task.pooled, task.end_hold):
        hold = state.holds[number]
        need, hold.pick, hold.is_shared = plant.needs[hold.need], NONE, False
        hold.until = min(lead.end, lead.start + hold.seconds) if is_unbroken else lead.end
        for other in state.holds[lead.first_hold + lead.pooled : lead.end_hold]:
            for pick in range(need.first_candidate, need.end_candidate):
                if plant.needs[other.need].kind == need.kind and plant.candidates[pick] == other.resource:
                    hold.pick, hold.is_shared = pick, True
        for pick in range(
            need.first_candidate, need.first_candidate if hold.is_shared else need.end_candidate
        ):
            is_wanted = hold.pick == NONE or pick == hold.hinted
            if is_wanted and _is_free(state, task, number, plant.candidates[pick], lead.start):
                hold.pick = pick
        if hold.pick == NONE:
            return False
    return True


@inlined
def _is_free(state: DecoderState, task: Row, number: int, resource: int, since: int) -> bool:
    plant, levels, hold = state.problem.plant, state.bookings.levels, state.holds[number]
    if count_held(plant, resource) > 1:
        return False
    count = int64(hold.count)
    for other in state.holds[task.first_hold + task.pooled : number]:
        if not other.is_shared and plant.candidates[other.pick] == resource:
            count += other.count
    at = last_begun(levels, state.bookings.profiles[held(plant, resource, 0)], since)
    while hold.seconds and levels[at].start < hold.until:
        if levels[at].free < count:
            return False
        at += 1
    return True

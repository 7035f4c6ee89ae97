"""The decoder: it takes groups in a given sequence and puts each into the first gap that holds it.

Each machine has a lane of slots in time order, between two sentinels. Fixed operations are in the lanes
from the start.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, kernel, step, wide
from nowait.planning.kernels.machine_time import after_setup, after_work, first_start, is_plain
from nowait.planning.kernels.paths import paths_to_root, shortest_durations
from nowait.planning.kernels.shapes import list_shapes
from nowait.planning.problem import (
    FIXED,
    NEVER,
    NO_FAMILY,
    NONE,
    Integers,
    Plan,
    Problem,
    Row,
    Shop,
    Table,
    empty_plan,
    is_fixed,
    record_type,
)

SLOT = record_type(start=np.int64, end=np.int64, family=np.int64)
LANE = record_type(head=np.int64, tail=np.int64, packed=np.int64)  # no gap lies before the slot `packed`
RULES = record_type(
    duration_charge=np.float64,  # earliest finish alone wastes capacity on slow machines
    completion_weight=np.float64,  # tardiness alone is a flat landscape
    change_charge=np.float64,  # seconds, for leaving the hinted machine
    keep_hinted=np.bool_,  # a group with a hint stays on its machines
    go_on=np.bool_,  # add to what is placed, and do not start afresh
    work=np.int64,  # out: in the units of a budget
    stuck_group=np.int64,  # out: the group that no calendar had room for, or NONE
)


class Decoder(NamedTuple):
    """The decoder's working memory. `plan` holds the result."""

    lanes: Table
    slots: Table
    shapes: Table
    members: Table
    hinted: Integers
    not_before: Integers
    fixed: Integers
    tails: Integers
    ready: Integers
    completion: Integers
    rules: Table
    plan: Plan


def make_decoder(problem: Problem, hint: Plan) -> Decoder:
    room = np.bincount(problem.options["machine"], minlength=len(problem.shop.machines)) + 2
    lanes = np.zeros(len(room), LANE)
    lanes["head"] = np.cumsum(room) - room
    shapes, members = list_shapes(problem, hint)
    return Decoder(
        lanes=lanes,
        slots=np.zeros(int(room.sum()), SLOT),
        shapes=shapes,
        members=members,
        hinted=hint.option,
        not_before=problem.operations["release"].copy(),
        fixed=np.flatnonzero(is_fixed(problem)),
        tails=paths_to_root(problem, shortest_durations(problem))[0],
        ready=np.zeros(len(problem.operations), np.int64),
        completion=np.zeros(len(problem.orders), np.int64),
        rules=np.zeros(1, RULES),
        plan=empty_plan(problem),
    )


@kernel
def decode(problem: Problem, decoder: Decoder, sequence: Integers, give_up_at: float) -> float:
    """Place the groups of `sequence`, feeders first. Returns the cost, or infinity on giving up."""
    rules = decoder.rules[0]
    cost = 0.0 if rules.go_on else _clear(problem, decoder)
    for index in sequence:
        group, listed = problem.groups[index], decoder.shapes[index]
        root = group.end - 1
        operation = problem.operations[root]
        placed, keep = operation.commitment == FIXED, rules.keep_hinted and listed.hinted
        while not placed:
            if group.first == root:
                placed = _place_operation(problem, decoder, root, keep)
            else:
                placed = _place_group(problem, decoder, group, listed, keep)
            if not (placed or keep):
                rules.stuck_group = index
                return np.inf
            keep = False
        end, order = decoder.plan.end[root], problem.orders[operation.order]
        if operation.first_edge == operation.end_edge:
            cost += rules.completion_weight * order.weight * (end - order.due)
        # The remaining path bounds the completion early, so that a bad sequence is not decoded to its end.
        slip = end + decoder.tails[root] - decoder.completion[operation.order]
        if slip > 0:
            decoder.completion[operation.order] += slip
            cost += slip * order.weight
            if cost > give_up_at:
                return np.inf
    return cost


@inlined
def _clear(problem: Problem, decoder: Decoder) -> float:
    decoder.rules[0].stuck_group = NONE
    for index in range(len(decoder.lanes)):
        lane, machine = decoder.lanes[index], problem.shop.machines[index]
        lane.packed, lane.tail = lane.head, lane.head + 1
        head, tail = decoder.slots[lane.head], decoder.slots[lane.tail]
        head.start, head.end, head.family = -NEVER, machine.ready, machine.family
        tail.start, tail.end, tail.family = 4 * NEVER, 4 * NEVER, NO_FAMILY
    for index in range(len(decoder.ready)):
        decoder.ready[index] = decoder.not_before[index]
    for index in decoder.fixed:
        occupy(
            problem, decoder, index, problem.operations[index].first_option, problem.operations[index].release
        )
    cost = 0.0
    for index in range(len(problem.orders)):
        order = problem.orders[index]
        decoder.completion[index] = max(order.due, order.settled_end)
        cost += (decoder.completion[index] - order.due) * order.weight
    return cost


@inlined
def _charge(problem: Problem, decoder: Decoder, index: int, choice: int) -> float:
    rules = decoder.rules[0]
    changed = choice != decoder.hinted[index]
    return float(rules.duration_charge * problem.options[choice].duration + rules.change_charge * changed)


@inlined
def _place_operation(problem: Problem, decoder: Decoder, index: int, keep: bool) -> bool:
    operation = problem.operations[index]
    first, end = wide(operation.first_option), wide(operation.end_option)
    if keep:
        first, end = decoder.hinted[index], decoder.hinted[index] + 1
    best, best_start, best_score = NONE, 0, float(NEVER)
    for choice in range(first, end):
        option = problem.options[choice]
        start = first_gap(problem.shop, decoder, option, operation.pausable, decoder.ready[index])
        finish = after_work(problem.shop, problem.shop.machines[option.machine], start, option.duration)
        score = finish + _charge(problem, decoder, index, choice)
        if score < best_score:
            best, best_start, best_score = choice, start, score
    if best != NONE:
        occupy(problem, decoder, index, best, best_start)
    return best != NONE


@inlined
def _place_group(problem: Problem, decoder: Decoder, group: Row, listed: Row, keep: bool) -> bool:
    size = group.end - group.first
    best, best_start, best_score = NONE, 0, float(NEVER)
    for shape in range(1 if keep else listed.count):
        first, start, charge = listed.first_member + shape * size, 0, 0.0
        for member in range(size):
            row = decoder.members[first + member]
            start = max(start, decoder.ready[group.first + member] - row.offset)
            charge += _charge(problem, decoder, group.first + member, row.option)
        beyond_start = problem.options[decoder.members[first + size - 1].option].duration + charge
        start = first_position(problem, decoder, first, size, start, best_score - beyond_start)
        if start + beyond_start < best_score:
            best, best_start, best_score = first, start, start + beyond_start
    if best != NONE:
        for member in range(size):
            row = decoder.members[best + member]
            occupy(problem, decoder, group.first + member, row.option, best_start + row.offset)
    return best != NONE


@inlined
def first_position(
    problem: Problem, decoder: Decoder, first: int, size: int, start: int, limit: float
) -> int:
    """Slide a shape until all its members fit at once, or until its root's start passes `limit`."""
    fitting, member = 0, 0
    while fitting < size and start < min(limit, NEVER / 2):
        row = decoder.members[first + member]
        option, wanted = problem.options[row.option], start + row.offset
        possible = first_gap(problem.shop, decoder, option, False, wanted)
        if row.setup:
            machine = problem.shop.machines[option.machine]
            possible = max(possible, after_work(problem.shop, machine, wanted - row.gap, row.setup))
        fitting = fitting + 1 if possible == wanted else int(row.setup == 0)
        start += possible - wanted
        member = member + 1 if member + 1 < size else 0
    return start if fitting == size and start < NEVER // 2 else NEVER


@inlined
def first_gap(shop: Shop, decoder: Decoder, option: Row, pausable: bool, earliest: int) -> int:
    machine, slots = shop.machines[option.machine], decoder.slots
    lane = decoder.lanes[option.machine]
    slot = lane.packed if slots[lane.packed].end >= earliest else lane.tail - 1
    while slot > lane.packed and slots[slot].start > earliest:
        slot -= 1
    decoder.rules[0].work += 2 + ((lane.tail - slot) >> 3)
    if not is_plain(machine) or option.duration == 0:
        return _first_gap_with_rules(shop, slots, slot, option, pausable, earliest)
    start: int = max(earliest, slots[slot].end)
    while start + option.duration > slots[slot + 1].start:
        slot += 1
        start = slots[slot].end
    return start


@step
def _first_gap_with_rules(
    shop: Shop, slots: Table, slot: int, option: Row, pausable: bool, earliest: int
) -> int:
    machine = shop.machines[option.machine]
    if option.duration == 0:
        return first_start(shop, machine, earliest, option.duration, pausable)
    while True:
        before, after = slots[slot], slots[slot + 1]
        slot += 1
        if max(earliest, before.end) + option.duration > after.start:
            continue
        start = max(earliest, after_setup(shop, machine, before.end, before.family, option.family))
        start = first_start(shop, machine, start, option.duration, pausable)
        end = after_work(shop, machine, start, option.duration)
        if end >= NEVER:
            return NEVER
        if end <= after.start and after_setup(shop, machine, end, option.family, after.family) <= after.start:
            return start


@inlined
def occupy(problem: Problem, decoder: Decoder, index: int, choice: int, start: int) -> None:
    option = problem.options[choice]
    end = after_work(problem.shop, problem.shop.machines[option.machine], start, option.duration)
    decoder.plan.option[index], decoder.plan.start[index], decoder.plan.end[index] = choice, start, end
    for edge in range(problem.operations[index].first_edge, problem.operations[index].end_edge):
        fed = problem.edges[edge].fed
        decoder.ready[fed] = max(decoder.ready[fed], end + problem.edges[edge].least)
    if option.duration == 0:
        return
    lane = decoder.lanes[option.machine]
    lane.tail += 1
    position = lane.tail
    while decoder.slots[position - 1].start > start:
        decoder.slots[position] = decoder.slots[position - 1]
        position -= 1
    slot = decoder.slots[position]
    slot.start, slot.end, slot.family = start, end, option.family
    while decoder.slots[lane.packed].end == decoder.slots[lane.packed + 1].start:
        lane.packed += 1

"""Simulated annealing on the timetable itself, by ruin and recreate.

A move gives one operation another time or machine, and ejects what has its machine or its people then. The
ejected work goes into the first gaps. A successor is placed again only if it must or can move. All other work
stays: to place a whole list again would scramble it, since the least delay can cost a shift or a weekend.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.costs import exposure, lateness
from nowait.planning.kernels.machine_time import after_work, open_seconds_until
from nowait.planning.kernels.references import by_reference
from nowait.planning.kernels.rng import below, tolerance, uniform
from nowait.planning.params import RuinParams
from nowait.planning.problem import NEVER, NONE, Integers, Plan, Row, Table, record_type
from nowait.planning.timetable.kernels.bookings import KEEP_MACHINE, DecoderState, last_begun
from nowait.planning.timetable.kernels.ejecting import (
    Move,
    added_setups,
    clear_a_place,
    commit,
    enqueue,
    lacks_a_setter,
    lift,
    pop,
    undo,
)
from nowait.planning.timetable.kernels.fitting import parts_ready, ready_but_for
from nowait.planning.timetable.kernels.placing import place

_MOST_MEMBERS_CLEARED_FOR = 8
_FIRST = -1e12  # added to a key

COSTS = record_type(  # of one operation
    exposure=np.float64,
    side=np.float64,
    guidance=np.float64,  # which steers the search, and is no part of the cost
    delay=np.int64,  # that its exposure adds to its end
    bulk=np.float64,  # what its end weighs while that is early
    final=np.bool_,
    changed=np.bool_,  # since the best plan
)
DELIVERY = record_type(completion=np.int64, kept=np.int64, first_final=np.int32, end_final=np.int32)
PROMISE = record_type(task=np.int64, option=np.int64)
TALLY = record_type(
    origin=np.int64,
    soon=np.int64,
    typical=np.float64,  # duration
    weight=np.float64,  # of an average order
    late=np.float64,  # with exposure. The rest is the search's own
    side=np.float64,
    disturbance=np.float64,
    best_late=np.float64,
    best_side=np.float64,
    changed=np.int64,
)


class Search(NamedTuple):
    weights: Table
    tally: Table
    move: Move
    costs: Table
    kept_costs: Table
    deliveries: Table
    finals: Integers
    dues: Integers  # for each option, on its machine's open clock
    movable: Integers
    promises: Table  # the work that keeps its turn, by machine and turn
    promised_picks: Integers
    changed: Integers
    best: Plan


@kernel
def anneal_timetable(
    timetable: DecoderState, tables: Search, tuning: RuinParams, rng: Table, work: int, temperature: float
) -> None:
    """The timetable must hold the whole plan of the move's kept tasks. With no `work`, it costs that."""
    state, search, params = by_reference(timetable), by_reference(tables), by_reference(tuning)
    move, tally, weights = search.move, search.tally[0], search.weights[0]
    control, counts = state.control[0], move.counts[0]
    if work == 0:
        _cost_all(state, search, params)
    stop_at = control.work + work
    while control.work < stop_at:
        limit, late, side, guidance = tolerance(rng, temperature), 0.0, 0.0, 0.0
        give_up_at = limit + params.leeway * tally.typical * tally.weight + tally.disturbance
        seed, choice, since = _ruin(state, search, params, rng)
        control.work += 10
        while counts.queued and not counts.hopeless:
            first = pop(state, move)
            entry, end = move.entries[first], state.tasks[first].end_member
            if not entry.favoured and weights.late * late + side + guidance > give_up_at:
                counts.hopeless = True
                break
            lift(state, move, first)
            if end - first > 1 and uniform(rng) < params.keep_group:
                for task in state.tasks[first:end]:
                    task.keep = KEEP_MACHINE
            if first <= seed < end:
                _clear_for_group(state, move, params, rng, seed, choice, since)
                gives_way, seed = _gives_way(state, move, seed, choice), NONE
                if gives_way:
                    continue
            entry.placed = True
            if not place(state, first):
                counts.hopeless = True
                break
            for index in range(first, end):
                task, costs = state.tasks[index], search.costs[index]
                task.not_before = 0
                late, side, guidance = late - costs.exposure, side - costs.side, guidance - costs.guidance
                _cost_task(state, search, params, index)
                late, side, guidance = late + costs.exposure, side + costs.side, guidance + costs.guidance
                late += _deliver(state, search, index, costs.final)
                _wake_successors(state, move, index)
            counts.setups += _group_setups(state, first)
        is_accepted = False
        if not (counts.hopeless or lacks_a_setter(state)):
            side += weights.setup * counts.setups
            for first in move.journal[: counts.journalled]:
                late += _deliver(state, search, first, True)
            disturbance = weights.disturbance * _count_disturbed(state, search)
            is_accepted = weights.late * late + side + guidance + disturbance - tally.disturbance <= limit
            if is_accepted:
                tally.late, tally.side, tally.disturbance = tally.late + late, tally.side + side, disturbance
        _settle_costs(state, search, is_accepted)
        if is_accepted:
            commit(state, move)
            _remember_if_best(state, search)
        else:
            undo(state, move)


@inlined
def _ruin(state: DecoderState, search: Search, params: RuinParams, rng: Table) -> tuple[int, int, int]:
    """Queue what a move begins with. Returns its task, and the option and start that this is to have."""
    tasks, operations, move = state.tasks, state.problem.operations, search.move
    index, typical = search.movable[below(rng, len(search.movable))], search.tally[0].typical
    if uniform(rng) < params.critical_share:
        index = _holding_up(state, search, rng, index)
    task, operation = tasks[index], operations[index]
    entry = enqueue(state, move, int64(task.first_member), _FIRST)
    entry.favoured = True
    ready, is_put_off = ready_but_for(state, index, task.first_member), uniform(rng) < params.later_share
    best, best_since, least = int64(task.option), task.end, np.inf
    for _ in range(params.draws):
        choice = int64(task.option)
        if uniform(rng) > params.keep_machine_share:
            choice = operation.first_option + below(rng, operation.end_option - operation.first_option)
        option, share = state.problem.options[choice], 0.1 ** uniform(rng)
        shop, machine = state.problem.shop, state.problem.shop.machines[option.machine]
        now, soonest = open_seconds_until(shop, machine, task.start), open_seconds_until(shop, machine, ready)
        if is_put_off:
            since = after_work(shop, machine, task.start, int(params.reach * typical * share))
        elif now > soonest or choice != task.option:
            ahead = max(params.reach * typical, now - soonest) * share
            since = after_work(shop, machine, ready, int(max(0, now - soonest - ahead)))
        else:
            continue
        harm = _harm(state, search, params, option, since, index) * (0.5 + uniform(rng))
        if harm < least and since < NEVER:
            best, best_since, least = choice, since, harm
    if is_put_off or least == np.inf:
        task.not_before, entry.favoured = best_since, False
    return int64(index), best, best_since


@inlined
def _harm(
    state: DecoderState, search: Search, params: RuinParams, option: Row, since: int, index: int
) -> float:
    """Roughly what it would cost to eject the work that has this option's machine from `since` on."""
    problem, slots, typical = state.problem, state.bookings.slots, search.tally[0].typical
    until = after_work(problem.shop, problem.shop.machines[option.machine], since, option.duration)
    slot = last_begun(slots, state.bookings.lanes[option.machine], since)
    harm, scale = params.duration_harm * option.duration, params.slack_scale * typical
    while slots[slot].start < until:
        other, slot = slots[slot], slot + 1
        if other.end > since and other.task != NONE and other.task != index:
            task, order = state.tasks[other.task], problem.operations[other.task].order
            slack = max(problem.orders[order].due, search.deliveries[order].completion) - task.end - task.tail
            harm += problem.options[task.option].duration / (1 + max(0, slack) / scale)
    state.control[0].work += 4
    return float(harm)


@inlined
def _holding_up(state: DecoderState, search: Search, rng: Table, index: int) -> int:
    """A task on the path of last predecessors of some late order, the likelier the longer it has waited."""
    tasks, problem, typical = state.tasks, state.problem, search.tally[0].typical
    order = problem.operations[index].order
    for _ in range(8):
        row = problem.orders[order]
        if search.deliveries[order].completion <= row.due - row.caution // 2:
            order = problem.operations[search.movable[below(rng, len(search.movable))]].order
    last, waited, delivery = int64(NONE), 0.0, search.deliveries[order]
    for each in search.finals[delivery.first_final : delivery.end_final]:
        last = each if last == NONE or tasks[each].end >= tasks[last].end else last
    while last != NONE:
        task, predecessor, ready = tasks[last], int64(NONE), int64(problem.operations[last].release)
        for link in state.links[task.first_link : task.end_link]:
            if link.predecessor != NONE:
                # Of predecessors that end nearly together, each must be taken in its turn.
                ends = tasks[link.predecessor].end + link.min_lag - int(typical * uniform(rng))
                if predecessor == NONE or ends > ready:
                    predecessor, ready = link.predecessor, ends
        option = problem.options[task.option]
        shop, machine = problem.shop, problem.shop.machines[option.machine]
        taken = open_seconds_until(shop, machine, task.end) - open_seconds_until(shop, machine, ready)
        own = max(0, taken - option.duration) + 0.15 * typical
        waited += own
        if uniform(rng) * waited < own and not task.anchored:
            index = last
        last = predecessor
        state.control[0].work += 1
    return index


@inlined
def _clear_for_group(
    state: DecoderState, move: Move, params: RuinParams, rng: Table, seed: int, choice: int, since: int
) -> None:
    """Clear a place for a task, and for the other members of its group at their present distances from it."""
    tasks = state.tasks
    first, end = tasks[seed].first_member, tasks[seed].end_member
    move.entries[first].placed, shift = True, -tasks[seed].start
    shift += clear_a_place(state, move, rng, seed, choice, since)
    for index in range(first, end if end - first <= _MOST_MEMBERS_CLEARED_FOR else first):
        if index != seed and not tasks[index].anchored:
            clear_a_place(
                state, move, rng, int64(index), int64(tasks[index].option), tasks[index].start + shift
            )
    if uniform(rng) < params.forced_share:
        tasks[seed].hinted = choice
        for index in range(first, end):
            tasks[index].keep = KEEP_MACHINE


@inlined
def _gives_way(state: DecoderState, move: Move, seed: int, choice: int) -> bool:
    """A longer task that the seed has ejected from an oven goes in again first, and waits for the seed."""
    problem, tasks, option = state.problem, state.tasks, state.problem.options[choice]
    leader, longest = int64(NONE), int64(option.duration)
    for first in move.queue[: move.counts[0].queued if problem.shop.machines[option.machine].batch else 0]:
        own = problem.options[tasks[first].option]
        is_alike = (
            own.machine == option.machine
            and problem.operations[first].family == problem.operations[seed].family
        )
        if is_alike and own.duration > longest and not tasks[first].booked:
            leader, longest = first, int64(own.duration)
    if leader == NONE:
        return False
    tasks[leader].not_before = max(tasks[leader].not_before, tasks[seed].start)
    move.entries[leader].key, move.entries[tasks[seed].first_member].placed = _FIRST, False
    enqueue(state, move, int64(tasks[seed].first_member), _FIRST + 1).favoured = True
    return True


@inlined
def _wake_successors(state: DecoderState, move: Move, index: int) -> None:
    """Queue those that it now holds up, or no longer does."""
    task, operation = state.tasks[index], state.problem.operations[index]
    entry, was = move.entries[task.first_member], move.kept_tasks[index].end
    for edge in state.problem.edges[operation.first_edge : operation.end_edge]:
        successor = state.tasks[edge.successor]
        first = int64(successor.first_member)
        if first == task.first_member:
            continue
        must_move = edge.share > 0 or task.end + edge.min_lag > successor.start
        may_move = task.end < was and parts_ready(state, int64(edge.successor)) < was + edge.min_lag
        if must_move or may_move:
            queued = enqueue(state, move, first, entry.key + 1 if entry.favoured else float(successor.start))
            queued.favoured |= entry.favoured
            if must_move:
                lift(state, move, first)


@inlined
def _group_setups(state: DecoderState, first: int) -> int:
    """What a group that has just been booked adds. Members that are neighbours count their setup twice."""
    added = int64(0)
    for task in state.tasks[first : state.tasks[first].end_member]:
        added += 0 if task.anchored else added_setups(state, task)[0]
    return added


@inlined
def _cost_task(state: DecoderState, search: Search, params: RuinParams, index: int) -> None:
    problem, weights, tally = state.problem, search.weights[0], search.tally[0]
    task, costs, operation = state.tasks[index], search.costs[index], problem.operations[index]
    option, weight = problem.options[task.option], problem.orders[operation.order].weight
    if operation.overrun:
        costs.delay, lost = exposure(problem, state.picks, index, int64(task.option), task.start, task.end)
        costs.exposure = weights.exposure * lost
    costs.side = weights.duration * option.duration
    costs.side += weights.early_work * costs.bulk * (min(task.end, tally.soon) - tally.origin)
    costs.side += weights.completion * weight * (task.end - tally.origin) * costs.final
    machine = problem.shop.machines[option.machine]
    ends, due = open_seconds_until(problem.shop, machine, task.end), search.dues[task.option]
    late = max(0, ends - due)
    costs.guidance = weight * late * (params.late_work + params.late_work_squared * late / tally.typical)
    if task.end - task.start > option.duration and task.first_hold != task.end_hold:
        occupied = ends - open_seconds_until(problem.shop, machine, task.start)
        costs.guidance += params.occupancy * tally.weight * (occupied - option.duration)


@inlined
def _deliver(state: DecoderState, search: Search, index: int, is_exact: bool) -> float:
    """Bring the completion of a task's order up to date, or at least to its path. Returns the added cost."""
    number = state.problem.operations[index].order
    order, delivery = state.problem.orders[number], search.deliveries[number]
    completion = max(delivery.completion, state.tasks[index].end + state.tasks[index].tail)
    if is_exact:
        completion = order.settled_end
        for final in search.finals[delivery.first_final : delivery.end_final]:
            completion = max(completion, state.tasks[final].end + search.costs[final].delay)
        state.control[0].work += (delivery.end_final - delivery.first_final) >> 3
    added = order.weight * (lateness(order, completion) - lateness(order, delivery.completion))
    delivery.completion = completion
    return float(added)


@step
def _cost_all(state: DecoderState, search: Search, params: RuinParams) -> None:
    """Costs under two ramps cannot be compared, so the present plan becomes the best."""
    tally = search.tally[0]
    tally.late, tally.side, tally.best_late, tally.changed = 0.0, 0.0, np.inf, len(state.tasks)
    for index in range(len(state.tasks)):
        _cost_task(state, search, params, index)
        search.costs[index].changed, search.changed[index] = True, index
        search.kept_costs[index] = search.costs[index]
    for index in range(len(state.tasks)):
        _deliver(state, search, index, True)
    for delivery in search.deliveries:
        delivery.kept = delivery.completion
    tally.disturbance = search.weights[0].disturbance * _count_disturbed(state, search)
    _remember_if_best(state, search)


@inlined
def _settle_costs(state: DecoderState, search: Search, is_accepted: bool) -> None:
    tally = search.tally[0]
    for first in search.move.journal[: search.move.counts[0].journalled]:
        for index in range(first, state.tasks[first].end_member):
            delivery = search.deliveries[state.problem.operations[index].order]
            if not is_accepted:
                search.costs[index], delivery.completion = search.kept_costs[index], delivery.kept
                continue
            if not search.costs[index].changed:
                search.costs[index].changed, search.changed[tally.changed] = True, index
                tally.changed += 1
            search.kept_costs[index], delivery.kept = search.costs[index], delivery.completion


@step
def _count_disturbed(state: DecoderState, search: Search) -> int:
    """Promised work that is off its machine or out of its turn, or has other resources."""
    count, machine, last_start = int64(0), int64(NONE), int64(0)
    for promise in search.promises:
        task, operation = state.tasks[promise.task], state.problem.operations[promise.task]
        is_changed, own = task.option != promise.option, state.problem.options[task.option].machine
        if not is_changed and task.start < task.end and not state.problem.shop.machines[own].shared:
            count += own == machine and task.start < last_start
            machine, last_start = own, task.start
        for need in range(operation.first_need, operation.end_need):
            is_changed |= state.picks[need] != search.promised_picks[need]
        count += is_changed
    state.control[0].work += len(search.promises) >> 1
    return count


@step
def _remember_if_best(state: DecoderState, search: Search) -> None:
    tally, best = search.tally[0], search.best
    late = round(tally.late + tally.disturbance + search.weights[0].side_share * tally.side, 3)
    if (late, tally.side) < (tally.best_late, tally.best_side):
        tally.best_late, tally.best_side = late, tally.side
        for index in search.changed[: tally.changed]:
            task, operation = state.tasks[index], state.problem.operations[index]
            best.option[index], best.start[index], best.end[index] = task.option, task.start, task.end
            for need in range(operation.first_need, operation.end_need):
                best.picks[need] = state.picks[need]
            search.costs[index].changed = search.kept_costs[index].changed = False
        tally.changed, width = 0, state.control[0].setup_width
        for row in range(len(state.bookings.setups)):
            best.setups[row // width, row % width] = state.bookings.setups[row]
        state.control[0].work += len(state.bookings.setups) >> 3

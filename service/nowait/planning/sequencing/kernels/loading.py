"""Simulated annealing on loads: which work shares one, and their turns on the machines."""

from nowait.planning.kernels.compiling import inlined, int64, kernel, step
from nowait.planning.kernels.references import by_reference
from nowait.planning.kernels.rng import below, tolerance, uniform
from nowait.planning.params import LoadParams
from nowait.planning.problem import FREE, NEVER, NONE, Integers, Plan, Table
from nowait.planning.sequencing.kernels.load_graph import (
    LoadGraph,
    added_cost,
    conclude,
    enqueue,
    load_to_change,
    member_to_change,
    parts_ready,
    retime,
    summarise,
)

MOST_MOVED = 64  # members in one move
_NEIGHBOURS = 12  # loads on either side, among which one of the same family is sought


@kernel
def anneal_loads(
    tables: LoadGraph,
    tuning: LoadParams,
    movable: Integers,
    best: Plan,
    rng: Table,
    work: int,
    temperature: float,
    typical: float,
) -> None:
    """With no `work`, it times the loads as they are. `best_late` stays infinite if that is impossible."""
    graph, params = by_reference(tables), by_reference(tuning)
    tally, weight = graph.tally[0], 0.0
    for order in graph.problem.orders:
        weight += order.weight / len(graph.problem.orders)
    if work == 0:
        for number in range(len(graph.members)):
            if graph.loads[number].first_member != NONE:
                summarise(graph, number)
        if retime(graph, NEVER * 1e9):
            conclude(graph, work == 0)
            _remember_if_best(graph, best)
    stop_at = tally.work + work
    while tally.work < stop_at:
        tally.work += 8
        index, limit = movable[below(rng, len(movable))], tolerance(rng, temperature)
        is_made = _move(graph, params, rng, index, typical)
        keeps = (
            is_made and retime(graph, limit + params.leeway * typical * weight) and added_cost(graph) <= limit
        )
        if keeps and tally.kept_late < tally.best_late + 1e-6 and tally.late > tally.kept_late:
            _remember_as_it_was(graph, best)
        conclude(graph, keeps)
    if work:
        _remember_if_best(graph, best)


@inlined
def _remember_if_best(graph: LoadGraph, best: Plan) -> None:
    if graph.tally[0].kept_late < graph.tally[0].best_late + 1e-6:
        _remember_as_it_was(graph, best)


@step
def _remember_as_it_was(graph: LoadGraph, best: Plan) -> None:
    """Before the change in hand. A plan is copied only when it is left, since most are bettered at once."""
    tally = graph.tally[0]
    if tally.kept_late > tally.best_late - 1e-6 and tally.kept_side >= tally.best_side:
        return
    tally.best_late, tally.best_side = tally.kept_late, tally.kept_side
    for at in range(len(graph.members) + tally.members):
        back = tally.members - 1 - (at - len(graph.members))
        index = at if at < len(graph.members) else graph.changed_members[back]
        member = graph.members[at] if at < len(graph.members) else graph.kept_members[back]
        load = (
            graph.kept_loads[member.load]
            if graph.loads[member.load].is_journalled
            else graph.loads[member.load]
        )
        best.option[index], best.start[index], best.end[index] = member.option, load.start, load.end
    tally.work += len(graph.members) >> 2


@inlined
def _move(graph: LoadGraph, params: LoadParams, rng: Table, index: int, typical: float) -> bool:
    problem, member = graph.problem, graph.members[index]
    operation, own, choice = problem.operations[index], int64(member.load), int64(member.option)
    if uniform(rng) < params.reassign_share:
        choice = operation.first_option + below(rng, operation.end_option - operation.first_option)
    number, load = int64(problem.options[choice].machine), graph.loads[own]
    if not (problem.options[choice].duration and load.duration):
        return False
    ready = max(operation.release, parts_ready(graph, index))
    moment = load.start + int((2 * uniform(rng) - 1) * typical * params.reach ** uniform(rng))
    if moment < ready or uniform(rng) < params.soonest_share:
        moment = ready + int((uniform(rng) - 0.5) * typical)
    ahead, kind = _last_begun(graph, number, moment), uniform(rng)
    is_oven = problem.shop.machines[number].batch > 0
    if is_oven and kind < params.member_share:
        other = _nearest_alike(graph, rng, ahead, index, choice)
        return other != NONE and _join(graph, rng, index, choice, other)
    if kind > 1 - params.swap_share:
        return _swap(graph, own, ahead)
    if not is_oven and problem.shop.machines[number].setup_classes and uniform(rng) < params.family_share:
        other = _nearest_alike(graph, rng, ahead, index, choice)
        ahead = ahead if other == NONE else other if uniform(rng) < 0.5 else int64(graph.loads[other].before)
    is_alone = load.first_member == index and member.next == NONE
    if not is_alone and (not is_oven or uniform(rng) < params.split_share):
        _leave(graph, index)
        _open_load(graph, index, choice, ahead)
        return True
    count = 1 + below(rng, params.longest_block) * (uniform(rng) < params.block_share)
    return _move_block(graph, own, count, ahead)


@inlined
def _last_begun(graph: LoadGraph, number: int, moment: int) -> int:
    at = len(graph.loads) - len(graph.problem.shop.machines) + number
    passed = 0
    while graph.loads[at].after != NONE and graph.loads[graph.loads[at].after].start <= moment:
        at, passed = int64(graph.loads[at].after), passed + 1
    graph.tally[0].work += passed >> 3
    return at


@inlined
def _nearest_alike(graph: LoadGraph, rng: Table, at: int, index: int, choice: int) -> int:
    """Another load of the operation's family, around that one. NONE if none is near."""
    problem, earlier, later = graph.problem, at, int64(graph.loads[at].after)
    is_oven = problem.shop.machines[problem.options[choice].machine].batch > 0
    for _ in range(2 * _NEIGHBOURS):
        if later == NONE or (earlier != NONE and uniform(rng) < 0.5):
            at, earlier = earlier, NONE if earlier == NONE else int64(graph.loads[earlier].before)
        else:
            at, later = later, int64(graph.loads[later].after)
        if at == NONE:
            break
        first = graph.loads[at].first_member
        if first != NONE and at != graph.members[index].load:
            if not is_oven and graph.loads[at].family == problem.options[choice].family:
                return at
            if is_oven and problem.operations[first].family == problem.operations[index].family:
                return at
    return NONE


@inlined
def _option_on(graph: LoadGraph, index: int, number: int) -> int:
    operation = graph.problem.operations[index]
    for choice in range(operation.first_option, operation.end_option):
        if graph.problem.options[choice].machine == number and graph.problem.options[choice].duration:
            return int64(choice)
    return NONE


@step
def _unlink(graph: LoadGraph, number: int) -> None:
    load = load_to_change(graph, number)
    load_to_change(graph, int64(load.before)).after = load.after
    if load.after != NONE:
        load_to_change(graph, int64(load.after)).before = load.before
        enqueue(graph, int64(load.after))


@step
def _link(graph: LoadGraph, number: int, ahead: int) -> None:
    load, before = load_to_change(graph, number), load_to_change(graph, ahead)
    load.before, load.after, load.machine, before.after = ahead, before.after, before.machine, number
    if load.after != NONE:
        load_to_change(graph, int64(load.after)).before = number
    if not load.is_queued:
        load.start = before.end  # for its turn in being timed
    summarise(graph, number)


@step
def _leave(graph: LoadGraph, index: int) -> None:
    """The load stays, even if it is empty."""
    member = graph.members[index]
    load = load_to_change(graph, int64(member.load))
    if load.first_member == index:
        load.first_member = member.next
    else:
        other = int64(load.first_member)
        while graph.members[other].next != index:
            other = int64(graph.members[other].next)
        member_to_change(graph, other).next = member.next
    summarise(graph, int64(member.load))


@inlined
def _enter(graph: LoadGraph, index: int, choice: int, number: int) -> None:
    member, load = member_to_change(graph, index), load_to_change(graph, number)
    member.option, member.load, member.next, load.first_member = choice, number, load.first_member, index


@step
def _open_load(graph: LoadGraph, index: int, choice: int, ahead: int) -> None:
    tally = graph.tally[0]
    number = int64(tally.unused)
    tally.unused = graph.loads[number].after
    _enter(graph, index, choice, number)
    _link(graph, number, ahead)


@inlined
def _close_if_empty(graph: LoadGraph, number: int) -> None:
    load, tally = graph.loads[number], graph.tally[0]
    if load.first_member == NONE:
        _unlink(graph, number)
        tally.side, load.setup = tally.side - graph.weights[0].setup * load.setup, 0
        load.after, tally.unused = tally.unused, number


@step
def _join(graph: LoadGraph, rng: Table, index: int, choice: int, number: int) -> bool:
    """If the load is too full, one of its members takes the operation's old place, or goes just after it."""
    problem, target, own = graph.problem, graph.loads[number], int64(graph.members[index].load)
    machines, operations = problem.shop.machines, problem.operations
    if not target.is_free and problem.options[choice].duration > target.duration:
        return False
    excess, ousted = target.filled + operations[index].size - machines[target.machine].batch, int64(NONE)
    other, seen = int64(target.first_member), 0
    while other != NONE and (excess > 0 or seen or uniform(rng) < 0.1):
        if operations[other].size >= excess and operations[other].commitment == FREE:
            seen += 1
            ousted = other if uniform(rng) * seen < 1 else ousted
        other = int64(graph.members[other].next)
    if excess > 0 and ousted == NONE:
        return False
    _leave(graph, index)
    _enter(graph, index, choice, number)
    summarise(graph, number)
    if ousted != NONE:
        _leave(graph, ousted)
        home = graph.loads[own]
        there = _option_on(graph, ousted, int64(home.machine))
        has_room = (
            home.first_member == NONE or home.filled + operations[ousted].size <= machines[home.machine].batch
        )
        if there != NONE and has_room and (home.is_free or problem.options[there].duration <= home.duration):
            _enter(graph, ousted, there, own)
            summarise(graph, own)
        else:
            _open_load(graph, ousted, int64(graph.members[ousted].option), number)
    _close_if_empty(graph, own)
    return True


@step
def _take_to(graph: LoadGraph, number: int, machine: int) -> bool:
    """Give a load's members their options on that machine, if it may have them all."""
    load, index = graph.loads[number], int64(graph.loads[number].first_member)
    if index == NONE or not load.is_free:
        return False
    if load.machine == machine:
        return True
    if (
        graph.members[index].next != NONE
        and not 0 < graph.problem.shop.machines[machine].batch >= load.filled
    ):
        return False
    while index != NONE:
        choice = _option_on(graph, index, machine)
        if choice == NONE or graph.tally[0].members >= MOST_MOVED:
            return False
        member_to_change(graph, index).option, index = choice, int64(graph.members[index].next)
    return True


@step
def _move_block(graph: LoadGraph, number: int, count: int, ahead: int) -> bool:
    """So many loads from that one on go after `ahead`."""
    if ahead == graph.loads[number].before:
        return False
    for _ in range(count):
        if number == ahead or not _take_to(graph, number, int64(graph.loads[ahead].machine)):
            return False
        following = int64(graph.loads[number].after)
        _unlink(graph, number)
        _link(graph, number, ahead)
        ahead, number = number, following
        if number == NONE:
            break
    return True


@step
def _swap(graph: LoadGraph, one: int, other: int) -> bool:
    first, second = graph.loads[one], graph.loads[other]
    before_one, before_other = int64(first.before), int64(second.before)
    if one == other or not (
        _take_to(graph, other, int64(first.machine)) and _take_to(graph, one, int64(second.machine))
    ):
        return False
    _unlink(graph, one)
    _unlink(graph, other)
    if before_other == one:
        one, other, before_other = other, one, before_one
    _link(graph, one, before_other)
    _link(graph, other, one if before_one in (one, other, before_other) else before_one)
    return True

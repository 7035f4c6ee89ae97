"""Holds a plan against its problem. It shares no code with the methods that make plans."""

from collections.abc import Iterator

import numpy as np

from nowait.planning.problem import (
    NEVER,
    NONE,
    Integers,
    Mask,
    Plan,
    Plant,
    Problem,
    Shop,
    Table,
    is_fixed,
    needs_of,
    part_of,
)
from nowait.planning.working_time import WorkingTime, keyed


class InvalidPlan(Exception):
    """A method made a plan that breaks a constraint. That is a bug, and the plan is not published."""


def require_valid(problem: Problem, plan: Plan) -> None:
    if fault := first_fault(problem, plan):
        raise InvalidPlan(fault)


def first_fault(problem: Problem, plan: Plan) -> str | None:
    for rule, broken in broken_rules(problem, plan):
        if broken.any():
            return f"operation {int(np.argmax(broken))} {rule}"
    return None


def broken_rules(problem: Problem, plan: Plan) -> Iterator[tuple[str, Mask]]:
    """Each rule, with the operations that break it."""
    operations, edges = problem.operations, problem.edges
    yield (
        "is on none of its machines",
        (plan.option < operations["first_option"]) | (plan.option >= operations["end_option"]),
    )
    yield "has no time", (plan.end < plan.start) | (plan.end >= NEVER)
    yield "starts before its release", plan.start < operations["release"]
    yield "is fixed, and was moved", is_fixed(problem) & (plan.start != operations["release"])
    lag, count = lags(problem, plan), len(operations)
    yield (
        "starts too soon after its feeder",
        _marked(count, edges["fed"][(lag < edges["least"]) & (edges["share"] == 0)]),
    )
    yield "starts too long after its feeder", _marked(count, edges["fed"][lag > edges["most"]])

    chosen = problem.options[plan.option]
    machine, duration = chosen["machine"], chosen["duration"]
    ready = problem.shop.machines["ready"][machine]
    moments = plan.start, plan.start + 1, plan.end - 1, plan.end, ready
    at_start, after_start, before_end, at_end, at_ready = open_clock(problem.shop, machine, *moments)
    yield "starts in closed time", after_start == at_start
    if problem.plant is None:
        yield "does not get its duration", at_end - at_start != duration
        yield "ends late", (plan.end > plan.start) & (before_end == at_end)
    else:
        yield from _broken_rules_of_the_plant(problem, problem.plant, plan)
    yield "is paused", ~operations["pausable"] & (plan.end - plan.start != duration)

    lane, is_first, setups = machine_sequences(problem.shop, plan, chosen)
    before = lane[np.arange(len(lane)) - 1]
    free_from = np.where(is_first, ready[lane], plan.end[before])
    room = at_start[lane] - np.where(is_first, at_ready[lane], at_end[before])
    yield "has no room on its machine", _marked(count, lane[(plan.start[lane] < free_from) | (room < setups)])


def _broken_rules_of_the_plant(problem: Problem, plant: Plant, plan: Plan) -> Iterator[tuple[str, Mask]]:
    assert plan.picks is not None
    count, (needs, owner), everyone = len(plan.start), needs_of(problem), np.arange(len(plan.start))
    rows, picks = plant.needs[needs], plan.picks[needs]
    unmet = _marked(count, owner[(picks < rows["first_candidate"]) | (picks >= rows["end_candidate"])])
    yield "has none of the resources that it needs", unmet
    yield "starts after its handover", plan.start > problem.operations["handover"]
    yield (
        "starts before its pin",
        problem.operations["pinned"] & (plan.start < problem.operations["handover"]),
    )

    work = WorkingTime(problem, plan, ~unmet & (plan.option != NONE))
    first_second = np.minimum(work.durations, 1)
    yield (
        "starts while what it needs is away",
        work.when_done(everyone, first_second) != plan.start + first_second,
    )
    yield "does not get its duration", work.when_done(everyone, work.durations) != plan.end

    overlaps = problem.edges[problem.edges["share"] > 0]
    first_part = work.when_done(
        overlaps["feeder"], part_of(overlaps["share"], work.durations[overlaps["feeder"]])
    )
    yield (
        "starts before its first part",
        _marked(count, overlaps["fed"][plan.start[overlaps["fed"]] < first_part]),
    )
    fed, share = (np.concatenate([overlaps[name], plant.lots[name]]) for name in ("fed", "share"))
    last_part, whole = part_of(share, work.durations[fed]), work.durations[fed]
    one = np.minimum(last_part, 1)
    too_soon = work.when_done(fed, whole - last_part + one) - one < np.append(
        plan.end[overlaps["feeder"]], plant.lots["end"]
    )
    yield "works its last part before that has come", _marked(count, fed[too_soon])
    yield "needs more units than there are", _overloading(problem, plant, plan, work)


def _overloading(problem: Problem, plant: Plant, plan: Plan, work: WorkingTime) -> Mask:
    """Each hold is cut at its resource's steps, and the pieces in each step are summed along time."""
    machines = problem.shop.machines[problem.options["machine"][plan.option]]
    pooled = np.flatnonzero(machines["shared"] & (machines["pool"] != NONE))
    owner, resource = np.append(work.owner, pooled), np.append(work.resource, machines["pool"][pooled])
    units, since = np.append(work.count, np.ones(len(pooled), np.int64)), plan.start[owner]
    until = np.minimum(np.append(work.when_done(work.owner, work.seconds), plan.end[pooled]), plan.end[owner])
    first = work.steps.at(resource, since)
    pieces = (work.steps.at(resource, until - 1) + 1 - first) * (since < until)
    hold = np.repeat(np.arange(len(owner)), pieces)
    step = np.arange(len(hold)) + (first + pieces - np.cumsum(pieces))[hold]
    is_open = plant.steps["capacity"][step] >= units[hold]
    hold, step = hold[is_open], step[is_open]
    begins = keyed(resource[hold], np.maximum(since[hold], plant.steps["start"][step]))
    ends = keyed(resource[hold], np.minimum(until[hold], work.steps.ends[step]))
    order = np.argsort(np.append(ends, begins), kind="stable")
    load = np.empty(len(order), np.int64)
    load[order] = np.cumsum(np.append(-units[hold], units[hold])[order])
    spare = plant.steps["capacity"][step] - plant.steps["used"][step]
    return _marked(len(plan.start), owner[hold[load[len(hold) :] > spare]])


def lags(problem: Problem, plan: Plan) -> Integers:
    """For each edge, the time from its feeder's end to the start of what that feeds."""
    lag: Integers = plan.start[problem.edges["fed"]] - plan.end[problem.edges["feeder"]]
    return lag


def _marked(count: int, indices: Integers) -> Mask:
    mask = np.zeros(count, np.bool_)
    mask[indices] = True
    return mask


def machine_sequences(shop: Shop, plan: Plan, chosen: Table) -> tuple[Integers, Mask, Integers]:
    """The work that has a machine to itself, by machine and start; which of it is first; and its setups."""
    lane = np.lexsort((plan.start, chosen["machine"]))
    lane = lane[((chosen["duration"] > 0) & ~shop.machines["shared"][chosen["machine"]])[lane]]
    machine, family = chosen["machine"][lane], chosen["family"][lane]
    is_first = np.ones(len(lane), np.bool_)
    is_first[1:] = machine[1:] != machine[:-1]
    if not len(shop.setups):
        return lane, is_first, np.zeros(len(lane), np.int64)
    state = shop.machines[machine]
    setups = setup_times(shop, machine, np.where(is_first, state["family"], np.roll(family, 1)), family)
    return lane, is_first, setups - state["setup_done"] * (is_first & (family == state["next_family"]))


def open_clock(shop: Shop, machine: Integers, *moments: Integers) -> Integers:
    """Each row of moments on the machines' own clocks, which run only while their machines are open."""
    readings = np.array(moments)
    if not len(shop.openings):
        return readings
    first, end = shop.machines["first_opening"][machine], shop.machines["end_opening"][machine]
    if len(here := np.flatnonzero(first != end)):
        moment, latest, last = readings[:, here], first[here].astype(np.int64), end[here] - 1
        starts = shop.openings["start"]
        for bit in reversed(range(int((last - latest).max()).bit_length())):  # all binary searches at once
            tried = np.minimum(latest + (1 << bit), last)
            latest = np.where(starts[tried] <= moment, tried, latest)
        inside = np.maximum(np.minimum(moment, shop.openings["end"][latest]) - starts[latest], 0)
        readings[:, here] = shop.openings["open_before"][latest] + inside
    return readings


def setup_times(shop: Shop, machine: Integers, before: Integers, after: Integers) -> Integers:
    classes, first = shop.machines["setup_classes"][machine], shop.machines["first_setup"][machine]
    needed = (classes > 0) & ((before != after) | (before < classes - 1))
    cell = first + np.minimum(before, classes - 1) * classes + np.minimum(after, classes - 1)
    seconds = np.zeros(len(needed), np.int64)
    seconds[needed] = shop.setups[cell[needed]]
    return seconds

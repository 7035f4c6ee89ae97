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
    expand_ranges,
    held_for,
    is_fixed,
    needs_of,
    needs_only_machines,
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
    operations = problem.operations
    yield (
        "is on none of its machines",
        (plan.option < operations["first_option"]) | (plan.option >= operations["end_option"]),
    )
    yield from _rules_of_time(problem, plan)
    yield from _rules_of_machines(problem, plan)
    if not needs_only_machines(problem):
        yield from _rules_of_resources_and_lots(problem, plan)


def _rules_of_time(problem: Problem, plan: Plan) -> Iterator[tuple[str, Mask]]:
    operations, edges = problem.operations, problem.edges
    yield "has no time", (plan.end < plan.start) | (plan.end >= NEVER)
    yield "starts before its release", plan.start < operations["release"]
    yield "is fixed, and was moved", is_fixed(problem) & (plan.start != operations["release"])
    yield "starts after its latest start", plan.start > operations["latest_start"]
    yield "starts before its pin", operations["pinned"] & (plan.start < operations["latest_start"])
    lag, count = lags(problem, plan), len(operations)
    too_soon = (lag < edges["min_lag"]) & (edges["share"] == 0)
    yield "starts too soon after its predecessor", _marked(count, edges["successor"][too_soon])
    yield "starts too long after its predecessor", _marked(count, edges["successor"][lag > edges["max_lag"]])


def _rules_of_machines(problem: Problem, plan: Plan) -> Iterator[tuple[str, Mask]]:
    operations, chosen = problem.operations, problem.options[plan.option]
    machine, duration = chosen["machine"], chosen["duration"]
    ready, alone = problem.shop.machines["ready"][machine], operations["first_need"] == operations["end_need"]
    moments = plan.start, plan.start + 1, plan.end - 1, plan.end, ready
    at_start, after_start, before_end, at_end, at_ready = open_clock(problem.shop, machine, *moments)
    yield "starts in closed time", after_start == at_start
    yield (
        "does not get its duration",
        np.where(alone, at_end - at_start != duration, at_end - at_start < duration),
    )
    yield "ends late", (plan.end > plan.start) & (before_end == at_end)
    yield "is paused", ~operations["pausable"] & (plan.end - plan.start != duration)

    lane, is_first, setups = machine_sequences(problem.shop, plan, chosen)
    before = lane[np.arange(len(lane)) - 1]
    free_from = np.where(is_first, ready[lane], plan.end[before])
    room = at_start[lane] - np.where(is_first, at_ready[lane], at_end[before])
    crowded = lane[(plan.start[lane] < free_from) | (room < setups)]
    yield "has no room on its machine", _marked(len(operations), crowded)


def _rules_of_resources_and_lots(problem: Problem, plan: Plan) -> Iterator[tuple[str, Mask]]:
    plant, count, (needs, owner) = problem.plant, len(plan.start), needs_of(problem)
    rows, picks, everyone = plant.needs[needs], plan.picks[needs], np.arange(count)
    unmet = _marked(count, owner[(picks < rows["first_candidate"]) | (picks >= rows["end_candidate"])])
    yield "has none of the resources that it needs", unmet
    work = WorkingTime(problem, plan, ~unmet & (plan.option != NONE))
    first_second = np.minimum(work.durations, 1)
    yield (
        "starts while what it needs is away",
        work.when_done(everyone, first_second) != plan.start + first_second,
    )
    yield "does not get its duration", work.when_done(everyone, work.durations) != plan.end
    yield from _rules_of_lots(problem, plan, work)
    yield "needs more units than there are", _overloading(problem, plant, plan, work)


def _rules_of_lots(problem: Problem, plan: Plan, work: WorkingTime) -> Iterator[tuple[str, Mask]]:
    count, lots, overlaps = len(plan.start), problem.plant.lots, problem.edges[problem.edges["share"] > 0]
    ahead, behind = overlaps["predecessor"], overlaps["successor"]
    first_part = work.when_done(ahead, part_of(overlaps["share"], work.durations[ahead]))
    yield "starts before its first part", _marked(count, behind[plan.start[behind] < first_part])
    behind, share = np.append(behind, lots["successor"]), np.append(overlaps["share"], lots["share"])
    last_part, whole = part_of(share, work.durations[behind]), work.durations[behind]
    one = np.minimum(last_part, 1)
    too_soon = work.when_done(behind, whole - last_part + one) - one < np.append(plan.end[ahead], lots["end"])
    yield "works its last part before that has come", _marked(count, behind[too_soon])


def _overloading(problem: Problem, plant: Plant, plan: Plan, work: WorkingTime) -> Mask:
    """Each hold is cut at its resource's steps, and the pieces in each step are summed along time."""
    machines = problem.shop.machines[problem.options["machine"][plan.option]]
    pooled = np.flatnonzero(machines["shared"] & (machines["pool"] != NONE))
    owner, resource = np.append(work.owner, pooled), np.append(work.resource, machines["pool"][pooled])
    units, since = np.append(work.count, np.ones(len(pooled), np.int64)), plan.start[owner]
    until = np.minimum(np.append(work.when_done(work.owner, work.seconds), plan.end[pooled]), plan.end[owner])
    resource, position = held_for(plant, resource)
    owner, units, since, until = owner[position], units[position], since[position], until[position]
    first = work.steps.at(resource, since)
    pieces = (work.steps.at(resource, until - 1) + 1 - first) * (since < until)
    step, hold = expand_ranges(first, first + pieces)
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
    """For each edge, the time from its predecessor's end to its successor's start."""
    lag: Integers = plan.start[problem.edges["successor"]] - plan.end[problem.edges["predecessor"]]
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

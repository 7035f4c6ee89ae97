"""Holds a plan against its problem. It shares no code with the methods that make plans."""

from collections.abc import Iterator

import numpy as np

from nowait.planning.loads import load_heads
from nowait.planning.planned_setups import PlannedSetups
from nowait.planning.problem import (
    NEVER,
    NONE,
    Integers,
    Mask,
    Plan,
    Plant,
    Problem,
    expand_ranges,
    has_ovens,
    has_setters,
    held_for,
    is_fixed,
    needs_of,
    needs_only_machines,
    part_of,
)
from nowait.planning.sequences import machine_sequences, open_clock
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
    if has_ovens(problem):
        yield from _rules_of_loads(problem, plan)
    yield "takes more stock than there is", overdrawing(problem, plan)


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
    machine, duration = chosen["machine"], chosen["duration"][load_heads(problem, plan)]
    ready, alone = problem.shop.machines["ready"][machine], operations["first_need"] == operations["end_need"]
    alone &= problem.shop.machines["batch"][machine] == 0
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
    held = [_held_by_work(problem, plan, work)]
    if has_setters(problem):
        yield "has no setter for its setup", (setups := PlannedSetups(problem, plan)).faulty
        held.append(setups.held)
    yield (
        "needs more units than there are",
        _overloading(plant, work, count, *map(np.concatenate, zip(*held, strict=True))),
    )


def _rules_of_loads(problem: Problem, plan: Plan) -> Iterator[tuple[str, Mask]]:
    heads, operations, chosen = load_heads(problem, plan), problem.operations, problem.options[plan.option]
    yield "does not end with its load", plan.end != plan.end[heads]
    yield "has another family than its load", operations["family"] != operations["family"][heads]
    room, filled = problem.shop.machines["batch"][chosen["machine"]], np.zeros(len(heads), np.int64)
    np.add.at(filled, heads, operations["size"] * (chosen["duration"] > 0))
    yield "is in a load that is too large", (room > 0) & (filled[heads] > room)


def overdrawing(problem: Problem, plan: Plan) -> Mask:
    """The operations after whose start an item's level is below zero."""
    flows, supplies = problem.plant.flows, problem.plant.supplies
    if not len(flows):
        return np.zeros(len(plan.start), np.bool_)
    operation, amount = flows["operation"], np.append(flows["amount"], supplies["amount"])
    time = np.append(
        np.where(flows["amount"] < 0, plan.start[operation], plan.end[operation]), supplies["time"]
    )
    item = np.append(flows["item"], supplies["item"])
    order = np.lexsort((amount < 0, time, item))
    level = np.cumsum(amount[order])
    level -= (level - amount[order])[np.searchsorted(item[order], item[order])]
    return _marked(len(plan.start), operation[order[(level < 0) & (amount[order] < 0)]])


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


def _held_by_work(problem: Problem, plan: Plan, work: WorkingTime) -> tuple[Integers, ...]:
    """The operation, resource, units, start and end of each hold."""
    machines = problem.shop.machines[problem.options["machine"][plan.option]]
    pooled = np.flatnonzero(machines["shared"] & (machines["pool"] != NONE))
    owner, resource = np.append(work.owner, pooled), np.append(work.resource, machines["pool"][pooled])
    until = np.minimum(np.append(work.when_done(work.owner, work.seconds), plan.end[pooled]), plan.end[owner])
    return owner, resource, np.append(work.count, np.ones(len(pooled), np.int64)), plan.start[owner], until


def _overloading(plant: Plant, work: WorkingTime, count: int, *held: Integers) -> Mask:
    """Each hold is cut at its resource's steps, and the pieces in each step are summed along time."""
    owner, resource, units, since, until = held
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
    return _marked(count, owner[hold[load[len(hold) :] > spare]])


def lags(problem: Problem, plan: Plan) -> Integers:
    """For each edge, the time from its predecessor's end to its successor's start."""
    lag: Integers = plan.start[problem.edges["successor"]] - plan.end[problem.edges["predecessor"]]
    return lag


def _marked(count: int, indices: Integers) -> Mask:
    mask = np.zeros(count, np.bool_)
    mask[indices] = True
    return mask

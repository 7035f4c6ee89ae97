"""Holds a plan against its problem. It shares no code with the methods that make plans."""

from collections.abc import Iterator

import numpy as np

from nowait.planning.problem import NEVER, NONE, Integers, Mask, Plan, Problem, Shop, Table, is_fixed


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
    yield "starts too soon after its feeder", _marked(count, edges["fed"][lag < edges["least"]])
    yield "starts too long after its feeder", _marked(count, edges["fed"][lag > edges["most"]])

    chosen = problem.options[plan.option]
    machine, duration = chosen["machine"], chosen["duration"]
    at_start, at_end = (open_clock(problem.shop, machine, moment) for moment in (plan.start, plan.end))
    yield "starts in closed time", open_clock(problem.shop, machine, plan.start + 1) == at_start
    yield "does not get its duration", at_end - at_start != duration
    yield "ends late", (plan.end > plan.start) & (open_clock(problem.shop, machine, plan.end - 1) == at_end)
    yield "is paused", ~operations["pausable"] & (plan.end - plan.start != duration)
    yield "has no room on its machine", _crowded(problem.shop, plan, chosen, at_start)


def lags(problem: Problem, plan: Plan) -> Integers:
    """For each edge, the time from its feeder's end to the start of what that feeds."""
    lag: Integers = plan.start[problem.edges["fed"]] - plan.end[problem.edges["feeder"]]
    return lag


def _marked(count: int, indices: Integers) -> Mask:
    mask = np.zeros(count, np.bool_)
    mask[indices] = True
    return mask


def _crowded(shop: Shop, plan: Plan, chosen: Table, at_start: Integers) -> Mask:
    lane, is_first, setups = machine_sequences(shop, plan, chosen)
    machine = chosen["machine"][lane]
    free_from = np.where(is_first, shop.machines["ready"][machine], np.roll(plan.end[lane], 1))
    room = at_start[lane] - open_clock(shop, machine, free_from)
    return _marked(len(plan.start), lane[(plan.start[lane] < free_from) | (room < setups)])


def machine_sequences(shop: Shop, plan: Plan, chosen: Table) -> tuple[Integers, Mask, Integers]:
    """The work that takes machine time, by machine and start; which of it is first; and its setups."""
    lane = np.lexsort((plan.start, chosen["machine"]))
    lane = lane[chosen["duration"][lane] > 0]
    machine, family = chosen["machine"][lane], chosen["family"][lane]
    is_first = np.diff(machine, prepend=NONE) != 0
    if not len(shop.setups):
        return lane, is_first, np.zeros(len(lane), np.int64)
    state = shop.machines[machine]
    setups = setup_times(shop, machine, np.where(is_first, state["family"], np.roll(family, 1)), family)
    return lane, is_first, setups - state["setup_done"] * (is_first & (family == state["next_family"]))


def open_clock(shop: Shop, machine: Integers, moment: Integers) -> Integers:
    """Each moment on its machine's own clock, which runs only while the machine is open."""
    reading = moment.copy()
    with_calendar = np.flatnonzero(shop.machines["first_opening"] != shop.machines["end_opening"])
    for index in with_calendar:
        openings = shop.openings[shop.machines["first_opening"][index] : shop.machines["end_opening"][index]]
        here = machine == index
        opening = openings[np.maximum(np.searchsorted(openings["start"], moment[here], "right") - 1, 0)]
        inside = np.clip(moment[here], opening["start"], opening["end"]) - opening["start"]
        reading[here] = opening["open_before"] + inside
    return reading


def setup_times(shop: Shop, machine: Integers, before: Integers, after: Integers) -> Integers:
    classes, first = shop.machines["setup_classes"][machine], shop.machines["first_setup"][machine]
    needed = (classes > 0) & ((before != after) | (before < classes - 1))
    cell = first + np.minimum(before, classes - 1) * classes + np.minimum(after, classes - 1)
    seconds = np.zeros(len(needed), np.int64)
    seconds[needed] = shop.setups[cell[needed]]
    return seconds

"""Holds a plan against its problem. It shares no code with the methods that make plans."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from nowait.planning.problem import NEVER, NONE, Integers, Plan, Problem, Shop, Table


class InvalidPlan(Exception):
    """A method made a plan that breaks a constraint. That is a bug, and the plan is not published."""


def require_valid(problem: Problem, plan: Plan) -> None:
    if fault := first_fault(problem, plan):
        raise InvalidPlan(fault)


def first_fault(problem: Problem, plan: Plan) -> str | None:
    for rule, broken in _rules(problem, plan):
        if broken.any():
            return f"operation {int(np.argmax(broken))} {rule}"
    return None


def _rules(problem: Problem, plan: Plan) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    operations = problem.operations
    yield (
        "is on none of its machines",
        (plan.option < operations["first_option"]) | (plan.option >= operations["end_option"]),
    )
    yield "has no time", (plan.end < plan.start) | (plan.end >= NEVER)
    yield "starts before its release", plan.start < operations["release"]
    yield "is pinned, and was moved", operations["pinned"] & (plan.start != operations["release"])
    next_start = plan.start[operations["next"]]
    yield "ends after its next starts", (operations["next"] != NONE) & (plan.end > next_start)
    yield "lets its no-wait next wait", operations["no_wait"] & (plan.end != next_start)

    chosen = problem.options[plan.option]
    machine, duration = chosen["machine"], chosen["duration"]
    at_start, at_end = (open_clock(problem.shop, machine, moment) for moment in (plan.start, plan.end))
    yield "starts in closed time", open_clock(problem.shop, machine, plan.start + 1) == at_start
    yield "does not get its duration", at_end - at_start != duration
    yield "ends late", (plan.end > plan.start) & (open_clock(problem.shop, machine, plan.end - 1) == at_end)
    yield "is paused", ~operations["pausable"] & (plan.end - plan.start != duration)
    yield "has no room on its machine", _crowded(problem.shop, plan, chosen, at_start)


def _crowded(shop: Shop, plan: Plan, chosen: Table, at_start: Integers) -> NDArray[np.bool_]:
    lane = np.lexsort((plan.start, chosen["machine"]))
    lane = lane[chosen["duration"][lane] > 0]
    machine, family = chosen["machine"][lane], chosen["family"][lane]
    is_first = np.diff(machine, prepend=NONE) != 0
    free_from = np.where(is_first, shop.machines["ready"][machine], np.roll(plan.end[lane], 1))
    last_family = np.where(is_first, shop.machines["family"][machine], np.roll(family, 1))
    room = at_start[lane] - open_clock(shop, machine, free_from)
    crowded = np.zeros(len(plan.start), np.bool_)
    crowded[lane] = (plan.start[lane] < free_from) | (room < setup_times(shop, machine, last_family, family))
    return crowded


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

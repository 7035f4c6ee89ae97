"""When machines and resources are open, in model time, and how work runs through their pauses."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from nowait.planning.cpsat.canvas import Canvas
from nowait.planning.problem import NEVER, Problem

Spans = tuple[tuple[int, int], ...]


class Calendar:
    """Open spans, with a clock of its own that runs only in them."""

    def __init__(self, spans: Spans) -> None:
        self.opens, self.closes = [opens for opens, _ in spans], [closes for _, closes in spans]
        first = self.opens[0] if spans else 0
        self._readings = list(accumulate((closes - opens for opens, closes in spans), initial=first))

    def clock(self, moment: int) -> int:
        span = bisect_right(self.opens, moment) - 1
        if span < 0:
            return self._readings[0]
        return self._readings[span] + min(moment, self.closes[span]) - self.opens[span]

    def after(self, moment: int, work: int) -> tuple[int, int] | None:
        """When that work is done, if ever, and for how much longer it is open then."""
        reading = self.clock(moment) + work
        span = bisect_left(self._readings, reading) - 1
        if span == len(self.opens):
            return None
        left = self._readings[span + 1] - reading
        return self.closes[span] - left, left


ALWAYS = Calendar(((-NEVER, NEVER),))


def open_ended(problem: Problem) -> Problem:
    """Calendars are listed only so far. With all open from there on, a bound holds for the real plant too."""
    machines, openings, plant = problem.shop.machines, problem.shop.openings.copy(), problem.plant
    openings["end"][machines["end_opening"][machines["first_opening"] < machines["end_opening"]] - 1] = NEVER
    if len(plant.resources):
        steps, last = plant.steps.copy(), plant.resources["end_step"] - 1
        most = np.maximum.reduceat(steps["capacity"], plant.resources["first_step"])
        steps["capacity"][last] = np.where(steps["capacity"][last] > 0, steps["capacity"][last], most)
        plant = plant._replace(steps=steps)
    return problem._replace(shop=problem.shop._replace(openings=openings), plant=plant)


class Calendars:
    """Equal calendars are one object."""

    def __init__(self, canvas: Canvas, problem: Problem) -> None:
        self._canvas, self._problem = canvas, problem
        self._by_spans: dict[Spans, Calendar] = {}
        self._machines: dict[int, Calendar] = {}
        self._resources: dict[tuple[int, int], Calendar] = {}
        self._joint: dict[tuple[Calendar, Calendar], Calendar] = {}

    def of_machine(self, machine: int) -> Calendar:
        if machine not in self._machines:
            shop, at = self._problem.shop, self._canvas.at
            row = shop.machines[machine]
            listed = shop.openings[row["first_opening"] : row["end_opening"]].tolist()
            spans = [(at(start), at(end) if end < NEVER else NEVER) for start, end, _ in listed]
            self._machines[machine] = self._of(tuple(spans)) if spans else ALWAYS
        return self._machines[machine]

    def of_resource(self, resource: int, count: int) -> Calendar:
        """It is open while it has that many units."""
        if (resource, count) not in self._resources:
            first, end, *_ = self._problem.plant.resources[resource].item()
            steps, canvas = self._problem.plant.steps[first:end], self._canvas
            bounds = np.append(np.maximum(steps["start"] - canvas.origin, 0) // canvas.unit, NEVER)
            changes = np.diff(steps["capacity"] >= count, prepend=False, append=False)
            spans = tuple((a, b) for a, b in bounds[changes].reshape(-1, 2).tolist() if a < b)
            self._resources[resource, count] = ALWAYS if spans == ((0, NEVER),) else self._of(spans)
        return self._resources[resource, count]

    def joint(self, one: Calendar, other: Calendar) -> Calendar:
        if one is ALWAYS or other is ALWAYS or one is other:
            return other if one is ALWAYS else one
        if (one, other) not in self._joint:
            self._joint[one, other] = self._of(
                tuple(
                    (max(opens, other.opens[span]), min(closes, other.closes[span]))
                    for opens, closes in zip(one.opens, one.closes, strict=True)
                    for span in range(bisect_right(other.closes, opens), bisect_left(other.opens, closes))
                )
            )
        return self._joint[one, other]

    def _of(self, spans: Spans) -> Calendar:
        if spans not in self._by_spans:
            self._by_spans[spans] = Calendar(spans)
        return self._by_spans[spans]


class Leg(NamedTuple):
    """A part of an operation's work, up to so much in all. It is open whenever the leg before it is."""

    work: int
    calendar: Calendar


def stretches(
    at_start: Calendar, legs: Sequence[Leg], low: int, high: int
) -> Iterator[tuple[int, int, dict[int, int]]]:
    """The starts from `low` to `high`, as runs of a first and a last in which work meets the same pauses.

    Each comes with the time from the start until each leg's work is done.
    """
    first = low
    while (span := bisect_right(at_start.closes, first)) < len(at_start.opens):
        first = max(first, at_start.opens[span])
        if first > high:
            return
        play, moment, done, taken = min(high, at_start.closes[span] - 1) - first, first, 0, {0: 0}
        for work, calendar in legs:
            if (reached := calendar.after(moment, work - done)) is None:
                return
            moment, play, done = reached[0], min(play, reached[1]), work
            taken[work] = moment - first
        yield first, first + play, taken
        first += play + 1

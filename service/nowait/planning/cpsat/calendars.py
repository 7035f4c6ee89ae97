"""Shifts and outages in a CP-SAT model.

A machine with a calendar has a second clock that runs only while it is open. On that clock an operation has
its plain duration and a setup its plain length; each way of starting in one opening and ending in another
ties the two clocks together. A calendar counts as open after its last listed opening, so bounds stay true.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nowait.planning.cpsat.canvas import Canvas, Literal, TooLarge, Value
from nowait.planning.problem import NEVER, Shop
from nowait.planning.validation import open_clock

_MOST_WAYS = 20_000

Lengths = list[tuple[Literal, int]]  # how long an operation may last, and when


class Way(NamedTuple):
    """Starts from `first` to `last` all last `length`, and lie `closed` ahead of the machine's own clock."""

    first: int
    last: int
    length: int
    closed: int


class Calendars:
    def __init__(self, canvas: Canvas, shop: Shop) -> None:
        self._canvas, self._shop = canvas, shop
        self._listed: dict[int, list[tuple[int, int, int]]] = {}
        self._ways = 0

    def openings(self, machine: int) -> list[tuple[int, int, int]]:
        """Each with its start, its end and the open time before it. None for a machine that never closes."""
        if machine not in self._listed:
            row, canvas = self._shop.machines[machine], self._canvas
            listed = self._shop.openings[row["first_opening"] : row["end_opening"]].tolist()
            self._listed[machine] = [
                (canvas.at(start), NEVER if number == len(listed) else canvas.at(end), before // canvas.unit)
                for number, (start, end, before) in enumerate(listed, 1)
            ]
        return self._listed[machine]

    def own_clock(self, machine: int, moment: int) -> int:
        if not self.openings(machine):
            return self._canvas.at(moment)
        return int(open_clock(self._shop, np.array([machine]), np.array([moment]))[0]) // self._canvas.unit

    def ways(self, machine: int, duration: int, low: int, high: int, *, pausable: bool) -> Iterator[Way]:
        """The ways to start from `low` to `high`."""
        openings = self.openings(machine)
        for position, (opens, closes, before) in enumerate(openings):
            if opens > high:
                return
            closed, first = opens - before, max(opens, low)
            for later in range(position, len(openings) if pausable else position + 1):
                if first > min(closes - 1, high):
                    break
                later_opens, later_closes, later_before = openings[later]
                length = duration + later_opens - later_before - closed
                last = min(closes - 1, high, later_closes - length)
                if first <= last:
                    yield Way(first, last, length, closed)
                    first = last + 1

    def choose_way(self, ways: list[Way], start: Value, present: Literal, hint: int) -> tuple[Lengths, Value]:
        """Take one of the ways if `present`. Also returns the start on the machine's own clock."""
        canvas, model = self._canvas, self._canvas.model
        self._ways += len(ways)
        if self._ways > _MOST_WAYS:
            raise TooLarge
        if not ways:
            model.add_bool_or([]).only_enforce_if(present)
            return [], start
        taken = [canvas.variable(0, 1, int(way.first <= hint <= way.last)) for way in ways]
        model.add(sum(taken) == present)
        bounds = ways[0].first - ways[0].closed, ways[-1].last - ways[-1].closed
        own_hint = next((hint - way.closed for way in ways if way.first <= hint <= way.last), bounds[0])
        own_start = canvas.variable(*bounds, own_hint)
        for way, literal in zip(ways, taken, strict=True):
            model.add_linear_constraint(start, way.first, way.last).only_enforce_if(literal)
            model.add(own_start == start - way.closed).only_enforce_if(literal)
        return [(literal, way.length) for way, literal in zip(ways, taken, strict=True)], own_start

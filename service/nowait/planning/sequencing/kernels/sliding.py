"""Rigid shapes slid past one another.

Two shapes collide at a few ranges of distance between their starts, wherever they are. With those listed once
for each pair, a shape finds its first free position without a look at any machine. Setups count as if no
machine were ever closed.
"""

from typing import NamedTuple

import numpy as np

from nowait.planning.kernels.compiling import inlined, kernel
from nowait.planning.kernels.machine_time import setup_seconds
from nowait.planning.problem import Integers, Problem, Table, record_type

RANGE = record_type(low=np.int64, high=np.int64)  # both ends are free
PLACED = record_type(shape=np.int64, start=np.int64)


class Slider(NamedTuple):
    first_ranges: Table  # by the shape that slides and the one that stands, and then one more
    ranges: Table
    placed: Table
    height: Integers  # how many of those there are; a single number


@kernel
def list_collisions(problem: Problem, members: Table, shapes: Table, slider: Slider) -> None:
    """`shapes` has the first and the end of each one's members."""
    ranges, end = slider.ranges, 0
    for sliding in range(len(shapes)):
        for standing in range(len(shapes)):
            first = slider.first_ranges[sliding, standing] = end
            for one in members[shapes[sliding, 0] : shapes[sliding, 1]]:
                for other in members[shapes[standing, 0] : shapes[standing, 1]]:
                    mine, theirs = problem.options[one.option], problem.options[other.option]
                    if mine.machine != theirs.machine or mine.duration == 0 or theirs.duration == 0:
                        continue
                    machine, apart = problem.shop.machines[mine.machine], other.offset - one.offset
                    ahead = mine.duration + setup_seconds(problem.shop, machine, mine.family, theirs.family)
                    behind = theirs.duration + setup_seconds(
                        problem.shop, machine, theirs.family, mine.family
                    )
                    end = _add_range(ranges, first, end, apart - ahead, apart + behind)
        slider.first_ranges[sliding, len(shapes)] = end


@inlined
def _add_range(ranges: Table, first: int, end: int, low: int, high: int) -> int:
    """Keep the ranges from `first` apart and in order. Returns their new end."""
    kept = first
    for index in range(first, end):
        other = ranges[index]
        if other.low < high and low < other.high:
            low, high = min(low, other.low), max(high, other.high)
        else:
            ranges[kept].low, ranges[kept].high = other.low, other.high
            kept += 1
    position = kept
    while position > first and ranges[position - 1].low > low:
        ranges[position].low, ranges[position].high = ranges[position - 1].low, ranges[position - 1].high
        position -= 1
    ranges[position].low, ranges[position].high = low, high
    return kept + 1


@inlined
def slide(slider: Slider, shape: int, start: int) -> int:
    """The first start from this one on at which the shape meets none that is placed."""
    first_ranges, oldest, moved = slider.first_ranges[shape], 0, True
    while moved:
        moved = False
        for index in range(oldest, slider.height[0]):
            other = slider.placed[np.uint64(index)]
            distance, passed = start - other.start, True
            for each in range(first_ranges[np.uint64(other.shape)], first_ranges[np.uint64(other.shape + 1)]):
                collision = slider.ranges[each]
                passed = distance > collision.low
                distance = max(distance, collision.high if passed else distance)
            moved |= (distance + other.start != start) & (oldest < index)
            oldest += passed & (oldest == index)
            start = distance + other.start
    return start


@inlined
def push(slider: Slider, shape: int, start: int) -> None:
    placed = slider.placed[slider.height[0]]
    placed.shape, placed.start = shape, start
    slider.height[0] += 1

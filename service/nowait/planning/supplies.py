"""The stock that planned work can count on, beside work whose times are settled."""

from collections.abc import Iterable
from itertools import accumulate, groupby

import numpy as np

from nowait.planning.problem import SUPPLY, Table


def spare_supplies(moves: Iterable[tuple[int, int, int]]) -> Table:
    """From each move's amount, time and item. Only what stays there for good can be taken."""
    rows = []
    for item, own in groupby(
        sorted(moves, key=lambda each: (each[2], each[1], -each[0])), lambda each: each[2]
    ):
        amounts, times, _ = zip(*own, strict=True)
        lowest_ahead, given = [*accumulate(reversed([*accumulate(amounts)]), min)][::-1], 0
        for time, level in zip(times, lowest_ahead, strict=True):
            if level > given:
                rows.append((level - given, time, item))
                given = level
    return np.array(rows, SUPPLY)

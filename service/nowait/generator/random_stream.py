"""Random draws that stay the same from one Python to the next."""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

_Item = TypeVar("_Item")


class RandomStream:
    """Built on `random()` alone, the one method whose sequence Python promises to keep.

    Each topic has its own stream, so that adding outages, say, leaves the orders as they were.
    """

    def __init__(self, seed: int, topic: str) -> None:
        self._random = Random(f"{seed}/{topic}").random

    def between(self, least: float, most: float) -> float:
        return least + (most - least) * self._random()

    def whole(self, least: int, most: int) -> int:
        """Both ends included."""
        return least + int((most - least + 1) * self._random())

    def chance(self, probability: float) -> bool:
        return self._random() < probability

    def pick(self, items: Sequence[_Item]) -> _Item:
        return items[self.whole(0, len(items) - 1)]

    def sample(self, size: int, count: int) -> list[int]:
        """`count` different numbers below `size`, in random order."""
        swapped: dict[int, int] = {}
        drawn = []
        for position in range(count):
            other = self.whole(position, size - 1)
            drawn.append(swapped.get(other, other))
            swapped[other] = swapped.get(position, position)
        return drawn

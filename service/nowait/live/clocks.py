"""The service's time: the real one, or one that runs fast."""

import time
from typing import Protocol


class Clock(Protocol):
    speed: float  # its seconds for each real second

    def time(self) -> float:
        """Unix seconds."""


class WallClock:
    speed = 1.0

    def time(self) -> float:
        return time.time()


class FastClock:
    """Runs from `start` at `speed` times the real pace."""

    def __init__(self, start: float, speed: float = 1.0) -> None:
        self.speed = speed
        self.set(start)

    def set(self, moment: float) -> None:
        self._origin = moment, time.monotonic()

    def time(self) -> float:
        start, began = self._origin
        return start + (time.monotonic() - began) * self.speed


def seconds_until(clock: Clock, moment: float) -> float:
    """Real seconds until the clock shows `moment`; negative once it has."""
    return (moment - clock.time()) / clock.speed

"""The service's time: the real one, or one that runs fast."""

import sys
import time
from collections.abc import Callable
from threading import Lock
from typing import Protocol

import structlog

from nowait.contract.limits import CLOCK_SKEW, DAY

# Seconds. A paused virtual machine or a corrected clock jumps rightly, but seldom forward by over a day.
_HELD, _HELD_IF_FAR_AHEAD = 60, 3600

log = structlog.get_logger()


class Clock(Protocol):
    speed: float  # its seconds for each real second

    def time(self) -> float:
        """Unix seconds."""


def _seconds_since_boot() -> float:
    """Unlike `time.monotonic` on Linux and macOS, it counts on while the host sleeps."""
    if sys.platform == "win32":
        return time.monotonic()
    else:  # noqa: RET505 - mypy follows the platform only through an else
        return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class WallClock:
    """The host's clock. When that jumps, this one counts on from before, until the jump has lasted."""

    speed = 1.0

    def __init__(
        self,
        host: Callable[[], float] = lambda: time.time(),
        steady: Callable[[], float] = _seconds_since_boot,
    ) -> None:
        self.jumps = 0
        self.offset = 0.0  # by which the host's clock is ahead of this one
        self._host, self._steady, self._guard = host, steady, Lock()
        self._origin, self._jumped_at = host() - steady(), 0.0

    def time(self) -> float:
        with self._guard:
            host, steady = self._host(), self._steady()
            offset = host - steady - self._origin
            if abs(offset) <= CLOCK_SKEW:
                if self.offset:
                    log.info("the host's clock is back")
            elif abs(offset - self.offset) > CLOCK_SKEW:
                self.jumps, self.offset, self._jumped_at = self.jumps + 1, offset, steady
                log.error("the host's clock has jumped; holding back", seconds=round(offset))
                return self._origin + steady
            elif steady - self._jumped_at < (_HELD_IF_FAR_AHEAD if offset > DAY else _HELD):
                return self._origin + steady
            else:
                log.warning(
                    "the host's clock has stayed where it jumped; following it", seconds=round(offset)
                )
            self._origin, self.offset = host - steady, 0.0
            return host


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

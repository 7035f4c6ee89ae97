"""How much a piece of search may spend: seconds of wall time, or work, which repeats exactly."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

# A unit of work is about one visit to an operation. This rate converts a budget, and need not be exact.
WORK_PER_SECOND = 50_000_000
_SLICE_SECONDS = 0.004
_FEWEST_SLICES = 8


def _never() -> bool:
    return False


@dataclass(frozen=True, slots=True)
class Budget:
    seconds: float
    repeatable: bool = False  # spend the work of that many nominal seconds, and never look at a clock
    interrupted: Callable[[], bool] = _never

    def share(self, fraction: float) -> "Budget":
        return replace(self, seconds=self.seconds * fraction)

    def clock(self) -> Callable[[float], float]:
        """Started now. It gives the seconds spent, from the work done."""
        began = time.monotonic()
        return lambda work: work / WORK_PER_SECOND if self.repeatable else max(1e-9, time.monotonic() - began)

    def slices(
        self, least_work: int = 1, spent_work: int = 0, dearness: float = 1
    ) -> Iterator[tuple[float, int]]:
        """Short stretches that use the budget up, each as the progress so far (0 to 1) and its work.

        A unit of the caller's work takes `dearness` times as long as usual.
        """
        rate = WORK_PER_SECOND / dearness
        work = max(least_work, int(min(_SLICE_SECONDS, self.seconds / _FEWEST_SLICES) * rate))
        began, spent = time.monotonic(), spent_work / rate
        while spent < self.seconds and not self.interrupted():
            yield spent / self.seconds, work
            spent = spent + work / rate if self.repeatable else time.monotonic() - began

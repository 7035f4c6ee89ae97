"""How a floor differs from its standard times, and the draws that make one such floor.

Each draw is keyed by what it is about, and not by when it is asked for. So the scheduler and every rule meet
the same slow operations, scrap and breakdowns (common random numbers).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from random import Random

from nowait.contract import limits

SCATTER = 0.3
_RANGES = {"scatter": (0, 2), "bias": (0, 1), "scrap": (0, 0.9)}
_SHORTEST_UPTIME = 600


@dataclass(frozen=True, slots=True)
class Noise:
    scatter: float = SCATTER  # the sigma of each operation's lognormal factor, whose mean is 1
    bias: float = 0  # the same for each machine's steady pace
    breakdowns: int | None = None  # a machine's mean seconds from a repair to its next breakdown
    downtime: int = 4 * 3600  # the mean seconds of a repair
    scrap: float = 0  # the chance that a run fails at its end

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise ValueError(
                    f"{name}: must be from {least} to {most}, such as 0.1 for 10%, not {value:g}"
                )
        if self.breakdowns is not None and self.breakdowns < _SHORTEST_UPTIME:
            raise ValueError("breakdowns: the mean time between them must be at least 10 minutes")


class RandomDraws:
    """One workshop's draws for one seed. `actual` has factors that replace the scatter of some operations."""

    def __init__(
        self, noise: Noise, seed: int, workshop: str, actual: Mapping[tuple[str, str], float] | None = None
    ) -> None:
        self._noise, self._key, self._actual = noise, (seed, workshop), actual or {}
        self._runs: dict[tuple[str, str, int], tuple[float, bool]] = {}
        self._paces: dict[str, float] = {}

    def run(self, order: str, operation: str, attempt: int) -> tuple[float, bool]:
        """The factor on that run's duration, and whether it ends as scrap."""
        if (key := (order, operation, attempt)) not in self._runs:
            rng = self.stream("run", *key)
            factor = self._actual.get(key[:2], _factor(rng, self._noise.scatter))
            self._runs[key] = factor, rng.random() < self._noise.scrap
        return self._runs[key]

    def pace(self, machine: str) -> float:
        if machine not in self._paces:
            self._paces[machine] = _factor(self.stream("pace", machine), self._noise.bias)
        return self._paces[machine]

    def breakdowns(self, machine: str, since: int) -> Iterator[tuple[int, int]]:
        """When it is down, on the clock, so that they do not depend on the work that it is given."""
        rng, up = self.stream("breakdowns", machine), since
        while self._noise.breakdowns and up < limits.LATEST_TIME:
            down = up + 1 + round(rng.expovariate(1 / self._noise.breakdowns))
            up = down + 1 + round(rng.expovariate(1 / self._noise.downtime))
            yield down, up

    def stream(self, *about: object) -> Random:
        return Random(repr((*self._key, *about)))


def _factor(rng: Random, sigma: float) -> float:
    return rng.lognormvariate(-(sigma**2) / 2, sigma)

"""What the floor's reports say of one machine's standard times.

A machine remembers its latest runs, each as the time taken over the time stated. A correction is their mean,
with wild runs pulled in towards the median, and shrunk towards none by how easily chance could explain it.
A standard, which is one operation of one job, is corrected against its machine in the same way.
Of many machines some look slow or fast by chance, so none counts as such until together they rule chance out.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from statistics import fmean, median
from typing import NamedTuple

REMEMBERED_RUNS = 100
_FEWEST_RUNS = 3
USUAL_SCATTER = 0.3  # counts as one more run, so that a few that agree by chance prove little
_WILD = 3.0  # scatters from the median
_LEAST_SCATTER = 0.02
_DOUBT_OF_MACHINE, _DOUBT_OF_STANDARD = 2.0, 6.0  # squared standard errors; standards are many
_DOUBT_OF_FLOOR = 2.5  # standard deviations of the sum of the machines' squared standard errors


class Run(NamedTuple):
    standard: str
    permille: int  # of the stated time


class Correction(NamedTuple):
    runs: int
    factor: float


class Sample(NamedTuple):
    runs: int
    log_mean: float
    squares: float  # of the logs, around their mean


class Timings:
    """Never changed once made."""

    def __init__(self, runs: Iterable[Run] = (), doubt: float = _DOUBT_OF_MACHINE) -> None:
        self.runs, self._doubt = tuple(runs)[-REMEMBERED_RUNS:], doubt

    def factor(self, standard: str) -> float:
        return self.standards.get(standard, self.machine).factor

    @cached_property
    def machine(self) -> Correction:
        return Correction(len(self.runs), _corrected(1.0, self._tamed_logs, self._doubt))

    @cached_property
    def at_standard_pace(self) -> "Timings":
        return Timings(self.runs, math.inf)

    @cached_property
    def sample(self) -> Sample:
        return _sample(self._tamed_logs)

    @cached_property
    def standards(self) -> dict[str, Correction]:
        """Those that differ from the machine's other work."""
        logs: dict[str, list[float]] = defaultdict(list)
        for run, log in zip(self.runs, self._logs, strict=True):
            logs[run.standard].append(log)
        usual = self.machine.factor
        tamed = {name: _tamed(each) for name, each in logs.items() if len(each) >= _FEWEST_RUNS}
        if not tamed:
            return {}
        # A few runs often agree by chance, so the scatter within all its standards counts too.
        squares = sum(_sample(each).squares for each in tamed.values())
        variance = math.expm1(squares / sum(len(each) - 1 for each in tamed.values()))
        found = {
            name: Correction(len(each), _corrected(usual, each, _DOUBT_OF_STANDARD, variance))
            for name, each in tamed.items()
        }
        return {name: each for name, each in found.items() if each.factor != usual}

    @cached_property
    def misses(self) -> tuple[float, float]:
        """The sums of the squared log errors of the stated times, and of the corrected ones."""
        corrected = [
            log - math.log(self.factor(run.standard)) for run, log in zip(self.runs, self._logs, strict=True)
        ]
        return sum(x * x for x in self._tamed_logs), sum(x * x for x in _tamed(corrected))

    @cached_property
    def _logs(self) -> list[float]:
        return [math.log(run.permille / 1000) for run in self.runs]

    @cached_property
    def _tamed_logs(self) -> list[float]:
        return _tamed(self._logs)


def believed(by_machine: Mapping[str, Timings]) -> Mapping[str, Timings]:
    """The same, or without the machines' own paces where chance explains them all."""
    samples = [each.sample for each in by_machine.values() if len(each.runs) >= _FEWEST_RUNS]
    if count := len(samples):
        squares = USUAL_SCATTER**2 + sum(each.squares for each in samples)
        variance = math.expm1(squares / (1 + sum(each.runs - 1 for each in samples)))
        surprises = [each.runs * each.log_mean**2 / variance for each in samples]
        many_are_off = sum(surprises) > count + _DOUBT_OF_FLOOR * math.sqrt(2 * count)
        if many_are_off or max(surprises) > _DOUBT_OF_STANDARD + 2 * math.log(count):
            return by_machine
    return {name: each.at_standard_pace for name, each in by_machine.items()}


def _sample(logs: Sequence[float]) -> Sample:
    middle = fmean(logs)
    return Sample(len(logs), math.log(fmean(map(math.exp, logs))), sum((log - middle) ** 2 for log in logs))


def _tamed(logs: Sequence[float]) -> list[float]:
    """A forgotten scan makes one run many times too long. Too few runs are judged against the plan."""
    if len(logs) < _FEWEST_RUNS:
        middle, reach = 0.0, _WILD * USUAL_SCATTER
    else:
        middle = median(logs)
        scatter = 1.48 * median(abs(log - middle) for log in logs)
        reach = _WILD * math.sqrt(scatter**2 + USUAL_SCATTER**2 / len(logs) ** 2 + _LEAST_SCATTER**2)
    return [min(max(log, middle - reach), middle + reach) for log in logs]


def _corrected(usual: float, logs: Sequence[float], doubt: float, least_variance: float = 0.0) -> float:
    if len(logs) < _FEWEST_RUNS:
        return usual
    runs, log_mean, squares = _sample(logs)
    variance = max(least_variance, (squares + USUAL_SCATTER**2) / runs)
    off, chance = log_mean - math.log(usual), doubt * variance / runs
    return usual * math.exp(off - chance / off) if off * off > chance else usual

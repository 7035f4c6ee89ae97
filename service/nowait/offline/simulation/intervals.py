"""Means over seeds, with 95% confidence intervals by Student's t."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev
from typing import TypedDict

_T_OF_FEW = (12.706, 4.303, 3.182, 2.776, 2.571)  # by degrees of freedom, where the series is too rough


class Estimate(TypedDict):
    """One value alone gives no interval."""

    mean: float
    low: float | None
    high: float | None


def estimate(values: Sequence[float], least: float = -math.inf, most: float = math.inf) -> Estimate:
    """The interval is cut off at the least and the most that the measure can be."""
    mean = fmean(values)
    if len(values) < 2:
        return Estimate(mean=mean, low=None, high=None)
    margin = _student(len(values) - 1) * stdev(values) / math.sqrt(len(values))
    return Estimate(mean=mean, low=max(least, mean - margin), high=min(most, mean + margin))


def _student(freedom: int) -> float:
    """The 97.5% point, by the Cornish-Fisher series. It is not worth a dependency on scipy."""
    if freedom <= len(_T_OF_FEW):
        return _T_OF_FEW[freedom - 1]
    z = NormalDist().inv_cdf(0.975)
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + sum(term / float(freedom**power) for power, term in enumerate(terms, 1))

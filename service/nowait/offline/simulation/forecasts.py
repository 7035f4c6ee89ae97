"""What revisions said of each order, held against what became of it."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from nowait.contract.schedules import Revision
from nowait.contract.times import read_formatted_time
from nowait.offline.simulation.floor import SimulatedFloor
from nowait.offline.simulation.orders import Order

_SAMPLE_EVERY = 4 * 3600  # by the clock, so that busy hours do not count for more
_BINS = 5


class Forecast(NamedTuple):
    was_on_time: bool
    planned_on_time: bool
    completion_held: bool
    on_time: float | None  # the odds given, if any
    p90_held: bool | None
    unconfirmed: bool  # said to be probably finished, which it was not


class Forecasts:
    def __init__(self) -> None:
        self._rows: list[tuple[Order, Mapping[str, Any]]] = []
        self._next_sample = 0

    def note(self, revision: Revision, floor: SimulatedFloor) -> None:
        if floor.now >= self._next_sample:
            self._next_sample = floor.now + _SAMPLE_EVERY
            rows = ((floor.orders.get(row["order"]), row) for row in revision.orders if row["completion"])
            self._rows += [(order, row) for order, row in rows if order and order.is_open]

    def judged(self) -> list[Forecast]:
        def held(completion: int, said: str) -> bool:
            return completion <= read_formatted_time(said)

        return [
            Forecast(
                held(order.completion, row["due"]),
                not row["tardiness"],
                held(order.completion, row["completion"]),
                row.get("on_time"),
                held(order.completion, p90) if (p90 := row.get("completion_p90")) else None,
                bool(row.get("unconfirmed")),
            )
            for order, row in self._rows
            if order.completion is not None and not order.cancelled
        ]


def calibration(forecasts: Sequence[Forecast]) -> dict[str, Any] | None:
    """The errors are Brier scores. Under `odds`, both are over just the rows that gave odds."""
    if not forecasts:
        return None
    odds = [(each.on_time, each) for each in forecasts if each.on_time is not None]
    p90 = [each.p90_held for each in forecasts if each.p90_held is not None]
    return {
        "samples": len(forecasts),
        "completion_held": fmean(each.completion_held for each in forecasts),
        "plan_error": _plan_error(forecasts),
        "p90_held": fmean(p90) if p90 else None,
        "false_alarms": fmean(each.unconfirmed for each in forecasts),
        "odds": _judge_odds(odds) if odds else None,
    }


def _plan_error(forecasts: Sequence[Forecast]) -> float:
    return fmean(each.planned_on_time != each.was_on_time for each in forecasts)


def _judge_odds(odds: Sequence[tuple[float, Forecast]]) -> dict[str, Any]:
    bins: list[list[tuple[float, bool]]] = [[] for _ in range(_BINS)]
    for chance, each in odds:
        bins[min(_BINS - 1, int(chance * _BINS))].append((chance, each.was_on_time))
    return {
        "samples": len(odds),
        "odds_error": fmean((chance - each.was_on_time) ** 2 for chance, each in odds),
        "plan_error": _plan_error([each for _, each in odds]),
        "bins": [
            {"samples": len(pairs), "said": fmean(p[0] for p in pairs), "came": fmean(p[1] for p in pairs)}
            for pairs in bins
            if pairs
        ],
    }

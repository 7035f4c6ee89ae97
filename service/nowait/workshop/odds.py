"""Each order's odds, and the workshop's record of how its forecasts have held."""

import math

import numpy as np

from nowait.planning.odds import forecast
from nowait.workshop.floor import Floor
from nowait.workshop.forecasting import draft_forecast
from nowait.workshop.learning import scatter
from nowait.workshop.orders import OpenOrder
from nowait.workshop.slots import Odds
from nowait.workshop.waiting import in_sequence

_LESSON = 0.08  # how far one forecast that fails raises the doubt, on a log scale
_LEAST_DOUBT, _MOST_DOUBT = 0.8, 4.0


def odds_of(floor: Floor) -> dict[OpenOrder, Odds]:
    """By the slots that the work has now. Empty without a basis."""
    if not (spread := scatter(floor)) or not (
        orders := [each for each in in_sequence(floor) if not each.blocked]
    ):
        return {}
    problem, starts, queues = draft_forecast(floor, orders, spread)
    planned = np.array([order.completion for order in orders], np.int64)
    problem.orders["settled_end"] = np.minimum(planned, floor.now)
    chances, latest = forecast(problem, starts, planned, floor.now, spread, floor.doubt, queues)
    return dict(zip(orders, map(Odds, chances.round(2).tolist(), latest.tolist()), strict=True))


def update_odds(floor: Floor) -> None:
    """Before each revision. One forecast of each order is watched; the doubt settles where a tenth fail."""
    odds = odds_of(floor)
    for order in floor.orders.values():
        order.odds = odds.get(order)
        if order.odds is None:
            order.watched_p90 = None
            continue
        if (
            order.watched_p90 is not None
            and (failed := _has_failed(floor, order, order.watched_p90)) is not None
        ):
            doubt = floor.doubt * math.exp(_LESSON * (failed - 0.1) / 0.9)
            floor.doubt, order.watched_p90 = round(min(max(doubt, _LEAST_DOUBT), _MOST_DOUBT), 4), None
        order.watched_p90 = order.watched_p90 or order.odds.p90


def _has_failed(floor: Floor, order: OpenOrder, p90: int) -> bool | None:
    """None until the floor has shown it."""
    if order.completion > floor.now or not order.finished:
        return True if p90 < floor.now else None
    if any(operation.end_reported for operation in order.operations.values()):
        return p90 < order.completion
    return None

"""Each order's odds, and the workshop's record of how its forecasts have held.

Most reports are starts and finishes that the simulated futures had allowed for. So the odds are kept for a
while, unless other news comes or the plan moves an order far.
"""

import math
from collections.abc import Callable

import numpy as np

from nowait.planning.simulation.odds import forecast
from nowait.workshop.floor import Floor
from nowait.workshop.learning import expected_scatter, scatter
from nowait.workshop.orders import OpenOrder
from nowait.workshop.scenarios import ScenarioDraft, draft_scenario, policy_of
from nowait.workshop.slots import Odds

_LESSON = 0.08  # how far one forecast that fails raises the doubt, on a log scale
_LEAST_DOUBT, _MOST_DOUBT = 0.8, 4.0
_KEPT_FOR = 1800
_FAR = 0.25  # of the time that an order had to go


def scenario_of(floor: Floor) -> ScenarioDraft | None:
    """By the slots that the work has now. None on a floor that is not expected to scatter."""
    return draft_scenario(floor, spread) if (spread := expected_scatter(floor)) else None


def odds_of(floor: Floor, draft: ScenarioDraft | None, policy: str) -> dict[OpenOrder, Odds]:
    if draft is None:
        return {}
    planned = np.array([order.completion for order in draft.orders], np.int64)
    chances, latest = forecast(draft.scenario, planned, floor.doubt, policy)
    odds = map(Odds, chances.round(2).tolist(), latest.tolist(), planned.tolist())
    return dict(zip(draft.orders, odds, strict=True))


def _kept_odds(floor: Floor) -> dict[OpenOrder, Odds] | None:
    """None if any are out of date."""
    if floor.now >= floor.odds_until or not scatter(floor):
        return None
    kept = {}
    for order in (each for each in floor.orders.values() if not each.blocked):
        odds, end = order.odds, order.completion
        if end <= floor.now and order.finished:
            kept[order] = Odds(float(end <= order.due), end, end)
        elif odds is None or _has_moved_far(floor, order, odds.planned, end):
            return None
        else:
            kept[order] = odds._replace(p90=end) if odds.p90 < end else odds
    return kept


def _has_moved_far(floor: Floor, order: OpenOrder, was: int, end: int) -> bool:
    is_far = abs(end - was) > _KEPT_FOR + _FAR * max(0, was - floor.now)
    return is_far or (end > order.due) != (was > order.due)


def update_odds(floor: Floor, scenario: Callable[[], ScenarioDraft | None]) -> None:
    """Before each revision. The uncertainty is scaled until 10% of orders miss their P90 date."""
    if (odds := _kept_odds(floor)) is None:
        odds = odds_of(floor, scenario(), policy_of(floor)) if scatter(floor) else {}
        floor.odds_until = floor.now + _KEPT_FOR if odds else 0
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

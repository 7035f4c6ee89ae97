"""What became of the orders on one floor, under the scheduler or a rule."""

from collections.abc import Iterable
from dataclasses import dataclass

from nowait.offline.simulation.orders import Order

TOLERATED_WAIT = 900  # seconds at a no-wait handover, or beyond a most wait, that do not count as a wait


@dataclass(frozen=True, slots=True)
class Outcome:
    """Cancelled orders are left out, also where the floor had finished them."""

    orders: int
    unfinished: int  # these are in no other figure
    late: int
    tardiness: int  # seconds
    weighted_tardiness: float
    operations: int
    handovers: int
    waited: int


def outcome_of(orders: Iterable[Order]) -> Outcome:
    wanted = [order for order in orders if not order.cancelled]
    late_by = {
        order: max(0, order.completion - order.due) for order in wanted if order.completion is not None
    }
    waits = [wait for order in late_by for wait in order.handover_waits()]
    return Outcome(
        orders=len(late_by),
        unfinished=len(wanted) - len(late_by),
        late=sum(map(bool, late_by.values())),
        tardiness=sum(late_by.values()),
        weighted_tardiness=sum(order.weight * seconds for order, seconds in late_by.items()),
        operations=sum(len(order.work) for order in late_by),
        handovers=len(waits),
        waited=sum(wait > TOLERATED_WAIT for wait in waits),
    )

"""A completion that an order cannot beat even with the shop to itself.

It drops what is hard, namely setups, no-wait edges and most contention among the order's own operations.
So it may lie before the true best, but never after it.
"""

from collections import defaultdict

from nowait.advice.timeline import Timelines
from nowait.workshop.calendar import FOREVER, Calendar
from nowait.workshop.orders import OpenOperation, OpenOrder


def earliest_alone(order: OpenOrder, timelines: Timelines) -> int | None:
    """None if some operation fits no opening at all."""
    ends: dict[OpenOperation, int] = {}
    bound_to: dict[str, list[tuple[int, OpenOperation]]] = defaultdict(list)
    for operation in (member for group in order.groups for member in group):
        ready = max([order.release, *(ends[feeder] for feeder in operation.feeders)])
        ends[operation] = min(
            _first_end(timelines[name].calendar, ready, duration, pausable=operation.pausable)
            for name, duration in operation.durations.items()
        )
        if ends[operation] >= FOREVER:
            return None
        if len(operation.durations) == 1 and all(operation.durations.values()):
            bound_to[next(iter(operation.durations))].append((ready, operation))
    tails = _tails(order)
    loads = (_after_load(name, timelines[name].calendar, work, tails) for name, work in bound_to.items())
    return bound if (bound := max([*ends.values(), *loads])) < FOREVER else None


def _first_end(calendar: Calendar, ready: int, duration: int, *, pausable: bool) -> int:
    start = calendar.first_start(ready, 0 if pausable else duration)
    return FOREVER if start is None else calendar.after_work(start, duration)


def _after_load(
    machine: str, calendar: Calendar, work: list[tuple[int, OpenOperation]], tails: dict[OpenOperation, int]
) -> int:
    """Operations with no other machine go one by one, and the last still has its way to the end ahead."""
    free_from = 0
    for ready, operation in sorted(work, key=lambda each: each[0]):
        free_from = calendar.after_work(max(free_from, ready), operation.durations[machine])
    return free_from + min(tails[operation] for _, operation in work)


def _tails(order: OpenOrder) -> dict[OpenOperation, int]:
    """The least work after each operation. Its own `tail` knows nothing of learned durations."""
    tails: dict[OpenOperation, int] = {}
    for operation in (member for group in reversed(order.groups) for member in reversed(group)):
        fed = operation.next
        tails[operation] = tails[fed] + min(fed.durations.values()) if fed else 0
    return tails

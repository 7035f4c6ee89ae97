"""A completion that an order cannot beat even with the shop to itself.

It drops what is hard, namely setups, ties, resources, pins, other orders and most contention among the
order's own operations. So it may lie before the true best, but never after it.
"""

from collections import defaultdict

from nowait.advice.timeline import Timelines
from nowait.planning.problem import part_of
from nowait.workshop.calendar import FOREVER, Calendar
from nowait.workshop.orders import OpenOperation, OpenOrder


def earliest_alone(order: OpenOrder, timelines: Timelines) -> int | None:
    """None if some operation fits no opening at all."""
    ends: dict[OpenOperation, int] = {}
    handed_on: dict[OpenOperation, int] = {}
    bound_to: dict[str, list[tuple[int, OpenOperation]]] = defaultdict(list)
    for operation in (member for group in order.groups for member in group):
        spec, shortest = operation.spec, min(operation.durations.values())
        ready = max([operation.release, *(handed_on[feeder] for feeder in operation.feeders)])
        options = [(timelines[name].calendar, duration) for name, duration in operation.durations.items()]
        ends[operation] = max(
            [
                min(
                    _first_end(each, ready, duration, pausable=operation.pausable)
                    for each, duration in options
                ),
                *(ends[feeder] + _after_its_end(feeder, shortest) for feeder in operation.feeders),
            ]
        )
        if ends[operation] >= FOREVER:
            return None
        handed_on[operation] = (
            min(each.after_work(ready, int(part_of(spec.transfer, duration))) for each, duration in options)
            if spec.overlaps
            else ends[operation] + spec.min_wait
        )
        only = next(iter(operation.durations))
        if (
            len(options) == 1
            and shortest
            and not (timelines[only].is_shared or only in timelines.floor.ovens)
        ):
            bound_to[only].append((ready, operation))
    tails = _tails(order)
    loads = (_after_load(name, timelines[name].calendar, work, tails) for name, work in bound_to.items())
    return bound if (bound := max([*ends.values(), *loads])) < FOREVER else None


def _after_its_end(feeder: OpenOperation, duration: int) -> int:
    """The least time from a feeder's end to that of what it feeds, which takes `duration`."""
    spec = feeder.spec
    return int(part_of(spec.transfer, duration)) if spec.overlaps else spec.min_wait + duration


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
    """The least time from each operation's end to the order's."""
    tails: dict[OpenOperation, int] = {}
    for operation in (member for group in reversed(order.groups) for member in reversed(group)):
        ways = (
            tails[fed] + _after_its_end(operation, min(fed.durations.values())) for fed in operation.feeds
        )
        tails[operation] = max(ways, default=0)
    return tails

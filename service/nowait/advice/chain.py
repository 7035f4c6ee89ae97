"""An order's critical chain, with every second of it given one cause.

The chain goes back from the operation that ends last, always to the part that came last. Before each stretch
of work lies a wait or a pause, and each second of that is named after what the awaited machine was doing.
"""

from collections.abc import Iterator
from typing import NamedTuple

from nowait.advice.claims import Cause, Claim, claimed, closed_layers, joined, share_out
from nowait.advice.past import Booking
from nowait.advice.timeline import Timelines
from nowait.advice.unused_time import why_unused
from nowait.workshop.calendar import Span
from nowait.workshop.orders import OpenOperation, OpenOrder

_LONGEST_OVERRUN = 2  # times its duration; a finish that is later still was scanned late, not worked up to


class Stretch(NamedTuple):
    start: int
    end: int
    cause: Cause
    operation: OpenOperation
    paused: bool


def critical_chain(order: OpenOrder, timelines: Timelines) -> list[Stretch]:
    """Stretches that cover the time from the release to the completion exactly, in order."""
    stretches: list[Stretch] = []
    reached, path = order.release, _critical_path(order)
    completion = path[-1].shown.end
    for operation in path:
        for index, run in enumerate(operation.runs):
            # Reports can put work before its parts or its release. Such time is counted once, or not at all.
            start, end = (min(completion, max(reached, moment)) for moment in run[1:])
            wait = _waiting(operation, reached, start, timelines, paused=index > 0)
            work = _working(operation, start, end, timelines)
            if index:
                stretches += [Stretch(*claim, operation, paused=True) for claim in joined(wait)]
                wait = []
            stretches += [Stretch(*claim, operation, paused=False) for claim in joined(wait + work)]
            reached = max(reached, end)
    return stretches


def _is_tied(feeder: OpenOperation) -> bool:
    return feeder.spec.no_wait and feeder.next is not None and feeder.shown.end == feeder.next.shown.start


def _critical_path(order: OpenOrder) -> list[OpenOperation]:
    """A no-wait group moves as one, so the path enters it at the member whose parts waited least."""
    wait: dict[OpenOperation, int] = {}
    came_from: dict[OpenOperation, OpenOperation | None] = {}
    for operation in (member for group in order.groups for member in group):
        start = operation.shown.start
        ways: list[tuple[int, OpenOperation | None]] = [
            (wait[feeder] if _is_tied(feeder) else start - feeder.shown.end, feeder)
            for feeder in operation.feeders
        ]
        wait[operation], came_from[operation] = min(
            [*ways, (start - order.release, None)], key=lambda way: way[0]
        )
    path = [max(reversed(wait), key=lambda operation: operation.shown.end)]
    while earlier := came_from[path[-1]]:
        path.append(earlier)
    return path[::-1]


def _working(operation: OpenOperation, start: int, end: int, timelines: Timelines) -> list[Claim]:
    if start >= end:
        return []
    overtime = claimed(_overtime(operation, timelines), Cause("work"))
    layers = overtime, *closed_layers(timelines[operation.place.machine], start, end)
    claims, rest = share_out(start, end, layers)
    return sorted([*claims, *claimed(rest, Cause("work"))])


def _overtime(operation: OpenOperation, timelines: Timelines) -> Iterator[Span]:
    """Closed time that was worked. Only a finish reported in it shows that: a start may be scanned early."""
    if not operation.end_reported:
        return
    machine, start, end = operation.place
    calendar, duration = timelines[machine].calendar, operation.whole_duration
    closed = calendar.closed_spans(start, end)
    if closed and closed[-1][1] == end:
        closes = closed[-1][0]
        worked = sum(calendar.open_seconds(run.start, run.end) for run in operation.runs)
        is_credible = worked + end - closes <= _LONGEST_OVERRUN * duration
        yield closes, end if is_credible else closes + max(0, duration - worked)


def _waiting(
    operation: OpenOperation, start: int, end: int, timelines: Timelines, *, paused: bool
) -> list[Claim]:
    if start >= end:
        return []
    timeline = timelines[operation.place.machine]
    runs, setups = [], []
    for booking in timeline.bookings(start, end):
        owner, is_own = booking.owner, booking.is_of(operation)
        runs.append((*booking[1:3], Cause("rework") if is_own and booking.failed else Cause("queue", owner)))
        setups.append((*booking[:2], Cause("setup", None if is_own else owner)))
    layers = (
        claimed((lost[1:3] for lost in _lost_elsewhere(operation, timelines)), Cause("rework")),
        claimed([(start, start if paused else _first_chance(operation, timelines))], Cause("before_plan")),
        *closed_layers(timeline, start, end),
        runs,
        setups,
        claimed([(start, timeline.known_from)], Cause("unrecorded")),
        # Only the floor ends a pause, so no plan could have used the part of it that is over.
        claimed([(start, timelines.floor.now if paused else start)], Cause("floor")),
    )
    claims, free = share_out(start, end, layers)
    return sorted([*claims, *((*span, Cause(why_unused(operation, span, timelines))) for span in free)])


def _lost_elsewhere(operation: OpenOperation, timelines: Timelines) -> list[Booking]:
    others = (name for name in operation.spec.machines if name != operation.place.machine)
    bookings = (booking for name in others for booking in timelines.past.bookings.get(name, ()))
    return [booking for booking in bookings if booking.failed and booking.is_of(operation)]


def _first_chance(operation: OpenOperation, timelines: Timelines) -> int:
    """When it could first be planned."""
    placed = operation.order.placed_at
    return placed if operation.begun or operation.paused else max(placed, timelines.past.planned_from)

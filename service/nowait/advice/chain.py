"""An order's critical chain, with every second of it given one cause.

The chain goes back from the operation that ends last, always to the part that came last. Between two of its
operations lies a wait, and each second of a wait is named after what the awaited machine was doing.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nowait.advice.timeline import Timelines
from nowait.advice.unused_time import why_unused
from nowait.contract.advice import PartKind
from nowait.workshop.calendar import Span
from nowait.workshop.orders import OpenOperation, OpenOrder


class Cause(NamedTuple):
    kind: PartKind
    behind: str | None = None
    down: bool = False


class Stretch(NamedTuple):
    start: int
    end: int
    cause: Cause
    operation: OpenOperation


_Claim = tuple[int, int, Cause]


def critical_chain(order: OpenOrder, timelines: Timelines) -> list[Stretch]:
    """Stretches that cover the time from the release to the completion exactly, in order."""
    stretches: list[Stretch] = []
    reached, path = order.release, _critical_path(order)
    completion = path[-1].place.end
    for operation in path:
        # Reports can put work before its parts or its release. Such time is counted once, or not at all.
        start, end = (min(completion, max(reached, moment)) for moment in operation.place[1:])
        claims = [
            *_waiting(operation, reached, start, timelines),
            *_working(operation, start, end, timelines),
        ]
        stretches += [Stretch(*claim, operation) for claim in _joined(claims)]
        reached = max(reached, end)
    return stretches


def _is_tied(feeder: OpenOperation) -> bool:
    return feeder.spec.no_wait and feeder.next is not None and feeder.place.end == feeder.next.place.start


def _critical_path(order: OpenOrder) -> list[OpenOperation]:
    """A no-wait group moves as one, so the path enters it at the member whose parts waited least."""
    wait: dict[OpenOperation, int] = {}
    came_from: dict[OpenOperation, OpenOperation | None] = {}
    for operation in (member for group in order.groups for member in group):
        start = operation.place.start
        ways: list[tuple[int, OpenOperation | None]] = [
            (wait[feeder] if _is_tied(feeder) else start - feeder.place.end, feeder)
            for feeder in operation.feeders
        ]
        wait[operation], came_from[operation] = min(
            [*ways, (start - order.release, None)], key=lambda way: way[0]
        )
    path = [max(reversed(wait), key=lambda operation: operation.place.end)]
    while earlier := came_from[path[-1]]:
        path.append(earlier)
    return path[::-1]


def _working(operation: OpenOperation, start: int, end: int, timelines: Timelines) -> list[_Claim]:
    timeline, (_, began, ended) = timelines[operation.place.machine], operation.place
    if start >= end:
        return []
    # Work that the floor starts or ends in closed time has gone on through it.
    pauses = [
        span for span in timeline.calendar.closed_spans(began, ended) if began < span[0] < span[1] < ended
    ]
    outages = (
        (max(down, closes), min(up, opens))
        for closes, opens in pauses
        for down, up in timeline.outages_within(closes, opens)
    )
    layers = _all(outages, Cause("closed", down=True)), _all(pauses, Cause("closed"))
    claims, rest = _share_out(start, end, layers)
    return sorted([*claims, *_all(rest, Cause("work"))])


def _waiting(operation: OpenOperation, start: int, end: int, timelines: Timelines) -> list[_Claim]:
    if start >= end:
        return []
    timeline = timelines[operation.place.machine]
    runs, setups = [], []
    for booking in timeline.bookings(start, end):
        owner = booking.operation.order.name if booking.operation else None
        is_own = booking.operation is operation
        runs.append((*booking[1:3], Cause("rework") if is_own and booking.failed else Cause("queue", owner)))
        setups.append((*booking[:2], Cause("setup", None if is_own else owner)))
    layers = (
        _failed_attempts_elsewhere(operation, timelines),
        _all([(start, _first_chance(operation, timelines))], Cause("before_plan")),
        _all(timeline.outages_within(start, end), Cause("closed", down=True)),
        _all(timeline.calendar.closed_spans(start, end), Cause("closed")),
        runs,
        setups,
        _all([(start, timeline.known_from)], Cause("unrecorded")),
    )
    claims, free = _share_out(start, end, layers)
    return sorted([*claims, *((*span, Cause(why_unused(operation, span, timelines))) for span in free)])


def _failed_attempts_elsewhere(operation: OpenOperation, timelines: Timelines) -> list[_Claim]:
    others = (name for name in operation.spec.machines if name != operation.place.machine)
    bookings = (booking for name in others for booking in timelines.past.bookings.get(name, ()))
    lost = (booking[1:3] for booking in bookings if booking.failed and booking.operation is operation)
    return _all(lost, Cause("rework"))


def _first_chance(operation: OpenOperation, timelines: Timelines) -> int:
    """When it could first be planned. An order with work before its event has replaced an earlier one."""
    order, placed = operation.order, operation.order.placed.time
    if placed > order.release and any(each.place.start < placed for each in order.operations.values()):
        placed = 0
    return placed if operation.begun else max(placed, timelines.past.planned_from)


def _all(spans: Iterable[Span], cause: Cause) -> list[_Claim]:
    return [(start, end, cause) for start, end in spans]


def _share_out(start: int, end: int, layers: Iterable[list[_Claim]]) -> tuple[list[_Claim], list[Span]]:
    """Give each second of `[start, end)` to the first layer that claims it. Also returns what none does."""
    granted: list[_Claim] = []
    free = [(start, end)]
    for layer in layers:
        waiting, left = sorted(layer, key=lambda claim: claim[:2], reverse=True), []
        for opens, closes in free:
            while waiting and waiting[-1][0] < closes:
                first, last, cause = waiting[-1]
                if (first := max(first, opens)) < min(last, closes):
                    left += [(opens, first)] * (opens < first)
                    granted.append((first, opens := min(last, closes), cause))
                if last > closes:
                    break
                waiting.pop()
            left += [(opens, closes)] * (opens < closes)
        free = left
    return granted, free


def _joined(claims: list[_Claim]) -> Iterator[_Claim]:
    start = None
    for index, (first, end, cause) in enumerate(claims):
        start = first if start is None else start
        if index + 1 == len(claims) or claims[index + 1][2] != cause:
            yield start, end, cause
            start = None

"""An order's critical chain, with every second of it given one cause.

The chain goes back from the operation that ends last, always to the part that came last. Between two of its
operations lies a wait, and each second of a wait is named after what the awaited machine was doing.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nowait.contract.advice import PartKind
from nowait.workshop.advice.timeline import Timelines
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
        _all([(start, _first_chance(operation.order, timelines))], Cause("before_plan")),
        _all(timeline.outages_within(start, end), Cause("closed", down=True)),
        _all(timeline.calendar.closed_spans(start, end), Cause("closed")),
        runs,
        setups,
        _all([(start, timeline.known_from)], Cause("unrecorded")),
    )
    claims, free = _share_out(start, end, layers)
    return sorted([*claims, *((*span, Cause(_why_unused(operation, span, timelines))) for span in free)])


def _failed_attempts_elsewhere(operation: OpenOperation, timelines: Timelines) -> list[_Claim]:
    others = (name for name in operation.spec.machines if name != operation.place.machine)
    bookings = (booking for name in others for booking in timelines.past.bookings.get(name, ()))
    lost = (booking[1:3] for booking in bookings if booking.failed and booking.operation is operation)
    return _all(lost, Cause("rework"))


def _first_chance(order: OpenOrder, timelines: Timelines) -> int:
    """When the order could first be planned. One with work before its event was known before: it is replaced."""
    placed = order.placed.time
    if placed > order.release and any(each.place.start < placed for each in order.operations.values()):
        placed = 0
    return max(placed, timelines.past.planned_from)


def _why_unused(operation: OpenOperation, free: Span, timelines: Timelines) -> PartKind:
    """Why an operation whose parts had come did not start on its machine, which was open and free."""
    floor, timeline = timelines.floor, timelines[operation.place.machine]
    tied = operation.spec.no_wait or any(feeder.spec.no_wait for feeder in operation.feeders)
    if not tied and _is_too_short(operation, free[0], timelines):
        return "short_gap"
    if free[1] == floor.frozen_until or free[1] in timelines.past.window_ends:
        is_pushed = any(each.operation is not operation for each in timeline.bookings(free[1], free[1] + 1))
        if not (is_pushed or operation.start_reported or floor.settings.feedback == "reported"):
            return "frozen"
    if tied and _is_held_by_its_group(operation, free, timelines):
        return "no_wait"
    if tied and _is_too_short(operation, free[0], timelines):
        return "short_gap"
    is_floors = operation.start_reported or (floor.settings.feedback == "reported" and free[1] <= floor.now)
    return "floor" if is_floors else "idle"


def _is_too_short(operation: OpenOperation, start: int, timelines: Timelines) -> bool:
    """Whether it would run into closed time that it cannot pause for, or into the next work or its setup."""
    timeline, duration = timelines[operation.place.machine], operation.duration_on(operation.place.machine)
    calendar = timeline.calendar
    if not operation.pausable and calendar.open_seconds(start, start + duration) < duration:
        return True
    following = timeline.next_booking(start)
    if following is None or following.operation is operation:
        return False
    last = next((each.operation for each in timeline.bookings(start - 1, start)), None)
    families = [each.family if each else None for each in (last, operation, following.operation)]
    setups = timeline.machine.setup(*families[:2]) + timeline.machine.setup(*families[1:])
    return calendar.open_seconds(start, following.start) < duration + setups


def _is_held_by_its_group(operation: OpenOperation, free: Span, timelines: Timelines) -> bool:
    """Whether, had it started in this free time, another of its group would have met a taken or closed machine."""
    earlier_by = operation.place.start - free[0]
    members = dict.fromkeys(_group_of(operation))
    for member in members:
        machine, start, end = member.place
        timeline, start, end = timelines[machine], start - earlier_by, end - earlier_by
        if member is not operation and (
            start < timeline.known_from
            or timeline.calendar.open_seconds(start, end) < end - start
            or any(_is_in_the_way(booking.operation, members) for booking in timeline.bookings(start, end))
            or (member.setup and timeline.calendar.open_seconds(start - member.setup, start) < member.setup)
            or any(
                _is_in_the_way(booking.operation, members)
                for booking in timeline.bookings(start - member.setup, start)
            )
        ):
            return True
    return False


def _is_in_the_way(other: OpenOperation | None, members: dict[OpenOperation, None]) -> bool:
    return other not in members


def _group_of(operation: OpenOperation) -> list[OpenOperation]:
    while operation.spec.no_wait and operation.next:
        operation = operation.next
    members = [operation]
    for member in members:
        members += [feeder for feeder in member.feeders if feeder.spec.no_wait]
    return members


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

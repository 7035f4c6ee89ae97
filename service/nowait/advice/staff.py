"""When the people and tools of an operation kept it waiting, or made it stand still."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from nowait.advice.claims import Cause, Claim, closed_layers, during
from nowait.advice.past import Booking
from nowait.advice.timeline import Timeline, Timelines
from nowait.workshop.calendar import Span
from nowait.workshop.duties import duties_of
from nowait.workshop.orders import OpenOperation


class _Use(NamedTuple):
    timeline: Timeline
    units: int
    since: int  # of a handover, or else 0
    until: int


def _uses(operation: OpenOperation, timelines: Timelines) -> Iterator[_Use]:
    """In its latest run. Of earlier ones, the resources are not on record."""
    for name, units, since, until in duties_of(timelines.floor, operation):
        if until > (start := operation.place.start):
            yield _Use(timelines.resource(name), units, since * (since > start), until)


def away(operation: OpenOperation, start: int, end: int, timelines: Timelines) -> list[list[Claim]]:
    """Layers of the time in which a resource that it still needs is closed."""
    return [
        layer
        for timeline, units, since, until in _uses(operation, timelines)
        if start < until and since < end
        for layer in closed_layers(timeline, max(start, since), min(end, until), units)
    ]


def nobody_there(operation: OpenOperation, start: int, end: int, timelines: Timelines) -> list[Span]:
    """When all the candidates for one of its needs are closed, so that no choice would have helped."""
    found = []
    for need in operation.needs:
        spans = [(start, end)] if operation.seconds_of(need.for_) != 0 else []
        for name in need.any:
            if spans:
                calendar = timelines.resource(name).availability.calendar(need.count)
                spans = [closed for span in spans for closed in calendar.closed_spans(*span)]
        found += spans
    return found


def busy(
    operation: OpenOperation, start: int, end: int, timelines: Timelines, counts: Callable[[Booking], bool]
) -> list[list[Claim]]:
    """Layers of the time in which the bookings that count leave it too few units."""
    wanted: Counter[Timeline] = Counter()
    last: dict[Timeline, int] = {}
    for timeline, units, _, until in (each for each in _uses(operation, timelines) if not each.since):
        wanted[timeline] += units
        last[timeline] = max(until, last.get(timeline, 0))
    return [
        [
            (since, until, Cause("resource", holder.owner, resource=timeline.asset.name))
            for since, until, holder in timeline.taken(start, min(end, last[timeline]), counts, units)
        ]
        for timeline, units in wanted.items()
        if start < last[timeline]
    ]


def without_setters(
    operation: OpenOperation, start: int, end: int, timelines: Timelines, counts: Callable[[Booking], bool]
) -> list[list[Claim]]:
    """Layers of the time before its setup in which a setter is closed or has other work."""
    layers, end = [], min(end, operation.setup_start)
    for name, units, _ in operation.setters if operation.setup and start < end else ():
        taken = timelines.resource(name).taken(start, end, counts, units)
        layers += closed_layers(timelines.resource(name), start, end, units)
        layers.append([(*each[:2], Cause("resource", each[2].owner, resource=name)) for each in taken])
    return layers


def short_of_units(operation: OpenOperation, start: int, end: int, timelines: Timelines) -> list[Claim]:
    """When some units are down, and work that began earlier has the rest."""

    def turn(work: OpenOperation, since: int) -> tuple[int, str, str]:
        return since, work.order.name, work.spec.id

    def is_ahead(booking: Booking) -> bool:
        return turn(booking.operation or operation, booking.start) < turn(operation, operation.place.start)

    found = []
    for timeline, units, since, until in _uses(operation, timelines):
        for outage in timeline.outages_within(max(start, since), min(end, until)):
            cause = Cause("closed", down=True, outage=outage.name or None, resource=timeline.asset.name)
            taken = (each[:2] for each in timeline.taken(start, min(end, until), is_ahead, units))
            found += during([(outage.start, outage.until, cause)], taken)
    return found

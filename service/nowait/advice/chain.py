"""An order's critical chain, with every second of it given one cause.

The chain goes back from the operation that ends last, always to the part that came last. Before each stretch
of work lies a wait or a pause, and each second of that is named after what it waited for: a time, or
else its machine, or else its people and tools. Of a feeder that overlaps, only what was awaited counts.
"""

from collections.abc import Iterator
from typing import NamedTuple

from nowait.advice.claims import Cause, Claim, claimed, closed_layers, during, joined, share_out
from nowait.advice.past import Booking
from nowait.advice.readiness import has_forgotten_waits, own_waits, readiness_layers
from nowait.advice.staff import away, busy, nobody_there, short_of_units, without_setters
from nowait.advice.timeline import Timelines
from nowait.advice.unused_time import why_unused
from nowait.planning.problem import part_of
from nowait.workshop.calendar import Calendar, Span, merged
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.slots import Slot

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
    reached, path = order.release, _critical_path(order, timelines)
    completion = path[-1].shown.end
    for operation, fed in zip(path, [*path[1:], None], strict=True):
        last = min(completion, _handover(operation, fed, timelines)) if fed else completion
        for index, run in enumerate(operation.runs):
            # Reports can put work before its parts or its release. Such time is counted once, or not at all.
            start, end = (max(reached, min(last, moment)) for moment in run[1:])
            wait = _waiting(operation, reached, start, timelines, paused=index > 0)
            work = _working(operation, run, (start, end), timelines)
            if index:
                stretches += [Stretch(*claim, operation, paused=True) for claim in joined(wait)]
                wait = []
            stretches += [Stretch(*claim, operation, paused=False) for claim in joined(wait + work)]
            reached = max(reached, end)
    return stretches


def _handover(feeder: OpenOperation, fed: OpenOperation, timelines: Timelines) -> int:
    """Until when `fed` waits for the feeder's work: for the first part, and so as not to run out of parts."""
    if not feeder.spec.overlaps or _ran_out_of_parts(fed, feeder, timelines):
        return feeder.shown.end
    left, first = int(part_of(feeder.spec.transfer, feeder.whole_duration)), feeder.shown.start
    for start, end in _worked(feeder, timelines):
        if left > 0:
            first, left = min(end, start + left), left - (end - start)
    overlap = fed.whole_duration - int(part_of(feeder.spec.transfer, fed.whole_duration))
    unbroken = timelines[fed.shown.machine].calendar.before_work(feeder.shown.end, overlap)
    return min(max(first, unbroken), fed.shown.start)


def _ran_out_of_parts(fed: OpenOperation, feeder: OpenOperation, timelines: Timelines) -> bool:
    """Whether it took longer than its duration, though no longer than one part after the feeder's end."""
    if not (fed.begun and fed.shown.start < feeder.shown.end <= fed.shown.end):
        return False
    spans = _worked(fed, timelines)
    since = sum(max(0, end - max(start, feeder.shown.end)) for start, end in spans)
    is_long = sum(end - start for start, end in spans) > fed.whole_duration
    return is_long and since <= part_of(feeder.spec.transfer, fed.whole_duration)


def _worked(operation: OpenOperation, timelines: Timelines) -> list[Span]:
    claims = (claim for run in operation.runs for claim in _working(operation, run, run[1:], timelines))
    return [(start, end) for start, end, cause in claims if cause.kind == "work"]


def _critical_path(order: OpenOrder, timelines: Timelines) -> list[OpenOperation]:
    """A no-wait group moves as one, so the path enters it at the member whose parts waited least."""
    wait: dict[OpenOperation, int] = {}
    came_from: dict[OpenOperation, OpenOperation | None] = {}
    for operation in (member for group in order.groups for member in group):
        start = operation.shown.start
        ways: list[tuple[int, OpenOperation | None]] = []
        for feeder in operation.feeders:
            since = start - _handover(feeder, operation, timelines) - feeder.spec.min_wait
            ways.append((wait[feeder] if feeder.spec.no_wait and not since else since, feeder))
        upstream = (each for each in operation.awaited if each.order is order and not each.spec.overlaps)
        ways += ((start - each.shown.end, each) for each in upstream if not operation.paused)
        released = max([order.release, *(end for _, end, _ in own_waits(operation, timelines))])
        wait[operation], came_from[operation] = min([*ways, (start - released, None)], key=lambda way: way[0])
    path = [max(reversed(wait), key=lambda operation: operation.shown.end)]
    while earlier := came_from[path[-1]]:
        path.append(earlier)
    return path[::-1]


def _working(operation: OpenOperation, run: Slot, span: Span, timelines: Timelines) -> list[Claim]:
    """A span within one of its runs."""
    if span[0] >= span[1]:
        return []
    layers = _stoppages(operation, run, timelines)
    overtime = _overtime(operation, layers, timelines) if run == operation.slot else ()
    claims, rest = share_out(*span, [claimed(overtime, Cause("work")), *layers])
    return sorted([*claims, *claimed(rest, Cause("work"))], key=lambda claim: claim[0])


def _stoppages(operation: OpenOperation, run: Slot, timelines: Timelines) -> list[list[Claim]]:
    machine, start, end = run
    layers = closed_layers(timelines[machine], start, end)
    if operation.claims and run == operation.slot:
        layers += away(operation, start, end, timelines)
        layers += [short_of_units(operation, start, end, timelines)] if operation.begun else []
    return layers


def _overtime(operation: OpenOperation, stoppages: list[list[Claim]], timelines: Timelines) -> Iterator[Span]:
    """Closed time that was worked. Only a finish reported in it shows that: a start may be scanned early."""
    if not operation.end_reported:
        return
    (machine, start, end), duration = operation.place, operation.whole_duration
    closed = merged(claim[:2] for layer in stoppages for claim in layer)
    if closed and closed[-1][1] == end:
        closes = closed[-1][0]
        worked = Calendar(outages=closed).open_seconds(start, end)
        worked += sum(timelines[machine].calendar.open_seconds(*run[1:]) for run in operation.runs[:-1])
        is_credible = worked + end - closes <= _LONGEST_OVERRUN * duration
        yield closes, end if is_credible else closes + max(0, duration - worked)


def _waiting(
    operation: OpenOperation, start: int, end: int, timelines: Timelines, *, paused: bool
) -> list[Claim]:
    if start >= end:
        return []

    def is_other(booking: Booking) -> bool:
        return not booking.is_of(operation)

    timeline, now = timelines[operation.place.machine], timelines.floor.now
    closed = away(operation, start, end, timelines)
    nights = nobody_there(operation, start, end, timelines) if closed else []
    known_from = max(
        timeline.known_from,
        now * has_forgotten_waits(operation, timelines),
        *(timelines.resource(name).known_from for name in operation.resources),
    )
    layers = (
        [
            (*each[1:3], Cause("rework" if each.failed else "work"))
            for each in _elsewhere(operation, timelines)
        ],
        claimed([(start, start if paused else _first_chance(operation, timelines))], Cause("before_plan")),
        *([] if paused else readiness_layers(operation, timelines)),
        *closed_layers(timeline, start, end),
        *(during(layer, nights) for layer in closed),
        *_machine_taken(operation, start, end, timelines),
        *closed,
        *busy(operation, start, end, timelines, is_other),
        *without_setters(operation, start, end, timelines, is_other),
        claimed([(start, known_from)], Cause("unrecorded")),
        # Only the floor ends a pause, so no plan could have used the part of it that is over.
        claimed([(start, now if paused else start)], Cause("floor")),
    )
    claims, free = share_out(start, end, layers)
    claims += [(*span, Cause(why_unused(operation, span, timelines))) for span in free]
    return sorted(claims, key=lambda claim: claim[0])


def _machine_taken(operation: OpenOperation, start: int, end: int, timelines: Timelines) -> list[list[Claim]]:
    """Layers of other work, and of setups. A shared machine is taken only while it is full."""
    timeline = timelines[operation.place.machine]
    lost, runs, setups = [], [], []
    for booking in timeline.bookings(start, end):
        is_own = booking.is_of(operation)
        lost += [(*booking[1:3], Cause("rework"))] if is_own and booking.failed else []
        setups.append((*booking[:2], Cause("setup", None if is_own else booking.owner)))
    for since, until, booking in timeline.taken(start, end, lambda _: True):
        runs.append((max(since, booking.start), until, Cause("queue", booking.owner)))
    return [lost, runs, setups]


def _elsewhere(operation: OpenOperation, timelines: Timelines) -> list[Booking]:
    """Its runs on other machines: those that failed, and those whose share it has kept."""
    machines = timelines.floor.machines
    others = (machines[name] for name in operation.spec.machines if name != operation.place.machine)
    bookings = (booking for other in others for booking in timelines.past.bookings.get(other, ()))
    return [booking for booking in bookings if booking.is_of(operation)]


def _first_chance(operation: OpenOperation, timelines: Timelines) -> int:
    """When it could first be planned."""
    placed = operation.order.placed_at
    return placed if operation.begun or operation.paused else max(placed, timelines.past.planned_from)

"""Why an operation of the critical chain did not get a faster machine, or waited though it has another."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, islice

from nowait.advice.chain import Stretch
from nowait.advice.claims import Cause, Claim, claimed, closed_layers, share_out
from nowait.advice.readiness import NOT_READY
from nowait.advice.timeline import Timeline, Timelines
from nowait.contract.advice import Alternative
from nowait.workshop.calendar import Span
from nowait.workshop.orders import OpenOperation

_MOST_FOR_AN_OPERATION = 3
_NO_OBSTACLE = Cause("unrecorded")  # nor is it known to be free time


def alternatives(chain: list[Stretch], timelines: Timelines) -> Iterator[Alternative]:
    for operation, stretches in groupby(chain, lambda stretch: stretch.operation):
        starts = (stretch.start for stretch in stretches if stretch.cause.kind not in NOT_READY)
        ready, durations = next(starts, None), operation.durations
        if ready is None or (operation.pin and operation.pin.machine):
            continue
        others = sorted(
            durations.keys() - {operation.place.machine}, key=lambda name: (durations[name], name)
        )
        found = (_alternative(operation, ready, name, timelines) for name in others)
        yield from islice(filter(None, found), _MOST_FOR_AN_OPERATION)


def _alternative(operation: OpenOperation, ready: int, name: str, timelines: Timelines) -> Alternative | None:
    (chosen, start, end), other = operation.shown, timelines[name]
    duration = operation.durations[name]
    faster_by = max(0, operation.whole_duration - duration)
    # A faster machine would also have had to be free for the work itself.
    until = min(end, other.shifts.after_work(max(ready, start), duration)) if faster_by else start
    if until <= ready or not (faster_by or other.outages_within(ready, until)):
        return None
    obstacles, free = _obstacles(operation, other, timelines[chosen], (ready, until))
    first = min((claim[0] for claim in obstacles), default=until)
    if faster_by and sum(closes - opens for opens, closes in free if closes <= first) >= max(1, duration):
        return None  # it had room from the start, so nothing that came later is to blame

    outages: Counter[str | None] = Counter()
    takers: Counter[str | None] = Counter()
    off_shift = 0
    for opens, closes, cause in obstacles:
        if cause.down:
            outages[cause.outage] += closes - opens
        elif cause.kind == "queue":
            takers[cause.behind] += closes - opens
        else:
            off_shift += closes - opens
    if not (obstacles if faster_by else outages):
        return None
    return Alternative(
        operation=operation.spec.id,
        chosen=chosen,
        machine=name,
        faster_by=faster_by,
        down=outages.total(),
        taken=takers.total(),
        off_shift=off_shift,
        outage=max(outages, key=outages.__getitem__, default=None),
        behind=max(takers, key=takers.__getitem__, default=None),
    )


def _obstacles(
    operation: OpenOperation, other: Timeline, chosen: Timeline, span: Span
) -> tuple[list[Claim], list[Span]]:
    """What the other machine was doing, and its free time. A night that closes both is not its fault."""
    nights = claimed(other.shifts.closed_spans(*span), Cause("closed"))
    shared = (night for each in nights for night in chosen.shifts.closed_spans(*each[:2]))
    bookings = other.bookings(*span)
    layers = (
        claimed([(span[0], operation.order.placed_at), *shared], _NO_OBSTACLE),
        claimed(((each.taken_from, each.end) for each in bookings if each.is_of(operation)), _NO_OBSTACLE),
        nights,
        *closed_layers(other, *span),
        [
            (since, until, Cause("queue", each.owner))
            for since, until, each in other.taken(*span, lambda _: True)
        ],
        claimed([(span[0], other.known_from)], _NO_OBSTACLE),
    )
    claims, free = share_out(*span, layers)
    return [claim for claim in claims if claim[2] != _NO_OBSTACLE], free

"""Proposes to work one order itself in overtime.

First everything is opened on a copy, and the order is put into the gaps. Then only what it used is kept.
"""

from collections.abc import Iterator, Sequence

from nowait.advice.remedies.measures import Proposal, up_to_the_hour
from nowait.advice.remedies.overtime import Crew, openings, overtime_measure
from nowait.advice.remedies.trials import Trials
from nowait.contract.limits import DAY
from nowait.workshop.calendar import Span, merged, within
from nowait.workshop.duties import duties_of
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder

_LONGEST_DAY, _EVENING = 16 * 3600, 4 * 3600
_REACH = 7 * DAY  # before its due date, and after it
_QUARTER = 900


def order_overtime(trials: Trials, name: str) -> Iterator[Proposal]:
    floor, order = trials.floor, trials.floor.orders[name]
    everyone: Crew = (*floor.machines.values(), *floor.resources.values())
    for spans in _choices(floor, order):
        probe = trials.in_gaps(overtime_measure(floor, [(span, everyone) for span in spans]))
        if probe and (measure := overtime_measure(floor, list(_used(floor, probe, name, spans)))).events:
            yield Proposal(1, {1: measure}.__getitem__, is_for_order=True)


def _to_do(order: OpenOrder) -> list[OpenOperation]:
    return [each for each in order.operations.values() if each.slot and each.state != "done"]


def _choices(floor: Floor, order: OpenOrder) -> list[list[Span]]:
    """The last day off before it is due, the evenings, and all the time."""
    first = max(up_to_the_hour(floor.now), order.due - _REACH)
    last = min(order.completion, max(first, order.due) + _REACH)
    calendars = (floor.machines[each.place.machine].hours.calendar() for each in _to_do(order))
    closed = merged(span for each in calendars for span in each.closed_spans(first, last + 3 * DAY))
    closed = [span for span in closed if span[0] < last]
    edges = [each.edge for span in closed for each, _ in openings(*span, first) if each.is_day_off]
    days_off = [(edge, edge + _LONGEST_DAY) for edge in edges]
    in_time = [each for each in days_off if each[0] < order.due]
    evenings = [(since, min(until, since + _EVENING)) for since, until in closed]
    return [
        each for each in (in_time[-1:] or days_off[:1], evenings, [(first, last)] * (first < last)) if each
    ]


def _used(baseline: Floor, probe: Floor, name: str, spans: Sequence[Span]) -> Iterator[tuple[Span, Crew]]:
    """By the order, and by work that is cut short so that it is out of the order's way."""
    own = _to_do(probe.orders[name])
    needed = [(each.place.start, set(_names(probe, each))) for each in own]
    for operation in probe.operations():
        if not operation.slot or operation.state == "done":
            continue
        _, start, end = operation.place
        was = baseline.orders[operation.order.name].operations[operation.spec.id].place.end
        names = _names(probe, operation) if end < was or operation in own else []
        if operation in own or any(end <= at < was and held.intersection(names) for at, held in needed):
            crew: Crew = (
                baseline.machines[names[0][1]],
                *(baseline.resources[each] for _, each in names[1:]),
            )
            for span in within(spans, start // _QUARTER * _QUARTER, -(-end // _QUARTER) * _QUARTER):
                yield from ((each, crew) for each in _closed(crew, span))


def _closed(crew: Crew, span: Span) -> Iterator[Span]:
    """When any of them is off, and none is out."""
    off = merged(closed for each in crew for closed in each.hours.calendar().closed_spans(*span))
    out = merged(outage[:2] for each in crew for outage in each.outages if not outage.units)
    edges = [span[0], *(edge for each in within(out, *span) for edge in each), span[1]]
    for since, until in zip(edges[::2], edges[1::2], strict=True):
        yield from (each for each in within(off, since, until) if each[0] < each[1])


def _names(floor: Floor, operation: OpenOperation) -> list[tuple[str, str]]:
    people = dict.fromkeys(duty.resource for duty in duties_of(floor, operation))
    return [("machine", operation.place.machine), *(("resource", each) for each in people)]

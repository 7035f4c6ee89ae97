"""Gives each second of a stretch of time to one cause, where several may claim it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nowait.advice.timeline import Timeline
from nowait.contract.advice import AwaitedStock, PartKind
from nowait.workshop.calendar import Span, merged, within


class Cause(NamedTuple):
    kind: PartKind
    behind: str | None = None
    down: bool = False
    outage: str | None = None
    resource: str | None = None
    holiday: bool = False
    stock: AwaitedStock | None = None


Claim = tuple[int, int, Cause]


def claimed(spans: Iterable[Span], cause: Cause) -> list[Claim]:
    return [(start, end, cause) for start, end in spans]


def during(claims: Iterable[Claim], spans: Iterable[Span]) -> list[Claim]:
    """The parts of the claims that lie in these spans."""
    inside = merged(spans)
    return [(*part, cause) for start, end, cause in claims for part in within(inside, start, end)]


def closed_layers(timeline: Timeline, start: int, end: int, units: int = 1) -> list[list[Claim]]:
    """The outages of a machine or a resource, its holidays, and then the rest of its closed time."""
    if not (spans := timeline.availability.calendar(units).closed_spans(start, end)):
        return []
    closed = Cause("closed", resource=timeline.asset.name if timeline.asset.kind == "resource" else None)
    outages: list[Claim] = []
    for each in timeline.outages_within(start, end):
        claim = each.start, each.until, closed._replace(down=True, outage=each.name or None)
        # An outage of some units is to blame only where the shift would have had enough.
        enough = timeline.without_outages.openings(units, start, end) if each.units else spans
        outages += during(during([claim], spans), enough)
    regular = timeline.without_holidays.openings(units, start, end) if timeline.has_holidays else ()
    return [outages, during(claimed(spans, closed._replace(holiday=True)), regular), claimed(spans, closed)]


def share_out(start: int, end: int, layers: Iterable[list[Claim]]) -> tuple[list[Claim], list[Span]]:
    """Give each second of `[start, end)` to the first layer that claims it. Also returns what none does."""
    granted: list[Claim] = []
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


def joined(claims: list[Claim]) -> Iterator[Claim]:
    start = None
    for index, (first, end, cause) in enumerate(claims):
        start = first if start is None else start
        if index + 1 == len(claims) or claims[index + 1][2] != cause:
            yield start, end, cause
            start = None

"""Gives each second of a stretch of time to one cause, where several may claim it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nowait.advice.timeline import Timeline
from nowait.contract.advice import PartKind
from nowait.workshop.calendar import Span


class Cause(NamedTuple):
    kind: PartKind
    behind: str | None = None
    down: bool = False
    outage: str | None = None


Claim = tuple[int, int, Cause]


def claimed(spans: Iterable[Span], cause: Cause) -> list[Claim]:
    return [(start, end, cause) for start, end in spans]


def closed_layers(timeline: Timeline, start: int, end: int) -> list[list[Claim]]:
    """A machine's outages, and then the rest of its closed time."""
    return [
        [
            (each.start, each.until, Cause("closed", down=True, outage=each.name or None))
            for each in timeline.outages_within(start, end)
        ],
        claimed(timeline.calendar.closed_spans(start, end), Cause("closed")),
    ]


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

"""When an operation is at work and what it holds, by the calendars of its machine and its resources.

A row gives only the sum of each resource's units, so every way to share them among the needs is tried.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from nowait.audit.hours import Hours
from nowait.audit.plan import Row
from nowait.contract.routing import Need
from nowait.workshop.calendar import FOREVER, Span, merged

_MOST_READINGS = 2_000


class Pick(NamedTuple):
    """The resource chosen for one entry of `needs`."""

    resource: str
    units: int
    seconds: int  # of work, or `FOREVER`


class Hold(NamedTuple):
    resource: str
    units: int
    until: int
    since: int = 0  # of a handover


Picks = tuple[Pick, ...]


def readings(needs: Sequence[Need], shown: Mapping[str, int], *, worked_off: int = 0) -> list[Picks] | None:
    """Each choice that adds up to `shown`, or None if there are too many to try.

    An entry whose `for` is at most `worked_off` may have been left out.
    """
    found: set[Picks] = {()}
    for need in needs:
        seconds = FOREVER if need.for_ is None else need.for_
        found = (found if seconds <= worked_off else set()) | {
            tuple(sorted((*picks, Pick(name, need.count, seconds))))
            for name in shown.keys() & need.any
            for picks in found
            if need.count + sum(pick.units for pick in picks if pick.resource == name) <= shown[name]
        }
        if len(found) > _MOST_READINGS:
            return None
    return sorted(picks for picks in found if sum(pick.units for pick in picks) == sum(shown.values()))


def part_of(share: float, duration: int) -> int:
    """The seconds of work in a transfer batch."""
    return min(duration, max(1, ceil(share * duration - 1e-6)))


def common(first: Sequence[Span], second: Sequence[Span]) -> list[Span]:
    spans, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        start, end = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if start < end:
            spans.append((start, end))
        i, j = (i + 1, j) if first[i][1] == end else (i, j + 1)
    return spans


@dataclass(frozen=True, slots=True)
class Run:
    """One stretch of a row on its machine."""

    start: int
    end: int
    spans: list[Span]  # in which it can work
    holds: list[Hold]

    @property
    def worked(self) -> int:
        return self.worked_since(self.start)

    def worked_since(self, moment: int) -> int:
        return sum(max(0, end - max(start, moment)) for start, end in self.spans)

    def when_done(self, seconds: int) -> int:
        return _when_done(self.spans, seconds, self.end) if seconds else self.start

    @property
    def freed(self) -> dict[str, int]:
        """The resources that are wholly free again before its end, and when."""
        last = {hold.resource: hold.until for hold in sorted(self.holds, key=lambda hold: hold.until)}
        return {name: until for name, until in last.items() if until < self.end}

    def is_freed_as(self, row: Row, now: int) -> bool:
        """Of what is free already, it no longer matters since when."""
        own, shown = (
            {name: max(now, until) for name, until in freed.items()}
            for freed in (self.freed, row.resources_until)
        )
        return own == shown or self.end <= now


def _when_done(spans: Iterable[Span], seconds: int, otherwise: int) -> int:
    for start, end in spans:
        if seconds <= end - start:
            return start + seconds
        seconds -= end - start
    return otherwise


def run_by_calendars(row: Row, machine: Hours, resources: Mapping[str, Hours], picks: Picks) -> Run:
    """Work that goes from its start to its end whenever all that it needs then is open."""
    spans: list[Span] = []
    holds = [Hold(pick.resource, pick.units, row.start) for pick in picks if not pick.seconds]
    moment, done = row.start, 0
    for mark in sorted({pick.seconds for pick in picks if pick.seconds} | {FOREVER}):
        joint = machine.openings(moment, row.end)
        for pick in picks:
            if pick.seconds >= mark:
                joint = common(joint, resources[pick.resource].openings(moment, row.end, pick.units))
        until = _when_done(joint, mark - done, row.end)
        spans += common(joint, [(moment, until)])
        holds += (Hold(pick.resource, pick.units, until) for pick in picks if pick.seconds == mark)
        moment, done = until, mark
    return Run(row.start, row.end, merged(spans), holds)


def run_as_shown(
    row: Row, machine: Hours, resources: Mapping[str, Hours], picks: Picks, part: Span | None = None
) -> Run:
    """The latest stretch of work whose progress the calendars do not settle. It holds at least this."""
    start, end = part or row.stretches[-1]
    longest = {pick.resource: pick.seconds for pick in sorted(picks, key=lambda pick: pick.seconds)}
    holds = [
        Hold(name, units, min(end, max(start, row.resources_until.get(name, end))), start)
        for name, units, seconds in picks
        if seconds == longest[name] > 0
    ]
    spans = machine.openings(start, end)
    for name, units, until, _ in holds:
        spans = common(spans, merged([*resources[name].openings(start, until, units), (until, end)]))
    return Run(start, end, spans, holds)


def surely_held(runs: Sequence[Run]) -> list[Hold]:
    """What all readings of a row agree on."""
    held = Counter(runs[0].holds)
    for run in runs[1:]:
        held &= Counter(run.holds)
    return list(held.elements())

"""The outages of one machine or resource, as the events and the revisions' estimates give them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from nowait.audit.plan import Outage
from nowait.contract.events import MachineDown, OutageEvent, ResourceDown, ResourceUp
from nowait.workshop.calendar import FOREVER

_LOOK_BACK = 200  # entries of the log


class _Entry(NamedTuple):
    id: str
    event: OutageEvent
    now: int
    capacity: int


class _Work(NamedTuple):
    id: str
    moment: int
    spared: frozenset[str | None] | None  # for a guess: the outages that are seen to go on


class Outages:
    def __init__(self) -> None:
        self._all: list[Outage] = []
        self._log: list[_Entry | _Work] = []
        self.edition = 0  # goes up with each change

    def __iter__(self) -> Iterator[Outage]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def enter(self, event: OutageEvent, now: int, capacity: int) -> None:
        self._log.append(entry := _Entry(event.id, event, now, capacity))
        self._play(entry)

    def is_seen_working(
        self, report_id: str, moment: int, spared: frozenset[str | None] | None = None
    ) -> None:
        """A machine that has begun work is repaired. The earliest such report counts."""
        is_late = any(isinstance(each, _Work) and each.moment > moment for each in self._log[-_LOOK_BACK:])
        if self._log:
            self._log.append(entry := _Work(report_id, moment, spared))
            self._play_again() if is_late else self._play(entry)

    def withdraw(self, event_id: str) -> bool:
        """Whether the log had it."""
        count, self._log = len(self._log), [each for each in self._log if each.id != event_id]
        if count > len(self._log):
            self._play_again()
        return count > len(self._log)

    def _play_again(self) -> None:
        self._all, self.edition = [], self.edition + 1
        for is_work, entries in groupby(self._log, lambda each: isinstance(each, _Work)):
            for entry in sorted(entries, key=attrgetter("moment")) if is_work else entries:
                self._play(entry)

    def _play(self, entry: _Entry | _Work) -> None:
        if isinstance(entry, _Work):
            ended = [out for out in self._all if out.estimated and out.name not in (entry.spared or ())]
            self._end(ended, entry.moment)
        elif isinstance(event := entry.event, MachineDown | ResourceDown):
            self._go_down(event, entry.now)
        elif isinstance(event, ResourceUp) and event.count:
            self._bring_back(event.time, event.outage, event.count, entry.capacity)
        else:
            self._come_up(event.time, event.outage)

    def _go_down(self, event: MachineDown | ResourceDown, now: int) -> None:
        start = event.begins
        if old := self._named(event.outage):
            if event.from_ is None and old.is_on_at(event.time):
                start = old.start
            if old.estimated or old.end > min(start, now):
                self._all.remove(old)
            else:
                old.name = None  # it stays on record, and its name is used again
        end = FOREVER if event.until is None else event.until
        count = event.count if isinstance(event, ResourceDown) else None
        self._all.append(Outage(start, end, event.until is None, event.outage, count, now))
        self.edition += 1

    def _named(self, name: str | None) -> Outage | None:
        return next((out for out in self._all if out.name == name), None) if name else None

    def _come_up(self, moment: int, name: str | None) -> None:
        if (ahead := self._named(name)) and ahead.start > moment:
            self._all.remove(ahead)
            self.edition += 1
        self._end([out for out in self._all if out.name == name], moment)

    def _bring_back(self, moment: int, name: str | None, count: int, capacity: int) -> None:
        """Some units, from the oldest outage on."""
        self.edition += 1
        meant = [out for out in self._all if out.name == name and (name or out.is_on_at(moment))]
        for outage in sorted(meant, key=lambda out: out.start):
            if count <= 0 or (outage.start <= moment and not outage.is_on_at(moment)):
                return
            units = outage.count or capacity
            if outage.start < moment:
                self._all.append(replace(outage, end=moment, estimated=False, name=None))
            if units > count:
                outage.start, outage.count = max(outage.start, moment), units - count
            else:
                self._all.remove(outage)
            count -= units

    def end_unlisted(self, listed: list[Outage], signs_of_work: list[tuple[str, int]]) -> None:
        """A report of progress may stand for a start, and so end an outage that has no `until`."""
        if {each.name for each in listed if each.estimated} - {
            out.name for out in self._all if out.estimated
        }:
            self._log = [
                each for each in self._log if not (isinstance(each, _Work) and each.spared is not None)
            ]
            self._play_again()  # a later report has overruled such a guess
        for report_id, moment in sorted(signs_of_work, key=lambda each: each[1]):
            going_on = {each.name for each in listed if each.estimated and each.start <= moment}
            if any(out.estimated and out.name not in going_on and out.start <= moment for out in self._all):
                self.is_seen_working(report_id, moment, frozenset(going_on))

    def _end(self, outages: list[Outage], moment: int) -> None:
        for outage in outages:
            if outage.is_on_at(moment):
                outage.end, outage.estimated = moment, False
                self.edition += 1

    def take_estimates(self, listed: list[Outage]) -> bool:
        """End each outage that has no `until` where a revision says. Tells whether any end changed."""
        before, unused = self.edition, list(listed)
        for outage in sorted((out for out in self._all if out.estimated), key=lambda out: out.start):
            alike = [e for e in unused if (e.name, e.count) == (outage.name, outage.count)]
            if not (begun := [each for each in alike if each.start <= outage.start]):
                continue
            if outage.count:  # these add up, so each has a row of its own
                unused.remove(shown := max(begun, key=lambda each: each.start))
            else:
                shown = max(begun, key=lambda each: (each.start, each.end))
            if outage.end != shown.end:
                outage.end = shown.end
                self.edition += 1
        self._join_open_ended({each.start for each in listed if each.name is None and each.count is None})
        return self.edition != before

    def _join_open_ended(self, listed_starts: set[int]) -> None:
        """A second outage with no name and no `until` only restarts the estimate of one in progress."""
        open_ended = [out for out in self._all if out.estimated and out.name is None and out.count is None]
        shown = [out for out in open_ended if out.start in listed_starts]
        for outage in open_ended:
            if (
                any(each.start < outage.start < each.end == outage.end for each in shown)
                and outage not in shown
            ):
                self._all.remove(outage)

"""The outages of one machine or resource, as the events and the revisions' estimates give them."""

from collections.abc import Iterator
from dataclasses import replace

from nowait.audit.plan import Outage
from nowait.contract.events import MachineDown, ResourceDown
from nowait.workshop.calendar import FOREVER


class Outages:
    def __init__(self) -> None:
        self._all: list[Outage] = []
        self.edition = 0  # goes up with each change

    def __iter__(self) -> Iterator[Outage]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def go_down(self, event: MachineDown | ResourceDown, now: int) -> None:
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

    def come_up(self, moment: int, name: str | None) -> None:
        if (ahead := self._named(name)) and ahead.start > moment:
            self._all.remove(ahead)
            self.edition += 1
        self._end([out for out in self._all if out.name == name], moment)

    def bring_back(self, moment: int, name: str | None, count: int, capacity: int) -> None:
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

    def is_seen_working(self, moment: int) -> None:
        self._end([out for out in self._all if out.estimated], moment)

    def end_unlisted(self, listed: list[Outage], signs_of_work: list[int]) -> None:
        """A report of progress may stand for a start, and so end an outage that has no `until`."""
        for moment in signs_of_work:
            going_on = {each.name for each in listed if each.estimated and each.start <= moment}
            self._end([out for out in self._all if out.estimated and out.name not in going_on], moment)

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

"""The reports and pins that an export adds to an open order.

Where the floor has reported on a step, the export can only say that it is further on.
"""

from collections.abc import Iterator, Sequence
from graphlib import TopologicalSorter
from typing import Any

from nowait.contract import events as ev
from nowait.sheets.reader import Sheet
from nowait.workshop.exports import key_of
from nowait.workshop.facts import FINISHED, REPORTS
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder

_STARTED, _PAUSED, _RESUMED = (f"operation.{each}" for each in ("started", "paused", "resumed"))


class Progress:
    def __init__(
        self, floor: Floor, order: OpenOrder, sheet: Sheet, given: Sequence[ev.Event], now: int
    ) -> None:
        self._floor, self._order, self._sheet, self._given, self._now = floor, order, sheet, given, now
        self._said = floor.exports.orders.get(order.name, {})
        self._starting: set[str] = set()
        self.done = self._done()

    def step_of(self, work: OpenOperation) -> str:
        return work.spec.id.rpartition("#")[0] if self._order.placed.lot else work.spec.id

    def _done(self) -> list[str]:
        """Feeders first. Not work behind an open feeder, since its report would end that one too."""
        name, finished, steps = self._order.name, self._sheet.finished, self._order.placed.operations
        is_whole = self._sheet.states.get(name) == "done"
        names = {each.id for each in steps if is_whole or (name, each.id) in finished}
        names |= {self.step_of(each) for each in self._order.operations.values() if self._is_past(each)}
        feeders: dict[str, list[str]] = {each.id: [] for each in steps}
        for each in steps if names else ():
            for fed in each.feeds:
                feeders[fed].append(each.id)
        done: dict[str, None] = {}
        for step in TopologicalSorter(feeders).static_order() if names else ():
            if step in names and all(feeder in done for feeder in feeders[step]):
                done[step] = None
        return list(done)

    def _is_past(self, work: OpenOperation) -> bool:
        """It is done here, and the export has left it out."""
        is_listed = (self._order.name, self.step_of(work)) in self._sheet.steps
        return not is_listed and ((work.state == "done" and not work.guessed) or _has_finished(work))

    def finishes(self) -> list[ev.Event]:
        name, turns = self._order.name, {step: at for at, step in enumerate(self.done)}
        is_whole = self._sheet.states.get(name) == "done"
        unfinished = (
            each
            for each in self._order.operations.values()
            if self.step_of(each) in turns
            and (each.state != "done" or each.is_reported_under_way or each.guessed)
        )
        return [
            ev.OperationFinished(time=self._now, order=name, operation=work.spec.id)
            for work in sorted(unfinished, key=lambda each: turns[self.step_of(each)])
            if is_whole or ((name, self.step_of(work)) in self._sheet.finished and self._may_finish(work))
        ]

    def _may_finish(self, work: OpenOperation) -> bool:
        """Work that has had to begin again, as for scrap, is not finished by its first finish."""
        return not (
            _has_finished(work) or work.is_reopened or self._last("state", work) == "operation.finished"
        )

    def news_in(self, event: ev.Report | ev.OperationPinned) -> Iterator[ev.Event]:
        """Of one of the export's own events."""
        work = self._order.operations.get(event.operation)
        if work is None:
            yield from [event] * (not self._order.placed.lot)  # of a new step
        elif isinstance(event, ev.OperationPinned):
            yield from [event] * self._is_new_pin(work, event)
        elif isinstance(event, ev.OperationStarted):
            yield from self._start(work, event)
        elif isinstance(event, ev.OperationProgressed):
            yield from self._further(work, event.remaining or 0)
        elif work.spec.id in self._starting or self._runs_by_export(work):
            yield event

    def _start(self, work: OpenOperation, event: ev.OperationStarted) -> Iterator[ev.Event]:
        state = self._sheet.begun[self._order.name, work.spec.id].state
        if _has_floor_spoken(self._floor, work) or (
            state == "running" and self._is_taken(event.machine, work)
        ):
            return
        if self._last("state", work) is None and not (
            work.facts or (work.state == "done" and work.confirmed)
        ):
            self._starting.add(work.spec.id)
            yield event
        elif self._last("state", work) == _PAUSED and state == "running":
            self._starting.add(work.spec.id)
            yield ev.OperationResumed(time=self._now, order=self._order.name, operation=work.spec.id)

    def _is_taken(self, name: str, work: OpenOperation) -> bool:
        """By the floor's word, other work runs on that machine."""
        machine = self._floor.machines.get(name)
        others = (
            (each for each in self._floor.begun_with(machine) if each is not work)
            if machine and not machine.shared
            else ()
        )
        return any(
            each.state == "running"
            and each.start_reported
            and (each.order.name, each.spec.id) not in self._sheet.finished
            and _has_floor_spoken(self._floor, each)
            for each in others
        )

    def _further(self, work: OpenOperation, remaining: int) -> Iterator[ev.Event]:
        common: dict[str, Any] = {
            "time": self._now,
            "order": self._order.name,
            "operation": work.spec.id,
            "remaining": remaining,
        }
        if work.spec.id in self._starting:
            yield ev.OperationProgressed(**common)
            return
        begun = self._sheet.begun[self._order.name, work.spec.id]
        whole = work.spec.machines.get(work.likely_machine) or 1
        is_ahead = remaining < _left(work) and (not begun.done or begun.done > 1.001 - _left(work) / whole)
        is_news = (is_ahead or not _has_floor_spoken(self._floor, work)) and remaining != self._last(
            "remaining", work
        )
        if begun.is_measured and work.is_reported_under_way and is_news:
            yield ev.OperationPaused(**common) if work.paused else ev.OperationProgressed(**common)

    def what_is_no_longer_said(self, placed: ev.OrderPlaced) -> Iterator[ev.Event]:
        """Of its open steps: an export's own pins and starts that it takes back, and pieces that it adds."""
        named = {(each.type, getattr(each, "operation", "")) for each in self._given}
        subjects, common = self._sheet.subjects, dict[str, Any](time=self._now, order=placed.order)
        for work in self._order.operations.values():
            name, begun = work.spec.id, self._sheet.begun.get((placed.order, self.step_of(work)))
            if (placed.order, self.step_of(work)) not in self._sheet.steps:
                continue
            if (
                subjects.has_pins
                and self._last("pin", work)
                and work.pin
                and ("operation.pinned", name) not in named
            ):
                yield ev.OperationUnpinned(operation=name, **common)
            if begun is None and subjects.has_status and self._runs_by_export(work):
                yield ev.OperationPaused(operation=name, **common)
            elif begun and (_STARTED, name) not in named and work.facts and not self._order.placed.lot:
                rest = next(each for each in placed.operations if each.id == name).machines
                yield from (
                    self._further(work, rest[work.likely_machine]) if work.likely_machine in rest else ()
                )

    def _is_new_pin(self, work: OpenOperation, pin: ev.OperationPinned) -> bool:
        is_too_late = (work.begun and (work.derived or not work.guessed)) or work.paused
        wanted = pin.machine, pin.start
        return not is_too_late and work.pin != wanted and self._last("pin", work) != list(wanted)

    def _runs_by_export(self, work: OpenOperation) -> bool:
        return self._last("state", work) in (_STARTED, _RESUMED) and not _has_floor_spoken(self._floor, work)

    def _last(self, what: str, work: OpenOperation) -> Any:
        return self._said.get(key_of(what, work.spec.id))


def _has_floor_spoken(floor: Floor, work: OpenOperation) -> bool:
    """Whether its last report did not come from an export."""
    time, arrival = floor.exports.orders.get(work.order.name, {}).get(key_of("report", work.spec.id), (0, 0))
    return any(each.kind in REPORTS and (each.time > time or each.arrival > arrival) for each in work.facts)


def _has_finished(work: OpenOperation) -> bool:
    return any(each.kind == FINISHED for each in work.facts)


def _left(work: OpenOperation) -> int:
    return work.remainder.seconds if work.paused and work.remainder else work.work_left

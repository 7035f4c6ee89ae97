"""What an export changes in orders: which are open, and on what terms."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from nowait.contract import events as ev
from nowait.sheets.changes.progress import Progress
from nowait.sheets.changes.routings import replacement, without
from nowait.sheets.reader import Sheet
from nowait.workshop.archive import unpack
from nowait.workshop.exports import ID_PREFIX
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOrder
from nowait.workshop.past_steps import past_steps


class OrderChanges:
    def __init__(self, floor: Floor, sheet: Sheet, now: int, *, overrule: bool) -> None:
        self._floor, self._sheet, self._now, self._overrule = floor, sheet, now, overrule
        self.named = set(sheet.states)
        self.closed: list[str] = []
        self.overruled: list[str] = []
        self.dropped = 0
        self._first: list[ev.Event] = []  # what frees machines and names
        self._orders: list[ev.Event] = []
        self._later: list[ev.Event] = []

    def events(self) -> Iterator[ev.Event]:
        """Reports come in the export's order, in which paused work leaves its machine before other starts."""
        return iter((*self._first, *self._orders, *self._later))

    def follow(self, given: Sequence[ev.Event], *, place_closed: bool) -> None:
        floor, progress, steps = self._floor, dict[str, Progress](), dict[str, set[str]]()
        said: dict[str, list[ev.Event]] = defaultdict(list)
        for event in (each for each in given if isinstance(each, ev.Report | ev.OperationPinned)):
            said[event.order].append(event)
        for name, state in self._sheet.states.items():
            if name in floor.orders and state == "done":
                self._first += Progress(floor, floor.orders[name], self._sheet, (), self._now).finishes()
            elif name in floor.orders and state != "unknown":
                self.cancel(name)
        for whole in (each for each in given if isinstance(each, ev.OrderPlaced)):
            self.named.add(name := whole.order)
            order, past = floor.orders.get(name) or self._reinstated(name), past_steps(floor, name)
            present = {each.id for each in order.placed.operations} if order else ()
            placed = without(
                whole, {key for key, each in past.items() if each.is_done and key not in present}
            )
            if order:
                progress[name] = Progress(floor, order, self._sheet, said[name], self._now)
                self._update(order, placed, progress[name])
            elif name in floor.closed_orders and not self._has_more(placed, has_past=bool(past)):
                self.closed.append(name)
                placed = whole if place_closed else placed.model_copy(update={"operations": ()})
            if not order and placed.operations:
                self._orders.append(placed.model_copy(update={"release": self._release(placed) or None}))
            steps[name] = {each.id for each in placed.operations}
        for event in (each for each in given if isinstance(each, ev.Report | ev.OperationPinned)):
            if not steps[event.order].isdisjoint((event.operation, event.operation.rpartition("#")[0])):
                self._later += progress[event.order].news_in(event) if event.order in progress else [event]

    def _has_more(self, rest: ev.OrderPlaced, *, has_past: bool) -> bool:
        """Whether work is left of a closed order: it finished without that, or an export cancelled it."""
        is_finished = self._floor.closed_orders[rest.order]
        return bool(rest.operations) and (has_past if is_finished else bool(self._cancellation(rest.order)))

    def cancel(self, name: str) -> None:
        self._first.append(ev.OrderCancelled(time=self._now, order=name))
        self.dropped += sum(each.state != "done" for each in self._floor.orders[name].operations.values())

    def _cancellation(self, name: str) -> str | None:
        """Its id, if it was an export that cancelled the order, as for a hold."""
        is_cancelled = self._floor.closed_orders.get(name) is False
        closed = self._floor.archive.last_named(name)
        noted: str | None = (
            self._floor.exports.orders.get(name, {}).get("cancellation") if is_cancelled else None
        )
        return noted if noted and (closed is None or unpack(closed).cancellation == noted) else None

    def _reinstated(self, name: str) -> OpenOrder | None:
        """It comes back with all that the floor has done of it."""
        cancellation, closed = self._cancellation(name), self._floor.archive.last_named(name)
        if not (cancellation and cancellation.startswith(ID_PREFIX) and closed):
            return None
        self._first.append(ev.EventWithdrawn(time=self._now, event=cancellation))
        return unpack(closed)

    def _release(self, placed: ev.OrderPlaced) -> int:
        """0 once it has passed."""
        release = max(placed.release or 0, placed.time)
        return release if release > self._now else 0

    def _update(self, order: OpenOrder, placed: ev.OrderPlaced, progress: Progress) -> None:
        self._first += progress.finishes()
        if new := replacement(self._floor, order, placed, self._sheet, progress.done):
            self._orders.append(new)
            kept = {each.id for each in new.operations}
            self.dropped += sum(
                each.state != "done" and progress.step_of(each) not in kept
                for each in order.operations.values()
            )
        rush = placed.rush and not order.was_rushed
        if (terms := self._terms(order, placed)) or rush:
            self._orders.append(ev.OrderChanged(time=self._now, order=order.name, rush=rush, **terms))
        self._orders += progress.what_is_no_longer_said(placed)

    def _terms(self, order: OpenOrder, placed: ev.OrderPlaced) -> dict[str, Any]:
        def ahead(name: str, value: float) -> float:
            return max(value, self._now) if name == "release" else value

        said, changed = self._floor.exports.orders.get(order.name, {}), {}
        for name, given in ("due", placed.due), ("release", self._release(placed)), ("weight", placed.weight):
            new, present = ahead(name, given), ahead(name, getattr(order, name))
            if name not in self._sheet.subjects.terms:
                continue
            if new != ahead(name, said.get(name, present)):
                changed[name] = new
            elif new != present:
                self.overruled += [order.name] * (order.name not in self.overruled[-1:])
                changed |= {name: new} if self._overrule else {}
        return changed

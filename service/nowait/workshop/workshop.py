"""One workshop: events and the time in, revisions and search requests out.

It does no I/O and reads no clock, so `serve`, `replay` and `solve` all drive the same code:

1. `handle` takes events and answers with a whole plan. With no events it only lets time pass; call it
   by `next_wakeup` at the latest.
2. `search_request` gives the problem of improving the work beyond the frozen window.
3. `offer` takes whatever a search found, even for a request that events have overtaken.
4. `publish_improvement` turns the best offer into a revision. An offer that is still unpublished when the
   next event comes goes into the answer to that event. One that is no less late, but only tidier, waits
   for the next revision.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.refusal import Refusal
from nowait.contract.schedules import OrderRow, Revision, Source
from nowait.contract.times import require_plausible_due
from nowait.contract.topics import ORDERS
from nowait.planning.default_engine import DefaultEngine
from nowait.planning.engine import Engine
from nowait.planning.pins import Effort
from nowait.planning.problem import Plan
from nowait.planning.simulation.policies import PLAN
from nowait.workshop import (
    definitions,
    exports,
    order_events,
    outage_events,
    overtime_events,
    pinning,
    stock_events,
    withdrawal,
)
from nowait.workshop.abilities import require_plannable
from nowait.workshop.differences import NotedChange, note_change, state_of
from nowait.workshop.dispatch import dispatch
from nowait.workshop.floor import Change, Floor
from nowait.workshop.garbage import collection_paused
from nowait.workshop.improvement import Improvement, SearchRequest
from nowait.workshop.learning import expected_scatter
from nowait.workshop.previews import Preview
from nowait.workshop.progress import assume_progress, is_overdue
from nowait.workshop.publishing import write_revision
from nowait.workshop.replanning import replan
from nowait.workshop.reports import take_report
from nowait.workshop.restating import count_again
from nowait.workshop.retention import forget_the_old
from nowait.workshop.scenarios import policy_of
from nowait.workshop.settings import Settings
from nowait.workshop.setups import show_setups
from nowait.workshop.stock import slides_with_the_clock

_WAKING_GRACE = 5  # seconds by which a timer may be late and still count as on time
_MOST_WAITING_EVENTS = 2_000


@dataclass(slots=True)
class Answer:
    revisions: list[Revision] = field(default_factory=list)
    refused: dict[int, Refusal] = field(default_factory=dict)  # by position among the events given
    duplicates: list[int] = field(default_factory=list)
    finished: list[OrderRow] = field(default_factory=list)  # the orders that these revisions close
    reopened: list[OrderRow] = field(default_factory=list)  # those that had finished, as they were then
    warnings: list[str] = field(default_factory=list)
    changes: list[NotedChange] = field(default_factory=list)  # of the accepted events, if they were asked for


class Workshop:
    def __init__(self, name: str, settings: Settings, engine: Engine | None = None) -> None:
        self.name = name
        self.engine = engine or DefaultEngine()
        self.floor = Floor(settings)
        self.revision = 0
        self.seen: dict[str, None] = {}  # the latest accepted ids, oldest first
        self.waiting_events: list[str] = []  # accepted, and in no revision yet
        self.unplanned = Change.NOTHING
        self._improvement = Improvement()
        self._rolling = True  # more orders will come, and the floor will report

    @property
    def last_event(self) -> str:
        """The id of the last event that it has accepted, or nothing."""
        return next(reversed(self.seen), "")

    @property
    def next_wakeup(self) -> int | None:
        """When the window ends or an estimated repair runs out. None while no order is open."""
        if not self.floor.orders:
            return None
        repair_due = outage_events.next_estimate_due(self.floor)
        return self.floor.frozen_until if repair_due is None else min(self.floor.frozen_until, repair_due)

    @property
    def has_improvement(self) -> bool:
        return self._improvement.is_ready

    def handle(
        self,
        events: Sequence[ev.Event],
        clock: int,
        *,
        preview: Preview | None = None,
        with_changes: bool = False,
    ) -> Answer:
        """Take events that came together, and give them one answer. Events that change nothing get none.

        With a `preview` the answer is that plan, moved on by the time that has passed.
        """
        answer, floor = Answer(), self.floor
        fresh = [event for event in events if event.id not in self.seen]
        now = max(floor.now, clock, *(e.time for e in fresh if e.time <= clock + limits.CLOCK_SKEW))
        self._open_windows_until(now, clock, answer)
        is_demand = bool(fresh) and all(event.topic == ORDERS for event in fresh)
        if is_demand and floor.orders and not preview and self._needs_planning():
            self._publish_plan(answer, "window")  # so that no order seems to have moved dispatched work
        change = self._take_all(events, answer, with_changes=with_changes)
        too_many_wait = len(self.waiting_events) > (_MOST_WAITING_EVENTS if floor.orders else 0)
        if change or too_many_wait or (preview and self.waiting_events):
            self._publish_plan(answer, "heuristic", preview)
        elif (wakeup := self.next_wakeup) is not None and (wakeup <= now or self.unplanned):
            self._publish_plan(answer, "window")
        return answer

    def try_out(self, events: Sequence[ev.Event], preview: Preview | None = None) -> Answer:
        """For a copy whose window is open: take the events and plan, but write no revision."""
        self._take_all(events, answer := Answer(), with_changes=False)
        with collection_paused():
            self._plan(self.floor.frozen_until, preview)
        return answer

    def take_unplanned(self, events: Sequence[ev.Event], clock: int) -> Answer:
        """For a copy that is only to be looked at: take the events, and make no plan."""
        floor = self.floor
        self._pass_time(max(floor.now, clock))
        self._take_all(events, answer := Answer(), with_changes=True)
        named = (
            floor.orders.get(each.order) for each in events if isinstance(each, ev.Report | ev.OrderPlaced)
        )
        for order in dict.fromkeys(each for each in named if each and each.finished):
            floor.close(order, finished=True)
        return answer

    def open_window(self, clock: int) -> Answer:
        """Publish a revision now, whether one is due or not."""
        answer = Answer()
        self._open_windows_until(max(clock, self.floor.now), clock, answer)
        self._publish_plan(answer, "window")
        return answer

    def flush(self) -> Answer:
        """Publish a revision if accepted events are still waiting for one."""
        answer = Answer()
        if self.waiting_events:
            self._publish_plan(answer, "heuristic")
        return answer

    def plan_openly(self, events: Sequence[ev.Event], now: int) -> Answer:
        """Plan a new workshop with nothing frozen or published. End with `publish_open_plan`."""
        answer = Answer()
        self._rolling = False
        self._pass_time(now)
        self._take_all(events, answer)
        self._plan(frozen_until=now)
        return answer

    def publish_open_plan(self) -> Answer:
        answer, source = Answer(), self._improvement.source if self.has_improvement else "heuristic"
        self._improvement.adopt(self.floor)
        show_setups(self.floor)
        self._write(answer, source)
        return answer

    def search_request(self) -> SearchRequest | None:
        """None when nothing is free to move, or a search has finished with this problem."""
        if not self.floor.orders or self.unplanned:
            return None
        return self._improvement.request(self.floor, self._seed(), self.scatter)

    def offer(self, request: SearchRequest, plan: Plan, source: Source, *, finished: bool = False) -> bool:
        """Keep a search's plan if it is valid, beats all so far and is worth it. Raises `InvalidPlan`."""
        is_wanted = self.search_request() is not None
        self._improvement.learn(self.floor, request)
        if not is_wanted or (request.waits_for_a_fact and policy_of(self.floor) != PLAN):
            self._improvement.is_over |= finished and request is self.search_request()
            return False
        return self._improvement.offer(request, plan, source, finished=finished, shown=self.revision > 0)

    def publish_improvement(self, clock: int) -> Answer:
        """The best offer as a revision. If a window is due instead, that revision takes the offer in."""
        answer = self.handle([], clock)
        if self.has_improvement:
            self._improvement.adopt(self.floor)
            show_setups(self.floor)
            self._write(answer, self._improvement.source)
        return answer

    def _open_windows_until(self, now: int, clock: int, answer: Answer) -> None:
        while (wakeup := self.next_wakeup) is not None and clock - _WAKING_GRACE <= wakeup < now:
            self._pass_time(max(wakeup, self.floor.now))
            self._publish_plan(answer, "window")
        self._pass_time(now)

    def _pass_time(self, now: int) -> None:
        floor = self.floor
        floor.now = now
        assume_progress(floor)
        self.unplanned |= outage_events.extend_estimates(floor, past=now - 1) | count_again(floor)
        forget_the_old(floor)
        if floor.orders and now > floor.frozen_until:
            self.unplanned |= Change.ROOM  # planned work may lie in a window that was never published

    def _needs_planning(self) -> bool:
        self.unplanned |= outage_events.extend_estimates(self.floor, past=self.floor.now) | count_again(
            self.floor
        )
        if is_overdue(self.floor) or (self.floor.has_time_passed and slides_with_the_clock(self.floor)):
            self.unplanned |= Change.FACT
        return bool(self.unplanned)

    def _take_all(self, events: Sequence[ev.Event], answer: Answer, *, with_changes: bool = False) -> Change:
        change, self.floor.pin_effort = Change.NOTHING, Effort()
        for position, event in enumerate(events):
            if event.id in self.seen:
                answer.duplicates.append(position)
                continue
            old = state_of(self.floor, event) if with_changes else None
            try:
                change |= self._take(event) | count_again(self.floor)
            except Refusal as refusal:
                answer.refused[position] = refusal
                continue
            exports.note(self.floor.exports, event, self.floor.last_arrival)
            if old:
                answer.changes.append(note_change(event, old, state_of(self.floor, event)))
            if not isinstance(event, ev.OperationStarted | ev.OperationFinished):
                self.floor.odds_until = 0
            self.waiting_events.append(event.id)
            self.seen[event.id] = None
        # These wait for the whole batch, in which a later event may name what an earlier one lacked.
        taken = [
            each for at, each in enumerate(events) if at not in answer.refused and at not in answer.duplicates
        ]
        for name in dict.fromkeys(each.machine for each in taken if isinstance(each, ev.MachineDown)):
            outage_events.warn_if_unknown(self.floor, name)
        overtime_events.warn_of_idle_overtime(self.floor, taken)
        stock_events.warn_of_untracked_items(
            self.floor, [each.order for each in taken if isinstance(each, ev.OrderPlaced)]
        )
        if (excess := len(self.seen) - limits.REMEMBERED_EVENTS) > limits.REMEMBERED_EVENTS // 20:
            self.seen = dict.fromkeys(list(self.seen)[excess:])
        answer.warnings, self.floor.warnings = self.floor.warnings, []
        self.unplanned |= change
        return change

    def _take(self, event: ev.Event) -> Change:
        require_plannable(self.engine, event)
        if isinstance(event, ev.OrderPlaced | ev.OrderChanged | ev.StockExpected):
            require_plausible_due(event.due, event.time)
        match event:
            case ev.OrderPlaced():
                return order_events.place_order(self.floor, event)
            case ev.OrderChanged():
                return order_events.change_order(self.floor, event)
            case ev.OrderCancelled():
                return order_events.cancel_order(self.floor, event)
            case ev.OperationPinned():
                return pinning.pin(self.floor, event)
            case ev.OperationUnpinned():
                return pinning.unpin(self.floor, event)
            case ev.MachineDown() | ev.ResourceDown():
                return outage_events.take_down(self.floor, event)
            case ev.MachineUp() | ev.ResourceUp():
                return outage_events.bring_up(self.floor, event)
            case ev.MachineDefined():
                return definitions.define_machine(self.floor, event)
            case ev.ResourceDefined():
                return definitions.define_resource(self.floor, event)
            case ev.CalendarDefined():
                return definitions.define_calendar(self.floor, event)
            case ev.OvertimePlanned() | ev.OvertimeCancelled():
                return overtime_events.take_overtime_event(self.floor, event)
            case ev.ProductDefined():
                return stock_events.define_product(self.floor, event)
            case ev.ItemDefined():
                return stock_events.define_item(self.floor, event)
            case ev.StockCounted() | ev.StockExpected() | ev.StockReceived():
                return stock_events.take_stock_event(self.floor, event)
            case ev.MappingConfirmed() | ev.ExportRead():
                return Change.NOTHING
            case ev.EventWithdrawn():
                return withdrawal.withdraw(self.floor, event.event, was_accepted=event.event in self.seen)
            case _:
                return take_report(self.floor, event)

    def _publish_plan(self, answer: Answer, source: Source, preview: Preview | None = None) -> None:
        with collection_paused():
            self._plan(self.floor.now + self.floor.settings.window, preview)
            self._write(answer, source)

    def _plan(self, frozen_until: int, preview: Preview | None = None) -> None:
        floor = self.floor
        replanning = self._needs_planning() or preview is not None
        self._improvement.learn(floor)
        if not preview:
            self._improvement.adopt(floor, self.unplanned)
        if replanning:
            replan(floor, self.unplanned or Change.DEMAND, self.engine, self._seed(), self.scatter(), preview)
        floor.frozen_until = max(floor.frozen_until, frozen_until)
        dispatch(floor, whole_jobs=self.engine.dispatches_whole_jobs)
        is_over = self._improvement.is_over and not replanning
        self._improvement = Improvement(new_demand=Change.DEMAND in self.unplanned, is_over=is_over)
        self.unplanned = Change.NOTHING

    def scatter(self) -> float | None:
        """What the plan is hedged against. None if it is a plan on paper alone."""
        is_hedged = self._rolling and self.engine.hedges_and_keeps_turns
        return expected_scatter(self.floor) if is_hedged else None

    def _write(self, answer: Answer, source: Source) -> None:
        self.revision += 1
        answer.revisions.append(
            write_revision(self.floor, self.name, self.revision, source, self.waiting_events)
        )
        self.waiting_events = []
        floor = self.floor
        answer.reopened, floor.reopened = answer.reopened + floor.reopened, []
        for order in [
            each for each in floor.orders.values() if each.finished and not floor.is_unconfirmed(each)
        ]:
            answer.finished.append(order.row)
            floor.close(order, finished=True)

    def _seed(self) -> int:
        return (self.floor.settings.seed << 32) + self.revision

"""Runs a floor by the scheduler, which hears the floor's reports and gives the operators their lists."""

import time
from collections.abc import Callable, Sequence

from nowait.contract.events import Event
from nowait.contract.limits import DAY
from nowait.contract.refusal import quoted
from nowait.contract.schedules import OrderRow, Rejection
from nowait.offline.simulation.disturbance import Disturbance
from nowait.offline.simulation.floor import Report, SimulatedFloor, Standstill
from nowait.offline.simulation.forecasts import Forecasts
from nowait.offline.simulation.habits import Habits
from nowait.offline.simulation.operators import Operators
from nowait.offline.simulation.orders import Work
from nowait.offline.simulation.reporting import Reporting
from nowait.scheduler.answer import Answer
from nowait.scheduler.inputs import EventLike
from nowait.scheduler.scheduler import Scheduler

_SHORTEST_SEARCH, _LONGEST_SEARCH = 0.15, 1.0  # nominal seconds
_PATIENCE = 3  # searches that find nothing before the search waits for the next event


class Follower:
    """`search` is the nominal seconds of search that each simulated hour earns."""

    def __init__(self, floor: SimulatedFloor, scheduler: Scheduler, search: float, habits: Habits) -> None:
        self.disturbance, self.forecasts = Disturbance(), Forecasts()
        self.refused: list[tuple[Event, Rejection]] = []
        self.warnings: list[str] = []
        self.response_seconds: list[float] = []
        self._floor, self._scheduler, self._search = floor, scheduler, search
        self._operators = Operators(floor, habits.operators)
        self._reporting = Reporting(habits.reports, floor.plant, floor.draws.stream("reports"))
        self._listed: Sequence[OrderRow] = ()  # in the latest revision
        self._searched_until, self._fruitless = floor.now, 0

    def run(self, on_step: Callable[[], None] = lambda: None) -> None:
        floor, operators = self._floor, self._operators
        while True:
            self._tell_reports()
            self._tell_mail()
            if (wakeup := self._scheduler.next_wakeup) is not None and wakeup <= floor.now:
                self._take(self._scheduler.handle([], floor.now))
            self._start_work()
            if self._improve():
                self._start_work()
            on_step()
            is_idle = not (floor.has_mail or floor.runs or self._unblocked_work())
            if (floor.is_over or is_idle) and self._reporting.next_due is None:
                break
            moments = [self._scheduler.next_wakeup, self._reporting.next_due, *operators.planned_starts()]
            floor.advance(operators.policy, moments)
        if work := self._unblocked_work():
            names = f"operation {quoted(work.spec.id)} of order {quoted(work.order.name)}"
            raise Standstill(f"the floor stood still for a month, and {names} never started")

    def ghosts(self) -> int:
        """The orders that were finished over a day ago, and that the plan still lists without a doubt."""
        orders = (self._floor.orders.get(row["order"]) for row in self._listed if not row.get("unconfirmed"))
        return sum(
            bool(each and each.completion and each.completion < self._floor.now - DAY) for each in orders
        )

    def _unblocked_work(self) -> Work | None:
        """Any that has not begun."""
        blocked = {row["order"] for row in self._listed if "blocked" in row}
        orders = (order for name, order in self._floor.open_orders.items() if name not in blocked)
        return next((work for order in orders for work in order.work.values() if not work.has_begun), None)

    def _start_work(self) -> None:
        """Starts are answered like any report, and the answer may let more work start."""
        while True:
            self._floor.start_work(self._operators.policy)
            if not self._floor.has_reports:
                return
            self._tell_reports()

    def _tell_reports(self) -> None:
        self._reporting.collect(self._floor.take_reports())
        self._tell(self._reporting.take_due(self._floor.now))

    def _tell(self, reports: list[Report]) -> None:
        if reports:
            answer = self._handle(reports)
            if answer.rejections:
                raise Standstill(f"the scheduler refused a report: {answer.rejections[0].reason}")
            self._take(answer)

    def _tell_mail(self) -> None:
        """The floor takes only what the scheduler accepts."""
        floor = self._floor
        if not (mail := floor.take_mail()):
            return
        self._tell(self._reporting.catch_up({getattr(event, "order", "") for event in mail}, floor.now))
        if any(map(floor.has_finished, mail)):  # an order is open until a revision has shown it done
            self._take(self._scheduler.flush())
        answer = self._handle(mail)
        rejections = {rejection.source: rejection for rejection in answer.rejections}
        for position, event in enumerate(mail):
            if rejection := rejections.get(f"events[{position}]"):
                self.refused.append((event, rejection))
            else:
                floor.admit(event)
        self._take(answer)
        self._tell_reports()

    def _handle(self, events: Sequence[EventLike]) -> Answer:
        began = time.perf_counter()
        answer = self._scheduler.handle(events, self._floor.now)
        if answer.revisions:
            answer.revisions[-1].to_json()  # part of the time that an answer takes
            self.response_seconds.append(time.perf_counter() - began)
        self._fruitless = 0
        return answer

    def _improve(self) -> bool:
        now = self._floor.now
        earned = self._search * (now - self._searched_until) / 3600
        if earned < _SHORTEST_SEARCH or self._scheduler.now != now:
            return False
        self._searched_until = now
        if self._fruitless >= _PATIENCE:
            return False
        answer = self._scheduler.improve(min(earned, max(_LONGEST_SEARCH, self._search)))
        self._fruitless = 0 if answer.revisions else self._fruitless + 1
        self._take(answer)
        return bool(answer.revisions)

    def _take(self, answer: Answer) -> None:
        self.warnings += answer.warnings
        for revision in answer.revisions:
            self._listed = revision.orders
            self._operators.follow(revision)
            self.disturbance.note(revision, self._operators.timetable)
            self.forecasts.note(revision, self._floor)

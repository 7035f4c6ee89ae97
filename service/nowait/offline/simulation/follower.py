"""Runs a floor by the scheduler: it reports all that happens, and obeys every revision."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from nowait.contract.events import Event
from nowait.contract.refusal import quoted
from nowait.contract.schedules import OperationRow, Rejection, Revision
from nowait.contract.times import format_time, read_formatted_time
from nowait.offline.simulation.disturbance import Disturbance
from nowait.offline.simulation.floor import Floor, Standstill
from nowait.offline.simulation.forecasts import Forecasts
from nowait.offline.simulation.work_lists import Lane, read_lists, try_row
from nowait.scheduler.answer import Answer
from nowait.scheduler.inputs import EventLike
from nowait.scheduler.scheduler import Scheduler

_SHORTEST_SEARCH, _LONGEST_SEARCH = 0.15, 1.0  # nominal seconds
_PATIENCE = 3  # searches that find nothing before the search waits for the next event


class Follower:
    """`search` is the nominal seconds of search that each simulated hour earns."""

    def __init__(self, floor: Floor, scheduler: Scheduler, search: float) -> None:
        self.disturbance, self.forecasts = Disturbance(), Forecasts()
        self.refused: list[tuple[Event, Rejection]] = []
        self.warnings: list[str] = []
        self.response_seconds: list[float] = []
        self._floor, self._scheduler, self._search = floor, scheduler, search
        self._lists: dict[Lane, deque[OperationRow]] = {}  # each machine's work that has not begun
        self._instant: list[OperationRow] = []  # work of no length, which waits in no machine's list
        self._searched_until, self._fruitless = floor.now, 0

    def run(self, on_step: Callable[[], None] = lambda: None) -> None:
        floor = self._floor
        while True:
            self._tell_reports()
            self._tell_mail()
            if (wakeup := self._scheduler.next_wakeup) is not None and wakeup <= floor.now:
                self._take(self._scheduler.handle([], floor.now))
            self._obey()
            if self._improve():
                self._obey()
            on_step()
            rows = [*self._instant, *(rows[0] for rows in self._lists.values() if rows)]
            if floor.is_over or not (rows or floor.has_mail or floor.runs):  # the rest is blocked
                break
            times = (row.get(name) for row in rows for name in ("start", "setup_start"))
            floor.advance([self._scheduler.next_wakeup, *(read_formatted_time(str(t)) for t in times if t)])
        if rows and any(order.is_open for order in floor.orders.values()):
            names = f"operation {quoted(rows[0]['operation'])} of order {quoted(rows[0]['order'])}"
            raise Standstill(f"the floor stood still for a month, and {names} never started")

    def _obey(self) -> None:
        """Starts are answered like any report, and the answer may let more work start."""
        while True:
            self._start_what_is_due()
            if not self._floor.has_reports:
                return
            self._tell_reports()

    def _start_what_is_due(self) -> None:
        floor, now = self._floor, format_time(self._floor.now)
        self._instant = [row for row in self._instant if row["start"] > now or not try_row(floor, row)]
        for (name, *_), rows in self._lists.items():
            if not rows or (machine := floor.machines[name]).is_full:
                continue
            if rows[0].get("setup_start", rows[0]["start"]) <= now:
                machine.set_up(rows[0].get("family"), floor.now)
            if rows[0]["start"] <= now and try_row(floor, rows[0]):
                rows.popleft()

    def _tell_reports(self) -> None:
        if reports := self._floor.take_reports():
            answer = self._handle(reports)
            if answer.rejections:
                raise Standstill(f"the scheduler refused a report: {answer.rejections[0].reason}")
            self._take(answer)

    def _tell_mail(self) -> None:
        """The floor takes only what the scheduler accepts."""
        floor = self._floor
        if not (mail := floor.take_mail()):
            return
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
            self._read_lists(revision)
            self.disturbance.note(revision, self._lists)
            self.forecasts.note(revision, self._floor)

    def _read_lists(self, revision: Revision) -> None:
        floor, self._instant = self._floor, []
        ahead: list[OperationRow] = []
        for row in revision.operations:
            work = floor.work(row["order"], row["operation"])
            if work and work.start is None and row["state"] in ("planned", "dispatched"):
                (self._instant if work.spec.machines.get(row["machine"]) == 0 else ahead).append(row)
        self._instant.sort(key=lambda row: row["start"])
        self._lists = read_lists(floor, ahead)

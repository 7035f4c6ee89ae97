"""Enters a report, with what it implies for its machine, the other work there and its feeders."""

from collections.abc import Mapping
from dataclasses import dataclass

from nowait.audit.machines import Machine
from nowait.audit.news import News
from nowait.audit.orders import Order
from nowait.audit.plan import Plan
from nowait.audit.reports import Moment, Progress, Reported
from nowait.contract import events


@dataclass(frozen=True, slots=True)
class ReportEntry:
    event: events.Report
    order: Order
    machines: Mapping[str, Machine]
    plan: Plan  # the revision that reflects it
    news: News

    @property
    def _moment(self) -> Moment:
        return Moment(self.event.time, min(self.event.time, self.plan.time))

    def enter(self) -> None:
        event, order = self.event, self.order
        if event.time < order.failed_at.get(event.operation, 0):
            return  # it tells of a run that is over
        if isinstance(event, events.OperationFailed):
            order.fail(event.operation, self._moment)
            self.news.failed[event.order, event.operation] = self._moment.clock
            return
        word = order.reported.setdefault(event.operation, Reported())
        if isinstance(event, events.OperationFinished):
            word.finish(self._moment)
        elif isinstance(event, events.OperationStarted):
            self._start(word, event.machine)
        elif word.is_news(event):
            self._progress(word, event)
        order.overtake_feeders(event.operation, is_finished=word.end is not None)

    def _start(self, word: Reported, machine: str) -> None:
        """A second start on one machine resumes the work if a break lies between the two."""
        since = word.going_since
        if since is not None and word.machine == machine and self._may_resume(word, machine, since):
            word.start_again(self._moment, surely_resumes=self._must_resume(word, machine, since))
        else:
            word.start_afresh(machine, self._moment)
        self._take_machine(word, machine)

    def _may_resume(self, word: Reported, name: str, since: int) -> bool:
        machine, until, key = self.machines[name], self.event.time, (self.event.order, self.event.operation)
        others = (row for row in self.plan.rows.values() if row.machine == name and row.key != key)
        return (
            bool(word.breaks or word.returns)
            or machine.open_seconds(since, until) < until - since
            or (machine.past_work is not None and machine.past_work.end > since)
            or any(row.begun and row.start < until and row.end > since for row in others)
        )

    def _must_resume(self, word: Reported, name: str, since: int) -> bool:
        step, until = self.event.operation, self.event.time
        worked = self.machines[name].open_seconds(since, until)
        was_closed = worked < until - since
        if word.end or until < word.last_at or self.order.earlier:
            return False
        if was_closed and not self.order.may_pause(step):
            return False
        if word.paused_at:
            return True
        # Work whose time had all passed may have counted as finished, and is then running anew.
        duration = self.order.durations(step, name)[0]
        has_time_left = not word.returns and worked < (
            word.measure.left_of(duration) if word.measure else duration
        )
        return has_time_left and ((was_closed and worked > 0) or word.displaced_at is not None)

    def _progress(self, word: Reported, event: Progress) -> None:
        if word.machine is None and (row := self.plan.rows.get((event.order, event.operation))):
            word.machine = row.machine
        takes_machine = word.going_since is None or word.displaced_at is not None
        if isinstance(event, events.OperationResumed):
            takes_machine |= word.paused_at is not None
        word.progress(event, self._moment)
        if takes_machine and word.machine is not None:
            self._take_machine(word, word.machine)

    def _take_machine(self, word: Reported, name: str) -> None:
        machine = self.machines[name]
        self.news.taken.add(name)
        machine.is_seen_working(self.event.time)
        others = [each for each in machine.reported if each.machine == name and each is not word]
        if any(self.order.durations(self.event.operation, name)):
            for other in others:
                other.give_way(self._moment)
        machine.reported = [*(other for other in others if other.end is None), word]

"""Enters a report, with what it implies for its machine, the other work there and its feeders."""

from collections.abc import Mapping
from dataclasses import dataclass

from nowait.audit.machines import Machine
from nowait.audit.news import News
from nowait.audit.orders import Order
from nowait.audit.plan import Plan, Row
from nowait.audit.reports import Measure, Moment, Progress, Reported
from nowait.contract import events


@dataclass(frozen=True, slots=True)
class ReportEntry:
    event: events.Report
    order: Order
    machines: Mapping[str, Machine]
    plan: Plan  # the revision that reflects it
    was: Row | None  # the operation in the revision before
    news: News

    @property
    def _moment(self) -> Moment:
        return Moment(self.event.time, min(self.event.time, self.plan.time))

    def enter(self) -> None:
        event, order = self.event, self.order
        if event.time < order.failed_at.get(event.operation, 0):
            return  # it tells of a run that is over
        if isinstance(event, events.OperationFailed):
            row = self.plan.rows.get((event.order, event.operation))
            if (
                row
                and row.begun
                and (word := order.reported.get(event.operation))
                and row.start in word.starts
            ):
                word.began_at = row.start  # a second start may have begun it anew, after this failure
            order.fail(event.operation, self._moment)
            self.news.failed[event.order, event.operation] = self._moment.clock
            return
        word = order.reported.setdefault(event.operation, Reported())
        if isinstance(event, events.OperationFinished):
            self._finish(word)
        elif isinstance(event, events.OperationStarted):
            self._start(word, event.machine)
        elif word.is_news(event):
            self._progress(word, event)
        order.overtake_feeders(event.operation, event.time, is_finished=word.end is not None)

    def _finish(self, word: Reported) -> None:
        """Work that ends later than it was known to has held its machine against what was assumed there."""
        word.finish(self._moment)
        if self.was and self.was.begun and self.was.end < self.event.time:
            self.news.taken.setdefault(self.was.machine, [])

    def _start(self, word: Reported, machine: str) -> None:
        """A second start on one machine resumes the work if a break lies between the two."""
        since = word.going_since
        if self._is_overtaken_by_a_break(word, machine):
            return
        if word.machine == machine and self.event.time <= word.told_at and not word.paused_at:
            word.correct_start(self._moment)
        elif since is not None and word.machine == machine and self._may_resume(word, machine, since):
            word.start_again(self._moment, surely_resumes=self._must_resume(word, machine, since))
        else:
            word.start_afresh(machine, self._moment)
        self._take_machine(word, machine, self._moment)

    def _is_overtaken_by_a_break(self, word: Reported, machine: str) -> bool:
        """A start from before a pause changes nothing. Only the revision shows whether there was one."""
        row, stamp = self.plan.rows.get((self.event.order, self.event.operation)), self.event.time
        is_shown = row and row.machine == machine and any(start == stamp for start, _ in row.stretches)
        return not is_shown and any(stamp < moment for moment in word.breaks | word.returns)

    def _may_resume(self, word: Reported, name: str, since: int) -> bool:
        machine, until, key = self.machines[name], self.event.time, (self.event.order, self.event.operation)
        step = self.order.steps[self.event.operation]
        others = (row for row in self.plan.rows.values() if row.machine == name and row.key != key)
        return (
            bool(word.breaks or word.returns or word.told_at)
            or self.event.operation in self.order.overtaken
            or bool(step.needs)
            or machine.defined_at > since
            or any(fed in self.order.reported for fed in step.feeds)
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
            return self.order.may_pause(step) or not self.order.steps[step].needs
        # Work whose time had all passed may have counted as finished, and is then running anew.
        duration = self.order.durations(step, name)[0]
        has_time_left = not word.returns and worked < (
            word.measure.left_of(duration) if word.measure else duration
        )
        openings = self.machines[name].openings(since, until)
        has_closed = bool(openings) and openings[0][1] < until
        return has_time_left and (has_closed or word.displaced_at is not None)

    def _progress(self, word: Reported, event: Progress) -> None:
        row = self.was or self.plan.rows.get((event.order, event.operation))
        machine = word.machine or (row.machine if row else None)
        if isinstance(event, events.OperationProgressed) and self._leaves_nothing(event, machine):
            if word.end is None:
                word.finish(self._moment)
            return
        resumes = isinstance(event, events.OperationResumed)
        if word.going_since is None:
            self._begin_unreported(word, machine, as_dispatched=not resumes)
        elif machine and resumes and (word.paused_at or word.displaced_at):
            self._take_machine(word, machine, self._moment)
        elif machine:
            self._may_take_machine(word, machine, self._moment)
        word.progress(event, self._moment)

    def _leaves_nothing(self, event: events.OperationProgressed, machine: str | None) -> bool:
        duration = self.order.durations(event.operation, machine or "")[0]
        return Measure(event.time, event.remaining, event.done or 0).left_of(duration) == 0

    def _begin_unreported(self, word: Reported, machine: str | None, *, as_dispatched: bool) -> None:
        start, was = self._moment, self.was
        failed_at = self.order.failed_at.get(self.event.operation, 0)
        if as_dispatched and was and was.state != "planned" and failed_at <= was.start < start.stamp:
            start = Moment(was.start, was.start)
        word.machine, word.going_since, word.began_at = machine, start.stamp, start.stamp
        for name in [machine] if machine else self.order.steps[self.event.operation].machines:
            self._may_take_machine(word, name, start)

    def _take_machine(self, word: Reported, name: str, moment: Moment) -> None:
        machine = self.machines[name]
        self._may_take_machine(word, name, moment)
        machine.outages.is_seen_working(moment.stamp)
        needs = self.order.durations(self.event.operation, name)
        # The rest of paused work may have no length.
        if all(needs) and not word.breaks and not machine.is_shared:
            for other in machine.reported:
                if other is not word:
                    other.give_way(moment)

    def _may_take_machine(self, word: Reported, name: str, moment: Moment) -> None:
        """Of two runs on one machine, either may have stopped as the other began."""
        machine = self.machines[name]
        self.news.taken.setdefault(name, []).append(moment.stamp)
        others = [each for each in machine.reported if each.machine == name and each is not word]
        for other in () if machine.is_shared else others:
            other.breaks.update(moment)
            if other.going_since is not None and other.going_since >= word.began_at:
                word.breaks.add(other.going_since)
        machine.reported = [*others, word]

"""One workshop with its stored state. Every change goes into both or, if it trips a bug, into neither."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import structlog

from nowait.contract.events import Event, EventWithdrawn
from nowait.contract.parts import split
from nowait.contract.records import Record, write_event
from nowait.contract.schedules import Revision
from nowait.contract.snapshots import SNAPSHOT_VERSION
from nowait.live.adherence import Start, judge_starts
from nowait.live.batch import Batch, News
from nowait.live.change_log import ChangeLog
from nowait.live.clocks import seconds_until
from nowait.live.fallback import Fallback
from nowait.live.improvements import Find, Improvements
from nowait.live.journal import replay_call
from nowait.live.latest_revisions import Published
from nowait.live.letters import Letter, internal_refusal
from nowait.live.order_log import OrderLog
from nowait.live.punctuality import timing_of
from nowait.live.reservation import Reservation
from nowait.live.rules import Rules
from nowait.live.state import StoredWorkshop
from nowait.workshop.previews import Preview
from nowait.workshop.publishing import weighted_tardiness
from nowait.workshop.snapshot import restore, take_snapshot
from nowait.workshop.workshop import Answer, Workshop

_PUNCTUAL = 5.0  # real seconds by which a timer may be late and still open its window on time
_FIRST_REST, _LONGEST_REST = 1.0, 600.0  # of a timer that has tripped a bug

log = structlog.get_logger()


class DurableWorkshop:
    def __init__(self, stored: StoredWorkshop, rules: Rules) -> None:
        self.name = stored.name
        self.workshop = Workshop(self.name, rules.settings, rules.engine)
        self.latest: Published | None = None
        self.improvements = Improvements(rules)
        self.changes, self.orders = ChangeLog(stored.changes), OrderLog(stored.orders)
        self._stored, self._rules, self._fallback = stored, rules, Fallback(stored.fallback)
        self._outdated = False  # an earlier release wrote the snapshot, so its journal takes no more calls
        self._rest, self._rests_until = _FIRST_REST, 0.0
        self._wakeup: int | None = None  # kept, because it is asked for every second

    def open(self, batch: Batch) -> None:
        """Restore. It adds to the batch only if the settings or the release have changed meanwhile."""
        answer, last = self._restore()
        self.latest = Published(Revision.model_validate_json(last), last) if last else None
        if answer.revisions or self.workshop.floor.settings != self._rules.settings:
            self.workshop.floor.settings = self._rules.settings
            self._keep(answer, None, batch)
        self._follow_orders(batch)
        self._wakeup = self.workshop.next_wakeup

    def seconds_to_timer(self) -> float | None:
        """Real seconds until the workshop's next wake-up."""
        wakeup = 0 if self._fallback.is_due(int(self._rules.clock.time())) else self._wakeup
        if wakeup is None:
            return None
        return max(seconds_until(self._rules.clock, wakeup), self._rests_until - time.monotonic())

    def rest(self) -> None:
        """Leave the timer alone for long, since it has ended the process."""
        self._rests_until = time.monotonic() + 100 * _LONGEST_REST

    def attend(
        self,
        letters: Sequence[Letter],
        finds: Sequence[Find],
        batch: Batch,
        reservation: Reservation | None = None,
    ) -> None:
        """Do all that is due. Finds go first, so that the answer to the events has them in it."""
        now = int(self._rules.clock.time())
        try:
            self._mind_the_clock(now, batch)
            for find in finds:
                self.improvements.offer(self.workshop, find)
                if not letters:
                    self._improve(now, batch)
            self._keep_time(now, batch, events_follow=bool(letters))
        except Exception:
            self._recover_from_timer(batch)
        if reservation:
            own, letters = reservation.split(letters)
            if own:
                self._take(own, now, batch, reservation.preview)
        if letters:
            self._take(letters, now, batch)
        try:
            self._improve(now, batch)
        except Exception:
            self._recover_from_timer(batch)
        self._wakeup = self.workshop.next_wakeup

    def _mind_the_clock(self, now: int, batch: Batch) -> None:
        if self._fallback.is_due(now) and time.monotonic() >= self._rests_until:
            self._fall_back(now, batch)
        elif self.latest:
            self._store("fallback", self._fallback.note_clock(self.workshop, now), batch)

    def _fall_back(self, now: int, batch: Batch) -> None:
        """Revisions count on, and name only the events that none has named."""
        wrong, ahead = self.workshop, self.workshop.floor.now - now
        snapshot, events = self._fallback.unpack(now, ahead)
        self.workshop = restore(snapshot, self._rules.settings, self._rules.engine)
        self.workshop.revision, unnamed = wrong.revision, set(wrong.waiting_events)
        taken = self.workshop.handle(events, now)
        revisions = [
            each.model_copy(update={"events": [name for name in each.events if name in unnamed]})
            for each in (*taken.revisions, *self.workshop.open_window(now).revisions)
        ]
        self._keep(Answer(revisions), None, batch)
        for position, refusal in taken.refused.items():
            event = events[position]
            batch.reject(
                Record(write_event(event), "taken again after the clock's return", event.id), refusal
            )
        self._store("orders", self.orders.forget_those_after(now, self.workshop.floor), batch)
        self._store("fallback", self._fallback.clear(), batch)
        log.warning("the clock is back, and so is the plan", workshop=self.name, seconds_ahead=ahead)

    def _keep_time(self, now: int, batch: Batch, *, events_follow: bool) -> None:
        """Open the windows that are due. One that was missed by long opens now, and not in the past."""
        if time.monotonic() < self._rests_until:
            return
        while (wakeup := self.workshop.next_wakeup) is not None and wakeup <= now:
            punctual = now - wakeup <= _PUNCTUAL * self._rules.clock.speed
            if events_follow and not punctual:
                return
            moment = wakeup if punctual else now
            self._keep(self.workshop.handle([], moment), ([], moment), batch)
            if self.workshop.next_wakeup == wakeup:
                raise RuntimeError("the workshop's next wake-up does not advance")
            self._rest = _FIRST_REST

    def _take(
        self, letters: Sequence[Letter], now: int, batch: Batch, preview: Preview | None = None
    ) -> None:
        """One answer to all the letters. If they trip a bug, halve them until the guilty one is alone."""
        events = [letter.event for letter in letters]
        try:
            timings = [timing_of(event, self.workshop.floor) for event in events]
            queues = self.latest.revision.queues if self.latest else None
            starts = list(judge_starts(self.workshop.floor, queues, events))
            answer = self.workshop.handle(events, now, preview=preview, with_changes=True)
            news = self._keep(answer, (events, now), batch)
        except Exception as error:
            self._restore()
            if half := len(letters) // 2:
                self._take(letters[:half], now, batch)
                self._take(letters[half:], now, batch)
            else:
                log.exception("an event tripped a bug", source=letters[0].delivery.record.source)
                batch.faults += 1
                batch.reject(letters[0].delivery.record, internal_refusal(error))
            return
        for position, refusal in answer.refused.items():
            batch.reject(letters[position].delivery.record, refusal)
        dropped = {*answer.refused, *answer.duplicates}
        accepted = [event for at, event in enumerate(events) if at not in dropped]
        self._store("fallback", self._fallback.add(accepted), batch)
        ids = {event.id for event in accepted}
        self._record(answer, starts := [each for each in starts if each[1].id in ids], now, batch)
        news.starts = Counter(start.turn for _, start in starts)
        news.accepted = Counter(event.type for event in accepted)
        news.timings = [timing for at, timing in enumerate(timings) if timing and at not in dropped]
        news.duplicates, news.waiting_since = len(answer.duplicates), min(each.arrived for each in letters)
        if answer.revisions:
            self._rests_until = 0.0

    def _record(self, answer: Answer, starts: Sequence[tuple[int, Start]], now: int, batch: Batch) -> None:
        with self._logging(batch):
            self._store("orders", self.orders.add_starts(starts), batch)
            for each in answer.changes:
                if isinstance(each.event, EventWithdrawn):
                    self._store("orders", self.orders.withdraw(each.event.event), batch)
            self._store("changes", self.changes.add(answer.changes, now, self._fallback.trusted(now)), batch)

    def _follow_orders(self, batch: Batch) -> None:
        with self._logging(batch):
            floor = self.workshop.floor
            self._store("orders", self.orders.follow(floor, self._fallback.trusted(floor.now)), batch)

    @contextmanager
    def _logging(self, batch: Batch) -> Iterator[None]:
        """The logs are for people to read, so a bug in them must not stop the planning."""
        try:
            yield
        except Exception:
            log.exception("keeping the history tripped a bug", workshop=self.name)
            batch.faults += 1

    def _store(self, kind: str, records: Mapping[int, bytes | None], batch: Batch) -> None:
        batch.transaction.state |= {f"{kind}/{at}/{self.name}": each for at, each in records.items()}

    def _improve(self, now: int, batch: Batch) -> None:
        if (wait := self.improvements.seconds_to_wait(self.workshop)) is None or wait > 0:
            return
        self._keep_time(now, batch, events_follow=False)
        if self.workshop.has_improvement:
            before = weighted_tardiness(self.workshop.floor)
            answer = self.workshop.publish_improvement(now)
            news = self._keep(answer, None, batch)
            news.saved = sum(max(0, before - last.weighted_tardiness) for last in answer.revisions[-1:])

    def _keep(self, answer: Answer, call: tuple[Sequence[Event], int] | None, batch: Batch) -> News:
        """Put an answer and the state after it into the batch. What can fail comes before any change."""
        published = [Published(revision, revision.to_json()) for revision in answer.revisions]
        parts = [(self.name, part) for each in published for part in split(each.revision, each.json)]
        latest = published[-1] if published else self.latest
        stored = self._stored.with_call(*call) if call and not (published or self._outdated) else None
        if latest is None:
            stored = self._stored  # nothing has been accepted yet
        elif stored is None:
            snapshot = take_snapshot(self.workshop)
            stored = self._stored.with_snapshot(snapshot, self.workshop.floor.settings, latest.json)

        if published:
            self._follow_orders(batch)
        batch.transaction.schedules += parts
        batch.transaction.state |= stored.changes_since(self._stored)
        self._stored, self.latest, self._outdated = stored, latest, False
        for each in published:
            self.improvements.note(each)
        for warning in answer.warnings:
            log.warning(warning, workshop=self.name)
        batch.news.append(News(self.name, published, answer.finished, answer.reopened))
        return batch.news[-1]

    def _recover_from_timer(self, batch: Batch) -> None:
        log.exception("a timer or an improvement tripped a bug; the plan stands", workshop=self.name)
        batch.faults += 1
        self._restore()
        self._rests_until = time.monotonic() + self._rest
        self._rest = min(2 * self._rest, _LONGEST_REST)

    def _restore(self) -> tuple[Answer, bytes]:
        """Go back to the stored state. Gives what the journal's replay published, and the last revision."""
        replayed = Answer()
        if not self._stored.pieces:
            self.workshop = Workshop(self.name, self._rules.settings, self._rules.engine)
            return replayed, b""
        snapshot, settings, last = self._stored.unpack()
        self.workshop = restore(snapshot, settings, self._rules.engine)
        self._outdated = snapshot.version < SNAPSHOT_VERSION
        for events, clock in self._stored.calls():
            answer = replay_call(self.workshop, events, clock, snapshot.version)
            replayed.revisions += answer.revisions
            replayed.finished += answer.finished
            replayed.reopened += answer.reopened
        return replayed, last

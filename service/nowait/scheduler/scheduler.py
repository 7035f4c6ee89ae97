"""One workshop for a caller who has the events and the clock.

It adds to `Workshop` what a caller would otherwise write: reading options and events, naming events,
rejections, running a search in this thread, advice, and saving. It starts no thread or process.
The drivers in `offline` also use `core`, `_of` and `_take`, which are not public.
"""

import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import partial
from typing import Self, Unpack

from nowait.advice import explain, quote, standard_times
from nowait.advice.copies import Original
from nowait.advice.past import Past, RememberingWorkshop
from nowait.advice.remedies import SECONDS as REMEDY_SECONDS
from nowait.advice.remedies import remedies
from nowait.contract.advice import Explanation, Quote, StandardTimes, read_quote_request
from nowait.contract.events import DEFAULT_WORKSHOP, Event
from nowait.contract.fields import read_name
from nowait.contract.records import read_event, reject
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.remedies import Remedies
from nowait.contract.schedules import Rejection
from nowait.planning.engine import Engine, SearchOptions
from nowait.scheduler import saving
from nowait.scheduler.answer import Answer
from nowait.scheduler.engines import make_engine
from nowait.scheduler.inputs import Entry, EventLike, as_json, record_of, require_several
from nowait.scheduler.options import Options, read_argument, read_options
from nowait.scheduler.values import Length, Moment, read_moment, read_time_limit
from nowait.workshop.settings import Settings
from nowait.workshop.snapshot import restore, take_snapshot
from nowait.workshop.workshop import Answer as WorkshopAnswer
from nowait.workshop.workshop import Workshop

_SEED_STRIDE = 1 << 24  # between the seeds of searches of one revision; those of revisions are 1 apart


class Scheduler:
    """Plans one workshop. The same calls give the same answers. Use it from one thread at a time.

    The options are the flags of `nowait replay`. With `history` it can also explain orders that have left
    the schedule, and its memory grows with them.
    """

    def __init__(
        self, workshop: str = DEFAULT_WORKSHOP, *, history: bool = False, **options: Unpack[Options]
    ) -> None:
        chosen = read_options(options)
        self._timezone = chosen.timezone
        self._notices: list[str] = []
        self._events_read = 0
        self._searches = 0  # since the last revision
        make = RememberingWorkshop if history else Workshop
        name = read_argument("workshop", read_name, workshop)
        self.core: Workshop = make(name, chosen.settings, make_engine(chosen.engine, self._notices.append))
        self._past: Past | None = self.core.past if isinstance(self.core, RememberingWorkshop) else None

    @classmethod
    def _of(cls, workshop: str, settings: Settings, engine: Engine, *, history: bool = False) -> Self:
        """For the drivers in this package, which have read their options and share one engine."""
        scheduler = cls(workshop, history=history, **asdict(settings))
        scheduler.core.engine = engine
        return scheduler

    def __repr__(self) -> str:
        return f"<Scheduler of {self.workshop!r} at revision {self.core.revision}>"

    @property
    def workshop(self) -> str:
        return self.core.name

    @property
    def now(self) -> int:
        """The scheduler's clock, in Unix seconds. It never goes back."""
        return self.core.floor.now

    @property
    def next_wakeup(self) -> int | None:
        """The Unix second by which `handle` must be called again. None while no order is open."""
        return self.core.next_wakeup

    @property
    def can_improve(self) -> bool:
        """False when a search has nothing left to gain, until the plan changes."""
        return self.core.search_request() is not None

    def handle(self, events: Iterable[EventLike], now: Moment) -> Answer:
        """Move the clock to `now`, and give one answer to these events, of which there may be none.

        A bad event raises nothing: it is among the answer's rejections, and stops no other.
        """
        require_several(events)
        clock = self._read_now(now)
        return self._take([self._read(event, position) for position, event in enumerate(events)], clock)

    def improve(self, seconds: Length, *, repeatable: bool = True) -> Answer:
        """Search for a better plan, and leave the clock where it is.

        The seconds are nominal: a fixed amount of work, which takes about that long and repeats exactly.
        Without `repeatable` they are wall time.
        """
        left = read_argument("seconds", read_time_limit, seconds)
        if not left or (request := self.core.search_request()) is None:
            return Answer()
        options = SearchOptions(request.seed + _SEED_STRIDE * self._searches, repeatable=repeatable)
        if (search := request.search(self.core.engine, options)) is None:
            return Answer()
        self._searches += 1
        ends_at = time.monotonic() + left
        while work := search.next_round(left):
            search.take(work, work.run(lambda: False))
            left = left - work.seconds if repeatable else ends_at - time.monotonic()
        self.core.offer(request, search.best, search.method, finished=search.finished)
        gained = self.core.has_improvement
        return self._answer(self.core.publish_improvement(self.now) if gained else WorkshopAnswer())

    def flush(self) -> Answer:
        """Publish a revision if accepted events that changed nothing still wait to be listed in one."""
        return self._answer(self.core.flush())

    def quote(self, order: EventLike, now: Moment | None = None) -> Quote:
        """When an order could be complete, were it placed now. Nothing changes. Raises `Refusal`.

        The order is an `order.placed` event that may leave out `type`, `time`, `order` and `due`.
        """
        clock = self._asked_at(now)
        placed = read_quote_request(as_json(order), clock, self._timezone)
        return quote(Original.of(self.core, clock), placed)

    def remedies(
        self, order: str | None = None, now: Moment | None = None, *, seconds: Length = REMEDY_SECONDS
    ) -> Remedies:
        """The smallest measures that would make an order, or the whole plan, less late. Raises `Refusal`.

        Nothing changes. The seconds are nominal, as in `improve`.
        """
        name = None if order is None else read_argument("order", read_name, order)
        effort = read_argument("seconds", read_time_limit, seconds)
        return remedies(Original.of(self.core, self._asked_at(now)), name, effort)

    def explain(self, order: str) -> Explanation:
        """Where an order's time goes, from its release to its completion. Raises `Refusal`."""
        return explain(self.core, read_argument("order", read_name, order), self._past)

    def standard_times(self) -> StandardTimes:
        """The stated times that the floor's reports show to be off, with or without `learn`."""
        return standard_times(self.core)

    def save(self) -> bytes:
        """The options and the state, for `restore` of this or any later release. History is left out."""
        options = asdict(self.core.floor.settings) | {
            "timezone": self._timezone and self._timezone.key,
            "engine": self.core.engine.name,
        }
        header = saving.Header(options=options, events_read=self._events_read, searches=self._searches)
        return saving.pack(header, take_snapshot(self.core))

    @classmethod
    def restore(cls, saved: bytes, **options: Unpack[Options]) -> Self:
        """Go on from what `save` gave. Options given here replace the saved ones. Raises `ValueError`."""
        header, snapshot = saving.unpack(saved)
        scheduler = cls(snapshot.workshop, **{**header.options, **options})
        scheduler.core = restore(snapshot, scheduler.core.floor.settings, scheduler.core.engine)
        scheduler._events_read, scheduler._searches = header.events_read, header.searches
        return scheduler

    def _asked_at(self, now: Moment | None) -> int:
        if now is None and not self.now:
            raise ValueError("now: is required until `handle` has set the clock")
        return self.now if now is None else max(self.now, self._read_now(now))

    def _read_now(self, now: Moment) -> int:
        return read_argument("now", partial(read_moment, zone=self._timezone), now)

    def _read(self, event: EventLike, position: int) -> Entry | Rejection:
        self._events_read += 1
        # Not `#n`, which names the events of a log that have no id.
        record = record_of(event, position, f"auto#{self._events_read}", self.workshop)
        if isinstance(record, Rejection):
            return record
        try:
            entry = Entry(read_event(record, self._timezone), record)
        except Refusal as refusal:
            return reject(record, refusal)
        if entry.event.workshop != self.workshop:
            names = f"{quoted(self.workshop)}, not {quoted(entry.event.workshop)}"
            return reject(record, Refusal(f"workshop: this scheduler plans {names}", "unknown_name"))
        return entry

    def _take(self, read: Sequence[Entry | Rejection], now: int) -> Answer:
        """`handle`, once the events have been read. A log's have, and their rejections name its lines."""
        entries = {position: each for position, each in enumerate(read) if isinstance(each, Entry)}
        answer, fates = self._apply([entry.event for entry in entries.values()], now), list(read)
        for index, (position, entry) in enumerate(entries.items()):
            if refusal := answer.refused.get(index):
                fates[position] = reject(entry.record, refusal)
        return self._answer(answer, [each for each in fates if isinstance(each, Rejection)])

    def _apply(self, events: Sequence[Event], now: int) -> WorkshopAnswer:
        return self.core.handle(events, now)

    def _answer(self, answer: WorkshopAnswer, rejections: Iterable[Rejection] = ()) -> Answer:
        if answer.revisions:
            self._searches = 0
        warnings = [*answer.warnings, *self._notices]
        self._notices.clear()
        return Answer(answer.revisions, list(rejections), warnings, answer.finished, answer.reopened)

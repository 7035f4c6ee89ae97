"""What the floor has said of one operation's present run.

Where the reports leave the scheduler a choice, or the files cannot tell which case it met, every reading is
kept, and the next revision settles it.
"""

from dataclasses import dataclass, field
from math import ceil
from typing import NamedTuple

from nowait.audit.plan import Row
from nowait.contract.events import OperationPaused, OperationProgressed, OperationResumed

Progress = OperationProgressed | OperationPaused | OperationResumed


class Moment(NamedTuple):
    """A report's time. Either may be shown, and they differ only if the stamp lay ahead of the clock."""

    stamp: int
    clock: int


class Measure(NamedTuple):
    """How much was left at a moment: seconds, or else all but a share."""

    since: int
    remaining: int | None
    done: float

    def left_of(self, duration: int) -> int:
        return ceil(duration * (1 - self.done)) if self.remaining is None else self.remaining


@dataclass(slots=True)
class Reported:
    machine: str | None = None
    starts: tuple[int, ...] = ()  # each that its row may show; none if any will do
    end: Moment | None = None
    last_at: int = 0  # the stamp of its start, or of progress since
    told_at: int = 0  # the latest stamp of progress, a pause or a resumption
    began_at: int = 0
    going_since: int | None = None  # when it last took its machine
    seen_going_at: int = 0  # the same, leaving out what was only assumed
    paused_at: Moment | None = None  # by a report of its own, which no other has lifted
    displaced_at: Moment | None = None  # by other work, with no word of it since
    breaks: set[int] = field(default_factory=set)  # when it may have left its machine
    returns: set[int] = field(default_factory=set)  # and when it may have come back
    due_to_end: int | None = None  # by the last revision, unless that showed it paused
    measure: Measure | None = None
    is_vague: bool = False  # the reports do not settle how much is left

    @property
    def is_under_way(self) -> bool:
        return self.going_since is not None and self.end is None

    def start_afresh(self, machine: str, moment: Moment) -> None:
        self.machine, self.starts, self.began_at = machine, moment, moment.stamp
        self.measure, self.is_vague = None, False
        self._go_on(moment)

    def correct_start(self, moment: Moment) -> None:
        """A later report has said how it stands, and that holds."""
        self.starts, self.began_at = self.starts and (*self.starts, *moment), moment.stamp
        self.is_vague |= self.measure is None or self.measure.since < self.told_at
        self.returns.update(moment)
        self._go_on(moment)

    def start_again(self, moment: Moment, *, surely_resumes: bool) -> None:
        """On the same machine, after what may have been a break."""
        if not surely_resumes:
            self.starts = self.starts and (*self.starts, *moment)
            self.is_vague |= self.measure is not None
        self.returns.update(moment)
        self._go_on(moment)

    def _go_on(self, moment: Moment) -> None:
        self.going_since, self.last_at = moment.stamp, max(self.told_at, moment.stamp)
        self.seen_going_at, self.paused_at, self.displaced_at = moment.stamp, None, None
        if self.end and self.end.stamp < moment.stamp:
            self.end = None

    def finish(self, moment: Moment) -> None:
        self.end = moment
        self.paused_at = self.displaced_at = None
        if any(start > moment.stamp for start in self.starts):
            self.starts, self.began_at, self.last_at = (), 0, self.told_at
            self.is_vague = True

    def is_news(self, event: Progress) -> bool:
        return event.time >= self.last_at and not (self.end and event.time <= self.end.stamp)

    def progress(self, event: Progress, moment: Moment) -> None:
        self.last_at = self.told_at = moment.stamp
        self.end = None
        done = event.done if isinstance(event, OperationProgressed) else None
        if event.remaining is not None or done is not None:
            self.measure, self.is_vague = Measure(moment.stamp, event.remaining, done or 0), False
        if isinstance(event, OperationPaused):
            self.paused_at = self.paused_at or moment
            self.breaks.update(moment)
        elif isinstance(event, OperationResumed):
            self.returns.update(moment)
            if self.paused_at or self.displaced_at:
                self._go_on(moment)
        elif self.displaced_at:
            self.returns.update(moment)
            self.displaced_at = None

    def give_way(self, moment: Moment) -> None:
        """Other work has taken its machine."""
        is_later = self.going_since is not None and self.last_at <= moment.stamp
        if is_later and not (self.end or self.paused_at or self.displaced_at):
            self.displaced_at = moment

    def settle(self, row: Row) -> None:
        """Later revisions must keep to the reading that this one took."""
        self.due_to_end = None if row.paused else row.end
        if row.start in self.starts or not (self.starts or self.end):
            self.machine, self.starts, self.began_at = row.machine, (row.start,), row.start
        if self.displaced_at and not row.paused and row.pauses and row.pauses[-1][1] > self.last_at:
            self.going_since, self.displaced_at = row.pauses[-1][1], None  # it has resumed as planned

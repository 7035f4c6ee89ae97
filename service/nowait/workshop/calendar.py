"""When something is open: its weekly shifts in local time and its overtime, less holidays and outages."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from nowait.contract.events import Shift
from nowait.contract.fields import DAYS
from nowait.contract.limits import DAY, LATEST_TIME, OPEN_WORK, YEAR

Span = tuple[int, int]

FOREVER = 1 << 50
CYCLE = 15 * DAY  # what finds no room in two weeks never will; one of them has no clock change
_PAGE = 28 * DAY  # shifts are laid out this much at a time
_LAST_SHIFT = LATEST_TIME + OPEN_WORK  # none is laid out beyond, so that every search ends


class Calendar:
    """Answers questions about the open time of one machine. Spans are `[start, end)` in Unix seconds."""

    def __init__(
        self,
        shifts: Sequence[Shift] = (),
        timezone: str = "UTC",
        outages: Iterable[Span] = (),
        overtime: Iterable[Span] = (),
    ):
        self._overtime = merged(overtime)
        self._week = _weekly_minutes(shifts)
        self._timezone = timezone
        self._outages = merged(outages)
        self._outage_ends = [end for _, end in self._outages]
        self.has_shifts = bool(self._week)
        self.always_open = not self._week and not self._outages
        # From then on the weeks repeat.
        self.regular_from = max(
            (spans[-1][1] for spans in (self._outages, self._overtime) if spans), default=0
        )

    def openings(self, start: int, end: int = FOREVER) -> Iterator[Span]:
        """The unbroken stretches of open time within `[start, end)`, in order."""
        index = bisect_right(self._outage_ends, start)
        for opens, closes in self._shift_spans(start, end):
            while index < len(self._outages) and self._outages[index][0] < closes:
                down, up = self._outages[index]
                if opens < down:
                    yield opens, down
                opens = max(opens, up)
                if up > closes:
                    break
                index += 1
            if opens < closes:
                yield opens, closes

    def closed_spans(self, start: int, end: int) -> list[Span]:
        edges = [start, *(edge for span in self.openings(start, end) for edge in span), end]
        return [span for span in zip(edges[::2], edges[1::2], strict=True) if span[0] < span[1]]

    def open_seconds(self, start: int, end: int) -> int:
        if self.always_open:
            return max(0, end - start)
        if self.is_plainly_open(start, end):
            return end - start
        return sum(closes - opens for opens, closes in self.openings(start, end))

    def first_start(self, earliest: int, unbroken: int, latest: int = FOREVER) -> int | None:
        """The first open second in `[earliest, latest]` with `unbroken` open seconds ahead of it."""
        if self.always_open:
            return earliest if earliest <= latest else None
        # A year of regular weeks shows every clock change.
        latest = min(latest, max(earliest, self.regular_from) + YEAR + 7 * DAY)
        for opens, closes in self.openings(earliest, latest + max(unbroken, 1)):
            if closes - opens >= unbroken:
                return opens
        return None

    def after_work(self, start: int, seconds: int) -> int:
        """When that many open seconds have passed since `start`."""
        return self._after_work_within(start, seconds, FOREVER)

    def _after_work_within(self, start: int, seconds: int, latest: int) -> int:
        if self.always_open or seconds <= 0 or self.is_plainly_open(start, start + seconds):
            return start + max(seconds, 0)
        for opens, closes in self.openings(start, latest):
            if closes - opens >= seconds:
                return opens + seconds
            seconds -= closes - opens
        return FOREVER

    def before_work(self, end: int, seconds: int) -> int:
        """The last moment from which that many open seconds remain until `end`."""
        reach = seconds
        while self.open_seconds(end - reach, end) < seconds and reach < end:
            reach *= 4
        for opens, closes in reversed(list(self.openings(max(0, end - reach), end))):
            if closes - opens >= seconds:
                return closes - seconds
            seconds -= closes - opens
        return end - seconds

    def is_plainly_open(self, start: int, end: int) -> bool:
        """A short cut for most work; False tells nothing. Override it together with `openings`."""
        index = bisect_right(self._outage_ends, start)
        if not start < end < _LAST_SHIFT or (index < len(self._outages) and self._outages[index][0] < end):
            return False
        if not self._week:
            return True
        spans = _lay_out(self._week, self._timezone, start // _PAGE)
        index = bisect_right(spans, (start, FOREVER))
        return index > 0 and end <= spans[index - 1][1]

    def _shift_spans(self, start: int, end: int) -> Iterator[Span]:
        if start >= end:
            return
        if not self._week:
            yield start, end
            return
        held: Span | None = None  # an opening may go on in the next page
        for page in range(start // _PAGE, (min(end, _LAST_SHIFT) - 1) // _PAGE + 1):
            spans = _lay_out(self._week, self._timezone, page)
            if self._overtime:
                spans = merged([*spans, *within(self._overtime, page * _PAGE, (page + 1) * _PAGE)])
            for opens, closes in spans[bisect_right(spans, start, key=lambda span: span[1]) :]:
                if opens >= end:
                    break
                if held and held[1] == opens:
                    opens = held[0]
                elif held:
                    yield held
                held = max(opens, start), min(closes, end)
        if held:
            yield held


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same time as sorted spans that neither overlap nor touch."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(result[-1][1], end)
        elif start < end:
            result.append((start, end))
    return result


def within(spans: Sequence[Span], start: int, end: int) -> Iterator[Span]:
    """The parts of merged spans that lie in `[start, end)`."""
    for index in range(bisect_right(spans, start, key=lambda span: span[1]), len(spans)):
        if spans[index][0] >= end:
            return
        yield max(spans[index][0], start), min(spans[index][1], end)


def _weekly_minutes(shifts: Sequence[Shift]) -> tuple[Span, ...]:
    """Openings as minutes after Monday 00:00. Empty when the machine never closes."""
    day, week = 1440, 7 * 1440
    spans = []
    for shift in shifts:
        opens, closes = (int(text[:2]) * 60 + int(text[3:]) for text in (shift.from_, shift.to))
        length = (closes - opens) % day or day
        for name in shift.days:
            start = (DAYS.index(name) * day + opens) % week
            spans += [(start, min(start + length, week)), (0, start + length - week)]
    openings = tuple(merged(span for span in spans if span[0] < span[1]))
    return () if openings == ((0, week),) else openings


@lru_cache(maxsize=4096)
def _lay_out(week: tuple[Span, ...], timezone: str, page: int) -> list[Span]:
    start, end = page * _PAGE, (page + 1) * _PAGE
    first = datetime.fromtimestamp(start, ZoneInfo(timezone)).replace(hour=0, minute=0, second=0, fold=0)
    monday = first - timedelta(days=first.weekday())

    def clipped(weeks: int, minutes: int) -> int:
        # Adding to an aware datetime moves the wall clock, which is what a shift follows.
        return min(max(int((monday + timedelta(weeks=weeks, minutes=minutes)).timestamp()), start), end)

    return merged((clipped(n, opens), clipped(n, closes)) for n in range(-1, 6) for opens, closes in week)

"""What the reports so far show of a floor's reporting, and so which guesses a revision may make.

Only signs that a floor leaves something untold are noted. How many of them make a habit is the
scheduler's choice.
"""

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import partial

from nowait.audit.hours import Hours
from nowait.audit.orders import Order
from nowait.audit.plan import Row
from nowait.audit.reports import is_finish
from nowait.contract.events import Report
from nowait.contract.limits import DAY

_PROMPT = 120
_SITTING, _CLOSING, _SAME_HOUR = 300, 900, 1800  # seconds between stamps that may have been typed in late
_RECENT = 20
_FEWEST = 3


class Reporting:
    def __init__(self) -> None:
        self.hides_starts = False  # a start has gone unreported, or news has come late
        self.hides_finishes = False
        self._gaps: set[tuple[Order, str]] = set()  # one alone is a mishap
        self._finishes: dict[str, deque[tuple[int, bool]]] = defaultdict(partial(deque, maxlen=_RECENT))

    def enter(self, report: Report, order: Order, now: int) -> None:
        if report.time < now - _PROMPT:
            self.hides_starts = self.hides_finishes = True
        if is_finish(report):
            word = order.reported.get(report.operation)
            if not (word and word.starts and min(word.starts) < report.time - _PROMPT):
                self.hides_starts = True
                self._note_gap(order, report.operation)

    def note_finish(self, row: Row, stamp: int, needed: Iterable[Hours]) -> None:
        moment = stamp + _CLOSING
        at_closing = any(not each.openings(moment - 1, moment) for each in needed)
        self._finishes[row.machine].append((stamp, at_closing))

    def note_row(self, row: Row, order: Order, *, is_interrupted: bool) -> None:
        """Work that lost its machine may have ended with no word, and so has what other reports end."""
        is_implied = row.key[1] in order.overtaken
        if is_implied or is_interrupted:
            self._note_gap(order, row.key[1])
        self.hides_starts |= is_implied and row.key[1] not in order.reported
        word = order.reported.get(row.key[1])
        # A start on another machine may have overruled the one that came in time.
        self.hides_starts |= bool(word and word.end is not None and row.end - row.start <= _PROMPT)

    def _note_gap(self, order: Order, step: str) -> None:
        if not self.hides_finishes:
            self._gaps.add((order, step))
            self.hides_finishes = len(self._gaps) > 1

    def note_withdrawal(self) -> None:
        """What is left may lack anything."""
        self.hides_starts = self.hides_finishes = True

    def may_stamp_late(self, machine: str) -> bool:
        """Its finishes often come at closing time, together, or at one time of day."""
        if sum(map(len, self._finishes.values())) < _FEWEST:
            return False
        finishes = self._finishes.get(machine, ())
        stamps = [stamp for stamp, _ in finishes]

        def is_doubtful(stamp: int) -> bool:
            alike = sum(abs((each - stamp + DAY // 2) % DAY - DAY // 2) <= _SAME_HOUR for each in stamps)
            together = sum(abs(each - stamp) < _SITTING for each in stamps)
            return together > 1 or alike >= max(_FEWEST, len(stamps) // 4)

        return 4 * sum(at_closing or is_doubtful(stamp) for stamp, at_closing in finishes) >= len(stamps)

"""An item's record: its counts and receipts as they came, and what closed orders took and made.

Its level is derived from the record, so an event that is late or withdrawn needs no rule of its own. Amounts
are whole millionths.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from nowait.contract.events import StockCounted, StockEvent, StockExpected
from nowait.contract.fields import in_millionths


class Move(NamedTuple):
    """Stock comes, or with an amount below zero goes."""

    time: int
    amount: int
    is_before_a_count: bool = False  # that has the same stamp


class Receipt(NamedTuple):
    due: int
    amount: int  # that is still expected


class Book(NamedTuple):
    """What the stock events alone say."""

    counted_at: int
    level: int  # as counted, with what has been received since
    receipts: dict[str, Receipt]

    def misses(self, move: Move) -> bool:
        """Whether the count was made before it."""
        return move.time > self.counted_at or (move.time == self.counted_at and not move.is_before_a_count)


@dataclass(slots=True, eq=False)
class Item:
    name: str
    first_named: int  # with no count, what work took before then is not missed
    lead_time: int | None = None
    is_named: bool = False  # by a definition or by `makes`, so it is tracked with no stock event
    log: list[tuple[int, StockEvent]] = field(default_factory=list)  # each after its arrival
    closed_moves: dict[int, list[Move]] = field(default_factory=dict)  # by the order's serial number
    old: Book = field(default_factory=lambda: Book(-1, 0, {}))  # before the log
    _book: Book | None = None

    @property
    def is_tracked(self) -> bool:
        return self.is_named or bool(self.log)

    def counts(self, move: Move) -> bool:
        """Whether what work has taken or made changes its level."""
        is_known = self.book.counted_at >= 0 or move.amount > 0 or move.time >= self.first_named
        return is_known and self.book.misses(move)

    def set_log(self, log: list[tuple[int, StockEvent]]) -> None:
        self.log, self._book = log, None

    @property
    def book(self) -> Book:
        if self._book is None:
            self._book = self._played(self.log)
        return self._book

    def _played(self, log: list[tuple[int, StockEvent]]) -> Book:
        counted_at, level, receipts = self.old._replace(receipts=dict(self.old.receipts))
        for _, event in sorted(log, key=lambda each: (each[1].time, each[0])):
            amount = in_millionths(event.quantity)
            if isinstance(event, StockCounted):
                counted_at, level = (event.time, amount) if event.time >= counted_at else (counted_at, level)
            elif isinstance(event, StockExpected):
                receipts[event.receipt] = Receipt(event.due, amount)
            else:
                level += amount * (event.time >= counted_at)
                if known := receipts.get(event.receipt or ""):
                    receipts[event.receipt or ""] = known._replace(amount=known.amount - amount)
        return Book(counted_at, level, {name: each for name, each in receipts.items() if each.amount > 0})

    def forget(self, before_arrival: int, open_serials: set[int], *, overdue_has_come: bool) -> None:
        """Sum up the events that came before then, and the moves of orders that cannot come back."""
        old = self._played([each for each in self.log if each[0] < before_arrival])
        level, receipts = old.level, dict(old.receipts)
        self.is_named |= any(arrival < before_arrival for arrival, _ in self.log)
        self.set_log([each for each in self.log if each[0] >= before_arrival])
        spoken_of = {getattr(event, "receipt", None) for _, event in self.log}
        for name, (due, amount) in old.receipts.items():
            if overdue_has_come and due * 1000 < before_arrival and name not in spoken_of:
                level += amount * old.misses(Move(due, amount))
                del receipts[name]
        for serial in self.closed_moves.keys() - open_serials:
            level += sum(each.amount for each in self.closed_moves.pop(serial) if old.misses(each))
        self.old = Book(old.counted_at, level, receipts)

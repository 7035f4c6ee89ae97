"""What the events and the revisions so far say of each item. Amounts are whole millionths.

Where the files leave doubt, there is taken to be more: a plan that overdraws even that is surely wrong.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from nowait.audit.orders import Order
from nowait.audit.plan import Row
from nowait.contract.events import ItemDefined, Operation, StockCounted, StockEvent, StockExpected
from nowait.contract.fields import in_millionths


class Move(NamedTuple):
    time: int
    amount: int  # below zero if it is taken
    item: str
    row: Row | None = None


def moves_of(row: Row, order: Order, step: Operation) -> Iterator[Move]:
    """Begun work counts with the version of its step that leaves the most."""
    given = [(step, order.pieces[step.id])]
    given += order.earlier_pieces.get(step.id, ()) if row.begun else ()
    fewest, most = min(pieces for _, pieces in given), max(pieces for _, pieces in given)
    if step.id in order.counted:
        fewest, most = min(fewest, *order.counted[step.id]), max(most, *order.counted[step.id])
    for item in step.uses:
        amount = min(each.uses.get(item, 0) for each, _ in given) * fewest
        yield Move(row.start, -in_millionths(amount), item, row)
    for item, each in step.makes.items():
        amount = in_millionths(each * (most - order.scrap.get(step.id, 0)))
        yield Move(row.stretches[0][1] if step.id in order.reopened else row.end, amount, item, row)


class Stock:
    def __init__(self) -> None:
        self.lead_times: dict[str, int | None] = {}
        self.first_named: dict[str, int] = {}
        self._named: set[str] = set()
        self._events: dict[str, list[StockEvent]] = defaultdict(list)
        self._by_step: dict[tuple[Order, str], list[Move]] = {}  # as each was last shown
        self._settled: dict[str, list[Move]] = defaultdict(list)  # of orders that cannot come back

    def is_tracked(self, item: str) -> bool:
        return item in self._named or bool(self._events.get(item))

    @property
    def has_items(self) -> bool:
        return bool(self._named or self._events)

    def enter(self, event: ItemDefined | StockEvent, now: int) -> None:
        self.first_named.setdefault(event.item, now)
        if isinstance(event, ItemDefined):
            self.lead_times[event.item] = event.lead_time
            self._named.add(event.item)
        else:
            self._events[event.item].append(event)

    def note_makers(self, order: Order, now: int) -> bool:
        """Gives whether an item is tracked that was not."""
        made = {item for step in order.steps.values() for item in step.makes}
        is_new = not all(map(self.is_tracked, made))
        self._named |= made
        self.first_named = dict.fromkeys(made, now) | self.first_named
        return is_new

    def withdraw(self, event_id: str) -> None:
        for item, log in self._events.items():
            log[:] = [each for each in log if each.id != event_id]
            if not self.is_tracked(item):
                self.first_named.pop(item, None)

    def note_rows(self, rows: Iterable[Row], orders: Mapping[str, Order]) -> None:
        for row in rows:
            order = orders.get(row.key[0])
            step = order.steps.get(row.key[1]) if order else None
            if order and step and (step.uses or step.makes or (order, step.id) in self._by_step):
                moves = moves_of(row, order, step) if row.state != "planned" else ()
                self._by_step[order, step.id] = list(moves)

    def unlisted_moves(self, listed: set[tuple[Order, str]]) -> list[Move]:
        """Of work that has left the schedule. Work that was cut off may have ended unseen."""
        moves = (move for key, own in self._by_step.items() if key not in listed for move in own)
        return [
            move._replace(row=None)
            for move in moves
            if move.amount > 0 or (move.row and move.row.state == "done")
        ]

    def forget(self, is_gone: Callable[[Order], bool]) -> None:
        """Sum up the moves of orders that cannot come back, where no count lies between them."""
        gone = {key for key in self._by_step if is_gone(key[0])}
        for move in sorted(self.unlisted_moves(self._by_step.keys() - gone), key=lambda each: each.time):
            own, counts = self._settled[move.item], self._counts(move.item)
            last = own[-1] if own and own[-1].time <= move.time else None
            if last and not any(last.time < time <= move.time for time in counts):
                own[-1] = move._replace(amount=last.amount + move.amount)
            else:
                own.append(move)
        self._by_step = {key: moves for key, moves in self._by_step.items() if key not in gone}

    def _counts(self, item: str) -> list[int]:
        return [each.time for each in self._events.get(item, ()) if isinstance(each, StockCounted)]

    def books(self, item: str, earliest: int, *, slides: bool) -> tuple[int, list[Move]]:
        """The time of its last count, and that count with what has come since and what is expected."""
        counted_at, moves, expected = -1, list[Move](), dict[str, Move]()
        for event in sorted(self._events.get(item, ()), key=lambda each: each.time):
            amount = in_millionths(event.quantity)
            if isinstance(event, StockCounted):
                counted_at, moves = event.time, [Move(event.time, amount, item)]
            elif isinstance(event, StockExpected):
                expected[event.receipt] = Move(max(event.due, earliest * slides), amount, item)
            else:
                moves.append(Move(event.time, amount, item))
                if rest := expected.get(event.receipt or ""):
                    expected[event.receipt or ""] = rest._replace(amount=max(0, rest.amount - amount))
        return counted_at, [*moves, *expected.values(), *self._settled.get(item, ())]

    def may_slide(self, item: str, now: int, *, is_reported: bool) -> bool:
        """Whether some of it may be bought at the clock, or is overdue."""
        if self.lead_times.get(item) is not None:
            return True
        expected = (each for each in self._events.get(item, ()) if isinstance(each, StockExpected))
        return is_reported and any(each.due < now for each in expected)

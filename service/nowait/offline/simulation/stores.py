"""The stock of the simulated floor, with a buyer who orders what is short of an item that has a lead time."""

from collections import Counter
from collections.abc import Iterable, Iterator

from nowait.contract import events as ev
from nowait.contract.fields import from_millionths, in_millionths
from nowait.offline.simulation.orders import Work
from nowait.workshop.items import Receipt


class Stores:
    """A receipt comes when it is due, unless the log itself says when it came."""

    def __init__(self, log: Iterable[ev.Event]) -> None:
        self._levels: dict[str, int] = {}  # of the tracked items, in millionths
        self._lead_times: dict[str, int | None] = {}
        self._receipts: dict[tuple[str, str], Receipt] = {}
        self._told = {(each.item, each.receipt) for each in log if isinstance(each, ev.StockReceived)}
        self._purchases = 0

    def admit(self, event: ev.Event) -> None:
        if isinstance(event, ev.OrderPlaced):
            self._levels = {item: 0 for step in event.operations for item in step.makes} | self._levels
        if not isinstance(event, ev.ItemDefined | ev.StockEvent):
            return
        level = self._levels.setdefault(event.item, 0)
        if isinstance(event, ev.ItemDefined):
            self._lead_times[event.item] = event.lead_time
        elif isinstance(event, ev.StockCounted):
            self._levels[event.item] = in_millionths(event.quantity)
        elif isinstance(event, ev.StockExpected):
            self._receipts[event.item, event.receipt] = Receipt(event.due, in_millionths(event.quantity))
        else:
            amount, key = in_millionths(event.quantity), (event.item, event.receipt or "")
            self._levels[event.item] = level + amount
            if known := self._receipts.get(key):
                self._receipts[key] = known._replace(amount=max(0, known.amount - amount))

    def _ahead(self) -> dict[tuple[str, str], Receipt]:
        return {key: each for key, each in self._receipts.items() if each.amount and key not in self._told}

    @property
    def due_dates(self) -> list[int]:
        return [each.due for each in self._ahead().values()]

    def deliver(self, now: int) -> Iterator[ev.StockReceived]:
        for (item, name), (due, amount) in self._ahead().items():
            if due <= now:
                yield ev.StockReceived(time=now, item=item, quantity=from_millionths(amount), receipt=name)

    def buy(self, unbegun: Iterable[Work], running: Iterable[Work], now: int) -> Iterator[ev.StockExpected]:
        if not any(each is not None for each in self._lead_times.values()):
            return
        balance = Counter(self._levels)
        for (item, _), receipt in self._receipts.items():
            balance[item] += receipt.amount
        for work in unbegun:
            balance.subtract(_amounts(work.spec.uses, work.missing))
            balance.update(_amounts(work.spec.makes, work.missing))
        for work in running:
            balance.update(_amounts(work.spec.makes, work.in_run))
        for item, lead_time in self._lead_times.items():
            if lead_time is not None and balance[item] < 0:
                self._purchases += 1
                short, name = from_millionths(-balance[item]), f"simulated purchase {self._purchases}"
                yield ev.StockExpected(time=now, item=item, quantity=short, due=now + lead_time, receipt=name)

    def left_without(self, in_turn: Iterable[Work]) -> Iterator[Work]:
        """The work whose stock is not there, once those ahead of it have taken theirs."""
        left = dict(self._levels)
        for work in in_turn:
            wanted = {item: n for item, n in _amounts(work.spec.uses, work.missing).items() if item in left}
            if any(amount > max(0, left[item]) for item, amount in wanted.items()):
                yield work
            else:
                left |= {item: left[item] - amount for item, amount in wanted.items()}

    def move(self, each_piece: dict[str, float], pieces: int) -> None:
        """Stock is taken where `pieces` is below zero."""
        for item, amount in _amounts(each_piece, pieces).items():
            if item in self._levels:
                self._levels[item] += amount


def _amounts(each_piece: dict[str, float], pieces: int) -> dict[str, int]:
    return {item: in_millionths(amount * pieces) for item, amount in each_piece.items()}

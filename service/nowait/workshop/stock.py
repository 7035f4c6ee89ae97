"""Each tracked item at the clock: what is there, what will come, and which work is to take or make it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from nowait.workshop.consumption import flows_of, moves_of
from nowait.workshop.floor import Floor
from nowait.workshop.items import Item, Move
from nowait.workshop.orders import OpenOperation, OpenOrder


class Source(NamedTuple):
    """Stock that is to come: by a receipt, from work, or else by buying it."""

    time: int
    amount: int
    receipt: str | None = None
    maker: OpenOperation | None = None


class Wait(NamedTuple):
    item: str
    source: Source  # the last that it needs


@dataclass(slots=True, eq=False)
class Stock:
    item: Item
    level: int  # below zero if begun work has taken more than is on the books
    coming: list[Source] = field(default_factory=list)  # receipts, and the output of running work
    taken: list[tuple[OpenOperation, int]] = field(default_factory=list)  # by begun work since the count
    flows: list[tuple[OpenOperation, int]] = field(default_factory=list)  # of unbegun work, blocked or not

    @property
    def planned(self) -> list[tuple[OpenOperation, int]]:
        return [each for each in self.flows if not each[0].order.blocked]

    @property
    def certain(self) -> int:
        return self.level + sum(each.amount for each in self.coming)

    @property
    def to_buy(self) -> int:
        """What the planned work is short of, if it can be had."""
        if self.item.lead_time is None:
            return 0
        return max(0, -self.certain - sum(amount for _, amount in self.planned))

    def sources(self, now: int) -> list[Source]:
        """All but the planned work."""
        if not (short := self.to_buy):
            return self.coming
        return [*self.coming, Source(now + (self.item.lead_time or 0), short)]

    def takers(self, now: int) -> list[tuple[OpenOperation, list[Source]]]:
        """The planned work that takes it, in turn, each with what has to come for it."""
        planned = [each for each in self.planned if each[0].slot]
        made = (Source(each.place.end, amount, maker=each) for each, amount in planned if amount > 0)
        sources = sorted([*self.sources(now), *made], key=lambda each: each.time, reverse=True)
        level, found, last = self.level, [], list[Source]()
        for operation, amount in sorted(
            (each for each in planned if each[1] < 0), key=lambda each: each[0].place.start
        ):
            last, level = last[-1:] * (level > 0), level + amount
            while level < 0 and sources:
                last.append(sources.pop())
                level += last[-1].amount
            found.append((operation, last))
        return found


def take_stock(floor: Floor) -> dict[str, Stock]:
    """By item."""
    stocks = {name: _on_the_books(floor, item) for name, item in floor.items.items() if item.is_tracked}
    for operation in (each for order in floor.orders.values() if stocks for each in _with_stock(order)):
        for name, move in moves_of(operation):
            if (stock := stocks.get(name)) is None:
                continue
            if move.amount > 0 and operation.state == "running" and move.time == operation.place.end:
                stock.coming.append(Source(move.time, move.amount, maker=operation))
            elif stock.item.counts(move):
                stock.level += move.amount
                stock.taken += [(operation, move.amount)] * (move.amount < 0)
        for name, amount in () if operation.is_dropped else flows_of(operation):
            if name in stocks:
                stocks[name].flows.append((operation, amount))
    return stocks


def _with_stock(order: OpenOrder) -> list[OpenOperation]:
    own = order.stock_operations
    return (
        [*own, *(each for each in order.dropped.values() if each.spec.uses or each.spec.makes)]
        if order.dropped
        else own
    )


def _on_the_books(floor: Floor, item: Item) -> Stock:
    book = item.book
    closed = sum(move.amount for moves in item.closed_moves.values() for move in moves if book.misses(move))
    stock = Stock(item, book.level + closed)
    for name, (due, amount) in book.receipts.items():
        if due > floor.now or floor.settings.feedback == "reported":
            stock.coming.append(Source(max(due, floor.now), amount, name))
        elif book.misses(Move(due, amount)):
            stock.level += amount
    return stock


def waits_for_stock(floor: Floor) -> dict[OpenOperation, list[Wait]]:
    """The planned work whose stock is not there yet."""
    waits: dict[OpenOperation, list[Wait]] = {}
    for name, stock in take_stock(floor).items():
        for operation, sources in stock.takers(floor.now):
            if sources:
                waits.setdefault(operation, []).extend(Wait(name, each) for each in sources)
    return waits


def slides_with_the_clock(floor: Floor) -> bool:
    """Whether planned work waits for a receipt that is overdue, or for what has not been ordered."""
    has_lead_times = any(each.lead_time is not None for each in floor.items.values())
    if not (has_lead_times or (floor.items and floor.settings.feedback == "reported")):
        return False
    sources = (wait.source for waits in waits_for_stock(floor).values() for wait in waits)
    return any(not each.maker and (each.receipt is None or each.time <= floor.now) for each in sources)

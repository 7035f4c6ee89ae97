"""The orders of the simulated floor, and which of their work has its parts."""

from collections.abc import Iterable

from nowait.contract import events as ev
from nowait.offline.simulation.orders import Order, Work


class OrderBook:
    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}  # the last of each name
        self.all_orders: list[Order] = []
        self.fed: dict[Work, int] = {}  # work that has its parts and has not begun, and from when
        self.open_orders = 0
        self.moments: list[int] = []  # at which work is released or has rested, for the floor to collect

    def work(self, order: str, operation: str) -> Work | None:
        return self.orders[order].work.get(operation) if order in self.orders else None

    def is_ready(self, work: Work, now: int) -> bool:
        """Until an order that it waits for has been placed, its whole order is blocked."""
        if work not in self.fed or max(self.fed[work], work.order.release, work.spec.release or 0) > now:
            return False
        return not work.order.awaits or all(name in self.orders for name in work.order.awaits)

    def place(self, event: ev.OrderPlaced, now: int) -> Order:
        order = self.orders.get(event.order)
        if order is None or not order.is_open:
            order = self.orders[event.order] = Order(event.order, event.time)
            self.all_orders.append(order)
            self.open_orders += 1
        waiting = {work: self.fed.pop(work) for work in order.work.values() if work in self.fed}
        over = {name for work in order.work.values() for name in work.spec.after} - order.awaits
        order.follow(event)
        named = {name for step in event.operations for name in step.after} - over
        order.awaits = {name for name in named if name not in self.orders or self.orders[name].is_open}
        self.moments += [order.release, *(step.release for step in event.operations if step.release)]
        for work in order.work.values():
            self.feed([work], waiting.get(work, now))
        self._close_if_done(order, now)
        return order

    def change(self, order: Order, event: ev.OrderChanged) -> None:
        order.due = order.due if event.due is None else event.due
        order.weight = order.weight if event.weight is None else event.weight
        order.release = order.release if event.release is None else event.release
        self.moments.append(order.release)

    def cancel(self, order: Order, now: int) -> None:
        if order.is_open:
            self._close(order, now)
        order.cancelled = True
        for work in order.work.values():
            self.fed.pop(work, None)

    def feed(self, works: Iterable[Work], now: int) -> None:
        """Note those that now have their parts."""
        for work in works:
            if work.start is None and work not in self.fed and work.is_fed:
                self.fed[work] = max(now, work.rested_at)
                if self.fed[work] > now:
                    self.moments.append(self.fed[work])

    def finish(self, work: Work, now: int) -> None:
        # A new routing may have put steps ahead of work that had begun. The contract counts them as done.
        done = [work]
        for each in done:
            each.start, each.end = now if each.start is None else each.start, now
            self.fed.pop(each, None)
            done += [feeder for feeder in each.feeders if feeder.end is None and feeder not in done]
        self.feed((fed for each in done for fed in each.feeds), now)
        self._close_if_done(work.order, now)

    def _close_if_done(self, order: Order, now: int) -> None:
        if all(work.end is not None for work in order.work.values()):
            order.completion = max(work.end or 0 for work in order.work.values())
            self._close(order, now)

    def _close(self, order: Order, now: int) -> None:
        self.open_orders -= 1
        for other in self.orders.values():
            if order.name in other.awaits and other.is_open:
                other.awaits.remove(order.name)
                self.feed(other.work.values(), now)

"""The orders of the simulated floor, and which of them are open."""

from nowait.contract import events as ev
from nowait.offline.simulation.orders import Order, Work


class OrderBook:
    def __init__(self) -> None:
        self.orders: dict[str, Order] = {}  # the last of each name
        self.open_orders: dict[str, Order] = {}
        self.all_orders: list[Order] = []

    def work(self, order: str, operation: str) -> Work | None:
        return self.orders[order].work.get(operation) if order in self.orders else None

    def place(self, event: ev.OrderPlaced) -> Order:
        if (order := self.open_orders.get(event.order)) is None:
            order = Order(event.order, placed=event.time, release=event.time, terms=event)
            self.orders[order.name] = self.open_orders[order.name] = order
            self.all_orders.append(order)
        over = {name for work in order.work.values() for name in work.spec.after} - order.awaits
        order.follow(event)
        named = {name for step in event.operations for name in step.after} - over
        order.awaits = {name for name in named if name not in self.orders or name in self.open_orders}
        self._close_if_done(order)
        return order

    def change(self, order: Order, event: ev.OrderChanged) -> None:
        order.due = order.due if event.due is None else event.due
        order.weight = order.weight if event.weight is None else event.weight
        order.release = order.release if event.release is None else event.release
        if event.quantity and order.is_open:
            order.lay_out(order.terms.model_copy(update={"quantity": event.quantity}))
            self._close_if_done(order)

    def cancel(self, order: Order) -> None:
        if order.is_open:
            self._close(order)
        order.cancelled = True

    def finish(self, work: Work, now: int) -> int:
        """Gives how many operations that finishes.

        A new routing may have put steps ahead of work that had begun. The contract counts them as done.
        """
        done = [work]
        for each in done:
            each.made = max(each.made, each.pieces)
            each.start, each.end = now if each.start is None else each.start, now
            done += [before for before in each.predecessors if before.end is None and before not in done]
        self._close_if_done(work.order)
        return len(done)

    def _close_if_done(self, order: Order) -> None:
        if all(work.end is not None for work in reversed(order.work.values())):
            order.completion = max(work.end or 0 for work in order.work.values())
            self._close(order)

    def _close(self, order: Order) -> None:
        del self.open_orders[order.name]
        for other in self.open_orders.values():
            other.awaits.discard(order.name)

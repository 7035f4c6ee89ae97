"""The sum of a run over a log: each order's last known fate, and what was refused."""

from contextlib import suppress
from dataclasses import dataclass, field

from nowait.contract.schedules import OrderRow, Rejection, plain_number
from nowait.scheduler.answer import Answer
from nowait.workshop.publishing import order_row
from nowait.workshop.workshop import Workshop


@dataclass(frozen=True, slots=True)
class OrderResult:
    workshop: str
    row: OrderRow
    finished: bool


@dataclass(slots=True)
class Tally:
    """Cancelled orders are left out."""

    orders: list[OrderResult] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    revisions: int = 0
    improvements: int = 0
    response_seconds: list[float] = field(default_factory=list)

    def add(self, workshop: str, answer: Answer) -> None:
        self.orders += [OrderResult(workshop, row, finished=True) for row in answer.finished]
        for row in answer.reopened:
            with suppress(ValueError):  # it may have finished before a restored scheduler was saved
                self.orders.remove(OrderResult(workshop, row, finished=True))
        self.rejections += answer.rejections
        self.warnings += answer.warnings
        self.revisions += len(answer.revisions)
        self.improvements += sum(revision.source in ("search", "cp-sat") for revision in answer.revisions)

    def add_open_orders(self, workshop: Workshop) -> None:
        rows = (order_row(workshop.floor, order) for order in workshop.floor.orders.values())
        self.orders += [OrderResult(workshop.name, row, finished=False) for row in rows]

    @property
    def total_tardiness(self) -> int:
        return sum(order.row["tardiness"] or 0 for order in self.orders)

    @property
    def weighted_tardiness(self) -> int | float:
        return plain_number(
            sum((each.row["tardiness"] or 0) * each.row.get("weight", 1) for each in self.orders)
        )

    def response_ms(self) -> dict[str, float]:
        """Nearest-rank percentiles over the answers to events."""
        times = sorted(self.response_seconds) or [0.0]
        ranks = {"p50": 50, "p99": 99, "max": 100}
        return {
            name: round(1000 * times[-(-len(times) * rank // 100) - 1], 3) for name, rank in ranks.items()
        }

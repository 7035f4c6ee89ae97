"""From the records of a workshop's orders to how it has done in a period."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Self

from nowait.contract.performance import Adherence, LateOrder, Performance, Period, Step
from nowait.contract.times import format_time
from nowait.live.adherence import Start
from nowait.live.order_log import OrderLog, OrderRecord, record_of
from nowait.workshop.workshop import Workshop

_MOST_LATE_ORDERS = 20


class PerformanceSource(NamedTuple):
    """What a report needs of a workshop. It can be read on any thread."""

    workshop: str
    records: Mapping[int, bytes]
    open_orders: Mapping[int, OrderRecord]  # as they are now, without their starts

    @classmethod
    def of(cls, workshop: Workshop, log: OrderLog) -> Self:
        orders = workshop.floor.by_serial
        return cls(workshop.name, dict(log.records), {at: record_of(orders[at], None) for at in orders})


def performance(source: PerformanceSource, edges: Sequence[int], step: Step) -> Performance:
    """`edges` are the beginning of each step, and the end of the last."""
    first, last, orders = edges[0], edges[-1], []
    for serial, stored in source.records.items():
        order = OrderRecord.model_validate_json(stored)
        if present := source.open_orders.get(serial):
            order = order.model_copy(update=present.model_dump(include={"due", "release", "start"}))
        if order.end is None or max([order.end, *(each.time for each in order.starts)]) >= first:
            orders.append(order)
    starts = [each for order in orders for each in order.starts if first <= each.time < last]
    late = [each for each in _finished(orders, first, last) if _tardiness(each)]
    since = min(source.records, default=0) // 1000
    return Performance(
        workshop=source.workshop,
        recorded_since=format_time(since) if source.records else None,
        whole=_period(orders, starts, first, last, since),
        step=step,
        steps=[_period(orders, starts, *each, since) for each in pairwise(edges)],
        latest=[
            LateOrder(
                order=each.order,
                due=format_time(each.due),
                completion=format_time(each.end or 0),
                tardiness=_tardiness(each),
            )
            for each in sorted(late, key=_tardiness, reverse=True)[:_MOST_LATE_ORDERS]
        ],
        machines={
            name: _adherence(each for each in starts if each.machine == name)
            for name in sorted({each.machine for each in starts})
        },
    )


def _finished(orders: Iterable[OrderRecord], first: int, last: int) -> list[OrderRecord]:
    return [each for each in orders if each.fate == "finished" and first <= (each.end or 0) < last]


def _tardiness(order: OrderRecord) -> int:
    return max(0, (order.end or 0) - order.due)


def _period(
    orders: Sequence[OrderRecord], starts: Sequence[Start], first: int, last: int, since: int
) -> Period:
    """Nothing is on record before `since`, so that time is in no mean."""
    finished = _finished(orders, first, last)
    lead_times = [
        max(0, (each.end or 0) - min(each.release, each.start or each.release)) for each in finished
    ]
    in_progress = sum(
        max(0, min(each.end or last, last) - max(each.start, first, since)) for each in orders if each.start
    )
    return Period(
        start=format_time(first),
        end=format_time(last),
        finished=len(finished),
        on_time=sum(not _tardiness(each) for each in finished),
        on_time_as_first_promised=sum((each.end or 0) <= each.first_due for each in finished),
        assumed=sum(not each.is_reported for each in finished),
        cancelled=sum(each.fate == "cancelled" and first <= (each.end or 0) < last for each in orders),
        overdue=sum(max(each.due, each.release) < last <= (each.end or last) for each in orders),
        total_tardiness=sum(map(_tardiness, finished)),
        mean_lead_time=sum(lead_times) // len(lead_times) if lead_times else None,
        work_in_progress=round(in_progress / max(1, last - max(first, since)), 2),
        adherence=_adherence(each for each in starts if first <= each.time < last),
    )


def _adherence(starts: Iterable[Start]) -> Adherence:
    turns = Counter(each.turn for each in starts)
    return Adherence(in_turn=turns["in_turn"], out_of_turn=turns["out_of_turn"], unlisted=turns["unlisted"])

"""The measures other than overtime: a receipt that comes sooner, a split lot, and a later date."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from nowait.advice.remedies.critical_work import Critical, at_stake
from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.fields import from_millionths
from nowait.contract.refusal import quoted
from nowait.contract.remedies import RemedyKind
from nowait.contract.times import format_time
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOrder
from nowait.workshop.pieces import lot_count
from nowait.workshop.stock import Source, take_stock

HOUR = 3600

_MOST_LOTS = 4


class Measure(NamedTuple):
    kind: RemedyKind
    description: str
    cost: int
    events: tuple[ev.Event, ...]
    about: frozenset[str]  # what it acts on. Of those that share any, one is offered


class Proposal(NamedTuple):
    """A measure in sizes from 1 up. It is tried at its largest, and then trimmed."""

    largest: int
    of_size: Callable[[int], Measure]
    excused: str | None = None  # the order whose own tardiness does not count
    is_for_order: bool = False  # other work keeps its starts, and so leaves the room to the order


def up_to_the_hour(moment: int) -> int:
    return -(-moment // HOUR) * HOUR


def sooner_receipts(floor: Floor, critical: Sequence[Critical], asked: str | None) -> Iterator[Proposal]:
    """Sizes are hours. A receipt counts if critical work, or an order that has some, waits for it."""
    weights = Counter[OpenOrder]()
    for each in critical:
        weights[each.operation.order] = max(weights[each.operation.order], math.ceil(each.weight))
    waits, own = Counter[tuple[str, Source]](), set[tuple[str, Source]]()
    for name, stock in take_stock(floor).items():
        for operation, sources in stock.takers(floor.now):
            for source in (each for each in sources if not each.maker):
                closeness = 1 + (operation.place.start - source.time < limits.DAY)
                waits[name, source] += weights[operation.order] * closeness
                own.update([(name, source)] * (operation.order.name == asked))
    for (name, source), _ in sorted((+waits).most_common(), key=lambda each: each[0] not in own):
        if (hours := (source.time - up_to_the_hour(floor.now + 1)) // HOUR) > 0:
            yield Proposal(hours, partial(_receipt, floor.now, name, source))


def _receipt(now: int, item: str, source: Source, hours: int) -> Measure:
    due, quantity = source.time - hours * HOUR, from_millionths(source.amount)
    name = source.receipt or f"Expedited {format_time(now)}"
    event = ev.StockExpected(time=now, item=item, quantity=quantity, due=due, receipt=name)
    what = (
        f"Have receipt {quoted(name)} of {quoted(item)}"
        if source.receipt
        else f"Buy {quantity:,} of {quoted(item)} to"
    )
    text = f"{what} come by {format_time(due)}, in place of {format_time(source.time)}"
    return Measure("receipt", text, hours * HOUR, (event,), frozenset([f"{item} {source.receipt}"]))


def splits(floor: Floor, critical: Sequence[Critical]) -> Iterator[Proposal]:
    """Sizes are the number of times that each lot is cut. Lots cannot change once work has begun."""
    for order in _by_critical_time(critical):
        operations, placed = order.operations.values(), order.placed
        pieces = min(placed.quantity, placed.lot or placed.quantity)
        has_begun = any(each.begun or each.derived for each in operations)
        if pieces > 1 and not has_begun and any(each.step.each for each in operations):
            yield Proposal(min(_MOST_LOTS, pieces) - 1, partial(_split, floor.now, order, pieces))


def _split(now: int, order: OpenOrder, pieces: int, cuts: int) -> Measure:
    placed, lot = order.placed, math.ceil(pieces / (cuts + 1))
    terms = {"due": order.due, "release": order.release, "weight": order.weight, "meta": order.meta}
    event = placed.model_copy(
        update=terms | {"time": now, "replaces": True, "lot": lot, "rush": False, "by": None}
    )
    lots = lot_count(placed.quantity, lot)
    fixed = sum(min(step.machines.values()) for step in placed.operations)
    text = f"Split order {quoted(order.name)} into {lots} lots of up to {lot:,} pieces"
    cost = fixed * (lots - lot_count(placed.quantity, placed.lot))
    return Measure("split", text, cost, (event,), frozenset([order.name]))


def later_dates(floor: Floor, critical: Sequence[Critical], asked: str | None) -> Iterator[Proposal]:
    """Sizes are hours. At its largest, the order can wait until all late orders are complete."""
    others = [
        each._replace(weight=each.weight - _own_weight(each.operation.order, asked)) for each in critical
    ]
    last = max((each.operation.place.end for each in critical), default=0)
    on_paths = _by_critical_time([each for each in others if each.weight > 1e-6 and not each.operation.begun])
    both = (each for pair in zip(on_paths, _by_work_ahead(floor, critical), strict=False) for each in pair)
    for order in dict.fromkeys([*both, *on_paths]):
        starts = (each.place.start for each in order.operations.values() if each.slot and not each.begun)
        span = order.completion - min(starts, default=order.completion)
        hours = (max(last, order.completion) + span + 3 * limits.DAY - order.due) // HOUR
        if order.name != asked and hours > 0:
            yield Proposal(hours, partial(_later_date, floor.now, order), excused=order.name)


def _own_weight(order: OpenOrder, asked: str | None) -> float:
    """What the order itself adds to the weight of its work."""
    return at_stake(order) * (asked in (None, order.name))


def _later_date(now: int, order: OpenOrder, hours: int) -> Measure:
    due = order.due + hours * HOUR
    text = f"Make order {quoted(order.name)} due on {format_time(due)}, in place of {format_time(order.due)}"
    event = ev.OrderChanged(time=now, order=order.name, due=due)
    return Measure("later_date", text, hours * HOUR, (event,), frozenset([order.name]))


def _by_critical_time(critical: Sequence[Critical]) -> list[OpenOrder]:
    times: dict[OpenOrder, float] = {}
    for operation, weight, _ in critical:
        seconds = operation.duration_on(operation.place.machine)
        times[operation.order] = times.get(operation.order, 0) + weight * seconds
    return sorted(times, key=times.__getitem__, reverse=True)


def _by_work_ahead(floor: Floor, critical: Sequence[Critical]) -> list[OpenOrder]:
    """By their hours on machines that critical work could use, before it. They may be on no critical path."""
    last: dict[str, int] = {}
    for operation, _, _ in reversed(critical):
        last |= dict.fromkeys(operation.options, operation.place.start)
    seconds = Counter[OpenOrder]()
    for each in floor.operations():
        if each.slot and not each.begun and each.slot.start < last.get(each.slot.machine, 0):
            seconds[each.order] += each.duration_on(each.slot.machine)
    return [order for order, _ in seconds.most_common()]

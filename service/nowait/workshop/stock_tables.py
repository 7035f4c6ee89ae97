"""Stock as a planning problem has it: what its movable work takes and makes, and what it can count on."""

from collections.abc import Iterator, Mapping

import numpy as np

from nowait.planning.problem import FLOW, Table
from nowait.planning.supplies import spare_supplies
from nowait.workshop.calendar import FOREVER
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.stock import Stock, take_stock


def stock_tables(
    floor: Floor, movable: Mapping[OpenOperation, int], *, as_planned: bool
) -> tuple[Table, Table, list[str]]:
    """The flows, the supplies, and the items. An item that is there in plenty is left out.

    `as_planned`, what is to be bought comes in time for the plan, though the clock has moved on since.
    """
    flows, moves, items = [], list[tuple[int, int, int]](), list[str]()
    for name, stock in take_stock(floor).items():
        planned, item = stock.planned, len(items)
        own = [(amount, movable[each], item) for each, amount in _less_overdraft(stock) if each in movable]
        if (
            not any(amount < 0 for amount, _, _ in own)
            or stock.level + sum(min(0, n) for _, n in planned) >= 0
        ):
            continue
        items.append(name)
        flows += own
        moves += [
            (stock.level, 0, item),
            *(
                (each.amount, each.time, item)
                for each in stock.sources(_bought_at(stock, floor.now) if as_planned else floor.now)
            ),
        ]
        held = ((amount, each.place) for each, amount in planned if each not in movable)
        moves += ((amount, slot.start if amount < 0 else slot.end, item) for amount, slot in held)
    return np.array(flows, FLOW), spare_supplies(moves), items


def _less_overdraft(stock: Stock) -> Iterator[tuple[OpenOperation, int]]:
    """The planned flows. If begun work took more than there is or will come, the first output is owed."""
    owed = 0 if stock.to_buy else max(0, -stock.certain)
    for operation, amount in sorted(stock.planned, key=_turn) if owed else stock.planned:
        paid = min(owed, max(0, amount))
        owed -= paid
        if amount != paid:
            yield operation, amount - paid


def _turn(flow: tuple[OpenOperation, int]) -> int:
    return flow[0].slot.end if flow[0].slot else FOREVER


def _bought_at(stock: Stock, now: int) -> int:
    takers = stock.takers(now) if stock.to_buy else ()
    starts = (work.place.start for work, sources in takers if not all(s.receipt or s.maker for s in sources))
    return min([now, *(start - (stock.item.lead_time or 0) for start in starts)])

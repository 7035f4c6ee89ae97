"""Stock as a planning problem has it: what its movable work takes and makes, and what it can count on."""

from collections.abc import Mapping

import numpy as np

from nowait.planning.problem import FLOW, Table
from nowait.planning.supplies import spare_supplies
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.stock import take_stock


def stock_tables(floor: Floor, movable: Mapping[OpenOperation, int]) -> tuple[Table, Table, list[str]]:
    """The flows, the supplies, and the items. An item that is there in plenty is left out."""
    flows, moves, items = [], list[tuple[int, int, int]](), list[str]()
    for name, stock in take_stock(floor).items():
        planned, item = stock.planned, len(items)
        own = [(amount, movable[each], item) for each, amount in planned if each in movable]
        if (
            not any(amount < 0 for amount, _, _ in own)
            or stock.level + sum(min(0, n) for _, n in planned) >= 0
        ):
            continue
        items.append(name)
        flows += own
        moves += [
            (stock.level, 0, item),
            *((each.amount, each.time, item) for each in stock.sources(floor.now)),
        ]
        held = ((amount, each.place) for each, amount in planned if each not in movable)
        moves += ((amount, slot.start if amount < 0 else slot.end, item) for amount, slot in held)
    return np.array(flows, FLOW), spare_supplies(moves), items

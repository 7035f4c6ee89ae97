"""What a made-up plant makes its orders from: pieces, stock, and the work that goes into its ovens."""

import math
from collections import Counter

from nowait.contract.events import Event, Operation, OrderPlaced, StockCounted, StockExpected, StockReceived
from nowait.generator.machines import OVEN_ROOM, Machine
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import HOUR, START, Recipe
from nowait.generator.ties import tied

_FIXED_SHARE = 0.2  # of a duration, that does not go by the piece
_LOAD_SHARES = 0.15, 0.5  # of an oven, that one lot takes
_BAKED = 2  # times the operations that another machine gets
_CYCLES = {"anneal": 4 * HOUR, "harden": 3 * HOUR, "temper": 2 * HOUR}
_AT_HAND = 0.4, 1.1  # of all that will be taken of an item
_RECEIPTS = 2


def with_materials(
    recipe: Recipe, orders: list[OrderPlaced], ovens: list[Machine], seed: int
) -> list[OrderPlaced]:
    pieces, baking, stock = (RandomStream(seed, topic) for topic in ("pieces", "ovens", "stock"))
    found = []
    for order in orders:
        quantity = pieces.whole(1, recipe.pieces) if recipe.pieces else 1
        fed, bound, steps = (
            {name for each in order.operations for name in each.feeds},
            tied(order.operations),
            [],
        )
        for step in order.operations:
            if ovens and step.id not in bound and baking.chance(_BAKED * len(ovens) / recipe.machines):
                step = _baked(step, ovens, quantity, baking)
            elif recipe.pieces:
                step = _by_the_piece(step, quantity)
            if recipe.items and step.id not in fed:
                step = step.model_copy(
                    update={"uses": {_item(stock.whole(1, recipe.items)): stock.whole(1, 4)}}
                )
            steps.append(step)
        found.append(order.model_copy(update={"operations": tuple(steps), "quantity": quantity}))
    return found


def _item(number: int) -> str:
    return f"Bar {number}"


def _by_the_piece(step: Operation, quantity: int) -> Operation:
    """It takes as long as it did."""
    each = {name: seconds * (1 - _FIXED_SHARE) // quantity for name, seconds in step.machines.items()}
    fixed = {name: seconds - int(each[name]) * quantity for name, seconds in step.machines.items()}
    return step.model_copy(update={"machines": fixed, "each": each})


def _baked(step: Operation, ovens: list[Machine], quantity: int, rng: RandomStream) -> Operation:
    """It can go into one of two neighbouring ovens, and needs people only to load."""
    first, cycle = rng.whole(0, len(ovens) - 1), rng.pick(list(_CYCLES))
    changes = {
        "machines": {ovens[(first + n) % len(ovens)].name: _CYCLES[cycle] for n in range(2)},
        "family": cycle,
        "size": math.floor(1000 * OVEN_ROOM * rng.between(*_LOAD_SHARES) / quantity) / 1000,
        "needs": tuple(need for need in step.needs if need.for_ is not None),
        "transfer": 1,
    }
    return step.model_copy(update=changes)


def stock_events(orders: list[OrderPlaced], rng: RandomStream) -> list[Event]:
    """There will be enough of each item, but of most, some is still on order."""
    wanted: Counter[str] = Counter()
    for order in orders:
        for step in order.operations:
            wanted.update({item: int(amount * order.quantity) for item, amount in step.uses.items()})
    events: list[Event] = []
    hours = max(1, (max(order.due for order in orders) - START) // 2 // HOUR)
    for item, total in sorted(wanted.items()):
        at_hand = math.ceil(total * rng.between(*_AT_HAND))
        events.append(StockCounted(time=START, item=item, quantity=at_hand))
        for _ in range(_RECEIPTS * (at_hand < total)):
            due, quantity = START + HOUR * rng.whole(1, hours), math.ceil((total - at_hand) / _RECEIPTS)
            events.append(
                StockExpected(time=START, item=item, quantity=quantity, due=due, receipt=f"PO-{len(events)}")
            )
    return events


def deliveries(stock: list[Event]) -> list[Event]:
    """Each receipt, reported as it is due."""
    return [
        StockReceived(time=each.due, item=each.item, quantity=each.quantity, receipt=each.receipt)
        for each in stock
        if isinstance(each, StockExpected)
    ]

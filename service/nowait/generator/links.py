"""Waits, overlaps and forks within a made-up order, and orders that wait for orders.

None of them can make an order impossible. A most wait joins two operations that have no other tie, and
leaves room for a setup. A fork leads from an operation that may wait to one listed later.
"""

from collections.abc import Sequence

from nowait.contract.events import Operation, OrderPlaced
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import HOUR, Recipe
from nowait.generator.ties import tied

_HALF_HOUR = HOUR // 2
_TRANSFERS = (0.1, 0.2, 0.25, 0.5)


def link_orders(recipe: Recipe, orders: list[OrderPlaced], seed: int) -> list[OrderPlaced]:
    waits, overlaps, forks = (RandomStream(seed, topic) for topic in ("waits", "overlaps", "forks"))
    linked = []
    for order in orders:
        operations = list(order.operations)
        _add_waits(operations, recipe.waits, waits)
        _add_overlaps(operations, recipe.overlaps, overlaps)
        _add_forks(operations, recipe.forks, forks)
        linked.append(order.model_copy(update={"operations": tuple(operations)}))
    _add_sub_assemblies(linked, recipe.after, RandomStream(seed, "after"))
    return linked


def _draw(places: Sequence[int], share: float, total: int, rng: RandomStream) -> list[int]:
    """That share of the total, rounded by chance so that short orders get their part."""
    count = min(len(places), int(share * total + rng.between(0, 1)))
    return [places[position] for position in rng.sample(len(places), count)]


def _plain_edges(operations: list[Operation]) -> list[int]:
    return [
        place
        for place, each in enumerate(operations)
        if each.feeds and each.longest_wait is None and not each.min_wait
    ]


def _add_waits(operations: list[Operation], share: float, rng: RandomStream) -> None:
    taken = tied(operations)
    for place in _draw(_plain_edges(operations), share, len(operations), rng):
        operation = operations[place]
        ends = {operation.id, *operation.feeds}
        if rng.chance(0.8) and taken.isdisjoint(ends):
            taken |= ends
            least = _HALF_HOUR * rng.whole(0, 1)
            wait = {"min_wait": least, "max_wait": least + _HALF_HOUR * rng.whole(2, 8)}
        else:
            wait = {"min_wait": _HALF_HOUR * rng.whole(1, 8)}
        operations[place] = operation.model_copy(update=wait)


def _add_overlaps(operations: list[Operation], share: float, rng: RandomStream) -> None:
    for place in _draw(_plain_edges(operations), share, len(operations), rng):
        operations[place] = operations[place].model_copy(update={"transfer": rng.pick(_TRANSFERS)})


def _add_forks(operations: list[Operation], share: float, rng: RandomStream) -> None:
    free = [place for place, each in enumerate(operations[:-2]) if each.longest_wait is None]
    for place in _draw(free, share, len(operations), rng):
        operation = operations[place]
        other = rng.pick([each.id for each in operations[place + 1 :] if each.id != operation.next])
        operations[place] = operation.model_copy(update={"next": (*operation.feeds, other)})


def _add_sub_assemblies(orders: list[OrderPlaced], share: float, rng: RandomStream) -> None:
    """An order's last operation waits for an earlier order, and is due no sooner than that one."""
    for place in sorted(_draw(range(1, len(orders)), share, len(orders), rng)):
        order, awaited = orders[place], orders[rng.whole(0, place - 1)]
        last = order.operations[-1].model_copy(update={"after": (awaited.order,)})
        changes = {"operations": (*order.operations[:-1], last), "due": max(order.due, awaited.due)}
        orders[place] = order.model_copy(update=changes)

"""A product for each routing that an order has whole, so that it can be quoted by its name and a quantity."""

from collections.abc import Iterable, Iterator

from nowait.contract.events import OrderPlaced, ProductDefined
from nowait.sheets.plant.placed import Placed

_OF_THE_ORDER = {"meta": None, "after": (), "release": None}


def product_events(models: Iterable[tuple[str, Placed]], time: int) -> Iterator[Placed]:
    """From each product's name and such an order. The first order of a product counts."""
    seen = set()
    for name, (order, entry) in models:
        if isinstance(order, OrderPlaced) and (order.workshop, name) not in seen:
            seen.add((order.workshop, name))
            steps = tuple(each.model_copy(update=_OF_THE_ORDER) for each in order.operations)
            event = ProductDefined(time=time, workshop=order.workshop, product=name, operations=steps)
            yield Placed(event, entry)

"""The events that made an order what it is, kept so that any of them can be withdrawn."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from nowait.contract.events import Operation, OrderChanged, OrderPlaced


class Amendment(NamedTuple):
    """A placement, which has `operations`, or a change. An order's history begins with a placement."""

    id: str
    arrival: int
    time: int
    due: int | None
    release: int | None
    weight: float | None
    meta: Any
    operations: tuple[Operation, ...] | None
    quantity: int | None = None
    lot: int | None = None  # these three are a placement's
    remake: bool = True
    buffer: int | None = None
    rush: bool = False  # of either kind

    def operation(self, name: str) -> Operation | None:
        """The step of its routing that has this name, or whose lot has."""
        name = name.rpartition("#")[0] if self.lot else name
        return next((each for each in self.operations or () if each.id == name), None)


class PinEvent(NamedTuple):
    """With neither a machine nor a start, it lifts the pin."""

    id: str
    arrival: int
    machine: str | None
    start: int | None


def amendment_of(event: OrderPlaced | OrderChanged, arrival: int) -> Amendment:
    operations = event.operations if isinstance(event, OrderPlaced) else None
    terms = event.due, event.release, event.weight, event.meta
    own = (event.lot, event.remake, event.buffer) if isinstance(event, OrderPlaced) else (None, True, None)
    return Amendment(event.id, arrival, event.time, *terms, operations, event.quantity, *own, event.rush)


def combined(history: Sequence[Amendment]) -> Amendment:
    """One placement that says as much."""
    whole = history[0]._replace(release=history[0].time if history[0].release is None else history[0].release)
    for each in history[1:]:
        is_placement = each.operations is not None
        whole = whole._replace(
            due=whole.due if each.due is None else each.due,
            release=whole.release if each.release is None else each.release,
            weight=whole.weight if each.weight is None else each.weight,
            meta=each.meta if is_placement or each.meta is not None else whole.meta,
            operations=each.operations or whole.operations,
            quantity=each.quantity or whole.quantity,
            rush=whole.rush or each.rush,
        )
        if is_placement:
            whole = whole._replace(lot=each.lot, remake=each.remake, buffer=each.buffer)
    return whole

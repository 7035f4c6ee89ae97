"""How many pieces each step of an order is to make, from the order's quantity and the scrap that is reported.

An order is made in lots, each of which has its own copy of the routing. Scrap is made again, so it adds to
its step and to all steps before. Without `remake`, it takes away from the steps after it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from nowait.contract import limits
from nowait.contract.events import Operation, OrderPlaced


class Target(NamedTuple):
    """What a step is to make, from a moment on."""

    time: int
    arrival: int
    pieces: int  # with its own scrap
    good: int


def lot_count(quantity: int, lot: int | None) -> int:
    return math.ceil(quantity / lot) if lot else 1


def lot_size(quantity: int, lot: int | None, number: int) -> int:
    """Lots are numbered from 0, and the last may be smaller. One that does not exist has none."""
    return max(0, min(lot, quantity - number * lot)) if lot else quantity * (number == 0)


def routing_of_lot(placed: OrderPlaced, number: int) -> Sequence[Operation]:
    if not placed.lot:
        return placed.operations
    suffix = f"#{number + 1}"

    def renamed(step: Operation) -> Operation:
        feeds = (
            step.next + suffix
            if isinstance(step.next, str)
            else step.next and tuple(name + suffix for name in step.next)
        )
        return step.model_copy(update={"id": step.id + suffix, "next": feeds})

    return list(map(renamed, placed.operations))


def sized(step: Operation, pieces: int) -> Operation:
    """With the whole time for so many pieces in `machines`. A step with nothing to make takes no time."""
    if pieces and step.each is None:
        return step
    machines = {name: min(limits.DURATION, step.seconds_for(name, pieces)) for name in step.machines}
    return step.model_copy(update={"machines": machines})


def targets(
    routing: Sequence[Operation], quantity: int, scrap: Mapping[str, int], *, remake: bool
) -> dict[str, tuple[int, int]]:
    """The pieces and the good pieces of each step of one lot, whose steps are listed predecessors first."""
    found: dict[str, tuple[int, int]] = {}
    if remake:
        for step in reversed(routing):
            good = max((found[name][0] for name in step.feeds), default=quantity)
            found[step.id] = good + scrap.get(step.id, 0), good
        return found
    arriving: dict[str, int] = {}
    for step in routing:
        pieces = arriving.get(step.id, quantity)
        found[step.id] = pieces, (good := max(0, pieces - scrap.get(step.id, 0)))
        for name in step.feeds:
            arriving[name] = min(good, arriving.get(name, good))
    return found

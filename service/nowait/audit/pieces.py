"""An order's lots, and the pieces that each of their steps has to make."""

from collections.abc import Mapping, Sequence
from math import ceil

from nowait.contract.events import Operation, OrderPlaced


def steps_with_pieces(
    placed: OrderPlaced, quantity: int, scrap: Mapping[str, int]
) -> dict[str, tuple[Operation, int]]:
    """By name. Each has its whole time in `machines`."""
    found: dict[str, tuple[Operation, int]] = {}
    size = placed.lot or quantity
    for number in range(ceil(quantity / size)):
        steps = [_in_lot(step, number + 1) if placed.lot else step for step in placed.operations]
        pieces = _pieces(steps, min(size, quantity - number * size), scrap, remake=placed.remake)
        found |= {step.id: (_sized(step, pieces[step.id]), pieces[step.id]) for step in steps}
    return found


def _in_lot(step: Operation, number: int) -> Operation:
    fed = [f"{name}#{number}" for name in step.feeds]
    following = (tuple(fed) if isinstance(step.next, tuple) else fed[0]) if fed else step.next
    return step.model_copy(update={"id": f"{step.id}#{number}", "next": following})


def _sized(step: Operation, pieces: int) -> Operation:
    machines = {name: step.seconds_for(name, pieces) for name in step.machines}
    return step if machines == step.machines else step.model_copy(update={"machines": machines})


def _pieces(
    steps: Sequence[Operation], size: int, scrap: Mapping[str, int], *, remake: bool
) -> dict[str, int]:
    """Passes scrap along the edges until nothing changes: upstream if it is made again, else downstream."""
    pieces = {step.id: size + remake * scrap.get(step.id, 0) for step in steps}
    edges = [(step.id, fed) for step in steps for fed in step.feeds] if scrap else []
    while True:
        before = dict(pieces)
        for step, fed in edges:
            if remake:
                pieces[step] = max(pieces[step], pieces[fed] + scrap.get(step, 0))
            else:
                pieces[fed] = min(pieces[fed], max(0, pieces[step] - scrap.get(step, 0)))
        if pieces == before:
            return pieces

"""Stock in a CP-SAT model: no item's level falls below zero."""

from collections import Counter, defaultdict
from collections.abc import Callable
from math import gcd

from nowait.planning.cpsat.canvas import Canvas, TooLarge, Value
from nowait.planning.problem import Mask, Plant

_MOST_PAIRS = 40_000  # of moves, each of which the solver gives a literal


def add_levels(
    canvas: Canvas, plant: Plant, moving: Mask, times: Callable[[int], tuple[Value, Value]]
) -> None:
    """`times` gives an operation's start and end, which are numbers unless it is moving."""
    settled, moves = defaultdict[int, Counter[int]](Counter), defaultdict[int, list[tuple[Value, int]]](list)
    for amount, time, item in plant.supplies.tolist():
        settled[item][max(0, canvas.at_or_after(time))] += amount
    for amount, index, item in plant.flows.tolist():
        moment = times(index)[amount > 0]
        if moving[index]:
            moves[item].append((moment, amount))
        else:
            assert isinstance(moment, int)
            settled[item][moment] += amount
    pairs = 0
    for item, own in moves.items():
        amounts = [*(amount for _, amount in own), *settled[item].values()]
        if settled[item][0] + sum(min(0, each) for each in amounts) >= 0:
            continue
        if (pairs := pairs + len(own) * len(amounts)) > _MOST_PAIRS:
            raise TooLarge
        unit, every = gcd(*amounts), [*own, *settled[item].items()]
        most = sum(max(0, each) for each in amounts) // unit
        canvas.model.add_reservoir_constraint(
            [at for at, _ in every], [amount // unit for _, amount in every], 0, most
        )

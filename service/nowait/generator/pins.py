"""A planner's pins, each sent right after its order, and each one that can hold."""

from nowait.contract.events import Operation, OperationPinned, OrderPlaced
from nowait.contract.times import parse_timezone
from nowait.generator.holidays import holiday_spans
from nowait.generator.machines import Machine
from nowait.generator.random_stream import RandomStream
from nowait.generator.recipe import HOUR, Recipe
from nowait.generator.ties import tied
from nowait.workshop.calendar import Calendar


def make_pins(
    recipe: Recipe, orders: list[OrderPlaced], machines: list[Machine], rng: RandomStream
) -> list[OperationPinned]:
    """Up to half fix a start with its machine, and the rest a machine alone. An order gets one at most."""
    shuffled = [orders[place] for place in rng.sample(len(orders), len(orders))]
    pins: dict[str, OperationPinned] = {}
    booked: set[str] = set()
    for order in shuffled:
        simple = (each for each in _loose(order, fed=False) if not (each.needs or each.after or each.uses))
        if 2 * len(pins) < recipe.pins and (
            able := [each for each in simple if _witness(each) not in booked]
        ):
            booked.add(_witness(able[-1]))
            machine = next(each for each in machines if each.name == _witness(able[-1]))
            start = _clear_start(recipe, order, machine)
            pins[order.order] = _pin(order, able[-1], start)
    for order in shuffled:
        # Work with feeders has not begun when the pin comes.
        if len(pins) < recipe.pins and order.order not in pins and (able := _loose(order, fed=True)):
            pins[order.order] = _pin(order, rng.pick(able), None)
    return list(pins.values())


def _loose(order: OrderPlaced, *, fed: bool) -> list[Operation]:
    """Its operations with no tie, that have feeders or have none."""
    with_feeders, bound = {name for each in order.operations for name in each.feeds}, tied(order.operations)
    return [each for each in order.operations if each.id not in bound and (each.id in with_feeders) == fed]


def _pin(order: OrderPlaced, operation: Operation, start: int | None) -> OperationPinned:
    machine = _witness(operation)
    return OperationPinned(
        time=order.time, order=order.order, operation=operation.id, machine=machine, start=start
    )


def _witness(operation: Operation) -> str:
    return next(iter(operation.machines))


def _clear_start(recipe: Recipe, order: OrderPlaced, machine: Machine) -> int | None:
    """Late enough for whatever has begun on the machine to be over, even if one shift alone can do it."""
    zone = parse_timezone(recipe.timezone).key
    calendar = Calendar(machine.shifts, zone, [*machine.outages, *holiday_spans(recipe)])
    longest = 2 * 60 * recipe.minutes[1] * (max(1, recipe.shifts) if recipe.people else 1)
    clear = max(calendar.after_work(order.time, longest), order.release or 0)
    return calendar.first_start(clear + -clear % HOUR, HOUR)

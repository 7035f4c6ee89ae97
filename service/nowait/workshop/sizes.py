"""Refuses an order whose pieces make it too long, too large for its ovens, or too many operations."""

from nowait.contract import limits
from nowait.contract.events import OrderPlaced
from nowait.contract.fields import from_millionths, in_millionths
from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.pieces import lot_count, lot_size


def require_within_limits(placed: OrderPlaced) -> None:
    """Before its lots are laid out, which takes time."""
    lots, pieces = lot_count(placed.quantity, placed.lot), lot_size(placed.quantity, placed.lot, 0)
    if lots > limits.LOTS_PER_ORDER:
        raise Refusal(
            f"lot: it gives {lots:,} lots, over the limit of {limits.LOTS_PER_ORDER:,} an order", "limit"
        )
    if (count := lots * len(placed.operations)) > limits.OPERATIONS_PER_ORDER:
        most = limits.OPERATIONS_PER_ORDER
        raise Refusal(
            f"lot: its {lots:,} lots have {count:,} operations, over the limit of {most:,} an order", "limit"
        )
    for step in placed.operations:
        name = quoted(step.id)
        if (
            step.each is not None
            and max(step.seconds_for(each, pieces) for each in step.machines) > limits.DURATION
        ):
            days = limits.DURATION // limits.DAY
            raise Refusal(
                f"quantity: operation {name} would take over the limit of {days} days; give a `lot`", "limit"
            )
        if (step.uses or step.makes) and placed.quantity * max(
            [*step.uses.values(), *step.makes.values()]
        ) > limits.AMOUNT:
            raise Refusal(
                f"quantity: operation {name} would move over the limit of {limits.AMOUNT:,} of an item",
                "limit",
            )
        if placed.lot and len(f"{step.id}#{lots}") > limits.NAME_CHARACTERS:
            raise Refusal(
                f"lot: with its number, {name} passes the limit of {limits.NAME_CHARACTERS} characters",
                "limit",
            )


def require_fitting(floor: Floor, order: OpenOrder, replaced: OpenOrder | None) -> None:
    """Each step must have a machine that takes one lot. Work that has begun is where it is."""
    renamed = replaced.operations.values() if replaced and replaced.placed.lot != order.placed.lot else ()
    if begun := next((each for each in renamed if each.derived or each.begun), None):
        raise Refusal(f"lot: cannot change, since operation {quoted(begun.spec.id)} has begun", "impossible")
    for operation in order.operations.values() if floor.ovens else ():
        old = replaced.operations.get(operation.spec.id) if replaced else None
        if not (floor.choices_of(operation) or (old and (old.begun or old.remainder))):
            raise Refusal(f"lot: {too_large(floor, operation)}", "impossible")


def too_large(floor: Floor, operation: OpenOperation) -> str:
    oven = max((floor.machines[name] for name in operation.options), key=lambda each: each.batch)
    most = oven.batch // in_millionths(operation.spec.size)
    advice = f"give a `lot` of at most {most:,}" if most else "no `lot` helps, since one piece is too large"
    return (
        f"operation {quoted(operation.spec.id)} takes a room of {from_millionths(operation.size):,}, and "
        f"{quoted(oven.name)}, its largest oven, has {from_millionths(oven.batch):,}; {advice}"
    )

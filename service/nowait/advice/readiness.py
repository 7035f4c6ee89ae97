"""What an operation waits for before any machine or resource could help: waits, material, orders and pins."""

from collections.abc import Iterator

from nowait.advice.claims import Cause, Claim
from nowait.advice.past import identity
from nowait.advice.timeline import Timelines
from nowait.contract.advice import AwaitedStock
from nowait.contract.times import format_time
from nowait.workshop.orders import OpenOperation

NOT_READY = "min_wait", "material", "after", "pin", "buffer"


def own_waits(operation: OpenOperation, timelines: Timelines) -> list[Claim]:
    """Those that no feeder causes. Each lasts from the order's release."""
    release, spec = operation.order.release, operation.spec
    waits = [(release, end, Cause("after", name)) for name, end in _awaited(operation, timelines)]
    if spec.release is not None:
        waits.append((release, spec.release, Cause("material")))
    for item, (time, _, receipt, maker) in timelines.stock_waits(operation):
        stock = AwaitedStock(item=item, due=format_time(time), receipt=receipt)
        waits.append((release, time, Cause("material", maker.order.name if maker else None, stock=stock)))
    return waits


def readiness_layers(operation: OpenOperation, timelines: Timelines) -> list[list[Claim]]:
    """Where several hold at once, the time goes to the one that lasts longest."""
    waits = own_waits(operation, timelines) + [
        (feeder.shown.end, feeder.shown.end + feeder.spec.min_wait, Cause("min_wait"))
        for feeder in operation.feeders
        if feeder.spec.min_wait
    ]
    layers = [[wait] for wait in sorted(waits, key=lambda wait: -wait[1])]
    if operation.pin and operation.pin.start == operation.shown.start:
        layers.append([(0, operation.shown.start, Cause("pin"))])
    if timelines.floor.is_put_off(operation.order) and not (operation.feeders or operation.start_reported):
        layers.append([(0, operation.shown.start, Cause("buffer"))])
    return layers


def has_forgotten_waits(operation: OpenOperation, timelines: Timelines) -> bool:
    """Whether it may have waited for an order that has left the schedule."""
    return not timelines.remembers and any(
        name not in operation.order.waits_for for name in operation.spec.after
    )


def _awaited(operation: OpenOperation, timelines: Timelines) -> Iterator[tuple[str, int]]:
    order = operation.order
    for name in operation.spec.after:
        other = timelines.floor.orders.get(name) if name in order.waits_for else None
        if end := timelines.past.awaited.get((identity(order), name)):
            yield name, end
        elif other and not other.blocked:
            yield name, other.completion

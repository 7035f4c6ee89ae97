"""Each machine's queue: the work that it should take next, best first."""

from nowait.contract.schedules import Queues
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation


def may_be_waiting(operation: OpenOperation) -> bool:
    """No report says or implies that it is running or done, whatever the plan takes it to be."""
    return operation.slot is not None and not (operation.reported or operation.confirmed)


def queues_of(floor: Floor) -> Queues:
    queues: Queues = {}
    for operation in sorted(filter(may_be_waiting, floor.operations()), key=lambda each: each.place.start):
        queues.setdefault(operation.place.machine, []).append((operation.order.name, operation.spec.id))
    return queues

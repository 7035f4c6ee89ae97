"""Replays a journal so that it comes out as it first did, also when an earlier release wrote it.

A journal holds only calls that gave no revision. Their answers are out, so rules that have changed since
must not find news in them.
"""

from collections.abc import Sequence

from nowait.contract import limits
from nowait.contract.events import Event, MachineUp, OperationStarted, OrderPlaced
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.retention import record_from_status
from nowait.workshop.workshop import Answer, Workshop

_FIRST_SNAPSHOT_VERSION = 1


def replay_call(workshop: Workshop, events: Sequence[Event], clock: int, snapshot_version: int) -> Answer:
    floor, fresh = workshop.floor, [event for event in events if event.id not in workshop.seen]
    floor.now = max([floor.now, clock, *(e.time for e in fresh if e.time <= clock + limits.CLOCK_SKEW)])
    # An accepted order gives a revision, so these were refused. Only their stamps count, in the clock.
    fresh = [event for event in fresh if not isinstance(event, OrderPlaced)]
    if snapshot_version == _FIRST_SNAPSHOT_VERSION:
        fresh = [_as_first_released(floor, event) for event in fresh]
    return workshop.handle(fresh, clock)


def _as_first_released(floor: Floor, event: Event) -> Event:
    """A start as planned then began its work and finished its feeders, and did no more.

    Today it may also end an outage, pause other work or leave a feeder running. So it is applied here, and
    an event that does nothing stands in to bring its id into the next revision.
    """
    if not isinstance(event, OperationStarted) or event.time > floor.now:
        return event
    order = floor.orders.get(event.order)
    operation = order.operations.get(event.operation) if order else None
    if operation is None or operation.state == "planned" or event.time < operation.failed_at:
        return event
    if operation.place[:2] != (event.machine, event.time):
        return event
    if not operation.begun:
        operation.begin(event.machine, event.time)
    operation.start_reported = True
    floor.note_start(operation)
    _finish_feeders(operation, event.time)
    for each in operation.order.operations.values():
        record_from_status(floor, each)
    return MachineUp.model_construct(id=event.id, time=event.time, machine="")


def _finish_feeders(operation: OpenOperation, by: int) -> None:
    waiting = list(operation.feeders)
    while waiting:
        feeder = waiting.pop()
        is_settled = feeder.state == "done" and (feeder.end_reported or feeder.confirmed)
        if not is_settled and by >= feeder.failed_at:
            feeder.state, feeder.confirmed = "done", True
            waiting += feeder.feeders

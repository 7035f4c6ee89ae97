"""Whether the floor took its work as the lists said. Each operation is judged by its first report."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from nowait.contract import events as ev
from nowait.contract.performance import Turn
from nowait.contract.schedules import Queues
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.readiness import Readiness, is_ready
from nowait.workshop.scenarios import may_be_waiting

_AT_WORK = ev.OperationStarted, ev.OperationProgressed, ev.OperationFinished


class Start(NamedTuple):
    id: str  # of the report
    time: int
    machine: str
    turn: Turn


def judge_starts(
    floor: Floor, queues: Queues | None, events: Sequence[ev.Event]
) -> Iterator[tuple[int, Start]]:
    """Each with its order's serial number. Call it before the workshop takes the events.

    Work that is reported in the same breath was not passed over, whichever report comes first.
    """
    first: dict[OpenOperation, tuple[ev.Event, str]] = {}
    for event in events:
        if isinstance(event, _AT_WORK) and (order := floor.orders.get(event.order)):
            work = order.operations.get(event.operation)
            if work and may_be_waiting(work) and not work.remainder:
                first.setdefault(work, (event, event.machine or work.place.machine))
    readiness = cache(lambda: Readiness(floor, floor.now))
    for work, (event, machine) in first.items():
        listed = _list_of(floor, queues, machine)
        turn: Turn = "unlisted"
        if work in listed:
            ahead = (each for each in listed[: listed.index(work)] if each not in first)
            is_shared = floor.machines[machine].shared
            skips = not is_shared and any(is_ready(readiness().waits(each, machine)) for each in ahead)
            turn = "out_of_turn" if skips else "in_turn"
        yield work.order.serial, Start(event.id, event.time, machine, turn)


def _list_of(floor: Floor, queues: Queues | None, machine: str) -> list[OpenOperation]:
    """On a floor without queues, work that is assumed to have begun stands ahead of nothing."""
    if queues is None:
        planned = (each for each in floor.operations() if each.slot and each.slot.machine == machine)
        return sorted(filter(may_be_waiting, planned), key=lambda each: (each.begun, each.place.start))
    orders = floor.orders
    queued = (orders[name].operations.get(step) for name, step in queues.get(machine, ()) if name in orders)
    return [each for each in queued if each and may_be_waiting(each)]

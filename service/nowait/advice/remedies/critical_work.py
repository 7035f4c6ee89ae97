"""The work on the critical paths of late orders, also where those lead through other orders."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nowait.contract.limits import DAY
from nowait.workshop.assets import Asset
from nowait.workshop.duties import duties_of
from nowait.workshop.floor import Floor
from nowait.workshop.machines import UNLIMITED
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.stock import take_stock


class Critical(NamedTuple):
    operation: OpenOperation
    weight: float  # what is at stake for the late orders that wait for it
    ready: int  # when the last of the work that it waits for ends


def at_stake(order: OpenOrder) -> float:
    """The weighted hours that one measure might take off it."""
    return order.weight * max(0, min(DAY, order.completion - order.due)) / 3600


def critical_work(floor: Floor, late: Iterable[OpenOrder]) -> list[Critical]:
    """The latest first. Each operation is taken to wait for whatever ended last before it began."""
    work = [each for each in floor.operations() if each.slot and each.state != "done"]
    releases: dict[Asset, list[tuple[int, int]]] = defaultdict(list)
    for at, operation in enumerate(work):
        for asset, until in _holds(floor, operation):
            releases[asset].append((until, at))
    for each in releases.values():
        each.sort()
    weights: dict[OpenOperation, float] = defaultdict(float)
    for order in late:
        weights[max(order.operations.values(), key=lambda each: each.place.end)] += at_stake(order)
    found, supplied = [], _supplied(floor)
    for operation in sorted(work, key=lambda each: each.place[1:], reverse=True):
        if weight := weights.get(operation):
            ends = [(each.place.end + each.spec.min_wait, each) for each in operation.feeders if each.slot]
            ends += [(each.place.end, each) for each in operation.awaited if each.slot]
            for asset, _ in _holds(floor, operation):
                if before := bisect_right(releases[asset], (operation.place.start, len(work))):
                    until, at = releases[asset][before - 1]
                    ends.append((until, work[at]))
            ready, awaited = max(ends, key=lambda each: each[0], default=(0, operation))
            release = max(operation.release, supplied.get(operation, 0))
            if ready >= release and not operation.begun:
                weights[awaited] += weight
            ready = min(operation.place.start, max(ready, release))
            found.append(Critical(operation, weight, max(floor.now, ready)))
    return found


def _supplied(floor: Floor) -> dict[OpenOperation, int]:
    """When the last of what each takes from receipts and purchases comes."""
    times: dict[OpenOperation, int] = defaultdict(int)
    for stock in take_stock(floor).values():
        for operation, sources in stock.takers(floor.now):
            times[operation] = max([times[operation], *(each.time for each in sources if not each.maker)])
    return times


def _holds(floor: Floor, operation: OpenOperation) -> Iterator[tuple[Asset, int]]:
    if (machine := floor.machines[operation.place.machine]).capacity < UNLIMITED:
        yield machine, operation.place.end
    for duty in duties_of(floor, operation):
        yield floor.resources[duty.resource], duty.until

"""What feeds what, as the edges of a planning problem and as bounds from work that is outside it."""

from collections.abc import Mapping

import numpy as np

from nowait.planning.problem import EDGE, NEVER, Table, make_table
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.work_calendar import handed_on


def edge_table(movable: Mapping[OpenOperation, int], ovens: set[str]) -> Table:
    """A lot goes into an oven whole, and comes out whole."""
    links = [
        (each, movable[fed]) for each in movable for fed in each.feeds if fed in movable and not fed.remainder
    ]
    specs = [feeder.spec for feeder, _ in links]
    links += [
        (last, index)
        for each, index in movable.items()
        if each.awaited
        for last in each.awaited
        if last in movable
    ]
    table = make_table(
        EDGE,
        len(links),
        predecessor=[movable[each] for each, _ in links],
        successor=[fed for _, fed in links],
        max_lag=NEVER,
    )
    own = table[: len(specs)]
    own["min_lag"] = [spec.min_wait for spec in specs]
    own["max_lag"] = [
        0 if spec.no_wait else NEVER if spec.max_wait is None else spec.max_wait for spec in specs
    ]
    own["share"] = [spec.transfer if spec.transfer < 1 and spec.overlaps else 0 for spec in specs]
    if ovens:
        is_loaded = np.zeros(max(movable.values(), default=0) + 1, np.bool_)
        is_loaded[list(movable.values())] = [not ovens.isdisjoint(each.options) for each in movable]
        table["share"][is_loaded[table["predecessor"]] | is_loaded[table["successor"]]] = 0
    for at, (feeder, index) in enumerate(links[len(specs) :], len(specs)):
        if feeder.is_reopened and any(movable.get(fed) == index for fed in feeder.feeds):
            table["min_lag"][at] = feeder.spec.min_wait
    return table


def add_work_outside(
    floor: Floor,
    operations: Table,
    movable: Mapping[OpenOperation, int],
    lots: list[tuple[int, float, int]],
    *,
    mends_waits: bool,
) -> None:
    """Feeders that are begun or fixed become releases, latest starts and `lots`."""
    release, awaits_parts = operations["release"], operations["awaits_parts"]
    for operation, index in movable.items():
        deadlines, parts_ready = [], 0
        for feeder in operation.feeders:
            if feeder in movable:
                continue
            end = feeder.place.end
            is_whole = bool(floor.ovens) and not floor.ovens.isdisjoint(
                [*operation.options, feeder.place.machine]
            )
            if operation.is_reopened and feeder.made_at:  # it waits for the pieces that were made again
                ready = end + feeder.spec.min_wait
            elif operation.remainder:  # it began on a part of the lot, and need only end no sooner
                ready = end - operation.remainder.seconds
            else:
                ready = end + feeder.spec.min_wait if is_whole else handed_on(floor, feeder)
                if (most := feeder.spec.longest_wait) is not None:
                    deadlines.append(end + most)
            if feeder.spec.overlaps and end > release[index] and not is_whole:
                lots.append((end, feeder.spec.transfer, index))
            parts_ready = max(parts_ready, ready)
            if ready > release[index]:
                release[index], awaits_parts[index] = ready, feeder.state != "done"
        for last in operation.awaited:
            if last not in movable and last.place.end > release[index]:
                release[index], awaits_parts[index] = last.place.end, last.state != "done"
        if deadlines:
            handover = min((each for each in deadlines if each >= parts_ready), default=max(deadlines))
            if mends_waits or not operation.slot or operation.slot.start <= handover:
                operations["latest_start"][index] = handover

"""The plan as it stands, as a problem that can be played through with other durations."""

from collections.abc import Mapping
from heapq import heappop, heappush

import numpy as np

from nowait.planning.problem import (
    EDGE,
    NEVER,
    OPERATION,
    OPTION,
    ORDER,
    Integers,
    Problem,
    Table,
    make_problem,
    make_table,
)
from nowait.planning.sequencing.relaxation import with_machines_of_their_own
from nowait.workshop.drafting import FIRST_MARGIN
from nowait.workshop.floor import Floor
from nowait.workshop.links import edge_table
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.resources import Resource
from nowait.workshop.shop_tables import ShopTables
from nowait.workshop.staffing import holdings
from nowait.workshop.work_calendar import handed_on


def draft_forecast(floor: Floor, orders: list[OpenOrder], scatter: float) -> tuple[Problem, Integers, Table]:
    """All unfinished work, each operation on its one machine; its starts; and the queues for units."""
    listed = [[each for group in order.groups for each in group if each.state != "done"] for order in orders]
    operations, now = [operation for each in listed for operation in each], floor.now
    slots = [operation.place for operation in operations]
    starts = np.array([slot.start for slot in slots], np.int64)
    tables = ShopTables(floor.machines, now, int(starts.max(initial=now)) + FIRST_MARGIN, {})
    order_of = np.repeat(np.arange(len(orders)), list(map(len, listed)))
    release = np.maximum(now, np.array([order.release for order in orders], np.int64))[order_of]
    if any(order.last_release for order in orders):
        release = np.array([max(now, operation.release) for operation in operations], np.int64)
    for number, operation in enumerate(
        operations if not floor.is_plain or any(each.spec.min_wait for each in operations) else ()
    ):
        waits = (handed_on(floor, feeder) for feeder in operation.feeders if feeder.state == "done")
        pinned = starts[number] if operation.pin and operation.pin.start is not None else 0
        release[number] = max(release[number], pinned, *waits)
    running = np.array([operation.state == "running" for operation in operations], np.bool_)
    release[running] = now
    if floor.settings.promise == "times":
        release = np.where([each.state == "dispatched" for each in operations], starts, release)
    options = make_table(
        OPTION,
        len(operations),
        duration=[_work_left(floor, operation, scatter) for operation in operations],
        machine=[tables.numbers[slot.machine] for slot in slots],
    )
    if tables.have_setups:
        options["family"] = [tables.family(each.place.machine, each.family) for each in operations]
    numbers, position = np.arange(len(operations)), {each: number for number, each in enumerate(operations)}
    edges, ends = edge_table(position), np.array([slot.end for slot in slots], np.int64)
    overlaps = edges["share"] > 0
    edges["min_lag"][overlaps] = np.minimum(0, starts[edges["successor"]] - ends[edges["predecessor"]])[
        overlaps
    ]
    problem = make_problem(
        make_table(ORDER, len(orders), due=[order.due for order in orders]),
        make_table(
            OPERATION,
            len(operations),
            release=release,
            latest_start=NEVER,
            order=order_of,
            first_option=numbers,
            end_option=numbers + 1,
            pausable=[operation.pausable or operation.state == "running" for operation in operations],
        ),
        options,
        edges,
        tables.shop(),
    )
    return with_machines_of_their_own(problem), starts, _queues(floor, position)


def _queues(floor: Floor, position: Mapping[OpenOperation, int]) -> Table:
    """Edges from the work that gives units back to the work that takes them next."""
    links = []
    for asset, held in ({} if floor.is_plain else holdings(floor, position)).items():
        free = asset.most if isinstance(asset, Resource) else floor.machines[asset.name].capacity
        out: list[tuple[int, int, int, int]] = []
        for since, until, units, operation in sorted(held, key=lambda each: each.since):
            while free < units and out:
                back, returned, number, end = heappop(out)
                free += returned
                links += [(back - end, number, position[operation])] * (back <= since)
            free -= units
            heappush(out, (until, units, position[operation], operation.place.end))
    least, feeder, fed = np.array(links, np.int64).reshape(-1, 3).T
    return make_table(EDGE, len(links), min_lag=least, max_lag=NEVER, predecessor=feeder, successor=fed)


def _work_left(floor: Floor, operation: OpenOperation, scatter: float) -> int:
    machine, _, end = operation.place
    if operation.state == "running":
        # Work that is due to end, and has not, will take a while yet.
        least = int(scatter / 2 * operation.work_left) * (floor.settings.feedback == "reported")
        return max(least, floor.machines[machine].calendar.open_seconds(floor.now, end))
    return operation.duration_on(machine)

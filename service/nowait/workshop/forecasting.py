"""The plan as it stands, as a problem that can be played through with other durations."""

import numpy as np

from nowait.planning.problem import OPERATION, OPTION, ORDER, Integers, Problem, make_problem, make_table
from nowait.workshop.drafting import FIRST_MARGIN, edge_table
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.shop_tables import ShopTables


def draft_forecast(floor: Floor, orders: list[OpenOrder], scatter: float) -> tuple[Problem, Integers]:
    """All unfinished work, each operation on its one machine, and the planned starts."""
    listed = [[each for group in order.groups for each in group if each.state != "done"] for order in orders]
    operations, now = [operation for each in listed for operation in each], floor.now
    slots = [operation.place for operation in operations]
    starts = np.array([slot.start for slot in slots], np.int64)
    tables = ShopTables(floor.machines, now, int(starts.max(initial=now)) + FIRST_MARGIN, {})
    order_of = np.repeat(np.arange(len(orders)), list(map(len, listed)))
    release = np.maximum(now, np.array([order.release for order in orders], np.int64))[order_of]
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
    numbers = np.arange(len(operations))
    problem = make_problem(
        make_table(ORDER, len(orders), due=[order.due for order in orders]),
        make_table(
            OPERATION,
            len(operations),
            release=release,
            order=order_of,
            first_option=numbers,
            end_option=numbers + 1,
            pausable=[operation.pausable or operation.state == "running" for operation in operations],
        ),
        options,
        edge_table({operation: number for number, operation in enumerate(operations)}),
        tables.shop(),
    )
    return problem, starts


def _work_left(floor: Floor, operation: OpenOperation, scatter: float) -> int:
    machine, _, end = operation.place
    if operation.state == "running":
        # Work that is due to end, and has not, will take a while yet.
        least = int(scatter / 2 * operation.work_left) * (floor.settings.feedback == "reported")
        return max(least, floor.machines[machine].calendar.open_seconds(floor.now, end))
    return operation.duration_on(machine)

"""The open work and the plant of the simulated floor, written as a planning problem.

It has what the compiled floor reads. Most waits are left out, since that floor does not hold them.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from nowait.contract.fields import in_millionths
from nowait.contract.limits import DAY, YEAR
from nowait.offline.simulation.order_book import OrderBook
from nowait.offline.simulation.orders import Work, lasting_needs
from nowait.offline.simulation.plant import Plant
from nowait.planning import problem as tables
from nowait.planning.problem import NEVER, NONE, Problem, Table, make_problem, make_table
from nowait.workshop.machines import Stint
from nowait.workshop.shop_tables import ShopTables

CALENDARS_HOLD = 28 * DAY  # they are listed for twice as long
_LISTED_BACK = 7 * DAY, 90 * DAY  # the least, for setups; and the most, for due dates that have passed


def problem_of(indices: Mapping[Work, int], book: OrderBook, plant: Plant, now: int) -> Problem:
    """Machines and resources are numbered as the plant lists them, and options as each operation does."""
    works = list(indices)
    specs = [work.run.spec if work.run else work.spec for work in works]
    numbers = {order: number for number, order in enumerate(dict.fromkeys(work.order for work in works))}
    orders = make_table(
        tables.ORDER,
        len(numbers),
        due=[each.due for each in numbers],
        weight=[each.weight for each in numbers],
    )
    shop = _shop_tables(plant, orders, now)
    rows = [
        (seconds, shop.numbers[name], shop.family(name, spec.family))
        for spec in specs
        for name, seconds in spec.machines.items()
    ]
    duration, machine, family = zip(*rows, strict=True)
    options = make_table(tables.OPTION, len(rows), duration=duration, machine=machine, family=family)

    needs_of = [lasting_needs(spec) for spec in specs]
    operations = make_table(
        tables.OPERATION,
        len(works),
        release=[_release(work, book) for work in works],
        latest_start=NEVER,
        order=[numbers[work.order] for work in works],
        pinned=[work.pinned_start is not None for work in works],
        handed_to=[any(each.spec.longest_wait is not None for each in work.predecessors) for work in works],
        pausable=[work.pausable for work in works],
        size=[in_millionths(spec.size) * work.missing for work, spec in zip(works, specs, strict=True)],
        family=_numbered([spec.family for spec in specs]),
        **_ranges("option", [len(spec.machines) for spec in specs]),
        **_ranges("need", list(map(len, needs_of))),
    )
    needs_of += (list(machine.setup_needs) for machine in plant.machines.values())
    needs = [need for each in needs_of for need in each]
    resources = {name: number for number, name in enumerate(plant.resources)}
    staff = tables.EMPTY_PLANT._replace(
        needs=make_table(
            tables.NEED,
            len(needs),
            seconds=[need.for_ or NEVER for need in needs],
            count=[need.count for need in needs],
            **_ranges("candidate", [len(need.any) for need in needs]),
        ),
        candidates=np.array([resources[name] for need in needs for name in need.any], np.int64),
    )
    staff.needs["kind"] = _numbered([(need.any, need.count, need.for_) for need in needs])
    problem = make_problem(orders, operations, options, _edges(indices, book), shop.shop(), staff)
    return _with_resources(problem, plant, now)


def with_calendars(problem: Problem, plant: Plant, now: int) -> Problem:
    """The same work, with the plant's outages as they stand now."""
    return _with_resources(problem._replace(shop=_shop_tables(plant, problem.orders, now).shop()), plant, now)


def _numbered(values: Sequence[object]) -> list[int]:
    numbers: dict[object, int] = {}
    return [numbers.setdefault(each, len(numbers)) for each in values]


def _ranges(name: str, sizes: Sequence[int]) -> dict[str, Table]:
    ends = np.cumsum(sizes, dtype=np.int64)
    return {f"first_{name}": ends - sizes, f"end_{name}": ends}


def _shop_tables(plant: Plant, orders: Table, now: int) -> ShopTables:
    """Rules count the time to a due date in open hours, so the shifts are listed as far as those lie."""
    back = int(np.clip(now - orders["due"].min(), *_LISTED_BACK))
    ahead = int(np.clip(orders["due"].max() - now, 2 * CALENDARS_HOLD, YEAR))
    last = {name: Stint(0, 0, family or "") for name, family in plant.families.items()}
    return ShopTables(plant.machines, max(0, now - back), now + ahead, last)


def _with_resources(problem: Problem, plant: Plant, now: int) -> Problem:
    """The room of each shared machine is a resource too, after the plant's own."""
    steps = [each.table(now, now + 2 * CALENDARS_HOLD) for each in plant.resources.values()]
    problem.shop.machines["pool"] = NONE
    of_setups = _ranges("need", [len(machine.setup_needs) for machine in plant.machines.values()])
    for name, values in of_setups.items():
        problem.shop.machines[name] = values + problem.operations["end_need"][-1]
    for number, machine in enumerate(plant.machines.values()):
        if machine.shared:
            problem.shop.machines["pool"][number] = len(steps)
            steps.append(make_table(tables.CAPACITY_STEP, 1, capacity=machine.capacity))
    resources = make_table(tables.RESOURCE, len(steps), **_ranges("step", list(map(len, steps))))
    listed = np.concatenate([tables.EMPTY_PLANT.steps, *steps], dtype=tables.CAPACITY_STEP)
    return problem._replace(plant=problem.plant._replace(resources=resources, steps=listed))


def _release(work: Work, book: OrderBook) -> int:
    """Until an order that it waits for has been placed, its whole order is blocked."""
    order = work.order
    if order.awaits and not order.awaits <= book.orders.keys():
        return NEVER
    rested = [each.end + each.spec.min_wait for each in work.predecessors if each.end is not None]
    return max(order.placed, order.release, work.spec.release or 0, work.pinned_start or 0, *rested)


def _edges(indices: Mapping[Work, int], book: OrderBook) -> Table:
    def links(work: Work) -> Iterator[tuple[Work, int, float]]:
        for each in work.predecessors:
            in_parts = each.spec.overlaps and all(
                work.spec.machines.values()
            )  # no length takes the whole lot
            yield each, each.spec.min_wait, each.spec.transfer if in_parts else 0
        for name in work.spec.after:
            if name in work.order.awaits and name in book.open_orders:
                yield from ((each, 0, 0) for each in book.orders[name].work.values() if not each.successors)

    rows = [
        (min_lag, NEVER, share, indices[before], index)
        for work, index in indices.items()
        if work.is_wanted
        for before, min_lag, share in links(work)
        if before.end is None
    ]
    names = "min_lag", "max_lag", "share", "predecessor", "successor"
    return make_table(tables.EDGE, len(rows), **dict(zip(names, zip(*rows, strict=True), strict=False)))

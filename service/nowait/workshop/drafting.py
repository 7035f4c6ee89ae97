"""From the floor to the tables of a planning problem."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from nowait.contract.limits import DAY
from nowait.planning.problem import (
    FIXED,
    FREE,
    IN_TURN,
    NEAR_TIME,
    NEVER,
    OPERATION,
    OPTION,
    ORDER,
    RESUMING,
    Problem,
    Table,
    make_problem,
    make_table,
)
from nowait.workshop.assets import Asset
from nowait.workshop.dispatch import is_behind
from nowait.workshop.draft import Draft as Draft
from nowait.workshop.floor import Floor, last_stints
from nowait.workshop.links import add_work_outside, edge_table
from nowait.workshop.machines import Machine
from nowait.workshop.orders import BEGUN, OpenOperation, OpenOrder
from nowait.workshop.plant_tables import PlantTables
from nowait.workshop.resources import Resource
from nowait.workshop.shop_tables import ShopTables, size_for_ovens
from nowait.workshop.staffing import Holding, holdings
from nowait.workshop.stock_tables import stock_tables
from nowait.workshop.waiting import in_sequence

FIRST_MARGIN = 28 * DAY  # how far shifts are listed past the known plan
_PIN_ROOM = 8  # times its duration, for a pinned operation to end in


def draft_problem(
    floor: Floor, earliest: int, margin: int = FIRST_MARGIN, *, repairing: bool = False, upset: bool = False
) -> Draft:
    """The problem of planning from `earliest` on. Held work is fixed, unless it is for `repairing`.

    A wait that the plan has given up is asked for again only if facts have `upset` the plan, since keeping it
    may break another.
    """
    listing, horizon = _Listing(floor), earliest
    promised = IN_TURN if floor.settings.promise == "sequence" else NEAR_TIME
    behind: list[OpenOperation] = []
    for order in in_sequence(floor):
        begun = [operation for operation in order.operations.values() if operation.state in BEGUN]
        behind += begun
        if order.blocked:
            continue
        settled_end = max((operation.place.end for operation in begun), default=0)
        for part in order.unbegun_parts():
            # What is held has all that feeds it held too, so it may be listed first.
            held = [] if len(part) == 1 and not part[0].held else [member for member in part if member.held]
            if held and repairing:
                listing.add(held, promised)
            elif held:
                settled_end = max(settled_end, *(member.place.end for member in held))
                behind += [member for member in held if is_behind(member, earliest)]
                ahead = (member for member in held if not is_behind(member, earliest))
                listing.add([member for member in ahead if member.place.start < member.place.end], FIXED)
            if len(held) < len(part):
                free = [member for member in part if not member.held] if held else part
                listing.add(free, RESUMING if repairing and free[-1].remainder else FREE)
        listing.end_order(order, settled_end)
        horizon = max(horizon, settled_end, order.release, order.last_release)
    pinned, movable = listing.pinned(), listing.movable()
    flows, supplies, items = stock_tables(floor, movable, as_planned=earliest > floor.now)
    horizon = int(supplies["time"].max(initial=horizon))
    horizon = max([horizon, *(operation.slot.end for operation in listing.operations if operation.slot)])
    horizon = (
        max([horizon, *(start + _PIN_ROOM * max(each.options.values()) for each, start in pinned.items())])
        + margin
    )
    tables = ShopTables(floor.machines, earliest, horizon, last_stints(floor, behind))
    if repairing:
        tables.credit_setups_under_way(
            floor, (each for each in listing.operations if each.held and each.setup)
        )
    plant = PlantTables(floor.resources, earliest, horizon)
    operations = listing.operation_table(earliest)
    add_work_outside(floor, operations, movable, plant.lots, mends_waits=upset)
    for operation, start in pinned.items():
        row = operations[movable[operation]]
        if (
            start <= row["latest_start"] or row["latest_start"] < earliest
        ):  # else a wait that can be kept goes first
            row["pinned"], row["latest_start"], row["release"] = True, start, max(row["release"], start)
    outside = holdings(floor, (each for each in behind if each.place.end > earliest))
    draft = listing.draft(operations, movable, tables, plant, outside)
    if not items:
        return draft
    stocked = draft.problem.plant._replace(flows=flows, supplies=supplies)
    return replace(draft, problem=draft.problem._replace(plant=stocked), items=items)


def draft_alone(
    floor: Floor,
    parts: Sequence[list[OpenOperation]],
    machines: Mapping[str, Machine],
    resources: Mapping[str, Resource],
    earliest: int,
    horizon: int,
) -> Draft:
    """Parts of one order, on machines and with resources that have no other work."""
    listing, tables = _Listing(floor), ShopTables(machines, earliest, horizon, {})
    for part in parts:
        listing.add(part, FREE)
    listing.end_order(parts[0][0].order, 0)
    operations = listing.operation_table(earliest)
    operations["release"] = earliest
    plant = PlantTables(resources, earliest, horizon)
    return listing.draft(operations, listing.movable(), tables, plant, {})


class _Listing:
    """The operations of a problem, order by order, and the tables that describe them."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self.operations: list[OpenOperation] = []
        self._commitments: list[int] = []
        self._choices: list[dict[str, int]] = []
        self._orders: list[OpenOrder] = []
        self._settled_ends: list[int] = []
        self._order_ends: list[int] = []

    def add(self, operations: list[OpenOperation], commitment: int) -> None:
        self.operations += operations
        self._commitments += [commitment] * len(operations)

    def end_order(self, order: OpenOrder, settled_end: int) -> None:
        self._orders.append(order)
        self._settled_ends.append(settled_end)
        self._order_ends.append(len(self.operations))

    def movable(self) -> dict[OpenOperation, int]:
        listed = enumerate(zip(self.operations, self._commitments, strict=True))
        return {operation: index for index, (operation, commitment) in listed if commitment != FIXED}

    def pinned(self) -> dict[OpenOperation, int]:
        """The movable work whose start is pinned."""
        movable = self.movable() if any(order.has_pins for order in self._orders) else ()
        return {each: each.pin.start for each in movable if each.pin and each.pin.start is not None}

    def draft(
        self,
        operations: Table,
        movable: Mapping[OpenOperation, int],
        tables: ShopTables,
        plant_tables: PlantTables,
        outside: Mapping[Asset, list[Holding]],
    ) -> Draft:
        options, shop = self._option_table(self._choices, tables), tables.shop()
        fixed, machines = (operations["commitment"] == FIXED).tolist(), list(tables.machines.values())
        plant = plant_tables.plant(self.operations, fixed, operations, (machines, shop.machines), outside)
        problem = make_problem(
            self._order_table(), operations, options, edge_table(movable, self._floor.ovens), shop, plant
        )
        self._add_safe_shapes(problem, movable)
        return Draft(problem, self.operations, list(tables.numbers), list(plant_tables.numbers))

    def _add_safe_shapes(self, problem: Problem, movable: Mapping[OpenOperation, int]) -> None:
        """For the members of groups."""
        sizes, starts = problem.groups["end"] - problem.groups["first"], dict[int, int]()
        members, positions = np.flatnonzero(np.repeat(sizes > 1, sizes))[::-1], []
        for index in members.tolist():
            operation, choices = self.operations[index], self._choices[index]
            machine = operation.safe_machine if operation.safe_machine in choices else next(iter(choices))
            positions.append(list(choices).index(machine))
            starts[index] = operation.safe_start or 0
            if operation.safe_start is None and operation.is_tied and operation.feeds[0] in movable:
                starts[index] = starts[movable[operation.feeds[0]]] - choices[machine]
        problem.operations["safe_start"][members] = list(starts.values())
        problem.operations["safe_option"][members] += np.array(positions, np.int32)

    def _order_table(self) -> Table:
        return make_table(
            ORDER,
            len(self._orders),
            due=[order.due for order in self._orders],
            weight=[order.weight for order in self._orders],
            rush=[order.rush for order in self._orders],
            settled_end=self._settled_ends,
            aim=list(map(self._floor.aim_of, self._orders)),
        )

    def operation_table(self, earliest: int) -> Table:
        floor = self._floor
        choices = self._choices = [
            (floor.choices_of(each) if floor.ovens else each.options)
            if commitment != FIXED
            else {each.place.machine: each.duration_on(each.place.machine)}
            for each, commitment in zip(self.operations, self._commitments, strict=True)
        ]
        counts = np.array(list(map(len, choices)), np.int64)
        first_options = np.cumsum(counts) - counts
        order = np.searchsorted(self._order_ends, np.arange(len(counts)), "right")
        table = make_table(
            OPERATION,
            len(counts),
            release=np.array([max(earliest, each.release) for each in self._orders], np.int64)[order],
            latest_start=NEVER,
            order=order,
            first_option=first_options,
            end_option=first_options + counts,
            safe_option=first_options,
            pausable=[operation.pausable for operation in self.operations],
            handed_to=[operation.handed_to for operation in self.operations],
            commitment=self._commitments,
        )
        size_for_ovens(floor, self.operations, table)
        if any(each.last_release for each in self._orders):
            table["release"] = [max(earliest, operation.release) for operation in self.operations]
        fixed = np.flatnonzero(table["commitment"] == FIXED)
        table["release"][fixed] = [self.operations[index].place.start for index in fixed.tolist()]
        return table

    def _option_table(self, choices: list[dict[str, int]], tables: ShopTables) -> Table:
        durations = [duration for options in choices for duration in options.values()]
        machines = [tables.numbers[name] for options in choices for name in options]
        table = make_table(OPTION, len(durations), duration=durations, machine=machines)
        if tables.have_setups:
            each = zip(self.operations, choices, strict=True)
            table["family"] = [tables.family(name, work.family) for work, options in each for name in options]
        return table

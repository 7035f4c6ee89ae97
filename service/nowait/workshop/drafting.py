"""From the floor to the tables of a planning problem, and from a plan back onto the floor."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nowait.contract.limits import DAY
from nowait.planning.excerpt import Excerpt
from nowait.planning.hedging import hedged
from nowait.planning.kernels.paths import spread
from nowait.planning.problem import (
    EDGE,
    FIXED,
    FREE,
    IN_TURN,
    NEAR_TIME,
    NEVER,
    NONE,
    OPERATION,
    OPTION,
    ORDER,
    RESUMING,
    Integers,
    Plan,
    Problem,
    Table,
    make_problem,
    make_table,
)
from nowait.workshop.dispatch import is_behind
from nowait.workshop.floor import Floor, last_stints
from nowait.workshop.machines import Machine
from nowait.workshop.orders import OpenOperation, OpenOrder, Slot
from nowait.workshop.shop_tables import ShopTables

FIRST_MARGIN = 28 * DAY  # how far shifts are listed past the known plan


@dataclass(frozen=True, slots=True, eq=False)
class Draft:
    """A problem, and which operation and machine each of its indices stands for."""

    problem: Problem
    operations: list[OpenOperation]
    machines: list[str]

    def hedged(self, floor: Floor, scatter: float) -> "Draft":
        if not scatter:
            return self
        return replace(
            self, problem=hedged(self.problem, scatter, floor.now, moves_up=floor.settings.follows_reports)
        )

    def with_handovers_fixed(self) -> "Draft":
        """What begun work hands over to stands still, and so does what feeds that."""
        still = spread(self.problem, self.problem.operations["handover"] < NEVER, False)
        rest = Excerpt(self.problem, self.hint(), free=~still, still=still)
        return Draft(rest.problem, [self.operations[index] for index in rest.kept.tolist()], self.machines)

    def machines_of(self, options: Integers) -> list[str]:
        return [self.machines[index] for index in self.problem.options["machine"][options].tolist()]

    def slots(self, plan: Plan) -> Iterator[tuple[OpenOperation, Slot]]:
        slots = map(Slot, self.machines_of(plan.option), plan.start.tolist(), plan.end.tolist())
        return zip(self.operations, slots, strict=True)

    def hint(self, slots: Mapping[OpenOperation, Slot] | None = None) -> Plan:
        """Where the operations are now, or where `slots` puts those that are free to move."""
        places = [
            (slots.get(each) if slots and not each.held else None) or each.slot or _NOWHERE
            for each in self.operations
        ]
        number = {name: index for index, name in enumerate(self.machines)}
        machine = np.array([number.get(place[0], NONE) for place in places], np.int64)
        operations = self.problem.operations
        owner = np.repeat(np.arange(len(places)), operations["end_option"] - operations["first_option"])
        option, chosen = (
            np.full(len(places), NONE),
            np.flatnonzero(self.problem.options["machine"] == machine[owner]),
        )
        option[owner[chosen]] = chosen
        start, end = (np.array([place[n] for place in places], np.int64) for n in (1, 2))
        return Plan(option, start, end)


_NOWHERE = Slot("", 0, 0)


def draft_problem(
    floor: Floor, earliest: int, margin: int = FIRST_MARGIN, *, repairing: bool = False
) -> Draft:
    """The problem of planning from `earliest` on. Held work is fixed, unless it is for `repairing`."""
    listing, horizon = _Listing(), earliest
    promised = IN_TURN if floor.settings.promise == "sequence" else NEAR_TIME
    behind: list[OpenOperation] = []
    for order in floor.orders.values():
        begun = [operation for operation in order.operations.values() if operation.begun]
        behind += begun
        if order.blocked:
            continue
        settled_end = max((operation.place.end for operation in begun), default=0)
        for part in order.unbegun_parts():
            if not part[-1].held:
                listing.add(part, RESUMING if repairing and part[-1].remainder else FREE)
            elif repairing:
                listing.add(part, promised)
            else:
                settled_end = max(settled_end, *(member.place.end for member in part))
                behind += [member for member in part if is_behind(member, earliest)]
                ahead = (member for member in part if not is_behind(member, earliest))
                listing.add([member for member in ahead if member.place.start < member.place.end], FIXED)
        listing.end_order(order, settled_end)
        horizon = max(horizon, settled_end, order.release)
    horizon = max([horizon, *(operation.slot.end for operation in listing.operations if operation.slot)])
    tables = ShopTables(floor.machines, earliest, horizon + margin, last_stints(floor, behind))
    if repairing:
        tables.credit_setups_under_way(each for each in listing.operations if each.held and each.setup)
    return listing.draft(tables, earliest)


def draft_alone(
    parts: Sequence[list[OpenOperation]], machines: Mapping[str, Machine], earliest: int, horizon: int
) -> Draft:
    """Parts of one order, on machines that have no other work."""
    listing = _Listing()
    for part in parts:
        listing.add(part, FREE)
    listing.end_order(parts[0][0].order, 0)
    return listing.draft(ShopTables(machines, earliest, horizon, {}), earliest, alone=True)


class _Listing:
    """The operations of a problem, order by order, and the tables that describe them."""

    def __init__(self) -> None:
        self.operations: list[OpenOperation] = []
        self._commitments: list[int] = []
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

    def draft(self, tables: ShopTables, earliest: int, *, alone: bool = False) -> Draft:
        listed = list(zip(self.operations, self._commitments, strict=True))
        movable = {
            operation: index for index, (operation, commitment) in enumerate(listed) if commitment != FIXED
        }
        choices = [
            each.options
            if commitment != FIXED
            else {each.place.machine: each.duration_on(each.place.machine)}
            for each, commitment in listed
        ]
        operations = self._operation_table(choices, earliest)
        if not alone:
            _add_work_outside(operations, movable)
        problem = make_problem(
            self._order_table(),
            operations,
            self._option_table(choices, tables),
            edge_table(movable),
            tables.shop(),
        )
        return Draft(problem, self.operations, list(tables.numbers))

    def _order_table(self) -> Table:
        return make_table(
            ORDER,
            len(self._orders),
            due=[order.due for order in self._orders],
            weight=[order.weight for order in self._orders],
            rush=[order.rush for order in self._orders],
            settled_end=self._settled_ends,
        )

    def _operation_table(self, choices: list[dict[str, int]], earliest: int) -> Table:
        counts = np.array(list(map(len, choices)), np.int64)
        first_options = np.cumsum(counts) - counts
        order = np.searchsorted(self._order_ends, np.arange(len(counts)), "right")
        table = make_table(
            OPERATION,
            len(counts),
            release=np.array([max(earliest, each.release) for each in self._orders], np.int64)[order],
            handover=NEVER,
            order=order,
            first_option=first_options,
            end_option=first_options + counts,
            safe_option=first_options,
            pausable=[operation.pausable for operation in self.operations],
            handed_to=[operation.handed_to for operation in self.operations],
            commitment=self._commitments,
        )
        for index in np.flatnonzero(~table["pausable"] & (counts > 1)).tolist():
            table["safe_option"][index] += list(choices[index]).index(self.operations[index].safe_machine)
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


def edge_table(movable: Mapping[OpenOperation, int]) -> Table:
    feeders = [each for each in movable if each.next in movable and each.next and not each.next.remainder]
    return make_table(
        EDGE,
        len(feeders),
        feeder=[movable[feeder] for feeder in feeders],
        fed=[movable[feeder.next] for feeder in feeders if feeder.next],
        most=[0 if feeder.is_tied else NEVER for feeder in feeders],
    )


def _add_work_outside(operations: Table, movable: Mapping[OpenOperation, int]) -> None:
    """Feeders that are begun or fixed become releases and handovers."""
    release, handover = operations["release"], operations["handover"]
    for operation, index in movable.items():
        for feeder in operation.feeders:
            if feeder in movable:
                continue
            end = feeder.place.end
            if operation.remainder:  # it began on a part of the lot, and need only end no sooner
                end -= operation.remainder.seconds
            elif feeder.spec.no_wait:
                handover[index] = end if handover[index] == NEVER else max(end, handover[index])
            if end > release[index]:
                release[index], operations["awaits_parts"][index] = end, feeder.state != "done"

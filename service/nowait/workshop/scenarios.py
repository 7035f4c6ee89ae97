"""From the floor to a scenario that the simulator can play."""

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import nlargest

import numpy as np

from nowait.contract import limits
from nowait.planning.problem import (
    NEVER,
    NONE,
    OPERATION,
    OPTION,
    ORDER,
    Plan,
    Table,
    make_problem,
    make_table,
)
from nowait.planning.simulation.kernels.state import BEGUN
from nowait.planning.simulation.policies import PLAN, first_policy
from nowait.planning.simulation.scenario import Demand, Scenario
from nowait.planning.simulation.weights import RULES
from nowait.workshop.draft import Places
from nowait.workshop.drafting import FIRST_MARGIN
from nowait.workshop.floor import Floor, last_stints
from nowait.workshop.habits import hears_promptly
from nowait.workshop.links import edge_table
from nowait.workshop.loads import planned_loads
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.plant_tables import PlantTables
from nowait.workshop.shop_tables import ShopTables, size_for_ovens
from nowait.workshop.slots import Slot
from nowait.workshop.stock import waits_for_stock
from nowait.workshop.waiting import in_sequence
from nowait.workshop.work_calendar import calendar_for, handed_on, held_until

_SAMPLES = 12  # of the latest orders, whose copies stand for those to come
_FEWEST_ARRIVALS = 4  # for a rate
_MOST_TIED = 0.05  # of the operations. The plan holds so few ties around what a rule proposes
_NOWHERE = Slot("", 0, 0)


@dataclass(frozen=True, slots=True, eq=False)
class ScenarioDraft:
    """A scenario, and what each of its indices stands for."""

    scenario: Scenario
    orders: list[OpenOrder]
    operations: list[OpenOperation]
    machines: list[str]
    resources: list[str]

    def places(self, played: Plan) -> Places:
        """Of the unbegun work."""
        problem, crews = self.scenario.problem, [self.resources[each] for each in played.picks.tolist()]
        columns = problem.options["machine"][played.option], played.start, played.end
        rows = zip(
            self.operations,
            *(each.tolist() for each in columns),
            problem.operations["first_need"].tolist(),
            strict=True,
        )
        return {
            each: (Slot(self.machines[machine], start, end), tuple(crews[first : first + len(each.needs)]))
            for each, machine, start, end, first in rows
            if not each.begun
        }


def may_be_waiting(operation: OpenOperation) -> bool:
    """No report says or implies that it is running or done, whatever the plan takes it to be."""
    return operation.slot is not None and not (operation.reported or operation.confirmed)


def may_follow_rules(floor: Floor) -> bool:
    """A rule promises no times, needs reports, and holds no ties."""
    if not floor.settings.follows_reports:
        return False
    tied = sum(len(group) - 1 for order in floor.orders.values() for group in order.groups)
    return tied <= _MOST_TIED * floor.open_operations


def policy_of(floor: Floor) -> str:
    return floor.choice.policy if floor.choice.policy in RULES and may_follow_rules(floor) else PLAN


def choose_first_policy(floor: Floor, scatter: float) -> None:
    """By the shop's shape, once it has queues. Trials take days to overturn a poor first choice."""
    if floor.choice.excess or not (floor.has_queues and may_follow_rules(floor)):
        return
    if draft := draft_scenario(floor, scatter, with_demand=False):
        policy = first_policy(draft.scenario)
        floor.choice = floor.choice._replace(policy=policy, excess={policy: 0.0})


def draft_scenario(floor: Floor, scatter: float, *, with_demand: bool = True) -> ScenarioDraft | None:
    """None if no order is planned. Finished work is listed only if it may be waiting or is to be copied."""
    orders, now = [each for each in in_sequence(floor) if not each.blocked], floor.now
    samples = set(nlargest(_SAMPLES * with_demand, orders, key=lambda each: each.serial))
    queued = floor.settings.feedback == "reported"
    listed = [
        [
            each
            for group in order.groups
            for each in group
            if each.state != "done" or order in samples or (queued and may_be_waiting(each))
        ]
        for order in orders
    ]
    if not orders:
        return None
    listed = [own or order.groups[-1][-1:] for order, own in zip(orders, listed, strict=True)]
    operations = [operation for each in listed for operation in each]
    slots = [each.slot or _NOWHERE for each in operations]
    starts, position = (
        np.array([slot.start for slot in slots], np.int64),
        {each: at for at, each in enumerate(operations)},
    )
    horizon = max(now, int(starts.max()), *(order.release for order in orders)) + FIRST_MARGIN
    has_setups = any(machine.setups for machine in floor.machines.values())
    last = last_stints(floor, (each for each in floor.operations() if each.begun)) if has_setups else {}
    tables, plant_tables = (
        ShopTables(floor.machines, now, horizon, last),
        PlantTables(floor.resources, now, horizon),
    )
    machine = np.array([tables.numbers.get(slot.machine, NONE) for slot in slots], np.int64)

    choices = [
        _choices(each) if each.begun else floor.choices_of(each) or each.options for each in operations
    ]
    counts = np.array(list(map(len, choices)), np.int64)
    options = make_table(
        OPTION,
        int(counts.sum()),
        duration=[seconds for each in choices for seconds in each.values()],
        machine=[tables.numbers[name] for each in choices for name in each],
    )
    if has_setups:
        pairs = zip(operations, choices, strict=True)
        options["family"] = [tables.family(name, work.family) for work, names in pairs for name in names]
    table = make_table(
        OPERATION,
        len(operations),
        latest_start=NEVER,
        order=np.repeat(np.arange(len(orders)), list(map(len, listed))),
        first_option=np.cumsum(counts) - counts,
        end_option=np.cumsum(counts),
        pausable=[each.pausable for each in operations],
        handed_to=[each.handed_to for each in operations],
    )
    size_for_ovens(floor, operations, table)
    begun = make_table(BEGUN, len(operations), option=NONE)
    for at, each in enumerate(operations):
        if each.begun:
            option = table["first_option"][at] + list(choices[at]).index(each.place.machine)
            begun[at] = option, _work_left(floor, each, scatter)
    table["pausable"] |= begun["option"] != NONE
    edges = edge_table(position, floor.ovens)
    is_bound = np.zeros(len(operations), np.bool_)
    for end in "predecessor", "successor":
        is_bound[edges[end][edges["max_lag"] < NEVER]] = True
    if any(order.has_pins for order in orders):
        table["pinned"] = [each.pin is not None and each.pin.start is not None for each in operations]
    is_bound = (is_bound | table["pinned"] | table["handed_to"]) & (machine != NONE)
    is_dispatched = (
        np.array([each.held for each in operations], np.bool_) & (begun["option"] == NONE) & (machine != NONE)
    )
    # The simulated floor holds no ties, so the plan's times stand in for them.
    table["release"] = np.maximum(_releases(floor, orders, position, table["order"]), starts * is_bound)
    for operation, moment in _planned_waits(floor, as_planned=with_demand):
        if (index := position.get(operation)) is not None:
            table["release"][index] = max(table["release"][index], moment)
    if floor.settings.promise == "times":
        promised = np.where(is_dispatched, starts, np.minimum(starts, floor.frozen_until))
        table["release"] = np.maximum(table["release"], promised)
    edges["min_lag"][
        (begun["option"] != NONE)[edges["predecessor"]] & (begun["seconds"] == 0)[edges["predecessor"]]
    ] = 0

    shop = tables.shop()
    has_crew = [each.state == "running" and len(each.claims) == len(each.needs) for each in operations]
    plant = plant_tables.plant(
        operations, has_crew, table, (list(floor.machines.values()), shop.machines), {}
    )
    for at in np.flatnonzero(has_crew).tolist():
        _shorten_needs(floor, operations[at], plant.needs[table["first_need"][at] :])
    order_table = make_table(
        ORDER, len(orders), due=[each.due for each in orders], weight=[each.weight for each in orders]
    )
    serials = np.array([order.serial for order in orders], np.int64)[table["order"]]
    scenario = Scenario(
        make_problem(order_table, table, options, edges, shop, plant),
        now,
        begun,
        machine,
        starts,
        _crews(operations, plant_tables.numbers, len(plant.needs)),
        is_dispatched,
        is_bound,
        labels=serials * 97 + np.cumsum(list(map(len, listed)))[table["order"]] - np.arange(len(operations)),
        scatter=scatter,
        hears_promptly=queued and hears_promptly(floor),
    )
    if samples:
        scenario.demand = _demand(floor, scenario, orders, samples)
    return ScenarioDraft(scenario, orders, operations, list(tables.numbers), list(plant_tables.numbers))


def _planned_waits(floor: Floor, *, as_planned: bool) -> Iterator[tuple[OpenOperation, int]]:
    """Stock comes when the plan has it come. `as_planned`, loads and orders with a buffer wait as well."""
    for operation, waits in waits_for_stock(floor).items():
        yield operation, max(each.source.time for each in waits)
    if as_planned:
        waiting = [each for load in planned_loads(floor) if len(load) > 1 for each in load]
        for order in (each for each in floor.orders.values() if floor.is_put_off(each)):
            waiting += (each for each in order.operations.values() if each.state == "planned")
        yield from ((each, each.place.start) for each in waiting if each.slot)


def _shorten_needs(floor: Floor, running: OpenOperation, needs: Table) -> None:
    """Someone who is needed only at first has done some or all of that."""
    for at, claim in enumerate(running.claims):
        if claim.seconds is not None:
            until = max(floor.now, held_until(floor, running, claim))
            needs["seconds"][at] = calendar_for(floor, running).open_seconds(floor.now, until)


def _crews(operations: list[OpenOperation], numbers: dict[str, int], needs: int) -> Table:
    """The needs of setups come last, and have none."""
    crews = (
        each.crew if len(each.claims) == len(each.needs) else [""] * len(each.needs)
        for each in operations
        if each.needs
    )
    found = [numbers.get(name, NONE) for crew in crews for name in crew]
    return np.array(found + [NONE] * (needs - len(found)), np.int64)


def _choices(begun: OpenOperation) -> dict[str, int]:
    machine = begun.place.machine
    return begun.options if machine in begun.options else begun.options | {machine: begun.whole_on(machine)}


def _work_left(floor: Floor, operation: OpenOperation, scatter: float) -> int:
    if operation.state == "done":
        return 0
    # Work that is due to end, and has not, will take a while yet.
    least = max(1, int(scatter / 2 * operation.work_left)) * (floor.settings.feedback == "reported")
    return max(least, calendar_for(floor, operation).open_seconds(floor.now, operation.place.end))


def _releases(
    floor: Floor, orders: list[OpenOrder], position: dict[OpenOperation, int], order_of: Table
) -> Table:
    releases = np.array([order.release for order in orders], np.int64)[order_of]
    if any(order.last_release for order in orders):
        releases = np.array([operation.release for operation in position], np.int64)
    for feeder in floor.operations():
        if feeder.spec.min_wait and feeder.state == "done" and not feeder.order.blocked:
            for at in (position[each] for each in feeder.feeds if not each.begun):
                releases[at] = max(releases[at], handed_on(floor, feeder))
    return np.maximum(releases, floor.now)


def _demand(
    floor: Floor, scenario: Scenario, orders: list[OpenOrder], samples: set[OpenOrder]
) -> Demand | None:
    """By the orders of the past week. The first of those may be a whole order book, so they do not count."""
    serials = [*floor.by_serial, *(each.serial for each in floor.archive)]
    arrivals = np.array(serials, np.int64) // 1000
    since = max(int(arrivals.min()) + 60, floor.now - limits.REMEMBERED_FOR)
    if (count := np.count_nonzero(arrivals > since)) < _FEWEST_ARRIVALS:
        return None
    calendar = list(floor.machines.values())[scenario.simulator.calendar].calendar
    if not (opened := calendar.open_seconds(since, floor.now)):
        return None
    numbers = [at for at, order in enumerate(orders) if order in samples]
    spans = ((orders[at].serial // 1000, orders[at].due) for at in numbers)
    allowances = [calendar.open_seconds(came, min(due, came + 4 * FIRST_MARGIN)) for came, due in spans]
    return Demand(np.array(numbers), np.array(allowances), opened / count)

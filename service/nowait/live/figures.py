"""A plan in a few numbers, for the metrics."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from nowait.contract.advice import AT_RISK_BELOW
from nowait.contract.schedules import Revision
from nowait.workshop.assets import Outage
from nowait.workshop.duties import duties_of
from nowait.workshop.floor import Floor
from nowait.workshop.learning import lessons
from nowait.workshop.machines import UNLIMITED
from nowait.workshop.orders import OpenOperation
from nowait.workshop.publishing import weighted_tardiness
from nowait.workshop.resources import Hold, Resource
from nowait.workshop.work_calendar import calendar_for

_SHORTAGES_SHOWN = 50


@dataclass(frozen=True, slots=True)
class MachineFigures:
    """Those of a shared machine are for each of its places, and so 0 if these are unlimited."""

    load: float  # the share of the frozen window for which work occupies it
    backlog: float  # seconds for which unfinished work occupies it
    outages: tuple[Outage, ...]
    factor: float | None  # the time that its work takes over the stated time, once a run has been reported


@dataclass(frozen=True, slots=True)
class ResourceFigures:
    load: float  # the share of its units' open time in the frozen window for which work holds them
    backlog: float  # seconds of unfinished work, for each unit of its largest shift
    outages: tuple[Outage, ...]


@dataclass(frozen=True, slots=True)
class Figures:
    revision: int
    time: str
    tardiness: int
    weighted_tardiness: float
    open_orders: int
    late_orders: int
    at_risk_orders: int
    blocked_orders: int
    unconfirmed_orders: int
    broken_no_wait: int
    short_items: int
    shortages: dict[str, int]  # the orders that each item holds up
    dues: list[int]  # of the open orders, in order
    operations: Counter[str]  # by state
    machines: dict[str, MachineFigures]
    resources: dict[str, ResourceFigures]
    synced_at: int  # without a fault; 0 for never
    sync_interval: int
    sync_faults: int

    @property
    def on_time_share(self) -> float:
        return 1 - (self.late_orders + self.blocked_orders) / max(1, self.open_orders)


def figures_of(revision: Revision, floor: Floor) -> Figures:
    """Orders that the revision closes are left out: their tardiness is realised, and no longer planned."""
    late = [max(0, order.completion - order.due) for order in floor.orders.values() if not order.blocked]
    sync, soonest = floor.exports.last_sync, sorted(revision.shortages, key=lambda each: each["needed"])
    return Figures(
        synced_at=floor.exports.synced_at,
        sync_interval=(sync and sync.every) or 0,
        sync_faults=len(sync.faults) if sync else 0,
        revision=revision.revision,
        time=revision.time,
        tardiness=sum(late),
        weighted_tardiness=weighted_tardiness(floor),
        open_orders=len(floor.orders),
        late_orders=sum(map(bool, late)),
        at_risk_orders=sum(
            row["order"] in floor.orders and row["tardiness"] == 0 and row.get("on_time", 1) < AT_RISK_BELOW
            for row in revision.orders
        ),
        blocked_orders=len(floor.orders) - len(late),
        unconfirmed_orders=sum(row.get("unconfirmed", False) for row in revision.orders),
        broken_no_wait=sum(row["order"] in floor.orders for row in revision.broken_no_wait),
        short_items=len(revision.shortages),
        shortages={each["item"]: len(each["orders"]) for each in soonest[:_SHORTAGES_SHOWN]},
        dues=sorted(order.due for order in floor.orders.values()),
        operations=Counter(operation.state for operation in floor.operations() if operation.slot),
        machines=_machines(floor),
        resources=_resources(floor),
    )


def _one_for_each_load(floor: Floor) -> Iterable[OpenOperation]:
    if not floor.ovens:
        return floor.operations()
    return {each.load[:2] if each.load else each: each for each in floor.operations()}.values()


def _machines(floor: Floor) -> dict[str, MachineFigures]:
    in_window: Counter[str] = Counter()
    ahead: Counter[str] = Counter()
    for operation in _one_for_each_load(floor):
        if operation.slot and operation.state != "done":
            machine, start, end = operation.slot
            if floor.machines[machine].capacity == UNLIMITED:
                continue
            start = max(start, floor.now)
            ahead[machine] += max(0, end - start)
            in_window[machine] += max(0, min(end, floor.frozen_until) - start)
    window, timings = max(1, floor.frozen_until - floor.now), lessons(floor)
    return {
        name: MachineFigures(
            min(1.0, in_window[name] / window / machine.capacity),
            ahead[name] / machine.capacity,
            machine.outages,
            timings[name].machine.factor if machine.timings.runs else None,
        )
        for name, machine in floor.machines.items()
    }


def _resources(floor: Floor) -> dict[str, ResourceFigures]:
    holds: dict[str, list[Hold]] = defaultdict(list)
    ahead: Counter[str] = Counter()
    for operation in _one_for_each_load(floor) if floor.resources else ():
        for name, units, until in operation.setters if operation.setup and not operation.begun else ():
            holds[name].append((operation.setup_start, until, units))
            ahead[name] += operation.setup * units
        if not (operation.claims and operation.slot) or operation.state == "done":
            continue
        machine, start, end = operation.slot
        is_unbroken = end - start == operation.duration_on(machine) and not operation.begun
        for name, units, since, until in duties_of(floor, operation):
            work = until - since
            if not is_unbroken:
                work = calendar_for(floor, operation).open_seconds(max(since, floor.now), until)
            if since < floor.frozen_until:
                holds[name].append((since, until, units))
            ahead[name] += work * units
    return {
        name: ResourceFigures(_load(floor, each, holds[name]), ahead[name] / each.most, each.outages)
        for name, each in floor.resources.items()
    }


def _load(floor: Floor, resource: Resource, holds: list[Hold]) -> float:
    start, end = floor.now, floor.frozen_until
    if not holds or end <= start:
        return 0.0
    used = offered = 0
    for (since, units), (until, _) in pairwise([*resource.steps(start, end), (end, 0)]):
        offered += units * (until - since)
        used += sum(
            held * max(0, min(until, last) - max(since, first))
            for first, last, held in holds
            if held <= units
        )
    return min(1.0, used / max(1, offered))

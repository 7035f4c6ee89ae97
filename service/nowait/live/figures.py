"""A plan in a few numbers, for the metrics."""

from collections import Counter
from dataclasses import dataclass

from nowait.contract.advice import AT_RISK_BELOW
from nowait.contract.schedules import Revision
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Outage
from nowait.workshop.publishing import weighted_tardiness


@dataclass(frozen=True, slots=True)
class MachineFigures:
    load: float  # the share of the frozen window for which work occupies it
    backlog: int  # seconds for which unfinished work occupies it
    outages: tuple[Outage, ...]
    factor: float | None  # the time that its work takes over the stated time, once a run has been reported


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
    broken_no_wait: int
    operations: Counter[str]  # by state
    machines: dict[str, MachineFigures]

    @property
    def on_time_share(self) -> float:
        return 1 - (self.late_orders + self.blocked_orders) / max(1, self.open_orders)


def figures_of(revision: Revision, floor: Floor) -> Figures:
    """Orders that the revision closes are left out: their tardiness is realised, and no longer planned."""
    late = [max(0, order.completion - order.due) for order in floor.orders.values() if not order.blocked]
    return Figures(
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
        broken_no_wait=sum(row["order"] in floor.orders for row in revision.broken_no_wait),
        operations=Counter(operation.state for operation in floor.operations() if operation.slot),
        machines=_machines(floor),
    )


def _machines(floor: Floor) -> dict[str, MachineFigures]:
    in_window: Counter[str] = Counter()
    ahead: Counter[str] = Counter()
    for operation in floor.operations():
        if operation.slot and operation.state != "done":
            machine, start, end = operation.slot
            start = max(start, floor.now)
            ahead[machine] += max(0, end - start)
            in_window[machine] += max(0, min(end, floor.frozen_until) - start)
    window = max(1, floor.frozen_until - floor.now)
    return {
        name: MachineFigures(
            min(1.0, in_window[name] / window),
            ahead[name],
            machine.outages,
            machine.timings.machine.factor if machine.timings.runs else None,
        )
        for name, machine in floor.machines.items()
    }

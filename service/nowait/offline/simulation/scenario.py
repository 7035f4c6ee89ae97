"""What a log asks of each workshop, without what its own floor reported."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from nowait.contract.events import (
    Event,
    EventWithdrawn,
    MachineDown,
    MachineUp,
    Operation,
    OperationStarted,
    OrderPlaced,
    ProductDefined,
    Report,
    ResourceDefined,
    ResourceDown,
    ResourceUp,
)
from nowait.offline.logs import Log

_GREATEST_FACTOR = 1000

_OutageKey = tuple[str, str, str | None]  # machine or resource, which one, and the outage's name


@dataclass(frozen=True, slots=True)
class Scenario:
    """One workshop's events, in time order."""

    workshop: str
    start: int  # breakdowns count from here, whichever events are left out
    events: list[Event] = field(default_factory=list)
    actual: dict[tuple[str, str], float] = field(default_factory=dict)  # by order and operation

    @property
    def operations(self) -> list[Operation]:
        return [step for event in self.events if isinstance(event, OrderPlaced) for step in event.operations]

    def without(self, refused: Collection[Event], orders: Collection[str]) -> "Scenario":
        kept = (each for each in self.events if each not in refused)
        return replace(self, events=[each for each in kept if getattr(each, "order", None) not in orders])


def read_scenarios(log: Log, repair_time: int, *, no_wait: bool = True) -> tuple[list[Scenario], list[str]]:
    """The workshops that have orders, and a note on each thing that was not taken as it stands."""
    readers: dict[str, _Reader] = {}
    withdrawn = {(each.workshop, each.event) for each in log if isinstance(each, EventWithdrawn)}
    for event in log:
        if isinstance(event, EventWithdrawn) or (event.workshop, event.id) in withdrawn:
            continue
        if event.workshop not in readers:
            readers[event.workshop] = _Reader(Scenario(event.workshop, event.time), no_wait)
        readers[event.workshop].read(event)
    for reader in readers.values():
        reader.end_outages(log[-1].time, repair_time)
    counts = {
        "Reports in the log that are left out, since the simulated floor makes its own": sum(
            isinstance(event, Report) for event in log
        ),
        "Events that the log withdraws, and that are left out": len(withdrawn),
        "Operations that take their `meta.actual` factor in place of scatter": sum(
            len(each.scenario.actual) for each in readers.values()
        ),
        f"Operations whose `meta.actual` is ignored, as no number from 0 to {_GREATEST_FACTOR:,}": sum(
            each.unusable for each in readers.values()
        ),
        "Outages that the log never ends, and that end with their last estimate": sum(
            len(each.open_outages) for each in readers.values()
        ),
    }
    notes = [f"{text}: {count:,}." for text, count in counts.items() if count]
    return [each.scenario for each in readers.values() if each.scenario.operations], notes


class _Reader:
    def __init__(self, scenario: Scenario, no_wait: bool) -> None:
        self.scenario, self._no_wait = scenario, no_wait
        self.open_outages: dict[_OutageKey, int] = {}  # their starts
        self._units_out: dict[_OutageKey, int] = {}
        self._capacities: dict[str, int] = {}
        self._products: dict[str, tuple[Operation, ...]] = {}
        self.unusable = 0
        self._seen: set[str] = set()

    def read(self, event: Event) -> None:
        is_new = event.id not in self._seen
        self._seen.add(event.id)
        if isinstance(event, OperationStarted):  # the only word of a repair may be that work began
            for key, since in list(self.open_outages.items()):
                if key[:2] == ("machine", event.machine) and since <= event.time:
                    self._repair(*key, event.time)
                    del self.open_outages[key]
        if isinstance(event, Report):
            return
        if isinstance(event, ProductDefined):
            self._products[event.product] = event.operations
        if isinstance(event, OrderPlaced) and event.product in self._products:
            event = event.with_operations(self._products[event.product or ""])
        if isinstance(event, OrderPlaced):
            steps = tuple(self._as_told(event.order, step) for step in event.operations)
            event = event.model_copy(update={"operations": steps})
        elif isinstance(event, MachineDown | MachineUp | ResourceDown | ResourceUp) and is_new:
            self._follow_outage(event)
        elif isinstance(event, ResourceDefined):
            units = (shift.capacity or event.capacity for shift in event.shifts)
            self._capacities[event.resource] = max(units, default=event.capacity)
        self.scenario.events.append(event)

    def end_outages(self, last: int, repair_time: int) -> None:
        """As in a replay, the estimate that is current at the log's end stands."""
        for key, since in self.open_outages.items():
            self._repair(*key, since + repair_time * (1 + max(0, last - since) // repair_time))
        self.scenario.events.sort(key=lambda event: event.time)

    def _follow_outage(self, event: MachineDown | MachineUp | ResourceDown | ResourceUp) -> None:
        if isinstance(event, MachineDown | MachineUp):
            key, count, capacity = ("machine", event.machine, event.outage), None, 1
        else:
            key, count = ("resource", event.resource, event.outage), event.count
            capacity = self._capacities.get(event.resource, 1)
        is_down, is_open = isinstance(event, MachineDown | ResourceDown), key in self.open_outages
        if isinstance(event, MachineDown | ResourceDown) and event.until is None:
            before = self._units_out[key] if is_open and count and not event.outage else 0
            self.open_outages[key], self._units_out[key] = event.begins, before + (count or capacity)
        elif is_open and (event.outage or (not is_down and self.open_outages[key] <= event.time)):
            self._units_out[key] -= count if count and not is_down else self._units_out[key]
            if self._units_out[key] <= 0:
                del self.open_outages[key]

    def _repair(self, kind: str, asset: str, outage: str | None, time: int) -> None:
        name, workshop = f"repair#{len(self.scenario.events)}", self.scenario.workshop
        fields = {"id": name, "time": time, "workshop": workshop, kind: asset, "outage": outage}
        self.scenario.events.append((MachineUp if kind == "machine" else ResourceUp).model_validate(fields))

    def _as_told(self, order: str, step: Operation) -> Operation:
        """What the work will really take is for the floor alone to know."""
        factor = step.meta.get("actual") if isinstance(step.meta, dict) else None
        if type(factor) in (int, float) and factor is not None and 0 <= factor <= _GREATEST_FACTOR:
            self.scenario.actual[order, step.id] = factor
        elif factor is not None:
            self.unusable += 1
        untied = {"no_wait": False, "max_wait": None, "transfer": step.transfer if step.overlaps else 1}
        return step.model_copy(update={"meta": None, **({} if self._no_wait else untied)})

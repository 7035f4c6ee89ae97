"""Orders and their operations, as they stand on the simulated floor."""

from dataclasses import dataclass, field

from nowait.contract.events import Operation, OperationPinned, OrderPlaced
from nowait.contract.routing import Need


@dataclass(slots=True, eq=False)
class Work:
    """One operation of an order."""

    order: "Order"
    spec: Operation
    feeders: list["Work"] = field(default_factory=list)
    feeds: list["Work"] = field(default_factory=list)
    machines: dict[str, int] = field(default_factory=dict)  # those that its pin leaves
    needs: tuple[Need, ...] = ()  # those that last any time
    pin: OperationPinned | None = None
    handed_on: bool = False  # the first part of its lot, by the run that is under way
    start: int | None = None  # of the run that is under way, or that succeeded
    end: int | None = None
    scrapped: int = 0  # runs
    interrupted: int = 0  # likewise

    @property
    def key(self) -> tuple[str, str]:
        return self.order.name, self.spec.id

    @property
    def is_fed(self) -> bool:
        has_parts = all(feeder.end is not None or feeder.handed_on for feeder in self.feeders)
        return has_parts and self.order.awaits.isdisjoint(self.spec.after)

    @property
    def rested_at(self) -> int:
        """When the least waits after its feeders are over."""
        return max(
            (each.end + each.spec.min_wait for each in self.feeders if each.end is not None), default=0
        )

    @property
    def pinned_start(self) -> int | None:
        return self.pin.start if self.pin else None

    @property
    def is_urgent(self) -> bool:
        """It has a pinned start, or its parts may not wait for long."""
        return self.pinned_start is not None or any(
            each.spec.longest_wait is not None for each in self.feeders
        )

    @property
    def is_handed_over(self) -> bool:
        """It should start in the second that a feeder ends."""
        return any(feeder.spec.no_wait for feeder in self.feeders)

    @property
    def pausable(self) -> bool:
        return self.spec.pausable and not (self.spec.no_wait or self.is_handed_over)

    def set_pin(self, pin: OperationPinned | None) -> None:
        self.pin, self.machines = pin, self.spec.machines
        if pin and pin.machine is not None and pin.machine in self.machines:
            self.machines = {pin.machine: self.machines[pin.machine]}


@dataclass(slots=True, eq=False)
class Order:
    name: str
    release: int
    due: int = 0
    weight: float = 1
    work: dict[str, Work] = field(default_factory=dict)
    awaits: set[str] = field(default_factory=set)  # the orders of its `after` that are not over
    completion: int | None = None
    cancelled: bool = False

    @property
    def is_open(self) -> bool:
        return self.completion is None and not self.cancelled

    def follow(self, event: OrderPlaced) -> None:
        """Take its first or a new routing. Operations of the same id keep what they have done."""
        self.due, self.weight = event.due, event.weight
        self.release = self.release if event.release is None else event.release
        self.work = {spec.id: self.work.get(spec.id) or Work(self, spec) for spec in event.operations}
        for spec, work in zip(event.operations, self.work.values(), strict=True):
            work.spec, work.feeders = spec, []
            work.needs = tuple(need for need in spec.needs if need.for_ != 0)
            work.set_pin(work.pin)
        for work in self.work.values():
            work.feeds = [self.work[name] for name in work.spec.feeds]
            for fed in work.feeds:
                fed.feeders.append(work)

    def handover_waits(self) -> list[int]:
        """The seconds that each part waited on a no-wait edge, or beyond a most wait."""
        return [
            max(0, fed.start - work.end - most)
            for work in self.work.values()
            if (most := work.spec.longest_wait) is not None and work.end is not None
            for fed in work.feeds
            if fed.start is not None
        ]

"""Orders and their operations, as they stand on the simulated floor."""

from dataclasses import dataclass, field

from nowait.contract.events import Operation, OrderPlaced


@dataclass(slots=True, eq=False)
class Work:
    """One operation of an order."""

    order: "Order"
    spec: Operation
    feeders: list["Work"] = field(default_factory=list)
    next: "Work | None" = None
    start: int | None = None  # of the run that is under way, or that succeeded
    end: int | None = None
    scrapped: int = 0  # runs
    interrupted: int = 0  # likewise

    @property
    def key(self) -> tuple[str, str]:
        return self.order.name, self.spec.id

    @property
    def is_fed(self) -> bool:
        return all(feeder.end is not None for feeder in self.feeders)

    @property
    def is_handed_over(self) -> bool:
        """It should start in the second that a feeder ends."""
        return any(feeder.spec.no_wait for feeder in self.feeders)

    @property
    def pausable(self) -> bool:
        return self.spec.pausable and not (self.spec.no_wait or self.is_handed_over)


@dataclass(slots=True, eq=False)
class Order:
    name: str
    release: int
    due: int = 0
    weight: float = 1
    work: dict[str, Work] = field(default_factory=dict)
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
        for work in self.work.values():
            work.next = None if work.spec.next is None else self.work[work.spec.next]
            if work.next:
                work.next.feeders.append(work)

    def handover_waits(self) -> list[int]:
        """The seconds that each part waited on a no-wait edge."""
        return [
            max(0, work.next.start - work.end)
            for work in self.work.values()
            if work.spec.no_wait and work.end is not None and work.next and work.next.start is not None
        ]

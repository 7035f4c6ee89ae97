"""Orders and their operations, as they stand on the simulated floor."""

from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from typing import NamedTuple

from nowait.contract.events import Operation, OperationPinned, OrderPlaced
from nowait.contract.routing import Need
from nowait.workshop.pieces import lot_count, lot_size, routing_of_lot, sized


def lasting_needs(spec: Operation) -> list[Need]:
    return [need for need in spec.needs if need.for_ != 0]


class Run(NamedTuple):
    """One attempt at an operation. It keeps its `spec`, whatever a new routing says."""

    spec: Operation
    machine: str
    resources: tuple[str, ...]  # one for each lasting need


@dataclass(slots=True, eq=False)
class Work:
    """One operation of an order."""

    order: "Order"
    spec: Operation  # with the time for the pieces that its next run is to make
    pieces: int = 1
    made: int = 0
    in_run: int = 0
    predecessors: list["Work"] = field(default_factory=list)
    successors: list["Work"] = field(default_factory=list)
    pin: OperationPinned | None = None
    run: Run | None = None  # under way, from the beginning of its setup
    start: int | None = None  # of that run, or of the one that succeeded
    end: int | None = None
    scrapped: int = 0  # runs
    interrupted: int = 0  # likewise

    @property
    def key(self) -> tuple[str, str]:
        return self.order.name, self.spec.id

    @property
    def missing(self) -> int:
        return max(0, self.pieces - self.made)

    @property
    def has_begun(self) -> bool:
        return self.run is not None or self.end is not None

    @property
    def is_wanted(self) -> bool:
        """Running work that a new routing drops keeps its machine to its end, but counts for nothing."""
        return self.order.work.get(self.spec.id) is self and self.end is None

    @property
    def pinned_start(self) -> int | None:
        return self.pin.start if self.pin else None

    @property
    def machines(self) -> list[str]:
        """Those that its pin leaves."""
        pinned = self.pin.machine if self.pin else None
        return [pinned] if pinned and pinned in self.spec.machines else list(self.spec.machines)

    @property
    def is_handed_over(self) -> bool:
        """It should start in the second that a predecessor ends."""
        return any(each.spec.no_wait for each in self.predecessors)

    @property
    def pausable(self) -> bool:
        return self.spec.pausable and not (self.spec.no_wait or self.is_handed_over)


@dataclass(slots=True, eq=False)
class Order:
    name: str
    placed: int
    release: int
    terms: OrderPlaced  # its last placement, with its quantity as it is now
    due: int = 0
    weight: float = 1
    work: dict[str, Work] = field(default_factory=dict)  # predecessors first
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
        self.lay_out(event)

    def lay_out(self, terms: OrderPlaced) -> None:
        """A step that was finished and has more to make is open again."""
        self.terms, works = terms, dict[str, Work]()
        for lot in range(lot_count(terms.quantity, terms.lot)):
            for step in routing_of_lot(terms, lot):
                work = works[step.id] = self.work.get(step.id) or Work(self, step)
                work.pieces, work.predecessors = lot_size(terms.quantity, terms.lot, lot), []
                work.spec = sized(step, work.missing or work.pieces)
                if work.end is not None and work.made and work.missing:
                    work.start = work.end = None
        for work in works.values():
            work.successors = [works[name] for name in work.spec.feeds]
            for successor in work.successors:
                successor.predecessors.append(work)
        in_turn = TopologicalSorter({work: work.predecessors for work in works.values()}).static_order()
        self.work = {work.spec.id: work for work in in_turn}

    def handover_waits(self) -> list[int]:
        """The seconds that each part waited on a no-wait edge, or beyond a most wait."""
        return [
            max(0, successor.start - work.end - most)
            for work in self.work.values()
            if (most := work.spec.longest_wait) is not None and work.end is not None
            for successor in work.successors
            if successor.start is not None
        ]

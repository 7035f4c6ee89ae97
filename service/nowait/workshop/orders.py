"""Open orders, and what is known and planned for each of their operations."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from nowait.contract.events import Operation, OrderPlaced
from nowait.contract.schedules import OperationRow, State


class Slot(NamedTuple):
    machine: str
    start: int
    end: int


@dataclass(slots=True, eq=False)
class OpenOperation:
    spec: Operation
    order: "OpenOrder" = field(repr=False)
    next: "OpenOperation | None" = field(default=None, repr=False)
    feeders: list["OpenOperation"] = field(default_factory=list, repr=False)
    tail: int = 0  # the least work between its end and the end of its tree
    pausable: bool = True
    family: str | None = None
    safe_machine: str = ""  # on these machines, the members of its no-wait group are known to fit together

    slot: Slot | None = None
    state: State = "planned"
    held: bool = False  # the search may not move it: it is dispatched, or a setup for the floor depends on it
    setup: int = 0
    setup_start: int = 0

    start_reported: bool = False
    end_reported: bool = False
    confirmed: bool = False  # not reported, yet known to have begun
    work_left: int = 0  # once begun: the open seconds that it needs from `counted_from`
    counted_from: int = 0
    failed_at: int = 0  # reports from before then tell of a run that is over

    promise: Slot | None = None  # where the last revision showed it, unless that was only `planned`
    move_reason: str = ""
    row: tuple[object, OperationRow] | None = field(default=None, repr=False)

    @property
    def begun(self) -> bool:
        return self.state == "running" or self.state == "done"

    @property
    def reported(self) -> bool:
        return self.start_reported or self.end_reported

    @property
    def place(self) -> Slot:
        """The slot of an operation that is known to have one."""
        assert self.slot is not None
        return self.slot

    def duration_on(self, machine: str) -> int:
        """On a machine that is not among its own, it is taken to need its shortest time."""
        durations = self.spec.machines
        return durations[machine] if machine in durations else min(durations.values())

    def begin(self, machine: str, start: int) -> None:
        self.state, self.work_left, self.counted_from = "running", self.duration_on(machine), start

    def take_back(self, reason: str) -> None:
        """It has not been done after all. Its old slot stays, as the promise to keep close to."""
        self.state, self.held, self.move_reason = "dispatched", True, reason
        self.start_reported = self.end_reported = self.confirmed = False
        self.setup, self.order.room_in_doubt = 0, True
        self.follow_spec()

    def follow_spec(self) -> None:
        """A new run is made as the order now says, whatever it said when an earlier run began."""
        self.family, self.pausable = self.spec.family, may_pause(self)

    def upstream(self) -> Iterator["OpenOperation"]:
        waiting = list(self.feeders)
        while waiting:
            yield (feeder := waiting.pop())
            waiting += feeder.feeders


def may_pause(operation: OpenOperation) -> bool:
    tied = operation.spec.no_wait or any(feeder.spec.no_wait for feeder in operation.feeders)
    return operation.spec.pausable and not tied


class OpenOrder:
    def __init__(self, placed: OrderPlaced) -> None:
        self.placed = placed
        self.name = placed.order
        self.due = placed.due
        self.release = placed.time if placed.release is None else placed.release
        self.weight = placed.weight
        self.meta = placed.meta
        self.blocked: str | None = None
        self.room_in_doubt = True  # whether the calendars have room for it must be judged again
        self.machines = {name for spec in placed.operations for name in spec.machines}
        self.operations = {
            spec.id: OpenOperation(spec, self, family=spec.family) for spec in placed.operations
        }
        self.most_work = sum(max(spec.machines.values()) for spec in placed.operations)
        for operation in self.operations.values():
            if operation.spec.next is not None:
                operation.next = self.operations[operation.spec.next]
                operation.next.feeders.append(operation)
        self.groups = self._find_groups()
        for group in reversed(self.groups):
            for operation in reversed(group):
                operation.pausable = may_pause(operation)
                if fed := operation.next:
                    operation.tail = fed.tail + min(fed.spec.machines.values())

    def _find_groups(self) -> list[list[OpenOperation]]:
        """No-wait groups, a lone operation being one too. Groups and their members come feeders first."""
        roots = [operation for operation in reversed(self.operations.values()) if operation.next is None]
        groups = []
        for root in roots:
            members = [root]
            for member in members:
                for feeder in reversed(member.feeders):
                    (members if feeder.spec.no_wait else roots).append(feeder)
            groups.append(members[::-1])
        return groups[::-1]

    @property
    def finished(self) -> bool:
        return all(operation.state == "done" for operation in self.operations.values())

    def block(self, cause: str) -> None:
        self.blocked = cause
        for operation in self.operations.values():
            if not operation.begun:
                operation.slot, operation.state, operation.held, operation.setup = None, "planned", False, 0

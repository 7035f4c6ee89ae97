"""Open orders, and what is known and planned for each of their operations."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from nowait.contract.events import Operation, OrderPlaced
from nowait.contract.schedules import OperationRow, State
from nowait.workshop.calendar import Span


class Slot(NamedTuple):
    machine: str
    start: int
    end: int


class Odds(NamedTuple):
    on_time: float
    p90: int  # the completion that holds nine times in ten


class Remainder(NamedTuple):
    """What was left of an operation when it was last paused."""

    machine: str
    seconds: int
    runs: tuple[Span, ...]  # in which it was worked until then
    reported: bool  # the floor said that it paused, so only the floor can say that it goes on

    @property
    def stopped(self) -> int:
        return self.runs[-1][1]


@dataclass(slots=True, eq=False)
class OpenOperation:
    """After a pause, `slot`, `state` and the reports are those of its latest run, made or planned."""

    spec: Operation
    order: "OpenOrder" = field(repr=False)
    durations: dict[str, int]  # by machine: the order's, or as they have been learned. Never changed in place
    stated_times_only: bool = False  # the learned ones would leave it no way to be made
    next: "OpenOperation | None" = field(default=None, repr=False)
    feeders: list["OpenOperation"] = field(default_factory=list, repr=False)
    tail: int = 0  # the least work between its end and the end of its tree
    handed_to: bool = False  # by a feeder, with no wait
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
    told_at: int = 0  # when the floor last reported progress, a pause or a resumption
    remainder: Remainder | None = None

    promise: Slot | None = None  # where the last revision showed it, unless that was only `planned`
    move_reason: str = ""
    made_way: bool = False  # for a rush order, since the last revision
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

    @property
    def paused(self) -> bool:
        return self.remainder is not None and not self.begun

    @property
    def is_reported_under_way(self) -> bool:
        """The floor has said that it began, and nothing has said that it ended."""
        is_over = self.end_reported or (self.confirmed and self.state == "done")
        return (self.start_reported or self.remainder is not None) and not is_over

    @property
    def is_tied(self) -> bool:
        """Its `next` must still start as it ends."""
        return self.spec.no_wait and self.next is not None and self.next.remainder is None

    @property
    def runs(self) -> list[Slot]:
        """Each stretch of work, made or planned."""
        earlier = (
            [Slot(self.remainder.machine, *run) for run in self.remainder.runs] if self.remainder else []
        )
        return [*earlier, self.slot] if self.slot else earlier

    @property
    def shown(self) -> Slot:
        """From the start of its first run to the end of its last."""
        if self.remainder is None:
            return self.place
        return Slot(self.remainder.machine, self.remainder.runs[0][0], self.runs[-1].end)

    @property
    def pauses(self) -> list[Span]:
        if self.remainder is None:
            return []
        gaps = [(before.end, after.start) for before, after in pairwise(self.runs)]
        present = [gaps.pop() if self.slot else (self.remainder.stopped,) * 2] if self.paused else []
        return [(since, until) for since, until in gaps if since < until] + present

    @property
    def options(self) -> dict[str, int]:
        """The machines on which its next run can be made, with their durations."""
        return {self.remainder.machine: self.remainder.seconds} if self.remainder else self.durations

    @property
    def whole_duration(self) -> int:
        """On the machine that it has, with all its runs."""
        machine = self.shown.machine if self.runs else self.safe_machine
        return self.durations.get(machine, min(self.durations.values()))

    @property
    def learned(self) -> dict[str, int] | None:
        return None if self.durations == self.spec.machines else self.durations

    @learned.setter
    def learned(self, durations: dict[str, int] | None) -> None:
        self.durations = durations or self.spec.machines

    @property
    def standard(self) -> str:
        """Operations of one job and id are taken to be the same work."""
        return f"{self.spec.job}: {self.spec.id}" if self.spec.job else self.spec.id

    def keep_to_stated_times(self) -> None:
        self.durations, self.stated_times_only = self.spec.machines, True

    def duration_on(self, machine: str) -> int:
        """On a machine that is not among its own, it is taken to need its shortest time."""
        durations = self.options
        return durations[machine] if machine in durations else min(durations.values())

    def begin(self, machine: str, start: int) -> None:
        self.state, self.work_left, self.counted_from = "running", self.duration_on(machine), start

    def take_back(self, reason: str) -> None:
        """It has not been done after all. Its old slot stays, as the promise to keep close to."""
        self.state, self.held, self.move_reason = "dispatched", True, reason
        self.start_reported = self.end_reported = self.confirmed = False
        self.setup, self.order.room_in_doubt = 0, True
        self.follow_spec()

    def undo_pause(self) -> None:
        """Its last run before the pause was its last of all."""
        assert self.remainder is not None
        machine, _, (*earlier, last), _ = self.remainder
        self.remainder = self.remainder._replace(runs=tuple(earlier)) if earlier else None
        self.slot, self.state, self.start_reported, self.setup = Slot(machine, *last), "running", True, 0

    def follow_spec(self) -> None:
        """A new run is made as the order now says, whatever it said when an earlier run began."""
        self.pausable = may_pause(self)
        self.family = self.family if self.remainder else self.spec.family


def may_pause(operation: OpenOperation) -> bool:
    return operation.spec.pausable and not (operation.spec.no_wait or operation.handed_to)


def _fastest(spec: Operation) -> str:
    return min(spec.machines, key=spec.machines.__getitem__)


class OpenOrder:
    def __init__(self, placed: OrderPlaced) -> None:
        self.placed = placed
        self.name = placed.order
        self.placed_at = placed.time  # of the first of its name, if it has replaced that
        self.due = placed.due
        self.release = placed.time if placed.release is None else placed.release
        self.weight = placed.weight
        self.meta = placed.meta
        self.rush = placed.rush  # until it has had its answer
        self.blocked: str | None = None
        self.odds: Odds | None = None  # as last published
        self.watched_p90: int | None = None  # an earlier forecast, to see whether it holds
        self.room_in_doubt = True  # whether the calendars have room for it must be judged again
        self.machines = {name for spec in placed.operations for name in spec.machines}
        self.operations = {
            spec.id: OpenOperation(spec, self, spec.machines, family=spec.family, safe_machine=_fastest(spec))
            for spec in placed.operations
        }
        self.most_work = sum(max(spec.machines.values()) for spec in placed.operations)
        for operation in self.operations.values():
            if operation.spec.next is not None:
                operation.next = self.operations[operation.spec.next]
                operation.next.feeders.append(operation)
                operation.next.handed_to |= operation.spec.no_wait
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

    def unbegun_parts(self) -> list[list[OpenOperation]]:
        """What is left of its groups, in parts that ties still hold together. Feeders come first."""
        parts: list[list[OpenOperation]] = []
        for group in self.groups:
            if len(group) > 1:
                parts += _unbegun_parts(group)
            elif not group[0].begun:
                parts.append(group)
        return parts

    @property
    def completion(self) -> int:
        """Of an order that is not blocked."""
        return max([operation.slot.end for operation in self.operations.values() if operation.slot])

    @property
    def finished(self) -> bool:
        return all(operation.state == "done" for operation in self.operations.values())

    def block(self, cause: str) -> None:
        self.blocked = cause
        for operation in self.operations.values():
            if not operation.begun:
                operation.slot, operation.state, operation.held, operation.setup = None, "planned", False, 0


def _unbegun_parts(group: list[OpenOperation]) -> list[list[OpenOperation]]:
    parts: list[list[OpenOperation]] = []
    part_of: dict[OpenOperation | None, list[OpenOperation]] = {}
    for member in reversed(group):
        if not member.begun:
            if not (member.is_tied and member.next in part_of):
                parts.append([])
                part_of[member] = parts[-1]
            part_of.setdefault(member, part_of.get(member.next, [])).append(member)
    return [part[::-1] for part in reversed(parts)]

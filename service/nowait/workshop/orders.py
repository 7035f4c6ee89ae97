"""Open orders, and what is known and planned for each of their operations."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from nowait.contract.events import Operation, OrderPlaced
from nowait.contract.routing import Need
from nowait.contract.schedules import OperationRow, State
from nowait.contract.snapshots import StoredPlant
from nowait.workshop.calendar import Span
from nowait.workshop.grouping import find_groups, find_groups_of_trees
from nowait.workshop.slots import Claim, Odds, Pin, Remainder, Slot

BEGUN = "running", "done"  # loops over all operations test the state itself, which is faster than `begun`


@dataclass(slots=True, eq=False)
class OpenOperation:
    """After a pause, `slot`, `state` and the reports are those of its latest run, made or planned."""

    spec: Operation
    order: "OpenOrder" = field(repr=False)
    durations: dict[str, int]  # by machine: the order's, or as they have been learned. Never changed in place
    stated_times_only: bool = False  # the learned ones would leave it no way to be made
    feeds: list["OpenOperation"] = field(default_factory=list, repr=False)
    feeders: list["OpenOperation"] = field(default_factory=list, repr=False)
    awaited: tuple["OpenOperation", ...] = field(default=(), repr=False)  # the last of the orders in `after`
    needs: tuple[Need, ...] = ()  # those with the fewest candidates first
    handed_to: bool = False  # by a feeder, with no wait
    pausable: bool = True
    family: str | None = None
    safe_machine: str = ""  # on these machines, the members of its no-wait group are known to fit together
    safe_resources: tuple[str, ...] = ()  # with these resources
    safe_start: int | None = None  # and these starts, or any that differ from them alike. None: by the ties

    slot: Slot | None = None
    claims: tuple[Claim, ...] = ()  # of its latest run, made or planned
    pin: Pin | None = None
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
    promised_units: dict[str, int] | None = None  # and with which resources, if any
    move_reason: str = ""
    is_listed: bool = False  # as moved in the next revision, whatever becomes of its machine and turn
    row: tuple[object, object, OperationRow] | None = field(default=None, repr=False)

    @property
    def begun(self) -> bool:
        return self.state in BEGUN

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
        """Something must still start as it ends."""
        return self.spec.no_wait and any(fed.remainder is None for fed in self.feeds)

    @property
    def release(self) -> int:
        return max(self.order.release, self.spec.release or 0)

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
        if self.remainder:
            return {self.remainder.machine: self.remainder.seconds}
        if self.pin and (machine := self.pin.machine):
            return {machine: self.durations[machine]}
        return self.durations

    def seconds_of(self, first: int | None) -> int | None:
        """What is left, for its latest run, of a need for the `first` seconds of its work."""
        if first is None or self.remainder is None:
            return first
        return max(0, first - max(0, self.whole_duration - self.remainder.seconds))

    def claim(self, resources: Iterable[str]) -> None:
        pairs = zip(resources, self.needs, strict=True)
        self.claims = tuple(Claim(resource, need.count, need.for_) for resource, need in pairs)

    @property
    def units(self) -> dict[str, int] | None:
        """What it holds of each resource."""
        if not (self.claims and self.slot):
            return None
        units: dict[str, int] = {}
        for claim in self.claims:
            units[claim.resource] = units.get(claim.resource, 0) + claim.units
        return units

    @property
    def is_restaffed(self) -> bool:
        """Since it was promised. The rest of paused work is no promise."""
        return self.promise is not None and self.remainder is None and self.units != self.promised_units

    def drop_pin(self, reason: str) -> None:
        self.pin, self.is_listed, self.move_reason = None, True, f"its pin is dropped: {reason}"
        self.order.room_in_doubt |= bool(self.order.blocked)  # one that has room only gains more

    def follow_floor(self, machine: str, start: int) -> bool:
        """Whether that start, which is a fact, has broken its pin."""
        if (pin := self.pin) and (pin.machine not in (None, machine) or pin.start not in (None, start)):
            self.drop_pin("the floor has begun it otherwise")
        return pin is not self.pin

    @property
    def plant(self) -> StoredPlant | None:
        """For the snapshot, which need not grow for work that has none of this."""
        stored = self.claims, self.safe_resources, self.safe_start, self.pin
        return None if stored == ((), (), None, None) else stored

    @plant.setter
    def plant(self, stored: StoredPlant | None) -> None:
        claims, self.safe_resources, self.safe_start, pin = stored or ((), (), None, None)
        self.claims, self.pin = tuple(Claim(*claim) for claim in claims), pin and Pin(*pin)

    @property
    def likely_machine(self) -> str:
        """Where a report that names no machine puts it, even if it has never been planned."""
        return self.shown.machine if self.runs else (self.pin and self.pin.machine) or self.safe_machine

    @property
    def whole_duration(self) -> int:
        """On the machine that it has, with all its runs."""
        return self.durations.get(self.likely_machine, min(self.durations.values()))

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
        durations = self.options if self.remainder else self.durations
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
        self.reclaim(self.claims)

    def reclaim(self, claims: tuple[Claim, ...]) -> None:
        """Meet its needs with the resources of these claims, as far as they are candidates."""
        had = [claim.resource for claim in claims]
        self.claim(
            next((name for name in had[position:] + had if name in need.any), self.safe_resources[position])
            for position, need in enumerate(self.needs)
        )


def may_pause(operation: OpenOperation) -> bool:
    return operation.spec.pausable and not (operation.spec.no_wait or operation.handed_to)


def _fastest(spec: Operation) -> str:
    return min(spec.machines, key=spec.machines.__getitem__)


def _needs_a_plant(spec: Operation) -> bool:
    """Whether a plain problem cannot state it."""
    if spec.no_wait:
        return bool(spec.needs) or len(spec.feeds) > 1
    return bool(spec.needs) or spec.max_wait is not None or spec.overlaps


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
        self.waits_for = {
            name: None for spec in placed.operations for name in spec.after
        }  # still to be complete
        self.blocked_by: str | None = None  # one of those, where that is why it is blocked
        self.last_release = max(spec.release or 0 for spec in placed.operations)  # of its operations' own
        self.has_pins = False  # or has had
        self.is_plain = not any(map(_needs_a_plant, placed.operations))
        operations, is_forked = list(self.operations.values()), False
        for operation in operations:
            spec = operation.spec
            for name in spec.feeds:
                operation.feeds.append(fed := self.operations[name])
                fed.feeders.append(operation)
                fed.handed_to |= spec.no_wait
            is_forked |= len(operation.feeds) > 1
            if spec.needs:
                operation.needs = tuple(sorted(spec.needs, key=lambda need: len(need.any)))
                operation.safe_resources = tuple(need.any[0] for need in operation.needs)
                operation.claim(operation.safe_resources)
        for operation in operations:
            operation.pausable = may_pause(operation)
        self.groups = (find_groups if is_forked else find_groups_of_trees)(operations)

    def unbegun_parts(self) -> list[list[OpenOperation]]:
        """What is left of its groups, in parts that ties still hold together. Feeders come first."""
        if not any(each.state in BEGUN or each.remainder for each in self.operations.values()):
            return self.groups
        parts: list[list[OpenOperation]] = []
        for group in self.groups:
            if len(group) == 1:
                if group[0].state not in BEGUN:
                    parts.append(group)
            elif self.is_plain:
                parts += _unbegun_parts(group)
            elif unbegun := [member for member in group if not member.begun]:
                parts.append(unbegun)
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
                if operation.pin and operation.pin.start is not None:
                    operation.drop_pin("its order is blocked")


def _unbegun_parts(group: list[OpenOperation]) -> list[list[OpenOperation]]:
    if not any(member.state in BEGUN or member.remainder for member in group):
        return [group]
    parts: list[list[OpenOperation]] = []
    part_of: dict[OpenOperation, list[OpenOperation]] = {}
    for member in reversed(group):
        if not member.begun:
            if member.is_tied and member.feeds[0] in part_of:
                part_of[member] = part_of[member.feeds[0]]
            else:
                part_of[member] = []
                parts.append(part_of[member])
            part_of[member].append(member)
    return [part[::-1] for part in reversed(parts)]

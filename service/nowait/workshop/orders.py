"""Open orders, and what is known and planned for each of their operations."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise

from nowait.contract.events import Operation, OrderPlaced
from nowait.contract.fields import in_millionths
from nowait.contract.routing import Need
from nowait.contract.schedules import OperationRow, OrderRow, State, plain_number
from nowait.contract.times import format_time
from nowait.workshop.amendments import Amendment, PinEvent
from nowait.workshop.calendar import Span
from nowait.workshop.facts import FAILED, Assumption, Fact, Key, resolved
from nowait.workshop.grouping import find_groups, find_groups_of_trees
from nowait.workshop.occupancy import Signals, signals_of
from nowait.workshop.pieces import Target, lot_count, lot_size, routing_of_lot, sized
from nowait.workshop.relays import members_of
from nowait.workshop.reopening import with_reopenings
from nowait.workshop.slots import Claim, Load, Odds, Pin, Queued, Remainder, Setter, Slot

BEGUN = "running", "done"  # loops over all operations test the state itself, which is faster than `begun`


@dataclass(slots=True, eq=False)
class OpenOperation:
    """After a pause, `slot`, `state` and the reports are those of its latest run, made or planned."""

    spec: Operation
    order: "OpenOrder" = field(repr=False)
    durations: dict[str, int]  # by machine: the order's, or as they have been learned. Never changed in place
    step: Operation = field(repr=False)  # `spec` before it was sized for its pieces
    lot: int = 0
    pieces: int = 1  # that it is to make, with its scrap
    stated_times_only: bool = False  # the learned ones would leave it no way to be made
    feeds: list["OpenOperation"] = field(default_factory=list, repr=False)
    feeders: list["OpenOperation"] = field(default_factory=list, repr=False)
    awaited: tuple["OpenOperation", ...] = field(default=(), repr=False)  # see `waiting.link_orders`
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
    setup_end: int = 0  # these two count only where the setup needs resources
    setters: tuple[Setter, ...] = ()
    load: Load | None = None

    # What has been said of it.
    facts: tuple[Fact, ...] = ()
    assumption: Assumption | None = None
    added_at: int = 0  # by a replacement. Reports downstream from before then imply nothing of it
    pins: tuple[PinEvent, ...] = ()
    # What follows from that. See `restating.py`.
    derived: bool = False  # its runs are those of the records, and not those of the plan
    signals: Signals = field(default_factory=dict, repr=False)
    logged: tuple[str, int] | None = None  # the machine whose logbook has it, and under which time
    left_machine: str = ""  # which it has left set up for it
    earlier_crews: tuple[tuple[int, tuple[str, ...]], ...] = ()  # each with the time of its handover
    start_reported: bool = False
    end_reported: bool = False
    confirmed: bool = False  # not reported, yet known to have begun
    work_left: int = 0  # once begun: the open seconds that it needs from `counted_from`
    counted_from: int = 0
    failed_at: int = 0
    told_at: int = 0  # when the floor last reported progress, a pause or a resumption
    remainder: Remainder | None = None
    targets: tuple[Target, ...] = ()  # over time, if its order counts pieces. See `counting.py`
    made: int = 0  # pieces with scrap, at its last finish
    made_at: int = 0
    # What is guessed beyond that. See `guessing.py`.
    guessed: bool = False  # its state is ahead of the reports
    lapsed_at: int = 0  # if it is taken to be done because its finish is long overdue
    queued: Queued | None = None

    promise: Slot | None = None  # where the last revision showed it, unless that was only `planned`
    promised_units: dict[str, int] | None = None  # and with which resources, if any
    is_released: bool = False  # it was shown as begun by mistake, so that is no promise to keep
    move_reason: str = ""
    is_listed: bool = False  # as moved in the next revision, whatever becomes of its machine and turn
    row: tuple[object, object, OperationRow] | None = field(default=None, repr=False)

    @property
    def begun(self) -> bool:
        return self.state in BEGUN

    @property
    def shown_state(self) -> State:
        """A last step that has probably ended is not shown as done while its report may be on the way."""
        is_awaited = self.guessed and self.state == "done" and not (self.lapsed_at or self.feeds)
        return "running" if is_awaited or self.paused else self.state

    @property
    def key(self) -> Key:
        return self.order.serial, self.spec.id

    @property
    def is_dropped(self) -> bool:
        """Its order has been replaced by one without it."""
        return self.spec.id not in self.order.operations

    def note_assumption(self) -> None:
        """Before reports take over from the plan."""
        if not self.derived:
            progress = (self.counted_from, self.whole_duration - self.work_left) if self.begun else (0, 0)
            self.assumption = Assumption(self.likely_machine, self.slot, self.state, self.crew, *progress)

    def resolved_facts(
        self, facts: Sequence[Fact] | None = None, evidence: Sequence[tuple[int, int]] = ()
    ) -> list[Fact]:
        facts = self.facts if facts is None else facts
        if self.targets:
            facts = with_reopenings(facts, self.targets, evidence)
        return resolved(facts, self.assumption) if self.assumption else []

    def _last_count(self, name: str) -> int:
        counts = (
            0 if (name, each.kind) == ("good", FAILED) else getattr(each, name)
            for each in reversed(self.facts)
        )
        return next((each for each in counts if each is not None), 0)

    @property
    def good(self) -> int:
        """As last reported."""
        return self._last_count("good")

    @property
    def scrap(self) -> int:
        return self._last_count("scrap") if self.targets else 0

    @property
    def is_reopened(self) -> bool:
        """It was finished, and has had more to make since."""
        return bool(self.made_at) and self.remainder is not None and self.state != "done"

    @property
    def size(self) -> int:
        """The room that its latest run takes in an oven, in millionths."""
        return in_millionths(self.spec.size) * (self.pieces - (self.made if self.is_reopened else 0))

    def resize(self, pieces: int) -> None:
        self.pieces, self.spec = pieces, sized(self.step, pieces)
        self.durations = self.spec.machines

    def own_signals(self) -> Signals:
        facts = self.resolved_facts()
        machines = {fact.machine for fact in facts}
        instant = [name for name in machines if not self.whole_on(name)]
        if instant:  # unless it had a length before its order was replaced
            specs = [spec for each in self.order.history if (spec := each.operation(self.spec.id))]
            instant = [
                name for name in instant if not any(spec.machines.get(name) or spec.each for spec in specs)
            ]
        return signals_of(self.key, facts, instant)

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
    def crew(self) -> tuple[str, ...]:
        return tuple([claim.resource for claim in self.claims])

    @property
    def resources(self) -> list[str]:
        """All that it may have, each once."""
        return list(dict.fromkeys(name for claim in self.claims for name in members_of(claim.resource)))

    def drop_pin(self, reason: str) -> None:
        self.pin, self.is_listed, self.move_reason = None, True, f"its pin is dropped: {reason}"
        self.order.room_in_doubt |= bool(self.order.blocked)  # one that has room only gains more

    def follow_floor(self, machine: str, start: int) -> bool:
        """Whether that start, which is a fact, has broken its pin."""
        if (pin := self.pin) and (pin.machine not in (None, machine) or pin.start not in (None, start)):
            self.drop_pin("the floor has begun it otherwise")
        return pin is not self.pin

    @property
    def likely_machine(self) -> str:
        """Where a report that names no machine puts it, even if it has never been planned."""
        return self.shown.machine if self.runs else (self.pin and self.pin.machine) or self.safe_machine

    @property
    def whole_duration(self) -> int:
        """On the machine that it has, with all its runs."""
        return self.whole_on(self.likely_machine)

    def whole_on(self, machine: str) -> int:
        """On a machine that is not among its own, it is taken to need its shortest time."""
        return self.durations[machine] if machine in self.durations else min(self.durations.values())

    @property
    def rest(self) -> int:
        """The seconds that were left at its last pause."""
        return self.remainder.seconds if self.remainder else 0

    def rest_on(self, machine: str, seconds: int) -> int:
        """The same share of the work as so many seconds are on its present machine."""
        here, there = self.whole_duration, self.whole_on(machine)
        return math.ceil(seconds * there / here) if here else there

    def moved_rest(self, machine: str) -> Remainder:
        """Its remainder on that machine, where it has had no run yet if that is another."""
        rest = self.remainder
        assert rest is not None
        if machine == rest.machine:
            return rest
        return Remainder(machine, self.rest_on(machine, rest.seconds), ((rest.stopped,) * 2,), rest.reported)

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
        """Of its latest run, which in an oven takes as long as its load."""
        if self.load and self.load.oven == machine:
            return self.load.seconds
        return self.own_duration(machine)

    def own_duration(self, machine: str) -> int:
        return self.remainder.seconds if self.remainder else self.whole_on(machine)

    def begin(self, machine: str, start: int) -> None:
        self.state, self.work_left, self.counted_from = "running", self.duration_on(machine), start

    def take_back(self, reason: str) -> None:
        """It has not been done after all. Its old slot stays, as the promise to keep close to."""
        self.state, self.held, self.move_reason = "dispatched", True, reason
        self.start_reported = self.end_reported = self.confirmed = False
        self.setup, self.order.room_in_doubt = 0, True
        self.follow_spec()

    def lift_guess(self) -> bool:
        """Go back to what the reports say. Gives whether that is anything else."""
        if not self.guessed:
            return False
        self.guessed, self.lapsed_at = False, 0
        if self.start_reported:
            self.state = "running"
            return True
        if self.remainder:
            self.slot = self.place._replace(end=self.place.start + self.remainder.seconds)
        self.take_back("it has not begun after all")
        return True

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
        self.reclaim(self.crew)

    def reclaim(self, had: tuple[str, ...]) -> None:
        """Meet its needs with these resources, as far as they are candidates."""
        self.claim(
            next((name for name in had[position:] + had if meets(name, need)), self.safe_resources[position])
            for position, need in enumerate(self.needs)
        )


def meets(name: str, need: Need) -> bool:
    members = members_of(name)
    return (need.handover or len(members) == 1) and all(each in need.any for each in members)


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
    def __init__(self, placed: OrderPlaced, serial: int = 0) -> None:
        self.placed = placed
        self.serial = serial  # tells it from earlier orders of its name
        self.history: list[Amendment] = []
        self.dropped: dict[str, OpenOperation] = {}  # by replacements; the floor may still report on them
        self.cancellation = ""  # the id of that event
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
        self.short_of: str | None = None  # the item for which it is blocked
        self.operations = {
            step.id: self.new_operation(step, lot_size(placed.quantity, placed.lot, lot), lot)
            for lot in range(lot_count(placed.quantity, placed.lot))
            for step in routing_of_lot(placed, lot)
        }
        self.most_work = sum(max(each.durations.values()) for each in self.operations.values())
        self.stock_operations = [
            each for each in self.operations.values() if each.spec.uses or each.spec.makes
        ]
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
        for operation in operations:
            operation.pausable = may_pause(operation)
        self.groups = (find_groups if is_forked else find_groups_of_trees)(operations)

    def new_operation(self, step: Operation, pieces: int, lot: int = 0) -> OpenOperation:
        """With no links yet."""
        spec = sized(step, pieces)
        operation = OpenOperation(
            spec, self, spec.machines, step, lot, pieces, family=spec.family, safe_machine=_fastest(spec)
        )
        if spec.needs:
            operation.needs = tuple(sorted(spec.needs, key=lambda need: len(need.any)))
            operation.safe_resources = tuple(need.any[0] for need in operation.needs)
            operation.claim(operation.safe_resources)
        return operation

    @property
    def in_sequence(self) -> list[OpenOperation]:
        """Predecessors first."""
        return [member for group in self.groups for member in group]

    def all_operations(self) -> Iterator[OpenOperation]:
        return chain(self.operations.values(), self.dropped.values())

    def event_ids(self) -> list[str]:
        """Of the events that can be withdrawn."""
        ids = [self.cancellation, *(each.id for each in self.history[1:])]
        for operation in self.all_operations():
            if operation.facts or operation.pins:
                ids += [each.id for each in operation.facts] + [each.id for each in operation.pins]
        return list(filter(None, ids))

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
        return all(each.state == "done" == each.shown_state for each in self.operations.values())

    @property
    def is_unconfirmed(self) -> bool:
        """All its work counts as done, but the finish of a last step is only a guess."""
        last = (each for each in self.operations.values() if not each.feeds)
        return self.finished and any(
            (each.confirmed or each.guessed) and not each.end_reported for each in last
        )

    @property
    def was_rushed(self) -> bool:
        return any(each.rush for each in self.history)

    @property
    def row(self) -> OrderRow:
        end = None if self.blocked else self.completion
        row: OrderRow = {
            "order": self.name,
            "due": format_time(self.due),
            "completion": None if end is None else format_time(end),
            "tardiness": None if end is None else max(0, end - self.due),
            "weight": plain_number(self.weight),
        }
        if self.odds:
            row["on_time"], row["completion_p90"] = self.odds.on_time, format_time(self.odds.p90)
        if self.blocked:
            row["blocked"] = self.blocked
        if self.was_rushed:
            row["rushed"] = True
        if self.placed.quantity != 1:
            row["quantity"] = self.placed.quantity
        if self.meta is not None:
            row["meta"] = self.meta
        return row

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

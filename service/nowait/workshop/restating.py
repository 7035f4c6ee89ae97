"""Brings the floor in line with records that have changed.

The fields of an `OpenOperation` that tell its status are only a cache of what `status.derive` gives. A change
to one record can change the status of the other operations of its order, and of other work on its machines.
That work may belong to an order that has left the schedule, which then comes back.
"""

from collections.abc import Iterable

from nowait.contract.events import Operation
from nowait.workshop import archive
from nowait.workshop.counting import recount
from nowait.workshop.facts import ASSUMED, BANKED, REPORTS, Assumption, Fact, Key
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.observing import observe
from nowait.workshop.occupancy import TAKES, VISITS, Signals, Turn
from nowait.workshop.orders import BEGUN, OpenOperation, OpenOrder, meets
from nowait.workshop.outage_log import follow_work
from nowait.workshop.pieces import sized
from nowait.workshop.precedence import fed_until, implied_ends
from nowait.workshop.slots import Pin, Remainder, Slot
from nowait.workshop.status import Context, Resize, Status, derive
from nowait.workshop.work_calendar import calendar_for

_STATUS = "start_reported", "end_reported", "confirmed", "work_left", "counted_from", "told_at"


class Restatement:
    """Collects changes to records. `conclude` then derives anew all that they touch."""

    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._unpacked: dict[int, OpenOrder] = {}
        self._orders: dict[OpenOrder, set[OpenOperation]] = {}  # each with those whose own past has changed
        self._machines: dict[str, list[int] | None] = {}  # new starts; None where older ones have changed
        self.released: list[OpenOperation] = []  # which no longer count as begun

    def finished_order(self, name: str) -> OpenOrder | None:
        closed = self._floor.archive.last_named(name)
        return self.order(closed.serial) if closed else None

    def order(self, serial: int) -> OpenOrder:
        """An open order, or a copy of a closed one."""
        if serial in self._floor.by_serial:
            return self._floor.by_serial[serial]
        if serial not in self._unpacked:
            self._unpacked[serial] = archive.unpack(self._floor.archive[serial])
        return self._unpacked[serial]

    def include(self, order: OpenOrder) -> None:
        self._orders.setdefault(order, set())

    def rewrite(self, operation: OpenOperation, facts: Iterable[Fact], *, since: int) -> None:
        """Give an operation another record, which differs from that time on."""
        kept = sorted(facts)
        if not any(fact.kind in REPORTS or fact.good is not None for fact in kept):
            kept = [fact for fact in kept if fact.kind not in (ASSUMED, BANKED)]
        operation.facts = tuple(kept)
        self._recount(operation, since)
        self.signal(operation, operation.own_signals())

    def signal(self, operation: OpenOperation, signals: Signals) -> None:
        """Tell its machines when it has them."""
        floor, old = self._floor, operation.signals
        operation.signals = signals
        for name in old | signals:
            before, after, occupancy = (
                old.get(name, []),
                signals.get(name, []),
                floor.machines[name].occupancy,
            )
            starts = {each for each in {*before} ^ {*after} if each.kind in (TAKES, VISITS)}
            if starts:
                is_latest = starts.isdisjoint(before) and occupancy.signals[-1:] < [min(starts)]
                known = self._machines.get(name, [])
                times = [each.time for each in starts]
                self._machines[name] = known + times if is_latest and known is not None else None
            for key, time in occupancy.exchange(before, after).items():
                if other := self._operation(key):
                    self._recount(other, time)

    def _operation(self, key: Key) -> OpenOperation | None:
        floor, (serial, name) = self._floor, key
        if serial in floor.by_serial or floor.archive.may_reopen(serial, floor.orders):
            order = self.order(serial)
            return order.operations.get(name) or order.dropped.get(name)
        return None

    def _recount(self, operation: OpenOperation, since: int) -> None:
        facts = operation.facts
        operation.facts = tuple(each for each in facts if each.kind != BANKED or each.time <= since)
        self._orders.setdefault(operation.order, set()).add(operation)

    def conclude(self) -> Change:
        floor, change = self._floor, Change.NOTHING
        for name, starts in self._machines.items():
            change |= follow_work(floor, floor.machines[name], starts)
        for order, changed in list(self._orders.items()):
            is_news, frees_a_machine = self._restate(order, changed)
            change |= UPSET if is_news or frees_a_machine else Change.NOTHING
            if floor.by_serial.get(order.serial) is order:
                order.room_in_doubt |= is_news and bool(order.blocked)
            elif is_news and floor.archive.may_reopen(order.serial, floor.orders):
                floor.reopen(order)
            else:
                floor.archive.update(order, floor.now)
        return change

    def _restate(self, order: OpenOrder, changed: set[OpenOperation]) -> tuple[bool, bool]:
        """Gives whether its rows have changed, and whether work that it no longer has did."""
        floor, was_unconfirmed = self._floor, self._floor.is_unconfirmed(order)
        if order.cancellation:
            return False, False
        operations, sizes = (
            [*order.in_sequence, *order.dropped.values()],
            [each.pieces for each in order.operations.values()],
        )
        for operation in recount(order):
            changed.add(operation)
            self.signal(operation, operation.own_signals())
        is_resized = sizes != [each.pieces for each in order.operations.values()]
        records = {each: each.resolved_facts() for each in operations if each.facts}
        implied, news = implied_ends(floor, order, records), set[OpenOperation]()
        for operation in operations:
            is_told = operation.derived or operation in implied or operation in records
            if operation not in changed and (operation.end_reported or not is_told):
                continue
            if not (is_told or operation.failed_at or operation.assumption):
                continue
            if operation.lift_guess():
                news.add(operation)
            if not operation.facts and operation in implied:
                operation.note_assumption()
            context = context_of(floor, operation)._replace(
                implied_end=implied.get(operation), fed_until=fed_until(operation, records, implied)
            )
            if self._adopt(operation, derive(floor, operation, records.get(operation, ()), context)):
                news.add(operation)
        for operation in (each for each in order.dropped.values() if each in news):
            floor.note_departure(operation, operation.runs[-1] if operation.begun else None)
        dropped = news.intersection(order.dropped.values())
        return is_resized or bool(news - dropped) or was_unconfirmed != floor.is_unconfirmed(order), bool(
            dropped
        )

    def _adopt(self, operation: OpenOperation, status: Status) -> bool:
        """Whether that changes the plan. A start or a finish as planned does not."""
        floor, work = self._floor, status.work
        before, was_planned, had_begun = _shown(operation), operation.state == "planned", operation.begun
        was_derived, failed_before = operation.derived, operation.failed_at
        operation.failed_at = work.failed_at
        if work.begun:
            _adopt_run(floor, operation, work)
        elif work.remainder:
            _adopt_pause(floor, operation, work, work.remainder)
        elif work.failed_at > failed_before:
            _fail(floor, operation)
        elif was_derived or (work.failed_at < failed_before and _was_assumed_begun(operation)):
            _release(floor, operation)
            self.released.append(operation)
            before = None
        operation.made, operation.made_at = work.made, work.made_at
        operation.derived, operation.earlier_crews = bool(work.runs), work.earlier_crews
        last_stop = Slot(work.remainder.machine, *work.remainder.runs[-1]) if work.remainder else None
        if last_stop or status.failed_run or not (work.failed_at or operation.is_dropped):
            floor.note_departure(operation, last_stop or status.failed_run)
        observe(floor, operation)
        floor.note_start(operation)
        is_news = _shown(operation) != before or (was_planned and operation.derived)
        return is_news or ((was_derived or had_begun) and not (operation.derived or operation.begun))


def count_again(floor: Floor) -> Change:
    """If an outage or a capacity in the past has changed, so has the work that was done then."""
    if not floor.past_has_changed:
        return Change.NOTHING
    restatement, floor.past_has_changed = Restatement(floor), False
    for order in floor.orders.values():
        if any(each.derived and not each.end_reported for each in order.operations.values()):
            restatement.include(order)
    return restatement.conclude()


def context_of(floor: Floor, operation: OpenOperation) -> Context:
    turns: list[Turn] = []
    for name, own in operation.signals.items():
        machine = floor.machines[name]
        turns += (each for each in machine.occupancy.turns_of(own) if not machine.was_shared(each.time))
    return Context(turns, _resizes(operation) if operation.facts or operation.targets else ())


def _resizes(operation: OpenOperation) -> list[Resize]:
    # Each with its stamp, and either a step as it was placed or a number of pieces.
    changes: list[tuple[int, int, Operation | int]] = [
        (min(each.time, each.arrival // 1000), each.arrival, placed)
        for each in operation.order.history
        if (placed := each.operation(operation.spec.id))
    ]
    if not changes:
        return []
    step, pieces = changes[0][2], operation.targets[0].pieces if operation.targets else operation.pieces
    assert isinstance(step, Operation)
    resizes, before = [], sized(step, pieces).machines
    for time, arrival, new in sorted(
        [*changes[1:], *(each[:3] for each in operation.targets[1:])], key=lambda each: each[:2]
    ):
        step, count = (step, new) if isinstance(new, int) else (new, pieces)
        if (after := sized(step, count).machines) != before or count != pieces:
            resizes.append(Resize(time, arrival, before, after, None if count == pieces else count))
        before, pieces = after, count
    return [*resizes[:-1], *(last._replace(after=operation.durations) for last in resizes[-1:])]


def _shown(operation: OpenOperation) -> object:
    """All that a revision would show of it, but for a state that only follows the clock."""
    place = (operation.shown, operation.pauses) if operation.runs else None
    rest = operation.remainder.seconds if operation.remainder and operation.paused else None
    return (
        place,
        rest,
        operation.targets and (operation.good, operation.scrap),
        operation.claims,
        operation.earlier_crews,
        operation.pin,
    )


def _adopt_run(floor: Floor, operation: OpenOperation, work: OpenOperation) -> None:
    def course(each: OpenOperation) -> object:
        return each.place[:2], each.work_left, each.counted_from, each.remainder, each.claims

    # What the clock and its predecessors have added to its end then still holds.
    is_known = operation.begun and not (operation.end_reported or operation.confirmed or work.state == "done")
    is_known = is_known and course(operation) == course(work)
    if not (operation.runs and operation.shown[:2] == work.shown[:2]):
        operation.family, operation.pausable = operation.spec.family, work.pausable
        if not operation.is_listed:
            operation.move_reason = _reason(work)
    elif operation.claims != work.claims:
        operation.move_reason = "the floor does it with other resources"
    if not (operation.slot and operation.slot[:2] == work.place[:2]):
        operation.setup = 0
    if not is_known:
        operation.slot, operation.state, operation.claims = work.slot, work.state, work.claims
    operation.remainder = work.remainder
    for name in _STATUS:
        setattr(operation, name, getattr(work, name))
    if floor.settings.feedback == "assumed" and operation.place.end <= floor.now:
        operation.state = "done"
    operation.follow_floor(*operation.place[:2])


def _reason(work: OpenOperation) -> str:
    if work.start_reported or work.remainder:
        return "the floor reported its start"
    return f"the floor reported {'its end' if work.end_reported else 'work that it feeds'}"


def _adopt_pause(floor: Floor, operation: OpenOperation, work: OpenOperation, rest: Remainder) -> None:
    pin, was_paused = operation.pin, operation.paused
    is_for_rest = pin and was_paused and operation.shown[:2] == (pin.machine, rest.stopped)
    if pin and not is_for_rest:
        operation.follow_floor(rest.machine, pin.start if pin.start in dict(rest.runs) else rest.runs[-1][0])
        pin = operation.pin = Pin(rest.machine, None) if operation.pin and pin.machine else None
    rest = work.moved_rest(pin.machine) if pin and pin.machine else rest
    operation.told_at = work.told_at
    if operation.remainder == rest and not (operation.reported or operation.confirmed):
        return  # its rest stays as it was planned, or as it was assumed to go
    if not (operation.runs and operation.shown[:2] == work.shown[:2]):
        operation.family = operation.spec.family
        if not operation.is_listed:
            operation.move_reason = _reason(work)
    if not (was_paused and operation.slot and operation.slot.machine == rest.machine):
        end = floor.machines[rest.machine].calendar.after_work(rest.stopped, rest.seconds)
        operation.slot, operation.claims = Slot(rest.machine, rest.stopped, end), work.claims
        operation.state, operation.held, operation.setup = "dispatched", True, 0
    operation.remainder, operation.order.room_in_doubt = rest, True
    operation.start_reported = operation.end_reported = operation.confirmed = False
    operation.follow_spec()


def _fail(floor: Floor, operation: OpenOperation) -> None:
    if operation.derived or (operation.begun and operation.place.start <= operation.failed_at):
        if operation.begun and not operation.derived:
            floor.leave(operation, cut_off_at=operation.failed_at)
        operation.slot, operation.remainder, operation.told_at = operation.shown, None, 0
        operation.take_back("it failed, and is done again")


def _was_assumed_begun(operation: OpenOperation) -> bool:
    return operation.assumption is not None and operation.assumption.state in BEGUN


def _release(floor: Floor, operation: OpenOperation) -> None:
    """Nothing says any longer that it has begun, so it goes back to where the plan had it."""
    was = operation.assumption or Assumption("", None, "planned", ())
    slot, state = was.slot, was.state
    operation.remainder, operation.told_at = None, 0
    operation.take_back("what had been reported no longer holds")
    if len(was.crew) == len(operation.needs) and all(map(meets, was.crew, operation.needs)):
        operation.claim(was.crew)
    if slot is None or operation.order.blocked or slot.machine not in operation.durations:
        slot, state = None, "planned"
    operation.slot = slot
    if state == "planned":
        operation.state, operation.held, operation.is_released = "planned", False, True
    elif slot and floor.settings.feedback == "assumed" and operation.failed_at <= slot.start < floor.now:
        operation.begin(slot.machine, slot.start)
        if state in BEGUN:
            operation.counted_from = was.counted_from
            operation.work_left = max(0, operation.whole_duration - was.work_done)
        assets = floor.machines[slot.machine], *map(floor.resources.__getitem__, operation.resources)
        was_down = any(
            each.start < slot.end and slot.start < each.until for asset in assets for each in asset.outages
        )
        worked = calendar_for(floor, operation).open_seconds(operation.counted_from, slot.end)
        is_whole = operation.work_left in (worked, slot.end - operation.counted_from) or state == "done"
        if slot.end <= floor.now and is_whole and not was_down:
            operation.state = "done"

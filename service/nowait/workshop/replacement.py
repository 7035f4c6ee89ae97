"""Carries what is known of an order over to the one that replaces it. Operations are matched by id."""

from nowait.workshop.counting import recount
from nowait.workshop.facts import PRESUMED, Assumption, Fact
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.precedence import implied_ends
from nowait.workshop.restating import Restatement
from nowait.workshop.work_calendar import handed_on

_RECORD_OF_WORK = (
    *("slot", "state", "held", "setup", "setup_start", "promise", "move_reason", "is_listed", "is_released"),
    *("facts", "assumption", "added_at", "pins", "derived", "signals", "logged", "left_machine"),
    *("earlier_crews", "start_reported", "end_reported", "confirmed", "work_left", "counted_from"),
    *("failed_at", "told_at", "remainder", "pin", "promised_units", "queued"),
    *("setup_end", "setters", "load", "made", "made_at", "targets"),
)
_PLAN = (
    *(
        "slot",
        "state",
        "held",
        "setup",
        "setup_start",
        "claims",
        "pin",
        "queued",
        "setup_end",
        "setters",
        "load",
    ),
    *("durations", "work_left", "counted_from"),
)


def replace(floor: Floor, replaced: OpenOrder, order: OpenOrder, time: int | None) -> None:
    """Work that is done stays done, and the rest stays where it was for as long as that still fits.

    With no `time`, a withdrawal has brought back an earlier version.
    """
    since = order.history[0].time if time is None else min(time, floor.now)
    order.serial, order.has_pins = replaced.serial, replaced.has_pins
    order.placed_at, order.rush = replaced.placed_at, order.rush or replaced.rush
    for old in replaced.all_operations():
        old.lift_guess()
        if old.spec.id in order.operations:
            _inherit(floor, order.operations[old.spec.id], old)
        else:
            _drop(floor, order, old)
    for name in order.operations.keys() - replaced.operations.keys() - replaced.dropped.keys():
        order.operations[name].added_at = 0 if time is None else since
    floor.admit(order)
    restatement = Restatement(floor)
    restatement.include(order)
    for operation in recount(order):
        restatement.rewrite(operation, operation.facts, since=since)
    _keep_guesses(floor, order, has_new_links=time is not None)
    for operation in order.all_operations():
        if (operation.facts or operation.derived) and (time is None or not operation.end_reported):
            was = operation.assumption
            if (
                time is None
                and was
                and not operation.is_dropped
                and was.machine not in operation.spec.machines
            ):
                operation.assumption = Assumption(operation.safe_machine, None, "planned", ())
            restatement.rewrite(operation, operation.facts, since=since)
        elif operation.facts:  # it may have a length now that it had not
            restatement.signal(operation, operation.own_signals())
    restatement.conclude()
    for operation in order.operations.values():
        if (
            operation.begun
            and not operation.derived
            and (
                any(
                    name in order.waits_for and name not in replaced.waits_for
                    for name in operation.spec.after
                )
                or any(_is_not_ready(floor, feeder, operation.place.start) for feeder in operation.feeders)
            )
        ):
            operation.confirmed = True


def take_in(floor: Floor, order: OpenOrder, later: OpenOrder) -> None:
    """Add the records of another order of its name, which was only a replacement after all."""
    restatement = Restatement(floor)
    for other in later.all_operations():
        floor.note_departure(other, None)
        restatement.signal(other, {})
        name = other.spec.id
        if (operation := order.operations.get(name) or order.dropped.get(name)) is None:
            operation = order.dropped[name] = order.new_operation(other.step, other.pieces)
        operation.pins += other.pins
        if not (operation.is_dropped or other.is_dropped):
            _keep_plan(operation, other)
        if other.facts:
            operation.assumption = operation.assumption or other.assumption
            restatement.rewrite(operation, [*operation.facts, *other.facts], since=other.facts[0].time)
    restatement.conclude()


def _keep_plan(operation: OpenOperation, other: OpenOperation) -> None:
    """What the floor was promised in the other order's name still holds, where no report overrules it."""
    operation.promise, operation.promised_units = other.promise, other.promised_units
    operation.move_reason = "its order had not finished after all"
    if not (operation.runs or other.derived or other.guessed):
        for attribute in _PLAN:
            setattr(operation, attribute, getattr(other, attribute))
        operation.order.has_pins |= other.order.has_pins


def _inherit(floor: Floor, operation: OpenOperation, old: OpenOperation) -> None:
    for attribute in _RECORD_OF_WORK:
        setattr(operation, attribute, getattr(old, attribute))
    if operation.pieces != old.pieces:
        operation.resize(old.pieces)  # until they are counted again
    if operation.spec.machines == old.spec.machines and (
        old.begun or not (operation.spec.no_wait or operation.handed_to)
    ):
        operation.durations = old.durations
    if old.begun:
        operation.family, operation.pausable, operation.claims = old.family, old.pausable, old.claims
    else:
        operation.reclaim(old.crew)
        operation.family = old.family if old.paused else operation.family
        operation.move_reason = operation.move_reason if old.paused else "its order was replaced"
    if old.is_dropped and old.begun and not (old.remainder or old.failed_at):
        floor.note_departure(operation, None)
    if old.state == "running" and not old.derived:
        _resize_assumed(operation, old)
    if old.pin and old.pin.machine not in (None, *operation.spec.machines):
        operation.drop_pin("its machine is no longer one of its own")


def _resize_assumed(operation: OpenOperation, old: OpenOperation) -> None:
    """The new duration counts, less the time worked. For reported work that follows from its record."""
    machine = old.place.machine
    if machine in operation.durations and machine in old.durations and not old.load:  # a load has one time
        operation.work_left = max(0, old.work_left + operation.durations[machine] - old.durations[machine])


def _drop(floor: Floor, order: OpenOrder, old: OpenOperation) -> None:
    """Running work keeps its machine until its expected end, or until a report says otherwise."""
    if not old.is_dropped:
        floor.leave(old)
    operation = order.dropped[old.spec.id] = order.new_operation(old.step, old.pieces)
    for attribute in (*_RECORD_OF_WORK, "durations", "family", "pausable", "claims"):
        setattr(operation, attribute, getattr(old, attribute))
    operation.held, operation.targets = False, ()
    if not operation.begun:
        operation.slot, operation.setup = None, 0
        operation.state = "dispatched" if operation.remainder else "planned"
    if operation.derived and not operation.facts:
        operation.facts = (Fact(operation.place.end, 0, PRESUMED, machine=operation.place.machine),)


def _keep_guesses(floor: Floor, order: OpenOrder, *, has_new_links: bool) -> None:
    """New links imply no finish that the old ones did not, and take none away."""
    presumed = [
        each
        for each in order.operations.values()
        if [(fact.kind, fact.good) for fact in each.facts] == [(PRESUMED, None)] and not each.targets[1:]
    ]
    for operation in presumed:
        operation.facts = ()  # it is put back below, unless the reports imply it again
    records = {each: each.resolved_facts() for each in order.operations.values() if each.facts}
    implied = implied_ends(floor, order, records)
    latest = max((facts[-1].time for facts in records.values() if facts), default=0)
    for operation in order.operations.values():
        was_implied = operation.derived and operation.confirmed and operation.state == "done"
        if has_new_links and operation in implied and not was_implied:
            operation.added_at = latest
        elif (
            was_implied
            and operation not in implied
            and not (operation.facts or operation in records)
            and (has_new_links or operation in presumed)
        ):
            operation.facts = (Fact(operation.place.end, 0, PRESUMED, machine=operation.place.machine),)


def _is_not_ready(floor: Floor, feeder: OpenOperation, moment: int) -> bool:
    return not feeder.begun or handed_on(floor, feeder) > moment

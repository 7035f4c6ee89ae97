"""An order to its stored form and back."""

from collections.abc import Iterable
from operator import attrgetter
from typing import Any

from nowait.contract.snapshots import (
    StoredAmendment,
    StoredName,
    StoredOperation,
    StoredOrder,
    StoredPlant,
    StoredRecord,
)
from nowait.workshop.amendments import Amendment, PinEvent
from nowait.workshop.counting import counts_pieces, targets_over_time
from nowait.workshop.facts import Assumption, Fact
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.relays import Relay
from nowait.workshop.slots import Claim, Load, Odds, Pin, Queued, Remainder, Setter, Slot

_PLAIN_FIELDS = StoredOperation._fields[:-4]
_plain_fields, _record_fields = attrgetter(*_PLAIN_FIELDS), attrgetter(*StoredRecord._fields)
_KINDS = {"slot": Slot, "promise": Slot, "remainder": Remainder}
_BLANK = (), None, False, 0, (), None, "", ()
_ONE_PIECE = 1, 0, 0, None, 0, ()


def store_order(order: OpenOrder) -> StoredOrder:
    return StoredOrder.model_construct(
        placed=order.placed,
        placed_at=order.placed_at,
        odds=order.odds,
        watched_p90=order.watched_p90,
        due=order.due,
        release=order.release,
        weight=order.weight,
        meta=order.meta,
        blocked=order.blocked,
        blocked_by=order.blocked_by,
        waits_for=list(order.waits_for),
        has_pins=order.has_pins,
        operations=list(map(_store_operation, order.operations.values())),
        room_in_doubt=order.room_in_doubt,
        serial=order.serial,
        history=_store_history(order),
        dropped=[(each.step, _store_operation(each)) for each in order.dropped.values()],
        cancellation=order.cancellation,
        short_of=order.short_of,
    )


def _store_history(order: OpenOrder) -> list[StoredAmendment]:
    stored, later = [], order.placed.operations
    for each in reversed(order.history):
        differing = None if each.operations is later or each.operations == later else each.operations
        stored.append(StoredAmendment._make((*each[:7], each.operations is not None, differing, *each[8:])))
        later = each.operations or later
    return stored[::-1]


def _store_operation(operation: OpenOperation) -> StoredOperation:
    """It need not grow for work that needs no resources, or of which nothing has been said."""
    plant: StoredPlant | None = None
    if operation.claims or operation.safe_resources or operation.safe_start is not None or operation.pin:
        claims = tuple((_stored(each.resource), each.units, each.seconds) for each in operation.claims)
        plant = claims, _all_stored(operation.safe_resources), operation.safe_start, operation.pin
    record = None if (fields := _record_fields(operation)) == _BLANK else StoredRecord._make(fields)
    if record:
        was = operation.assumption
        record = record._replace(
            facts=tuple(map(_stored_fact, operation.facts)),
            assumption=was and (*was[:3], _all_stored(was.crew), *was[4:]),
        )
    guess = operation.guessed, operation.lapsed_at, operation.queued
    making = (
        operation.pieces,
        operation.made,
        operation.made_at,
        operation.load,
        operation.setup_end,
        operation.setters,
    )
    extras = plant, record, guess if any(guess) else None, None if making == _ONE_PIECE else making
    return StoredOperation._make((*_plain_fields(operation), *extras))


def _stored_fact(fact: Fact) -> Any:
    fields = (*fact[:8], _all_stored(fact.crew) if fact.crew else ())
    return fields if fact.good is None and fact.scrap is None else (*fields, fact.good, fact.scrap)


def _stored(name: str) -> StoredName:
    return name.members if isinstance(name, Relay) else name


def _all_stored(names: Iterable[str]) -> tuple[StoredName, ...]:
    return tuple(map(_stored, names))


def _name(stored: StoredName) -> str:
    return stored if isinstance(stored, str) else Relay(stored)


def restore_order(stored: StoredOrder) -> OpenOrder:
    order = OpenOrder(stored.placed, stored.serial)
    order.due, order.release, order.weight = stored.due, stored.release, stored.weight
    order.meta, order.blocked, order.room_in_doubt = stored.meta, stored.blocked, stored.room_in_doubt
    order.placed_at, order.rush = order.placed_at if stored.placed_at is None else stored.placed_at, False
    order.odds, order.watched_p90 = stored.odds and Odds(*stored.odds), stored.watched_p90
    order.waits_for, order.blocked_by = dict.fromkeys(stored.waits_for), stored.blocked_by
    order.has_pins, order.cancellation = stored.has_pins, stored.cancellation
    order.history, order.short_of = _restore_history(stored), stored.short_of
    for operation, kept in zip(order.operations.values(), stored.operations, strict=True):
        _restore_operation(operation, kept)
    for spec, kept in stored.dropped:
        order.dropped[spec.id] = order.new_operation(spec, 1)
        _restore_operation(order.dropped[spec.id], kept)
    for operation, targets in targets_over_time(order).items() if counts_pieces(order) else ():
        operation.targets = targets
    return order


def _restore_history(stored: StoredOrder) -> list[Amendment]:
    history, later = [], stored.placed.operations
    for each in reversed(stored.history):
        later = each.operations or later
        history.append(Amendment._make((*each[:7], later if each.is_placement else None, *each[9:])))
    terms = stored.due, stored.release, stored.weight, stored.meta
    return history[::-1] or [Amendment("", 0, stored.placed.time, *terms, later)]


def _restore_operation(operation: OpenOperation, stored: StoredOperation) -> None:
    pieces, operation.made, operation.made_at, load, operation.setup_end, setters = (
        stored.making or _ONE_PIECE
    )
    if pieces != operation.pieces:
        operation.resize(pieces)
    operation.load, operation.setters = load and Load(*load), tuple(Setter(*each) for each in setters)
    for name, value in zip(_PLAIN_FIELDS, stored, strict=False):
        setattr(
            operation, name, _KINDS[name](*value) if name in _KINDS and isinstance(value, tuple) else value
        )
    claims, safe_resources, operation.safe_start, pin = stored.plant or ((), (), None, None)
    operation.claims = tuple(Claim(_name(name), units, seconds) for name, units, seconds in claims)
    operation.safe_resources, operation.pin = tuple(map(_name, safe_resources)), pin and Pin(*pin)
    if stored.guess:
        operation.guessed, operation.lapsed_at, queued = stored.guess
        operation.queued = queued and Queued(*queued)
    if record := stored.record:
        operation.facts = tuple(
            Fact._make((*each[:8], tuple(map(_name, each[8])), *(each[9:] or (None, None))))
            for each in record.facts
        )
        if was := record.assumption:
            operation.assumption = Assumption(
                was[0], was[1] and Slot(*was[1]), was[2], tuple(map(_name, was[3])), *was[4:]
            )
        operation.pins = tuple(PinEvent(*each) for each in record.pins)
        operation.derived, operation.added_at, operation.logged = (
            record.derived,
            record.added_at,
            record.logged,
        )
        operation.left_machine, operation.earlier_crews = record.left_machine, record.earlier_crews

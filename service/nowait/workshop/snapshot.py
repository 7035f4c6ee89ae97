"""A workshop to its stored state and back. An unpublished improvement is not stored."""

from operator import attrgetter

from nowait.contract.snapshots import (
    SNAPSHOT_VERSION,
    Snapshot,
    StoredMachine,
    StoredOperation,
    StoredOrder,
    StoredResource,
)
from nowait.planning.engine import Engine
from nowait.workshop.floor import Change, Floor
from nowait.workshop.hours import NamedCalendar, hours_of
from nowait.workshop.machines import Machine, Outage, Stint
from nowait.workshop.orders import OpenOrder
from nowait.workshop.publishing import note_work_under_way
from nowait.workshop.resources import Resource
from nowait.workshop.settings import Settings
from nowait.workshop.slots import Odds, Remainder, Slot
from nowait.workshop.timings import Run, Timings
from nowait.workshop.waiting import link_orders
from nowait.workshop.workshop import Workshop

_stored_fields = attrgetter(*StoredOperation._fields)
_KINDS = {"slot": Slot, "promise": Slot, "remainder": Remainder}


def take_snapshot(workshop: Workshop) -> Snapshot:
    floor = workshop.floor
    return Snapshot.model_construct(
        version=SNAPSHOT_VERSION,  # type: ignore[arg-type]
        workshop=workshop.name,
        revision=workshop.revision,
        now=floor.now,
        doubt=floor.doubt,
        frozen_until=floor.frozen_until,
        needs_planning=bool(workshop.unplanned),
        waiting_events=list(workshop.waiting_events),
        seen=list(workshop.seen),
        closed_orders=dict(floor.closed_orders),
        machines=[_store_machine(machine) for machine in floor.machines.values()],
        orders=[_store_order(order) for order in floor.orders.values()],
        resources=[
            StoredResource.model_construct(definition=each.definition, outages=list(each.outages))
            for each in floor.resources.values()
        ],
        calendars=[calendar.definition for calendar in floor.calendars.values()],
    )


def _store_machine(machine: Machine) -> StoredMachine:
    return StoredMachine.model_construct(
        name=machine.name,
        definition=machine.definition,
        outages=list(machine.outages),
        departed=machine.departed,
        in_use=machine.in_use,
        runs=list(machine.timings.runs),
    )


def _store_order(order: OpenOrder) -> StoredOrder:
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
        operations=[StoredOperation._make(_stored_fields(each)) for each in order.operations.values()],
    )


def restore(snapshot: Snapshot, settings: Settings, engine: Engine | None = None) -> Workshop:
    workshop = Workshop(snapshot.workshop, settings, engine)
    workshop.revision, workshop.waiting_events = snapshot.revision, list(snapshot.waiting_events)
    workshop.seen = dict.fromkeys(snapshot.seen)
    workshop.unplanned = Change.FACT if snapshot.needs_planning else Change.NOTHING
    floor = workshop.floor
    floor.now, floor.frozen_until = snapshot.now, snapshot.frozen_until
    floor.closed_orders, floor.doubt = dict(snapshot.closed_orders), snapshot.doubt
    floor.calendars = {each.calendar: NamedCalendar(each) for each in snapshot.calendars}
    floor.machines = {stored.name: _restore_machine(floor, stored) for stored in snapshot.machines}
    floor.resources = {
        each.definition.resource: _restore_resource(floor, each) for each in snapshot.resources
    }
    for stored in snapshot.orders:
        floor.admit(_restore_order(stored))
    link_orders(floor)
    note_work_under_way(floor)
    return workshop


def _restore_machine(floor: Floor, stored: StoredMachine) -> Machine:
    outages = tuple(Outage(*outage) for outage in stored.outages)
    machine = Machine(stored.name, outages=outages, departed=Stint(*stored.departed), in_use=stored.in_use)
    machine.timings = Timings(map(Run._make, stored.runs))
    machine.define(stored.definition, hours_of(stored.definition, floor.calendars))
    return machine


def _restore_resource(floor: Floor, stored: StoredResource) -> Resource:
    outages = tuple(Outage(*outage) for outage in stored.outages)
    resource = Resource(stored.definition.resource, outages, definition=stored.definition)
    resource.set_hours(hours_of(stored.definition, floor.calendars))
    return resource


def _restore_order(stored: StoredOrder) -> OpenOrder:
    order = OpenOrder(stored.placed)
    order.due, order.release, order.weight = stored.due, stored.release, stored.weight
    order.meta, order.blocked, order.room_in_doubt = stored.meta, stored.blocked, False
    order.placed_at, order.rush = order.placed_at if stored.placed_at is None else stored.placed_at, False
    order.odds, order.watched_p90 = stored.odds and Odds(*stored.odds), stored.watched_p90
    order.waits_for, order.blocked_by, order.has_pins = (
        dict.fromkeys(stored.waits_for),
        stored.blocked_by,
        stored.has_pins,
    )
    for operation, record in zip(order.operations.values(), stored.operations, strict=True):
        for name, value in zip(StoredOperation._fields, record, strict=True):
            setattr(
                operation,
                name,
                _KINDS[name](*value) if name in _KINDS and isinstance(value, tuple) else value,
            )
        operation.promised_units = operation.units
    return order

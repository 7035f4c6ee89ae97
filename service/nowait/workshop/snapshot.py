"""A workshop to its stored state and back. An unpublished improvement is not stored."""

from typing import Any

from nowait.contract.snapshots import (
    FIRST_WITH_REPORTS,
    SNAPSHOT_VERSION,
    Snapshot,
    StoredAsset,
    StoredItem,
    StoredMachine,
    StoredResource,
)
from nowait.planning.engine import Engine
from nowait.workshop.assets import Asset, Outage
from nowait.workshop.choice import Choice
from nowait.workshop.duties import starting_crew
from nowait.workshop.exports import copy_of
from nowait.workshop.floor import Change, Floor
from nowait.workshop.hours import NamedCalendar, hours_of
from nowait.workshop.items import Book, Item, Move, Receipt
from nowait.workshop.logbook import Entry, Logbook, Tally
from nowait.workshop.machines import Machine, Stint
from nowait.workshop.overtime import Overtime
from nowait.workshop.resources import Resource
from nowait.workshop.retention import record_from_status
from nowait.workshop.settings import Settings
from nowait.workshop.stored_orders import restore_order, store_order
from nowait.workshop.timings import Run, Timings
from nowait.workshop.waiting import link_orders
from nowait.workshop.workshop import Workshop


def take_snapshot(workshop: Workshop) -> Snapshot:
    floor = workshop.floor
    return Snapshot.model_construct(
        version=SNAPSHOT_VERSION,  # type: ignore[arg-type]
        workshop=workshop.name,
        revision=workshop.revision,
        now=floor.now,
        doubt=floor.doubt,
        odds_until=floor.odds_until,
        choice=(floor.choice.policy, dict(floor.choice.excess), floor.choice.tried_at),
        frozen_until=floor.frozen_until,
        needs_planning=bool(workshop.unplanned),
        waiting_events=list(workshop.waiting_events),
        seen=list(workshop.seen),
        closed_orders=dict(floor.closed_orders),
        machines=[_store_machine(machine) for machine in floor.machines.values()],
        orders=[store_order(order) for order in floor.orders.values()],
        resources=[
            StoredResource.model_construct(definition=each.definition, **_stored_outages(each))
            for each in floor.resources.values()
        ],
        calendars=[calendar.definition for calendar in floor.calendars.values()],
        last_arrival=floor.last_arrival,
        forgotten_until=floor.forgotten_until,
        archive={each.serial: each.packed for each in sorted(floor.archive)},
        products=dict(floor.products),
        overtime=floor.overtime.log,
        exports=copy_of(floor.exports),
        items=list(map(_store_item, floor.items.values())),
    )


def _store_item(item: Item) -> StoredItem:
    return StoredItem.model_construct(
        name=item.name,
        lead_time=item.lead_time,
        first_named=item.first_named,
        is_named=item.is_named,
        log=list(item.log),
        closed_moves={serial: list(moves) for serial, moves in item.closed_moves.items()},
        old=(*item.old[:2], dict(item.old.receipts)),
    )


def _restore_item(stored: StoredItem) -> Item:
    moves = {serial: list(map(Move._make, own)) for serial, own in stored.closed_moves.items()}
    old = Book(*stored.old[:2], {name: Receipt(*each) for name, each in stored.old[2].items()})
    return Item(
        stored.name, stored.first_named, stored.lead_time, stored.is_named, list(stored.log), moves, old
    )


def _stored_outages(asset: Asset) -> dict[str, Any]:
    old = None if asset.old_outages == asset.outages else list(asset.old_outages)
    return {"outages": list(asset.outages), "outage_log": list(asset.outage_log), "old_outages": old}


def _store_machine(machine: Machine) -> StoredMachine:
    return StoredMachine.model_construct(
        name=machine.name,
        definition=machine.definition,
        departed=machine.departed,
        in_use=machine.in_use,
        runs=list(machine.timings.runs),
        stints=[(*key, *stint) for key, stint in machine.stints.items()],
        shared_during=machine.shared_during,
        logbook=list(machine.logbook.entries),
        **_stored_outages(machine),
    )


def restore(snapshot: Snapshot, settings: Settings, engine: Engine | None = None) -> Workshop:
    workshop = Workshop(snapshot.workshop, settings, engine)
    workshop.revision, workshop.waiting_events = snapshot.revision, list(snapshot.waiting_events)
    workshop.seen = dict.fromkeys(snapshot.seen)
    workshop.unplanned = Change.FACT if snapshot.needs_planning else Change.NOTHING
    floor = workshop.floor
    floor.now, floor.frozen_until = snapshot.now, snapshot.frozen_until
    floor.closed_orders, floor.doubt = dict(snapshot.closed_orders), snapshot.doubt
    floor.choice, floor.odds_until = Choice(*snapshot.choice), snapshot.odds_until
    floor.calendars = {each.calendar: NamedCalendar(each) for each in snapshot.calendars}
    floor.overtime, floor.exports = Overtime(snapshot.overtime), copy_of(snapshot.exports)
    floor.machines = {stored.name: _restore_machine(floor, stored) for stored in snapshot.machines}
    floor.ovens = {name for name, machine in floor.machines.items() if machine.batch}
    floor.products, floor.items = (
        dict(snapshot.products),
        {each.name: _restore_item(each) for each in snapshot.items},
    )
    for each in snapshot.resources:
        floor.resources[each.definition.resource] = _restore_resource(floor, each)
    floor.last_arrival, floor.forgotten_until = snapshot.last_arrival, snapshot.forgotten_until
    for serial, packed in snapshot.archive.items():
        for name, signals in floor.archive.restore(serial, packed).items():
            floor.machines[name].occupancy.signals += signals
    for stored in snapshot.orders:
        order = restore_order(stored)
        order.serial = order.serial or floor.next_arrival()
        floor.admit(order)
        for operation in (each for each in order.all_operations() if each.facts):
            operation.signals = operation.own_signals()
            for name, signals in operation.signals.items():
                floor.machines[name].occupancy.signals += signals
    for machine in floor.machines.values():
        machine.occupancy.signals.sort()
        floor.tally = floor.tally.replacing(Tally(), machine.logbook.tally)
    if snapshot.version < FIRST_WITH_REPORTS:
        _upgrade(floor)
    for operation in floor.operations():
        operation.promised_units = starting_crew(floor, operation) if operation.promise else None
    link_orders(floor)
    floor.note_work_under_way()
    return workshop


def _upgrade(floor: Floor) -> None:
    for machine in floor.machines.values():
        machine.set_stint((0, "stored"), machine.departed)
        machine.note_sharing(0, floor.now)
    for operation in floor.operations():
        record_from_status(floor, operation)


def _restore_outages(asset: Asset, stored: StoredAsset) -> None:
    asset.outages, asset.outage_log = tuple(Outage(*each) for each in stored.outages), list(stored.outage_log)
    old = stored.old_outages
    asset.old_outages = asset.outages if old is None else tuple(Outage(*each) for each in old)


def _restore_machine(floor: Floor, stored: StoredMachine) -> Machine:
    machine = Machine(stored.name, departed=Stint(*stored.departed), in_use=stored.in_use)
    _restore_outages(machine, stored)
    machine.timings, machine.shared_during = Timings(map(Run._make, stored.runs)), stored.shared_during
    entries = list(map(Entry._make, stored.logbook))
    machine.logbook = Logbook(entries) if entries else Logbook.of_runs(machine.timings.runs)
    machine.stints = {each[:2]: Stint(*each[2:]) for each in stored.stints}
    hours = hours_of(stored.definition, floor.calendars, floor.overtime.spans_of(machine))
    machine.define(stored.definition, hours)
    return machine


def _restore_resource(floor: Floor, stored: StoredResource) -> Resource:
    resource = Resource(stored.definition.resource, definition=stored.definition)
    _restore_outages(resource, stored)
    resource.set_hours(floor.hours_of(resource))
    return resource

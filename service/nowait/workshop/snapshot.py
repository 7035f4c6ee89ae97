"""A workshop to its stored state and back. An unpublished improvement is not stored."""

from operator import attrgetter

from nowait.contract.snapshots import SNAPSHOT_VERSION, Snapshot, StoredMachine, StoredOperation, StoredOrder
from nowait.planning.engine import Engine
from nowait.workshop.floor import Change
from nowait.workshop.machines import Machine, Outage, Stint
from nowait.workshop.orders import Odds, OpenOrder, Remainder, Slot
from nowait.workshop.publishing import note_work_under_way
from nowait.workshop.settings import Settings
from nowait.workshop.timings import Run, Timings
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
    floor.machines = {stored.name: _restore_machine(stored) for stored in snapshot.machines}
    for stored in snapshot.orders:
        floor.admit(_restore_order(stored))
    note_work_under_way(floor)
    return workshop


def _restore_machine(stored: StoredMachine) -> Machine:
    outages = tuple(Outage(*outage) for outage in stored.outages)
    machine = Machine(stored.name, outages=outages, departed=Stint(*stored.departed), in_use=stored.in_use)
    machine.timings = Timings(map(Run._make, stored.runs))
    machine.define(stored.definition)
    return machine


def _restore_order(stored: StoredOrder) -> OpenOrder:
    order = OpenOrder(stored.placed)
    order.due, order.release, order.weight = stored.due, stored.release, stored.weight
    order.meta, order.blocked, order.room_in_doubt = stored.meta, stored.blocked, False
    order.placed_at, order.rush = order.placed_at if stored.placed_at is None else stored.placed_at, False
    order.odds, order.watched_p90 = stored.odds and Odds(*stored.odds), stored.watched_p90
    for operation, record in zip(order.operations.values(), stored.operations, strict=True):
        for name, value in zip(StoredOperation._fields, record, strict=True):
            setattr(operation, name, _KINDS[name](*value) if isinstance(value, tuple) else value)
    return order

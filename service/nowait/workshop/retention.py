"""Keeps the records bounded. What is too old to be withdrawn is summed up, or forgotten."""

from nowait.contract import limits
from nowait.workshop import exports
from nowait.workshop import facts as kinds
from nowait.workshop.amendments import combined
from nowait.workshop.facts import Assumption, Fact
from nowait.workshop.floor import Floor
from nowait.workshop.occupancy import Signals
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.outage_events import shorten_log
from nowait.workshop.past_steps import remember
from nowait.workshop.precedence import fed_until, implied_ends
from nowait.workshop.relays import members_of
from nowait.workshop.restating import context_of
from nowait.workshop.status import derive
from nowait.workshop.stock_events import forget


def forget_the_old(floor: Floor) -> None:
    """It does something once a day, or when too many orders have closed."""
    horizon = (floor.now - limits.REMEMBERED_FOR) // limits.DAY * limits.DAY
    if (excess := len(floor.archive) - limits.REMEMBERED_ORDERS) > limits.REMEMBERED_ORDERS // 20:
        horizon = max(horizon, sorted(each.last_news for each in floor.archive)[excess] + 1)
    elif horizon <= floor.forgotten_until:
        return
    for asset in floor.assets():
        shorten_log(floor, asset, horizon * 1000)
        if any(outage.until <= horizon for outage in asset.old_outages):
            counting = (work.counted_from for work in floor.begun_with(asset) if work.state == "running")
            since = min([horizon, *counting])
            asset.old_outages = tuple(
                each for each in asset.old_outages if each.until > since or each.estimated
            )
            asset.set_outages(tuple(each for each in asset.outages if each.until > since or each.estimated))
    for order in floor.orders.values():
        _forget_in(floor, order, horizon)
    for closed in [each for each in floor.archive if each.last_news < horizon]:
        remember(floor, closed)
        _tell_machines(floor, floor.archive.remove(closed.serial), {})
    for item in floor.items.values():
        forget(floor, item, horizon * 1000)
    if (overtime := floor.overtime.remembered(horizon)).log != floor.overtime.log:
        floor.overtime = overtime
        for asset in floor.assets():
            asset.set_hours(floor.hours_of(asset))
    whole = floor.orders.keys() | {each.name for each in floor.archive}
    exports.forget(floor.exports, whole, floor.closed_orders, horizon)
    floor.forgotten_until = max(floor.forgotten_until, horizon)


def _forget_in(floor: Floor, order: OpenOrder, horizon: int) -> None:
    if order.history[0].arrival >= horizon * 1000:
        return
    for operation in order.all_operations():
        young = [fact.time for fact in operation.facts if fact.arrival >= horizon * 1000]
        if operation.derived or operation.facts:
            sum_up(floor, operation, min([horizon, *young]) - 1)
        old_pins = [each._replace(id="") for each in operation.pins if each.arrival < horizon * 1000]
        operation.pins = (*old_pins[-1:], *operation.pins[len(old_pins) :])
    shorten_history(order, sum(each.arrival < horizon * 1000 for each in order.history))
    for name, operation in list(order.dropped.items()):
        is_recent = any(fact.id for fact in operation.facts) or any(e.operation(name) for e in order.history)
        if not is_recent and not (operation.begun and operation.place.end > horizon):
            _tell_machines(floor, order.dropped.pop(name).signals, {})


def shorten_history(order: OpenOrder, count: int) -> None:
    """Make one of its first so many placements and changes."""
    order.history = [combined(order.history[:count]), *order.history[count:]]


def sum_up(floor: Floor, operation: OpenOperation, until: int) -> None:
    """Replace the facts up to a time by a few that lead to the same status."""
    order = operation.order
    if operation.end_reported and not any(fact.id for fact in operation.facts):
        return
    records = {each: each.resolved_facts() for each in order.in_sequence if each.facts}
    implied = implied_ends(floor, order, records)
    old = tuple(fact for fact in operation.facts if fact.time <= until)
    if operation.targets and any(fact.kind == kinds.REOPENED for fact in records.get(operation, ())):
        _keep_counts(operation, records[operation], until, len(old))
        return
    context = context_of(floor, operation)._replace(
        implied_end=implied.get(operation), fed_until=fed_until(operation, records, implied)
    )
    work = derive(floor, operation, operation.resolved_facts(old), context, until).work
    named = next((fact.resources for fact in reversed(old) if fact.resources), ())
    said = list(summary(work, named))
    if operation.targets and said:
        scrap = next((fact.scrap for fact in reversed(old) if fact.scrap is not None), None)
        good = next((fact.good for fact in reversed(old) if fact.good is not None), None)
        said[-1] = said[-1]._replace(good=work.made - (scrap or 0) if work.made_at else good, scrap=scrap)
    operation.facts = (*said, *operation.facts[len(old) :])
    signals, operation.signals = operation.signals, operation.own_signals()
    _tell_machines(floor, signals, operation.signals)


def _keep_counts(operation: OpenOperation, resolved: list[Fact], until: int, count: int) -> None:
    """Work that was opened again keeps its finishes, each with the pieces that it made, and its last word."""
    old = [each._replace(id="") for each in resolved if each.time <= until and each.kind != kinds.REOPENED]
    kept = [
        each
        for at, each in enumerate(old)
        if each.kind != kinds.PROGRESSED or each.scrap or at == len(old) - 1
    ]
    operation.facts = (*kept[-limits.REMEMBERED_REPORTS // 2 :], *operation.facts[count:])


def summary(work: OpenOperation, named: tuple[str, ...] = ()) -> tuple[Fact, ...]:
    """Facts that lead to this status. Those who do it count as `named` by the floor, if they were."""
    named = tuple(name for name in named if any(name in members_of(each) for each in work.crew))
    said: list[Fact] = [Fact(work.failed_at, 0, kinds.FAILED)] * bool(work.failed_at)
    rest = work.remainder
    for start, stop in rest.runs if rest else ():
        assert rest is not None
        is_last = (start, stop) == rest.runs[-1]
        kind = kinds.PAUSED if is_last and rest.reported else kinds.STOPPED
        said.append(Fact(start, 0, kinds.STARTED, machine=rest.machine, crew=work.crew))
        said.append(Fact(stop, 0, kind, remaining=rest.seconds))
    if work.begun:
        machine, start, end = work.place
        if work.start_reported:
            said.append(Fact(start, 0, kinds.STARTED, machine=machine, resources=named, crew=work.crew))
            if work.told_at >= start and work.state != "done":
                said.append(Fact(work.told_at, 0, kinds.RESUMED))
            if work.counted_from <= end or work.state != "done":
                said.append(Fact(max(start, work.counted_from), 0, kinds.COUNTED, remaining=work.work_left))
        if work.end_reported:
            said.append(Fact(end, 0, kinds.FINISHED, machine=machine))
        elif work.confirmed and work.state == "done":
            said.append(Fact(end, 0, kinds.PRESUMED, machine=machine))
    return tuple(sorted(fact._replace(arrival=number) for number, fact in enumerate(said)))


def record_from_status(floor: Floor, operation: OpenOperation) -> None:
    """For state that an earlier release stored, which kept no reports."""
    is_presumed = operation.confirmed and operation.state == "done"
    operation.derived = operation.reported or operation.remainder is not None or is_presumed
    if operation.derived or operation.failed_at:
        slot = operation.shown if operation.runs else None
        operation.assumption = Assumption(operation.likely_machine, slot, "dispatched", operation.crew)
    operation.facts = summary(operation)
    signals, operation.signals = operation.signals, operation.own_signals()
    _tell_machines(floor, signals, operation.signals)


def _tell_machines(floor: Floor, old: Signals, new: Signals) -> None:
    for name, signals in old.items():
        floor.machines[name].occupancy.remove(signals)
    for name, signals in new.items():
        floor.machines[name].occupancy.add(signals)

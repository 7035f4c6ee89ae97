"""What outages and new definitions do to the floor. A refusal comes before any change."""

from collections.abc import Callable

from nowait.contract import limits
from nowait.contract.events import MachineDefined, MachineDown, MachineUp
from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.floor import UPSET, Change, Floor, nearest_of_few
from nowait.workshop.machines import Machine, Outage
from nowait.workshop.progress import follow_calendar

_PAST_OUTAGES_KEPT_FOR = 7 * limits.DAY  # a late report may still need them


def machine_down(floor: Floor, event: MachineDown) -> Change:
    floor.require_within_reach("time" if event.from_ is None else "from", event.begins)
    floor.require_within_reach("until", event.until)
    floor.add_machines([event.machine], in_use=False)
    machine = floor.machines[event.machine]
    old = next((each for each in machine.outages if each.name == event.outage), None)
    goes_on = (
        old and event.from_ is None and old.start <= event.time and (event.time <= old.until or old.estimated)
    )
    start = old.start if old and goes_on else event.begins
    until = event.begins + floor.settings.repair_time if event.until is None else event.until
    outage = Outage(start, until, estimated=event.until is None, name=event.outage or "")
    if (start == until and not old) or outage in machine.outages:
        return Change.NOTHING
    if (
        sum(known.until > floor.now and known is not old for known in machine.outages)
        >= limits.OUTAGES_PER_MACHINE
    ):
        raise Refusal(f"machine: over the limit of {limits.OUTAGES_PER_MACHINE:,} outages ahead", "limit")

    outages = [known for known in _worth_keeping(floor, machine) if known is not old] + [outage] * (
        start < until
    )
    if old and not old.estimated and old.until <= min(start, floor.now):
        outages.append(old._replace(name=""))  # its name is used again
    machine.set_outages(_joined(outages, floor.now))
    _doubt_work_after(floor, machine, start)
    return UPSET if old else Change.FACT


def warn_if_unknown(floor: Floor, name: str) -> None:
    """An outage under a misspelt name leaves the real machine open."""
    if not floor.machines[name].in_use:
        nearest = nearest_of_few(name, [each.name for each in floor.machines.values() if each.in_use])
        floor.warnings.append(f"machine {quoted(name)} has an outage, but nothing else has named it{nearest}")


def _worth_keeping(floor: Floor, machine: Machine) -> list[Outage]:
    since = floor.now - _PAST_OUTAGES_KEPT_FOR
    if any(outage.until <= since for outage in machine.outages):
        counting = (work.counted_from for work in floor.begun_on(machine.name) if work.state == "running")
        since = min([since, *counting])
    return [outage for outage in machine.outages if outage.until > since or outage.estimated]


def _joined(outages: list[Outage], now: int) -> tuple[Outage, ...]:
    """Outages in progress with no name and no known end are one, since one `machine.up` ends them all."""
    open_ended = {
        outage for outage in outages if outage.estimated and outage.start <= now and not outage.name
    }
    joined = set(outages) - open_ended
    if open_ended:
        joined.add(min(open_ended)._replace(until=max(outage.until for outage in open_ended)))
    return tuple(sorted(joined))


def _doubt_work_after(floor: Floor, machine: Machine, closed_at: int) -> None:
    """Work that was only assumed done cannot be, if its machine had stopped before its end."""
    for work in floor.begun_on(machine.name) if closed_at < floor.now else ():
        if work.place.end > closed_at and not (work.end_reported or work.confirmed):
            work.state = "running"


def machine_up(floor: Floor, event: MachineUp) -> Change:
    floor.require_past(event.time)
    machine = floor.machines.get(event.machine) or Machine(event.machine)
    if event.outage is None:
        return _end_outages(
            machine, event.time, lambda outage: not outage.name and outage.start <= event.time
        )
    if event.outage not in (names := [outage.name for outage in machine.outages]):
        nearest = nearest_of_few(event.outage, names)
        floor.warnings.append(f"machine {quoted(machine.name)} has no outage {quoted(event.outage)}{nearest}")
    return _end_outages(machine, event.time, lambda outage: outage.name == event.outage)


def end_open_outages(floor: Floor, name: str, time: int) -> Change:
    """A machine that has begun work is repaired."""
    return _end_outages(floor.machines[name], time, lambda outage: outage.estimated and outage.start <= time)


def _end_outages(machine: Machine, time: int, meant: Callable[[Outage], bool]) -> Change:
    outages = tuple(
        outage._replace(until=time, estimated=False)
        if meant(outage) and (time < outage.until or outage.estimated)
        else outage
        for outage in machine.outages
    )
    if outages == machine.outages:
        return Change.NOTHING
    machine.set_outages(tuple(outage for outage in outages if outage.start < outage.until))
    return UPSET


def define_machine(floor: Floor, event: MachineDefined) -> Change:
    floor.add_machines([event.machine])
    machine = floor.machines[event.machine]
    known = machine.definition
    if known and (known.timezone, known.shifts, known.setups) == (event.timezone, event.shifts, event.setups):
        return Change.NOTHING
    _bank_work_done(floor, machine, min(event.time, floor.now))
    machine.define(event)
    for order in floor.orders.values():
        order.room_in_doubt |= machine.name in order.machines
    return UPSET


def _bank_work_done(floor: Floor, machine: Machine, until: int) -> None:
    """What was done under the old calendar stays done."""
    for work in floor.begun_on(machine.name):
        if work.state == "running":
            follow_calendar(floor, work)  # an outage may have come with this definition
        if work.state != "running" or work.counted_from >= until:
            continue
        if work.pausable:
            done = machine.calendar.open_seconds(work.counted_from, until)
            work.work_left, work.counted_from = max(0, work.work_left - done), until
        elif work.place.end - work.work_left < until:
            work.work_left, work.counted_from = max(0, work.place.end - until), until


def next_estimate_due(floor: Floor) -> int | None:
    """When the first estimated repair runs out."""
    if floor.estimates_are_final:
        return None
    outages = (outage for machine in floor.machines.values() for outage in machine.outages)
    return min((outage.until for outage in outages if outage.estimated), default=None)


def extend_estimates(floor: Floor, past: int) -> Change:
    """Add repair time to each outage with no known end, until it reaches beyond `past`."""
    due = next_estimate_due(floor)
    if due is None or due > past:
        return Change.NOTHING
    step = floor.settings.repair_time
    for machine in floor.machines.values():
        expired = [outage for outage in machine.outages if outage.estimated and outage.until <= past]
        if expired:
            longer = [old._replace(until=past + step - (past - old.until) % step) for old in expired]
            machine.set_outages(_joined([*({*machine.outages} - {*expired}), *longer], floor.now))
            _doubt_work_after(floor, machine, expired[0].until)
    return Change.FACT

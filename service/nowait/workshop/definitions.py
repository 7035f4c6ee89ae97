"""What defining a machine, a resource or a calendar does to the floor. A refusal comes before any change."""

from collections.abc import Iterable, Sequence

from nowait.contract import limits
from nowait.contract.events import (
    PLANT_CALENDAR,
    CalendarDefined,
    Definition,
    MachineDefined,
    ResourceDefined,
)
from nowait.contract.refusal import Refusal
from nowait.workshop.assets import Asset
from nowait.workshop.facts import BANKED, Fact
from nowait.workshop.floor import UPSET, Change, Floor, last_stints
from nowait.workshop.hours import NamedCalendar, hours_of
from nowait.workshop.machines import Machine, Stint
from nowait.workshop.order_events import require_units
from nowait.workshop.orders import OpenOperation
from nowait.workshop.progress import follow_calendar, lift_guesses
from nowait.workshop.resources import Resource
from nowait.workshop.restating import count_again
from nowait.workshop.work_calendar import calendar_for

_NOT_DEFINING = {"id", "time", "meta", "workshop", "by", "family"}
_STATED = 0, ""  # as the key of the family that a definition states


def define_machine(floor: Floor, event: MachineDefined) -> Change:
    floor.require_calendar(event.calendar)
    for position, need in enumerate(event.setup_needs):
        require_units(floor, f"setup_needs[{position}]", need)
    floor.add_machines([event.machine])
    machine, since = floor.machines[event.machine], min(event.time, floor.now)
    change = _set_up(floor, machine, event.family, since) if event.family else Change.NOTHING
    if _is_repeated(machine.definition, event):
        return change
    _bank_work_done(floor, [machine], since)
    machine.define(event, hours_of(event, floor.calendars, floor.overtime.spans_of(machine)))
    (floor.ovens.add if machine.batch else floor.ovens.discard)(machine.name)
    machine.note_sharing(since, floor.now)
    floor.past_has_changed |= machine.takes_several  # work that came to it since then has interrupted nothing
    for order in floor.orders.values():
        order.room_in_doubt |= machine.name in order.machines
    return UPSET


def _set_up(floor: Floor, machine: Machine, family: str, time: int) -> Change:
    begun = [work for work in floor.begun_with(machine) if work.derived or not work.guessed]
    last = last_stints(floor, begun)[machine.name]
    if last.end > time or last.family == family or any(work.state == "running" for work in begun):
        return Change.NOTHING
    machine.set_stint(_STATED, Stint(time, time, family))
    return UPSET


def define_resource(floor: Floor, event: ResourceDefined) -> Change:
    floor.require_calendar(event.calendar)
    resource = floor.resources.get(event.resource)
    if resource is None:
        _require_room("resource", len(floor.resources), limits.RESOURCES_PER_WORKSHOP)
        resource = floor.resources[event.resource] = Resource(event.resource, definition=event)
    elif _is_repeated(resource.definition, event):
        return Change.NOTHING
    else:
        _bank_work_done(floor, [resource], min(event.time, floor.now))
        for order in floor.orders.values():
            order.room_in_doubt |= not order.is_plain or bool(order.blocked)
    resource.definition = event
    resource.set_hours(floor.hours_of(resource))
    return UPSET


def define_calendar(floor: Floor, event: CalendarDefined) -> Change:
    if (known := floor.calendars.get(event.calendar)) is None:
        _require_room("calendar", len(floor.calendars), limits.CALENDARS_PER_WORKSHOP)
    elif _is_repeated(known.definition, event):
        return Change.NOTHING
    floor.calendars[event.calendar] = NamedCalendar(event)
    followers = (
        each
        for each in floor.assets()
        if event.calendar in (PLANT_CALENDAR, each.definition and each.definition.calendar)
    )
    follow_hours(floor, followers, min(event.time, floor.now))
    return UPSET


def follow_hours(
    floor: Floor, assets: Iterable[Machine | Resource], since: int, *, only_opens: bool = False
) -> bool:
    """After their calendars or their overtime have changed. Gives whether their hours have."""
    changed = {each: hours for each in assets if (hours := floor.hours_of(each)) != each.hours}
    if not changed:
        return False
    _bank_work_done(floor, list(changed), since)
    for each, hours in changed.items():
        each.set_hours(hours)
    for order in floor.orders.values():
        order.room_in_doubt |= bool(order.blocked) or not only_opens
    return True


def _require_room(kind: str, count: int, limit: int) -> None:
    if count >= limit:
        raise Refusal(f"{kind}: over the limit of {limit:,} a workshop", "limit")


def _is_repeated(known: Definition | None, event: Definition) -> bool:
    return known is not None and all(
        value == getattr(known, name) for name, value in event if name not in _NOT_DEFINING
    )


def _bank_work_done(floor: Floor, assets: Sequence[Asset], until: int) -> None:
    """What was done under the old calendar stays done."""
    lift_guesses(floor)
    count_again(floor)
    for work in floor.begun_with(*assets):
        if work.state == "running":
            follow_calendar(floor, work)  # an outage may have come with this definition
        if work.state != "running" or work.counted_from >= until:
            continue
        if work.pausable:
            done = calendar_for(floor, work).open_seconds(work.counted_from, until)
            work.work_left, work.counted_from = max(0, work.work_left - done), until
        elif work.place.end - work.work_left < until:
            work.work_left, work.counted_from = max(0, work.place.end - until), until
    for work in floor.operations() if assets else ():
        if work.derived and work.facts and not (work.end_reported or work.confirmed):
            _bank_in_record(floor, work)


def _bank_in_record(floor: Floor, work: OpenOperation) -> None:
    """So that it holds when the status is derived again."""
    time, left = work.counted_from, work.work_left
    if not work.start_reported:
        time, left = max(work.remainder.stopped if work.remainder else 0, work.facts[-1].time), work.rest
    if time >= work.facts[-1].time:
        kept = (each for each in work.facts if each.kind != BANKED or each.time < time)
        work.facts = (*kept, Fact(time, floor.next_arrival(), BANKED, remaining=left))

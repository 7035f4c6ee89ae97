"""What an export changes in machines, people, calendars and outages."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from nowait.contract import events as ev
from nowait.sheets.subjects import Subjects
from nowait.workshop.assets import Asset
from nowait.workshop.exports import key_of, outage_key, outage_said
from nowait.workshop.floor import Floor

_OF_THE_MESSAGE = {"id", "time", "version", "workshop", "by", "meta"}
_NAMED_BY_AN_EXPORT = re.compile(r".* \d{4}-\d\d-\d\d \d\d:\d\d", re.DOTALL)  # before exports were noted


def definitions(floor: Floor, given: Sequence[ev.Event], subjects: Subjects) -> Iterator[ev.Event]:
    listed = [each for each in given if isinstance(each, ev.Definition)]
    named = {each.calendar for each in listed if isinstance(each, ev.CalendarDefined)}
    for name, calendar in floor.calendars.items():
        if name not in named:  # its last holiday may be gone
            old = calendar.definition
            yield from _changed(old, old.model_copy(update={"closed": (), "open": ()}), subjects)
    for event in listed:
        present = _present(floor, event)
        yield from _changed(present, event, subjects) if present else [event]


def _present(floor: Floor, event: ev.Definition) -> ev.Definition | None:
    match event:
        case ev.MachineDefined(machine=name) if name in floor.machines:
            return floor.machines[name].definition
        case ev.ResourceDefined(resource=name) if name in floor.resources:
            return floor.resources[name].definition
        case ev.CalendarDefined(calendar=name) if name in floor.calendars:
            return floor.calendars[name].definition
    return None


def _changed(old: ev.Definition, new: ev.Definition, subjects: Subjects) -> Iterator[ev.Event]:
    kept: dict[str, Any] = {}
    for name, declared in type(new).model_fields.items():
        was, value = getattr(old, name), getattr(new, name)
        if name in _OF_THE_MESSAGE or subjects.has_field(new, name):
            continue
        if name in ("closed", "open"):
            kept[name] = (*was, *(each for each in value if each not in was))
        elif name == "timezone" or value == declared.get_default(call_default_factory=True):
            kept[name] = was if was is not None or name != "timezone" else value
    if (new := new.model_copy(update=kept)).model_dump(exclude=_OF_THE_MESSAGE) != old.model_dump(
        exclude=_OF_THE_MESSAGE
    ):
        yield new


def outages(floor: Floor, given: Sequence[ev.Event], subjects: Subjects, now: int) -> Iterator[ev.Event]:
    """It ends only outages that came from an export, and only if it has a table of them."""
    listed = {outage_key(each): each for each in given if isinstance(each, ev.MachineDown | ev.ResourceDown)}
    said = floor.exports.outages
    for asset in floor.assets() if "outages" in subjects.tables else ():
        for outage in (each for each in asset.outages if each.until > now or each.estimated):
            key = key_of(asset.kind, asset.name, outage.name)
            if key not in listed and (key in said or _NAMED_BY_AN_EXPORT.fullmatch(outage.name)):
                fields = {"time": now, asset.kind: asset.name, "outage": outage.name or None}
                yield (ev.MachineUp if asset.kind == "machine" else ev.ResourceUp).model_validate(fields)
    for key, event in listed.items():
        is_over = event.until is not None and event.until <= now
        if not is_over and said.get(key) != outage_said(event) and not _has_outage(floor, event, now):
            yield event


def _has_outage(floor: Floor, event: ev.MachineDown | ev.ResourceDown, now: int) -> bool:
    asset: Asset | None = (
        floor.machines.get(event.machine)
        if isinstance(event, ev.MachineDown)
        else floor.resources.get(event.resource)
    )
    wanted = event.outage or "", max(event.begins, now), event.until, getattr(event, "count", None) or 0
    return any(
        (each.name, max(each.start, now), None if each.estimated else each.until, each.units) == wanted
        for each in (asset.outages if asset else ())
    )

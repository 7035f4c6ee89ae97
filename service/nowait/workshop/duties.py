"""Who does an operation at each moment of its latest run, made or planned."""

from collections.abc import Iterator
from typing import NamedTuple

from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.relays import Relay
from nowait.workshop.work_calendar import held_until

Units = dict[str, int]


class Duty(NamedTuple):
    resource: str
    units: int
    since: int
    until: int


def duties_of(floor: Floor, operation: OpenOperation) -> Iterator[Duty]:
    """For each need. In a relay, whoever has the work keeps it until they close and another is there."""
    for claim in operation.claims if operation.slot else ():
        since, until = operation.place.start, held_until(floor, operation, claim)
        if not isinstance(claim.resource, Relay):
            yield Duty(claim.resource, claim.units, since, until)
            continue
        members = [floor.resources[name] for name in claim.resource.members]
        holder = next((each for each in members if each.capacity_at(since) >= claim.units), members[0])
        stays = holder.is_there(claim.units, since, until)
        changes = () if stays else {moment for each in members for moment, _ in each.steps(since, until)}
        for moment in sorted(changes):
            there = [each for each in members if each.capacity_at(moment) >= claim.units]
            if there and holder not in there:
                yield Duty(holder.name, claim.units, since, moment)
                holder, since = there[0], moment
        yield Duty(holder.name, claim.units, since, until)


def has_handovers(operation: OpenOperation) -> bool:
    """Whether it may have."""
    return bool(operation.earlier_crews) or any(isinstance(each.resource, Relay) for each in operation.claims)


def crews_of(operation: OpenOperation, duties: list[Duty]) -> list[tuple[int, Units]]:
    """Its resources from its start on, and from each handover on."""
    start, crews = operation.shown.start, list[tuple[int, Units]]()
    for time, names in operation.earlier_crews:
        pairs = zip(names, operation.needs, strict=False)
        crews.append((start, _summed(Duty(name, need.count, 0, 0) for name, need in pairs)))
        start = time
    first = operation.place.start
    for moment in sorted({start, *(each.since for each in duties if each.since > max(start, first))}):
        at = max(moment, first)
        held = (each for each in duties if each.since == at or each.since < at < each.until)
        if (units := _summed(held)) and (not crews or units != crews[-1][1]):
            crews.append((moment, units))
    return crews


def _summed(duties: Iterator[Duty]) -> Units:
    units: Units = {}
    for duty in duties:
        units[duty.resource] = units.get(duty.resource, 0) + duty.units
    return units


def starting_crew(floor: Floor, operation: OpenOperation) -> Units | None:
    if not (operation.claims and operation.slot):
        return None
    if has_handovers(operation):
        return next((units for _, units in crews_of(operation, list(duties_of(floor, operation)))), None)
    return _summed(Duty(each.resource, each.units, 0, 0) for each in operation.claims)

"""What outages of machines and resources do to the floor. A refusal comes before any change."""

from collections.abc import Callable

from nowait.contract import limits
from nowait.contract.events import MachineDown, MachineUp, ResourceDown, ResourceUp
from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.assets import Asset, Outage
from nowait.workshop.floor import UPSET, Change, Floor, nearest_of_few
from nowait.workshop.machines import Machine
from nowait.workshop.resources import Resource

_PAST_OUTAGES_KEPT_FOR = 7 * limits.DAY  # a late report may still need them


def take_down(floor: Floor, event: MachineDown | ResourceDown) -> Change:
    floor.require_within_reach("time" if event.from_ is None else "from", event.begins)
    floor.require_within_reach("until", event.until)
    if isinstance(event, MachineDown):
        floor.add_machines([event.machine], in_use=False)
        return _add_outage(floor, floor.machines[event.machine], event, 0)
    resource = floor.resource("resource", event.resource)
    if (event.count or 0) > resource.most:
        raise Refusal(
            f"count: {event.count:,} is above the capacity of {quoted(resource.name)}, {resource.most:,}"
        )
    return _add_outage(floor, resource, event, event.count or 0)


def _add_outage(floor: Floor, asset: Asset, event: MachineDown | ResourceDown, units: int) -> Change:
    old = next((each for each in asset.outages if each.name == event.outage), None)
    goes_on = (
        old and event.from_ is None and old.start <= event.time and (event.time <= old.until or old.estimated)
    )
    start = old.start if old and goes_on else event.begins
    until = event.begins + floor.settings.repair_time if event.until is None else event.until
    outage = Outage(start, until, estimated=event.until is None, name=event.outage or "", units=units)
    if (start == until and not old) or (outage in asset.outages and (old or not units)):
        return Change.NOTHING
    if (
        sum(known.until > floor.now and known is not old for known in asset.outages)
        >= limits.OUTAGES_PER_MACHINE
    ):
        raise Refusal(
            f"{asset.kind}: over the limit of {limits.OUTAGES_PER_MACHINE:,} outages ahead", "limit"
        )

    outages = [known for known in _worth_keeping(floor, asset) if known is not old] + [outage] * (
        start < until
    )
    if old and not old.estimated and old.until <= min(start, floor.now):
        outages.append(old._replace(name=""))  # its name is used again
    asset.set_outages(_joined(outages, floor.now))
    _doubt_work_after(floor, asset, start)
    return UPSET if old else Change.FACT


def warn_if_unknown(floor: Floor, name: str) -> None:
    """An outage under a misspelt name leaves the real machine open."""
    if not floor.machines[name].in_use:
        nearest = nearest_of_few(name, [each.name for each in floor.machines.values() if each.in_use])
        floor.warnings.append(f"machine {quoted(name)} has an outage, but nothing else has named it{nearest}")


def _worth_keeping(floor: Floor, asset: Asset) -> list[Outage]:
    since = floor.now - _PAST_OUTAGES_KEPT_FOR
    if any(outage.until <= since for outage in asset.outages):
        counting = (work.counted_from for work in floor.begun_with(asset) if work.state == "running")
        since = min([since, *counting])
    return [outage for outage in asset.outages if outage.until > since or outage.estimated]


def _joined(outages: list[Outage], now: int) -> tuple[Outage, ...]:
    """Outages in progress with no name and no known end are one, since one `machine.up` ends them all."""
    open_ended = {
        outage
        for outage in outages
        if outage.estimated and outage.start <= now and not (outage.name or outage.units)
    }
    joined = [
        *{outage for outage in outages if not outage.units} - open_ended,
        *(each for each in outages if each.units),
    ]
    if open_ended:
        joined.append(min(open_ended)._replace(until=max(outage.until for outage in open_ended)))
    return tuple(sorted(joined))


def _doubt_work_after(floor: Floor, asset: Asset, closed_at: int) -> None:
    """Work that was only assumed done cannot be, if something that it needs had stopped before its end."""
    for work in floor.begun_with(asset) if closed_at < floor.now else ():
        if work.place.end > closed_at and not (work.end_reported or work.confirmed):
            work.state = "running"


def bring_up(floor: Floor, event: MachineUp | ResourceUp) -> Change:
    floor.require_past(event.time)
    asset: Asset
    if isinstance(event, MachineUp):
        asset = floor.machines.get(event.machine) or Machine(event.machine)
    else:
        asset = floor.resource("resource", event.resource)
    if event.outage is not None and event.outage not in (names := [outage.name for outage in asset.outages]):
        nearest = nearest_of_few(event.outage, names)
        floor.warnings.append(
            f"{asset.kind} {quoted(asset.name)} has no outage {quoted(event.outage)}{nearest}"
        )

    def meant(outage: Outage) -> bool:
        return outage.name == (event.outage or "") and (bool(outage.name) or outage.start <= event.time)

    if isinstance(event, ResourceUp) and isinstance(asset, Resource) and event.count:
        return _bring_units_back(asset, event.time, event.count, meant)
    return _end_outages(asset, event.time, meant)


def _bring_units_back(resource: Resource, time: int, units: int, meant: Callable[[Outage], bool]) -> Change:
    outages = []
    for outage in resource.outages:
        if units and meant(outage) and (time < outage.until or outage.estimated):
            back = min(units, out := outage.units or resource.most)
            outages.append(outage._replace(until=time, estimated=False, name=""))
            outage, units = outage._replace(start=max(time, outage.start), units=out - back), units - back
            if not outage.units:
                continue
            outage = outage._replace(until=max(outage.until, time + 1))
        outages.append(outage)
    if tuple(outages) == resource.outages:
        return Change.NOTHING
    resource.set_outages(tuple(sorted(outage for outage in outages if outage.start < outage.until)))
    return UPSET


def end_open_outages(floor: Floor, name: str, time: int) -> Change:
    """A machine that has begun work is repaired."""
    return _end_outages(floor.machines[name], time, lambda outage: outage.estimated and outage.start <= time)


def _end_outages(asset: Asset, time: int, meant: Callable[[Outage], bool]) -> Change:
    outages = tuple(
        outage._replace(until=time, estimated=False)
        if meant(outage) and (time < outage.until or outage.estimated)
        else outage
        for outage in asset.outages
    )
    if outages == asset.outages:
        return Change.NOTHING
    asset.set_outages(tuple(outage for outage in outages if outage.start < outage.until))
    return UPSET


def next_estimate_due(floor: Floor) -> int | None:
    """When the first estimated repair runs out."""
    if floor.estimates_are_final:
        return None
    outages = (outage for asset in floor.assets() for outage in asset.outages)
    return min((outage.until for outage in outages if outage.estimated), default=None)


def extend_estimates(floor: Floor, past: int) -> Change:
    """Add repair time to each outage with no known end, until it reaches beyond `past`."""
    due = next_estimate_due(floor)
    if due is None or due > past:
        return Change.NOTHING
    step = floor.settings.repair_time
    for asset in floor.assets():
        expired = [outage for outage in asset.outages if outage.estimated and outage.until <= past]
        if expired:
            longer = [old._replace(until=past + step - (past - old.until) % step) for old in expired]
            asset.set_outages(
                _joined([*(each for each in asset.outages if each not in expired), *longer], floor.now)
            )
            _doubt_work_after(floor, asset, expired[0].until)
    return Change.FACT

"""The outages of a machine or a resource, as they follow from its log of events.

Each event changes the outages as it comes. When one is withdrawn, or a start that ended a breakdown is, the
log is played again from the outages that were there before it.
"""

from collections.abc import Callable, Iterable, Sequence

from nowait.contract.events import MachineDown, MachineUp, OutageEvent, ResourceDown, ResourceUp
from nowait.workshop.assets import Asset, Outage
from nowait.workshop.calendar import FOREVER
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.machines import Machine
from nowait.workshop.occupancy import TAKES, VISITS
from nowait.workshop.resources import Resource

Outages = tuple[Outage, ...]


def after_event(floor: Floor, asset: Asset, outages: Outages, event: OutageEvent, now: int) -> Outages:
    if isinstance(event, MachineDown | ResourceDown):
        return _with_outage(outages, event, now, floor.settings.repair_time)

    def meant(outage: Outage) -> bool:
        return outage.name == (event.outage or "") and (bool(outage.name) or outage.start <= event.time)

    if isinstance(event, ResourceUp) and isinstance(asset, Resource) and event.count:
        return _with_units_back(outages, event.time, event.count, asset.most, meant)
    return _ended(outages, event.time, meant)


def _with_outage(outages: Outages, event: MachineDown | ResourceDown, now: int, repair_time: int) -> Outages:
    old = next((each for each in outages if each.name == event.outage), None)
    goes_on = (
        old and event.from_ is None and old.start <= event.time and (event.time <= old.until or old.estimated)
    )
    start = old.start if old and goes_on else event.begins
    until = event.begins + repair_time if event.until is None else event.until
    units = event.count or 0 if isinstance(event, ResourceDown) else 0
    outage = Outage(start, until, estimated=event.until is None, name=event.outage or "", units=units)
    if (start == until and not old) or (outage in outages and (old or not units)):
        return outages
    kept = [known for known in outages if known is not old] + [outage] * (start < until)
    if old and not old.estimated and old.until <= min(start, now):
        kept.append(old._replace(name=""))  # its name is used again
    return _joined(kept, now)


def _joined(outages: Sequence[Outage], now: int) -> Outages:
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


def _with_units_back(
    known: Outages, time: int, units: int, most: int, meant: Callable[[Outage], bool]
) -> Outages:
    outages = []
    for outage in known:
        if units and meant(outage) and (time < outage.until or outage.estimated):
            back = min(units, out := outage.units or most)
            outages.append(outage._replace(until=time, estimated=False, name=""))
            outage, units = outage._replace(start=max(time, outage.start), units=out - back), units - back
            if not outage.units:
                continue
            outage = outage._replace(until=max(outage.until, time + 1))
        outages.append(outage)
    return tuple(sorted(outage for outage in outages if outage.start < outage.until))


def _ended(outages: Outages, time: int, meant: Callable[[Outage], bool]) -> Outages:
    ended = (
        outage._replace(until=time, estimated=False)
        if meant(outage) and (time < outage.until or outage.estimated)
        else outage
        for outage in outages
    )
    return tuple(outage for outage in ended if outage.start < outage.until)


def _after_work(outages: Outages, starts: Iterable[int]) -> Outages:
    """A machine that has begun work is repaired."""
    for time in sorted(starts) if any(outage.estimated for outage in outages) else ():
        outages = _ended(outages, time, lambda each, time=time: each.estimated and each.start <= time)  # type: ignore[misc]
    return outages


def extended(outages: Outages, past: int, repair_time: int, now: int) -> Outages:
    """With repair time added to each that has no known end, until it reaches beyond `past`."""
    if not any(each.estimated and each.until <= past for each in outages):
        return outages
    return _joined(
        [
            each._replace(until=past + repair_time - (past - each.until) % repair_time)
            if each.estimated and each.until <= past
            else each
            for each in outages
        ],
        now,
    )


def played(floor: Floor, asset: Asset, before_arrival: int = FOREVER) -> Outages:
    """The outages after those events of its log, and those starts on it, that came before then."""
    signals = asset.occupancy.signals if isinstance(asset, Machine) else []
    first = asset.outage_log[0][0] if asset.outage_log and not asset.old_outages else 0
    starts = sorted(
        ((each.arrival, each.time) for each in signals if each.kind in (TAKES, VISITS)), reverse=True
    )
    starts = [each for each in starts if max(first, floor.forgotten_until * 1000) <= each[0] < before_arrival]
    outages = asset.old_outages
    for arrival, event in (each for each in asset.outage_log if each[0] < before_arrival):
        earlier = []
        while starts and starts[-1][0] < arrival:
            earlier.append(starts.pop()[1])
        now = min(floor.now, arrival // 1000)
        outages = extended(_after_work(outages, earlier), now - 1, floor.settings.repair_time, now)
        outages = after_event(floor, asset, outages, event, now)
    return _after_work(outages, (time for _, time in starts))


def play_again(floor: Floor, asset: Asset) -> Change:
    return put(
        floor, asset, extended(played(floor, asset), floor.now - 1, floor.settings.repair_time, floor.now)
    )


def follow_work(floor: Floor, machine: Machine, new_starts: list[int] | None) -> Change:
    """After starts on it have come. With None, earlier ones have changed."""
    if new_starts is not None:
        return put(floor, machine, _after_work(machine.outages, new_starts))
    events = (event for _, event in machine.outage_log if not isinstance(event, MachineUp | ResourceUp))
    if any(each.estimated for each in machine.old_outages) or any(each.until is None for each in events):
        return play_again(floor, machine)
    return Change.NOTHING


def put(floor: Floor, asset: Asset, outages: Outages) -> Change:
    old, new = set(asset.outages), set(outages)
    if outages == asset.outages:
        return Change.NOTHING
    asset.set_outages(outages)
    if added := new - old:
        closed_at = min(_newly_closed_at(outage, old - new) for outage in added)
        _doubt_work_after(floor, asset, closed_at)
    floor.past_has_changed |= any(outage.start < floor.now for outage in old ^ new)
    return UPSET if old - new else Change.FACT


def _newly_closed_at(outage: Outage, gone: Iterable[Outage]) -> int:
    was = next((each for each in gone if (each.start, each.units) == (outage.start, outage.units)), None)
    return outage.start if was is None else was.until if was.until < outage.until else FOREVER


def _doubt_work_after(floor: Floor, asset: Asset, closed_at: int) -> None:
    """Work that was only assumed done cannot be, if something that it needs had stopped before its end."""
    for work in floor.begun_with(asset) if closed_at < floor.now else ():
        if work.place.end > closed_at and not (work.end_reported or work.confirmed):
            work.state = "running"
            work.lift_guess()

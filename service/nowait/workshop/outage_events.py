"""What outages of machines and resources do to the floor. A refusal comes before any change."""

from nowait.contract import limits
from nowait.contract.events import MachineDown, MachineUp, OutageEvent, ResourceDown, ResourceUp
from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.assets import Asset
from nowait.workshop.floor import Change, Floor, nearest_of_few
from nowait.workshop.machines import Machine
from nowait.workshop.outage_log import Outages, after_event, extended, played, put


def take_down(floor: Floor, event: MachineDown | ResourceDown) -> Change:
    floor.require_within_reach("time" if event.from_ is None else "from", event.begins)
    floor.require_within_reach("until", event.until)
    asset: Asset
    if isinstance(event, MachineDown):
        floor.add_machines([event.machine], in_use=False)
        asset = floor.machines[event.machine]
    else:
        asset = resource = floor.resource("resource", event.resource)
        if (event.count or 0) > resource.most:
            raise Refusal(
                f"count: {event.count:,} is above the capacity of {quoted(resource.name)}, {resource.most:,}"
            )
    outages = after_event(floor, asset, asset.outages, event, floor.now)
    if sum(each.until > floor.now for each in outages) > limits.OUTAGES_PER_MACHINE:
        raise Refusal(
            f"{asset.kind}: over the limit of {limits.OUTAGES_PER_MACHINE:,} outages ahead", "limit"
        )
    return _enter(floor, asset, event, outages)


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
    return _enter(floor, asset, event, after_event(floor, asset, asset.outages, event, floor.now))


def _enter(floor: Floor, asset: Asset, event: OutageEvent, outages: Outages) -> Change:
    asset.outage_log.append((floor.next_arrival(), event))
    if len(asset.outage_log) > limits.REMEMBERED_OUTAGE_EVENTS:
        shorten_log(floor, asset, asset.outage_log[len(asset.outage_log) // 10][0])
    return put(floor, asset, outages)


def shorten_log(floor: Floor, asset: Asset, before_arrival: int) -> None:
    """What came before then can no longer be withdrawn."""
    asset.old_outages = played(floor, asset, before_arrival)
    asset.outage_log = [each for each in asset.outage_log if each[0] >= before_arrival]


def warn_if_unknown(floor: Floor, name: str) -> None:
    """An outage under a misspelt name leaves the real machine open."""
    if not floor.machines[name].in_use:
        nearest = nearest_of_few(name, [each.name for each in floor.machines.values() if each.in_use])
        floor.warnings.append(f"machine {quoted(name)} has an outage, but nothing else has named it{nearest}")


def next_estimate_due(floor: Floor) -> int | None:
    """When the first estimated repair runs out."""
    if floor.estimates_are_final:
        return None
    outages = (outage for asset in floor.assets() for outage in asset.outages)
    return min((outage.until for outage in outages if outage.estimated), default=None)


def extend_estimates(floor: Floor, past: int) -> Change:
    due = next_estimate_due(floor)
    if due is None or due > past:
        return Change.NOTHING
    floor.odds_until = 0
    for asset in floor.assets():
        put(floor, asset, extended(asset.outages, past, floor.settings.repair_time, floor.now))
    return Change.FACT

"""The estimated outages that a quote rests on: of what it needs itself, or for work that it waits behind."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from nowait.contract.refusal import quoted
from nowait.contract.times import format_time
from nowait.workshop.assets import Asset, Outage
from nowait.workshop.floor import Floor
from nowait.workshop.machines import UNLIMITED
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.relays import members_of
from nowait.workshop.slots import Slot

Slots = Mapping[OpenOperation, Slot]
Crews = Mapping[OpenOperation, tuple[str, ...]]

_MOST_NOTES = 10


def repair_notes(floor: Floor, order: OpenOrder, plans: Iterable[tuple[Slots, Crews]]) -> list[str]:
    """`plans` give the slots and resources in which each answer differs from the floor's own plan."""
    repairs: dict[Asset, Outage] = {
        asset: min(estimated, key=lambda outage: outage.start)
        for asset in floor.assets()
        if (estimated := [outage for outage in asset.outages if outage.estimated])
    }
    if not repairs:
        return []
    standing = {work: work.slot for work in floor.operations() if work.slot and work.state != "done"}
    own: dict[Asset, str] = {}
    ahead: dict[Asset, str] = {}
    passed_over: dict[Asset, str] = {}
    for changed, crews in plans:
        slots = {**standing, **changed}
        used = {work: _assets(floor, work, slot, crews) for work, slot in slots.items()}
        for work in _holding_up(order, slots, _predecessors(floor, slots, used)):
            for asset in used[work] + (_candidates(floor, work) if work.order is order else []):
                if asset not in repairs or slots[work].end <= repairs[asset].start:
                    continue
                if work.order is not order:
                    behind = f"it waits behind order {quoted(work.order.name)}, which needs that {asset.kind}"
                    ahead.setdefault(asset, f"the dates rest on that, since {behind}")
                elif asset in used[work]:
                    own[asset] = "the dates rest on that"
                else:
                    passed_over[asset] = "the dates do without it, and may improve if it is back sooner"
    bearings = own | ahead | passed_over | ahead | own  # the gravest first, and each at its gravest
    notes = [f"{_repair(asset, repairs[asset])}; {bearing}" for asset, bearing in bearings.items()]
    if len(notes) > _MOST_NOTES:
        kinds = " and ".join(sorted({f"{asset.kind}s" for asset in list(bearings)[_MOST_NOTES:]}))
        notes[_MOST_NOTES:] = [f"the repairs of {len(notes) - _MOST_NOTES:,} more {kinds} are estimated too"]
    return notes


def _assets(floor: Floor, work: OpenOperation, slot: Slot, crews: Crews) -> list[Asset]:
    names = (name for each in crews.get(work) or work.crew for name in members_of(each))
    return [floor.machines[slot.machine], *(floor.resources[name] for name in dict.fromkeys(names))]


def _candidates(floor: Floor, work: OpenOperation) -> list[Asset]:
    resources = (floor.resources[name] for need in work.needs for name in need.any)
    return [*(floor.machines[name] for name in work.options), *resources]


def _repair(asset: Asset, outage: Outage) -> str:
    name = f" ({quoted(outage.name)})" if outage.name else ""
    what = "repair of machine" if asset.kind == "machine" else "outage of resource"
    return f"the {what} {quoted(asset.name)}{name} is only estimated to end at {format_time(outage.until)}"


def _holding_up(
    order: OpenOrder, slots: Slots, before: Mapping[OpenOperation, list[OpenOperation]]
) -> list[OpenOperation]:
    """The order's own work, and all that it waits for: parts, orders, machines, resources and ties."""
    found = [work for work in order.operations.values() if work in slots]
    seen = set(found)
    for work in found:
        awaited = [feeder for feeder in (*work.feeders, *work.awaited) if feeder in slots]
        loose = (each for each in awaited if not (each.spec.no_wait or each.spec.overlaps))
        ready = max([work.release, *(slots[each].end + each.spec.min_wait for each in loose)])
        awaited += [each for each in before.get(work, ()) if slots[each].end > ready]
        if work.spec.longest_wait is not None:
            awaited += [fed for fed in work.feeds if fed in slots]
        found += [each for each in dict.fromkeys(awaited) if each not in seen]
        seen.update(awaited)
    return found


def _predecessors(
    floor: Floor, slots: Slots, used: Mapping[OpenOperation, list[Asset]]
) -> dict[OpenOperation, list[OpenOperation]]:
    """For each operation, what began last before it on its machine and with each of its resources."""
    lanes: dict[Asset, list[OpenOperation]] = defaultdict(list)
    for work, slot in sorted(slots.items(), key=lambda each: each[1][1:]):
        is_unlimited = floor.machines[slot.machine].capacity == UNLIMITED
        for asset in used[work][is_unlimited:] if slot.start < slot.end else ():
            lanes[asset].append(work)
    before = defaultdict(list)
    for earlier, later in (pair for lane in lanes.values() for pair in pairwise(lane)):
        before[later].append(earlier)
    return before

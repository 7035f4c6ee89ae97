"""The estimated repairs that a quote rests on: of its own machines, or for work that it waits behind."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from nowait.contract.refusal import quoted
from nowait.contract.times import format_time
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Outage
from nowait.workshop.orders import OpenOperation, OpenOrder, Slot

Slots = Mapping[OpenOperation, Slot]

_MOST_NOTES = 10


def repair_notes(
    floor: Floor, order: OpenOrder, plans: Iterable[Iterable[tuple[OpenOperation, Slot]]]
) -> list[str]:
    """`plans` give the slots in which each answer differs from the floor's own plan."""
    repairs = {
        name: min(estimated, key=lambda outage: outage.start)
        for name, machine in floor.machines.items()
        if (estimated := [outage for outage in machine.outages if outage.estimated])
    }
    if not repairs:
        return []
    standing = {work: work.slot for work in floor.operations() if work.slot and work.state != "done"}
    own: dict[str, str] = {}
    ahead: dict[str, str] = {}
    passed_over: dict[str, str] = {}
    for plan in plans:
        slots = standing | dict(plan)
        for work in _holding_up(order, slots):
            machine, _, end = slots[work]
            for name in (machine, *work.options) if work.order is order else (machine,):
                if name not in repairs or end <= repairs[name].start:
                    continue
                if work.order is not order:
                    behind = f"it waits behind order {quoted(work.order.name)}, which needs that machine"
                    ahead.setdefault(name, f"the dates rest on that, since {behind}")
                elif name == machine:
                    own[name] = "the dates rest on that"
                else:
                    passed_over[name] = "the dates do without it, and may improve if it is back sooner"
    bearings = own | ahead | passed_over | ahead | own  # the gravest first, and each machine at its gravest
    notes = [f"{_repair(name, repairs[name])}; {bearing}" for name, bearing in bearings.items()]
    if len(notes) > _MOST_NOTES:
        notes[_MOST_NOTES:] = [f"the repairs of {len(notes) - _MOST_NOTES:,} more machines are estimated too"]
    return notes


def _repair(machine: str, outage: Outage) -> str:
    name = f" ({quoted(outage.name)})" if outage.name else ""
    until = format_time(outage.until)
    return f"the repair of machine {quoted(machine)}{name} is only estimated to end at {until}"


def _holding_up(order: OpenOrder, slots: Slots) -> list[OpenOperation]:
    """The order's own work, and all that it waits for: for a part, a machine or a no-wait partner."""
    before = _machine_predecessors(slots)
    found = [work for work in order.operations.values() if work in slots]
    seen = set(found)
    for work in found:
        awaited = [feeder for feeder in work.feeders if feeder in slots]
        ready = max([work.order.release, *(slots[each].end for each in awaited if not each.spec.no_wait)])
        if work in before and slots[before[work]].end > ready:
            awaited.append(before[work])
        if work.spec.no_wait and work.next and work.next in slots:
            awaited.append(work.next)
        found += [each for each in dict.fromkeys(awaited) if each not in seen]
        seen.update(awaited)
    return found


def _machine_predecessors(slots: Slots) -> dict[OpenOperation, OpenOperation]:
    lanes: dict[str, list[OpenOperation]] = defaultdict(list)
    for work, slot in sorted(slots.items(), key=lambda each: each[1]):
        if slot.start < slot.end:
            lanes[slot.machine].append(work)
    return {later: earlier for lane in lanes.values() for earlier, later in pairwise(lane)}

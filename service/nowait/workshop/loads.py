"""The loads in ovens. Planned work shares one by its start. Begun work shares the one that was running."""

from collections import defaultdict
from collections.abc import Iterable

from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.slots import Load


def by_oven(floor: Floor, operations: Iterable[OpenOperation]) -> dict[str, list[OpenOperation]]:
    """In the order of their starts."""
    lanes = defaultdict[str, list[OpenOperation]](list)
    if ovens := floor.ovens:
        for operation in operations:
            if (slot := operation.slot) and slot.machine in ovens and operation.own_duration(slot.machine):
                lanes[slot.machine].append(operation)
    return {name: sorted(lane, key=lambda each: each.place.start) for name, lane in lanes.items()}


def planned_loads(floor: Floor) -> list[list[OpenOperation]]:
    loads = defaultdict[tuple[str, int], list[OpenOperation]](list)
    for lane in by_oven(floor, (each for each in floor.operations() if not each.begun)).values():
        for operation in lane:
            loads[operation.place[:2]].append(operation)
    return list(loads.values())


def note_planned_loads(floor: Floor) -> None:
    """After a plan has been adopted."""
    for operation in floor.operations():
        if operation.load and not operation.begun:
            operation.load = None
    for members in planned_loads(floor):
        machine, start, _ = members[0].place
        load = Load(machine, start, max(each.own_duration(machine) for each in members))
        for member in members:
            member.load = load


def join_loads(floor: Floor) -> None:
    """Work that started while a load had time left joins it. A load takes its longest member's time."""
    if not floor.ovens:
        return
    if floor.settings.feedback == "assumed":
        _start_with_reported_members(floor)
    for lane in by_oven(floor, (each for each in floor.operations() if each.begun)).values():
        members = list[OpenOperation]()
        for operation in lane:
            if members and not _joins(floor, operation, members):
                _share_time(floor, members)
                members = []
            members.append(operation)
        _share_time(floor, members)


def _joins(floor: Floor, operation: OpenOperation, members: list[OpenOperation]) -> bool:
    name, start, _ = members[0].place
    if operation.place.start == start:
        return True
    end = floor.machines[name].calendar.after_work(start, max(each.own_duration(name) for each in members))
    if all(each.end_reported or each.confirmed for each in members):
        end = max(each.place.end for each in members)
    return operation.start_reported and operation.place.start < end


def _share_time(floor: Floor, members: list[OpenOperation]) -> None:
    name, start, _ = members[0].place
    longest = max(each.own_duration(name) for each in members)
    for member in members:
        if member.state == "running" or member.load is None or member.load[:2] != (name, start):
            seconds = max(1, longest - floor.machines[name].calendar.open_seconds(start, member.place.start))
            if member.state == "running" and member.told_at < member.place.start:
                member.work_left = max(0, member.work_left + seconds - member.duration_on(name))
            member.load = Load(name, start, seconds)


def end_together(floor: Floor) -> None:
    """A load's running members end with the last of them."""
    loads = defaultdict[tuple[str, int], list[OpenOperation]](list)
    for operation in floor.operations() if floor.ovens else ():
        if operation.state == "running" and operation.load:
            loads[operation.load[:2]].append(operation)
    for members in loads.values():
        end = max(each.place.end for each in members)
        for member in members:
            member.slot = member.place._replace(end=end)


def _start_with_reported_members(floor: Floor) -> None:
    """The rest of a dispatched load is assumed to have gone in when one member is reported to have."""
    lanes = by_oven(floor, floor.operations())
    for name, lane in lanes.items():
        started = {
            was.slot.start: each.place.start
            for each in reversed(lane)
            if each.start_reported and each.state == "running" and not each.remainder
            if (was := each.assumption) and was.slot and was.slot.machine == name and was.state != "planned"
        }
        for each in lane:
            start = started.get(each.place.start, each.place.start)
            has_parts = all(one.state == "done" and one.place.end <= start for one in each.feeders)
            if each.place.start in started and not each.derived and each.state != "planned" and has_parts:
                each.slot = each.place._replace(
                    start=start, end=max(start, each.place.end + start - each.place.start)
                )
                each.begin(name, start)
                each.move_reason = "the floor started its load"
                floor.note_start(each)

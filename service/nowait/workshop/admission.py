"""Whether an order can be made at all, and whether today's calendars have room for it."""

from collections.abc import Sequence
from contextlib import suppress

from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.fitting import Slots, TooIntricate, fastest_first, fit, safe_machine
from nowait.workshop.floor import Floor
from nowait.workshop.lanes import Lanes
from nowait.workshop.machines import Machine
from nowait.workshop.orders import OpenOperation, OpenOrder


def require_possible(order: OpenOrder) -> None:
    """Find machines on which each no-wait group keeps clear of itself, or refuse the order."""
    for group in order.groups:
        machines = fastest_first(group[0])[:1] if len(group) == 1 else _machines_for(group)
        if machines is None:
            raise Refusal(
                f"operations: the no_wait group of {_names(group)} is impossible: "
                "on every choice of machines, two of them need one machine at the same time",
                "impossible",
            )
        for operation, machine in zip(group, machines, strict=True):
            operation.safe_machine = machine


def _machines_for(group: list[OpenOperation]) -> list[str] | None:
    lanes = Lanes({name: Machine(name) for member in group for name in member.spec.machines}, now=0)
    # The machines are empty, so any one time decides that lets no member start before time begins.
    try:
        slots = fit(
            group, lanes, fastest_first, dict.fromkeys(group, 0), {group[-1]: group[-1].order.most_work}
        )
    except TooIntricate:
        return _machines_by_solver(group)
    return [slots[member].machine for member in group] if slots else None


def _machines_by_solver(group: list[OpenOperation]) -> list[str] | None:
    from nowait.planning.cpsat.group import Undecided, choose_machines  # rarely needed, and slow to import

    position = {member: index for index, member in enumerate(group)}
    feeds = [position[member.next] for member in group[:-1] if member.next]
    try:
        return choose_machines(feeds, [member.spec.machines for member in group])
    except Undecided:
        raise Refusal(
            f"operations: the no_wait group of {_names(group)} is past the limit of what can be "
            "decided quickly; split it, or give its operations more machines",
            "limit",
        ) from None


def review_room(floor: Floor) -> None:
    """Block orders, or let them back, by whether shifts and setups have room for the work they have left.

    Outages end, so they never block.
    """
    for order in floor.orders.values():
        if order.room_in_doubt:
            order.room_in_doubt = False
            _review(floor, order)


def _review(floor: Floor, order: OpenOrder) -> None:
    for group in order.groups:
        for members in unbegun_parts(group):
            if len(members) == 1 and members[0].pausable:
                continue
            if not _find_room(floor, members):
                order.block(no_room_for(members))
                return
    order.blocked = None


def _find_room(floor: Floor, members: list[OpenOperation]) -> bool:
    machines = {name: floor.machines[name] for member in members for name in member.spec.machines}
    if not any(machine.calendar.has_shifts or machine.setups for machine in machines.values()):
        return True
    lanes = Lanes({name: machine.without_outages() for name, machine in machines.items()}, floor.now)
    earliest = dict.fromkeys(members, max(floor.now, members[0].order.release))
    slots: Slots | None = None
    flexible = any(len(member.spec.machines) > 1 for member in members)
    for choices in (safe_machine, fastest_first)[: 2 if flexible else 1]:
        with suppress(TooIntricate):
            slots = slots or fit(members, lanes, choices, earliest)
    for member, slot in (slots or {}).items():
        member.safe_machine = slot.machine
    return slots is not None


def unbegun_parts(group: list[OpenOperation]) -> list[list[OpenOperation]]:
    """What is left of a group, in parts that no-wait edges still hold together. Feeders come first."""
    parts: list[list[OpenOperation]] = []
    part_of: dict[OpenOperation | None, list[OpenOperation]] = {}
    for member in reversed(group):
        if not member.begun:
            if member.next not in part_of:
                parts.append([])
            part_of[member] = part_of.get(member.next, parts[-1])
            part_of[member].append(member)
    return [part[::-1] for part in reversed(parts)]


def no_room_for(members: Sequence[OpenOperation]) -> str:
    if len(members) == 1:
        return f"no opening of its machines is long enough for operation {_names(members)}"
    return f"the shifts and setups of their machines leave no room for the no-wait group of {_names(members)}"


def _names(members: Sequence[OpenOperation]) -> str:
    shown = ", ".join(quoted(member.spec.id) for member in members[:6])
    return shown if len(members) <= 6 else f"{shown} and {len(members) - 6} more"

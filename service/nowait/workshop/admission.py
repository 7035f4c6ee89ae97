"""Refuses an order that cannot be made at all, and blocks one for which today's calendars have no room."""

from collections.abc import Sequence

from nowait.contract.refusal import Refusal, quoted
from nowait.planning.feasibility import Infeasible, options_clear_of_each_other, options_with_room
from nowait.planning.problem import Integers
from nowait.workshop.calendar import CYCLE
from nowait.workshop.drafting import Draft, draft_alone
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine
from nowait.workshop.orders import OpenOperation, OpenOrder


def require_possible(order: OpenOrder) -> None:
    """Find machines on which each no-wait group keeps clear of itself, or refuse the order."""
    groups = list(filter(_may_meet_itself, order.groups))
    try:
        _find_safe_machines(groups)
    except Infeasible as infeasible:
        group = f"operations: the no_wait group of {_names(groups[infeasible.group])}"
        if infeasible.proven:
            cause = "on every choice of machines, two of them need one machine at the same time"
            raise Refusal(f"{group} is impossible: {cause}", "impossible") from None
        advice = "split it, or give its operations more machines"
        raise Refusal(
            f"{group} is past the limit of what can be decided quickly; {advice}", "limit"
        ) from None


def keeps_clear_of_itself(group: list[OpenOperation]) -> bool:
    try:
        _find_safe_machines([group] * _may_meet_itself(group))
    except Infeasible:
        return False
    return True


def _may_meet_itself(group: list[OpenOperation]) -> bool:
    return len({member.safe_machine for member in group}) < len(group)


def _find_safe_machines(groups: list[list[OpenOperation]]) -> None:
    if groups:
        draft = draft_alone(groups, {name: Machine(name) for name in _machines_of(groups)}, 0, 0)
        _note_safe_machines(draft, options_clear_of_each_other(draft.problem))


def review_room(floor: Floor) -> None:
    """Block orders, or let them back, by whether shifts and setups have room for the work they have left.

    Outages end, so they never block.
    """
    for order in floor.orders.values():
        if order.room_in_doubt:
            order.room_in_doubt, order.blocked = False, None
            if parts := [part for part in order.unbegun_parts() if _may_lack_room(floor, part)]:
                _review(floor, order, parts)


def _may_lack_room(floor: Floor, part: list[OpenOperation]) -> bool:
    if len(part) == 1 and part[0].pausable:
        return False
    machines = (floor.machines[name] for name in _machines_of([part]))
    return any(machine.calendar.has_shifts or machine.setups for machine in machines)


def _review(floor: Floor, order: OpenOrder, parts: list[list[OpenOperation]]) -> None:
    machines = {name: floor.machines[name].without_outages() for name in _machines_of(parts)}
    earliest = max(floor.now, order.release)
    longest = max(sum(max(member.options.values()) for member in part) for part in parts)
    draft = draft_alone(parts, machines, earliest, earliest + CYCLE + longest)
    try:
        _note_safe_machines(draft, options_with_room(draft.problem))
    except Infeasible as infeasible:
        part = parts[infeasible.group]
        if all(member.durations == member.spec.machines for member in part):
            order.block(_no_room_for(part))
            return
        for member in part:
            member.keep_to_stated_times()
        _review(floor, order, parts)


def _machines_of(parts: Sequence[list[OpenOperation]]) -> dict[str, None]:
    return dict.fromkeys(name for part in parts for member in part for name in member.options)


def _note_safe_machines(draft: Draft, options: Integers) -> None:
    for operation, machine in zip(draft.operations, draft.machines_of(options), strict=True):
        if not operation.remainder:
            operation.safe_machine = machine


def _no_room_for(members: Sequence[OpenOperation]) -> str:
    if len(members) == 1:
        return f"no opening of its machines is long enough for operation {_names(members)}"
    return f"the shifts and setups of their machines leave no room for the no-wait group of {_names(members)}"


def _names(members: Sequence[OpenOperation]) -> str:
    shown = ", ".join(quoted(member.spec.id) for member in members[:6])
    return shown if len(members) <= 6 else f"{shown} and {len(members) - 6} more"

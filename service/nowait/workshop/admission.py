"""Refuses an order that cannot be made at all, and blocks one for which today's calendars have no room."""

from collections.abc import Sequence
from contextlib import suppress

from nowait.contract.limits import YEAR
from nowait.contract.refusal import Refusal, quoted
from nowait.planning.engine import Infeasible
from nowait.planning.feasibility import shapes_that_fit
from nowait.planning.problem import has_ovens
from nowait.workshop.calendar import CYCLE
from nowait.workshop.drafting import Draft, draft_alone
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.resources import Resource
from nowait.workshop.sizes import too_large
from nowait.workshop.waiting import block_those_that_wait, link_orders

Parts = Sequence[list[OpenOperation]]

_PAUSED_LENGTH = 25  # times its duration, which is what one shift a week makes of work that may pause
_LONGEST_LOOK = 15 * YEAR


class _Unfit(Exception):
    def __init__(self, part: list[OpenOperation], *, proven: bool) -> None:
        self.part, self.proven = part, proven


def require_possible(floor: Floor, order: OpenOrder) -> None:
    """Find machines and resources with which each group keeps clear of itself, or refuse the order."""
    try:
        groups = (
            each for each in order.groups if _may_meet_itself(each) and all(map(floor.choices_of, each))
        )
        _find_safe_shapes(floor, list(groups))
    except _Unfit as unfit:
        raise _refusal(order, unfit.part, proven=unfit.proven) from None


def _refusal(order: OpenOrder, group: list[OpenOperation], *, proven: bool) -> Refusal:
    waits = [member for member in group if member.spec.max_wait is not None]
    place, subject = "operations", f"the no_wait group of {_names(group)}"
    cause = "on every choice of machines, two of them need one machine at the same time"
    if len(group) == 1:
        place, subject = f"operations[{_index(order, group[0])}].needs", f"the staffing of {_names(group)}"
        cause = "on every choice of resources, it needs more units of one than there are"
    elif not order.is_plain:
        if waits:
            place, subject = (
                f"operations[{_index(order, waits[0])}].max_wait",
                f"the group of {_names(group)}",
            )
        cause = "no choice of machines and resources satisfies its waits"
    if proven:
        return Refusal(f"{place}: {subject} is impossible: {cause}", "impossible")
    advice = "split it, or give its operations more machines"
    return Refusal(f"{place}: {subject} is past the limit of what can be decided quickly; {advice}", "limit")


def _index(order: OpenOrder, operation: OpenOperation) -> int:
    return list(order.operations).index(operation.spec.id) % len(order.placed.operations)


def keeps_clear_of_itself(floor: Floor, group: list[OpenOperation]) -> bool:
    try:
        _find_safe_shapes(floor, [group] * (_may_meet_itself(group) and all(map(floor.choices_of, group))))
    except _Unfit:
        return False
    return True


def _may_meet_itself(group: list[OpenOperation]) -> bool:
    if not group[0].order.is_plain:
        return len(group) > 1 or len(group[0].needs) > 1
    if len({member.safe_machine for member in group}) == len(group):
        return False
    fed = [member.feeds[0] for member in group[:-1]]
    return len(set(fed)) < len(fed)  # the members of a chain never work at once


def _find_safe_shapes(floor: Floor, groups: Parts) -> None:
    """In a plant that is always open, and has no setups."""
    if groups:
        known = floor.machines
        machines = {
            name: Machine(name, capacity=known[name].capacity, batch=known[name].batch)
            if name in known
            else Machine(name)
            for name in _machines_of(groups)
        }
        resources = floor.resources.each_as(Resource.always_there, _resources_of(groups))
        _note_safe_shapes(groups, draft_alone(floor, groups, machines, resources, 0, 0))


def review_room(floor: Floor) -> None:
    """Block orders, or let them back, by whether the plant has room for the work that they have left.

    Outages and holidays end, so they never block.
    """
    for order in floor.orders.values():
        if order.room_in_doubt:
            order.blocked = order.blocked_by = order.short_of = None
            _review(floor, order)
            order.room_in_doubt = False
    link_orders(floor)
    block_those_that_wait(floor)


def has_room(floor: Floor, operation: OpenOperation) -> bool:
    """For what is left of its group."""
    if not floor.choices_of(operation):
        return False
    try:
        _find_room(floor, [part for part in operation.order.unbegun_parts() if operation in part])
    except _Unfit:
        return False
    return True


def _may_lack_room(floor: Floor, part: list[OpenOperation]) -> bool:
    if len(part) == 1 and part[0].pausable:
        return bool(part[0].needs)
    if not part[0].order.is_plain or part[0].order.has_pins:
        return True
    machines = (floor.machines[name] for name in _machines_of([part]))
    return any(machine.definition or machine.calendar.has_shifts for machine in machines)


def _review(floor: Floor, order: OpenOrder) -> None:
    """Learned durations are given up before a pin is, and a pin before the order."""
    for operation in order.operations.values() if floor.ovens else ():
        if not operation.begun and operation.pin and not floor.choices_of(operation):
            operation.drop_pin("there is no room for it on that machine")
        if not (operation.begun or floor.choices_of(operation)):
            return order.block(too_large(floor, operation))
    while True:
        try:
            return _find_room(floor, order.unbegun_parts())
        except _Unfit as unfit:
            part = unfit.part
        if any(member.durations != member.spec.machines for member in part):
            for member in part:
                member.keep_to_stated_times()
        elif pinned := next(
            (each for each in part if each.pin and each.pin.machine and not each.remainder), None
        ):
            pinned.drop_pin("there is no room for it on that machine")
        else:
            return order.block(_no_room_for(part))


def _find_room(floor: Floor, parts: Parts) -> None:
    if not (parts := [part for part in parts if _may_lack_room(floor, part)]):
        return
    machines = {name: floor.machines[name].without_outages() for name in _machines_of(parts)}
    names = _resources_of(parts) | {
        name: None for each in machines.values() for need in each.setup_needs for name in need.any
    }
    resources = floor.resources.each_as(Resource.without_outages, names)
    earliest = max(floor.now, parts[0][0].order.release)
    overtime = (
        end
        for each in [*machines.values(), *map(resources.__getitem__, names)]
        for _, end in each.hours.overtime[-1:]
    )
    usual = CYCLE + max(map(_length, parts))

    def look(seconds: int) -> None:
        draft = draft_alone(
            floor, parts, machines, resources, earliest, earliest + min(seconds, _LONGEST_LOOK)
        )
        _note_safe_shapes(parts, draft)

    if (far := max([earliest, *overtime]) - earliest) > 2 * CYCLE:
        with suppress(_Unfit):  # overtime that lies years ahead seldom decides
            look(usual)
            return
    look(far + usual)


def _length(part: list[OpenOperation]) -> int:
    return sum(
        max(each.options.values()) * (_PAUSED_LENGTH if each.pausable else 1) + each.spec.min_wait
        for each in part
    )


def _machines_of(parts: Parts) -> dict[str, None]:
    return dict.fromkeys(name for part in parts for member in part for name in member.options)


def _resources_of(parts: Parts) -> dict[str, None]:
    return dict.fromkeys(
        name for part in parts for member in part for need in member.needs for name in need.any
    )


def _note_safe_shapes(parts: Parts, draft: Draft) -> None:
    try:
        plan = shapes_that_fit(draft.problem)
    except Infeasible as infeasible:
        part = next(part for part in parts if draft.operations[infeasible.operation] in part)
        raise _Unfit(part, proven=infeasible.proven) from None
    for operation, (machine, start, _) in draft.slots(plan):
        operation.safe_start = None if operation.order.is_plain and not has_ovens(draft.problem) else start
        if not operation.remainder:
            operation.safe_machine = machine
    for operation, resources in draft.crews(plan):
        operation.safe_resources = resources


def _no_room_for(members: Sequence[OpenOperation]) -> str:
    if any(member.needs for member in members):
        return f"the shifts and capacities of its machines and resources leave no room for {_names(members)}"
    if len(members) == 1:
        return f"no opening of its machines is long enough for operation {_names(members)}"
    kind = "no-wait group" if all(member.spec.max_wait is None for member in members) else "waits"
    return f"the shifts and setups of their machines leave no room for the {kind} of {_names(members)}"


def _names(members: Sequence[OpenOperation]) -> str:
    shown = ", ".join(quoted(member.spec.id) for member in members[:6])
    return shown if len(members) <= 6 else f"{shown} and {len(members) - 6} more"

"""Moves held work when a fact has made its promise impossible, and no more of it than needed.

There are two ways to make room: put only the upset work into the gaps that the rest leaves, or let
everything slide in its order. Each is tried on the promised machines and on any machine. Of the repairs that
hold most no-wait edges, and then move the fewest operations or the fewest seconds, the least late one wins.
"""

from bisect import bisect_left
from contextlib import suppress
from typing import NamedTuple

from nowait.planning.validation import InvalidPlan
from nowait.workshop.admission import no_room_for, unbegun_parts
from nowait.workshop.fitting import Choices, Slots, TooIntricate, fastest_first, fit, safe_machine
from nowait.workshop.floor import Floor, last_stints
from nowait.workshop.lanes import Lanes
from nowait.workshop.orders import OpenOperation, OpenOrder, Slot
from nowait.workshop.upsets import Part, find_upsets

_MACHINE_CHANGE_SECONDS = 900  # the delay that counts as much of a move as another machine does
_ANCHORS_TRIED_ALONE = 4


class _Damage(NamedTuple):
    broken_edges: int
    tardiness: float
    moved: int
    seconds: int


class _Stuck(Exception):
    def __init__(self, part: Part) -> None:
        self.part = part


def repair(floor: Floor, *, after_fact: bool) -> None:
    """Make the held work possible again. An order that has no room left is blocked."""
    parts = _held_parts(floor)
    upsets = find_upsets(floor, parts, mend_edges=after_fact)
    if not upsets:
        return
    try:
        slots = _least_harmful(floor, parts, upsets)
    except _Stuck as stuck:
        stuck.part[0].order.block(no_room_for(stuck.part))
        repair(floor, after_fact=after_fact)
        return
    for operation, slot in slots.items():
        _move(floor, operation, slot, upsets.get(operation, "it makes room for work that a fact delayed"))
    if left := find_upsets(floor, parts, mend_edges=False):
        raise InvalidPlan(f"after a repair, {next(iter(left.values()))}")


def _held_parts(floor: Floor) -> list[Part]:
    groups = (group for order in floor.orders.values() if not order.blocked for group in order.groups)
    return [part for group in groups if group[-1].held for part in unbegun_parts(group)]


def _move(floor: Floor, operation: OpenOperation, slot: Slot, reason: str) -> None:
    if slot != operation.slot:
        operation.move_reason = operation.move_reason or reason
        if operation.slot and (operation.slot.machine != slot.machine or operation.setup_start >= floor.now):
            operation.setup = 0
        operation.slot = slot


def _least_harmful(floor: Floor, parts: list[Part], upsets: dict[OpenOperation, str]) -> Slots:
    queue = _in_turn(floor, parts)
    upset = [part for part in queue if part[0] in upsets]
    staying = [part for part in queue if part[0] not in upsets]
    repairs: list[tuple[_Damage, Slots]] = []
    for given, placed in [(staying, upset), ([], queue)][: 2 if staying else 1]:
        flexible = any(len(member.spec.machines) > 1 for part in placed for member in part)
        for prefers_own in (True, False) if flexible else (False,):
            slots = _Attempt(floor, given, upsets, prefers_own=prefers_own).place_all(placed)
            repairs.append((_damage(slots), slots))
    fewest_broken = min(damage.broken_edges for damage, _ in repairs)
    repairs = [each for each in repairs if each[0].broken_edges == fewest_broken]
    fewest, shortest = min(each[0].moved for each in repairs), min(each[0].seconds for each in repairs)
    least = [each for each in repairs if each[0].moved == fewest or each[0].seconds == shortest]
    return min(least, key=lambda each: each[0])[1]


def _in_turn(floor: Floor, parts: list[Part]) -> list[Part]:
    """By promised start, feeders first. What running work will hand over with no wait goes before all."""
    turn: dict[OpenOperation, int] = {}
    for part in parts:
        starts = [member.slot.start for member in part if member.slot]
        fed_by = [turn[feeder] for member in part for feeder in member.feeders if feeder in turn]
        turn[part[-1]] = max([min(starts, default=floor.now), *fed_by])
    urgent: set[OpenOperation | None] = set()
    for part in reversed(parts):
        if part[-1].next in urgent or _anchors(part, floor.now):
            urgent.update(part)
    return sorted(parts, key=lambda part: (part[-1] not in urgent, turn[part[-1]]))


def _handovers(member: OpenOperation) -> list[int]:
    return [feeder.place.end for feeder in member.feeders if feeder.spec.no_wait and feeder.begun]


def _anchors(part: Part, now: int) -> dict[OpenOperation, int]:
    """The members that begun work hands over to with no wait, and when. Only what can still be held."""
    return {member: max(ends) for member in part if (ends := _handovers(member)) and max(ends) >= now}


def _damage(slots: Slots) -> _Damage:
    broken = moved = seconds = 0
    completions: dict[OpenOrder, int] = {}
    for operation, slot in slots.items():
        tied = (slots.get(feeder) or feeder.place for feeder in operation.feeders if feeder.spec.no_wait)
        broken += sum(feeder.end != slot.start for feeder in tied)
        completions[operation.order] = max(completions.get(operation.order, 0), slot.end + operation.tail)
        if (was := operation.slot) and was[:2] != slot[:2]:
            moved += 1
            seconds += abs(slot.end - was.end) + _MACHINE_CHANGE_SECONDS * (slot.machine != was.machine)
    late = sum(order.weight * max(0, end - order.due) for order, end in completions.items())
    return _Damage(broken, late, moved, seconds)


class _Attempt:
    """One way to repair. It only ever adds work to the lanes, so what it has placed stays possible."""

    def __init__(
        self, floor: Floor, given: list[Part], upsets: dict[OpenOperation, str], *, prefers_own: bool
    ):
        begun = last_stints(floor, (operation for operation in floor.operations() if operation.begun))
        self._now, self._upsets = floor.now, upsets
        self._lanes = Lanes(floor.machines, floor.now, begun)
        self._slots: Slots = {}
        self._choices: list[Choices] = [_own_machine_first, safe_machine]
        if prefers_own:
            self._choices.insert(0, _own_machine)
        self._take({member: member.place for part in given for member in part})

    def place_all(self, parts: list[Part]) -> Slots:
        for part in parts:
            self._place(part)
        return self._slots

    def _place(self, part: Part) -> None:
        ready = self._ready_times(part)
        anchors = _anchors(part, self._now)
        if self._take(self._as_promised(part, ready)):
            return
        alone = [{member: end} for member, end in list(anchors.items())[:_ANCHORS_TRIED_ALONE]]
        for exact in [anchors] * (len(anchors) > 1) + alone:
            if self._take(self._fit(part, ready, exact)):
                return
        for exact in alone:
            if self._take(self._fit_beginning(part, ready, exact)):
                self._place([member for member in part if member not in self._slots])
                return
        if not any(map(_handovers, part)):  # a part that waits for nothing is not brought forward
            ready = {member: max(ready[member], member.slot.start if member.slot else 0) for member in part}
        if self._take(self._fit(part, ready, {})):
            return
        after_all = {member: max(ready[member], self._lanes.busy_until) for member in part}
        if not self._take(self._fit(part, after_all, {})):  # the search may have given up among the gaps
            raise _Stuck(part)

    def _ready_times(self, part: Part) -> dict[OpenOperation, int]:
        inside, earliest = set(part), max(self._now, part[0].order.release)
        return {
            member: max(
                [earliest, *(self._end_of(feeder) for feeder in member.feeders if feeder not in inside)]
            )
            for member in part
        }

    def _end_of(self, operation: OpenOperation) -> int:
        return (self._slots.get(operation) or operation.place).end

    def _as_promised(self, part: Part, ready: dict[OpenOperation, int]) -> Slots | None:
        if not all(map(_own_machine, part)):
            return None
        exact = {member: member.place.start for member in part}
        if part[0] in self._upsets and any(end != exact[each] for each in part for end in _handovers(each)):
            return None
        return fit(part, self._lanes, _own_machine, ready, exact)

    def _fit(
        self, part: Part, ready: dict[OpenOperation, int], exact: dict[OpenOperation, int]
    ) -> Slots | None:
        for choices in self._choices:
            with suppress(TooIntricate):
                if slots := fit(part, self._lanes, choices, ready, exact):
                    return slots
        return None

    def _fit_beginning(
        self, part: Part, ready: dict[OpenOperation, int], exact: dict[OpenOperation, int]
    ) -> Slots | None:
        """Hold the edges from an anchor onwards for as far as they can be held."""
        inside, path = set(part), list(exact)
        while path[-1].next in inside:
            path.append(path[-1].next)

        def fit_up_to(last: OpenOperation) -> Slots | None:
            return self._fit(
                [*reversed([each for each in last.upstream() if each in inside]), last], ready, exact
            )

        reach = bisect_left(path[:-1], True, key=lambda last: fit_up_to(last) is None)
        return fit_up_to(path[reach - 1]) if reach else None

    def _take(self, slots: Slots | None) -> bool:
        for operation, slot in (slots or {}).items():
            self._lanes.add(operation, slot)
            self._slots[operation] = slot
        return slots is not None


def _own_machine(operation: OpenOperation) -> list[str]:
    slot = operation.slot
    return [slot.machine] if slot and slot.machine in operation.spec.machines else []


def _own_machine_first(operation: OpenOperation) -> list[str]:
    return list(dict.fromkeys([*_own_machine(operation), *fastest_first(operation)]))

"""Whom a foreman gives work to, by the shifts, the announced absences and who is busy now."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

from nowait.contract.events import OrderPlaced
from nowait.contract.routing import Need
from nowait.offline.simulation.effort import Claim
from nowait.offline.simulation.floor import Floor
from nowait.offline.simulation.machines import Machine
from nowait.offline.simulation.orders import Work
from nowait.offline.simulation.resources import first_staffing
from nowait.workshop.calendar import CYCLE, FOREVER


def _is_unbroken(machine: Machine, claims: Sequence[Claim], start: int, end: int) -> bool:
    states = ((claim.units, *claim.resource.state(start)) for claim in claims)
    has_units = all(units <= capacity and end <= until for units, capacity, until in states)
    return has_units and machine.calendar.open_seconds(start, end) == end - start


def end_of_work(machine: Machine, claims: Sequence[Claim], start: int, worked: int, seconds: int) -> int:
    """When a run that has `worked` by `start` reaches `seconds`, if no other work takes its resources."""
    if (end := start + seconds - worked) > start and _is_unbroken(machine, claims, start, end):
        return end
    now = last_worked = start
    regular_from = max(
        [machine.calendar.regular_from, *(each.resource.known.regular_from for each in claims)]
    )
    while worked < seconds and (claims := [claim for claim in claims if claim.seconds > worked]):
        now, until = next(machine.calendar.openings(now), (FOREVER, FOREVER))
        if now > max(last_worked, regular_from) + CYCLE:
            return FOREVER
        states = [claim.resource.state(now) for claim in claims]
        until = min(until, *(change for _, change in states))
        if all(capacity >= claim.units for claim, (capacity, _) in zip(claims, states, strict=True)):
            until = last_worked = min(
                until, now + min(seconds, *(claim.seconds for claim in claims)) - worked
            )
            worked += until - now
        now = until
    return machine.calendar.after_work(now, seconds - worked)


class Foreman:
    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._free: dict[str, int] = {}
        self._demand: Counter[str] = Counter()  # the seconds of work that could fall to each resource

    def note(self, order: OrderPlaced) -> None:
        for step in order.operations:
            for need in step.needs:
                seconds = min(*step.machines.values(), FOREVER if need.for_ is None else need.for_)
                self._demand.update(dict.fromkeys(need.any, seconds * need.count // len(need.any)))

    def look_around(self) -> None:
        """See who is free. It is due after every start, and whenever time has passed."""
        now = self._floor.now
        self._free = {
            name: units for name, each in self._floor.resources.items() if (units := each.free(now))
        }

    def has_anyone(self, work: Work) -> bool:
        """A quick test that spares most calls of `choose`."""
        return not any(self._free.keys().isdisjoint(need.any) for need in work.needs)

    def choose(self, work: Work, machine: Machine, start: int) -> list[str] | None:
        """Those who are free and end it soonest, and of them the ones that other work needs least.

        None also where someone who is yet to come would end it sooner, as near the end of a shift.
        """
        floor, needs, seconds = self._floor, work.needs, work.spec.machines[machine.name]
        resources, now = floor.resources, floor.now

        def end_with(picks: Sequence[str]) -> int:
            end = end_of_work(machine, floor.claims(work, picks), start, 0, seconds)
            return end if work.pausable or end == start + seconds else FOREVER

        def drawback(need: Need, name: str) -> tuple[int, int]:
            claim = Claim(resources[name], need.count, need.for_ or FOREVER)
            return end_of_work(machine, [claim], start, 0, seconds), self._demand[name]

        free = ([name for name in need.any if self._free.get(name, 0) >= need.count] for need in needs)
        candidates = [
            sorted(names, key=partial(drawback, need)) for need, names in zip(needs, free, strict=True)
        ]
        picks = first_staffing(
            needs, candidates, self._free.__getitem__, lambda each: end_with(each) < FOREVER
        )
        if not picks or (end := end_with(picks)) == machine.calendar.after_work(start, seconds):
            return picks
        with_one_to_come = (
            [*picks[:index], name, *picks[index + 1 :]]
            for index, need in enumerate(needs)
            for name in need.any
            if name not in picks and resources[name].state(now)[0] < need.count
        )
        return None if any(end_with(others) < end for others in with_one_to_come) else picks

"""Which resources begun work holds, where the floor has gone its own way."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from nowait.contract.limits import DAY
from nowait.contract.routing import Need
from nowait.workshop.assets import Asset
from nowait.workshop.calendar import CYCLE, Calendar
from nowait.workshop.floor import Floor
from nowait.workshop.machines import UNLIMITED, Machine
from nowait.workshop.orders import OpenOperation, meets
from nowait.workshop.relays import MOST_MEMBERS, Relay, members_of
from nowait.workshop.resources import Resource
from nowait.workshop.work_calendar import calendar_for, held_until


class Holding(NamedTuple):
    since: int
    until: int
    units: int
    operation: OpenOperation


def holdings(floor: Floor, operations: Iterable[OpenOperation]) -> dict[Asset, list[Holding]]:
    """Of resources, and of the machines that are shared up to a limit."""
    found: dict[Asset, list[Holding]] = defaultdict(list)
    loaded = set[object]()  # equal needs, and its setup, count once for a load
    for operation in operations:
        name, start, end = operation.place
        if start < end and 1 < floor.machines[name].capacity < UNLIMITED:
            found[floor.machines[name]].append(Holding(start, end, 1, operation))
        setup = name, operation.setup_start
        if operation.setup and operation.setters and setup not in loaded:
            loaded.add(setup)
            for resource, units, until in operation.setters:
                found[floor.resources[resource]].append(
                    Holding(operation.setup_start, until, units, operation)
                )
        for position, claim in enumerate(operation.claims):
            if operation.load:
                if (key := (operation.load[:2], claim, operation.claims[:position].count(claim))) in loaded:
                    continue
                loaded.add(key)
            if start < (until := held_until(floor, operation, claim)):
                for member in members_of(claim.resource):
                    found[floor.resources[member]].append(Holding(start, until, claim.units, operation))
    return found


def free_crew(floor: Floor, operation: OpenOperation, time: int, machine: str) -> tuple[str, ...]:
    """Who is taken to do work that the floor begins: those planned if they are to be had, or else others."""
    if not operation.needs:
        return ()
    taken, chosen = _units_taken(floor, operation, time), []
    planned = [*operation.crew, *[""] * len(operation.needs)]
    in_oven = (each for each in floor.running() if machine in floor.ovens and each.place.machine == machine)
    at_the_load = {need: name for each in in_oven for need, name in zip(each.needs, each.crew, strict=False)}
    for need, name in zip(operation.needs, planned, strict=False):
        if need in at_the_load:
            chosen.append(at_the_load.pop(need))
            continue
        drawbacks = {}
        for each in [name] * (isinstance(name, Relay) and meets(name, need)) + list(need.any):
            units, busy = floor.resources[each].capacity_at(time), taken[on_duty(floor, each, need, time)]
            drawbacks[each] = units - busy < need.count, units < need.count, each != name
        chosen.append(min(drawbacks, key=drawbacks.__getitem__))
        taken[on_duty(floor, chosen[-1], need, time)] += need.count
    return tuple(chosen)


def on_duty(floor: Floor, name: str, need: Need, time: int) -> str:
    """The resource of that name, or the member of that relay who is there."""
    members = members_of(name)
    return next(
        (each for each in members if floor.resources[each].capacity_at(time) >= need.count), members[0]
    )


def _units_taken(floor: Floor, operation: OpenOperation, time: int) -> dict[str, int]:
    """By other work that is reported running."""
    taken: dict[str, int] = defaultdict(int)
    for each in floor.running():
        is_due = floor.settings.feedback == "assumed" and each.place.end <= time
        if each.start_reported and each is not operation and each.place.start <= time and not is_due:
            for claim in each.claims:
                if claim.seconds is None or time < held_until(floor, each, claim):
                    for name in members_of(claim.resource):
                        taken[name] += claim.units
    return taken


def crew_at(
    floor: Floor, operation: OpenOperation, time: int | None, guess: Sequence[str], named: Sequence[str]
) -> tuple[str, ...]:
    """For each need, one whom the floor has `named`. Else the `guess`, unless that is away at that time."""
    needs, crew = operation.needs, _matched(operation.needs, named)
    for position, need in enumerate(needs):
        own = [*guess[position : position + 1], *guess]
        name = next((each for each in own if meets(each, need)), operation.safe_resources[position])
        if position in crew:
            reliefs = [each for each in members_of(name) if each != crew[position]] * isinstance(name, Relay)
            name = (
                Relay([crew[position], *reliefs])
                if crew[position] in members_of(name) and reliefs
                else crew[position]
            )
        elif time is not None and not _is_there(floor, name, need, time):
            name = next(
                (each for each in need.any if floor.resources[each].capacity_at(time) >= need.count), name
            )
        crew[position] = name
    return tuple(crew[position] for position in range(len(needs)))


def _is_there(floor: Floor, name: str, need: Need, time: int) -> bool:
    """A report in the very second in which a shift ends is still that shift's."""
    return any(floor.resources[name].capacity_at(moment) >= need.count for moment in (time, time - 1))


def _matched(needs: Sequence[Need], named: Sequence[str]) -> dict[int, str]:
    """The needs that the names meet. In a full list, one who is no candidate stands in for the others."""
    crew: dict[int, str] = {}

    def place(name: str, tried: set[int]) -> bool:
        for position, need in enumerate(needs):
            if name in need.any and position not in tried:
                tried.add(position)
                if position not in crew or place(crew[position], tried):
                    crew[position] = name
                    return True
        return False

    strangers = [name for name in dict.fromkeys(named) if not place(name, set())]
    strangers = [name for name in strangers if not any(name in need.any for need in needs)]
    if len(crew) + len(strangers) >= len(needs):
        crew.update(
            zip((each for each in reversed(range(len(needs))) if each not in crew), strangers, strict=False)
        )
    return crew


def find_relief(floor: Floor, operation: OpenOperation) -> None:
    """Running work with `handover` that would stand still gets a candidate who is there and free then."""
    if len(operation.claims) != len(operation.needs):
        return
    for position, need in enumerate(operation.needs):
        name = operation.claims[position].resource
        while need.handover and len(members_of(name)) < 2 * MOST_MEMBERS and meets(name, need):
            if (relief := _first_relief(floor, operation, position)) is None:
                break
            before, name = name, Relay([*members_of(name), relief])
            operation.claim(name if at == position else each for at, each in enumerate(operation.crew))
            operation.facts = tuple(  # so that the guess holds when its status is derived again
                fact._replace(crew=operation.crew)
                if fact.crew and _share_a_member(before, fact.crew)
                else fact
                for fact in operation.facts
            )


def _share_a_member(name: str, crew: Sequence[str]) -> bool:
    return any(member in members_of(each) for member in members_of(name) for each in crew)


def _first_relief(floor: Floor, operation: OpenOperation, position: int) -> str | None:
    need, claim, since = operation.needs[position], operation.claims[position], operation.counted_from
    calendar = calendar_for(floor, operation, in_turn=False)
    end = (
        calendar.after_work(since, operation.work_left) if operation.pausable else since + operation.work_left
    )
    end = min(end, since + CYCLE, end if claim.seconds is None else held_until(floor, operation, claim))
    since, there = max(since, floor.now - DAY), floor.resources[claim.resource]
    away = Calendar(outages=there.openings(claim.units, since, end)).openings(since, end)
    others = [each for each in floor.running() if each is not operation]
    for gap in (
        span for each in away for span in floor.machines[operation.place.machine].calendar.openings(*each)
    ):
        for name in (each for each in need.any if each not in operation.resources):
            taken = sum(
                held.units
                for work in others
                for held in work.claims
                if name in members_of(held.resource)
                and held_until(floor, work, held) > min(gap[0], floor.now)
            )
            if any(floor.resources[name].openings(need.count + taken, *gap)):
                return name
    return None


def overloads(floor: Floor, begun: Iterable[OpenOperation]) -> Iterator[tuple[Asset, list[Holding]]]:
    """Each start at which more is held than there ever is, with the holdings then, earliest first."""
    for asset, listed in holdings(floor, begun).items():
        held = [each for each in listed if each.since >= each.operation.place.start]  # no setups
        active: list[Holding] = []
        for holding in sorted(held, key=lambda each: each.since):
            active = [each for each in [*active, holding] if each.operation.begun]
            active = [each for each in active if min(each.until, each.operation.place.end) > holding.since]
            if len(active) > 1 and _is_overloaded(asset, active):
                yield asset, active


def _is_overloaded(asset: Asset, active: list[Holding]) -> bool:
    """What began under an earlier definition is not judged again."""
    moment = active[-1].since
    if isinstance(asset, Resource):
        there = asset.capacity_at(moment)
        return (
            moment >= asset.definition.time
            and sum(each.units for each in active if each.units <= there) > asset.most
        )
    assert isinstance(asset, Machine) and asset.definition
    return moment >= asset.definition.time and len(active) > asset.capacity

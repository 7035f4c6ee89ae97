"""Which resources begun work holds, where the floor has gone its own way."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nowait.workshop.assets import Asset
from nowait.workshop.floor import Floor
from nowait.workshop.machines import UNLIMITED, Machine
from nowait.workshop.orders import OpenOperation
from nowait.workshop.resources import Resource
from nowait.workshop.work_calendar import held_until


class Holding(NamedTuple):
    since: int
    until: int
    units: int
    operation: OpenOperation


def holdings(floor: Floor, operations: Iterable[OpenOperation]) -> dict[Asset, list[Holding]]:
    """Of resources, and of the machines that are shared up to a limit."""
    found: dict[Asset, list[Holding]] = defaultdict(list)
    for operation in operations:
        name, start, end = operation.place
        if start < end and 1 < floor.machines[name].capacity < UNLIMITED:
            found[floor.machines[name]].append(Holding(start, end, 1, operation))
        for claim in operation.claims:
            if start < (until := held_until(floor, operation, claim)):
                found[floor.resources[claim.resource]].append(Holding(start, until, claim.units, operation))
    return found


def staff(floor: Floor, operation: OpenOperation, time: int) -> None:
    """A reported start names no resources. It has its planned ones if they are to be had, or else others."""
    if not operation.needs:
        operation.claims = ()
        return
    reported = (each for each in floor.running() if each.start_reported and each is not operation)
    taken: dict[str, int] = defaultdict(int)
    for each in reported:
        for claim in each.claims:
            is_held = each.place.start <= time and (
                claim.seconds is None or time < held_until(floor, each, claim)
            )
            is_due = floor.settings.feedback == "assumed" and each.place.end <= time
            taken[claim.resource] += claim.units * (is_held and not is_due)
    planned = [claim.resource for claim in operation.claims] + [""] * len(operation.needs)
    chosen = []
    for need, name in zip(operation.needs, planned, strict=False):
        there = {each: floor.resources[each].capacity_at(time) for each in need.any}
        drawbacks = {
            each: (units - taken[each] < need.count, units < need.count, each != name)
            for each, units in there.items()
        }
        chosen.append(min(drawbacks, key=drawbacks.__getitem__))
        taken[chosen[-1]] += need.count
    operation.claim(chosen)


def overloads(floor: Floor, begun: Iterable[OpenOperation]) -> Iterator[tuple[Asset, list[Holding]]]:
    """Each start at which more is held than there ever is, with the holdings then, earliest first."""
    for asset, held in holdings(floor, begun).items():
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

"""When one run of an operation can go on: while its machine and all that it needs then are open."""

from collections.abc import Iterator, Sequence

from nowait.contract.limits import LOOK_AHEAD
from nowait.planning.problem import part_of
from nowait.workshop.calendar import CYCLE, FOREVER, Calendar, Span
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.relays import members_of
from nowait.workshop.resources import Hold, Resource
from nowait.workshop.slots import Claim


class _Joint(Calendar):
    """Another calendar, less the time before `until` in which a resource lacks the units."""

    def __init__(self, other: Calendar, resource: Resource, units: int, ahead: Sequence[Hold]) -> None:
        self._other, self._resource, self._units, self._ahead, self.until = (
            other,
            resource,
            units,
            ahead,
            FOREVER,
        )
        self.always_open, self.has_shifts = False, other.has_shifts or resource.has_shifts
        self.regular_from = max(other.regular_from, resource.regular_from)

    def openings(self, start: int, end: int = FOREVER) -> Iterator[Span]:
        for opens, closes in self._other.openings(start, end):
            freed = max(opens, min(closes, self.until))
            for since, until in self._resource.openings(self._units, opens, freed, self._ahead):
                if until == freed:
                    freed = since
                    break
                yield since, until
            if freed < closes:
                yield freed, closes

    def after_work(self, start: int, seconds: int) -> int:
        """Work that has begun must end, even if it outlasts the resource's last hours."""
        regular = max(start, self.regular_from)
        end = self._after_work_within(start, seconds, regular + CYCLE)
        if end == FOREVER and (self.until < FOREVER or any(self.openings(regular, regular + CYCLE))):
            end = super().after_work(start, seconds)  # it opens again and again, so this search ends soon
        return end if end < FOREVER else self._other.after_work(start, seconds)

    def is_plainly_open(self, start: int, end: int) -> bool:
        return (
            not self._ahead
            and self._other.is_plainly_open(start, end)
            and self._resource.is_there(self._units, start, end)
        )


def calendar_for(floor: Floor, operation: OpenOperation, *, in_turn: bool = True) -> Calendar:
    """For the run in its slot. With `in_turn`, work that began earlier has the units that are left."""
    if not operation.claims:
        return floor.machines[operation.place.machine].calendar
    return _joint_calendar(floor, operation, in_turn=in_turn)[0]


def setup_calendar(floor: Floor, operation: OpenOperation) -> Calendar:
    """When its setup can go on."""
    calendar = floor.machines[operation.place.machine].calendar
    for name, units, until in operation.setters:
        calendar = _Joint(calendar, floor.resources[name], units, ())
        calendar.until = until if until < operation.setup_end else FOREVER
    return calendar


def stranded_by(floor: Floor, operation: OpenOperation) -> str | None:
    """A resource of its run that is never again there with the rest for long enough."""
    return _joint_calendar(floor, operation, in_turn=False)[1] if operation.claims else None


def _joint_calendar(floor: Floor, operation: OpenOperation, *, in_turn: bool) -> tuple[Calendar, str | None]:
    """A start is a fact, so a resource that strands the work is left out, and named."""
    machine, start, _ = operation.place
    calendar, missing, (since, done) = floor.machines[machine].calendar, None, _progress(operation)
    joints: list[tuple[int, _Joint]] = []
    for claim in operation.claims:
        resource, seconds = floor.resources[claim.resource], operation.seconds_of(claim.seconds)
        units = sum(each.units for each in operation.claims if _lasts_as_long(each, claim))
        is_steady = resource.regular_from <= start and not resource.has_shifts
        if (seconds is not None and seconds <= done) or (is_steady and resource.most >= units):
            continue
        ahead = _holds_ahead(floor, operation, resource) if in_turn and resource.varies else []
        ahead += _own_relays(operation, resource) if resource.varies else []
        joint = _Joint(calendar, resource, units, ahead)
        if _has_room(joint, since, min(seconds or FOREVER, operation.duration_on(machine)) - done):
            calendar = joint
            joints += [] if seconds is None else [(seconds, joint)]
        else:
            missing = resource.name
    for seconds, joint in sorted(joints, key=lambda each: each[0]):
        joint.until = calendar.after_work(since, seconds - done)
    return calendar, missing


def _own_relays(operation: OpenOperation, resource: Resource) -> list[Hold]:
    """What its other needs take of the resource, as a member of their relays."""
    start = operation.place.start
    return [
        (start, FOREVER if each.seconds is None else start + each.seconds, each.units)
        for each in operation.claims
        if each.resource != resource.name and resource.name in members_of(each.resource)
    ]


def _lasts_as_long(claim: Claim, other: Claim) -> bool:
    """On the same resource, so that the work cannot go on for `other` without the units of both."""
    return claim.resource == other.resource and (
        claim.seconds is None or (other.seconds is not None and claim.seconds >= other.seconds)
    )


def _progress(operation: OpenOperation) -> tuple[int, int]:
    """From when today's calendars count for its run, and the seconds of it that were worked before."""
    machine, start, _ = operation.place
    if not operation.begun or operation.counted_from <= start:
        return start, 0
    done = operation.duration_on(machine) - operation.work_left
    if operation.told_at >= start or machine not in operation.durations:  # slow work needs no loader again
        done = max(done, operation.counted_from - start)
    return operation.counted_from, done


def _has_room(calendar: Calendar, start: int, seconds: int) -> bool:
    regular = max(start, calendar.regular_from)
    recurs = calendar.is_plainly_open(regular, regular + 1) or any(
        calendar.openings(regular, regular + CYCLE)
    )
    return recurs or calendar.open_seconds(start, min(regular, start + LOOK_AHEAD)) >= max(1, seconds)


def _holds_ahead(floor: Floor, operation: OpenOperation, resource: Resource) -> list[Hold]:
    def turn(each: OpenOperation) -> tuple[int, str, str]:
        return each.place.start, each.order.name, each.spec.id

    return [
        (each.place.start, held_until(floor, each, claim), claim.units)
        for each in (floor.running() if operation.begun else ())
        for claim in each.claims
        if not (each.load and operation.load and each.load[:2] == operation.load[:2])
        if claim.resource == resource.name and turn(each) < turn(operation)
    ]


def held_until(floor: Floor, operation: OpenOperation, claim: Claim) -> int:
    """When the run in its slot gives a resource back."""
    (machine, start, end), seconds = operation.place, operation.seconds_of(claim.seconds)
    if seconds is None or start + seconds >= end:
        return end
    if end - start == operation.duration_on(machine) and not operation.begun:
        return start + seconds
    since, done = _progress(operation)
    if seconds <= done:
        return min(since, start + seconds)
    if (since, done) == (start, 0) and _begins_unbroken(floor, operation, seconds):
        return start + seconds
    return min(end, calendar_for(floor, operation, in_turn=False).after_work(since, seconds - done))


def _begins_unbroken(floor: Floor, operation: OpenOperation, seconds: int) -> bool:
    """A quick answer for most work, which spares its joint calendar."""
    machine, start, _ = operation.place
    return floor.machines[machine].calendar.open_seconds(start, start + seconds) == seconds and all(
        floor.resources[claim.resource].is_there(claim.units, start, start + seconds)
        for claim in operation.claims
    )


def handed_on(floor: Floor, feeder: OpenOperation) -> int:
    """From when what it feeds may start."""
    (machine, start, end), spec = feeder.place, feeder.spec
    if not spec.overlaps or machine in floor.ovens:
        return end + spec.min_wait
    if feeder.begun:
        whole = feeder.whole_duration
        start, seconds = feeder.counted_from, feeder.work_left - whole + int(part_of(spec.transfer, whole))
        if seconds <= 0:  # it was done before the last report, at some time that is not known
            return feeder.shown.start
    else:
        seconds = int(part_of(spec.transfer, feeder.duration_on(machine)))
    return min(end, calendar_for(floor, feeder).after_work(start, seconds))


def why_closed(floor: Floor, operation: OpenOperation, start: int, end: int) -> str:
    machine = floor.machines[operation.place.machine]
    return why_away(floor, operation.claims, start, end) or machine.why_closed(start, end)


def why_away(floor: Floor, claims: Sequence[Claim], start: int, end: int) -> str | None:
    """Of the first of these resources that is down within that time, or closed at its start."""
    for claim in claims:
        members = [floor.resources[name] for name in members_of(claim.resource)]
        for resource in members:
            if any(outage.start <= end and start < outage.until for outage in resource.outages):
                return resource.why_closed(start, end)
        if all(resource.capacity_at(start) < claim.units for resource in members):
            return members[0].why_closed(start, end)
    return None

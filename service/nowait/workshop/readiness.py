"""What an entry of a machine's queue still waits for.

A free machine takes the first entry whose parts are there and for which a person is free. This is worked out
from the workshop as it stands. Where no report tells, what the plan takes to have happened counts.
"""

from collections import Counter, defaultdict
from functools import cache
from typing import Literal, TypedDict

from nowait.workshop.duties import duties_of
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation
from nowait.workshop.precedence import unfinished_upstream
from nowait.workshop.work_calendar import handed_on

_MOST_NAMES = 6

Cause = Literal["release", "transfer", "min_wait", "pin", "no_wait"]


class Waits(TypedDict):
    parts: list[str]  # the unfinished work upstream, and the orders, that it needs
    resources: list[str]  # the candidates for a need that none of them is free to meet
    until: tuple[int, Cause] | None  # the latest of the times before which it may not start


def is_ready(waits: Waits) -> bool:
    return not any(waits.values())


class Readiness:
    """Of one floor at one moment."""

    def __init__(self, floor: Floor, now: int) -> None:
        self._floor, self._now = floor, now
        self._out_of_order = cache(unfinished_upstream)
        self._holders: dict[str, list[tuple[OpenOperation, int]]] = defaultdict(list)
        for work in floor.operations() if floor.resources else ():
            for duty in duties_of(floor, work) if work.state == "running" else ():
                # Work that was reported started keeps its people until it is reported over.
                is_overdue = work.start_reported and duty.until == work.place.end
                if duty.since <= now and (now < duty.until or is_overdue):
                    self._holders[duty.resource].append((work, duty.units))

    def waits(self, operation: OpenOperation, machine: str) -> Waits:
        if operation.begun and operation.place.machine == machine:  # it is taken to have had all it needs
            return Waits(parts=[], resources=[], until=None)
        until = max(self._earliest_starts(operation))
        return Waits(
            parts=self._missing_parts(operation)[:_MOST_NAMES],
            resources=self.staff(operation, machine)[1][:_MOST_NAMES],
            until=until if until[0] > self._now else None,
        )

    def staff(self, operation: OpenOperation, machine: str) -> tuple[list[str], list[str]]:
        """Who is free to do it, the planned people first; and the candidates for a need that stays unmet."""
        needs = [need for need in operation.needs if operation.seconds_of(need.for_) != 0]
        free = Counter({name: self._free(name, operation, machine) for need in needs for name in need.any})
        crew, planned = [], operation.resources
        for need in sorted(needs, key=lambda need: sum(free[name] >= need.count for name in need.any)):
            candidates = sorted(need.any, key=lambda name: name not in planned)
            if (chosen := next((name for name in candidates if free[name] >= need.count), None)) is None:
                return [], list(need.any)
            free[chosen] -= need.count
            crew.append(chosen)
        return list(dict.fromkeys(crew)), []

    def _free(self, resource: str, operation: OpenOperation, machine: str) -> int:
        """Its units once the machine is free, which lets go of those that work there."""
        is_shared = self._floor.machines[machine].shared
        held = (
            units
            for work, units in self._holders.get(resource, ())
            if work is not operation and (is_shared or work.place.machine != machine)
        )
        return self._floor.resources[resource].capacity_at(self._now) - sum(held)

    def _missing_parts(self, operation: OpenOperation) -> list[str]:
        upstream = list(self._out_of_order(operation.order).get(operation, ()))
        if not operation.paused:
            upstream += (each for each in operation.feeders if not (each.begun and each.spec.overlaps))
        steps = (each.spec.id for each in upstream if each.state != "done")
        open_orders = self._floor.orders
        awaited = (name for name in operation.spec.after if name in operation.order.waits_for)
        orders = (name for name in awaited if not (name in open_orders and open_orders[name].finished))
        return [*dict.fromkeys(steps), *(f"order {name}" for name in orders)]

    def _earliest_starts(self, operation: OpenOperation) -> list[tuple[int, Cause]]:
        if operation.paused:
            return [(0, "release")]
        times: list[tuple[int, Cause]] = [(operation.release, "release")]
        for each in operation.feeders:
            if each.state == "done":
                times.append((each.place.end + each.spec.min_wait, "min_wait"))
            elif each.begun and each.spec.overlaps:
                times.append((handed_on(self._floor, each), "transfer"))
        if operation.pin and operation.pin.start is not None:
            times.append((operation.pin.start, "pin"))
        elif operation.slot and operation.is_tied and not operation.handed_to:
            # The first of a no-wait group waits for its time. The rest follow as soon as their parts come.
            times.append((operation.slot.start, "no_wait"))
        return times

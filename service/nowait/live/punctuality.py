"""Notices a floor that does not keep to promised times, and says once that promised turns would suit it."""

from collections import defaultdict, deque
from typing import NamedTuple

import structlog

from nowait.contract.events import Event, OperationFinished, OperationStarted
from nowait.workshop.floor import Floor

_TOLERANCE = 60  # seconds; no scan is more exact
_FEWEST_REPORTS, _LATEST_REPORTS = 20, 60

log = structlog.get_logger()


class Timing(NamedTuple):
    is_start: bool
    off_plan: bool


def timing_of(event: Event, floor: Floor) -> Timing | None:
    """Of a start or a finish, against the plan that has not taken it yet. None where times are no promise."""
    if floor.settings.promise != "times" or not isinstance(event, OperationStarted | OperationFinished):
        return None
    order = floor.orders.get(event.order)
    operation = order.operations.get(event.operation) if order else None
    if operation is None or (slot := operation.slot) is None:
        return None
    if isinstance(event, OperationStarted):
        return Timing(True, event.machine != slot.machine or abs(event.time - slot.start) > _TOLERANCE)
    return Timing(False, abs(event.time - slot.end) > _TOLERANCE)


class Punctuality:
    """One serves the whole process, so that a workshop that leaves and comes back is not told of again."""

    def __init__(self) -> None:
        self._latest: dict[str, deque[Timing]] = defaultdict(lambda: deque(maxlen=_LATEST_REPORTS))
        self._told: set[str] = set()

    def note(self, workshop: str, timings: list[Timing]) -> None:
        if not timings or workshop in self._told:
            return
        latest = self._latest[workshop]
        latest.extend(timings)
        # Apart, because a floor that obeys each revision starts on time however far its finishes stray.
        starts = [each.off_plan for each in latest if each.is_start]
        finishes = [each.off_plan for each in latest if not each.is_start]
        if len(latest) >= _FEWEST_REPORTS and (_mostly(starts) or _mostly(finishes)):
            self._told.add(workshop)
            del self._latest[workshop]
            log.warning(
                "reports are mostly off plan; --promise sequence would suit this floor",
                workshop=workshop,
                starts_off_plan=f"{sum(starts)} of {len(starts)}",
                finishes_off_plan=f"{sum(finishes)} of {len(finishes)}",
            )


def _mostly(off_plan: list[bool]) -> bool:
    return 2 * len(off_plan) >= _FEWEST_REPORTS and 2 * sum(off_plan) > len(off_plan)

"""The made-up week that `nowait demo` plays again and again."""

from collections.abc import Iterator
from datetime import UTC
from importlib.resources import files
from itertools import count

from nowait.contract.events import (
    CalendarDefined,
    Event,
    MachineDefined,
    OperationPinned,
    OrderPlaced,
    ResourceDefined,
)
from nowait.contract.hours import Period
from nowait.contract.limits import DAY
from nowait.offline.logs import parse_log

_WEEK = 7 * DAY
_TIMES = ("time", "due", "release", "from_", "until", "start")
_ORDER_NUMBERS_A_WEEK = 100


def endless_weeks(now: int) -> Iterator[Event]:
    """The example's events, moved by whole weeks to begin in this one, and with new orders in each."""
    example = (files(__package__) / "demo.jsonl").read_bytes()
    events = [entry.event for entry in parse_log(example, "demo.jsonl").entries]
    first_week = (now - events[0].time) // _WEEK
    for lap in count():
        for event in events:
            if not (lap and isinstance(event, MachineDefined | ResourceDefined)):
                yield _again(event, lap, (first_week + lap) * _WEEK)


def _again(event: Event, lap: int, later_by: int) -> Event:
    changes = {name: moment + later_by for name in _TIMES if (moment := getattr(event, name, None))}
    changes["id"] = f"{lap}{event.id}"
    if isinstance(event, OrderPlaced | OperationPinned):
        series, _, number = event.order.rpartition("-")
        changes["order"] = f"{series}-{int(number) + lap * _ORDER_NUMBERS_A_WEEK}"
    elif isinstance(event, CalendarDefined):
        spans = (period.span(UTC) for period in event.closed)
        changes["closed"] = tuple(
            Period.model_validate({"from": start + later_by, "until": end + later_by}) for start, end in spans
        )
    return event.model_copy(update=changes)

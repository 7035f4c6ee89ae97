"""What planning and cancelling overtime do to the floor. A refusal comes before any change."""

from collections.abc import Iterable, Iterator
from zoneinfo import ZoneInfo

from nowait.contract import limits
from nowait.contract.events import CalendarDefined, Event, OvertimeEvent, OvertimePlanned
from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.assets import Asset
from nowait.workshop.calendar import Span
from nowait.workshop.definitions import follow_hours
from nowait.workshop.floor import UPSET, Change, Floor, nearest_of_few
from nowait.workshop.orders import OpenOperation
from nowait.workshop.overtime import Overtime

_MOST_NAMES = 4


def take_overtime_event(floor: Floor, event: OvertimeEvent) -> Change:
    known = floor.overtime.by_name
    if isinstance(event, OvertimePlanned):
        floor.require_within_reach("until", event.until)
        for name in event.resources:
            floor.resource("resources", name)
        if unknown := next((name for name in event.machines if name not in floor.machines), None):
            nearest = nearest_of_few(unknown, floor.machines)
            raise Refusal(f"machines: unknown machine {quoted(unknown)}{nearest}", "unknown_name")
        if len(floor.overtime.log) >= limits.OVERTIME_EVENTS:
            raise Refusal(f"overtime: over the limit of {limits.OVERTIME_EVENTS:,} a workshop", "limit")
    elif event.overtime not in known:
        nearest = nearest_of_few(event.overtime, known)
        raise Refusal(f"overtime: none is named {quoted(event.overtime)}{nearest}", "unknown_name")
    log = [*floor.overtime.log, (floor.next_arrival(), event)]
    return _adopt(floor, log, min(event.time, floor.now))


def withdraw_overtime_event(floor: Floor, event_id: str) -> Change:
    return _adopt(floor, [each for each in floor.overtime.log if each[1].id != event_id], floor.now)


def _adopt(floor: Floor, log: list[tuple[int, OvertimeEvent]], since: int) -> Change:
    old, floor.overtime = floor.overtime, Overtime(log)
    touched = [each for each in floor.assets() if old.spans_of(each) != floor.overtime.spans_of(each)]
    only_opens = all(floor.overtime.by_name.get(name) is each for name, each in old.by_name.items())
    return UPSET if follow_hours(floor, touched, since, only_opens=only_opens) else Change.NOTHING


def warn_of_idle_overtime(floor: Floor, events: Iterable[Event]) -> None:
    """Overtime for machines without their people, or for people without their machines, gains nothing."""
    for event in events:
        if isinstance(event, OvertimePlanned) and floor.overtime.by_name.get(event.overtime) is event:
            span = event.from_, event.until
            opened = (each for each in floor.assets() if span in floor.overtime.spans_of(each))
            _warn(floor, f"overtime {quoted(event.overtime)}", ((each, span) for each in opened))
        elif isinstance(event, CalendarDefined) and event.open:
            _warn(floor, f"calendar {quoted(event.calendar)}", _openings(floor, event))


def _openings(floor: Floor, event: CalendarDefined) -> Iterator[tuple[Asset, Span]]:
    """The next open period of each who follows the calendar."""
    for each in floor.assets():
        if each.definition and each.definition.calendar == event.calendar:
            spans = (period.span(ZoneInfo(event.timezone or each.hours.timezone)) for period in event.open)
            if span := min((span for span in spans if span[1] > floor.now), default=None):
                yield each, span


def _warn(floor: Floor, source: str, openings: Iterable[tuple[Asset, Span]]) -> None:
    waiting = [each for each in floor.operations() if each.state != "done"]
    idle: dict[str, dict[str, list[str]]] = {"machine": {}, "resource": {}}
    for asset, span in openings:
        lacks = (_lacks(floor, each, span) for each in waiting if _may_use(each, asset))
        if (first := next(lacks, None)) and all(lacks):
            idle[asset.kind][asset.name] = first
    for kind, found in idle.items():
        if found:
            lacking = _some(dict.fromkeys(name for names in found.values() for name in names))
            floor.warnings.append(
                f"{source} opens {kind} {_some(found)} in vain: the work also needs one of {lacking}, "
                "and none of those is open then"
            )


def _may_use(operation: OpenOperation, asset: Asset) -> bool:
    if asset.kind == "machine":
        return asset.name in operation.options
    return any(asset.name in need.any for need in operation.needs)


def _lacks(floor: Floor, operation: OpenOperation, span: Span) -> list[str]:
    """Its machines, or the candidates for one of its needs, if all of them are closed all that time."""
    if not any(floor.machines[name].calendar.open_seconds(*span) for name in operation.options):
        return list(operation.options)
    for need in operation.needs:
        is_needed = operation.seconds_of(need.for_) != 0 and not (need.for_ and operation.begun)
        if is_needed and not any(any(floor.resources[name].openings(need.count, *span)) for name in need.any):
            return list(need.any)
    return []


def _some(names: Iterable[str]) -> str:
    listed = list(map(quoted, names))
    rest = len(listed) - _MOST_NAMES
    return ", ".join(listed[:_MOST_NAMES]) + f" and {rest:,} more" * (rest > 0)

"""Proposes overtime where critical work stands still, for its machine and its people together."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import cache, partial
from itertools import chain, count, zip_longest
from typing import NamedTuple
from zoneinfo import ZoneInfo

from nowait.advice.remedies.critical_work import Critical
from nowait.advice.remedies.measures import HOUR, Measure, Proposal, up_to_the_hour
from nowait.contract.events import OvertimePlanned
from nowait.contract.limits import DAY, NAME_CHARACTERS
from nowait.contract.times import format_time
from nowait.workshop.calendar import Span, merged
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine
from nowait.workshop.relays import members_of
from nowait.workshop.resources import Resource

_SHIFT, _EVENING = 8, 4  # hours at most: of an extra shift, and of overtime next to a shift
_MOST_DAYS = 5
_FEW_CREWS, _MANY_CREWS = 3, 8
_REACH = 28 * DAY  # a plan further ahead will have changed before its overtime has to be agreed
_MOST_NAMES = 6

Crew = tuple[Machine | Resource, ...]  # a machine and its people


class Opening(NamedTuple):
    """Closed time that could be worked. It grows from `edge`, forwards or backwards."""

    edge: int
    direction: int
    most_hours: int
    is_day_off: bool = False

    def span(self, hours: int) -> Span:
        other = self.edge + self.direction * min(hours, self.most_hours) * HOUR
        return min(self.edge, other), max(self.edge, other)


_Choice = tuple[Opening, Crew]
_Weights = dict[_Choice, float]


def overtime(floor: Floor, critical: Sequence[Critical]) -> Iterator[Proposal]:
    """Sizes are hours. Each is one stretch for one, a few or many crews, or the same hours all week."""
    weights = _weights(floor, critical)
    ranked = sorted(weights, key=lambda each: (-weights[each], each[0].edge))
    by_opening = _grouped(ranked, lambda opening, _: opening)
    all_week = _grouped(ranked, lambda opening, crew: (opening._replace(edge=opening.edge % DAY), crew[0]))
    shapes = (
        [each[:_MANY_CREWS] for each in by_opening if len(each) > _FEW_CREWS],
        [each[:_FEW_CREWS] for each in by_opening],
        [[each] for each in ranked],
        [each[:_MOST_DAYS] for each in all_week],
    )
    for shape in shapes:
        shape.sort(key=lambda chosen: -sum(map(weights.__getitem__, chosen)))
    extra_shifts = [each for each in shapes[0] if each[0][0].is_day_off]
    for chosen in filter(None, chain(extra_shifts[:1], *zip_longest(*shapes))):
        yield Proposal(chosen[0][0].most_hours, partial(_measure, floor, chosen))


def _grouped(ranked: Sequence[_Choice], key: Callable[[Opening, Crew], object]) -> list[list[_Choice]]:
    """The groups of more than one."""
    groups: dict[object, list[_Choice]] = defaultdict(list)
    for each in ranked:
        groups[key(*each)].append(each)
    return [each for each in groups.values() if len(each) > 1]


def _weights(floor: Floor, critical: Sequence[Critical]) -> _Weights:
    weights: _Weights = defaultdict(float)
    calendar = cache(lambda asset: asset.hours.calendar())
    for operation, weight, ready in critical:
        machine, start, end = operation.place
        if ready > floor.now + _REACH:
            continue
        people = (_on_duty(floor, name, max(start, ready)) for name in operation.crew)
        crew: Crew = (floor.machines[machine], *dict.fromkeys(people))
        # Where another takes over, a person's closing stops nothing.
        alone = (floor.resources[name] for name in operation.crew if len(members_of(name)) == 1)
        closed = (calendar(each).closed_spans(ready - DAY, end) for each in (crew[0], *alone))
        for since, until in merged(span for each in closed for span in each):
            for opening, likelihood in openings(since, until, max(ready, up_to_the_hour(floor.now))):
                weights[opening, crew] += weight * likelihood
    return weights


def _on_duty(floor: Floor, name: str, moment: int) -> Resource:
    """Of a relay, the one whose shift ends last."""
    members = [floor.resources[each] for each in members_of(name)]
    day = moment // DAY * DAY
    return max(members, key=lambda each: max((end for _, end in each.openings(1, day, day + DAY)), default=0))


def openings(since: int, until: int, ready: int) -> Iterator[tuple[Opening, float]]:
    """In closed time: a shift on a day off, hours next to a shift, and less gladly a whole night's shift."""
    day_off = min(range(until - DAY, max(since, ready) - 1, -DAY), default=None)
    if day_off:
        yield Opening(day_off, 1, _SHIFT, is_day_off=True), 2
    edge, direction = (since, 1) if since >= ready else (until, -1)
    if (room := (until - max(since, ready)) // HOUR) > 0:
        yield Opening(edge, direction, min(room, _EVENING)), 1
    if room > _EVENING and not day_off:
        yield Opening(edge, direction, min(room, _SHIFT)), 0.5


def _measure(floor: Floor, chosen: Sequence[_Choice], hours: int) -> Measure:
    return overtime_measure(floor, [(opening.span(hours), crew) for opening, crew in chosen])


def overtime_measure(floor: Floor, chosen: Sequence[tuple[Span, Crew]]) -> Measure:
    """Those that would be open anyway are left out."""
    spans: dict[Span, dict[Machine | Resource, int]] = defaultdict(dict)
    for span, crew in chosen:
        since, until = span
        added = {each: until - since - each.hours.calendar().open_seconds(since, until) for each in crew}
        spans[span] |= {each: seconds for each, seconds in added.items() if seconds}
    taken = set(floor.overtime.by_name)
    events = tuple(
        _event(floor, span, list(assets), taken) for span, assets in sorted(spans.items()) if assets
    )
    texts = map(_in_words, events)
    about = frozenset(f"{crew[0].name} {span[0] // DAY}" for span, crew in chosen)
    return Measure("overtime", f"Overtime for {'; and for '.join(texts)}", _cost(spans), events, about)


def _cost(spans: dict[Span, dict[Machine | Resource, int]]) -> int:
    worked: dict[Machine | Resource, list[Span]] = defaultdict(list)
    for span, assets in spans.items():
        people = [each for each in assets if isinstance(each, Resource)]
        for each in people or assets:
            worked[each] += each.hours.calendar().closed_spans(*span)
    units = {each: each.definition.capacity if isinstance(each, Resource) else 1 for each in worked}
    return sum(units[each] * (until - since) for each, own in worked.items() for since, until in merged(own))


def _event(
    floor: Floor, span: Span, assets: Sequence[Machine | Resource], taken: set[str]
) -> OvertimePlanned:
    day = datetime.fromtimestamp(span[0], ZoneInfo(assets[0].hours.timezone))
    wished = f"{assets[0].name[: NAME_CHARACTERS // 2]} on {day:%a} {day.day} {day:%b}"
    names = (f"{wished} ({number})" if number > 1 else wished for number in count(1))
    taken.add(name := next(each for each in names if each not in taken))
    fields = {
        "machines": [each.name for each in assets if isinstance(each, Machine)],
        "resources": [each.name for each in assets if isinstance(each, Resource)],
    }
    return OvertimePlanned.model_validate(
        {"time": floor.now, "overtime": name, "from": span[0], "until": span[1], **fields}
    )


def _in_words(event: OvertimePlanned) -> str:
    names = [*event.machines, *event.resources]
    rest = len(names) - _MOST_NAMES
    who = ", ".join(names[:_MOST_NAMES]) + f" and {rest:,} more" * (rest > 0)
    return f"{who} from {format_time(event.from_)} until {format_time(event.until)}"

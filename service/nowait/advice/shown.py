"""A plan that a what-if, a quote or a remedy has shown, and whether it can still be published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nowait.advice.copies import Original
from nowait.contract import limits
from nowait.contract.events import Event, OrderPlaced
from nowait.contract.history import ChangeRow
from nowait.contract.refusal import quoted
from nowait.workshop.floor import Floor
from nowait.workshop.previews import Key, Place, Preview, key_of, places_of
from nowait.workshop.slots import Slot
from nowait.workshop.workshop import Answer

QUOTED = ""  # no real order has this name, so the quoted one replaces none
OTHER_EVENTS = "the token is for other events"

_FREE_FIELDS = ("id", "by")
_FREE_IN_A_QUOTE = (*_FREE_FIELDS, "time", "order", "due", "weight", "meta", "rush")


class Picture(NamedTuple):
    """What a plan shows."""

    runs: Mapping[Key, Slot]
    terms: Mapping[str, tuple[int, float]]  # each order's due date and weight
    outages: frozenset[tuple[str, str, int, int]]  # whose, the name, a start ahead and a stated end


def picture_of(floor: Floor) -> Picture:
    return Picture(
        {key_of(each): each.shown for each in floor.operations() if each.slot},
        {name: (order.due, order.weight) for name, order in floor.orders.items()},
        frozenset(
            (
                asset.name,
                each.name,
                each.start * (each.start > floor.now),
                0 if each.estimated else each.until,
            )
            for asset in floor.assets()
            for each in asset.outages
        ),
    )


@dataclass(frozen=True, slots=True)
class ShownPlan:
    workshop: str
    time: int
    last_event: str  # that the workshop had accepted
    events: Sequence[Event]  # in the order in which they were taken
    refused: frozenset[int]  # positions among those
    changes: Sequence[ChangeRow] | None  # None for a quote, whose order has no name or date yet
    preview: Preview
    picture: Picture
    baseline: Mapping[Key, Place] | None = None  # the searched plan without the events

    def is_for(self, events: Sequence[Event], now: int) -> bool:
        """They may have other ids and fresh stamps, and may leave out those that were refused."""
        accepted = [each for at, each in enumerate(self.events) if at not in self.refused]
        return any(
            len(own) == len(events)
            and all(self._is_same(*pair, now) for pair in zip(own, events, strict=True))
            for own in (self.events, accepted)
        )

    def _is_same(self, own: Event, given: Event, now: int) -> bool:
        free: tuple[str, ...] = _FREE_IN_A_QUOTE if self.changes is None else _FREE_FIELDS
        free += ("time",) * (own.time <= given.time <= now + limits.CLOCK_SKEW)
        return type(own) is type(given) and own == given.model_copy(
            update={name: getattr(own, name) for name in free}
        )

    def preview_for(self, events: Sequence[Event]) -> Preview:
        return self.preview if (name := self._name_in(events)) is None else self.preview.renamed(QUOTED, name)

    def _name_in(self, events: Sequence[Event]) -> str | None:
        """Of the order that was quoted."""
        return events[0].order if self.changes is None and isinstance(events[0], OrderPlaced) else None

    def why_outdated(self, original: Original, events: Sequence[Event]) -> str | None:
        """Nothing, if the plan with these events would differ from this one only by the time since."""
        name = self._name_in(events)
        if original.last_event == self.last_event and name is None:
            return None
        copy = original.copy()
        answer = copy.handle(events, original.now, preview=self.preview_for(events), with_changes=True)
        if cause := self._why_changed(answer, events):
            return cause
        if original.last_event == self.last_event:
            return None
        return _why_different(self.picture, picture_of(copy.floor), self.time, copy.floor.now, name)

    def _why_changed(self, answer: Answer, events: Sequence[Event]) -> str | None:
        """Whether the events would now replace something else than they were shown to."""
        were_refused = self.refused if len(events) == len(self.events) else ()
        if refusal := next((each for at, each in answer.refused.items() if at not in were_refused), None):
            return refusal.reason
        rows = [each.row for each in answer.changes]
        if self.changes is None:
            return next(
                (f"order {quoted(row['subject'])} is open" for row in rows if not row["is_new"]), None
            )
        for was, row in zip(self.changes, rows, strict=False):
            if _replaced(was) != _replaced(row):
                return f"someone else has changed {quoted(row['subject'])}"
        return None if len(rows) == len(self.changes) else "some of the events have been taken already"


def _replaced(row: ChangeRow) -> object:
    return row["is_new"], {each["field"]: each["old"] for each in row["differences"] if each["old"]}


def _why_different(shown: Picture, found: Picture, since: int, now: int, new_order: str | None) -> str | None:
    def own(name: str) -> str:
        return QUOTED if name == new_order else name

    runs = {(own(name), step): slot for (name, step), slot in found.runs.items()}
    for name, terms in found.terms.items():
        if name != new_order and shown.terms.get(name) != terms:
            return f"order {quoted(name)} {'has changed' if name in shown.terms else 'is new'}"
    for asset, _, _, until in shown.outages ^ found.outages:
        if not 0 < until <= since:
            return f"the outages of {quoted(asset)} have changed"
    for key in shown.runs.keys() | runs.keys():
        old, new = shown.runs.get(key), runs.get(key)
        if old and new:
            stands = old.machine == new.machine and abs(old.end - new.end) <= now - since
        else:
            stands = old is not None and old.end <= now
        if not stands:
            return f"operation {quoted(key[1])} of order {quoted(key[0] or new_order)} has moved"
    return None


def shown_plan(
    original: Original,
    floor: Floor,
    events: Sequence[Event],
    answer: Answer | None,
    baseline: Mapping[Key, Place] | None = None,
) -> ShownPlan:
    """The `floor` has the plan. A quote has no `answer`."""
    return ShownPlan(
        original.name,
        floor.now,
        original.last_event,
        events,
        frozenset(answer.refused if answer else ()),
        [each.row for each in answer.changes] if answer else None,
        Preview(places_of(floor), original.held),
        picture_of(floor),
        baseline,
    )

"""What some events would do, worked out by giving them to a copy of the workshop."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo

from nowait.advice.copies import Original
from nowait.advice.effects import compare
from nowait.advice.improving import ImprovedCopy
from nowait.advice.shown import OTHER_EVENTS, ShownPlan, shown_plan
from nowait.contract.events import Event
from nowait.contract.posted import WhatIf
from nowait.contract.records import Record, read_event, reject
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.schedules import OrderRow
from nowait.contract.times import format_time
from nowait.workshop.previews import Preview, places_of
from nowait.workshop.workshop import Answer, Workshop


class Comparison:
    """The workshop with some events and without them.

    Both sides are brought up to now, so that the mere passing of time is not put down to the events. They can
    be searched alike, and then `share_gains` keeps a gain that only one side has found from looking like an
    effect of the events.
    """

    def __init__(
        self,
        original: Original,
        records: Sequence[Record],
        timezone: tzinfo | None = None,
        earlier: ShownPlan | None = None,
    ) -> None:
        """An `earlier` plan for these events is followed if it still stands, and else it is a suggestion."""
        self._original, self._records, self._earlier = original, records, earlier
        self._events, self._refused = _read(records, original.name, timezone)
        # As the service would take them.
        self._places = sorted(self._events, key=lambda place: min(self._events[place].time, original.now))
        self._taken = [self._events[place] for place in self._places]
        self.outdated = _why_not_followed(earlier, original, self._taken) if earlier else None
        preview = earlier.preview_for(self._taken) if earlier and not self.outdated else None
        self.workshop, self._answer = self._with_events(preview)
        self._refused |= {self._places[at]: refusal for at, refusal in self._answer.refused.items()}
        self._untouched, self._idle_answer = original.at(self.workshop.floor.now)
        if earlier and earlier.baseline and preview and ImprovedCopy.is_possible(self._untouched):
            (before := ImprovedCopy(self._untouched)).consider(earlier.baseline)
            before.places()
        self._sides: list[ImprovedCopy] = []

    def sides(self) -> list[ImprovedCopy]:
        """To search, each for as long. There are none where a search would not change the service's plan."""
        copies = self._untouched, self.workshop
        if self._answer.changes and all(ImprovedCopy.is_possible(each) for each in copies):
            self._sides = before, after = list(map(ImprovedCopy, copies))
            if self._earlier and self.outdated:
                before.consider(self._earlier.baseline or {})
                after.consider(self._earlier.preview.places)
            self.share_gains()
        return self._sides

    def share_gains(self) -> None:
        before, after = self._sides
        after.consider(before.places())
        before.consider(after.places(), tolerant=True)

    def outcome(self) -> tuple[WhatIf, ShownPlan]:
        """`workshop` is left as it would be after the events."""
        if self._sides:  # so that what is shown has come about just as it will when it is published
            self.share_gains()
            self._sides[0].places()
            preview = Preview(self._sides[1].places(), self._original.held)
            self.workshop, self._answer = self._with_events(preview)
        answer, refused, workshop = self._answer, self._refused, self.workshop
        has_changed = bool(answer.revisions and answer.changes)
        revisions = (
            [*answer.revisions, *workshop.flush().revisions]
            if answer.changes
            else self._idle_answer.revisions
        )
        finished = [row["order"] for row in self._idle_answer.finished]
        old = _rows(self._untouched, self._idle_answer, finished)
        outcome = WhatIf(
            workshop=workshop.name,
            revision=self._original.snapshot.revision,
            time=format_time(workshop.floor.now),
            accepted=[event.id for place, event in self._events.items() if place not in refused],
            rejected=[reject(self._records[place], refused[place]) for place in sorted(refused)],
            changes=[each.row for each in answer.changes],
            **compare(old, _rows(workshop, answer, finished) if has_changed else old)._asdict(),
            schedule=revisions[-1] if answer.changes or self._original.snapshot.revision else None,
            warnings=answer.warnings,
            searched=bool(self._sides),
        )
        baseline = places_of(self._untouched.floor) if self._sides or self._earlier else None
        floor = (workshop if answer.changes else self._untouched).floor
        return outcome, shown_plan(self._original, floor, self._taken, answer, baseline)

    def _with_events(self, preview: Preview | None) -> tuple[Workshop, Answer]:
        copy = self._original.copy()
        return copy, copy.handle(self._taken, self._original.now, preview=preview, with_changes=True)


def _why_not_followed(earlier: ShownPlan, original: Original, events: Sequence[Event]) -> str | None:
    return earlier.why_outdated(original, events) if earlier.is_for(events, original.now) else OTHER_EVENTS


def _read(
    records: Sequence[Record], workshop: str, timezone: tzinfo | None
) -> tuple[dict[int, Event], dict[int, Refusal]]:
    events, refused = {}, {}
    for place, record in enumerate(records):
        try:
            event = read_event(record, timezone)
            if event.workshop != workshop:
                raise Refusal(
                    f"workshop: this what-if is for {quoted(workshop)}, not {quoted(event.workshop)}"
                )
            events[place] = event
        except Refusal as refusal:
            refused[place] = refusal
    return events, refused


def _rows(workshop: Workshop, answer: Answer, finished_anyway: Iterable[str]) -> Mapping[str, OrderRow]:
    rows = {row["order"]: row for row in answer.finished}
    for name in finished_anyway:
        rows.pop(name, None)
    return rows | {name: order.row for name, order in workshop.floor.orders.items()}

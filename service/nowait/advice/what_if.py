"""What some events would do, worked out by giving them to a copy of the workshop."""

from collections.abc import Sequence
from datetime import tzinfo

from nowait.contract.events import Event
from nowait.contract.posted import Effect, Standing, Totals, WhatIf
from nowait.contract.records import Record, read_event, reject
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.schedules import OrderRow, Revision
from nowait.contract.times import format_time, read_formatted_time
from nowait.workshop.floor import Change
from nowait.workshop.progress import is_overdue
from nowait.workshop.publishing import write_revision
from nowait.workshop.snapshot import restore, take_snapshot
from nowait.workshop.workshop import Answer, Workshop


def what_if(copy: Workshop, records: Sequence[Record], now: int, timezone: tzinfo | None = None) -> WhatIf:
    """The `copy` is left as it would be after the events.

    Both sides are brought up to now, so that the mere passing of time is not put down to the events.
    """
    untouched = restore(take_snapshot(copy), copy.floor.settings, copy.engine)
    revision = copy.revision
    events, refused = _read(records, copy.name, timezone)
    places = sorted(events, key=lambda place: min(events[place].time, now))  # as the service would
    answer = copy.handle([events[place] for place in places], now)
    refused |= {places[at]: refusal for at, refusal in answer.refused.items()}
    before = _plan_without(untouched, copy.floor.now)
    after = _plan_of(copy, answer) if len(refused) + len(answer.duplicates) < len(records) else before
    if not answer.revisions and not copy.unplanned:
        before = after

    old, new = ({row["order"]: row for row in plan.orders} for plan in (before, after))
    effects = [_effect(name, old.get(name), new.get(name)) for name in old | new]
    kept = sorted((each for each in effects if each.before and each.after), key=_harm)
    return WhatIf(
        workshop=copy.name,
        revision=revision,
        time=format_time(copy.floor.now),
        accepted=[event.id for place, event in events.items() if place not in refused],
        rejected=[reject(records[place], refused[place]) for place in sorted(refused)],
        before=_totals(before),
        after=_totals(after),
        gains=[each for each in kept if _harm(each) < (0, 0, 0)],
        losses=[each for each in reversed(kept) if _harm(each) > (0, 0, 0)],
        added=[each for each in effects if not each.before],
        removed=[each for each in effects if not each.after],
        schedule=after if copy.revision else None,
        warnings=answer.warnings,
    )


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


def _plan_without(workshop: Workshop, now: int) -> Revision:
    answer = workshop.handle([], now)
    if is_overdue(workshop.floor):
        workshop.unplanned |= Change.FACT
        answer = workshop.handle([], now)
    return _plan_of(workshop, answer)


def _plan_of(workshop: Workshop, answer: Answer) -> Revision:
    if answer.revisions:
        return answer.revisions[-1]
    return write_revision(workshop.floor, workshop.name, max(1, workshop.revision), "heuristic", [])


def _effect(name: str, old: OrderRow | None, new: OrderRow | None) -> Effect:
    before, after = _standing(old), _standing(new)
    ends = [read_formatted_time(each.completion) for each in (before, after) if each and each.completion]
    was, would_be = ((each.tardiness or 0) if each else 0 for each in (before, after))
    later_by = ends[1] - ends[0] if len(ends) == 2 else None
    return Effect(order=name, before=before, after=after, later_by=later_by, added_tardiness=would_be - was)


def _standing(row: OrderRow | None) -> Standing | None:
    if row is None:
        return None
    return Standing(
        due=row["due"], completion=row["completion"], tardiness=row["tardiness"], blocked=row.get("blocked")
    )


def _harm(effect: Effect) -> tuple[int, int, int]:
    """Being blocked is worst, then tardiness, then a later completion."""
    assert effect.before and effect.after
    newly_blocked = bool(effect.after.blocked) - bool(effect.before.blocked)
    return newly_blocked, effect.added_tardiness, effect.later_by or 0


def _totals(plan: Revision) -> Totals:
    return Totals(
        open_orders=len(plan.orders),
        late_orders=sum(bool(row["tardiness"]) for row in plan.orders),
        blocked_orders=sum("blocked" in row for row in plan.orders),
        total_tardiness=plan.total_tardiness,
        weighted_tardiness=plan.weighted_tardiness,
    )

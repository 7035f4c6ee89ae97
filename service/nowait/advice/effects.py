"""Who gains and who loses from one plan to another."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from nowait.contract.posted import Effect, Standing, Totals
from nowait.contract.schedules import OrderRow, plain_number
from nowait.contract.times import read_formatted_time


class Effects(NamedTuple):
    before: Totals
    after: Totals
    gains: list[Effect]
    losses: list[Effect]
    added: list[Effect]
    removed: list[Effect]


def compare(old: Mapping[str, OrderRow], new: Mapping[str, OrderRow]) -> Effects:
    """Each has the rows by their orders' names."""
    effects = [_effect(name, old.get(name), new.get(name)) for name in {**old, **new}]
    kept = sorted((each for each in effects if each.before and each.after), key=_harm)
    return Effects(
        before=totals_of(old.values()),
        after=totals_of(new.values()),
        gains=[each for each in kept if _harm(each) < (0, 0, 0)],
        losses=[each for each in reversed(kept) if _harm(each) > (0, 0, 0)],
        added=[each for each in effects if not each.before],
        removed=[each for each in effects if not each.after],
    )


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


def totals_of(rows: Collection[OrderRow]) -> Totals:
    return Totals(
        open_orders=len(rows),
        late_orders=sum(bool(row["tardiness"]) for row in rows),
        blocked_orders=sum("blocked" in row for row in rows),
        total_tardiness=sum(row["tardiness"] or 0 for row in rows),
        weighted_tardiness=plain_number(sum(row.get("weight", 1) * (row["tardiness"] or 0) for row in rows)),
    )

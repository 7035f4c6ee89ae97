"""Tries the likeliest measures of each kind at their largest, and searches on and trims the best."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from zlib import crc32

from nowait.advice.copies import Original
from nowait.advice.effects import compare, totals_of
from nowait.advice.remedies.critical_work import critical_work
from nowait.advice.remedies.measures import HOUR, Proposal, later_dates, sooner_receipts, splits
from nowait.advice.remedies.order_overtime import order_overtime
from nowait.advice.remedies.overtime import overtime
from nowait.advice.remedies.trials import Trial, Trials
from nowait.advice.shown import ShownPlan, shown_plan
from nowait.contract.events import Event
from nowait.contract.records import event_fields, write_event
from nowait.contract.refusal import quoted
from nowait.contract.remedies import Remedies, Remedy
from nowait.contract.schedules import OrderRow
from nowait.contract.times import format_time
from nowait.workshop.floor import Floor
from nowait.workshop.previews import Preview, places_of

SECONDS = 6.0  # nominal
LONGEST_WAIT = 6.5  # real seconds that a service or a command tries for. Writing up the best takes some more

_MOST_REMEDIES = 4
# Shares of the effort: to search the baseline and each finalist, and by when the first tries must be over.
_BASELINE, _FINALIST, _FIRST_TRIES = 0.15, 0.04, 0.55
_MOST_TRIES = 60
_KEPT_GAIN = 0.95  # of the largest size's, for a smaller one to be preferred
_WORTH_A_PLACE = 0.25  # of the gain of the best of its kind
_LEAST_GAIN, _LEAST_SHARE = 600, 0.01  # seconds, and of the tardiness; less is within the noise of a search


def remedies(
    original: Original,
    order: str | None = None,
    seconds: float = SECONDS,
    waited: Callable[[], float] = lambda: 0,
    keep: Callable[[ShownPlan], str] | None = None,
) -> Remedies:
    """For one order, or for the whole plan. `keep` gives each plan a token. Raises `Refusal`."""
    trials = Trials(original, order, seconds, waited)
    floor, notes = trials.floor, list[str]()
    was_late = _lateness(floor, order)
    if order is not None and (cause := floor.open_order(order).blocked):
        notes.append(f"order {quoted(order)} is blocked: {cause}")
    if was_late:
        trials.search_baseline(_BASELINE)
        trials.hurry_baseline()
    found = _best(trials, order) if _lateness(floor, order) else []
    if not (notes or was_late):
        notes.append(
            "no order is planned late" if order is None else f"order {quoted(order)} is not planned late"
        )
    elif was_late - (late := _lateness(floor, order)) >= max(_LEAST_GAIN, _LEAST_SHARE * was_late):
        notes.append(
            f"a longer search alone takes {(was_late - late) / HOUR:,.1f} h off "
            f"{'the tardiness' if order is None else 'its tardiness'}, which is not put down to any measure"
        )
    if _lateness(floor, order) and not found:
        notes.append("no overtime, sooner receipt, split lot or later date was found that helps")
    offered = [_remedy(original, floor, each, order, keep) for each in found]
    return Remedies(
        workshop=original.name,
        revision=original.snapshot.revision,
        time=format_time(floor.now),
        order=order,
        before=totals_of(_rows(floor).values()),
        remedies=[each for each in offered if each.saved > 0],
        tried=trials.count,
        notes=notes,
    )


def _lateness(floor: Floor, order: str | None) -> int:
    orders = floor.orders.values() if order is None else [floor.open_order(order)]
    return sum(max(0, each.completion - each.due) for each in orders if not each.blocked)


def _proposals(floor: Floor, order: str | None) -> Iterator[Proposal]:
    """The kinds take turns, and overtime has two, since it comes in most shapes."""
    asked = (each for each in floor.orders.values() if order in (None, each.name) and not each.blocked)
    critical = critical_work(floor, (each for each in asked if each.completion > each.due))
    hours = overtime(floor, critical)
    kinds = (
        sooner_receipts(floor, critical, order),
        hours,
        splits(floor, critical),
        hours,
        later_dates(floor, critical, order),
    )
    return (each for turn in zip_longest(*kinds) for each in turn if each)


def _best(trials: Trials, order: str | None) -> list[Trial]:
    tried: list[Trial] = []
    own = order_overtime(trials, order) if order else ()
    for proposal in chain(own, _proposals(trials.floor, order)):
        if trials.count >= _MOST_TRIES or not (
            trials.is_within(_FIRST_TRIES) or trials.count < _MOST_REMEDIES
        ):
            break
        if trial := trials.run(proposal, proposal.largest):
            tried.append(trial)
    chosen = dict.fromkeys([*_largest_shift(tried), *_distinct(trials, tried, least=None)])
    finalists = [trials.improve(each, _FINALIST) for each in chosen]
    if order is None:
        trials.search_baseline(_FINALIST)
    least = max(_LEAST_GAIN, _LEAST_SHARE * _lateness(trials.floor, order))
    finalists = _distinct(trials, finalists, least)
    trimmed = [_trimmed(trials, each, (at + 1) / len(finalists)) for at, each in enumerate(finalists)]
    return sorted(trials.that_hold_up(trimmed), key=lambda each: _merit(trials, each))


def _largest_shift(tried: Sequence[Trial]) -> list[Trial]:
    """Only a search makes use of a whole extra shift, so its first try says little."""
    shifts = (each for each in tried if each.measure.kind == "overtime" and len(each.measure.events) == 1)
    return sorted(shifts, key=lambda each: -each.measure.cost)[:1]


def _merit(trials: Trials, trial: Trial) -> tuple[float, int]:
    return -round(trials.gain(trial) / _LEAST_GAIN), trial.measure.cost


def _distinct(trials: Trials, tried: Sequence[Trial], least: float | None) -> list[Trial]:
    """The best of each kind, and then those that give most for each hour, unless a better one is alike."""

    def thrift(trial: Trial) -> float:
        return trials.gain(trial) / max(1, trial.measure.cost)

    ranked = sorted(tried, key=lambda each: _merit(trials, each))
    helpful = [each for each in ranked if trials.gain(each) >= (least or 1)]
    leaders = {each.measure.kind: each for each in reversed(ranked if least is None else helpful)}
    chosen = sorted(leaders.values(), key=ranked.index)
    others = [
        each
        for each in helpful
        if trials.gain(each) >= _WORTH_A_PLACE * trials.gain(leaders[each.measure.kind])
    ]
    for trial in sorted(others, key=thrift, reverse=True):
        alike = (each for each in chosen if each.measure.about & trial.measure.about)
        if len(chosen) < _MOST_REMEDIES + (least is None) and all(
            thrift(trial) > thrift(each) for each in alike
        ):
            chosen.append(trial)
    return chosen


def _trimmed(trials: Trials, trial: Trial, until_share: float) -> Trial:
    """By bisection, the smallest size that keeps nearly all of the gain."""
    proposal, wanted, too_small = trial.proposal, _KEPT_GAIN * trials.gain(trial), 0
    if proposal.excused:  # its date need be no later than its completion
        end, due = (
            trial.workshop.floor.orders[proposal.excused].completion,
            trials.floor.orders[proposal.excused].due,
        )
        return trials.run(proposal, max(1, -(-(end - due) // HOUR)), like=trial) or trial
    budget = trials.spent
    while trial.size - too_small > 1 + trial.size // 20:
        if trials.spent > budget and not trials.is_within(0.7 + 0.4 * until_share):
            break
        size = (trial.size + too_small) // 2
        if (smaller := trials.run(proposal, size, like=trial)) and trials.gain(smaller) >= wanted:
            trial = smaller
        else:
            too_small = size
    return trial


def _rows(floor: Floor) -> dict[str, OrderRow]:
    return {name: order.row for name, order in floor.orders.items()}


def _remedy(
    original: Original,
    baseline: Floor,
    trial: Trial,
    order: str | None,
    keep: Callable[[ShownPlan], str] | None,
) -> Remedy:
    """Its figures are those of the plan as it would be published."""
    measure, copy = trial.measure, original.copy()
    events = [_named(each, original) for each in measure.events]
    preview = Preview(places_of(trial.workshop.floor), original.held)
    answer = copy.handle(events, original.now, preview=preview, with_changes=True)
    effects = compare(_rows(baseline), _rows(copy.floor))
    changed = [each for each in (*effects.gains, *effects.losses) if each.order != trial.proposal.excused]
    weights = {order: 1.0} if order else {name: each.weight for name, each in baseline.orders.items()}
    shown = shown_plan(original, copy.floor, events, answer)
    return Remedy(
        kind=measure.kind,
        description=measure.description,
        cost=measure.cost,
        saved=-round(sum(e.added_tardiness * weights[e.order] for e in changed if e.order in weights)),
        events=list(map(event_fields, events)),
        after=effects.after,
        saves=[each for each in changed if each.added_tardiness < 0],
        harms=[each for each in changed if each.added_tardiness > 0],
        plan=keep(replace(shown, baseline=places_of(baseline))) if keep else None,
    )


def _named(event: Event, original: Original) -> Event:
    """With an id that is its own, so that sending it twice counts once."""
    event = event.model_copy(update={"workshop": original.name})
    digest = crc32(write_event(event) + original.last_event.encode())
    return event.model_copy(update={"id": f"remedy-{original.snapshot.revision}-{digest:08x}"})

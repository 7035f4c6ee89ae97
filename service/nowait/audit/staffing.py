"""Reads each row's resources against its needs, once for all the rules."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from nowait.audit.ledger import Ledger
from nowait.audit.orders import Order
from nowait.audit.plan import Row, seconds
from nowait.audit.runs import Hold, Picks, Run, readings, run_as_shown, run_by_calendars, surely_held
from nowait.contract.events import Operation
from nowait.contract.routing import Need
from nowait.workshop.calendar import FOREVER, merged


@dataclass(frozen=True, slots=True)
class Staffing:
    run: Run  # by the reading that fits the row best
    holds: list[Hold]
    meets_needs: bool = True
    is_exact: bool = True  # the calendars alone say when it works
    stands_still: bool = False  # it has begun, and takes longer for what may be a lack of units or parts


def staffing_of(row: Row, order: Order, given: list[Operation], ledger: Ledger, now: int) -> Staffing:
    """`given` has each version of the operation that the row may follow."""
    machine, resources, is_fact = ledger.machines[row.machine], ledger.resources, order.is_fact(row.key[1])
    if not (row.begun or order.has_needs_or_overlaps or "resources" in row.fields):
        return Staffing(Run(row.start, row.end, machine.openings(row.start, row.end), []), [])
    word = order.reported.get(row.key[1])
    if word and word.resources:  # whoever the floor names does it
        given = [_with_candidates(each, word.resources) for each in given]
    if len(row.crews) > 1:
        return _with_handovers(row, given, ledger, is_fact=is_fact)
    options = _options(row, given, is_fact=is_fact) if row.resources.keys() <= resources.keys() else []
    if not options:
        run = run_as_shown(row, machine, resources, ())
        return Staffing(run, [], meets_needs=options is None, is_exact=False)
    if not is_fact and not row.load:  # a load also waits for the resources of its other members
        runs = [run_by_calendars(row, machine, resources, picks) for picks in options]
        durations = row.learned or [each.machines.get(row.machine, 0) for each in given]
        timely = [run for run in runs if run.worked in durations]
        fitting = [run for run in timely if run.is_freed_as(row, now) and _is_tight(run)]
        is_slow = not fitting and max(run.worked for run in runs) >= min(durations)
        is_excused = (is_slow and _may_stand_still(row, order, ledger)) or _was_told_too_late(row, ledger)
        is_excused |= any(need.handover for each in given for need in each.needs) and any(
            resources[name].defined_at > row.start for name in row.resources
        )
        if fitting or not (row.begun and is_excused):
            best = fitting or timely or runs
            return Staffing(best[0], surely_held(best))
    runs = [run_as_shown(row, machine, resources, picks) for picks in options]
    run = min(runs, key=lambda run: run.worked)
    return Staffing(run, surely_held(runs), is_exact=False, stands_still=row.begun and not is_fact)


def setup_run(row: Row, needs: Sequence[Need], ledger: Ledger) -> Run | None:
    """From its `setup_start`, for as long as its machine and its setters take to do it."""
    shown, length = row.fields.get("setup_resources", {}), row.fields["setup"]
    options = readings(needs, shown) if shown.keys() <= ledger.resources.keys() else []
    if not options:
        return None
    before = replace(row, start=seconds(row.fields["setup_start"]), end=row.next_start or row.start)
    runs = [
        run_by_calendars(before, ledger.machines[row.machine], ledger.resources, each) for each in options
    ]
    best = max(runs, key=lambda run: run.worked)
    end = min(run.when_done(length) for run in runs)
    return replace(best, holds=[hold._replace(until=min(hold.until, end)) for hold in surely_held(runs)])


def _with_candidates(step: Operation, names: frozenset[str]) -> Operation:
    needs = tuple(need.model_copy(update={"any": (*need.any, *names)}) for need in step.needs)
    return step.model_copy(update={"needs": needs})


def _with_handovers(row: Row, given: list[Operation], ledger: Ledger, *, is_fact: bool) -> Staffing:
    """Each crew has its part of the latest stretch, and must meet the needs that last so long."""
    (start, end), runs, meets_needs = row.stretches[-1], list[Run](), True
    machine, edges = ledger.machines[row.machine], [time for time, _ in row.crews[1:]]
    for (since, crew), until in zip(row.crews, [*edges, end], strict=True):
        worked_off = FOREVER - 1 if since > row.start or is_fact else 0
        found = [readings(each.needs, crew, worked_off=worked_off) for each in given]
        options = (
            [picks for each in found for picks in each or ()]
            if crew.keys() <= ledger.resources.keys()
            else []
        )
        meets_needs &= bool(options) or None in found or until <= start
        if max(start, since) < until:
            part = max(start, since), until
            tried = [run_as_shown(row, machine, ledger.resources, picks, part) for picks in options or [()]]
            runs.append(Run(*part, max(tried, key=lambda run: run.worked).spans, surely_held(tried)))
    holds = [hold for run in runs for hold in run.holds]
    whole = Run(start, end, merged(span for run in runs for span in run.spans), holds)
    return Staffing(whole, holds, meets_needs, is_exact=False)


def _options(row: Row, given: list[Operation], *, is_fact: bool) -> list[Picks] | None:
    start, end = row.stretches[-1]
    worked_off = FOREVER if start >= end else FOREVER - 1 if is_fact else 0
    options: list[Picks] = []
    for version in given:
        if (found := readings(version.needs, row.resources, worked_off=worked_off)) is None:
            return None
        options += found
    return options


def _is_tight(run: Run) -> bool:
    return not run.spans or (run.spans[0][0], run.spans[-1][1]) == (run.start, run.end)


def _was_told_too_late(row: Row, ledger: Ledger) -> bool:
    """What was done under an earlier definition is not counted again for an outage told afterwards."""
    assets = [ledger.machines[row.machine], *(ledger.resources[name] for name in row.resources)]
    redefined = max(each.defined_at for each in assets)
    outages = (outage for each in assets for outage in each.outages if outage.told_at >= redefined)
    return any(max(row.start, outage.start) < min(redefined, outage.end) for outage in outages)


def _may_stand_still(row: Row, order: Order, ledger: Ledger) -> bool:
    if any(feeder.overlaps for feeder in order.feeders.get(row.key[1], ())):
        return True
    return any(may_lack_units(row, name, ledger) for name in row.resources)


def may_lack_units(row: Row, resource: str, ledger: Ledger) -> bool:
    """Whether the resource is short of its full strength at some time of the run."""
    hours = ledger.resources[resource]
    return any(0 < step.units < hours.most_units_ever for step in hours.steps(row.start, row.end))

"""Rules on whether each operation gets the time that it needs, by its order and by the floor's reports."""

from nowait.audit.orders import Order
from nowait.audit.plan import Row
from nowait.audit.reports import Reported
from nowait.audit.scene import Faults, Rule, Scene, versions
from nowait.audit.staffing import may_lack_units
from nowait.contract import limits
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


def work_gets_its_machine_and_duration(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        # Work that ended as the revision before said has been judged already.
        if order.is_fact(step.id) or (row.state == "done" and scene.is_unchanged(row)):
            continue
        if row.state == "done" and row.end <= order.replaced_at:
            continue  # it may have worked more than its new duration
        if row.begun and row.start <= order.replaced_at and order.was_resized(step.id):
            continue  # the rules on pieces have what is left of it
        needs = [v.machines[row.machine] for v in versions(row, order, step) if row.machine in v.machines]
        if not needs:
            yield f"{row} is on machine {quoted(row.machine)}, which cannot do it"
        elif row.load:  # the rules on loads have its length
            if row.end - row.start < min(needs) and row.machine not in scene.news.taken:
                yield f"{row} is in its oven for {row.end - row.start} s, but needs {needs[0]} s"
        elif row.start <= row.end:
            yield from _judge_run(scene, row, order, row.learned or needs)


def _judge_run(scene: Scene, row: Row, order: Order, needs: list[int]) -> Faults:
    staffing = scene.staffing(row)
    if staffing.stands_still or not staffing.meets_needs or (row.resources and not staffing.is_exact):
        return
    spans, worked = staffing.run.spans, staffing.run.worked
    where = " with ".join(map(quoted, [row.machine, *row.resources]))
    if worked not in needs:
        has_lost_its_place = row.machine in scene.news.taken or (row.resources and scene.news.taken)
        if not (row.state == "done" and has_lost_its_place and worked < max(needs)):
            yield f"{row} has {worked} s of open time on {where}, but needs {needs[0]} s"
    elif worked < row.end - row.start:
        if not spans or spans[0][0] > row.start:
            yield f"{row} starts at {row.fields['start']}, while machine {where} is closed"
        elif spans[-1][1] < row.end:
            yield f"{row} ends at {row.fields['end']}, later than its work does"
        elif not order.may_pause(row.key[1]) and row.start > order.replaced_at:
            yield f"{row} may not pause, but machine {where} closes while it runs"


def reported_work_gets_what_it_needs(scene: Scene) -> Faults:
    """Such a run may lie in closed time or start afresh, so only its bounds are certain."""
    for row, order, step in scene.work:
        word = order.reported.get(step.id)
        if word is None or _is_vague(row, order, word) or order.is_finished(step.id) or not row.begun:
            continue
        is_judged = row.state == "done" and scene.is_unchanged(row)
        if not is_judged and not (row.paused and scene.plan.is_blocked(row.key[0])):
            yield from _judge_reported_run(scene, row, order, word)


def _is_vague(row: Row, order: Order, word: Reported) -> bool:
    """The reports do not settle how much is left."""
    name = row.key[1]
    is_resized = word.measure is not None and word.measure.since <= order.replaced_at
    is_resized |= any(
        getattr(each, "good", None) is not None or getattr(each, "scrap", None)
        for each in order.records[name]
    )
    is_afresh = word.measure is not None and word.measure.since < (
        row.start if order.may_pause(name) else word.going_since
    )
    is_afresh |= name in order.reopened or bool(row.load)
    return is_afresh or word.may_have_moved or is_resized or name in order.moved_rests


def _judge_reported_run(scene: Scene, row: Row, order: Order, word: Reported) -> Faults:
    name, machine = row.key[1], scene.ledger.machines[row.machine]
    since, needs, counted = row.start, row.learned or order.durations(name, row.machine), "in all"
    if word.measure:
        since, needs = word.measure.since, [word.measure.left_of(need) for need in needs]
        counted = f"from {format_time(since)}"
    stretches = [(max(start, since), end) for start, end in row.stretches if end > since]
    worked = sum(machine.open_seconds(start, end) for start, end in stretches)
    if order.steps[name].needs:  # earlier stretches may have had other resources
        worked = scene.staffing(row).run.worked_since(since)
    slack = 1 if word.measure and word.measure.remaining is None else 0  # a share is rounded
    is_abridged = len(row.pauses) >= limits.REMEMBERED_PAUSES - 1  # the oldest are joined
    too_short = sum(end - start for start, end in stretches) < min(needs) - slack and not is_abridged
    too_long = (
        worked > max(needs) + slack
        and row.end > max(scene.plan.time, row.stretches[-1][0])  # an overrun ends at the clock
        and not _expects_an_overrun(scene, row)
        and since >= machine.defined_at
        and order.may_pause(name)
        and not order.earlier
        and not _waits_for_parts_or_units(scene, row, order)
    )
    if too_short or too_long:
        yield f"{row} is {row.state} with {worked} s of open time {counted}, but needs {needs[0]} s"


def _waits_for_parts_or_units(scene: Scene, row: Row, order: Order) -> bool:
    feeders = order.feeders.get(row.key[1], ())
    return (
        any(row.end <= feeder.end for feeder in scene.feeder_rows(row))
        or any(feeder.overlaps for feeder in feeders)
        or any(
            may_lack_units(row, name, scene.ledger)
            for name in row.resources.keys() & scene.ledger.resources.keys()
        )
    )


def _expects_an_overrun(scene: Scene, row: Row) -> bool:
    """Where only reports move work, a forecast allows for what long runs go on to take."""
    return scene.terms.feedback == "reported" and not scene.keeps_times and row.state == "running"


def durations_are_learned_only_if_asked(scene: Scene) -> Faults:
    for row, _, _ in scene.work:
        if "duration" in row.fields and not scene.terms.learn:
            yield f"{row} has a `duration` of its own, which needs --learn"


def odds_agree_with_the_plan(scene: Scene) -> Faults:
    for name, listed in scene.plan.orders.items():
        if ("on_time" in listed) != ("completion_p90" in listed):
            yield f"order {quoted(name)} has only one of `on_time` and `completion_p90`"
        elif "completion_p90" in listed and listed["completion_p90"] < (listed["completion"] or "never"):
            yield f"order {quoted(name)} has a `completion_p90` before its completion"


RULES: tuple[Rule, ...] = (
    work_gets_its_machine_and_duration,
    reported_work_gets_what_it_needs,
    durations_are_learned_only_if_asked,
    odds_agree_with_the_plan,
)

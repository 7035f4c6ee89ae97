"""Rules on each operation's state: against the clock, the floor's reports and the window."""

from collections.abc import Collection

from nowait.audit.orders import Order
from nowait.audit.plan import Row
from nowait.audit.reports import Reported
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


def states_agree_with_the_clock(scene: Scene) -> Faults:
    now = scene.plan.time
    may_be_overdue = scene.terms.feedback == "reported" and scene.plan.improves
    awaited = {(name, step) for name, order in scene.ledger.orders.items() for step in order.guessed_over}
    for row in scene.plan.rows.values():
        if row.end < row.start:
            yield f"{row} ends before it starts"
        elif row.state == "done":
            if row.end > now:
                yield f"{row} is done, but ends in the future, at {row.fields['end']}"
        elif row.state == "running":
            if row.start > now:
                yield f"{row} is running, but starts in the future, at {row.fields['start']}"
            elif row.end < now + scene.assumes_progress and not (
                may_be_overdue or row.paused or row.key in awaited
            ):
                yield f"{row} is running, but ended at {row.fields['end']}"
        elif row.start < now and not may_be_overdue:
            yield f"{row} is {row.state}, but starts in the past, at {row.fields['start']}"


def reports_are_facts(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if (word := order.reported.get(step.id)) is None:
            continue
        may_have_moved = step.id in order.moved_rests or step.id in order.reopened
        if word.machine not in (None, row.machine) and not may_have_moved:
            yield f"{row} is on machine {quoted(row.machine)}, but was reported on {quoted(word.machine)}"
        # A later start begins it anew if closed time has spoilt its run, or if that was assumed to be over.
        may_be_anew = (
            not order.may_pause(step.id) or order.earlier or _may_have_run_out(scene, row, order, word)
        )
        starts = word.starts if may_be_anew else sorted(word.starts)[:1]
        if starts and row.start not in _at_the_clock(scene, row, starts) and not may_have_moved:
            yield f"{row} starts at {row.fields['start']}, but was reported at {format_time(min(starts))}"
        if word.end is not None and row.end not in _at_the_clock(scene, row, [word.end]):
            yield f"{row} ends at {row.fields['end']}, but was reported at {format_time(word.end or 0)}"
        if not row.begun or (word.end is not None and row.state != "done"):
            yield f"{row} is {row.state}, but was reported {'started' if word.end is None else 'finished'}"
        wanted = {name for name in word.crew if any(name in need.any for need in step.needs)}
        wanted = (
            set()
            if row.pauses or row.state == "done" or any(need.handover for need in step.needs)
            else wanted
        )
        if len(wanted) == 1 and wanted.isdisjoint(row.all_resources) and not order.earlier:
            yield f"{row} does not have {quoted(min(wanted))}, who was reported to do it"


def _may_have_run_out(scene: Scene, row: Row, order: Order, word: Reported) -> bool:
    if scene.terms.feedback != "assumed" or not word.starts:
        return False
    duration = min(row.learned or order.durations(row.key[1], row.machine))
    worked = scene.ledger.machines[row.machine].open_seconds(min(word.starts), row.start)
    return word.measure is not None or worked >= duration or scene.terms.learn


def _at_the_clock(scene: Scene, row: Row, stamps: Collection[int]) -> set[int]:
    """A stamp that lay ahead of the clock may be shown as either."""
    return {*stamps, *(scene.ledger.clamped.get((row.key, stamp), stamp) for stamp in stamps)}


def only_doubtful_orders_are_unconfirmed(scene: Scene) -> Faults:
    for name, listed in scene.plan.orders.items():
        if (order := scene.ledger.orders.get(name)) is None or scene.terms.feedback != "reported":
            continue
        is_done = all(
            (row := scene.plan.rows.get((name, step))) and row.state == "done" for step in order.steps
        )
        last = (order.reported.get(step.id) for step in order.steps.values() if not step.feeds)
        is_doubtful = is_done and not all(word and word.end is not None for word in last)
        if listed.get("unconfirmed", False) and not is_doubtful:
            yield f"order {quoted(name)} is unconfirmed, but has work left or was reported finished"


def failed_work_is_done_again(scene: Scene) -> Faults:
    for row, order, step in scene.work if scene.news.failed else ():
        if (
            row.key in scene.news.failed
            and row.start < order.failed_at.get(step.id, 0)
            and not order.is_fact(step.id)
        ):
            yield f"{row} failed, but is not done again"


def only_reports_begin_work_unless_it_is_assumed(scene: Scene) -> Faults:
    for row, order, step in () if scene.assumes_progress else scene.work:
        if row.begun and not order.is_fact(step.id):
            yield f"{row} is {row.state}, but nothing was reported of it"
        elif (
            row.state == "done"
            and scene.terms.feedback == "reported"
            and not (order.is_finished(step.id) or scene.may_have_left_at(row, row.end))
        ):
            yield f"{row} is done, but was not reported finished"


def work_in_the_window_is_dispatched(scene: Scene) -> Faults:
    """So is all that shares a no-wait group with such work, or feeds it."""
    if scene.plan.is_static:
        return
    rows, frozen_until = scene.plan.rows, scene.plan.frozen_until
    due = [
        row
        for row, _, _ in scene.work
        if (row.next_start or row.start) < frozen_until and row.state != "done"
    ]
    causes = dict.fromkeys((row.key for row in due), "starts before frozen_until")
    for row in due:
        if row.state == "planned":
            yield f"{row} is planned, but {causes[row.key]}"
        for name, cause in _bound_to(scene, row):
            if (key := (row.key[0], name)) in rows and key not in causes:
                causes[key] = f"{cause} {quoted(row.key[1])}, which is promised to the floor"
                due.append(rows[key])


def _bound_to(scene: Scene, row: Row) -> list[tuple[str, str]]:
    order = scene.ledger.orders[row.key[0]]
    step = order.steps[row.key[1]]
    bound = [] if row.begun else [(feeder.id, "feeds") for feeder in order.feeders.get(step.id, ())]
    if step.no_wait and row.key not in scene.plan.broken:
        bound += ((name, "shares a no-wait group with") for name in step.feeds)
    return bound


RULES: tuple[Rule, ...] = (
    states_agree_with_the_clock,
    reports_are_facts,
    only_doubtful_orders_are_unconfirmed,
    failed_work_is_done_again,
    only_reports_begin_work_unless_it_is_assumed,
    work_in_the_window_is_dispatched,
)

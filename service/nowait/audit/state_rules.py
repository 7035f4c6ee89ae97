"""Rules on each operation's state: against the clock, the floor's reports and the window."""

from nowait.audit.plan import Row
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


def states_agree_with_the_clock(scene: Scene) -> Faults:
    now = scene.plan.time
    may_be_overdue = scene.terms.feedback == "reported" and scene.plan.improves
    for row in scene.plan.rows.values():
        if row.end < row.start:
            yield f"{row} ends before it starts"
        elif row.state == "done":
            if row.end > now:
                yield f"{row} is done, but ends in the future, at {row.fields['end']}"
        elif row.state == "running":
            if row.start > now:
                yield f"{row} is running, but starts in the future, at {row.fields['start']}"
            elif row.end < now + scene.assumes_progress and not may_be_overdue and not row.paused:
                yield f"{row} is running, but ended at {row.fields['end']}"
        elif row.start < now and not may_be_overdue:
            yield f"{row} is {row.state}, but starts in the past, at {row.fields['start']}"


def reports_are_facts(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if (word := order.reported.get(step.id)) is None:
            continue
        if word.starts and row.machine != word.machine:
            yield f"{row} is on machine {quoted(row.machine)}, but was reported on {quoted(word.machine)}"
        if word.starts and row.start not in word.starts:
            yield f"{row} starts at {row.fields['start']}, but was reported at {format_time(word.starts[0])}"
        if word.end and row.end not in word.end:
            yield f"{row} ends at {row.fields['end']}, but was reported at {format_time(word.end[0])}"
        if not row.begun or (word.end and row.state != "done"):
            yield f"{row} is {row.state}, but was reported {'finished' if word.end else 'started'}"


def failed_work_is_done_again(scene: Scene) -> Faults:
    for row, order, step in scene.work if scene.news.failed else ():
        if row.start < scene.news.failed.get(row.key, 0) and not order.is_fact(step.id):
            yield f"{row} failed, but is not done again"


def only_reports_begin_work_unless_it_is_assumed(scene: Scene) -> Faults:
    for row, order, step in () if scene.assumes_progress else scene.work:
        if row.begun and not order.is_fact(step.id):
            yield f"{row} is {row.state}, but nothing was reported of it"
        elif row.state == "done" and scene.terms.feedback == "reported" and not order.is_finished(step.id):
            has_given_way = row.end in order.reported[step.id].breaks
            if not has_given_way:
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
    failed_work_is_done_again,
    only_reports_begin_work_unless_it_is_assumed,
    work_in_the_window_is_dispatched,
)

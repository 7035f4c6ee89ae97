"""Rules on work that leaves its machine before it is finished."""

from nowait.audit.plan import Row
from nowait.audit.reports import Reported
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


def pauses_lie_within_their_work(scene: Scene) -> Faults:
    now = scene.plan.time
    for row in scene.plan.rows.values():
        over = row.pauses[:-1] if row.paused else row.pauses
        if row.paused and (row.state != "running" or not row.pauses):
            yield f"{row} is paused, so it should be running and have a pause"
        elif not row.pauses:
            continue
        elif any(end < start for start, end in (*row.stretches, *row.pauses)):
            yield f"{row} has pauses that are not in order between its start and its end"
        elif any(start == end for start, end in over):
            yield f"{row} has a pause of no length"
        elif row.pauses[-1][0] > now or (over and over[-1][1] > now):
            yield f"{row} has a pause in the future that it is not in now"
        elif row.paused and scene.plan.is_blocked(row.key[0]) and row.end != row.pauses[-1][0]:
            yield f"{row} has its rest planned, but its order is blocked"


def only_reports_pause_work(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        word = order.reported.get(step.id)
        for start, end in row.pauses:
            is_told = word and (start in word.pauses or end in word.stamps or step.id in order.moved_rests)
            if not (is_told or step.id in order.reopened or (word and scene.may_have_left_at(row, start))):
                yield f"{row} pauses at {format_time(start)}, with no report to say so"


def paused_work_leaves_its_machine(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if (word := order.reported.get(step.id)) is None or order.is_finished(step.id):
            continue
        if word.paused_at is not None and not row.paused:
            if not _goes_as_planned(scene, row):
                yield f"{row} is not paused, but was reported paused at {format_time(word.paused_at)}"
        elif row.paused and row.pauses and row.pauses[-1][0] < word.going_since:
            yield f"{row} is paused, but was reported at work at {format_time(word.going_since)}"
        elif (stop := scene.news.has_fact and _first_stop(scene, row, word)) and any(
            start < stop < end for start, end in row.stretches
        ):
            yield f"{row} keeps machine {quoted(row.machine)}, which it left at {format_time(stop)}"


def _first_stop(scene: Scene, row: Row, word: Reported) -> int | None:
    """Since its last report, by a pause or by other work."""
    if word.paused_at is not None:
        return word.paused_at
    starts = (each.times[0] for each in scene.other_arrivals(row) if each.is_sure)
    starts = (time for time in starts if (row.key, time) not in scene.ledger.empty_pauses)
    shrunk_at = scene.ledger.machines[row.machine].shrunk_at
    return min((time for time in starts if time > max(word.last_at, shrunk_at)), default=None)


def _goes_as_planned(scene: Scene, row: Row) -> bool:
    """At the end of a log, no report can come to say that it has resumed."""
    return scene.assumes_progress and not scene.log_goes_on and not (scene.news.has_fact and not row.pauses)


def rests_are_planned_in_open_time(scene: Scene) -> Faults:
    for row, _, _ in scene.work:
        start = row.next_start
        if not row.paused or start is None or start >= row.end:
            continue
        if not scene.ledger.machines[row.machine].open_seconds(start, start + 1):
            yield f"{row} resumes at {format_time(start)}, while machine {quoted(row.machine)} is closed"
        elif (
            len(row.crews) == 1
            and row.resources
            and not any(since == start for since, _ in scene.staffing(row).run.spans)
        ):
            yield f"{row} resumes at {format_time(start)}, while a resource that it needs is away"


RULES: tuple[Rule, ...] = (
    pauses_lie_within_their_work,
    only_reports_pause_work,
    paused_work_leaves_its_machine,
    rests_are_planned_in_open_time,
)

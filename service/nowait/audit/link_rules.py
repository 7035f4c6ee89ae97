"""Rules on what an operation waits for: its release, its feeders and other orders."""

from nowait.audit.orders import Order
from nowait.audit.plan import Row, named, seconds
from nowait.audit.runs import part_of
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.events import Operation
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


def work_waits_for_its_release(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if row.start < (release := max(order.release, step.release or 0)) and not row.begun:
            yield f"{row} starts at {row.fields['start']}, before its release at {format_time(release)}"


def work_waits_for_its_feeders(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        for fed in scene.next_rows(row, step):
            if row.end + step.min_wait <= fed.start or (fed.begun and order.touched):
                continue
            if step.overlaps:
                yield from _judge_overlap(scene, row, fed, order, step)
            elif row.end > fed.start:
                yield f"{row} ends at {row.fields['end']}, after its next, {quoted(fed.key[1])}, has started"
            else:
                wait = f"{fed.start - row.end} s after {quoted(step.id)}"
                yield f"{fed} starts {wait}, whose `min_wait` is {step.min_wait} s"


def _judge_overlap(scene: Scene, row: Row, fed: Row, order: Order, step: Operation) -> Faults:
    if fed.state == "done" and scene.is_unchanged(fed) and scene.is_unchanged(row):
        return
    if fed.start < (ready := _first_part_done(scene, row, order, step)):
        yield f"{fed} starts before the first part of {quoted(step.id)} is done, at {format_time(ready)}"
    staffing = scene.staffing(fed)
    last_part = part_of(step.transfer, staffing.run.worked) if staffing.is_exact else 0
    if fed.end < row.end or staffing.run.worked_since(row.end) < last_part:
        yield f"{fed} works its last part before {quoted(step.id)} has ended, at {row.fields['end']}"


def _first_part_done(scene: Scene, row: Row, order: Order, step: Operation) -> int:
    """At the soonest, where reports have had a say."""
    staffing, word = scene.staffing(row), order.reported.get(step.id)
    if staffing.is_exact:
        return staffing.run.when_done(part_of(step.transfer, staffing.run.worked))
    if word and (word.measure or word.may_have_moved):
        return row.start
    duration = min(row.learned or order.durations(step.id, row.machine))
    return min(row.end, row.start + part_of(step.transfer, duration))


def work_ends_no_sooner_than_its_running_feeder(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        if row.state != "running" or row.paused or not (step.id in order.reported or step.overlaps):
            continue
        for fed in scene.next_rows(row, step):
            is_bound = fed.key[1] in order.reported or step.overlaps
            if is_bound and fed.state == "running" and not fed.paused and fed.end < row.end:
                feeder = quoted(step.id)
                yield f"{fed} ends at {fed.fields['end']}, before its feeder {feeder}, which is running"


def broken_edges_are_listed_exactly(scene: Scene) -> Faults:
    broken, undecided = {}, set()
    for row, _, step in scene.work:
        if step.longest_wait is None:
            continue
        lags = [fed.start - row.end for fed in scene.next_rows(row, step)]
        if len(lags) < len(step.feeds):
            undecided.add(row.key)  # its order is blocked
        if step.no_wait and any(lags):
            broken[row.key] = "is no-wait, but its next does not start as it ends"
        elif any(lag > step.longest_wait for lag in lags):
            broken[row.key] = f"has a `max_wait` of {step.max_wait} s, but its next waits {max(lags)} s"
    for key in sorted(broken.keys() - scene.plan.broken):
        yield f"{named(key)} {broken[key]}"
    for key in sorted(scene.plan.broken - broken.keys() - undecided):
        yield f"{named(key)} is in `broken_no_wait`, but has no broken edge"
    if len(scene.plan.revision.broken_no_wait) > len(scene.plan.broken):
        yield "`broken_no_wait` lists an operation twice"


def work_waits_for_other_orders(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        for name in () if row.begun else order.awaited(step):
            completion = name in scene.plan.orders and scene.plan.orders[name]["completion"]
            if not completion:
                state = "is blocked" if name in scene.plan.orders else "has not been placed"
                yield f"{row} is {row.state}, but waits for order {quoted(name)}, which {state}"
            elif row.start < seconds(completion):
                yield f"{row} starts before order {quoted(name)} is complete, at {completion}"


def work_waits_for_unfinished_work_upstream(scene: Scene) -> Faults:
    """Also where steps between the two have been done out of order."""
    for row, order, _ in scene.work:
        if (start := row.next_start) is None or not order.touched:
            continue
        behind = [(row, each) for each in scene.feeder_rows(row)]
        for fed, feeder in behind:
            if feeder.begun:
                behind += [
                    (feeder, each) for each in scene.feeder_rows(feeder) if (feeder, each) not in behind
                ]
            is_hidden = fed is not row and (fed.state == "done" or not order.steps[feeder.key[1]].overlaps)
            must_wait = (is_hidden or fed is row) and not feeder.begun if row.paused else is_hidden
            if must_wait and feeder.state != "done" and feeder.end > start:
                yield f"{row} is planned to start before {quoted(feeder.key[1])}, upstream of it, has ended"


RULES: tuple[Rule, ...] = (
    work_waits_for_unfinished_work_upstream,
    work_waits_for_its_release,
    work_waits_for_its_feeders,
    work_ends_no_sooner_than_its_running_feeder,
    broken_edges_are_listed_exactly,
    work_waits_for_other_orders,
)

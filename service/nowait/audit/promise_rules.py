"""Rules on how a revision may differ from the one before."""

from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


def revisions_count_up_from_one(scene: Scene) -> Faults:
    expected = scene.before.revision.revision + 1 if scene.before else 1
    if scene.plan.revision.revision != expected:
        yield f"revisions count up by one from 1, so this should be revision {expected}"


def the_clock_never_goes_back(scene: Scene) -> Faults:
    if scene.before and scene.plan.time < scene.before.time:
        yield f"its time lies before that of the revision before, {scene.before.revision.time}"


def the_window_is_kept(scene: Scene) -> Faults:
    plan, before, window = scene.plan, scene.before, scene.terms.window
    is_kept = before is not None and plan.frozen_until == before.frozen_until
    if plan.is_static:
        return
    if plan.improves and before and not is_kept:
        yield "an improvement has changed frozen_until"
    elif plan.frozen_until <= plan.time and not plan.improves:
        yield "frozen_until does not lie ahead of its time"
    elif is_kept and scene.news.placed and before and plan.time > before.time:
        yield "a new order has not opened a new window"
    elif window and not is_kept and plan.frozen_until != plan.time + window:
        yield f"frozen_until lies {plan.frozen_until - plan.time} s ahead, but the window is {window} s"


def new_orders_get_an_immediate_answer(scene: Scene) -> Faults:
    if scene.plan.revision.source != "heuristic" and not scene.plan.is_static:
        for name in sorted(scene.news.placed):
            yield f"order {quoted(name)} is new, so the source should be heuristic"


def begun_work_stays_listed(scene: Scene) -> Faults:
    """Where its order is not blocked, a missing row is a fault already."""
    for key, was in scene.before.rows.items() if scene.before and not scene.news.has_fact else ():
        listed = scene.plan.orders.get(key[0], ())
        if (
            "blocked" in listed
            and was.begun
            and key not in scene.plan.rows
            and key[0] not in scene.news.placed
        ):
            yield f"{was} was {was.state}, and is missing from its blocked order"


def nothing_is_newly_planned_too_early(scene: Scene) -> Faults:
    plan = scene.plan
    earliest = max(plan.time, plan.frozen_until) if plan.improves and scene.before else plan.time
    for row, order, step in scene.work:
        start = row.next_start if row.paused else row.start
        if start is None or start >= earliest or (order.is_fact(step.id) and not row.paused):
            continue
        if scene.assumes_progress and row.begun and not row.paused and scene.may_restore(row):
            continue
        was = scene.was(row)
        is_kept = was and (was.next_start == start if row.paused else was.placed_like(row))
        if not is_kept and not (row.paused and plan.is_blocked(row.key[0])):
            where = "in the past" if start < plan.time else "by an improvement, before frozen_until"
            yield f"{row} is newly planned {where}, at {format_time(start)}"


def only_dispatched_work_is_assumed_begun(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        was = scene.was(row) if row.begun and row.start < scene.plan.time else None
        if was and was.state == "planned" and not (order.is_fact(step.id) or scene.may_restore(row)):
            yield f"{row} is {row.state}, but no revision dispatched it"


def _weighted_change(scene: Scene) -> float:
    """Over the orders in both revisions, so that one that has finished and left counts as no gain."""
    earlier = scene.before.orders if scene.before else {}
    return sum(
        (listed["tardiness"] - was) * scene.ledger.orders[name].weight
        for name, listed in scene.plan.orders.items()
        if name in earlier and name in scene.ledger.orders
        if listed["tardiness"] is not None and (was := earlier[name]["tardiness"]) is not None
    )


def improvements_improve(scene: Scene) -> Faults:
    if not scene.plan.improves or scene.plan.is_static:
        return
    if scene.before is None:
        yield "it is an improvement, but there is no plan before it"
    elif (
        scene.plan.revision.weighted_tardiness >= scene.before.revision.weighted_tardiness
        or _weighted_change(scene) >= 0
    ):
        yield "it is an improvement, but does not lower the weighted tardiness"


def a_new_window_costs_nothing(scene: Scene) -> Faults:
    is_plain_window = scene.plan.revision.source == "window" and not scene.may_move_work
    if is_plain_window and _weighted_change(scene) > 1e-6 and not scene.after_a_stop:
        yield "it only opens a window, but raises the weighted tardiness"


RULES: tuple[Rule, ...] = (
    revisions_count_up_from_one,
    the_clock_never_goes_back,
    the_window_is_kept,
    new_orders_get_an_immediate_answer,
    begun_work_stays_listed,
    nothing_is_newly_planned_too_early,
    only_dispatched_work_is_assumed_begun,
    improvements_improve,
    a_new_window_costs_nothing,
)

"""Rules on how a revision may differ from the one before."""

from nowait.audit.plan import named
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted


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


def moves_are_listed_exactly(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        was = scene.was(row)
        if was and was.state != "planned" and not was.placed_like(row):
            if row.key not in scene.plan.moved and step.id not in order.reported:
                yield (
                    f"{row} was {was.state} on machine {quoted(was.machine)} at {was.fields['start']},"
                    " and has moved without being listed in `moved`"
                )
        elif row.key in scene.plan.moved:
            yield f"{row} is listed in `moved`, but was not promised or has not moved"
    for key in sorted(scene.plan.moved - scene.plan.rows.keys()):
        if scene.before is None or key not in scene.before.rows:
            yield f"{named(key)} is listed in `moved`, but was never in the plan"


def only_facts_undo_promises(scene: Scene) -> Faults:
    if not scene.may_move_work:
        yield from (f"{named(key)} has moved with no fact to force it" for key in sorted(scene.plan.moved))
    for key in sorted(scene.plan.broken - (scene.before.broken if scene.before else set())):
        order = scene.ledger.orders.get(key[0])
        is_untouched = key[0] in scene.news.placed and order is not None and not order.touched
        if is_untouched or not scene.may_move_work:
            yield f"{named(key)} has its no-wait edge broken with no fact to force it"


def dispatched_work_stays_dispatched(scene: Scene) -> Faults:
    for row, _, _ in scene.work:
        was = scene.was(row) if row.state == "planned" else None
        if was and was.state != "planned" and was.placed_like(row) and row.key[0] not in scene.news.replaced:
            yield f"{row} was {was.state}, and is planned again though it has not moved"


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
        if row.start >= earliest or step.id in order.reported:
            continue
        if (was := scene.was(row)) is None or not was.placed_like(row):
            where = "in the past" if row.start < plan.time else "by an improvement, before frozen_until"
            yield f"{row} is newly planned {where}, at {row.fields['start']}"


def only_dispatched_work_is_assumed_begun(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        was = scene.was(row) if row.begun and row.start < scene.plan.time else None
        if was and was.state == "planned" and not order.is_fact(step.id):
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
    moves_are_listed_exactly,
    only_facts_undo_promises,
    dispatched_work_stays_dispatched,
    begun_work_stays_listed,
    nothing_is_newly_planned_too_early,
    only_dispatched_work_is_assumed_begun,
    improvements_improve,
    a_new_window_costs_nothing,
)

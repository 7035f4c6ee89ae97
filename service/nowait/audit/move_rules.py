"""Rules on the promise to the floor: what may change of dispatched work, when, and how it is listed."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from nowait.audit.plan import Key, Row, named
from nowait.audit.scene import Faults, Rule, Scene
from nowait.contract.refusal import quoted

_Promise = tuple[Row, Row]  # as it was, and as it is


def _promises(scene: Scene) -> list[_Promise]:
    rows = (row for row, order, _ in scene.work if order.name not in scene.news.revived)
    return [(was, row) for row in rows if (was := scene.was(row)) and was.state != "planned"]


def _out_of_turn(promises: list[_Promise]) -> Iterator[Key]:
    """Both of every two operations that have kept their machine and changed turns there."""
    lanes: dict[str, list[_Promise]] = defaultdict(list)
    for was, row in promises:
        if was.machine == row.machine:
            lanes[row.machine].append((was, row))
    for lane in lanes.values():
        lane.sort(key=lambda promise: (promise[0].start, promise[1].start))
        starts = [row.start for _, row in lane]
        latest_so_far, earliest_to_come = accumulate(starts, max), list(accumulate(starts[::-1], min))[::-1]
        for (_, row), latest, earliest in zip(lane, latest_so_far, earliest_to_come, strict=True):
            if latest != earliest:
                yield row.key


def _moves(scene: Scene) -> tuple[set[Key], set[Key]]:
    """The work that has plainly lost what it was promised, and all that may be said to have."""
    promises = _promises(scene)
    shifted = {row.key for was, row in promises if not was.placed_like(row)}
    restaffed = {row.key for was, row in promises if was.resources != row.resources}
    unpinned = {(name, step) for name, order in scene.ledger.orders.items() for step in order.pins}
    unpinned -= {row.key for row, _, _ in scene.work if row.pinned}
    if scene.news.has_fact:  # it may have broken a pin just before the planner took that out
        unpinned |= scene.news.unpinned
    if scene.keeps_times:
        return shifted | restaffed, shifted | restaffed | unpinned
    elsewhere = restaffed | {row.key for was, row in promises if was.machine != row.machine}
    in_turn = [(was, row) for was, row in promises if not scene.ledger.machines[row.machine].is_shared]
    # Work of no length has no turn to lose, and work that began in its place has lost nothing.
    lengthy = [(was, row) for was, row in in_turn if was.start < was.end and row.start < row.end]
    stayed = {row.key for was, row in promises if row.begun and was.placed_like(row)}
    undone = {row.key for was, row in promises if was.begun and row.key in shifted}
    plain = elsewhere | (set(_out_of_turn(lengthy)) - stayed)
    made_way = {row.key for was, row in promises if scene.news.rushed and row.start > was.start}
    made_way |= shifted if scene.news.pinned else set()
    return plain, plain | undone | made_way | unpinned | (set(_out_of_turn(in_turn)) - stayed)


def moves_are_listed_exactly(scene: Scene) -> Faults:
    plain, arguable = _moves(scene)
    for row, order, step in scene.work:
        if row.key in scene.plan.moved:
            if row.key not in arguable:
                yield f"{row} is listed in `moved`, but was not promised or has not moved"
        elif (
            row.key in plain
            and step.id not in {*order.reported, *order.reopened, *order.overtaken}
            and (was := scene.was(row))
        ):
            change = "moved" if scene.keeps_times or was.machine != row.machine else "changed turns"
            if was.placed_like(row) and was.resources != row.resources:
                change = "changed resources"
            yield (
                f"{row} was {was.state} on machine {quoted(was.machine)} at {was.fields['start']},"
                f" and has {change} without being listed in `moved`"
            )
    for key in sorted(scene.plan.moved - scene.plan.rows.keys()):
        if key not in arguable and (scene.before is None or key not in scene.before.rows):
            yield f"{named(key)} is listed in `moved`, but was never in the plan"


def only_facts_undo_promises(scene: Scene) -> Faults:
    if not scene.may_move_work:
        pinned = {(name, step) for name, order in scene.ledger.orders.items() for step in order.pins}
        moved = scene.plan.moved - (pinned if scene.after_a_stop else set())  # it may have missed its pin
        if (
            scene.news.cancelled or scene.news.unpinned or scene.after_a_stop
        ):  # work has moved up to another shift
            moved -= {row.key for row, _, step in scene.work if any(need.handover for need in step.needs)}
        yield from (f"{named(key)} has moved with no fact to force it" for key in sorted(moved))
    for key in sorted(scene.plan.broken - (scene.before.broken if scene.before else set())):
        order = scene.ledger.orders.get(key[0])
        is_untouched = key[0] in scene.news.placed and order is not None and not order.touched
        # A most wait runs out while nobody dispatches the work that follows.
        was_left_waiting = scene.after_a_stop and key in scene.plan.rows and scene.plan.rows[key].begun
        if is_untouched or not (scene.is_upset or was_left_waiting):
            yield f"{named(key)} has its no-wait edge broken with no fact to force it"


def forecasts_change_only_for_a_cause(scene: Scene) -> Faults:
    """Under `sequence` such a change is not listed, so the rule on `moved` does not see it."""
    has_room = bool(scene.news.cancelled or scene.news.unpinned) and not scene.plan.improves
    if scene.keeps_times or scene.may_move_work or scene.after_a_stop or has_room:
        return
    for was, row in _promises(scene):
        if was.start != row.start:
            yield f"{row} was to start at {was.fields['start']}, and has shifted with no fact or new room"


def a_rush_displaces_only_what_has_not_begun(scene: Scene) -> Faults:
    for was, row in _promises(scene) if scene.news.rushed and not scene.is_upset else ():
        if was.placed_like(row):
            continue
        if was.begun or was.start < scene.plan.time:
            yield f"{row} had begun, but has been displaced by a rush order"
        elif scene.keeps_times and row.start < was.start and row.key[0] not in scene.news.rushed:
            yield f"{row} has been brought forward, but is not of the rush order"


def dispatched_work_stays_dispatched(scene: Scene) -> Faults:
    for was, row in _promises(scene):
        has_kept = was.placed_like(row) if scene.keeps_times else was.machine == row.machine
        has_kept &= was.resources == row.resources and not (
            row.key in scene.news.pinned and row.start != was.start
        )
        has_kept &= not (was.begun and scene.may_restore(row))
        if row.state == "planned" and has_kept and row.key[0] not in scene.news.replaced:
            yield f"{row} was {was.state}, and is planned again though it has not moved"


RULES: tuple[Rule, ...] = (
    moves_are_listed_exactly,
    only_facts_undo_promises,
    forecasts_change_only_for_a_cause,
    a_rush_displaces_only_what_has_not_begun,
    dispatched_work_stays_dispatched,
)

"""From a floor that events have changed to a whole, valid plan."""

from collections.abc import Callable
from functools import partial

from nowait.contract.limits import YEAR
from nowait.contract.refusal import quoted
from nowait.planning.answering import answer, shifted
from nowait.planning.engine import Engine, NoRoom, NoStock, Trigger
from nowait.planning.problem import Plan, has_setters
from nowait.planning.simulation.policies import PLAN, rule_plan
from nowait.workshop.admission import review_room
from nowait.workshop.dispatch import keep_holding
from nowait.workshop.drafting import FIRST_MARGIN, Draft, draft_problem
from nowait.workshop.floor import UPSET, Change, Floor
from nowait.workshop.guessing import guess_progress
from nowait.workshop.learning import correct_durations
from nowait.workshop.loads import end_together, note_planned_loads
from nowait.workshop.move_reasons import Was, note_moves
from nowait.workshop.orders import OpenOperation
from nowait.workshop.pin_obstacles import obstacle
from nowait.workshop.previews import Preview, put_on_floor
from nowait.workshop.progress import outlast_feeders, settle, take_back_the_impossible
from nowait.workshop.scenarios import choose_first_policy, draft_scenario, policy_of
from nowait.workshop.setups import adopt_setup
from nowait.workshop.shortages import block_for_stock, block_one_in_a_circle, let_back
from nowait.workshop.waiting import block_those_that_wait, link_orders

_LAST_MARGIN = 15 * YEAR
_MOST_PASSES = 3  # paused feeders can wait for each other's machines without end


def replan(
    floor: Floor,
    change: Change,
    engine: Engine,
    seed: int,
    scatter: float | None,
    preview: Preview | None = None,
) -> None:
    """Settle what has begun, and have the rest planned from where it was, hedged against `scatter`.

    With a `preview`, the rest is put where that has it, and is only moved as far as it must be.
    """
    link_orders(floor)
    if Change.FACT in change:
        settle(floor, scatter or 0.0)
        guess_progress(floor, scatter or 0.0)
        end_together(floor)
    if floor.settings.learn:
        correct_durations(floor)
    blocked = [order for order in floor.orders.values() if order.blocked]
    let_back(floor)
    review_room(floor)
    promised = (
        {each.order for each in floor.operations() if each.held and not each.begun} if floor.items else ()
    )
    block_for_stock(floor)
    if any(order.short_of for order in promised):
        change |= UPSET
    if any(each.runs for order in blocked if not order.blocked for each in order.operations.values()):
        change |= UPSET  # what it has begun may have to be fed or followed at once
    keep_holding(floor)
    moves = put_on_floor(floor, preview, change) if preview else {}
    if not (preview and _shift(floor, change, moves)):
        _plan(floor, change, engine, seed, scatter, searched=preview is not None)
        note_moves(floor, moves)
    if Change.FACT in change:
        _wait_for_planned_feeders(
            floor, partial(_plan, floor, Change.FACT, engine, seed, scatter, searched=True)
        )
    for order in floor.orders.values():
        order.rush = False
    floor.pins_held = {}


def _shift(floor: Floor, change: Change, moves: dict[OpenOperation, Was]) -> bool:
    """Keep every machine, resource and turn, and start nothing sooner. False if that gives no valid plan."""
    draft = draft_problem(floor, floor.now, repairing=change != Change.DEMAND)
    if (plan := shifted(draft.problem, hint := draft.hint())) is not None:
        _adopt(floor, draft, hint, plan, moves)
    return plan is not None


def _wait_for_planned_feeders(floor: Floor, plan_again: Callable[[], None]) -> None:
    """Running work ends no sooner than its feeders. That moves other work, and so may move those feeders."""
    own_ends = {each: each.place.end for each in floor.running()}
    for passes in range(_MOST_PASSES + 1):
        if passes == _MOST_PASSES or not outlast_feeders(floor, planned=True):
            break
        take_back_the_impossible(floor)
        keep_holding(floor)
        plan_again()
    planned = {each: each.place.end for each in own_ends if each.state == "running" and passes}
    for each in planned:
        each.slot = each.place._replace(end=own_ends[each])
    if planned:  # to end sooner than was planned for harms nothing
        outlast_feeders(floor, planned=True, among=planned)
        for each, end in planned.items():
            each.slot = each.place._replace(end=min(end, each.place.end))


def _plan(
    floor: Floor, change: Change, engine: Engine, seed: int, scatter: float | None, *, searched: bool = False
) -> None:
    margin = FIRST_MARGIN
    while True:
        draft = draft_problem(
            floor, floor.now, margin, repairing=change != Change.DEMAND, upset=Change.FACT in change
        ).hedged(floor, scatter)
        trigger = Trigger(
            seed,
            new_demand=Change.DEMAND in change,
            new_room=Change.ROOM in change,
            new_fact=Change.FACT in change,
            searched=searched,
            proposal=None if searched else _proposal(floor, draft, change, scatter),
            pins_held=draft.hint(floor.pins_held) if floor.pins_held else None,
        )
        try:
            plan = answer(engine, draft.problem, hint := draft.hint(), trigger)
        except NoStock as no_stock:
            if change != Change.DEMAND:
                block_one_in_a_circle(
                    floor, [(draft.operations[at], draft.items[item]) for at, item in no_stock.stuck]
                )
            change |= Change.ROOM  # dispatched work may have to give its stock up
            continue
        except NoRoom as no_room:
            if change == Change.DEMAND and has_setters(draft.problem):
                change |= Change.ROOM  # or its setter
            elif margin < _LAST_MARGIN:
                margin *= 4
            else:
                stuck = draft.operations[no_room.operation]
                stuck.order.block(
                    f"the calendars have no room for {quoted(stuck.spec.id)} in the years ahead"
                )
                block_those_that_wait(floor)
                block_for_stock(floor)
                change |= Change.ROOM
            continue
        _adopt(floor, draft, hint, plan, {})
        return


def _proposal(floor: Floor, draft: Draft, change: Change, scatter: float | None) -> Plan | None:
    """What the floor's rule would do, if it has one. A rush and new pins are planned as asked."""
    if scatter:
        choose_first_policy(floor, scatter)
    if Change.RUSH in change or floor.pins_held or not scatter or (policy := policy_of(floor)) == PLAN:
        return None
    if (played := draft_scenario(floor, scatter, with_demand=False)) is None:
        return None
    keeps_promises = Change.FACT not in change or Change.DEMAND in change
    plan = rule_plan(policy, played.scenario, keeps_promises=keeps_promises)
    return plan and draft.hint(played.places(plan))


def _adopt(floor: Floor, draft: Draft, hint: Plan, plan: Plan, moves: dict[OpenOperation, Was]) -> None:
    """`moves` has the dispatched work that has left its place already."""
    for operation, resources in draft.crews(plan, unless=hint):
        claims = operation.claims
        operation.claim(resources)
        if operation.held and operation.slot and claims != operation.claims:
            moves.setdefault(operation, Was(operation.slot, claims))
    for operation, rows in zip(draft.operations, plan.setups, strict=False):
        adopt_setup(floor, operation, rows, draft.resources)
    for operation, slot in draft.slots(plan):
        if operation.held and (old := operation.slot) and old[:2] != slot[:2]:
            moves.setdefault(operation, Was(old, operation.claims))
        operation.slot = slot
        if operation.pin and operation.pin.start is not None and operation.pin.start != slot.start:
            cause = obstacle(floor, operation, operation.pin.start)
            operation.drop_pin(cause or "what it needs or waits for is no longer there in time")
    note_planned_loads(floor)
    note_moves(floor, moves)

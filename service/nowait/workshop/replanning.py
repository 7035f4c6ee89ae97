"""From a floor that events have changed to a whole, valid plan."""

from nowait.contract.limits import YEAR
from nowait.contract.refusal import quoted
from nowait.planning.engine import Engine, NoRoom, Occasion
from nowait.planning.validation import require_valid
from nowait.workshop.admission import review_room
from nowait.workshop.dispatch import keep_holding, show_setups
from nowait.workshop.drafting import FIRST_MARGIN, apply_plan, draft_problem
from nowait.workshop.floor import Change, Floor
from nowait.workshop.progress import settle
from nowait.workshop.repair import repair

_LAST_MARGIN = 15 * YEAR


def replan(floor: Floor, change: Change, engine: Engine, seed: int) -> None:
    """Settle what has begun, repair what is held, and plan the rest afresh from where it was."""
    if Change.FACT in change:
        settle(floor)
    review_room(floor)
    occasion = Occasion(seed=seed, new_demand=Change.DEMAND in change, new_room=Change.ROOM in change)
    margin = FIRST_MARGIN
    while True:
        if change & (Change.FACT | Change.ROOM):
            keep_holding(floor)
            repair(floor, after_fact=Change.FACT in change)
            show_setups(floor, held_only=True)
        draft = draft_problem(floor, floor.now, margin)
        if all(operation.held for operation in draft.operations):
            return
        try:
            plan = engine.answer(draft.problem, draft.hint(), occasion)
        except NoRoom as no_room:
            if margin < _LAST_MARGIN:
                margin *= 4
            else:
                stuck = draft.operations[no_room.operation]
                stuck.order.block(
                    f"the calendars have no room for {quoted(stuck.spec.id)} in the years ahead"
                )
                change |= Change.ROOM
            continue
        require_valid(draft.problem, plan)
        apply_plan(draft, plan)
        return

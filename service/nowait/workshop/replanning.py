"""From a floor that events have changed to a whole, valid plan."""

from nowait.contract.limits import YEAR
from nowait.contract.refusal import quoted
from nowait.planning.answering import answer
from nowait.planning.engine import Engine, NoRoom, Occasion
from nowait.workshop.admission import review_room
from nowait.workshop.dispatch import keep_holding
from nowait.workshop.drafting import FIRST_MARGIN, draft_problem
from nowait.workshop.floor import Change, Floor
from nowait.workshop.learning import correct_durations
from nowait.workshop.move_reasons import note_moves
from nowait.workshop.progress import outlast_feeders, settle

_LAST_MARGIN = 15 * YEAR
_MOST_PASSES = 3  # paused feeders can wait for each other's machines without end


def replan(floor: Floor, change: Change, engine: Engine, seed: int, scatter: float) -> None:
    """Settle what has begun, and have the rest planned from where it was, hedged against `scatter`."""
    if Change.FACT in change:
        settle(floor, scatter)
    if floor.settings.learn:
        correct_durations(floor)
    review_room(floor)
    keep_holding(floor)
    _plan(floor, change, engine, seed, scatter)
    for _ in range(_MOST_PASSES):
        if Change.FACT not in change or not outlast_feeders(floor, planned=True):
            break
        _plan(floor, Change.FACT, engine, seed, scatter)
    for order in floor.orders.values():
        order.rush = False


def _plan(floor: Floor, change: Change, engine: Engine, seed: int, scatter: float) -> None:
    margin = FIRST_MARGIN
    while True:
        draft = draft_problem(floor, floor.now, margin, repairing=change != Change.DEMAND).hedged(
            floor, scatter
        )
        occasion = Occasion(
            seed,
            new_demand=Change.DEMAND in change,
            new_room=Change.ROOM in change,
            new_fact=Change.FACT in change,
        )
        try:
            plan = answer(engine, draft.problem, draft.hint(), occasion)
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
        moves = []
        for operation, slot in draft.slots(plan):
            if operation.held and (old := operation.slot) and old[:2] != slot[:2]:
                moves.append((operation, old))
            operation.slot = slot
        note_moves(floor, moves)
        return

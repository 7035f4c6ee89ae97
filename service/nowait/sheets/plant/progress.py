"""What is done already: finished work leaves the order, and begun work keeps only its rest."""

from fractions import Fraction

from nowait.sheets.findings import MissingSetting
from nowait.sheets.plant.given import Given
from nowait.sheets.plant.lots import Lot
from nowait.sheets.plant.tasks import Quantity, Task, last_first
from nowait.sheets.tables.kinds import PROGRESS
from nowait.sheets.values.durations import whole_seconds

OVER = ("done", "cancelled")


def state_of_lot(lot: Lot) -> str:
    """By its row among the orders, or by a column for the whole order's status.

    A quantity of 0 may be a slip, so such an order is `unknown`: neither planned anew nor closed.
    """
    given = _of_the_lot(lot)
    state = lot.given.value("order status") or _state(given, lot.given.value("quantity"))
    is_empty = lot.given.value("quantity") == 0 and not any(row.get("quantity") for row in lot.rows)
    return "unknown" if is_empty and state not in OVER else state


def _of_the_lot(lot: Lot) -> Given:
    """Also by a row above its operations that has a status and no step."""
    heads = (
        [lot.listed]
        if lot.listed
        else [row for row in lot.rows[:1] if "status" in row and row not in lot.step_rows]
    )
    return Given({name: row for row in heads for name in row.values})


def _state(given: Given, quantity: Quantity) -> str:
    state: str = given.value("status") or "open"
    if state in ("failed", "cancelled"):
        return state
    if given.value("actual end") is not None or _share_left(given, quantity) == 0:
        return "done"
    return "running" if state == "open" and given.value("actual start") is not None else state


def _share_left(given: Given, quantity: Quantity) -> Fraction | int:
    done, left, share = (given.value(name) for name in ("quantity done", "quantity left", "share done"))
    if left is not None and quantity:
        return min(Fraction(1), Fraction(left) / quantity)
    if left == 0:
        return 0
    if done and quantity:
        return max(Fraction(0), 1 - Fraction(done) / quantity)
    if done and quantity is None and given["quantity done"].table.has("quantity"):
        given["quantity done"].fault("quantity", "has no value, though some pieces are done")
    elif done and quantity is None:
        cause = (
            "needs the quantity ordered; name that with --column 'quantity=HEADER', or set --ignore-column"
        )
        given["quantity done"].fault("quantity done", MissingSetting(cause))
    return max(0, 1 - share) if share else 1


def mark_progress(lot: Lot, tasks: list[Task]) -> None:
    of_lot = _of_the_lot(lot)
    lot_state, lot_share = state_of_lot(lot), _share_left(of_lot, lot.given.value("quantity"))
    is_tracked = any(
        task.given[name] is not lot.listed for task in tasks for name in task.given.keys() & PROGRESS
    )
    for task in tasks:
        if not task.given.keys().isdisjoint(PROGRESS):
            task.state = _state(task.given, task.quantity)
            task.share_left = 1 if task.state == "failed" else _share_left(task.given, task.quantity)
        if not is_tracked and task.step.entry is not lot.listed:
            task.share_left *= lot_share
    _remake_scrap(tasks)
    if lot_state in ("running", "paused") and not is_tracked:
        if len(tasks) == 1:
            tasks[0].state = lot_state
        else:
            lot.entry.note("begun, but nothing says which operations are done, so all are planned")


def without_finished(tasks: list[Task], now: int) -> list[Task]:
    """What fed a finished operation now feeds what that one fed, and a wait after it becomes a release."""
    if all(task.state not in OVER for task in tasks):
        return tasks
    for task in tasks:
        if task.state == "done" and (wait := least_wait(task)):
            ended = task.given.value("actual end")
            for each in (each for each in task.feeds if each.state == "open"):
                each.release = max(each.release or 0, (now if ended is None else ended) + wait)
                if ended is None:
                    task.step.entry.note("its wait counts from --time, as no column says when it ended")
    kept = [task for task in tasks if task.state not in OVER]
    for task in kept:
        if any(each.state == "done" for each in task.feeds) and not task.is_remake:
            task.step.entry.note("not done, though what follows it is; it is planned all the same")
        if any(each.state in OVER for each in task.feeds):
            task.feeds, task.is_cut_off = _beyond(task), True
    return kept


def _beyond(task: Task) -> list[Task]:
    seen, ahead = dict[Task, None](), task.feeds[::-1]
    while ahead:
        if (each := ahead.pop()) not in seen:
            seen[each] = None
            ahead += each.feeds[::-1] if each.state in OVER else []
    return [each for each in seen if each.state not in OVER]


def least_wait(task: Task) -> int:
    waits = (task.given.value(name) for name in ("min wait", "move time"))
    return sum(whole_seconds(each.seconds) for each in waits if each)


def _remake_scrap(tasks: list[Task]) -> None:
    """Pieces that a step has scrapped beyond its allowance are made again by the steps before it."""
    if not any(each.given.value("quantity scrapped") for each in tasks):
        return
    lost: dict[Task, Fraction] = {}  # at it or after it, as a share of its quantity
    for task in last_first(tasks):
        after = max((lost.get(each, Fraction()) for each in task.feeds), default=Fraction())
        own = Fraction(task.given.value("quantity scrapped") or 0) / (task.quantity or 1)
        allowed = task.allowance - max((each.allowance for each in task.feeds), default=1)
        lost[task] = after + max(Fraction(), own - allowed)
        made = Fraction(task.given.value("quantity done") or 0) / (task.quantity or 1)
        if task.state == "cancelled" or (short := after - max(Fraction(), made - 1)) <= 0:
            continue
        if task.state == "done":
            task.state, task.share_left, task.is_remake = "open", 0, True
        task.share_left += short
        task.step.entry.note("makes more, for what a later step has scrapped")

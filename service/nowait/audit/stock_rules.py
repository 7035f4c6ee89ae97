"""Rules on stock: no plan takes what is not there, and what is short is listed."""

from collections import defaultdict

from nowait.audit.scene import Faults, Rule, Scene
from nowait.audit.stock import Move, moves_of
from nowait.contract.fields import from_millionths, in_millionths
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time


def _moves_by_item(scene: Scene) -> dict[str, list[Move]]:
    """Of the tracked items that unbegun work takes: from the last count on, in their order."""
    stock, found = scene.ledger.stock, defaultdict[str, list[Move]](list)
    for row, order, step in scene.work:
        for move in moves_of(row, order, step) if step.uses or step.makes else ():
            found[move.item].append(move)
    wanted = {item for item, own in found.items() if stock.is_tracked(item) and any(map(_is_planned, own))}
    for move in stock.unlisted_moves({(order, step.id) for _, order, step in scene.work}) if wanted else ():
        found[move.item].append(move)
    for item in wanted:
        counted_at, own = stock.books(item, scene.planned_at, slides=scene.terms.feedback == "reported")
        taken_from = counted_at if counted_at >= 0 else stock.first_named[item]
        every = *found[item], *own
        since = (each for each in every if each.time >= (taken_from if each.amount < 0 else counted_at))
        found[item] = sorted(since, key=lambda move: (move.time, move.amount < 0, _is_planned(move)))
    return {item: found[item] for item in sorted(wanted)}


def _is_planned(move: Move) -> bool:
    return move.amount < 0 and move.row is not None and not move.row.begun


def no_plan_takes_more_than_there_is(scene: Scene) -> Faults:
    if not scene.ledger.stock.has_items:
        return
    listed = {row["item"]: in_millionths(row["quantity"]) for row in scene.plan.revision.shortages}
    for item, moves in _moves_by_item(scene).items():
        lead_time, level = scene.ledger.stock.lead_times.get(item), 0
        for move in moves:
            level += move.amount
            can_be_bought = lead_time is not None and move.time >= scene.planned_at + lead_time
            if level < 0 and _is_planned(move) and not can_be_bought:
                short = f"{from_millionths(-level)} of item {quoted(item)}"
                yield f"{move.row} is short of {short} at {format_time(move.time)}"
                break
        else:
            if -level > listed.get(item, 0):
                yield f"`shortages` lacks item {quoted(item)}, or some of its {from_millionths(-level)}"


def shortages_name_what_is_known(scene: Scene) -> Faults:
    for row in scene.plan.revision.shortages:
        if row["quantity"] <= 0 or not scene.ledger.stock.is_tracked(row["item"]):
            yield f"`shortages` has item {quoted(row['item'])}, which is not tracked or not short"
        for name in (each for each in row["orders"] if each not in scene.plan.orders):
            yield f"`shortages` has order {quoted(name)}, which is not listed"


RULES: tuple[Rule, ...] = (no_plan_takes_more_than_there_is, shortages_name_what_is_known)

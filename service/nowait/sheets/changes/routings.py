"""The order that replaces an open one, if an export has other work for it."""

from collections.abc import Collection
from typing import Any

from nowait.contract.events import Operation, OrderPlaced
from nowait.sheets.plant.naming import REMAKE
from nowait.sheets.reader import Sheet
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOrder

_SIZED_BY_THE_REST = "machines", "each", "uses", "size"  # in an export, for work that is partly done
_HANDOVER = {"no_wait": False, "min_wait": 0, "max_wait": None, "transfer": 1}
_NEVER_SAID = "remake", "buffer"


def replacement(
    floor: Floor, order: OpenOrder, placed: OrderPlaced, sheet: Sheet, done: Collection[str]
) -> OrderPlaced | None:
    """With the terms that the order has. The steps that are `done` stay, so that their record does."""
    old, subjects = order.placed, sheet.subjects
    stored = {each.id: each for each in old.operations}
    steps = {
        each.id: _with_what_is_known(each, stored.get(each.id), order, sheet, placed.meta is not None)
        for each in placed.operations
    }
    if any(each.scrap for each in order.operations.values()):  # the workshop makes those pieces again itself
        for name in [each for each in steps if each.endswith(REMAKE) and each not in stored]:
            del steps[name]
            done = [*done, name.removesuffix(REMAKE)]
    steps |= {
        name: _with_own_meta(each, order.meta, placed.meta)
        for name, each in stored.items()
        if name in done and name not in steps
    }
    waiting = {name for each in steps.values() if each.id in done and each.min_wait for name in each.feeds}
    operations = tuple(
        _linked(each, steps, stored.get(each.id), floor, each.id in waiting)
        for each in sorted(steps.values(), key=lambda each: each.id not in done)
    )
    has_begun = bool(done) or any(each.facts for each in order.operations.values())
    keeps_lots = "lot" not in subjects.terms or (old.lot and has_begun and not placed.lot)
    fields: dict[str, Any] = {
        "quantity": placed.quantity if "quantity" in subjects.terms else old.quantity,
        "lot": old.lot if keeps_lots else placed.lot,
        "meta": order.meta if placed.meta is None else placed.meta,
    }
    is_same = fields == {"quantity": old.quantity, "lot": old.lot, "meta": order.meta}
    if is_same and {each.id: each for each in operations} == stored:
        return None
    fields |= {name: getattr(old, name) for name in _NEVER_SAID}
    terms = {"due": order.due, "release": None, "weight": order.weight, "rush": False}
    return placed.model_copy(update=fields | terms | {"operations": operations, "replaces": True})


def without(placed: OrderPlaced, finished: Collection[str]) -> OrderPlaced:
    if not finished:
        return placed
    steps = {each.id: each for each in placed.operations if each.id not in finished}
    return placed.model_copy(update={"operations": tuple(_within(each, steps) for each in steps.values())})


def _within(step: Operation, steps: Collection[str]) -> Operation:
    if (fed := tuple(each for each in step.feeds if each in steps)) == tuple(step.feeds):
        return step
    return step.model_copy(
        update={"next": fed if len(fed) > 1 else fed[0]} if fed else {"next": None} | _HANDOVER
    )


def _with_what_is_known(
    step: Operation, stored: Operation | None, order: OpenOrder, sheet: Sheet, has_meta: bool
) -> Operation:
    if stored is None:
        return step
    kept = [name for name in sheet.subjects.unsaid_of_steps if getattr(step, name) == _default(name)]
    kept += ["meta"] * (step.meta is None and not has_meta)
    if begun := sheet.begun.get((order.name, step.id)):
        work = order.operations.get(step.id)
        # Its reports count from the whole. With only the rest, what is done would count twice.
        is_counted = work is None or bool(work.facts)
        kept += _SIZED_BY_THE_REST if begun.is_measured and is_counted else ["uses"] * (begun.state != "open")
    return step.model_copy(update={name: getattr(stored, name) for name in kept})


def _with_own_meta(step: Operation, old: object, new: object) -> Operation:
    """What all of an order's steps had alike stood on the order, and may now be another line's."""
    if not (isinstance(old, dict) and isinstance(new, dict) and isinstance(step.meta or {}, dict)):
        return step
    is_other = "product" in old and old["product"] != new.get("product")
    return (
        step.model_copy(update={"meta": {"product": old["product"]} | (step.meta or {})})
        if is_other
        else step
    )


def _default(name: str) -> object:
    return Operation.model_fields[name].get_default(call_default_factory=True)


def _linked(
    step: Operation, steps: Collection[str], stored: Operation | None, floor: Floor, is_waiting: bool
) -> Operation:
    """The workshop works out for itself that an order or a wait is over."""
    fields: dict[str, Any] = {}
    if stored and {each for each in stored.after if each not in floor.closed_orders} <= set(
        step.after
    ) <= set(stored.after):
        fields["after"] = stored.after
    if stored and (is_waiting or max(step.release or 0, stored.release or 0) <= floor.now):
        fields["release"] = stored.release
    return _within(step, steps).model_copy(update=fields)

"""What products, items and stock events do to the floor. A refusal comes before any change."""

from collections.abc import Iterable

from nowait.contract import limits
from nowait.contract.events import (
    ItemDefined,
    ProductDefined,
    StockEvent,
    StockExpected,
    StockReceived,
)
from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.floor import UPSET, Change, Floor, nearest_of_few
from nowait.workshop.items import Item

STOCK_CHANGE = UPSET | Change.DEMAND


def define_product(floor: Floor, event: ProductDefined) -> Change:
    others = sum(len(steps) for name, steps in floor.products.items() if name != event.product)
    if others + len(event.operations) > limits.PRODUCT_OPERATIONS:
        raise Refusal(
            f"operations: over the limit of {limits.PRODUCT_OPERATIONS:,} in a workshop's products", "limit"
        )
    floor.products[event.product] = event.operations
    return Change.NOTHING


def require_room_for_items(floor: Floor, place: str, names: Iterable[str]) -> None:
    if len(floor.items) + len(set(names) - floor.items.keys()) > limits.ITEMS_PER_WORKSHOP:
        raise Refusal(f"{place}: over the limit of {limits.ITEMS_PER_WORKSHOP:,} items a workshop", "limit")


def item_named(floor: Floor, name: str) -> Item:
    require_room_for_items(floor, "item", [name])
    return floor.item(name)


def define_item(floor: Floor, event: ItemDefined) -> Change:
    item = item_named(floor, event.item)
    is_repeated = item.is_named and item.lead_time == event.lead_time
    item.is_named, item.lead_time = True, event.lead_time
    return Change.NOTHING if is_repeated else change_of(floor, item)


def take_stock_event(floor: Floor, event: StockEvent) -> Change:
    known = floor.items[event.item].book.receipts if event.item in floor.items else {}
    if isinstance(event, StockExpected):
        floor.require_within_reach("due", event.due)
        if event.receipt not in known and event.quantity and len(known) >= limits.RECEIPTS_PER_ITEM:
            raise Refusal(
                f"receipt: over the limit of {limits.RECEIPTS_PER_ITEM:,} expected of an item", "limit"
            )
    else:
        floor.require_past(event.time)
    item = item_named(floor, event.item)
    if isinstance(event, StockReceived) and event.receipt is not None and event.receipt not in known:
        floor.warnings.append(
            f"item {quoted(item.name)} expects no receipt {quoted(event.receipt)}"
            f"{nearest_of_few(event.receipt, known)}; the quantity is added to its stock"
        )
    before = item.is_tracked, item.book
    item.set_log([*item.log, (floor.next_arrival(), event)])
    if len(item.log) > limits.REMEMBERED_STOCK_EVENTS:
        forget(floor, item, item.log[len(item.log) // 10][0])
    return Change.NOTHING if before == (True, item.book) else change_of(floor, item)


def withdraw_stock_event(floor: Floor, item: Item, entry: tuple[int, StockEvent]) -> Change:
    item.set_log([each for each in item.log if each is not entry])
    return change_of(floor, item)


def change_of(floor: Floor, item: Item) -> Change:
    """Stock that no open order uses changes no plan."""
    is_used = any(
        item.name in each.spec.uses for order in floor.orders.values() for each in order.stock_operations
    )
    return STOCK_CHANGE if is_used else Change.NOTHING


def forget(floor: Floor, item: Item, before_arrival: int) -> None:
    kept = {serial for serial in item.closed_moves if floor.archive.get(serial)}
    item.forget(before_arrival, kept, overdue_has_come=floor.settings.feedback == "assumed")


def warn_of_untracked_items(floor: Floor, orders: Iterable[str]) -> None:
    """Under a misspelt name, work would start without its material."""
    operations = (
        each for name in orders if name in floor.orders for each in floor.orders[name].stock_operations
    )
    for name in dict.fromkeys(item for each in operations for item in each.spec.uses):
        if not (name in floor.items and floor.items[name].is_tracked):
            tracked = [each.name for each in floor.items.values() if each.is_tracked]
            floor.warnings.append(
                f"item {quoted(name)} is not tracked, since no stock event, definition or `makes` names it"
                f"{nearest_of_few(name, tracked)}"
            )

"""What an export changes in products, counts of stock and purchase orders."""

from collections.abc import Iterator, Sequence

from nowait.contract import events as ev
from nowait.contract.fields import from_millionths
from nowait.sheets.reader import Sheet
from nowait.workshop.exports import key_of
from nowait.workshop.floor import Floor


def stock_changes(floor: Floor, given: Sequence[ev.Event], sheet: Sheet, now: int) -> Iterator[ev.Event]:
    """A count is sent only if it has changed, so that an old one does not undo what work has taken since."""
    yield from (each for each in given if _is_news(floor, each))
    if "purchases" not in sheet.subjects.tables:
        return
    listed = {key_of(each.item, each.receipt) for each in given if isinstance(each, ev.StockExpected)}
    for item in (each for each in floor.items.values() if each.name not in sheet.subjects.unused_items):
        sent_here = {
            each.receipt
            for _, each in item.log
            if isinstance(each, ev.StockExpected) and each.id.startswith("remedy-")
        }
        for name, receipt in item.book.receipts.items():
            key = key_of(item.name, name)
            if key not in listed and receipt.amount and (key in floor.exports.stock or name not in sent_here):
                yield ev.StockExpected(time=now, item=item.name, receipt=name, due=receipt.due, quantity=0)


def _is_news(floor: Floor, event: ev.Event) -> bool:
    if isinstance(event, ev.ProductDefined):
        return floor.products.get(event.product) != event.operations
    if not isinstance(event, ev.ItemDefined | ev.StockCounted | ev.StockExpected):
        return False
    if (item := floor.items.get(event.item)) is None:
        return True
    if isinstance(event, ev.ItemDefined):
        return item.lead_time != event.lead_time
    if isinstance(event, ev.StockCounted):
        counts = [[each.quantity] for _, each in item.log if isinstance(each, ev.StockCounted)]
        return floor.exports.stock.get(key_of(event.item), counts[-1] if counts else None) != [event.quantity]
    receipt = item.book.receipts.get(event.receipt)
    present = [from_millionths(receipt.amount), receipt.due] if receipt else None
    return floor.exports.stock.get(key_of(event.item, event.receipt), present) != [event.quantity, event.due]

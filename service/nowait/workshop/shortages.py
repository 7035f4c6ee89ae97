"""Blocks the orders for which there will never be enough stock, and says what must be bought."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from nowait.contract.fields import from_millionths
from nowait.contract.refusal import quoted
from nowait.contract.schedules import ShortageRow
from nowait.contract.times import format_time
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.stock import Stock, take_stock
from nowait.workshop.waiting import block_those_that_wait

Nets = dict[OpenOrder, Counter[str]]  # what each order's unbegun work adds to each item, in all


def let_back(floor: Floor) -> None:
    """Before stock is shared out again."""
    for order in floor.orders.values():
        if order.short_of:
            order.blocked = order.short_of = None


def block_for_stock(floor: Floor) -> None:
    """The most urgent orders get what there is. One that is blocked makes nothing, which may block more."""
    while floor.items and _block_the_least_urgent(take_stock(floor)):
        block_those_that_wait(floor)


def _block_the_least_urgent(stocks: dict[str, Stock]) -> bool:
    limited = {name: each for name, each in stocks.items() if each.item.lead_time is None}
    scarce = {
        name: each for name, each in limited.items() if each.certain + sum(n for _, n in each.planned) < 0
    }
    nets: Nets = defaultdict(Counter)
    for name, stock in scarce.items():
        for operation, amount in stock.planned:
            nets[operation.order][name] += amount
    left = {
        name: each.certain + sum(max(0, net[name]) for net in nets.values()) for name, each in scarce.items()
    }
    has_blocked = False
    for order in sorted(nets, key=_urgency):
        wanted = {name: -net for name, net in nets[order].items() if net < 0}
        if short := next((name for name in wanted if wanted[name] > left[name]), None):
            _block(order, short, _too_little(scarce[short], wanted[short], max(0, left[short])))
            has_blocked = True
        else:
            left |= {name: left[name] - amount for name, amount in wanted.items()}
    return has_blocked


def _urgency(order: OpenOrder) -> tuple[bool, int, float, int]:
    """Work that the floor has been told to do keeps its stock."""
    is_promised = any(each.held and not each.begun and each.spec.uses for each in order.stock_operations)
    return not (is_promised or order.rush), order.due, -order.weight, order.serial


def _too_little(stock: Stock, wanted: int, left: int) -> str:
    cause = (
        f"it is short of {from_millionths(wanted - left):,} of item {quoted(stock.item.name)}: it needs "
        f"{from_millionths(wanted):,}, and {from_millionths(left):,} will be left for it"
    )
    maker = next((each.order for each, amount in stock.flows if amount > 0 and each.order.blocked), None)
    return f"{cause}; order {quoted(maker.name)}, which makes it, is blocked" if maker else cause


def _block(order: OpenOrder, item: str, cause: str) -> None:
    order.block(cause)
    order.short_of = item


def block_one_in_a_circle(floor: Floor, stuck: Sequence[tuple[OpenOperation, str]]) -> None:
    """Of operations that each wait for an item, where none of its makers can begin either."""
    stocks = take_stock(floor)
    makers = {each.order for _, item in stuck for each, amount in stocks[item].planned if amount > 0}
    operation, item = max(stuck, key=lambda each: (each[0].order in makers, _urgency(each[0].order)))
    order, own = operation.order, [each.order for each, amount in stocks[item].planned if amount > 0]
    maker = next((each for each in own if each is not order), order)
    source = (
        "its own later work"
        if maker is order
        else f"order {quoted(maker.name)}, which waits for parts itself"
    )
    _block(order, item, f"operation {quoted(operation.spec.id)} waits for item {quoted(item)} from {source}")
    block_those_that_wait(floor)
    block_for_stock(floor)


def shortage_rows(floor: Floor) -> list[ShortageRow]:
    """The most pressing first."""
    rows: list[tuple[int, ShortageRow]] = []
    for name, stock in take_stock(floor).items():
        flows = [
            (each, amount)
            for each, amount in stock.flows
            if not each.order.blocked or (each.order.short_of and amount < 0)
        ]
        if (short := -stock.certain - sum(amount for _, amount in flows)) <= 0:
            continue
        if stock.to_buy:
            bought = (
                each
                for each, sources in stock.takers(floor.now)
                if any(not (s.receipt or s.maker) for s in sources)
            )
            needs = {each: each.place.start for each in bought}
        else:
            needs = {}
        needs |= {
            each: _latest_start(floor, each) for each, amount in flows if amount < 0 and each.order.blocked
        }
        needs = needs or {each: floor.now for each, _ in stock.taken[-1:]}
        needed = min(needs.values(), default=floor.now)
        orders = list(dict.fromkeys(each.order.name for each in sorted(needs, key=needs.__getitem__)))
        row: ShortageRow = {
            "item": name,
            "quantity": from_millionths(short),
            "needed": format_time(needed),
            "orders": orders,
        }
        rows.append((needed, row))
    return [row for _, row in sorted(rows, key=lambda each: (each[0], each[1]["item"]))]


def _latest_start(floor: Floor, operation: OpenOperation) -> int:
    """For its order to be on time, by its fastest machines' hours and with no queue."""
    starts: dict[OpenOperation, int] = {}
    for each in reversed(operation.order.in_sequence):
        end = min((starts[fed] - each.spec.min_wait for fed in each.feeds), default=operation.order.due)
        name = min(each.options, key=each.options.__getitem__)
        calendar = floor.machines[name].calendar
        starts[each] = (
            calendar.before_work(end, each.options[name]) if end > floor.now and each.options[name] else end
        )
        if each is operation:
            break
    return max(floor.now, operation.release, starts[operation])

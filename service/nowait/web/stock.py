"""Each item's projected level, as the page draws it."""

from itertools import accumulate, groupby

from nowait.contract.fields import from_millionths
from nowait.workshop.floor import Floor
from nowait.workshop.stock import Stock, take_stock

_MOST_ITEMS = 300
_MOST_STEPS = 200
_MOST_PRODUCTS = 2_000


def stock_for_page(floor: Floor) -> dict[str, object]:
    """The items that run lowest come first. What must be bought is not counted, so it shows below zero."""
    stocks = take_stock(floor)
    levels = {name: _levels(stock, floor.now) for name, stock in stocks.items()}
    ranked = sorted(levels, key=lambda name: (not stocks[name].flows, _lowest(levels[name])[1] > 0, name))
    items = [
        {
            "item": name,
            "lowest": _shown(_lowest(levels[name])),
            "levels": list(map(_shown, _thinned(levels[name]))),
            "receipts": [
                _shown(each[:2]) for each in sorted(stocks[name].coming, key=lambda s: s.time) if each.receipt
            ][:3],
        }
        for name in ranked[:_MOST_ITEMS]
    ]
    products = sorted(floor.products)[:_MOST_PRODUCTS]
    return {"items": items, "more": len(ranked) - len(items), "products": products}


def _levels(stock: Stock, now: int) -> list[tuple[int, int]]:
    moves = [(now, stock.level), *((max(now, each.time), each.amount) for each in stock.coming)]
    for work, amount in stock.planned:
        if work.slot:
            moves.append((max(now, work.slot.start if amount < 0 else work.slot.end), amount))
    changes = [(time, sum(each[1] for each in own)) for time, own in groupby(sorted(moves), lambda m: m[0])]
    times, amounts = zip(*changes, strict=True)
    return [(now, stock.level), *zip(times, accumulate(amounts), strict=True)]


def _lowest(levels: list[tuple[int, int]]) -> tuple[int, int]:
    return min(levels, key=lambda each: each[1])


def _thinned(levels: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """The lowest of each run of steps stays, so that no shortage is smoothed away."""
    run = -(-len(levels) // _MOST_STEPS)
    return [levels[0], *(_lowest(levels[at : at + run]) for at in range(1, len(levels), run)), levels[-1]]


def _shown(step: tuple[int, int]) -> tuple[int, float]:
    return step[0], from_millionths(step[1])

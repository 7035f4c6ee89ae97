"""Random events for a small plant with quantities, scrap, stock, ovens, setters and buffers."""

from tests import chance, plant_chance
from tests import shop as make

ITEMS = "bar", "blank"
PRODUCTS = "flange", "shaft"
COUNTED_REPORTS = "operation.finished", "operation.progressed"


def machine(dice, now, name=None):
    fields = dice.choice((chance.definition, plant_chance.machine))(dice, now, name)
    if "capacity" not in fields and dice.random() < 0.5:
        fields["batch"] = dice.choice((4, 6, 12))
    if "setups" in fields and dice.random() < 0.6:
        fields["setup_needs"] = [{"any": dice.sample(list(plant_chance.RESOURCES), dice.choice((1, 2)))}]
    return fields


def _steps(dice, now, name):
    steps = dice.choice((chance.order, chance.order, plant_chance.order))(dice, now, name)["operations"]
    for step in steps:
        if dice.random() < 0.6:
            step["each"] = dice.choice((450, 900, dict.fromkeys(step["machines"], 600.5)))
        if dice.random() < 0.3:
            step["size"] = dice.choice((0.5, 2))
        if dice.random() < 0.25:
            step["uses"] = {dice.choice(ITEMS): dice.choice((0.5, 1, 2))}
        if dice.random() < 0.12:
            step["makes"] = {"blank": dice.choice((1, 2))}
    return steps


def product(dice, now, name=None):
    steps = [{key: each[key] for key in each if key != "after"} for each in _steps(dice, now, None)]
    return make.event("product.defined", product=name or dice.choice(PRODUCTS), operations=steps)


def order(dice, now, name=None):
    fields = chance.order(dice, now, name)
    fields["operations"] = _steps(dice, now, fields["order"])
    if dice.random() < 0.3:
        del fields["operations"]
        fields["product"] = dice.choice(PRODUCTS)
    optional = {"quantity": dice.randint(1, 4), "lot": 2, "remake": False, "buffer": dice.choice((0, 3600))}
    odds = {"quantity": 0.8, "lot": 0.15, "remake": 0.2, "buffer": 0.15}
    return fields | {key: value for key, value in optional.items() if dice.random() < odds[key]}


def resize(dice, now):
    return make.changed(dice.choice(chance.ORDERS), quantity=dice.randint(1, 6))


def stock(dice, now):
    item, quantity, receipt = dice.choice(ITEMS), dice.choice((0, 1, 3, 8, 20)), dice.choice(("p1", "p2"))
    due = now + dice.choice((-1, 0.5, 3, 12))
    return dice.choice(
        (
            make.event("stock.counted", item=item, quantity=quantity),
            make.event("stock.counted", item=item, quantity=quantity),
            make.event("stock.expected", item=item, quantity=quantity, due=due, receipt=receipt),
            make.event("stock.expected", item=item, quantity=quantity, due=due, receipt=receipt),
            make.event("stock.received", item=item, quantity=quantity, receipt=dice.choice((None, receipt))),
            make.event("item.defined", item=item, lead_time=dice.choice((None, None, 3600, 30_000))),
        )
    )


def opening(dice, now):
    return [
        plant_chance.calendar(dice, now, "days"),
        *(plant_chance.resource(dice, now, name) for name in plant_chance.RESOURCES),
        *(machine(dice, now, name) for name in chance.MACHINES[: dice.randint(1, 3)]),
        *(product(dice, now, name) for name in PRODUCTS),
        *(stock(dice, now) for _ in range(3)),
        *(order(dice, now) for _ in range(3)),
    ]


def any_event(dice, now, rows):
    """More than half are the events of a plant that has none of this."""
    if dice.random() < 0.55:
        fields = dice.choice((chance, plant_chance)).any_event(dice, now, rows)
        if fields["type"] in COUNTED_REPORTS and dice.random() < 0.6:
            counts = {"good": dice.randint(0, 3), "scrap": dice.randint(0, 2)}
            fields |= {key: value for key, value in counts.items() if dice.random() < 0.7}
        return fields
    maker = dice.choice((*[order] * 5, *[stock] * 4, resize, resize, product, machine))
    return chance.stamped(dice, now, maker(dice, now))


def spoiled(dice, fields):
    """The same event, with what may be a cause to refuse it."""
    if "product" in fields and fields["type"] == "order.placed":
        return fields | {"product": "gear"}
    if fields["type"] in COUNTED_REPORTS:
        return fields | {"good": 99}
    return plant_chance.spoiled(dice, fields)

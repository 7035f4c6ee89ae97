"""The events of tiny random plants that mix all of docs/modelling.md. Every time is a whole hour."""

from tests import shop as make

HOUR = make.HOUR
RESOURCES = "Ann", "Bob", "Crew"


def mixed_plant(dice):
    events = [_calendar(dice, "*"), _calendar(dice, "works", shifts=_shifts(dice) or None)]
    for machine in "AB":
        pairs = dice.sample(["red white", "white red", "red red", "* white", "* *"], dice.choice((0, 0, 3)))
        setups, family = {pair: dice.randint(0, 2) for pair in pairs}, dice.choice((None, "red"))
        events.append(make.defined(machine, setups=setups, family=family) | _hours(dice))
    events.append(make.defined("Oven", capacity=dice.choice((2, 2, "unlimited"))) | _hours(dice))
    for resource, capacity in zip(RESOURCES, (1, 1, dice.choice((2, 3))), strict=True):
        hours = _hours(dice)
        if capacity > 1 and hours["shifts"]:
            hours["shifts"] = [*hours["shifts"], make.shift(4, 8) | {"capacity": 3}]
            hours["shifts"][0] |= {"capacity": 1}
        events.append(make.event("resource.defined", resource=resource, capacity=capacity, **hours))
    for name in dice.sample(("A", "B", "Oven", "Crew", *RESOURCES), dice.randint(0, 3)):
        span = {"from_": (begins := dice.randint(0, 7)), "until": begins + dice.randint(1, 3)}
        count = dice.choice((None, 1, 1)) if name == "Crew" else None
        absence = make.event("resource.down", resource=name, count=count, **span)
        events.append(absence if name in RESOURCES else make.down(name, **span))
    orders = []
    for size in dice.choice(((2, 2), (1, 1, 2), (3, 1), (1, 3), (1, 1, 1, 1), (4,), (3, 2))):
        orders.append(_order(dice, f"P{len(orders)}", size, [each["order"] for each in orders]))
    pinned = dice.sample(
        [(each, step) for each in orders for step in each["operations"]], dice.choice((0, 1, 2))
    )
    return events + orders + [_pin(dice, *each) for each in pinned]


def _shifts(dice):
    if dice.random() < 0.5:
        return []
    return [make.shift(*dice.choice(((0, 3), (1, 4), (23, 2)))), make.shift(dice.choice((4, 5)), 22)]


def _hours(dice):
    return {"shifts": _shifts(dice)} | dice.choice(({}, {}, {"calendar": "works"}))


def _calendar(dice, name, **fields):
    def periods(chance):
        begins = dice.randint(1, 8)
        period = {
            "from": f"2026-01-05T{begins:02}:00",
            "until": f"2026-01-05T{begins + dice.randint(1, 2):02}:00",
        }
        return [period] * (dice.random() < chance)

    holidays = ["2026-01-06"] * (dice.random() < 0.3)
    return make.event(
        "calendar.defined", calendar=name, closed=periods(0.3) + holidays, open=periods(0.3), **fields
    )


def _order(dice, name, size, earlier):
    steps, in_parts = [], set()
    for index in range(size):
        later = [f"s{each}" for each in range(index + 1, size)]
        step = {"id": f"s{index}", "pausable": dice.random() < 0.8}
        if later and dice.random() < 0.9:
            step |= {"next": dice.sample(later, min(len(later), dice.choice((1, 1, 2)))), **_waits(dice)}
        if "transfer" in step:
            in_parts |= {step["id"], *step["next"]}
        lengths = (0, 2, 2, 2, 4) if step["id"] in in_parts else (0, 1, 1, 2, 2, 3)
        machines = dice.sample(("A", "B", "Oven"), dice.choice((1, 1, 2)))
        step["machines"] = {machine: HOUR * dice.choice(lengths) for machine in machines}
        step["needs"] = [_need(dice) for _ in range(dice.choice((0, 1, 1, 1, 2)))]
        if family := dice.choice((None, "red", "white")):
            step["family"] = family
        if dice.random() < 0.15:
            step["release"] = make.stamp(dice.randint(1, 5))
        if earlier and dice.random() < 0.15:
            step["after"] = [dice.choice(earlier)]
        steps.append(step)
    weight, release = dice.choice((1, 1, 3, 0.25)), dice.choice((0, 0, 2))
    return make.order(name, dice.randint(0, 5), *steps, weight=weight, release=release)


def _waits(dice):
    least, most = {"min_wait": HOUR}, {"max_wait": HOUR * dice.randint(1, 3)}
    parts = {"transfer": 0.5}
    return dice.choice(
        (
            {},
            {},
            least,
            most,
            least | most,
            {"max_wait": 0},
            {"no_wait": True},
            parts,
            parts,
            parts | most,
            parts | least,
        )
    )


def _need(dice):
    candidates = dice.sample(RESOURCES, dice.choice((1, 2, 2)))
    need = {"any": candidates, "count": dice.choice((1, 2)) if "Crew" in candidates else 1}
    return need | {"for": HOUR * dice.randint(1, 2)} if dice.random() < 0.35 else need


def _pin(dice, order, step):
    machine, start = (
        {"machine": dice.choice(list(step["machines"]))},
        {"start": make.stamp(dice.randint(1, 9))},
    )
    fields = dice.choice((machine, start, machine | start))
    return make.event("operation.pinned", order=order["order"], operation=step["id"]) | fields


def without(events, *features):
    """The same plant less these fields of operations. With `needs` go pins and shared machines."""
    kept = []
    for event in events:
        if event["type"] == "order.placed":
            steps = [
                {name: step[name] for name in step if name not in features} for step in event["operations"]
            ]
            event = event | {"operations": steps}
        elif event["type"] == "machine.defined" and "needs" in features:
            event = event | {"capacity": 1}
        if event["type"] != "operation.pinned" or "needs" not in features:
            kept.append(event)
    return kept

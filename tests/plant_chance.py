"""Random events for a small plant with people, tools, waits, calendars and pins."""

from tests import chance
from tests import shop as make

RESOURCES = {"Ann": 1, "Bo": 1, "Crew": 3}
CALENDARS = "days", "*"
STAFFED_REPORTS = "started", "finished", "progressed", "resumed"


def _periods(dice, now):
    def period():
        start = now + dice.choice((-2, 0.5, 3, 20))
        if dice.random() < 0.3:
            return make.stamp(start + 12)[:10]
        since, until = (make.stamp(each) for each in (start, start + dice.choice((1, 4, 30))))
        return (
            {"from": since, "until": until}
            if dice.random() < 0.5
            else {"from": since[:-1], "until": until[:-1]}
        )

    return [period() for _ in range(dice.choice((0, 1, 1, 2)))]


def _zone(dice):
    return dice.choice((None, None, "Europe/Berlin", "Asia/Kolkata"))


def calendar(dice, now, name=None):
    fields = {"closed": _periods(dice, now), "open": _periods(dice, now), "timezone": _zone(dice)}
    fields["whole_shifts"] = dice.random() < 0.5
    return make.event(
        "calendar.defined", calendar=name or dice.choice(CALENDARS), shifts=chance.shifts(dice), **fields
    )


def resource(dice, now, name=None):
    name = name or dice.choice(list(RESOURCES))
    most = RESOURCES[name]
    shifts = chance.shifts(dice) if dice.random() < 0.6 else []
    shifts = [each | {"capacity": dice.randint(1, most)} if dice.random() < 0.5 else each for each in shifts]
    fields = {"calendar": dice.choice((None, None, None, "days")), "timezone": _zone(dice), "shifts": shifts}
    return make.event(
        "resource.defined", resource=name, capacity=dice.choice((most, most, most, 1, 2)), **fields
    )


def machine(dice, now, name=None):
    fields = chance.definition(dice, now, name)
    if dice.random() < 0.3:
        fields.pop("setups", None)
        fields["capacity"] = dice.choice((2, 2, 3, "unlimited"))
    if dice.random() < 0.3:
        fields["calendar"] = "days"
    if dice.random() < 0.3:
        fields["family"] = dice.choice(chance.FAMILIES)
    return fields


def absence(dice, now):
    """An outage of a resource, or its end."""
    fields = dice.choice((chance.outage, chance.outage, chance.named_outage, chance.repair))(dice, now)
    del fields["machine"]
    fields |= {
        "type": fields["type"].replace("machine", "resource"),
        "resource": dice.choice(list(RESOURCES)),
    }
    return fields | {"resource": "Crew", "count": dice.choice((1, 1, 2))} if dice.random() < 0.4 else fields


def overtime(dice, now):
    name, start = dice.choice(("late", "Saturday")), now + dice.choice((-1, 0, 2, 9, 30))
    if dice.random() < 0.25:
        return make.event("overtime.cancelled", overtime=name)
    who = {
        "machines": dice.sample(chance.MACHINES, 2),
        "resources": dice.sample(list(RESOURCES), dice.randint(0, 3)),
    }
    return make.event(
        "overtime.planned", overtime=name, from_=start, until=start + dice.choice((1, 4, 12)), **who
    )


def _need(dice):
    need = {"any": dice.sample(list(RESOURCES), dice.choice((1, 1, 2, 3)))}
    if "Crew" in need["any"] and dice.random() < 0.3:
        need["count"] = 2
    if dice.random() < 0.3:
        need["for"] = dice.choice((0, 900, 1800, 7200))
    if len(need["any"]) > 1 and dice.random() < 0.5:
        need["handover"] = True
    return need


def _link(dice, step, later):
    if len(later) > 1 and dice.random() < 0.3:
        step["next"] = dice.sample(later, dice.randint(1, 2))
    if dice.random() < 0.25:
        step["transfer"] = dice.choice((0.1, 0.25, 0.5))
    if not step.get("no_wait") and dice.random() < 0.25:
        step["min_wait"] = dice.choice((600, 3600, 20_000))
    if dice.random() < 0.25:
        step["max_wait"] = step.get("min_wait", 0) + dice.choice((0, 1800, 7200, 90_000))


def order(dice, now, name=None):
    fields = chance.order(dice, now, name)
    steps = fields["operations"]
    for index, step in enumerate(steps):
        if "next" in step:
            _link(dice, step, [each["id"] for each in steps[index + 1 :]])
        if dice.random() < 0.5:
            step["needs"] = [_need(dice) for _ in range(dice.choice((1, 1, 1, 2)))]
        if dice.random() < 0.08:
            step["release"] = make.stamp(now + dice.choice((-1, 1, 6)))
        if dice.random() < 0.06:
            step["after"] = dice.sample([each for each in chance.ORDERS if each != fields["order"]], 1)
    return fields


def rush(dice, now):
    return order(dice, now) | {"rush": True}


def pin(dice, now, rows):
    """Mostly of work that has not begun, and sometimes where it is already."""
    waiting = [row for row in rows if row["state"] in ("planned", "dispatched") or dice.random() < 0.1]
    if not waiting:
        return make.event("operation.pinned", order="P", operation="s0", machine="A")
    pinned = [row for row in waiting if row.get("pinned")]
    row = dice.choice(pinned if pinned and dice.random() < 0.3 else waiting)
    target = {"order": row["order"], "operation": row["operation"]}
    if dice.random() < (0.5 if row.get("pinned") else 0.05):
        return make.event("operation.unpinned", **target)
    shown = make.hours_of(row["start"])
    start = {"start": make.stamp(dice.choice((now, now + 1, now + 4, shown, shown + 0.5, shown + 24)))}
    on = {"machine": dice.choice((row["machine"], *chance.MACHINES))}
    return make.event("operation.pinned", **target, **dice.choice((start, start, on, start | on)))


def opening(dice, now):
    """What must be defined before the first order, and two orders."""
    return [
        calendar(dice, now, "days"),
        *(resource(dice, now, name) for name in RESOURCES),
        *(machine(dice, now, name) for name in chance.MACHINES[: dice.randint(0, 3)]),
        *(order(dice, now) for _ in range(2)),
    ]


def any_event(dice, now, rows):
    """About half are the events of a plant of machines alone."""
    if dice.random() < 0.5:
        fields = chance.any_event(dice, now, rows)
        if fields["type"].removeprefix("operation.") in STAFFED_REPORTS and dice.random() < 0.3:
            fields["resources"] = dice.sample(list(RESOURCES), dice.choice((1, 1, 2)))
        return fields
    plans = *[order] * 5, rush, calendar, resource, machine, absence, absence, absence
    maker = dice.choice((*plans, *[pin] * 4))
    return chance.stamped(dice, now, maker(dice, now) if maker in plans else maker(dice, now, rows))


def spoiled(dice, fields):
    """The same event, with what may be a cause to refuse it."""
    if fields["type"] in ("machine.defined", "resource.defined"):
        return fields | {"calendar": "nights"}
    if fields["type"] != "order.placed":
        return chance.spoiled(dice, fields)
    others = [each for each in chance.ORDERS if each != fields["order"]]
    flaws = [{"any": "Nobody"}], [{"any": "Crew", "count": 4}], [{"any": "Crew", "count": 2}] * 2
    flaw = dice.choice(({"after": others}, *({"needs": each} for each in flaws)))
    return fields | {"operations": [*fields["operations"], make.step("last", New=1) | flaw]}

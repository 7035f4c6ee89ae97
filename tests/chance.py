"""Random events for a small plant. Every function draws from the `random.Random` that it is given."""

from tests import shop as make

MACHINES = "A", "B", "C"
FAMILIES = "red", "white", "blue"
ORDERS = "P", "Q", "R", "S", "T"
CLOCKS_GO_FORWARD, CLOCKS_GO_BACK = 82 * 24 + 16, 292 * 24 + 16  # the Saturdays before, in Europe


def steps(dice, most=5, lengths=(0, 0.5, 1, 1, 1.5, 2, 3, 5)):
    """One or more trees, with flexible machines, no-wait edges and families."""
    count, made = dice.randint(1, most), []
    for index in range(count):
        fed = f"s{dice.randrange(index + 1, count)}" if index + 1 < count and dice.random() < 0.85 else None
        hours = {
            machine: dice.choice(lengths) for machine in dice.sample(MACHINES, dice.choice((1, 1, 2, 3)))
        }
        no_wait, family = bool(fed) and dice.random() < 0.4, dice.choice((None, *FAMILIES))
        made.append(
            make.step(f"s{index}", fed, no_wait=no_wait, family=family, pausable=dice.random() < 0.8, **hours)
        )
    return made


def order(dice, now, name=None):
    release = now + dice.choice((-1, 1, 6)) if dice.random() < 0.2 else None
    due, weight = now + dice.randint(-2, 12), dice.choice((None, None, 3, 0.5))
    return make.order(name or dice.choice(ORDERS), due, *steps(dice), release=release, weight=weight)


def rush(dice, now):
    return dice.choice((order, change))(dice, now) | {"rush": True}


def change(dice, now):
    field = dice.choice(("due", "release", "weight"))
    value = dice.randint(1, 4) if field == "weight" else now + dice.randint(-3, 8)
    return make.changed(dice.choice(ORDERS), **{field: value})


def cancellation(dice, now):
    return make.cancelled(dice.choice(ORDERS))


def outage(dice, now):
    begins = now + dice.choice((0, 0, 0, -1, 0.5, 3))
    until = begins + dice.choice((0.25, 1, 3, 9)) if dice.random() < 0.7 else None
    return make.down(dice.choice(MACHINES), from_=begins, until=until)


def named_outage(dice, now):
    fields = dice.choice((outage, outage, repair))(dice, now) | {"outage": dice.choice(("belt", "oil"))}
    if dice.random() < 0.3 and fields.pop("from", None) and "until" in fields:
        fields["until"] = make.stamp(now + 61)
    return fields


def repair(dice, now):
    return make.up(dice.choice(MACHINES))


def shifts(dice):
    days = make.EVERY_DAY, make.EVERY_DAY, make.WEEKDAYS, "sat sun mon"
    hours = (6, 22), (22, 6), (0, 3), (2, 10), (8, 12), (13, 17), (0, 24)
    return [make.shift(*dice.choice(hours), dice.choice(days)) for _ in range(dice.randint(0, 2))]


def setups(dice):
    names = *FAMILIES, "*"
    pairs = (f"{dice.choice(names)} {dice.choice(names)}" for _ in range(dice.choice((0, 2, 5))))
    return {pair: dice.choice((0, 0.25, 1, 3)) for pair in pairs}


def definition(dice, now, machine=None):
    zone = dice.choice((None, "Europe/Berlin"))
    return make.defined(machine or dice.choice(MACHINES), *shifts(dice), setups=setups(dice), timezone=zone)


def report(dice, now, rows):
    """Mostly about work near the clock, and sometimes just as it was planned."""
    if not rows:
        return make.finished("P.s0")
    near = sorted(rows, key=lambda row: abs(make.hours_of(row["start"]) - now))
    row = dice.choice(near[: dice.choice((2, 4, 99))])
    path, as_planned = f"{row['order']}.{row['operation']}", dice.random() < 0.3
    kind = dice.choice(("start", "start", "end", "end", "failure"))
    if kind == "failure":
        return make.failed(path)
    time = min(now, make.hours_of(row[kind])) if as_planned else None
    if kind == "end":
        return make.finished(path, time=time, machine=dice.choice((*[None] * 7, *MACHINES)))
    return make.started(path, row["machine"] if dice.random() < 0.7 else dice.choice(MACHINES), time=time)


def word_of_progress(dice, now, rows):
    """Mostly about work that is running."""
    rows = [row for row in rows if row["state"] == "running" and dice.random() < 0.9] or rows
    row = dice.choice(rows) if rows else {"order": "P", "operation": "s0", "machine": "A"}
    path, hours = f"{row['order']}.{row['operation']}", dice.choice((0, 0.25, 1, 4))
    return dice.choice(
        (
            make.progressed(path, hours),
            make.progressed(path, done=dice.choice((0, 0.3, 0.9, 1))),
            make.paused(path),
            make.paused(path, hours),
            make.resumed(path),
            dice.choice((make.resumed, make.progressed))(path, 1, machine=dice.choice(MACHINES)),
            make.resumed(path, hours),
            make.started(path, row["machine"]),
        )
    )


def any_event(dice, now, rows):
    plans = order, order, order, rush, change, cancellation, outage, named_outage, repair, definition
    maker = dice.choice((*plans, *[report] * 4, *[word_of_progress] * 3))
    return stamped(dice, now, maker(dice, now) if maker in plans else maker(dice, now, rows))


def stamped(dice, now, fields):
    """Some events are stamped late, a little ahead or wildly ahead."""
    if dice.random() < 0.2:
        fields["time"] = make.stamp(now + dice.choice((-3, -0.5, -0.01, 0.01, 0.05, 60)))
    return fields


def opening(dice, now):
    definitions = [definition(dice, now, name) for name in MACHINES[: dice.randint(0, 3)]]
    return [*definitions, *(order(dice, now) for _ in range(2))]


def spoiled(dice, fields):
    """The same event, with what may be a cause to refuse it."""
    if fields["type"] in ("order.placed", "order.changed"):
        return fields | {"release": make.stamp(10**5)}
    return fields | {"operation": "s9"} if "operation" in fields and dice.random() < 0.5 else fields

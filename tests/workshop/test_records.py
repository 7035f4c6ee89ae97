"""The work done and remaining follows from the records alone, in whatever order they were filled."""

from tests import shop as make
from tests.seeded import examples
from tests.shop import Shop, order, shift, step

MACHINES, NOW = "ABC", 40


def opening(rng):
    """Each step has one machine and one candidate at most, so that no report leaves those to the plan."""

    def routing():
        for n in range(3):
            made = step(f"s{n}", f"s{n + 1}" * (n < 2), **{rng.choice(MACHINES): rng.choice((1, 3, 8))})
            yield made | {"needs": [{"any": "Setter"}]} if rng.random() < 0.3 else made

    setter = make.event("resource.defined", resource="Setter", shifts=[shift(6, 14)])
    orders = (order(name, 99, *routing(), release=NOW + 9) for name in "PQR")
    return [setter, make.defined("A", shift(6, 22)), *orders]


def reports(rng, count):
    """Each has a stamp of its own."""
    for number, minute in enumerate(sorted(rng.sample(range(1, NOW * 60), count))):
        path, hours = f"{rng.choice('PQR')}.s{rng.randrange(3)}", rng.choice((0.5, 2, 6))
        kinds = [make.started(path, rng.choice(MACHINES))] * 3 + [make.finished(path)] * 2
        kinds += [make.failed(path), make.resumed(path), make.paused(path), make.progressed(path, hours)]
        yield rng.choice(kinds) | {"id": f"r{number}", "time": make.stamp(minute / 60)}


def mistake(rng, time):
    machine, name = rng.choice(MACHINES), rng.choice("PQR")
    kinds = [*reports(rng, 4), make.down(machine, until=NOW), make.down(machine), make.up(machine)]
    kinds += [order(name, 50, step("s1", **{machine: 5}), step("new", A=1)), make.changed(name, due=5)]
    return rng.choice(kinds) | {"id": "wrong", "time": time}


def play(first, events):
    """Gives each open operation's state and work left, and the orders that are finished."""
    shop = Shop(feedback="reported", promise="sequence", window=3600)
    shop.send(0, *first)
    for each in events:
        shop.send_after_a_stop(min(NOW, make.hours_of(each["time"])), each)
    shop.send_after_a_stop(NOW)
    shop.audit()
    floor, work = shop.workshop.floor, {}
    for each in floor.operations():
        each.lift_guess()  # guesses go by when the reports came
        state = "paused" if each.paused else each.state if each.begun else "waiting"
        left = (each.work_left, each.counted_from) if state == "running" else each.rest * each.paused
        work[each.order.name, each.spec.id] = (
            state,
            left,
            each.shown.machine if state in ("running", "paused") else "",
        )
    return (work, sorted(shop.results), sorted(shop.outages) if floor.orders else []), shop.refusals


@examples(60)
def test_the_order_in_which_reports_arrive_does_not_matter(rng):
    first, events = opening(rng), list(reports(rng, rng.choice((4, 10, 25))))
    assert play(first, rng.sample(events, len(events))) == play(first, events)


@examples(100)
def test_an_event_and_its_withdrawal_leave_the_work_as_it_would_have_been(rng):
    first, events = opening(rng), list(reports(rng, rng.choice((3, 8, 20))))
    since, until = sorted(rng.choices(range(len(events)), k=2))
    wrong = mistake(rng, events[since]["time"])
    undo = make.withdrawn("wrong") | {"time": events[until]["time"]}
    with_both, refusals = play(first, [*events[:since], wrong, *events[since:until], undo, *events[until:]])
    if not refusals:  # a finished order takes no change, and its name would make a new one
        assert with_both == play(first, events)[0]

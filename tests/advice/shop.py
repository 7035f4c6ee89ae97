"""Small logs for the tests of quotes and explanations. Times are hours after Monday 2026-01-05 00:00 UTC."""

import json
from itertools import pairwise

from nowait.advice import explain
from nowait.contract.records import Record, write_event
from nowait.contract.times import read_formatted_time
from nowait.generator import Recipe, generate
from nowait.generator.recipe import HOUR, START
from nowait.offline.logs import log_of
from nowait.offline.replay import Replay
from nowait.workshop.settings import Settings

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def at(hours):
    return START + round(hours * HOUR)


def hours_of(moment):
    return (read_formatted_time(moment) - START) / HOUR


def operation(name, machines, **more):
    return {
        "id": name,
        "machines": {machine: round(hours * HOUR) for machine, hours in machines.items()},
    } | more


def event(kind, time=0, **fields):
    return {"type": kind, "time": at(time), **fields}


def order(name, due, *operations, time=0, **more):
    return event("order.placed", time, order=name, due=at(due), operations=list(operations), **more)


def day_shift(machine, opens="08:00", closes="16:00", time=0):
    shifts = [{"days": WEEKDAYS, "from": opens, "to": closes}]
    return event("machine.defined", time, machine=machine, shifts=shifts)


def resource(name, opens=None, closes=None, time=0, **more):
    shifts = [{"days": WEEKDAYS, "from": opens, "to": closes}] if opens else []
    return event("resource.defined", time, resource=name, shifts=shifts, **more)


def needs(*names, count=1, first=None):
    return [{"any": names, "count": count, "for": first and round(first * HOUR)}]


def pinned(name, step, start, time=0):
    return event("operation.pinned", time, order=name, operation=step, start=at(start))


def log_from(events):
    lines = (json.dumps(each).encode() if isinstance(each, dict) else write_event(each) for each in events)
    log = log_of(Record(line, f"log:{number}", f"line-{number}") for number, line in enumerate(lines, 1))
    assert not log.rejections
    return log


def remembering_replay(settings, time_limit=0, observers=None):
    replay = Replay(settings, time_limit, observers=observers, history=True)
    return replay, replay.scheduler("default").core


def any_plant(rng, reports=("none", "all", "finish")):
    recipe = Recipe(
        machines=rng.randint(2, 5),
        orders=rng.randint(2, 5),
        operations=rng.randint(6, 30),
        shape=rng.choice(["chain", "tree", "bushy"]),
        flexibility=rng.randint(1, 2),
        no_wait=rng.choice([0, 0.2, 0.5]),
        minutes=(20, 180),
        arrival_span=rng.choice([0, 12 * HOUR]),
        tightness=rng.choice([1, 3]),
        shifts=rng.randint(0, 2),
        timezone=rng.choice(["UTC", "Europe/Berlin"]),
        families=rng.choice([0, 3]),
        outages=rng.randint(0, 4),
        reports=rng.choice(reports),
    )
    return generate(recipe, rng.randint(0, 10_000))


def any_staffed_plant(rng):
    recipe = Recipe(
        machines=rng.randint(3, 5),
        orders=rng.randint(2, 5),
        operations=rng.randint(6, 30),
        flexibility=rng.randint(1, 2),
        no_wait=rng.choice([0, 0.2]),
        minutes=(20, 180),
        arrival_span=rng.choice([0, 12 * HOUR]),
        shifts=rng.randint(0, 2),
        families=rng.choice([0, 3]),
        outages=rng.randint(0, 3),
        people=rng.randint(2, 4),
        tools=rng.randint(0, 2),
        **{name: rng.choice([0.3, 0.3, 0]) for name in ("waits", "overlaps", "forks", "after")},
        **{name: rng.choice([1, 2, 0]) for name in ("shared", "holidays", "pins")},
        **{name: rng.choice([2, 0]) for name in ("pieces", "items", "ovens")},
    )
    return generate(recipe, rng.randint(0, 10_000))


def after_the_run(name, *events, **rules):
    replay, workshop = remembering_replay(Settings(**rules))
    assert not replay.run(log_from(events)).rejections
    return explain(workshop, name, workshop.past)


def live(*events):
    replay = Replay(Settings(), time_limit=0)
    replay.play(log_from(events))
    return replay.workshops["default"]


def parts(explanation):
    return {kind: total / HOUR for kind, total in explanation.parts.items() if total}


def queues(explanation):
    return [(each.order, each.machine, each.seconds / HOUR) for each in explanation.behind]


def assert_adds_up(explanation):
    chain, release, end = explanation.chain, explanation.release, explanation.completion
    assert sum(explanation.parts.values()) == read_formatted_time(end) - read_formatted_time(release)
    assert (chain[0].start, chain[-1].end) == (release, end)
    assert all(before.end == after.start for before, after in pairwise(chain))
    assert all(
        step.seconds == read_formatted_time(step.end) - read_formatted_time(step.start) > 0 for step in chain
    )
    assert sum(each.seconds for each in explanation.behind) == explanation.parts["queue"]
    assert sum(each.taken for each in explanation.resources) == explanation.parts.get("resource", 0)

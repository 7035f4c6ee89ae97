"""Small logs for the tests of quotes and explanations. Times are hours after Monday 2026-01-05 00:00 UTC."""

import json
from itertools import pairwise

from hypothesis import strategies as st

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


def plants(reports=("none", "all", "finish")):
    recipes = st.builds(
        Recipe,
        machines=st.integers(2, 5),
        orders=st.integers(2, 5),
        operations=st.integers(6, 30),
        shape=st.sampled_from(["chain", "tree", "bushy"]),
        flexibility=st.integers(1, 2),
        no_wait=st.sampled_from([0, 0.2, 0.5]),
        minutes=st.just((20, 180)),
        arrival_span=st.sampled_from([0, 12 * HOUR]),
        tightness=st.sampled_from([1, 3]),
        shifts=st.integers(0, 2),
        timezone=st.sampled_from(["UTC", "Europe/Berlin"]),
        families=st.sampled_from([0, 3]),
        outages=st.integers(0, 4),
        reports=st.sampled_from(reports),
    )
    return st.builds(generate, recipes, st.integers(0, 10_000))


def staffed_plants():
    recipes = st.builds(
        Recipe,
        machines=st.integers(3, 5),
        orders=st.integers(2, 5),
        operations=st.integers(6, 30),
        flexibility=st.integers(1, 2),
        no_wait=st.sampled_from([0, 0.2]),
        minutes=st.just((20, 180)),
        arrival_span=st.sampled_from([0, 12 * HOUR]),
        shifts=st.integers(0, 2),
        families=st.sampled_from([0, 3]),
        outages=st.integers(0, 3),
        people=st.integers(2, 4),
        tools=st.integers(0, 2),
        **dict.fromkeys(("waits", "overlaps", "forks", "after"), st.sampled_from([0.3, 0.3, 0])),
        **dict.fromkeys(("shared", "holidays", "pins"), st.sampled_from([1, 2, 0])),
    )
    return st.builds(generate, recipes, st.integers(0, 10_000))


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

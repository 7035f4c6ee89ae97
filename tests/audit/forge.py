"""A small run worked out by hand, in hours from the start, that keeps every rule.

A is cut, heated and at once forged. B is baked after an hour's setup, then packed. The search brings B
forward, the press breaks down, and the bake is reported to start half an hour late.
"""

import json

from nowait.audit import Terms, check
from nowait.contract.fields import DAYS
from nowait.contract.schedules import Revision
from nowait.contract.times import format_time
from nowait.offline.logs import parse_log

HOUR = 3600
START = 1_767_571_200
DUE, WEIGHT = {"A": 4, "B": 6}, {"A": 2, "B": 3}
ORDER_OF = {"cut": "A", "heat": "A", "forge": "A", "bake": "B", "pack": "B"}
LABELS = {"forge": {"job": "shaft", "meta": {"drawing": 7}}}


def at(hour):
    return format_time(START + round(hour * HOUR))


def event(name, kind, hour, **fields):
    return {"id": name, "type": kind, "time": at(hour), **fields}


def step(name, machines, **fields):
    return {"id": name, "machines": {m: hours * HOUR for m, hours in machines.items()}, **fields}


def revision(number, hour, source, events, frozen, rows, **fields):
    """`rows` gives each operation's machine, start, end and state."""
    ends = {ORDER_OF[name]: end for name, (_, _, end, _) in rows.items()}
    late = {name: round(max(0, end - DUE[name]) * HOUR) for name, end in ends.items()}
    return {
        "workshop": "default",
        "revision": number,
        "time": at(hour),
        "source": source,
        "events": events,
        "frozen_until": at(frozen),
        "total_tardiness": sum(late.values()),
        "weighted_tardiness": sum(WEIGHT[name] * seconds for name, seconds in late.items()),
        "orders": [
            {"order": name, "due": at(DUE[name]), "completion": at(end), "tardiness": late[name]}
            for name, end in ends.items()
        ],
        "operations": [
            {"order": ORDER_OF[name], "operation": name, "machine": machine, "state": state}
            | {"start": at(start), "end": at(end), **LABELS.get(name, {})}
            for name, (machine, start, end, state) in rows.items()
        ],
        **fields,
    }


def down(machine, start, until, estimated=False):
    return [{"machine": machine, "from": at(start), "until": at(until), "estimated": estimated}]


def moved(name):
    return [{"order": ORDER_OF[name], "operation": name, "reason": "a fact"}]


def _events():
    shifts = [{"days": DAYS, "from": "00:00", "to": "12:00"}]
    first = [
        step("cut", {"Saw": 1}, next="heat"),
        step("heat", {"Oven": 2}, next="forge", no_wait=True, family="red"),
        step("forge", {"Press": 1, "Hammer": 1}, **LABELS["forge"]),
    ]
    second = [step("bake", {"Oven": 2}, next="pack", family="white"), step("pack", {"Saw": 1})]
    return [
        event("e1", "machine.defined", 0, machine="Oven", shifts=shifts, setups={"*": {"*": HOUR}}),
        event("e2", "order.placed", 0, order="A", due=at(4), weight=2, operations=first),
        event("e3", "order.placed", 0, order="B", due=at(6), weight=3, release=at(1), operations=second),
        event("e4", "machine.down", 2.5, machine="Press", until=at(5)),
        event("e5", "operation.started", 4.5, order="B", operation="bake", machine="Oven"),
    ]


def _revisions():
    rows = {
        "cut": ("Saw", 0, 1, "dispatched"),
        "heat": ("Oven", 1, 3, "dispatched"),
        "forge": ("Press", 3, 4, "dispatched"),
        "bake": ("Oven", 5, 7, "planned"),
        "pack": ("Saw", 7, 8, "planned"),
    }
    yield revision(1, 0, "heuristic", ["e1", "e2", "e3"], 2, rows)
    rows |= {"bake": ("Oven", 4, 6, "planned"), "pack": ("Saw", 6, 7, "planned")}
    yield revision(2, 0, "search", [], 2, rows)
    rows |= {"cut": ("Saw", 0, 1, "done"), "heat": ("Oven", 1, 3, "running")}
    yield revision(3, 2, "window", [], 4, rows)
    rows |= {"forge": ("Hammer", 3, 4, "dispatched"), "bake": ("Oven", 4, 6, "dispatched")}
    yield revision(4, 2.5, "heuristic", ["e4"], 4.5, rows, moved=moved("forge"), down=down("Press", 2.5, 5))
    rows |= {"heat": ("Oven", 1, 3, "done"), "forge": ("Hammer", 3, 4, "done")}
    rows |= {"bake": ("Oven", 4.5, 6.5, "running"), "pack": ("Saw", 6.5, 7.5, "planned")}
    yield revision(5, 4.5, "heuristic", ["e5"], 6.5, rows, moved=moved("bake"), down=down("Press", 2.5, 5))
    rows = {"bake": ("Oven", 4.5, 6.5, "done"), "pack": ("Saw", 6.5, 7.5, "dispatched")}
    yield revision(6, 6.5, "window", [], 8.5, rows)
    yield revision(7, 8.5, "window", [], 10.5, rows | {"pack": ("Saw", 6.5, 7.5, "done")})


def as_lines(objects):
    return "".join(json.dumps(each) + "\n" for each in objects)


class Run:
    def __init__(self):
        self.events, self.revisions, self.terms = _events(), list(_revisions()), {}

    def __getitem__(self, number):
        return self.revisions[number - 1]

    def row(self, number, name):
        return next(row for row in self[number]["operations"] if row["operation"] == name)

    def place(self, number, name, start, end, **fields):
        self.row(number, name).update(start=at(start), end=at(end), **fields)

    def check(self):
        log = parse_log(as_lines(self.events).encode(), "log")
        assert not log.rejections
        revisions = map(Revision.model_validate, self.revisions)
        return check([entry.event for entry in log.entries], revisions, Terms(**self.terms))

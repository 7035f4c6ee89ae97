"""Writes small runs by hand, in hours from the start."""

from nowait.contract.fields import DAYS
from tests.audit.forge import Run, at


class Plant(Run):
    """Rows are named "order.operation", and their state follows from the clock unless it is given."""

    def __init__(self, window=1):
        self.events, self.revisions, self.terms = [], [], {}
        self.hour, self.window, self.told = 0, window, 0

    def send(self, kind, **fields):
        self.events.append({"id": f"e{len(self.events)}", "type": kind, "time": at(self.hour), **fields})
        return self

    def people(self, *names, **fields):
        for name in names:
            self.send("resource.defined", resource=name, **fields)
        return self

    def order(self, name, *steps):
        return self.send("order.placed", order=name, due=at(1000), operations=steps)

    def later(self, hour):
        self.hour = hour
        return self

    def plan(self, rows, blocked=None, **lists):
        operations = [self._row(name, *row) for name, row in rows.items()]
        ends = {row["order"]: row["end"] for row in sorted(operations, key=lambda row: row["end"])}
        orders = {name: {"completion": end, "tardiness": 0} for name, end in ends.items()}
        for name, cause in (blocked or {}).items():
            orders[name] = {"completion": None, "tardiness": None, "blocked": cause}
        for field in {"moved", "broken_no_wait"} & lists.keys():
            lists[field] = [_key(name) | {"reason": "a fact"} for name in lists[field]]
        self.revisions.append(
            {"workshop": "default", "revision": len(self.revisions) + 1, "source": "heuristic"}
            | {"time": at(self.hour), "frozen_until": at(self.hour + self.window)}
            | {"events": [event["id"] for event in self.events[self.told :]], "operations": operations}
            | {"total_tardiness": 0, "weighted_tardiness": 0, **lists}
            | {"orders": [{"order": name, "due": at(1000), **row} for name, row in orders.items()]}
        )
        self.told = len(self.events)
        return self

    def _row(self, name, machine, start, end, fields=()):
        passed = [end <= self.hour, start < self.hour, start < self.hour + self.window, True].index(True)
        state = ("done", "running", "dispatched", "planned")[passed]
        return _key(name) | {
            "machine": machine,
            "start": at(start),
            "end": at(end),
            "state": state,
            **dict(fields),
        }

    def faults(self):
        return "\n".join(self.check().faults)


def _key(name):
    return dict(zip(("order", "operation"), name.split("."), strict=True))


def by(until=None, **units):
    freed = {"resources_until": {name: at(hour) for name, hour in until.items()}} if until else {}
    return {"resources": units, **freed}


def shift(start, end, **fields):
    return {"days": DAYS, "from": f"{start:02}:00", "to": f"{end:02}:00", **fields}


def away(resource, start, until, **fields):
    return {"resource": resource, "from": at(start), "until": at(until), "estimated": False, **fields}


def holds(plant, words):
    faults = plant.faults()
    assert words in faults if words else not faults, faults

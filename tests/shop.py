"""A workshop to test with, and its events. Times are hours after Monday 5 January 2026, 00:00 UTC."""

from contextlib import suppress

from nowait import audit
from nowait.contract.records import build_event
from nowait.contract.snapshots import Snapshot
from nowait.contract.times import format_time, parse_time
from nowait.planning.budget import Budget
from nowait.planning.engine import NoRoom
from nowait.planning.local_search import resequence
from nowait.planning.objective import is_hedged
from nowait.planning.pegging import Pegging
from nowait.planning.timetable.list_search import rank_orders
from nowait.workshop.improvement import Improvement
from nowait.workshop.settings import Settings
from nowait.workshop.snapshot import restore, take_snapshot
from nowait.workshop.workshop import Workshop

HOUR = 3600
MONDAY = 1_767_571_200
WEEKDAYS = "mon tue wed thu fri"
EVERY_DAY = WEEKDAYS + " sat sun"


def at(hours):
    return MONDAY + round(hours * HOUR)


def stamp(hours):
    return format_time(at(hours))


def hours_of(text):
    return (parse_time(text, None) - MONDAY) / HOUR


def step(name, to=None, *, no_wait=False, family=None, pausable=True, **hours):
    """An operation. Keywords in capitals are its machines, with their hours."""
    fields = {"id": name, "machines": {machine: round(length * HOUR) for machine, length in hours.items()}}
    optional = {"next": to, "no_wait": no_wait, "family": family}
    fields |= {key: value for key, value in optional.items() if value}
    return fields if pausable else fields | {"pausable": False}


def event(kind, **fields):
    """An event's fields. `Shop.send` adds an id and the time, where they are missing."""
    fields = {key.rstrip("_"): value for key, value in fields.items() if value is not None}
    times = {key: stamp(fields[key]) for key in ("time", "due", "release", "from", "until") if key in fields}
    return {"type": kind} | fields | times


def order(name, due, *steps, **fields):
    return event("order.placed", order=name, due=due, operations=list(steps), **fields)


def changed(name, **fields):
    return event("order.changed", order=name, **fields)


def cancelled(name, **fields):
    return event("order.cancelled", order=name, **fields)


def down(machine, **fields):
    return event("machine.down", machine=machine, **fields)


def up(machine, **fields):
    return event("machine.up", machine=machine, **fields)


def shift(opens, closes, days=EVERY_DAY):
    return {"days": days.split(), "from": f"{opens:02}:00", "to": f"{closes:02}:00"}


def defined(machine, *shifts, setups=None, **fields):
    """`setups` maps `"from to"` to hours."""
    table = {}
    for pair, length in (setups or {}).items():
        table.setdefault(pair.split()[0], {})[pair.split()[1]] = round(length * HOUR)
    return event(
        "machine.defined", machine=machine, shifts=list(shifts) or None, setups=table or None, **fields
    )


def _report(kind, path, **fields):
    name, operation = path.split(".")
    return event(kind, order=name, operation=operation, **fields)


def started(path, machine, **fields):
    return _report("operation.started", path, machine=machine, **fields)


def finished(path, **fields):
    return _report("operation.finished", path, **fields)


def failed(path, **fields):
    return _report("operation.failed", path, **fields)


def progressed(path, hours=None, **fields):
    return _report("operation.progressed", path, remaining=_seconds(hours), **fields)


def paused(path, hours=None, **fields):
    return _report("operation.paused", path, remaining=_seconds(hours), **fields)


def resumed(path, hours=None, **fields):
    return _report("operation.resumed", path, remaining=_seconds(hours), **fields)


def withdrawn(event_id, **fields):
    return event("event.withdrawn", event=event_id, **fields)


def _seconds(hours):
    return None if hours is None else round(hours * HOUR)


def quick_search(request, seed=0):
    budget, pegging = Budget(0.001, repeatable=True), Pegging(request.problem, request.plan)
    problem, plan = pegging.problem, pegging.part_of(request.plan)
    with suppress(NoRoom):  # a fresh plan may miss a pin or a short opening
        plan = plan if is_hedged(problem) else rank_orders(problem, budget, seed)
    return pegging.put_back(resequence(problem, plan, budget, seed, 0.3, rolling=True))


class Shop:
    """Drives one workshop by hand, and keeps what went in and what came out."""

    def __init__(self, start=0, engine=None, **settings):
        self.settings = Settings(**settings)
        self.workshop = Workshop("default", self.settings, engine)
        self.clock = at(start)
        self.sent, self.accepted, self.revisions, self.refusals = [], [], [], []
        self.results = {}

    @property
    def now(self):
        return (self.clock - MONDAY) / HOUR

    def send(self, hours, *events):
        """Wait until then, and give the events as one batch."""
        while (wakeup := self.workshop.next_wakeup) is not None and wakeup < at(hours):
            self.wake(wakeup)
        return self.send_after_a_stop(hours, *events)

    def send_after_a_stop(self, hours, *events, preview=None):
        """The same, with no timer having fired meanwhile."""
        self.clock, first = max(self.clock, at(hours)), len(self.sent)
        self.sent += [{"id": f"e{n}", "time": stamp(self.now)} | each for n, each in enumerate(events, first)]
        batch = [build_event(fields) for fields in self.sent[first:]]
        answer = self.workshop.handle(batch, self.clock, preview=preview, with_changes=True)
        dropped = {*answer.refused, *answer.duplicates}
        self.accepted += [each for position, each in enumerate(batch) if position not in dropped]
        return self._keep(answer)

    def wake(self, moment):
        self.clock = max(self.clock, moment)
        return self._keep(self.workshop.handle([], self.clock))

    def publish_improvement(self):
        return self._keep(self.workshop.publish_improvement(self.clock))

    def snapshot(self):
        return take_snapshot(self.workshop).to_json()

    def restart(self):
        self.workshop = restore(Snapshot.from_json(self.snapshot()), self.settings, self.workshop.engine)

    def forget_offer(self):
        self.workshop._improvement = Improvement()

    def finish(self):
        """Let the plan run out. Gives each order's hours of tardiness, if the revisions pass audit."""
        self.workshop.floor.estimates_are_final = True
        while any(not each.blocked for each in self.workshop.floor.orders.values()):
            assert self.settings.feedback == "assumed"
            self.wake(self.workshop.next_wakeup)
        self.audit()
        return self.results

    def faults(self):
        self._keep(self.workshop.flush())
        settings = self.settings
        terms = audit.Terms(
            settings.feedback,
            settings.strict_machines,
            settings.window,
            settings.repair_time,
            settings.promise,
            settings.learn,
        )
        return audit.check(self.accepted, self.revisions, terms).faults if self.accepted else []

    def audit(self):
        faults = self.faults()
        assert not faults, "\n".join(faults)

    @property
    def last(self):
        return self.revisions[-1]

    def row(self, path):
        return next(row for row in self.last.operations if f"{row['order']}.{row['operation']}" == path)

    def slot(self, path):
        row = self.row(path)
        return row["machine"], hours_of(row["start"]), hours_of(row["end"])

    def state(self, path):
        return self.row(path)["state"]

    @property
    def moved(self):
        return {f"{row['order']}.{row['operation']}": row["reason"] for row in self.last.moved}

    @property
    def broken(self):
        return [f"{row['order']}.{row['operation']}" for row in self.last.broken_no_wait]

    @property
    def outages(self):
        return [
            (r["machine"], hours_of(r["from"]), hours_of(r["until"]), r["estimated"]) for r in self.last.down
        ]

    def _keep(self, answer):
        self.revisions += answer.revisions
        self.refusals += answer.refused.values()
        for row in answer.reopened:
            self.results.pop(row["order"], None)
        self.results |= {row["order"]: row["tardiness"] / HOUR for row in answer.finished}
        return answer

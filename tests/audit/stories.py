"""Short runs worked out by hand, one for each thing that the floor may say or be promised. All are valid."""

from nowait.contract.fields import DAYS
from tests.audit.forge import DUE, HOUR, ORDER_OF, WEIGHT, Run, at, down, event, moved, revision, step

RUNNING, DONE, SENT, PLANNED = "running", "done", "dispatched", "planned"


def placed(name, hour, *steps, **fields):
    order = ORDER_OF[steps[0]["id"]]
    own = {"order": order, "due": at(DUE[order]), "weight": WEIGHT[order], "operations": steps}
    return event(name, "order.placed", hour, **own, **fields)


def report(name, kind, hour, operation, **fields):
    return event(name, f"operation.{kind}", hour, order=ORDER_OF[operation], operation=operation, **fields)


def pauses(*spans):
    return [{"from": at(start), "until": at(end)} for start, end in spans]


class Story(Run):
    """Each call of `tell` adds events, and the revision that answers them."""

    def __init__(self, **terms):
        self.events, self.revisions, self.terms = [], [], terms

    def tell(self, hour, events, rows, **fields):
        self.events += events
        source, ids = "heuristic" if events else "window", [each["id"] for each in events]
        self.revisions.append(revision(len(self.revisions) + 1, hour, source, ids, hour + 2, rows, **fields))
        return self

    def mark(self, name, *spans, **fields):
        self.row(len(self.revisions), name).update(pauses=pauses(*spans), **fields)
        return self


def _cutting(hours=4, *events, **terms):
    """The saw is reported to begin a long cut."""
    first = [
        *events,
        placed("a", 0, step("cut", {"Saw": hours})),
        report("s", "started", 0, "cut", machine="Saw"),
    ]
    return Story(**terms).tell(0, first, {"cut": ("Saw", 0, hours, RUNNING)})


def progressed():
    story = _cutting()
    story.tell(1, [report("p", "progressed", 1, "cut", remaining=5 * HOUR)], {"cut": ("Saw", 0, 6, RUNNING)})
    story.tell(2, [report("q", "progressed", 2, "cut", done=0.75)], {"cut": ("Saw", 0, 3, RUNNING)})
    return story.tell(2.5, [report("r", "progressed", 2.5, "cut", done=1)], {"cut": ("Saw", 0, 2.5, DONE)})


def paused():
    story = _cutting(4, event("d", "machine.defined", 0, machine="Saw", setups={"*": {"*": HOUR}}))
    story.events[1]["operations"][0]["family"] = "steel"
    events = [report("p", "paused", 1, "cut"), placed("b", 1, step("pack", {"Saw": 1}, family="card"))]
    story.tell(1, events, {"cut": ("Saw", 0, 7, RUNNING), "pack": ("Saw", 2, 3, SENT)})
    story.mark("cut", (1, 4), paused=True)
    story.tell(3, [], {"cut": ("Saw", 0, 7, RUNNING), "pack": ("Saw", 2, 3, DONE)})
    story.mark("cut", (1, 4), paused=True)
    return story.tell(5, [report("r", "resumed", 5, "cut")], {"cut": ("Saw", 0, 8, RUNNING)}).mark(
        "cut", (1, 5)
    )


def interrupted():
    """Other work is reported to start on the saw, and then the cut again."""
    events = [placed("b", 1, step("pack", {"Saw": 1})), report("t", "started", 1, "pack", machine="Saw")]
    story = _cutting()
    story.tell(1, events, {"cut": ("Saw", 0, 5, RUNNING), "pack": ("Saw", 1, 2, RUNNING)})
    story.mark("cut", (1, 2), paused=True)
    events = [report("f", "finished", 2, "pack"), report("u", "started", 2, "cut", machine="Saw")]
    story.tell(2, events, {"cut": ("Saw", 0, 5, RUNNING), "pack": ("Saw", 1, 2, DONE)})
    return story.mark("cut", (1, 2))


def finish_implied():
    events = [placed("b", 1.5, step("pack", {"Saw": 1})), report("t", "started", 1.5, "pack", machine="Saw")]
    rows = {"cut": ("Saw", 0, 1.5, DONE), "pack": ("Saw", 1.5, 2.5, RUNNING)}
    return _cutting(1, feedback="reported").tell(1.5, events, rows)


def scanned_again():
    shifts = [{"days": DAYS, "from": "00:00", "to": "03:00"}]
    story = _cutting(4, event("d", "machine.defined", 0, machine="Saw", shifts=shifts))
    story.revisions[0] = revision(1, 0, "heuristic", ["d", "a", "s"], 2, {"cut": ("Saw", 0, 25, RUNNING)})
    return story.tell(
        24, [report("t", "started", 24, "cut", machine="Saw")], {"cut": ("Saw", 0, 25, RUNNING)}
    )


def part_lot():
    """Heating begins on the first pieces while the saw goes on."""
    order = placed("a", 0, step("cut", {"Saw": 4}, next="heat"), step("heat", {"Oven": 1}))
    rows = {"cut": ("Saw", 0, 4, RUNNING), "heat": ("Oven", 4, 5, PLANNED)}
    story = Story().tell(0, [order, report("s", "started", 0, "cut", machine="Saw")], rows)
    events = [report("t", "started", 1, "heat", machine="Oven")]
    return story.tell(1, events, rows | {"heat": ("Oven", 1, 4, RUNNING)})


def service(start, until):
    return [down("Press", start, until)[0] | {"outage": "service"}]


def maintenance():
    def named(name, kind, hour, **fields):
        return event(name, kind, hour, machine="Press", outage="service", **fields)

    story = Story().tell(0, [named("a", "machine.down", 0, until=at(5))], {}, down=service(0, 5))
    story.tell(1, [named("b", "machine.down", 1, until=at(3))], {}, down=service(0, 3))
    story.tell(2, [event("c", "machine.up", 2, machine="Press")], {}, down=service(0, 3))
    story.tell(4, [named("d", "machine.down", 4, until=at(9), **{"from": at(8)})], {}, down=service(8, 9))
    return story.tell(5, [named("e", "machine.up", 5)], {})


def works_while_down():
    events = [event("d", "machine.down", 0, machine="Saw"), placed("a", 0, step("cut", {"Saw": 1}))]
    story = Story().tell(0, events, {"cut": ("Saw", 4, 5, PLANNED)}, down=down("Saw", 0, 4, estimated=True))
    return story.tell(1, [report("s", "started", 1, "cut", machine="Saw")], {"cut": ("Saw", 1, 2, RUNNING)})


def sent_again():
    story = Story().tell(
        0, [placed("a", 0, step("cut", {"Saw": 1}), release=at(5))], {"cut": ("Saw", 5, 6, PLANNED)}
    )
    return story.tell(1, [placed("b", 1, step("cut", {"Saw": 1}))], {"cut": ("Saw", 5, 6, PLANNED)})


def rush():
    order = placed("a", 0, step("cut", {"Saw": 1}), step("heat", {"Saw": 1}))
    story = Story().tell(0, [order], {"cut": ("Saw", 0, 1, SENT), "heat": ("Saw", 1.5, 2.5, SENT)})
    rows = {"cut": ("Saw", 0, 1, RUNNING), "heat": ("Saw", 2, 3, SENT), "pack": ("Saw", 1, 2, SENT)}
    return story.tell(0.5, [placed("b", 0.5, step("pack", {"Saw": 1}), rush=True)], rows, moved=moved("heat"))


def in_sequence():
    """The saw's list moves up, then back beyond the window, and then two on it change turns."""
    orders = [
        placed("a", 0, step("cut", {"Saw": 1}), step("heat", {"Saw": 0.5})),
        placed("b", 0, step("pack", {"Saw": 1})),
    ]
    story = Story(promise="sequence")
    story.tell(
        0,
        orders,
        {"cut": ("Saw", 0, 1, SENT), "heat": ("Saw", 1, 1.5, SENT), "pack": ("Saw", 1.5, 2.5, SENT)},
    )
    rows = {"cut": ("Saw", 0, 0.5, DONE), "heat": ("Saw", 0.5, 1, SENT), "pack": ("Saw", 1, 2, SENT)}
    story.tell(0.5, [report("f", "finished", 0.5, "cut")], rows)
    rows |= {"heat": ("Saw", 4, 4.5, SENT), "pack": ("Saw", 4.5, 5.5, SENT)}
    out = down("Saw", 0.5, 4)
    story.tell(0.5, [event("d", "machine.down", 0.5, machine="Saw", until=at(4))], rows, down=out)
    story.tell(2.5, [], rows, down=out)
    rows |= {"heat": ("Saw", 5, 5.5, SENT), "pack": ("Saw", 4, 5, SENT)}
    later = event("r", "order.changed", 3, order="A", release=at(5))
    return story.tell(3, [later], rows, down=out, moved=moved("heat") + moved("pack"))


def room_from_a_cancellation():
    orders = [placed("a", 0, step("cut", {"Saw": 1})), placed("b", 0, step("pack", {"Saw": 1}))]
    story = Story(promise="sequence").tell(
        0, orders, {"cut": ("Saw", 0, 1, SENT), "pack": ("Saw", 1, 2, SENT)}
    )
    return story.tell(0.5, [event("c", "order.cancelled", 0.5, order="A")], {"pack": ("Saw", 0.5, 1.5, SENT)})


def tidied():
    """A new window brings planned work forward, though nothing is late either way."""
    story = Story().tell(0, [placed("b", 0, step("pack", {"Saw": 1}))], {"pack": ("Saw", 5, 6, PLANNED)})
    return story.tell(2, [], {"pack": ("Saw", 2, 3, SENT)})

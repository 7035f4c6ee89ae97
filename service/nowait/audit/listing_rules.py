"""Rules on what a revision lists: its orders, operations, totals and outages."""

from collections import Counter, defaultdict
from math import isclose

from nowait.audit.plan import Outage, named
from nowait.audit.scene import Faults, Rule, Scene, versions
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time
from nowait.workshop.calendar import FOREVER, Span, merged


def nothing_is_listed_twice(scene: Scene) -> Faults:
    revision = scene.plan.revision
    if len(revision.orders) > len(scene.plan.orders):
        orders = Counter(row["order"] for row in revision.orders)
        yield from (f"order {quoted(name)} is listed twice" for name in orders if orders[name] > 1)
    if len(revision.operations) > len(scene.plan.rows):
        keys = Counter((row["order"], row["operation"]) for row in revision.operations)
        yield from (f"{named(key)} is listed twice" for key in keys if keys[key] > 1)


def only_open_work_is_listed(scene: Scene) -> Faults:
    orders = scene.ledger.orders
    strangers = [name for name in scene.plan.orders if name not in orders]
    for name in strangers:
        yield f"order {quoted(name)} is listed, but was never placed, or is cancelled or finished"
    for (name, step), row in scene.plan.rows.items():
        if step not in orders[name].steps if name in orders else name not in scene.plan.orders:
            yield f"{row} is listed, but is no operation of an open order"


def all_open_work_is_listed(scene: Scene) -> Faults:
    for name, order in scene.ledger.orders.items():
        if name not in scene.plan.orders:
            yield f"order {quoted(name)} is open, but missing"
        elif "blocked" not in scene.plan.orders[name]:
            missing = (step for step in order.steps if (name, step) not in scene.plan.rows)
            yield from (f"{named((name, step))} is missing" for step in missing)


def blocked_orders_have_a_cause_and_no_plan(scene: Scene) -> Faults:
    for name, order in scene.ledger.orders.items():
        if (listed := scene.plan.orders.get(name)) is None or "blocked" not in listed:
            continue
        machines = [
            scene.ledger.machines[machine] for step in order.steps.values() for machine in step.machines
        ]
        if not listed["blocked"] or not any(machine.definition or machine.outages for machine in machines):
            yield f"order {quoted(name)} is blocked without a cause: its machines are always open"
        if listed["completion"] is not None or listed["tardiness"] is not None:
            yield f"order {quoted(name)} is blocked, but has a completion or a tardiness"
        rows = (scene.plan.rows.get((name, step)) for step in order.steps)
        yield from (
            f"{row} is {row.state}, but its order is blocked" for row in rows if row and not row.begun
        )


def orders_show_their_own_figures(scene: Scene) -> Faults:
    for name, listed in scene.plan.orders.items():
        if (order := scene.ledger.orders.get(name)) is None:
            continue
        expected: dict[str, object] = {"due": format_time(order.due)}
        rows = [row for step in order.steps if (row := scene.plan.rows.get((name, step)))]
        if "blocked" not in listed and len(rows) == len(order.steps):
            last = max(rows, key=lambda row: row.end)
            expected |= {"completion": last.fields["end"], "tardiness": max(0, last.end - order.due)}
        for field, value in expected.items():
            if listed.get(field) != value:
                yield f"order {quoted(name)} has {field} {listed.get(field)}, which should be {value}"
        if not isclose(listed.get("weight", order.weight), order.weight, abs_tol=1e-6):
            yield f"order {quoted(name)} has weight {listed['weight']}, which should be {order.weight:g}"
        if listed.get("meta") not in order.metas:
            yield f"order {quoted(name)} does not hand back its meta"


def totals_add_up(scene: Scene) -> Faults:
    revision, orders = scene.plan.revision, scene.ledger.orders
    late = {name: listed["tardiness"] or 0 for name, listed in scene.plan.orders.items()}
    if revision.total_tardiness != (total := sum(late.values())):
        yield f"total_tardiness is {revision.total_tardiness}, but should be {total}"
    if late.keys() <= orders.keys():
        weighted = sum(seconds * orders[name].weight for name, seconds in late.items())
        if not isclose(revision.weighted_tardiness, weighted, rel_tol=1e-12, abs_tol=0.5):
            yield f"weighted_tardiness is {revision.weighted_tardiness}, but should be {weighted:.15g}"


def labels_are_handed_back(scene: Scene) -> Faults:
    for row, order, step in scene.work:
        job, meta = row.fields.get("job"), row.fields.get("meta")
        if (job, meta) != (step.job, step.meta):
            given = versions(row, order, step)
            if all(job != version.job for version in given):
                yield f"{row} does not hand back its job"
            if all(meta != version.meta for version in given):
                yield f"{row} does not hand back its meta"


def outages_now_and_ahead_are_listed(scene: Scene) -> Faults:
    now = scene.plan.time
    down = scene.plan.down
    for name in sorted(
        down.keys() | {name for name, known in scene.ledger.machines.items() if known.outages}
    ):
        outages = scene.ledger.machines[name].outages
        if any(outage.end == FOREVER for outage in outages):
            yield f"`down` has no estimate for machine {quoted(name)}, which is down with no known end"
            continue
        known, listed = _ahead(outages, now), _ahead(down.get(name, []), now)
        for label in sorted(known.keys() | listed.keys()):
            if known.get(label) != listed.get(label):
                what = f"outage {quoted(label)} is" if label else "outages are"
                spans = ", ".join(f"{format_time(a)} to {format_time(b)}" for a, b in known.get(label, ()))
                yield f"`down` is wrong for machine {quoted(name)}, whose {what} now: {spans or 'none'}"


def _ahead(outages: list[Outage], now: int) -> dict[str, list[Span]]:
    """The time still to come under each name. The outages that have none count as one."""
    spans: dict[str, list[Span]] = defaultdict(list)
    for outage in outages:
        if outage.end > max(outage.start, now):
            spans[outage.name or ""].append((max(outage.start, now), outage.end))
    return {name: merged(each) for name, each in spans.items()}


def estimates_allow_the_repair_time(scene: Scene) -> Faults:
    for name, outages in scene.plan.down.items():
        open_ended = {outage.name for outage in scene.ledger.machines[name].outages if outage.estimated}
        for outage in outages:
            if outage.estimated and outage.name not in open_ended:
                yield f"`down` calls the end of an outage of {quoted(name)} estimated, but it is known"
            elif outage.estimated and outage.end - outage.start < (scene.terms.repair_time or 0):
                yield f"`down` allows machine {quoted(name)} less than the repair time"


RULES: tuple[Rule, ...] = (
    nothing_is_listed_twice,
    only_open_work_is_listed,
    all_open_work_is_listed,
    blocked_orders_have_a_cause_and_no_plan,
    orders_show_their_own_figures,
    totals_add_up,
    labels_are_handed_back,
    outages_now_and_ahead_are_listed,
    estimates_allow_the_repair_time,
)

"""Rules on what a revision lists: its orders, operations and totals."""

from collections import Counter
from collections.abc import Mapping
from math import isclose

from nowait.audit.orders import Order
from nowait.audit.plan import named
from nowait.audit.scene import Faults, Rule, Scene, versions
from nowait.contract import limits
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time

_LINKS = "next", "no_wait", "min_wait", "max_wait", "transfer", "after"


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
        awaited = [each for each in order.after - order.cleared if _holds_up(scene, each)]
        if not listed["blocked"] or not (awaited or _may_lack_room(scene, order)):
            yield f"order {quoted(name)} is blocked without a cause: its machines are always open"
        elif not _may_lack_room(scene, order) and not any(
            quoted(each) in listed["blocked"] or each in listed["blocked"] for each in awaited
        ):
            yield f"order {quoted(name)} is blocked, but does not name the order that it waits for"
        if listed["completion"] is not None or listed["tardiness"] is not None:
            yield f"order {quoted(name)} is blocked, but has a completion or a tardiness"
        rows = (scene.plan.rows.get((name, step)) for step in order.steps)
        yield from (
            f"{row} is {row.state}, but its order is blocked" for row in rows if row and not row.begun
        )


def _holds_up(scene: Scene, awaited: str) -> bool:
    return awaited not in scene.plan.orders or scene.plan.is_blocked(awaited)


def _may_lack_room(scene: Scene, order: Order) -> bool:
    ledger, steps = scene.ledger, order.steps.values()
    machines = [ledger.machines[name] for step in steps for name in step.machines]
    return (
        any(machine.definition or not machine.is_even for machine in machines)
        or any(step.needs for step in steps)
        or any(_may_run_out(scene, item) for step in steps for item in step.uses)
        or bool(order.cleared and len(ledger.departures) > limits.REMEMBERED_ORDERS)  # it may be forgotten
    )


def _may_run_out(scene: Scene, item: str) -> bool:
    """It is listed as short, or work makes it, which may itself be waiting."""
    steps = (step for order in scene.ledger.orders.values() for step in order.steps.values())
    is_short = any(row["item"] == item for row in scene.plan.revision.shortages)
    return is_short or any(item in step.makes for step in steps)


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


def links_are_repeated_as_given(scene: Scene) -> Faults:
    """A row may leave them out, except for a list of `next`."""
    for row, order, step in scene.work:
        shown: Mapping[str, object] = row.fields
        is_list = isinstance(step.next, tuple) and step.next
        for field in _LINKS:
            if field not in shown and not (is_list and field == "next"):
                continue
            value = tuple(listed) if isinstance(listed := shown.get(field), list) else listed
            if value != getattr(step, field) and all(
                value != getattr(v, field) for v in versions(row, order, step)
            ):
                yield f"{row} does not repeat its `{field}` as the order gave it"


RULES: tuple[Rule, ...] = (
    nothing_is_listed_twice,
    only_open_work_is_listed,
    all_open_work_is_listed,
    blocked_orders_have_a_cause_and_no_plan,
    orders_show_their_own_figures,
    totals_add_up,
    labels_are_handed_back,
    links_are_repeated_as_given,
)

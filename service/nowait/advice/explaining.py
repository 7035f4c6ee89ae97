"""Why an order ends when it does."""

from collections import Counter, defaultdict

from nowait.advice.alone import earliest_alone
from nowait.advice.alternatives import alternatives
from nowait.advice.chain import Stretch, critical_chain
from nowait.advice.past import Past
from nowait.advice.timeline import Timelines
from nowait.contract.advice import (
    STANDING_PARTS,
    Explanation,
    OrderState,
    PartKind,
    Queue,
    ResourceWait,
    Step,
)
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.contract.times import format_time
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOrder
from nowait.workshop.workshop import Workshop


def explain(workshop: Workshop, order_name: str, past: Past | None = None) -> Explanation:
    """By the current plan. With a `past`, closed orders can be explained and named. Raises `Refusal`."""
    order, state = _find(workshop.floor, order_name, past)
    timelines = Timelines(workshop.floor, past)
    end = order.completion if state in ("open", "finished") else None
    stretches = [] if end is None else critical_chain(order, timelines)
    chain = [_step(stretch) for stretch in stretches]
    alone = None if end is None else earliest_alone(order, timelines)
    return Explanation(
        workshop=workshop.name,
        revision=workshop.revision,
        order=order.name,
        state=state,
        blocked=order.blocked if state == "blocked" else None,
        release=format_time(order.release),
        due=format_time(order.due),
        completion=None if end is None else format_time(end),
        tardiness=None if end is None else max(0, end - order.due),
        earliest_alone=None if alone is None else format_time(alone),
        # The bound does not hold for a floor that has beaten the stated durations or the release.
        due_unreachable=end is not None and alone is not None and order.due < alone <= end,
        parts=_parts(chain),
        behind=_queues(chain),
        chain=chain,
        alternatives=list(alternatives(stretches, timelines)),
        resources=_resource_waits(chain),
    )


def _find(floor: Floor, name: str, past: Past | None) -> tuple[OpenOrder, OrderState]:
    if past is None or name in floor.orders:
        order = floor.open_order(name)
        return order, "blocked" if order.blocked else "open"
    if name in past.finished:
        return past.finished[name], "finished"
    if name in past.cancelled:
        return past.cancelled[name], "cancelled"
    if name in floor.closed_orders:
        floor.open_order(name)
    nearest = suggestion(name, [*floor.orders, *past.finished, *past.cancelled])
    raise Refusal(f"order: unknown order {quoted(name)}{nearest}", "unknown_name")


def _step(stretch: Stretch) -> Step:
    start, end, cause, operation, paused = stretch
    return Step(
        kind=cause.kind,
        start=format_time(start),
        end=format_time(end),
        seconds=end - start,
        operation=operation.spec.id,
        machine=operation.place.machine,
        behind=cause.behind,
        down=cause.down,
        outage=cause.outage,
        paused=paused,
        resource=cause.resource,
        holiday=cause.holiday,
        stock=cause.stock,
    )


def _parts(chain: list[Step]) -> dict[PartKind, int]:
    parts = dict.fromkeys(STANDING_PARTS, 0)
    for step in chain:
        parts[step.kind] = parts.get(step.kind, 0) + step.seconds
    return parts


def _queues(chain: list[Step]) -> list[Queue]:
    waits: Counter[tuple[str | None, str]] = Counter()
    for step in chain:
        if step.kind == "queue":
            waits[step.behind, step.machine] += step.seconds
    return [Queue(order=order, machine=name, seconds=total) for (order, name), total in waits.most_common()]


def _resource_waits(chain: list[Step]) -> list[ResourceWait]:
    steps: dict[str, list[Step]] = defaultdict(list)
    for step in chain:
        if step.resource:
            steps[step.resource].append(step)
    return sorted((_resource_wait(*each) for each in steps.items()), key=lambda wait: -wait.seconds)


def _resource_wait(name: str, steps: list[Step]) -> ResourceWait:
    takers: Counter[str | None] = Counter()
    for step in steps:
        if step.kind == "resource":
            takers[step.behind] += step.seconds
    seconds, down = sum(step.seconds for step in steps), sum(step.seconds for step in steps if step.down)
    return ResourceWait(
        resource=name,
        seconds=seconds,
        taken=takers.total(),
        down=down,
        off_shift=seconds - down - takers.total(),
        behind=max(takers, key=takers.__getitem__, default=None),
    )

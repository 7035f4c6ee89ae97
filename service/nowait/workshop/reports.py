"""Takes a report into its operation's record. A report is a fact, even against the plan."""

from nowait.contract import limits
from nowait.contract.events import (
    OperationFailed,
    OperationFinished,
    OperationPaused,
    OperationProgressed,
    OperationResumed,
    OperationStarted,
    Report,
)
from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.facts import ASSUMED, FINISHED, RESUMED, STARTED, Fact
from nowait.workshop.floor import UPSET, Change, Floor, nearest_of_few
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.pieces import Target
from nowait.workshop.restating import Restatement
from nowait.workshop.retention import sum_up
from nowait.workshop.staffing import free_crew


def take_report(floor: Floor, event: Report) -> Change:
    floor.require_past(event.time)
    restatement = Restatement(floor)
    if floor.closed_orders.get(event.order):
        if (order := restatement.finished_order(event.order)) is None:
            floor.warnings.append(
                f"order {quoted(event.order)} finished too long ago to be corrected, so the report on "
                f"{quoted(event.operation)} changes nothing; place any rework as an order"
            )
            return Change.NOTHING
    else:
        order = floor.open_order(event.order)
    operation = _operation_of(order, event.operation)
    machine, resources = getattr(event, "machine", None), getattr(event, "resources", ())
    if isinstance(event, OperationFinished | OperationProgressed):
        _require_possible_counts(operation, event)
    for index, name in enumerate(resources):
        floor.resource(f"resources[{index}]", name)
    if machine:
        floor.require_defined("machine", machine)
        floor.add_machines([machine])

    was_guessed = operation.lift_guess()
    operation.note_assumption()
    says_when = isinstance(event, OperationStarted | OperationResumed)
    facts = [*operation.facts, *(() if says_when else _assumed_resumption(floor, operation))]
    facts.append(_fact(floor, operation, event))
    restatement.rewrite(operation, facts, since=event.time)
    change = restatement.conclude() | (UPSET if was_guessed else Change.NOTHING)
    is_awaited = operation.spec.makes or any(each.load for each in (operation, *operation.feeds))
    if is_awaited and floor.settings.feedback == "reported":
        change |= Change.ROOM  # the queues have held work back for it, even if it goes as planned
    if len(operation.facts) > limits.REMEMBERED_REPORTS and floor.orders.get(order.name) is order:
        sum_up(floor, operation, operation.facts[-limits.REMEMBERED_REPORTS * 9 // 10].time - 1)
    return change


def _operation_of(order: OpenOrder, name: str) -> OpenOperation:
    if operation := order.operations.get(name) or order.dropped.get(name):
        return operation
    nearest = nearest_of_few(name, order.operations)
    raise Refusal(
        f"operation: order {quoted(order.name)} has no operation {quoted(name)}{nearest}", "unknown_name"
    )


def _require_possible_counts(
    operation: OpenOperation, event: OperationFinished | OperationProgressed
) -> None:
    if event.good is None and event.scrap is None:
        return
    targets, name = (
        operation.targets or [Target(0, 0, operation.pieces, operation.pieces)],
        quoted(operation.spec.id),
    )
    scrap, pieces = event.scrap or 0, max(each.pieces for each in targets)
    if operation.order.placed.remake:
        most = max(each.good for each in targets)
        steps = (each.step for each in operation.order.operations.values() if each.lot == operation.lot)
        if any(
            step.seconds_for(each, most + scrap) > limits.DURATION for step in steps for each in step.machines
        ):
            days = limits.DURATION // limits.DAY
            raise Refusal(
                f"scrap: to make {scrap:,} again would take a step over the limit of {days} days", "limit"
            )
    elif scrap > pieces:
        raise Refusal(f"scrap: {scrap:,} is more than the {pieces:,} that came to {name}", "impossible")
    else:
        most = pieces - (operation.scrap if event.scrap is None else scrap)
    if (event.good or 0) > most:
        raise Refusal(
            f"good: {event.good:,} is more than the {most:,} that {name} is to make; send the step's "
            "total, or raise the order's `quantity` first",
            "impossible",
        )


def _has_made_all(operation: OpenOperation, event: OperationProgressed) -> bool:
    if event.good is None or event.remaining:
        return False
    if operation.order.placed.remake:
        return event.good >= operation.pieces - operation.scrap
    return event.good + (operation.scrap if event.scrap is None else event.scrap) >= operation.pieces


def _assumed_resumption(floor: Floor, operation: OpenOperation) -> list[Fact]:
    if not (operation.remainder and operation.begun) or operation.reported or operation.confirmed:
        return []
    return [Fact(operation.place.start, floor.next_arrival(), ASSUMED, crew=operation.crew)]


def _fact(floor: Floor, operation: OpenOperation, event: Report) -> Fact:
    fact = Fact(event.time, floor.next_arrival(), event.type.removeprefix("operation."), event.id)
    if isinstance(event, OperationFailed):
        return fact._replace(machine=operation.assumption.machine if operation.assumption else "")
    if isinstance(event, OperationPaused):
        fact = fact._replace(remaining=event.remaining)
    else:
        remaining = getattr(event, "remaining", None)
        fact = fact._replace(machine=event.machine or "", resources=event.resources, remaining=remaining)
    if isinstance(event, OperationFinished | OperationProgressed):
        fact = fact._replace(good=event.good, scrap=event.scrap)
    if isinstance(event, OperationProgressed):
        if _has_made_all(operation, event):
            return fact._replace(kind=FINISHED, remaining=None)
        if event.remaining == 0 or event.done == 1:
            return fact._replace(kind=FINISHED, remaining=0)
        fact = fact._replace(done=event.done)
    if fact.kind in (RESUMED, FINISHED) and operation.paused and operation.pin and not fact.machine:
        fact = fact._replace(machine=operation.pin.machine or "")
    if fact.kind in (STARTED, RESUMED) or (fact.kind != FINISHED and not operation.derived):
        fact = fact._replace(crew=free_crew(floor, operation, event.time, fact.machine))
    return fact

"""What the floor's reports do. A report is a fact, even against the plan."""

from nowait.contract.events import OperationFailed, OperationFinished, OperationStarted, Report
from nowait.contract.refusal import Refusal, quoted
from nowait.workshop.floor import Change, Floor, nearest_of_few
from nowait.workshop.orders import OpenOperation, Slot
from nowait.workshop.progress import expected_end

_UPSET = Change.FACT | Change.ROOM


def take_report(floor: Floor, event: Report) -> Change:
    floor.require_past(event.time)
    if floor.closed_orders.get(event.order):
        if isinstance(event, OperationFailed):
            floor.warnings.append(
                f"operation {quoted(event.operation)} failed after order {quoted(event.order)} had left "
                "the schedule as finished; place the rework as an order"
            )
        return Change.NOTHING
    order = floor.open_order(event.order)
    if (operation := order.operations.get(event.operation)) is None:
        nearest = nearest_of_few(event.operation, order.operations)
        raise Refusal(
            f"operation: order {quoted(order.name)} has no operation {quoted(event.operation)}{nearest}",
            "unknown_name",
        )
    if event.time < operation.failed_at:
        return Change.NOTHING
    if isinstance(event, OperationStarted):
        change = _started(floor, operation, event)
    elif isinstance(event, OperationFinished):
        change = _finished(floor, operation, event)
    else:
        change = _failed(operation, event)
    if change and order.blocked:
        order.room_in_doubt = True
    return change


def _started(floor: Floor, operation: OpenOperation, event: OperationStarted) -> Change:
    floor.require_defined("machine", event.machine)
    floor.add_machines([event.machine])
    known = operation.slot if operation.state != "planned" else None
    agrees = known is not None and (known.machine, known.start) == (event.machine, event.time)
    if known and agrees:
        if not operation.begun:
            operation.begin(event.machine, event.time)
    else:
        known_end = operation.end_reported or (operation.confirmed and operation.state == "done")
        came_late = known if known and known_end and event.time <= known.end else None
        operation.follow_spec()
        operation.begin(event.machine, event.time)
        operation.slot, operation.setup = Slot(event.machine, event.time, event.time), 0
        operation.move_reason = "the floor reported its start"
        if came_late:
            operation.slot, operation.state = Slot(event.machine, event.time, came_late.end), "done"
        else:
            operation.end_reported = operation.confirmed = False
            operation.slot = Slot(event.machine, event.time, expected_end(floor, operation))
    operation.start_reported = True
    if floor.settings.feedback == "assumed" and agrees and operation.place.end <= floor.now:
        operation.state = "done"
    return _finish_feeders(floor, operation, event.time) | (Change.NOTHING if agrees else _UPSET)


def _finished(floor: Floor, operation: OpenOperation, event: OperationFinished) -> Change:
    known = operation.slot if operation.state != "planned" else None
    machine, start, _ = operation.slot or Slot(operation.safe_machine, event.time, event.time)
    if not operation.begun:
        operation.begin(machine, start)
    if start > event.time:
        start, operation.start_reported, operation.setup = event.time, False, 0
        operation.move_reason = "the floor reported its end"
    operation.slot, operation.state, operation.end_reported = Slot(machine, start, event.time), "done", True
    return _finish_feeders(floor, operation, event.time) | (
        Change.NOTHING if operation.slot == known else _UPSET
    )


def _finish_feeders(floor: Floor, operation: OpenOperation, by: int) -> Change:
    """Work cannot go on without its parts, so reports that are missing upstream are taken as given."""
    change, waiting = Change.NOTHING, list(operation.feeders)
    while waiting:
        feeder = waiting.pop()
        known = feeder.slot
        is_settled = feeder.confirmed and known is not None and known.end <= max(by, known.start)
        if (feeder.state == "done" and (feeder.end_reported or is_settled)) or by < feeder.failed_at:
            continue
        if known and feeder.failed_at <= known.start <= floor.now and feeder.state != "planned":
            slot = known._replace(end=max(known.start, min(known.end, by)))
        else:
            slot = Slot(known.machine if known else feeder.safe_machine, floor.now, floor.now)
            feeder.setup, feeder.move_reason = 0, f"the floor reported {operation.spec.id}, which it feeds"
        if slot != known:
            change = _UPSET
        feeder.slot, feeder.state, feeder.confirmed = slot, "done", True
        waiting += feeder.feeders
    return change


def _failed(operation: OpenOperation, event: OperationFailed) -> Change:
    repeated = event.time == operation.failed_at and not (operation.reported or operation.confirmed)
    begun_anew = operation.start_reported and event.time < operation.place.start
    operation.failed_at = event.time
    if repeated or begun_anew or not operation.begun:
        return Change.NOTHING
    operation.take_back("it failed, and is done again")
    return _UPSET

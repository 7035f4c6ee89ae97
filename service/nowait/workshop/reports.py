"""What the floor's reports do. A report is a fact, even against the plan."""

from nowait.contract import limits
from nowait.contract.events import OperationFailed, OperationFinished, OperationStarted, Report
from nowait.contract.refusal import Refusal, quoted, suggestion
from nowait.contract.times import format_time
from nowait.workshop.admission import review_room
from nowait.workshop.floor import Change, Floor
from nowait.workshop.orders import OpenOperation, Slot
from nowait.workshop.progress import expected_end

_UPSET = Change.FACT | Change.ROOM


def take_report(floor: Floor, event: Report) -> Change:
    if event.time > floor.now:
        raise Refusal(
            f"time: {format_time(event.time)} lies more than {limits.CLOCK_SKEW} s ahead of the clock, "
            f"{format_time(floor.now)}; a report tells of what has happened",
            "clock",
        )
    if floor.closed_orders.get(event.order):
        if isinstance(event, OperationFailed):
            floor.warnings.append(
                f"operation {quoted(event.operation)} failed after order {quoted(event.order)} had left "
                "the schedule as finished; place the rework as an order"
            )
        return Change.NOTHING
    order = floor.open_order(event.order)
    if (operation := order.operations.get(event.operation)) is None:
        nearest = suggestion(event.operation, order.operations)
        raise Refusal(
            f"operation: order {quoted(order.name)} has no operation {quoted(event.operation)}{nearest}",
            "unknown_name",
        )
    if isinstance(event, OperationStarted):
        change = _started(floor, operation, event)
    elif isinstance(event, OperationFinished):
        change = _finished(floor, operation, event)
    else:
        change = _failed(operation)
    if change and (order.blocked or isinstance(event, OperationFailed)):
        review_room(floor, order)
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
        operation.begin(event.machine, event.time)
        operation.slot, operation.setup = Slot(event.machine, event.time, event.time), 0
        operation.move_reason = "the floor reported its start"
        if came_late:
            operation.slot, operation.state = Slot(event.machine, event.time, came_late.end), "done"
        else:
            operation.end_reported = operation.confirmed = False
            operation.slot = Slot(event.machine, event.time, expected_end(floor, operation))
    operation.start_reported = True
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
    change, waiting = Change.NOTHING, [(feeder, by) for feeder in operation.feeders]
    while waiting:
        feeder, by = waiting.pop()
        known = feeder.slot
        if (
            known
            and feeder.state == "done"
            and (feeder.end_reported or (feeder.confirmed and known.end <= by))
        ):
            continue
        if known and known.start <= floor.now and feeder.state != "planned":
            slot = known._replace(end=max(known.start, min(known.end, by)))
        else:
            slot = Slot(known.machine if known else feeder.safe_machine, floor.now, floor.now)
            feeder.setup, feeder.move_reason = 0, f"the floor reported {operation.spec.id}, which it feeds"
        if slot != known:
            change = _UPSET
        feeder.slot, feeder.state, feeder.confirmed = slot, "done", True
        waiting += [(earlier, by) for earlier in feeder.feeders]
    return change


def _failed(operation: OpenOperation) -> Change:
    if not operation.begun:
        return Change.NOTHING
    operation.take_back("it failed, and is done again")
    return _UPSET

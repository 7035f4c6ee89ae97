"""The floor as the rows of a revision."""

from collections import defaultdict
from functools import cache, partial
from itertools import accumulate

from nowait.contract.schedules import (
    BrokenNoWaitRow,
    DownRow,
    MovedRow,
    OperationRow,
    OrderRow,
    ResourceDownRow,
    Revision,
    Source,
    plain_number,
)
from nowait.contract.times import format_time
from nowait.workshop.duties import Units, crews_of, duties_of, has_handovers, starting_crew
from nowait.workshop.floor import Floor
from nowait.workshop.odds import scenario_of, update_odds
from nowait.workshop.orders import OpenOperation, OpenOrder
from nowait.workshop.queue_times import note_queue_times
from nowait.workshop.queues import queues_of
from nowait.workshop.shortages import shortage_rows
from nowait.workshop.work_calendar import held_until


def write_revision(floor: Floor, workshop: str, number: int, source: Source, events: list[str]) -> Revision:
    """The next revision. What it shows becomes the promise that later revisions are held against."""
    update_odds(floor, scenario := cache(partial(scenario_of, floor)))
    orders = [order_row(floor, order) for order in floor.orders.values()]
    listed = [operation for operation in floor.operations() if operation.slot or operation.remainder]
    rows = [_operation_row(floor, operation) for operation in listed]
    tied = (each for each, row in zip(listed, rows, strict=True) if "no_wait" in row or "max_wait" in row)
    revision = Revision.model_construct(
        workshop=workshop,
        revision=number,
        time=format_time(floor.now),
        source=source,
        events=events,
        frozen_until=format_time(floor.frozen_until),
        total_tardiness=sum(row["tardiness"] or 0 for row in orders),
        weighted_tardiness=plain_number(
            sum(
                order.weight * (row["tardiness"] or 0)
                for order, row in zip(floor.orders.values(), orders, strict=True)
            )
        ),
        orders=orders,
        operations=rows,
        moved=[_moved_row(each) for each in [*_moved(floor, listed), *_unpinned_and_blocked(floor)]],
        broken_no_wait=[_broken_row(each) for each in tied if _waits(each)],
        down=_down_rows(floor),
        resources_down=_resource_down_rows(floor),
        shortages=shortage_rows(floor),
        queues=queues_of(floor, scenario) if floor.settings.feedback == "reported" else None,
    )
    for operation in floor.operations():
        if operation.remainder:
            operation.promise = operation.shown
        else:
            operation.promise = None if operation.state == "planned" else operation.slot
        operation.move_reason, operation.is_listed, operation.is_released = "", False, False
        if operation.promise is not None or operation.promised_units:
            operation.promised_units = _listed_resources(operation) if operation.promise else None
    for operation in (each for order in floor.orders.values() for each in order.dropped.values()):
        operation.promise, operation.pin, operation.is_listed, operation.is_released = (
            None,
            None,
            False,
            False,
        )
    floor.note_work_under_way()
    note_queue_times(floor, revision.queues)
    return revision


def _listed_resources(operation: OpenOperation) -> dict[str, int] | None:
    return operation.row[2].get("resources") if operation.row else None


def _moved(floor: Floor, listed: list[OpenOperation]) -> list[OpenOperation]:
    for each in listed:
        if each.promise and (each.claims or each.promised_units) and not each.remainder:
            each.is_listed |= _listed_resources(each) != each.promised_units
    changed = [
        each
        for each in listed
        if each.is_listed or ((each.remainder or each.promise not in (None, each.slot)) and _has_moved(each))
    ]
    if floor.settings.promise == "times" or not changed:
        return changed
    since = min(min((each.promise or each.shown).start, each.shown.start) for each in changed)
    promised = (each for each in listed if each.promise and each.promise.start >= since)
    out_of_turn = _out_of_turn([each for each in promised if not floor.machines[each.shown.machine].shared])
    moved = {each for each in out_of_turn if not (each.begun or each.paused)}
    moved.update(
        each
        for each in changed
        if each in out_of_turn
        or each.is_listed
        or (each.promise and each.promise.machine != each.shown.machine)
    )
    return [each for each in listed if each in moved]


def _unpinned_and_blocked(floor: Floor) -> list[OpenOperation]:
    """They have no row, and are listed for their pins alone."""
    blocked = (order for order in floor.orders.values() if order.blocked and order.has_pins)
    return [
        each for order in blocked for each in order.operations.values() if each.is_listed and not each.runs
    ]


def _has_moved(operation: OpenOperation) -> bool:
    return operation.promise is not None and operation.promise[:2] != operation.shown[:2]


def _out_of_turn(listed: list[OpenOperation]) -> set[OpenOperation]:
    """Both of each two promised operations that have changed places on their machine."""
    lanes: dict[str, list[tuple[int, int, OpenOperation]]] = defaultdict(list)
    for each in listed:
        was, slot = each.promise, each.shown
        if was and was.machine == slot.machine and was.start < was.end and slot.start < slot.end:
            lanes[slot.machine].append((slot.start, was.start, each))
    found = set()
    for lane in lanes.values():
        lane.sort(key=lambda entry: entry[:2])
        turns = [turn for _, turn, _ in lane]
        latest_ahead, earliest_behind = accumulate(turns, max), [*accumulate(reversed(turns), min)][::-1]
        for (_, _, each), high, low in zip(lane, latest_ahead, earliest_behind, strict=True):
            if low < high:
                found.add(each)
    return found


def weighted_tardiness(floor: Floor) -> int | float:
    planned = (order for order in floor.orders.values() if not order.blocked)
    return plain_number(sum(order.weight * max(0, order.completion - order.due) for order in planned))


def order_row(floor: Floor, order: OpenOrder) -> OrderRow:
    row = order.row
    if floor.is_unconfirmed(order):
        row["unconfirmed"] = True
    return row


def _operation_row(floor: Floor, operation: OpenOperation) -> OperationRow:
    """Rows are never changed once made, so one serves every revision in which nothing of it differs."""
    slot, claims, last = operation.slot, operation.claims, operation.row
    details = (
        operation.state,
        operation.lapsed_at,
        operation.guessed,
        operation.setup,
        operation.setup_start,
        operation.remainder,
        operation.durations,
        operation.family,
        claims,
        operation.earlier_crews,
        operation.pin,
        operation.setters,
        operation.load,
        operation.targets and (operation.pieces, operation.facts),
    )
    if claims and slot and has_handovers(operation):
        editions = [floor.resources[name].edition for name in operation.resources]
        basis = slot, floor.machines[slot.machine].calendar, editions
        if last is None or last[:2] != (details, basis) or operation.begun or operation.remainder:
            last = operation.row = details, basis, _row_with_handovers(floor, operation)
        return last[2]
    sooner = _given_back_sooner(floor, operation) if claims and slot else None
    if last is None or last[0] != details or bool(sooner) != ("resources_until" in last[2]):
        row = _new_row(operation, starting_crew(floor, operation), sooner)
    elif last[1] == (slot, sooner):
        return last[2]
    elif slot and not operation.remainder and operation.durations is operation.spec.machines:
        row = last[2].copy()  # nothing else in it depends on the slot
        row["machine"], row["start"], row["end"] = slot[0], format_time(slot[1]), format_time(slot[2])
        if sooner:
            row["resources_until"] = {name: format_time(end) for name, end in sooner.items()}
    else:
        row = _new_row(operation, starting_crew(floor, operation), sooner)
    operation.row = details, (slot, sooner), row
    return row


def _row_with_handovers(floor: Floor, operation: OpenOperation) -> OperationRow:
    duties = list(duties_of(floor, operation))
    crews, ends = crews_of(operation, duties), dict[str, int]()
    for time, names in operation.earlier_crews:
        ends |= dict.fromkeys(names, time)
    for duty in duties:
        ends[duty.resource] = max(duty.until, ends.get(duty.resource, 0))
    listed = {name for _, units in crews for name in units}
    sooner = {name: until for name, until in ends.items() if until < operation.place.end and name in listed}
    row = _new_row(operation, crews[0][1] if crews else None, sooner)
    if crews[1:]:
        row["handovers"] = [{"time": format_time(time), "resources": units} for time, units in crews[1:]]
    return row


def _new_row(operation: OpenOperation, crew: Units | None, sooner: dict[str, int] | None) -> OperationRow:
    spec, slot = operation.spec, operation.shown
    row: OperationRow = {
        "order": operation.order.name,
        "operation": spec.id,
        "machine": slot.machine,
        "start": format_time(slot.start),
        "end": format_time(slot.end),
        "state": operation.shown_state,
    }
    if spec.next is not None:
        row["next"] = spec.next if isinstance(spec.next, str) else list(spec.next)
    if spec.no_wait:
        row["no_wait"] = True
    if spec.job is not None:
        row["job"] = spec.job
    if operation.family is not None:
        row["family"] = operation.family
    if operation.durations.get(slot.machine) != spec.machines.get(slot.machine):
        row["duration"] = operation.durations[slot.machine]
    if operation.setup:
        row["setup"], row["setup_start"] = operation.setup, format_time(operation.setup_start)
    if operation.setup and operation.setters:
        row["setup_resources"] = {
            name: sum(n for each, n, _ in operation.setters if each == name)
            for name, _, _ in operation.setters
        }
    if operation.load and operation.load.oven == slot.machine:
        row["load"] = f"{slot.machine} {format_time(operation.load.start)}"
    if operation.targets:
        row["pieces"] = operation.pieces
        if good := operation.good:
            row["good"] = good
        if scrap := operation.scrap:
            row["scrap"] = scrap
    if operation.paused:
        row["paused"] = True
    if pauses := operation.pauses:
        row["pauses"] = [{"from": format_time(since), "until": format_time(until)} for since, until in pauses]
    _add_the_plant(operation, crew, sooner, row)
    if spec.meta is not None:
        row["meta"] = spec.meta
    return row


def _add_the_plant(
    operation: OpenOperation, crew: Units | None, sooner: dict[str, int] | None, row: OperationRow
) -> None:
    spec = operation.spec
    if spec.min_wait:
        row["min_wait"] = spec.min_wait
    if spec.max_wait is not None:
        row["max_wait"] = spec.max_wait
    if spec.transfer < 1:
        row["transfer"] = spec.transfer
    if spec.after:
        row["after"] = list(spec.after)
    if operation.pin:
        row["pinned"] = True
    if crew:
        row["resources"] = crew
    if sooner:
        row["resources_until"] = {name: format_time(end) for name, end in sooner.items()}


def _given_back_sooner(floor: Floor, operation: OpenOperation) -> dict[str, int] | None:
    """The resources that it needs only for a while, each with the end of that."""
    claims, end = operation.claims, operation.place.end
    if len(claims) == 1:
        until = end if claims[0].seconds is None else held_until(floor, operation, claims[0])
        return {claims[0].resource: until} if until < end else None
    ends = defaultdict[str, int](int)
    for claim in claims:
        ends[claim.resource] = max(ends[claim.resource], held_until(floor, operation, claim))
    return {name: until for name, until in ends.items() if until < end} or None


def _moved_row(operation: OpenOperation) -> MovedRow:
    reason = operation.move_reason or (
        "the plan is better this way" if _has_moved(operation) else "other work changed turns with it"
    )
    return {"order": operation.order.name, "operation": operation.spec.id, "reason": reason}


def _waits(operation: OpenOperation) -> bool:
    """Too long or, of a no-wait edge, less than nothing."""
    spec, end = operation.spec, operation.shown.end
    for fed in operation.feeds:
        if fed.slot or fed.remainder:
            wait = fed.shown.start - end
            if wait != 0 if spec.no_wait else wait > (spec.max_wait or 0):
                return True
    return False


def _broken_row(operation: OpenOperation) -> BrokenNoWaitRow:
    return {"order": operation.order.name, "operation": operation.spec.id}


def _down_rows(floor: Floor) -> list[DownRow]:
    rows = []
    for machine in floor.machines.values():
        for start, until, estimated, name, _ in machine.outages:
            if until > floor.now or estimated:
                row: DownRow = {
                    "machine": machine.name,
                    "from": format_time(start),
                    "until": format_time(until),
                    "estimated": estimated,
                }
                if name:
                    row["outage"] = name
                rows.append(row)
    return rows


def _resource_down_rows(floor: Floor) -> list[ResourceDownRow]:
    rows = []
    for resource in floor.resources.values():
        for start, until, estimated, name, units in resource.outages:
            if until > floor.now or estimated:
                row: ResourceDownRow = {
                    "resource": resource.name,
                    "from": format_time(start),
                    "until": format_time(until),
                    "estimated": estimated,
                }
                if name:
                    row["outage"] = name
                if units:
                    row["count"] = units
                rows.append(row)
    return rows

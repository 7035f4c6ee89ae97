"""Work under way: what is assumed as time passes, and which assumptions the facts overturn."""

import math
from collections.abc import Container

from nowait.planning.problem import part_of
from nowait.workshop.calendar import CYCLE, Calendar
from nowait.workshop.floor import Floor, by_machine, stint_of
from nowait.workshop.loads import end_together, join_loads
from nowait.workshop.machines import NO_STINT
from nowait.workshop.orders import BEGUN, OpenOperation
from nowait.workshop.staffing import find_relief, overloads
from nowait.workshop.stock import take_stock
from nowait.workshop.work_calendar import calendar_for, handed_on, stranded_by, why_closed

_NEARLY_OVER = 0.75


def assume_progress(floor: Floor) -> None:
    """Take dispatched work to start and finish as planned. Work that was never dispatched does neither."""
    if floor.settings.feedback != "assumed":
        return
    for operation in floor.under_way:
        if slot := operation.slot:
            held_up = operation.remainder and operation.remainder.reported and not floor.estimates_are_final
            if operation.state == "dispatched" and slot.start < floor.now and not held_up:
                operation.begin(slot.machine, slot.start)
            if operation.state == "running" and slot.end <= floor.now:
                operation.state = "done"


def is_overdue(floor: Floor) -> bool:
    """Whether promised work is waiting for a report that should have come."""
    return any(
        (operation.place.end if operation.begun else operation.place.start) < floor.now
        for operation in floor.under_way
        if operation.state in ("running", "dispatched") or (operation.guessed and floor.has_time_passed)
    )


def expected_end(floor: Floor, operation: OpenOperation, calendar: Calendar | None = None) -> int:
    """When running work ends by its calendars. What may not pause starts afresh after a stop."""
    machine = floor.machines[operation.place.machine]
    calendar = calendar or calendar_for(floor, operation)
    start, work = operation.counted_from, operation.work_left
    if operation.pausable or not is_interrupted(calendar, operation):
        return calendar.after_work(start, work)
    work = max(work, operation.duration_on(machine.name))
    afresh = calendar.first_start(start, work, max(start, calendar.regular_from) + CYCLE)
    return (start if afresh is None else afresh) + work


def is_interrupted(calendar: Calendar, operation: OpenOperation) -> bool:
    start, work = operation.counted_from, operation.work_left
    return calendar.open_seconds(start, start + work) < work


def settle(floor: Floor, scatter: float) -> None:
    """Bring begun work in line with the facts, taking back what was only assumed and cannot be true."""
    lift_guesses(floor)
    join_loads(floor)
    running = [operation for operation in floor.operations() if operation.state == "running"]
    for operation in sorted(
        running, key=lambda each: each.place.start
    ):  # the earlier get the units that are left
        find_relief(floor, operation)
        follow_calendar(floor, operation)
        if scatter and floor.settings.follows_reports:
            expect_overrun(floor, operation, scatter)
    outlast_feeders(floor, planned=False)
    end_together(floor)
    take_back_the_impossible(floor)


def lift_guesses(floor: Floor) -> None:
    """But for work that has lapsed."""
    for operation in floor.operations():
        if operation.guessed and not (operation.lapsed_at and floor.settings.feedback == "reported"):
            operation.lift_guess()
            floor.note_start(operation)


def take_back_the_impossible(floor: Floor) -> None:
    begun = [each for each in floor.operations() if each.state in BEGUN and not each.guessed]
    if not all(operation.start_reported for operation in begun):
        while (
            _take_back_crowded(floor, begun)
            | _take_back_overloading(floor, begun)
            | _take_back_unfed(floor)
            | _take_back_unstocked(floor)
        ):
            pass


def expect_overrun(floor: Floor, operation: OpenOperation, scatter: float) -> None:
    """Work that has run long without a finish is expected to take what such runs take on average."""
    calendar, planned = calendar_for(floor, operation), operation.work_left
    if (
        operation.state != "running"
        or not planned
        or not (taken := calendar.open_seconds(operation.counted_from, floor.now))
    ):
        return
    z = min(5.0, math.log(taken / planned) / scatter + scatter / 2)
    longer = math.erfc((z - scatter) / math.sqrt(2)) / math.erfc(z / math.sqrt(2))
    left = planned * longer - min(taken, planned * math.exp((z - scatter / 2) * scatter))
    operation.slot = operation.place._replace(
        end=max(operation.place.end, calendar.after_work(floor.now, int(left)))
    )


def outlast_feeders(floor: Floor, *, planned: bool, among: Container[OpenOperation] | None = None) -> bool:
    """Work that began on a part of the lot ends no sooner than its feeder. Whether that delayed any.

    The rest of a paused feeder counts once it is `planned`.
    """
    delayed = False
    for operation in (each for each in _begun_feeders_first(floor) if among is None or each in among):
        is_over = operation.end_reported or (operation.guessed and operation.state == "done")
        is_reported, end = operation.is_reported_under_way, 0
        if is_over or (operation.order.is_plain and not is_reported):
            continue
        for feeder in operation.feeders:
            if feeder.slot and (feeder.begun or (planned and _goes_on_beside(floor, feeder, operation))):
                if feeder.spec.overlaps and (is_reported or not operation.confirmed):
                    end = max(end, after_last_part(floor, operation, feeder))
                elif is_reported and (feeder.start_reported or feeder.remainder):
                    end = max(end, feeder.place.end)
        if end > operation.place.end:
            operation.slot, delayed = operation.place._replace(end=end), True
            operation.state = "running" if end > floor.now else operation.state
    return delayed


def _begun_feeders_first(floor: Floor) -> list[OpenOperation]:
    groups = (group for order in floor.orders.values() for group in order.groups)
    return [member for group in groups for member in group if member.state in BEGUN]


def _goes_on_beside(floor: Floor, feeder: OpenOperation, operation: OpenOperation) -> bool:
    """A feeder cannot if it waits for the same machine. With nothing left, it only slides with the clock."""
    machine = operation.place.machine
    is_behind = feeder.place.machine == machine and not floor.machines[machine].takes_several
    return not is_behind and (feeder.remainder is None or feeder.remainder.seconds > 0)


def after_last_part(floor: Floor, operation: OpenOperation, feeder: OpenOperation) -> int:
    """A report of progress since the feeder's end knows better."""
    if feeder.place.end <= operation.counted_from:
        return 0
    last_part = min(operation.work_left, int(part_of(feeder.spec.transfer, operation.whole_duration)))
    return calendar_for(floor, operation).after_work(feeder.place.end, last_part)


def follow_calendar(floor: Floor, operation: OpenOperation) -> None:
    """Give running work the end that closed time leaves it, or take it back."""
    _, start, end = operation.place
    if not operation.start_reported:
        calendar = (
            calendar_for(floor, operation)
            if operation.work_left
            else floor.machines[operation.place.machine].calendar
        )
        never_started = operation.counted_from == start and not calendar.open_seconds(start, start + 1)
        if never_started or (not operation.pausable and is_interrupted(calendar, operation)):
            operation.take_back(why_closed(floor, operation, start, end))
            return
        if operation.work_left and (resource := stranded_by(floor, operation)):
            operation.take_back(f"resource {resource} has no more hours or units for it")
            return
    end = expected_end(floor, operation)
    if floor.settings.feedback == "reported":
        end = max(end, floor.now)
    elif end <= floor.now:
        operation.state = "done"
    operation.slot = operation.place._replace(end=end)


def _is_assumed(operation: OpenOperation) -> bool:
    return operation.state in BEGUN and not (
        operation.start_reported or operation.end_reported or operation.confirmed or operation.guessed
    )


def _take_back_crowded(floor: Floor, begun: list[OpenOperation]) -> bool:
    """A machine does one thing at a time. Where two overlap, the assumed one gives way."""
    changed = False
    for name, lane in by_machine(floor, (operation for operation in begun if operation.begun)).items():
        machine, last, busy_until = floor.machines[name], NO_STINT, 0
        for index, operation in enumerate(lane):
            start, end = operation.place[1:]
            if (
                index
                and operation.load
                and (ahead := lane[index - 1]).begun
                and _share_a_load(operation, ahead)
            ):
                busy_until = max(busy_until, end)
                continue
            if machine.departed.start < start:
                last = max(last, machine.departed)
            if _is_assumed(operation) or (operation.state == "running" and not operation.reported):
                # A setup that had begun under an earlier definition of the machine is not judged again.
                judged = operation.state == "running" and operation.counted_from == start
                ready = machine.ready_for(operation.family, last) if judged else 0
                intruder = _first_fact_before(end, lane, index + 1)
                if start < max(busy_until, ready) or intruder is not None:
                    changed = True
                    if start < max(busy_until, ready) or not _cut_short(operation, intruder or start):
                        operation.take_back(f"machine {name} is taken")
                        continue
            last, busy_until = stint_of(operation), max(busy_until, operation.place.end)
    return changed


def _share_a_load(one: OpenOperation, other: OpenOperation) -> bool:
    return one.load is not None and other.load is not None and one.load[:2] == other.load[:2]


def _take_back_unstocked(floor: Floor) -> bool:
    """Of the assumed work that took what turns out not to be there, the last gives way."""
    changed = False
    for name, stock in take_stock(floor).items():
        assumed = [each for each, _ in stock.taken if _is_assumed(each) and not each.derived]
        if stock.level < 0 and assumed and stock.item.lead_time is None:
            max(assumed, key=lambda each: each.place.start).take_back(f"it waits for item {name}")
            changed = True
    return changed


def _take_back_overloading(floor: Floor, begun: list[OpenOperation]) -> bool:
    """Likewise for resources and shared machines: the last of the assumed work gives way."""
    changed = False
    for asset, held in overloads(floor, (operation for operation in begun if operation.begun)):
        assumed = (each.operation for each in reversed(held) if _is_assumed(each.operation))
        if operation := next(assumed, None):
            changed = True
            if operation is held[-1].operation or not _cut_short(operation, held[-1].since):
                operation.take_back(f"{asset.kind} {asset.name} is taken")
    return changed


def _first_fact_before(moment: int, lane: list[OpenOperation], first: int) -> int | None:
    for index in range(first, len(lane)):
        if lane[index].place.start >= moment:
            break
        if lane[index].start_reported and not _share_a_load(lane[index], lane[first - 1]):
            return lane[index].place.start
    return None


def _cut_short(operation: OpenOperation, moment: int) -> bool:
    """A machine that takes up other work when a run is nearly over has finished that run early."""
    _, start, end = operation.place
    if moment - start < _NEARLY_OVER * (end - start):
        return False
    operation.slot, operation.state = operation.place._replace(end=moment), "done"
    return True


def _take_back_unfed(floor: Floor) -> bool:
    changed = False
    for operation in _begun_feeders_first(floor):
        if _is_assumed(operation) and (awaited := _still_awaited(floor, operation)):
            operation.take_back(f"it waits for {awaited}")
            changed = True
    return changed


def _still_awaited(floor: Floor, operation: OpenOperation) -> str | None:
    start = operation.place.start
    for feeder in () if operation.remainder else operation.feeders:
        if not feeder.begun or handed_on(floor, feeder) > start:
            return feeder.spec.id
    for last in operation.awaited:
        if not last.begun or last.place.end > start:
            return last.spec.id if last.order is operation.order else f"order {last.order.name}"
    return None

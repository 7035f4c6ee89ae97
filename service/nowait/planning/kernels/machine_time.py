"""Calendars and setups of one machine. Each function gives NEVER where the calendar runs out."""

from nowait.planning.kernels.compiling import inlined, int64, step
from nowait.planning.problem import NEVER, Row, Shop, Table


@inlined
def has_calendar(machine: Row) -> bool:
    return bool(machine.first_opening != machine.end_opening)


@inlined
def has_no_rules(machine: Row) -> bool:
    """It is always open, and has no setups."""
    return not has_calendar(machine) and machine.setup_classes == 0


@inlined
def setup_seconds(shop: Shop, machine: Row, before: int, after: int) -> int:
    if machine.setup_classes == 0:
        return 0
    last = machine.setup_classes - 1
    if before == after and before >= last:
        return 0
    return int(
        shop.setups[machine.first_setup + min(before, last) * machine.setup_classes + min(after, last)]
    )


@inlined
def first_opening_past(openings: Table, machine: Row, moment: int) -> int:
    low, high = int64(machine.first_opening), int64(machine.end_opening)
    while low < high:
        middle = (low + high) >> 1
        if openings[middle].end <= moment:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def open_seconds_until(shop: Shop, machine: Row, moment: int) -> int:
    """The reading of a clock that runs only while the machine is open."""
    if not has_calendar(machine):
        return moment
    opening = shop.openings[min(first_opening_past(shop.openings, machine, moment), machine.end_opening - 1)]
    return int(opening.open_before + max(0, min(moment, opening.end) - opening.start))


@step
def _first_open(openings: Table, machine: Row, earliest: int, unbroken: int) -> int:
    for index in range(first_opening_past(openings, machine, earliest), machine.end_opening):
        start: int = max(earliest, openings[index].start)
        if openings[index].end - start >= unbroken:
            return start
    return NEVER


@step
def _work_through(openings: Table, machine: Row, start: int, seconds: int) -> int:
    for index in range(first_opening_past(openings, machine, start), machine.end_opening):
        start = max(start, openings[index].start)
        if openings[index].end - start >= seconds:
            return start + seconds
        seconds -= openings[index].end - start
    return NEVER


@inlined
def first_start(shop: Shop, machine: Row, earliest: int, duration: int, pausable: bool) -> int:
    if not has_calendar(machine):
        return earliest
    return _first_open(shop.openings, machine, earliest, 0 if pausable else duration)


@inlined
def after_work(shop: Shop, machine: Row, start: int, seconds: int) -> int:
    if seconds == 0 or not has_calendar(machine):
        return start + seconds
    return _work_through(shop.openings, machine, start, seconds)


@inlined
def after_setup(shop: Shop, machine: Row, free_from: int, before: int, after: int) -> int:
    seconds = setup_seconds(shop, machine, before, after)
    if free_from == machine.ready and after == machine.next_family:
        seconds -= machine.setup_done
    return after_work(shop, machine, free_from, seconds)

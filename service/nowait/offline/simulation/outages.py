"""The outages of a machine or resource on the simulated floor, from now on.

One with no known end stands with its estimate, which grows until the repair.
"""

from collections.abc import Iterable, Iterator

from nowait.contract.events import MachineDown, MachineUp, ResourceDown, ResourceUp
from nowait.workshop.assets import Outage


def after_down(
    outages: Iterable[Outage], event: MachineDown | ResourceDown, repair_time: int
) -> list[Outage]:
    until = event.begins + repair_time if event.until is None else event.until
    units = event.count if isinstance(event, ResourceDown) else None
    new = Outage(event.begins, until, event.until is None, event.outage or "", units or 0)
    return [*(outage for outage in outages if outage.name != event.outage), new]


def after_up(
    outages: Iterable[Outage], event: MachineUp | ResourceUp, now: int, capacity: int
) -> Iterator[Outage]:
    """A `count` brings so many units back, from the oldest outage on."""
    count = event.count if isinstance(event, ResourceUp) else None
    for outage in sorted(outages):
        if not (outage.name == event.outage if event.outage else not outage.name and outage.start <= now):
            yield outage
        elif count is not None:
            out = outage.units or capacity
            if out > count:
                yield outage._replace(units=out - count)
            count = max(0, count - out)


def still_ahead(outages: Iterable[Outage], now: int, repair_time: int) -> tuple[Outage, ...]:
    return tuple(
        outage if outage.until > now else outage._replace(until=now + repair_time)
        for outage in outages
        if outage.until > now or outage.estimated
    )

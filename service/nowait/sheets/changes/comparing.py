"""The events that bring a workshop in line with an export.

What the export does not speak of stays as it is. So does what it repeats: a planner or the floor may know
better by now, and `workshop/exports.py` remembers what it said last time.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from itertools import groupby
from typing import Literal

from nowait.contract import events as ev
from nowait.contract.history import ChangeRow
from nowait.contract.records import write_event
from nowait.sheets.changes.orders import OrderChanges
from nowait.sheets.changes.plant import definitions, outages
from nowait.sheets.changes.stock import stock_changes
from nowait.sheets.findings import BadSheet, some
from nowait.sheets.plant.naming import KnownOrder, KnownOrders, Origin
from nowait.sheets.reader import Sheet
from nowait.workshop.archive import unpack
from nowait.workshop.exports import ID_PREFIX
from nowait.workshop.floor import Floor
from nowait.workshop.orders import OpenOrder
from nowait.workshop.past_steps import past_steps, steps_of
from nowait.workshop.settings import Settings
from nowait.workshop.workshop import Workshop

# Of the open orders that an export lacks: none, all but those that were placed on the page, or all.
Cancelling = Literal["none", "sent", "all"]


@dataclass(slots=True)
class Changes:
    events: list[ev.Event] = field(default_factory=list)
    rows: list[ChangeRow] = field(default_factory=list)  # their old and new values
    missing: list[str] = field(default_factory=list)  # open orders that the export lacks
    closed: list[str] = field(default_factory=list)  # its orders that were finished or cancelled here
    overruled: list[str] = field(default_factory=list)  # its orders whose terms were changed here since
    notes: list[str] = field(default_factory=list)
    dropped: int = 0  # the open operations that would leave the plan without being done

    def remarks(self) -> Iterator[str]:
        """On what is left as it is."""
        yield from self.notes
        cancelled = {each.order for each in self.events if isinstance(each, ev.OrderCancelled)}
        for names, text in (
            (self.closed, "finished or cancelled here, and so not placed again"),
            (self.overruled, "changed here since the last export, and left so"),
            ([each for each in self.missing if each not in cancelled], "not in the export, and left open"),
        ):
            yield from [f"{text}: {some(names)}"] * bool(names)


def compare(
    copy: Workshop,
    sheet: Sheet,
    now: int,
    *,
    cancel: Cancelling = "none",
    place_closed: bool = False,
    overrule: bool = False,
) -> Changes:
    """The copy takes the events. Raises `BadSheet` if they would pass one of its limits."""
    floor, given = copy.floor, _for_workshop(sheet.events, copy.name)
    orders = OrderChanges(floor, sheet, now, overrule=overrule)
    orders.follow(given, place_closed=place_closed)
    missing = [name for name in floor.orders if name not in orders.named]
    for name in missing:
        if cancel == "all" or (cancel == "sent" and not _is_from_the_page(floor.orders[name])):
            orders.cancel(name)
    drafts = (
        *definitions(floor, given, sheet.subjects),
        *outages(floor, given, sheet.subjects, now),
        *stock_changes(floor, given, sheet, now),
        *orders.events(),
    )
    events = [_stamped(each, copy, now, at) for at, each in enumerate(drafts)]
    answer = copy.take_unplanned(events, now)
    if passed := next((each for each in answer.refused.values() if each.cause == "limit"), None):
        raise BadSheet(f"the workshop cannot take this export: {passed.reason}")
    notes = [f"{_subject(events[at])} is left as it is: {each.reason}" for at, each in answer.refused.items()]
    return Changes(
        [each for at, each in enumerate(events) if at not in answer.refused],
        [each.row for each in answer.changes],
        missing,
        orders.closed,
        orders.overruled,
        notes,
        orders.dropped,
    )


def _for_workshop(events: list[ev.Event], name: str) -> list[ev.Event]:
    """An export of one workshop serves whichever it is given to."""
    names = {each.workshop for each in events}
    return events if len(names) < 2 else [each for each in events if each.workshop == name]


def _is_from_the_page(order: OpenOrder) -> bool:
    return order.placed.id.startswith("page-")


def _stamped(event: ev.Event, workshop: Workshop, now: int, number: int) -> ev.Event:
    """With an id, so that sending it twice counts once."""
    event = event.model_copy(update={"time": now, "workshop": workshop.name, "id": "", "by": None})
    last = workshop.last_event
    digest = sha256(write_event(event) + f"{last} {number}".encode(errors="replace")).hexdigest()
    return event.model_copy(update={"id": f"{ID_PREFIX}{digest[:24]}", "by": ev.EXPORT_SENDER})


def _subject(event: ev.Event) -> str:
    names = (getattr(event, each, None) for each in ("order", "operation", "machine", "resource", "item"))
    return f"{event.type} of {' '.join(filter(None, names)) or 'the plant'}"


def known_orders(workshops: Iterable[Workshop]) -> KnownOrders:
    known = KnownOrders()
    for floor in (each.floor for each in workshops):
        for name in floor.closed_orders.keys() | floor.orders.keys():
            known.add(name, partial(_known, floor, name))
    return known


def _known(floor: Floor, name: str) -> KnownOrder:
    closed = None if name in floor.orders else floor.archive.last_named(name)
    order = unpack(closed) if closed else floor.orders.get(name)
    steps = past_steps(floor, name) | (steps_of(order) if order else {})
    origins = {key: Origin(each.product, each.line) for key, each in steps.items()}
    is_open = not floor.closed_orders.get(name)
    if order is None:
        return KnownOrder(origins, None, None, is_open, counts_pieces=True)
    shown = order.meta.get("quantity", 1) if isinstance(order.meta, dict) else 1
    return KnownOrder(
        origins, order.due, order.placed.quantity, is_open, order.placed.quantity > 1 or shown == 1
    )


def workshops_of(events: Iterable[ev.Event]) -> dict[str, Workshop]:
    """As these events leave them, with no plan. Each must have its id."""
    workshops: dict[str, Workshop] = {}
    for (name, time), batch in groupby(events, lambda each: (each.workshop, each.time)):
        if name not in workshops:
            workshops[name] = empty_workshop(name)
        workshops[name].take_unplanned(list(batch), time)
    return workshops


def empty_workshop(name: str) -> Workshop:
    return Workshop(name, Settings(feedback="reported"))

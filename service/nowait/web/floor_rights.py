"""What the floor's token may post: reports, breakdowns that have begun, and withdrawals of those."""

from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from nowait.contract import limits
from nowait.contract.envelopes import unwrap
from nowait.contract.events import REPORT_TYPES, MachineDown, MachineUp, OutageEvent
from nowait.contract.fields import read_name
from nowait.contract.records import build_event
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.topics import MACHINE_STATUS
from nowait.live import Service
from nowait.live.posting import Posting
from nowait.web.declined import Declined
from nowait.web.lookup import Lookup
from nowait.workshop import withdrawal
from nowait.workshop.workshop import Workshop

_OUTAGES, _WITHDRAWAL = ("machine.down", "machine.up"), "event.withdrawn"


class Named(NamedTuple):
    """The event that a withdrawal names."""

    topic: str
    is_floors: bool  # the floor could have sent it


def _fields(given: Any) -> dict[str, Any]:
    """An envelope's own type is not what counts."""
    with suppress(Refusal):
        if isinstance(fields := unwrap(given), dict):
            return fields
    return {}


def _name(fields: dict[str, Any], key: str) -> str:
    with suppress(KeyError, ValueError):
        return read_name(fields[key])
    return ""


async def named_events(
    service: Service, lookup: Lookup, events: list[Any], postings: list[Posting]
) -> dict[int, Named]:
    """By the position of each withdrawal, as far as this request or this instance knows what it names."""
    named: dict[int, Named] = {}
    earlier: dict[tuple[str, str], str] = {}
    wanted: dict[str, dict[int, tuple[str, str]]] = {}
    for position, (fields, (topic, workshop, _)) in enumerate(
        zip(map(_fields, events), postings, strict=True)
    ):
        if fields.get("type") == _WITHDRAWAL:
            wanted.setdefault(workshop, {})[position] = _name(fields, "id"), _name(fields, "event")
            if found := earlier.get((workshop, _name(fields, "event"))):
                named[position] = Named(found, is_floors=True)  # or else this request is refused for that one
        elif event_id := _name(fields, "id"):
            earlier[workshop, event_id] = topic
    for workshop, withdrawals in wanted.items():
        if service.latest(workshop):
            named |= await lookup.inspect(workshop, partial(_on_record, withdrawals))
    return named


def _on_record(withdrawals: dict[int, tuple[str, str]], workshop: Workshop) -> dict[int, Named]:
    named = {}
    for position, (own_id, event_id) in withdrawals.items():
        if own_id in workshop.seen:  # it is a repeat, and will be dropped
            named[position] = Named(MACHINE_STATUS, is_floors=True)
        elif found := withdrawal.find(workshop.floor, event_id):
            is_floors = found.is_report or bool(found.outage and not _why_not(found.outage, 0))
            named[position] = Named(found.topic, is_floors)
        elif event_id in workshop.seen:
            named[position] = Named(MACHINE_STATUS, is_floors=False)
    return named


def _why_not(event: OutageEvent, now: int) -> str | None:
    """With a `now` of 0, its stamp is taken for the moment at which it was sent."""
    if not isinstance(event, MachineDown | MachineUp):
        return "is an absence"
    if event.outage is not None:
        return "names an outage, as the planner's maintenance does"
    if isinstance(event, MachineDown) and event.begins > (now or event.time) + limits.CLOCK_SKEW:
        return "books an outage ahead"
    return None


def require_floor_rights(
    service: Service, events: list[Any], postings: list[Posting], named: dict[int, Named]
) -> None:
    for position, (fields, posting) in enumerate(zip(map(_fields, events), postings, strict=True)):
        kind, cause = fields.get("type"), None
        if kind == _WITHDRAWAL:
            if not (position in named and named[position].is_floors):
                cause = "withdraws no report or breakdown that is on record"
        elif kind in _OUTAGES:
            cause = _why_not_this_outage(service, fields, posting.workshop)
        elif kind not in REPORT_TYPES:
            cause = f"has type {quoted(kind)}"
        if cause:
            raise Declined(
                403, f"this token may only report from the floor, and event {position + 1} {cause}"
            )


def _why_not_this_outage(service: Service, fields: dict[str, Any], workshop: str) -> str | None:
    if not (service.latest(workshop) or service.not_ready):
        return f"is for workshop {quoted(workshop)}, which this instance does not have"
    with suppress(Refusal):  # then the workshop refuses it too, and says why
        event = build_event(fields, service.timezone)
        assert isinstance(event, MachineDown | MachineUp)
        return _why_not(event, service.now())
    return None

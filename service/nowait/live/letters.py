"""A fetched record on its way to its workshop, and as much of it as has been read."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, Literal, NamedTuple

import structlog

from nowait.contract import events as ev
from nowait.contract.fields import read_name
from nowait.contract.records import build_event, read_fields
from nowait.contract.refusal import Refusal
from nowait.contract.routing import listed
from nowait.contract.times import parse_time
from nowait.contract.topics import ORDERS
from nowait.live.transport import FORWARDED, Delivery

log = structlog.get_logger()


class Subject(NamedTuple):
    """What one event brings in, and others can name only after that."""

    workshop: str
    kind: Literal["order", "machine", "resource"]
    name: str


class OrderOutline(NamedTuple):
    """Enough to hand an order on. The rest takes ten times as long, so its own workshop reads that."""

    workshop: str
    time: int
    order: str
    resources: list[str]
    machines: list[str]


@dataclass(slots=True, eq=False)
class Letter:
    delivery: Delivery
    arrived: float  # on the monotonic clock
    span: tuple[int, int]  # of offsets: from the end of the letter before it, to its own end
    content: ev.Event | OrderOutline | Refusal | None = None
    brings: Subject | None = None

    @property
    def event(self) -> ev.Event:
        assert isinstance(self.content, ev.BaseEvent)
        return self.content

    @property
    def rank(self) -> tuple[int, int, bool]:
        """When it happened, though no later than it was sent: a wild stamp must not hold up its topic."""
        sent, content = self.delivery.sent_ms, self.content
        happened = min(content.time, sent // 1000) if isinstance(content, ev.BaseEvent | OrderOutline) else 0
        return happened, sent, self.delivery.topic != ORDERS

    @property
    def may_have_overtaken(self) -> list[Subject]:
        """What it names that travels by another way."""
        event = self.content
        if isinstance(event, OrderOutline):
            return _assets(event.workshop, event.resources, event.machines)
        if isinstance(event, ev.OrderPlaced | ev.ProductDefined):
            resources = (name for step in event.operations for need in step.needs for name in need.any)
            return _assets(
                event.workshop, resources, (name for step in event.operations for name in step.machines)
            )
        if isinstance(event, ev.Report) or (
            isinstance(event, ev.OrderEvent) and self.delivery.topic == FORWARDED
        ):
            named = (Subject(event.workshop, "resource", name) for name in getattr(event, "resources", ()))
            return [Subject(event.workshop, "order", event.order), *named]
        return []

    def read(self, timezone: tzinfo | None, *, in_outline: bool = False) -> None:
        try:
            fields = read_fields(self.delivery.record, has_zone=timezone is not None)
            self.content = (in_outline and _outline(fields, timezone)) or build_event(fields, timezone)
        except Refusal as refusal:
            self.content = refusal.with_traceback(None)
        except Exception as error:
            log.exception("a record tripped a bug", source=self.delivery.record.source)
            self.content = internal_refusal(error)
        match self.content:
            case OrderOutline(workshop=workshop, order=name) | ev.OrderPlaced(workshop=workshop, order=name):
                self.brings = Subject(workshop, "order", name)
            case ev.MachineDefined(workshop=workshop, machine=name):
                self.brings = Subject(workshop, "machine", name)
            case ev.ResourceDefined(workshop=workshop, resource=name):
                self.brings = Subject(workshop, "resource", name)


def _assets(workshop: str, resources: Iterable[str], machines: Iterable[str]) -> list[Subject]:
    return [Subject(workshop, "resource", name) for name in dict.fromkeys(resources)] + [
        Subject(workshop, "machine", name) for name in dict.fromkeys(machines)
    ]


def _outline(fields: dict[str, Any], timezone: tzinfo | None) -> OrderOutline | None:
    """None for another event, and for an order that is too faulty to have one."""
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        if fields["type"] == "order.placed":
            steps = fields.get("operations") or ()
            needs = (need for step in steps for need in step.get("needs") or ())
            return OrderOutline(
                read_name(fields["workshop"]),
                parse_time(fields["time"], timezone),
                read_name(fields["order"]),
                [read_name(name) for need in needs for name in listed(need["any"])],
                [name for step in steps for name in step["machines"]],
            )
    return None


def internal_refusal(error: Exception) -> Refusal:
    cause = f"{type(error).__name__}: {error}"[:500]
    return Refusal(f"the event tripped a fault in nowait and was set aside ({cause})", "internal")

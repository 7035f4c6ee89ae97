"""A revision in the form that the rules read: times as seconds, rows by name."""

from dataclasses import dataclass
from functools import lru_cache

from nowait.contract.refusal import quoted
from nowait.contract.schedules import DownRow, OperationRow, ResourceDownRow, Revision
from nowait.contract.times import read_formatted_time
from nowait.workshop.calendar import Span

Key = tuple[str, str]  # an order and one of its operations

seconds = lru_cache(maxsize=1 << 16)(read_formatted_time)


def named(key: Key) -> str:
    return f"order {quoted(key[0])}, operation {quoted(key[1])}"


@dataclass(slots=True)
class Outage:
    start: int
    end: int  # `FOREVER` while it has neither an `until` nor an estimate
    estimated: bool
    name: str | None = None
    count: int | None = None  # the units of a resource, unless all are down
    told_at: int = 0

    def is_on_at(self, moment: int) -> bool:
        return self.start <= moment and (self.estimated or moment < self.end)


@dataclass(slots=True)
class Row:
    key: Key
    machine: str
    start: int
    end: int
    state: str
    begun: bool
    paused: bool
    pauses: list[Span]
    fields: OperationRow

    def __str__(self) -> str:
        return named(self.key)

    @property
    def resources(self) -> dict[str, int]:
        return self.fields.get("resources", {})

    @property
    def resources_until(self) -> dict[str, int]:
        return {name: seconds(until) for name, until in self.fields.get("resources_until", {}).items()}

    @property
    def crews(self) -> list[tuple[int, dict[str, int]]]:
        """Its resources from its start on, and from each handover on."""
        later = ((seconds(each["time"]), each["resources"]) for each in self.fields.get("handovers", ()))
        return [(self.start, self.resources), *later]

    @property
    def all_resources(self) -> set[str]:
        return {name for _, crew in self.crews for name in crew}

    @property
    def load(self) -> str | None:
        return self.fields.get("load")

    @property
    def pinned(self) -> bool:
        return self.fields.get("pinned", False)

    @property
    def learned(self) -> list[int]:
        """Its duration, if that is not the order's."""
        return [self.fields["duration"]] if "duration" in self.fields else []

    def placed_like(self, other: "Row") -> bool:
        return self.start == other.start and self.machine == other.machine

    @property
    def stretches(self) -> list[Span]:
        """When it has its machine. If it is paused, the last of them is its rest."""
        if not self.pauses:
            return [(self.start, self.end)]
        edges = [self.start, *(edge for pause in self.pauses for edge in pause), self.end]
        return list(zip(edges[::2], edges[1::2], strict=True))

    @property
    def next_start(self) -> int | None:
        """When it is planned to take its machine, unless it has done so."""
        if self.paused and self.pauses:
            return self.pauses[-1][1]
        return None if self.begun else self.start


def _row(fields: OperationRow) -> Row:
    key, state = (fields["order"], fields["operation"]), fields["state"]
    start, end = seconds(fields["start"]), seconds(fields["end"])
    begun, paused = state in ("running", "done"), fields.get("paused", False)
    pauses = [(seconds(pause["from"]), seconds(pause["until"])) for pause in fields.get("pauses", ())]
    for until in fields.get("resources_until", {}).values():
        seconds(until)
    if "setup_start" in fields:
        seconds(fields["setup_start"])
    for handover in fields.get("handovers", ()):
        seconds(handover["time"])
    return Row(key, fields["machine"], start, end, state, begun, paused, pauses, fields)


def _outage(row: DownRow | ResourceDownRow, count: int | None = None) -> Outage:
    return Outage(seconds(row["from"]), seconds(row["until"]), row["estimated"], row.get("outage"), count)


class Plan:
    """Raises `ValueError` for a time that has the right form but is on no calendar."""

    def __init__(self, revision: Revision) -> None:
        self.revision = revision
        self.time = seconds(revision.time)
        self.frozen_until = seconds(revision.frozen_until)
        self.improves = revision.source in ("search", "cp-sat")
        # The one revision of `nowait solve`, which freezes nothing and assumes nothing begun.
        self.is_static = revision.revision == 1 and self.frozen_until == self.time
        self.orders = {order["order"]: order for order in revision.orders}
        self.rows = {row.key: row for row in map(_row, revision.operations)}
        self.moved = {(row["order"], row["operation"]) for row in revision.moved}
        self.broken = {(row["order"], row["operation"]) for row in revision.broken_no_wait}
        self.down: dict[str, list[Outage]] = {}  # by machine
        for down in revision.down:
            self.down.setdefault(down["machine"], []).append(_outage(down))
        self.resources_down: dict[str, list[Outage]] = {}
        for away in revision.resources_down:
            self.resources_down.setdefault(away["resource"], []).append(_outage(away, away.get("count")))

    def is_blocked(self, order: str) -> bool:
        return "blocked" in self.orders.get(order, ())

"""The revisions of a run, packed for the page that `--html` saves. page/recording.js reads them.

A recording is gzipped JSON Lines: a frame for each revision, and then what they share. A frame has the
revision's own fields, its orders, its operations and the heads of its queues as differences from the
workshop's last frame, the hours of machines and resources, the standard times and the stock if they have
changed, and some explanations. Each file carries its own reader, and nothing else reads one.
"""

import zlib
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from functools import lru_cache
from itertools import islice
from typing import Any

from pydantic_core import to_json

from nowait.advice import explain
from nowait.advice.past import past_of_open_plan
from nowait.contract.schedules import OperationRow, OrderRow, Revision, duties_in
from nowait.contract.times import read_formatted_time
from nowait.web.differences import Numbers, Table
from nowait.web.hours import Hours, Rows
from nowait.web.standards import standards_for_page
from nowait.web.stock import stock_for_page
from nowait.workshop.workshop import Workshop

_GONE, _OPEN, _BLOCKED, _FINISHED = range(4)
_STATES = {"planned": 1, "dispatched": 2, "running": 3, "done": 4}
_KEPT = 5  # done, and its order has left the schedule
_ABSENT = -1
_QUEUE_HEAD = 3  # the unbegun entries of a queue that the page lists; see page/panels.js
_OWN_FIELDS = {
    "workshop",
    "revision",
    "time",
    "source",
    "frozen_until",
    "total_tardiness",
    "moved",
    "broken_no_wait",
    "shortages",
}

# An explanation costs about as much as the plan has operations, so that is the unit of its allowance.
_FIRST_ALLOWANCE, _ALLOWANCE_A_REVISION, _LEAST_COST = 2_000_000, 8_000, 400
_IMPLIED = {"chain": {"__all__": {"start", "end"}}}

_Holding = tuple[tuple[str | int | None, ...], ...]  # each resource, its units, until when and since when

_seconds = lru_cache(maxsize=1 << 17)(read_formatted_time)


@dataclass(slots=True)
class _Track:
    """What the recording remembers of one workshop."""

    orders: Table = field(default_factory=lambda: Table(5))
    operations: Table = field(default_factory=lambda: Table(10))
    queues: Table = field(default_factory=lambda: Table(1))
    hours: Rows | None = None
    standards: dict[str, object] | None = None
    stock: dict[str, object] | None = None
    unfinished: set[str] = field(default_factory=set)
    explained: dict[str, int] = field(default_factory=dict)  # a hash of each order's plan at the time
    allowance: int = _FIRST_ALLOWANCE


class Recording:
    def __init__(self) -> None:
        self._tracks: dict[str, _Track] = {}
        self._hours = Hours()
        self._machines: dict[str, int] = {}
        self._loads: dict[str, int] = {}
        self._holdings: dict[_Holding, int] = {(): 0}
        self._zipper = zlib.compressobj(wbits=31)
        self._zipped: list[bytes] = []
        self._epoch = self._first = self._last = 0
        self._promise = "times"

    def add(self, revision: Revision, workshop: Workshop) -> None:
        """Call it as each revision is published, while the workshop is still in that state."""
        now = _seconds(revision.time)
        if not self._tracks:
            self._epoch = self._first = now
        self._promise = workshop.floor.settings.promise
        track = self._tracks.setdefault(revision.workshop, _Track())
        self._first = min(self._first, now, *(_seconds(row["start"]) for row in revision.operations))
        self._last = max(self._last, now, *(_seconds(row["end"]) for row in revision.operations))
        hours = self._hours.rows(workshop.floor)
        standards, stock = standards_for_page(workshop), stock_for_page(workshop.floor)
        frame = {
            "revision": revision.model_dump(include=_OWN_FIELDS),
            "ahead": sum(row["state"] != "done" for row in revision.operations),
            **self._differences(track, revision),
            "hours": None if hours == track.hours else hours,
            "standards": None if standards == track.standards else standards,
            "stock": None if stock == track.stock else stock,
            "explanations": list(_explanations(track, revision, workshop)),
        }
        track.hours, track.standards, track.stock = hours, standards, stock
        self._zipped.append(self._zipper.compress(to_json(frame) + b"\n"))

    def pack(self, title: str, timezone: tzinfo | None) -> bytes:
        shared = {
            "version": 1,
            "title": title,
            "zone": self._hours.zone(timezone),
            "promise": self._promise,
            "epoch": self._epoch,
            "machines": list(self._machines),
            "holdings": list(self._holdings),
            "patterns": self._hours.patterns(self._first, self._last),
        }
        return b"".join([*self._zipped, self._zipper.compress(to_json(shared)), self._zipper.flush()])

    def _differences(self, track: _Track, revision: Revision) -> dict[str, object]:
        """Finished orders stay in the recording, so that its last frame shows the whole run."""
        unfinished = track.unfinished
        track.unfinished = {row["order"] for row in revision.operations if row["state"] != "done"}

        def order_leaves(label: Any, old: Numbers) -> Numbers:
            return _FINISHED if old[0] == _OPEN and label[0] not in unfinished else _GONE, *old[1:]

        def operation_leaves(label: Any, old: Numbers) -> Numbers:
            return _KEPT if old[0] == _STATES["done"] and label[0] not in unfinished else _GONE, *old[1:]

        return {
            "orders": track.orders.change_to(dict(map(self._order, revision.orders)), order_leaves),
            "operations": track.operations.change_to(
                dict(map(self._operation, revision.operations)), operation_leaves
            ),
            "queues": None
            if revision.queues is None
            else track.queues.change_to(_queue_heads(revision), lambda *_: (_GONE,)),
        }

    def _order(self, row: OrderRow) -> tuple[Hashable, Numbers]:
        due, completion = _seconds(row["due"]), _seconds(row["completion"] or row["due"])
        label = (
            row["order"],
            row.get("weight", 1),
            row.get("blocked"),
            row.get("unconfirmed", False),
            row.get("quantity"),
            row.get("rushed", False),
        )
        state = _OPEN if row["completion"] else _BLOCKED
        permille = round(1000 * row["on_time"]) if "on_time" in row else _ABSENT
        reserve = _seconds(row["completion_p90"]) - completion if "completion_p90" in row else 0
        return label, (state, due - self._epoch, completion - self._epoch, permille, reserve)

    def _operation(self, row: OperationRow) -> tuple[Hashable, Numbers]:
        label = (
            row["order"],
            row["operation"],
            tuple(feeds) if isinstance(feeds := row.get("next"), list) else feeds,
            row.get("no_wait"),
            row.get("job"),
            row.get("family"),
            row.get("paused"),
            tuple((pause["from"], pause["until"]) for pause in row.get("pauses", ())),
            row.get("min_wait"),
            row.get("max_wait"),
            row.get("transfer"),
            tuple(row.get("after", ())),
            (row.get("pieces"), row.get("good"), row.get("scrap")),
            tuple(row.get("setup_resources", {}).items()),
        )
        machine = self._machines.setdefault(row["machine"], len(self._machines))
        start, end = _seconds(row["start"]), _seconds(row["end"])
        lead = start - _seconds(row["setup_start"]) if "setup_start" in row else 0
        return label, (
            _STATES[row["state"]],
            machine,
            start - self._epoch,
            end - start,
            row.get("setup", 0),
            lead,
            row.get("duration", _ABSENT),
            self._holding(row, start) if "resources" in row else 0,
            int(row.get("pinned", False)),
            self._loads.setdefault(row["load"], len(self._loads) + 1) if "load" in row else 0,
        )

    def _holding(self, row: OperationRow, start: int) -> int:
        holding = tuple(
            (
                name,
                count,
                *(time and _seconds(time) - start for time in ((until, since) if since else (until,))),
            )
            for name, count, since, until in duties_in(row)
        )
        return self._holdings.setdefault(holding, len(self._holdings))


def _queue_heads(revision: Revision) -> dict[Hashable, Numbers]:
    """Each machine, order and operation, with its position from 1."""
    rows = revision.operations
    begun = {(row["order"], row["operation"]) for row in rows if row["state"] in ("running", "done")}
    begun -= {(row["order"], row["operation"]) for row in rows if row.get("paused")}
    return {
        (machine, *entry): (position,)
        for machine, queue in (revision.queues or {}).items()
        for position, entry in enumerate(
            islice((each for each in queue if each not in begun), _QUEUE_HEAD), 1
        )
    }


def _explanations(track: _Track, revision: Revision, workshop: Workshop) -> Iterator[dict[str, Any]]:
    """Of the orders whose plan has changed since they were last explained, the latest first."""
    if workshop.revision != revision.revision:
        return
    track.allowance += _ALLOWANCE_A_REVISION
    cost = max(_LEAST_COST, len(revision.operations))
    from_solve = revision.frozen_until == revision.time  # only its plan freezes nothing
    past = past_of_open_plan(workshop) if from_solve else None
    for row in sorted(revision.orders, key=lambda row: -(row["tardiness"] or 0)):
        if track.allowance < cost:
            return
        if (order := workshop.floor.orders.get(row["order"])) and not order.blocked:
            plan = hash((order.due, order.release, *(tuple(each.runs) for each in order.operations.values())))
            if track.explained.get(order.name) != plan:
                track.explained[order.name] = plan
                track.allowance -= cost
                yield explain(workshop, order.name, past).model_dump(exclude=_IMPLIED)

"""What nowait publishes: schedule revisions and rejections.

Rows are typed dicts with their times already as text, because a revision can hold 100,000 of them.
"""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypedDict

from nowait.contract.refusal import Cause

SCHEDULE_VERSION = 1

Source = Literal["heuristic", "search", "cp-sat", "window"]
State = Literal["done", "running", "dispatched", "planned"]
UtcTime = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$")]
PlanToken = Annotated[
    str | None,
    Field(
        exclude_if=lambda token: token is None,
        description="From a service. `POST /events?plan=TOKEN` with the same events publishes this plan",
    ),
]


class OrderRow(TypedDict):
    """An open order. One that no calendar has room for is `blocked`, with no completion or tardiness.

    `on_time` is the chance of meeting the due date, and `completion_p90` holds nine times in ten.
    An `unconfirmed` order is probably finished, but no report says so. A `rushed` one was sent with `rush`.
    """

    order: str
    due: UtcTime
    completion: UtcTime | None
    tardiness: int | None
    weight: NotRequired[int | float]
    on_time: NotRequired[Annotated[float, Field(ge=0, le=1)]]
    completion_p90: NotRequired[UtcTime]
    blocked: NotRequired[str]
    unconfirmed: NotRequired[bool]
    rushed: NotRequired[bool]
    quantity: NotRequired[int]
    meta: NotRequired[Any]


PauseRow = TypedDict("PauseRow", {"from": UtcTime, "until": UtcTime})


class HandoverRow(TypedDict):
    """From `time` on, the operation has these `resources`."""

    time: UtcTime
    resources: dict[str, int]


class OperationRow(TypedDict):
    """Where and when an operation runs. `setup` is the open seconds of changeover from `setup_start`.

    In its `pauses` it leaves the machine to other work. While it is `paused`, the last of them ends when
    the rest is planned to begin. `duration` is a learned one, where it differs from the order's.
    `resources_until` has those of its `resources` that are wholly free again before its end.
    With `handovers`, its `resources` are those that it begins with.
    The members of an oven's `load` share that name, and show the same setup. `pieces` is what it must make,
    with its `scrap`.
    """

    order: str
    operation: str
    machine: str
    start: UtcTime
    end: UtcTime
    state: State
    next: NotRequired[str | list[str]]
    no_wait: NotRequired[bool]
    min_wait: NotRequired[int]
    max_wait: NotRequired[int]
    transfer: NotRequired[float]
    after: NotRequired[list[str]]
    resources: NotRequired[dict[str, int]]
    resources_until: NotRequired[dict[str, UtcTime]]
    handovers: NotRequired[list[HandoverRow]]
    pinned: NotRequired[bool]
    job: NotRequired[str]
    family: NotRequired[str]
    duration: NotRequired[int]
    setup: NotRequired[int]
    setup_start: NotRequired[UtcTime]
    setup_resources: NotRequired[dict[str, int]]
    load: NotRequired[str]
    pieces: NotRequired[int]
    good: NotRequired[int]
    scrap: NotRequired[int]
    paused: NotRequired[bool]
    pauses: NotRequired[list[PauseRow]]
    meta: NotRequired[Any]


def duties_in(row: OperationRow) -> list[tuple[str, int, str | None, str | None]]:
    """Each resource with its units, since when and until when. None stands for the row's start or end."""
    duties: list[tuple[str, int, str | None, str | None]] = []
    held: dict[str, tuple[int, str | None]] = {
        name: (n, None) for name, n in row.get("resources", {}).items()
    }
    freed = row.get("resources_until", {})
    for handover in row.get("handovers", ()):
        time, crew = handover["time"], handover["resources"]
        for name, (count, since) in list(held.items()):
            if crew.get(name) != count:
                duties.append((name, count, since, min(time, freed.get(name, time))))
                del held[name]
        held |= {name: (count, time) for name, count in crew.items() if name not in held}
    return duties + [(name, count, since, freed.get(name)) for name, (count, since) in held.items()]


class MovedRow(TypedDict):
    """An operation that was promised to the floor, and whose machine, resources, start or turn has changed.

    Or one whose pin a fact has broken.
    """

    order: str
    operation: str
    reason: str


class BrokenNoWaitRow(TypedDict):
    """An operation whose `next` starts later than `no_wait` or `max_wait` allows, or before a tied end."""

    order: str
    operation: str


DownRow = TypedDict(
    "DownRow",
    {"machine": str, "from": UtcTime, "until": UtcTime, "estimated": bool, "outage": NotRequired[str]},
)


ResourceDownRow = TypedDict(
    "ResourceDownRow",
    {
        "resource": str,
        "from": UtcTime,
        "until": UtcTime,
        "estimated": bool,
        "outage": NotRequired[str],
        "count": NotRequired[int],
    },
)


class ShortageRow(TypedDict):
    """What must be bought of an item, when the first of it is `needed`, and the orders that it holds up."""

    item: str
    quantity: int | float
    needed: UtcTime
    orders: list[str]


Queues = dict[str, list[tuple[str, str]]]  # by machine: each order and operation, best first


class Output(BaseModel):
    model_config = ConfigDict(frozen=True)

    def to_json(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self)


class Revision(Output):
    """The whole plan of one workshop."""

    type: Literal["schedule"] = "schedule"
    version: Literal[1] = 1
    workshop: str
    revision: int = Field(ge=1, description="1, 2, 3 and so on in each workshop, without gaps or repeats")
    part: int = 1
    parts: int = 1
    time: UtcTime
    source: Source
    events: list[str] = Field(description="The ids of the events first reflected here")
    frozen_until: UtcTime
    total_tardiness: int = Field(description="Seconds, over the orders listed")
    weighted_tardiness: int | float
    orders: list[OrderRow]
    operations: list[OperationRow]
    moved: list[MovedRow] = Field(default_factory=list)
    broken_no_wait: list[BrokenNoWaitRow] = Field(default_factory=list)
    down: list[DownRow] = Field(default_factory=list)
    resources_down: list[ResourceDownRow] = Field(default_factory=list, exclude_if=lambda rows: not rows)
    shortages: list[ShortageRow] = Field(default_factory=list, exclude_if=lambda rows: not rows)
    queues: Queues | None = Field(
        default=None,
        exclude_if=lambda queues: queues is None,
        description="On a floor that reports: for each machine, the order and operation of the work to take, "
        "best first",
    )


class Rejection(Output):
    """An event that was refused and changed nothing."""

    type: Literal["rejected"] = "rejected"
    id: str
    workshop: str
    reason: str = Field(description="The field and what is wrong with it")
    cause: Cause
    source: str = Field(description="The topic, partition and offset, or the file and line")
    original: str = Field(description="The record's text")
    truncated: bool = Field(default=False, description="`original` holds only the record's beginning")


def plain_number(value: float) -> int | float:
    """A weight or weighted sum as schedules show it: without float noise, and whole where it can be."""
    rounded = round(value, 6)
    return int(rounded) if rounded == int(rounded) else rounded

"""The events that a plant sends, as frozen models. Times are Unix seconds and durations seconds."""

from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StrictBool, field_validator, model_validator

from nowait.contract import limits
from nowait.contract.fields import Day, Duration, Meta, Name, Share, Time, TimeOfDay, TimezoneName, Weight
from nowait.contract.refusal import OverLimit, quoted, suggestion
from nowait.contract.topics import MACHINE_STATUS, ORDERS

LOG_VERSION = 1
DEFAULT_WORKSHOP = "default"

_RUSH = "In the answer to this event, the order may displace dispatched work that has not begun"
_REMAINING = "The working time that it still needs"


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _null_means_absent(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or None not in fields.values():
            return fields
        known = cls.field_names()
        return {name: value for name, value in fields.items() if value is not None or name not in known}

    @classmethod
    def field_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]


class Operation(_Strict):
    """One step of an order, done on exactly one of its machines."""

    id: Name
    machines: dict[Name, Duration] = Field(min_length=1, max_length=limits.MACHINES_PER_OPERATION)
    next: Name | None = Field(default=None, description="The operation that this one feeds")
    no_wait: StrictBool = Field(default=False, description="`next` starts at the second this one ends")
    job: Name | None = Field(default=None, description="A label for the part")
    family: Name | None = Field(default=None, description="The setup family")
    pausable: StrictBool = Field(default=True, description="It may stop while its machine is closed")
    meta: Meta = None

    @field_validator("machines")
    @classmethod
    def _by_name(cls, machines: dict[str, int]) -> dict[str, int]:
        """The keys of a JSON object have no order, so theirs must not decide anything."""
        return dict(sorted(machines.items()))


class Shift(_Strict):
    """A weekly opening in the machine's local time. A `to` at or before `from` is on the next day."""

    days: tuple[Day, ...] = Field(min_length=1)
    from_: TimeOfDay = Field(alias="from")
    to: TimeOfDay


class BaseEvent(_Strict):
    topic: ClassVar[str]

    type: str
    version: Literal[1] = 1
    id: Name = Field(default="", description="An id seen before in this workshop is dropped")
    time: Time
    workshop: Name = Field(default=DEFAULT_WORKSHOP, description="Absent: the Kafka key, else `default`")
    meta: Meta = None


class OrderPlaced(BaseEvent):
    """A new order, or the replacement of an open one."""

    topic = ORDERS
    type: Literal["order.placed"] = "order.placed"
    order: Name
    due: Time
    release: Time | None = Field(
        default=None, description="The earliest start. Absent: `time`, or that of the open order"
    )
    weight: Weight = 1
    rush: StrictBool = Field(default=False, description=_RUSH)
    operations: tuple[Operation, ...] = Field(min_length=1, max_length=limits.OPERATIONS_PER_ORDER)

    @model_validator(mode="after")
    def _operations_form_trees(self) -> Self:
        feeds: dict[str, str | None] = {}
        for index, operation in enumerate(self.operations):
            if operation.id in feeds:
                raise ValueError(f"operations[{index}].id: {quoted(operation.id)} is repeated in this order")
            feeds[operation.id] = operation.next
        for index, operation in enumerate(self.operations):
            if operation.next is None and operation.no_wait:
                raise ValueError(f"operations[{index}].no_wait: {quoted(operation.id)} has no `next` to join")
            if operation.next is not None and operation.next not in feeds:
                raise ValueError(
                    f"operations[{index}].next: unknown operation {quoted(operation.next)}"
                    + suggestion(operation.next, feeds.keys() - {operation.id})
                )
        if cycle := _find_cycle(feeds):
            path = " -> ".join(map(quoted, [*cycle, cycle[0]][:8]))
            raise ValueError(f"operations[{list(feeds).index(cycle[0])}].next: forms a cycle, {path}")
        return self


def _find_cycle(feeds: dict[str, str | None]) -> list[str]:
    cleared: set[str] = set()
    for first in feeds:
        path: dict[str, int] = {}
        step: str | None = first
        while step is not None and step not in cleared:
            if step in path:
                return list(path)[path[step] :]
            path[step] = len(path)
            step = feeds[step]
        cleared.update(path)
    return []


class OrderChanged(BaseEvent):
    """A new due date, release or weight for an open order."""

    topic = ORDERS
    type: Literal["order.changed"] = "order.changed"
    order: Name
    due: Time | None = None
    release: Time | None = None
    weight: Weight | None = None
    rush: StrictBool = Field(default=False, description=_RUSH)


class OrderCancelled(BaseEvent):
    """The order leaves the schedule and frees its machines."""

    topic = ORDERS
    type: Literal["order.cancelled"] = "order.cancelled"
    order: Name


class MachineDown(BaseEvent):
    """A breakdown, or maintenance planned ahead."""

    topic = MACHINE_STATUS
    type: Literal["machine.down"] = "machine.down"
    machine: Name
    from_: Time | None = Field(default=None, alias="from", description="Absent: `time`")
    until: Time | None = Field(default=None, description="Absent: estimated, until `machine.up`")
    outage: Name | None = Field(default=None, description="A name. Sent again, it replaces that outage")

    @property
    def begins(self) -> int:
        return self.time if self.from_ is None else self.from_

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.until is not None and self.until < self.begins:
            raise ValueError(f"until: lies before `{'time' if self.from_ is None else 'from'}`")
        return self


class MachineUp(BaseEvent):
    """The outages in progress that have no name are over. With `outage`, that one alone is, even if ahead."""

    topic = MACHINE_STATUS
    type: Literal["machine.up"] = "machine.up"
    machine: Name
    outage: Name | None = Field(default=None, description="The name of the outage to end or withdraw")


class MachineDefined(BaseEvent):
    """A machine's shifts and setups. Replaces its earlier definition."""

    topic = MACHINE_STATUS
    type: Literal["machine.defined"] = "machine.defined"
    machine: Name
    timezone: TimezoneName = "UTC"
    shifts: tuple[Shift, ...] = Field(
        default=(), max_length=limits.SHIFTS_PER_MACHINE, description="Absent or empty: always open"
    )
    setups: dict[Name, dict[Name, Duration]] = Field(
        default_factory=dict, description="Seconds from family to family; `*` stands for any other"
    )

    @model_validator(mode="after")
    def _families_within_limit(self) -> Self:
        if len(set(self.setups).union(*self.setups.values())) > limits.FAMILIES_PER_MACHINE:
            raise OverLimit(f"setups: names more than the limit of {limits.FAMILIES_PER_MACHINE} families")
        return self


class OperationStarted(BaseEvent):
    """The floor has begun an operation."""

    topic = MACHINE_STATUS
    type: Literal["operation.started"] = "operation.started"
    order: Name
    operation: Name
    machine: Name


class OperationFinished(BaseEvent):
    """The floor has finished an operation."""

    topic = MACHINE_STATUS
    type: Literal["operation.finished"] = "operation.finished"
    order: Name
    operation: Name


class OperationFailed(BaseEvent):
    """The operation must be done again in full, on any of its machines."""

    topic = MACHINE_STATUS
    type: Literal["operation.failed"] = "operation.failed"
    order: Name
    operation: Name


class OperationProgressed(BaseEvent):
    """How far an operation has come in all, by `remaining` or by `done`."""

    topic = MACHINE_STATUS
    type: Literal["operation.progressed"] = "operation.progressed"
    order: Name
    operation: Name
    remaining: Duration | None = Field(default=None, description=_REMAINING)
    done: Share | None = Field(default=None, description="The share of the whole that is done")

    @model_validator(mode="after")
    def _gives_one_measure(self) -> Self:
        if self.remaining is None and self.done is None:
            raise ValueError("remaining: is required, unless `done` is given")
        if self.remaining is not None and self.done is not None:
            raise ValueError("done: cannot be given together with `remaining`; send one of them")
        return self


class OperationPaused(BaseEvent):
    """The work has stopped and left its machine. It keeps what it has done."""

    topic = MACHINE_STATUS
    type: Literal["operation.paused"] = "operation.paused"
    order: Name
    operation: Name
    remaining: Duration | None = Field(default=None, description=_REMAINING)


class OperationResumed(BaseEvent):
    """Paused work goes on, on the same machine."""

    topic = MACHINE_STATUS
    type: Literal["operation.resumed"] = "operation.resumed"
    order: Name
    operation: Name
    remaining: Duration | None = Field(default=None, description=_REMAINING)


Report = (
    OperationStarted
    | OperationFinished
    | OperationFailed
    | OperationProgressed
    | OperationPaused
    | OperationResumed
)
Event = OrderPlaced | OrderChanged | OrderCancelled | MachineDown | MachineUp | MachineDefined | Report

EVENT_TYPES: dict[str, type[Event]] = {model.model_fields["type"].default: model for model in Event.__args__}

"""The events that a plant sends, as frozen models. Times are Unix seconds and durations seconds."""

from collections.abc import Sequence
from datetime import tzinfo
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, StrictBool, field_validator, model_validator

from nowait.contract import limits
from nowait.contract.fields import (
    Amount,
    Count,
    Duration,
    MachineCapacity,
    Meta,
    Name,
    Pieces,
    Quantity,
    Room,
    Share,
    Strict,
    Time,
    TimezoneName,
    Weight,
    check_meta,
)
from nowait.contract.hours import DateOrPeriod, whole_shift_spans
from nowait.contract.hours import Shift as Shift
from nowait.contract.refusal import OverLimit
from nowait.contract.routing import Need, check_routing, listed
from nowait.contract.routing import Operation as Operation
from nowait.contract.topics import MACHINE_STATUS, ORDERS

LOG_VERSION = 1
DEFAULT_WORKSHOP = "default"
PLANT_CALENDAR = "*"
EXPORT_SENDER = "import"  # the `by` of events that come from an export

_RUSH = "In the answer to this event, the order may displace dispatched work that has not begun"
_REMAINING = "The working time that it still needs"
_OUTAGE_ENDED = "The name of the outage to end or withdraw"
_WHERE = "Where the work was done"
_TIMEZONE = "Absent: that of its calendar, else UTC"
_SHIFTS = "Absent or empty: those of its calendar, else always open"

_Line = Annotated[str, Field(max_length=limits.EXPORT_LINE_CHARACTERS)]


class BaseEvent(Strict):
    topic: ClassVar[str]

    type: str
    version: Literal[1] = 1
    id: Name = Field(default="", description="An id seen before in this workshop is dropped")
    time: Time
    workshop: Name = Field(default=DEFAULT_WORKSHOP, description="Absent: the Kafka key, else `default`")
    meta: Meta = None
    by: Name | None = Field(default=None, description="Who sent it, for the history of changes")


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
    operations: tuple[Operation, ...] = Field(
        default=(),
        min_length=1,
        max_length=limits.OPERATIONS_PER_ORDER,
        description="Required without `product`",
    )
    product: Name | None = Field(default=None, description="Whose operations it has")
    quantity: Quantity = Field(default=1, description="Pieces")
    lot: Quantity | None = Field(
        default=None, description="The most pieces that go through the routing together"
    )
    remake: StrictBool = Field(default=True, description="Scrap is made again. Else later steps do fewer")
    buffer: Duration | None = Field(
        default=None, description="It aims to end so long before it is due, and no sooner"
    )
    replaces: StrictBool = Field(default=False, description="It is refused unless the order is open")

    @model_validator(mode="after")
    def _operations_form_a_routing(self) -> Self:
        if self.product is None and not self.operations:
            raise ValueError("operations: is required, unless `product` is given")
        if self.product is not None and self.operations:
            raise ValueError("product: cannot be given together with `operations`; send one of them")
        check_routing(self.order, self.operations)
        return self

    def with_operations(self, operations: tuple[Operation, ...]) -> Self:
        """In the place of its product."""
        return self.model_copy(update={"operations": operations, "product": None})


class OrderChanged(BaseEvent):
    """A new due date, release, weight or quantity for an open order."""

    topic = ORDERS
    type: Literal["order.changed"] = "order.changed"
    order: Name
    due: Time | None = None
    release: Time | None = None
    weight: Weight | None = None
    rush: StrictBool = Field(default=False, description=_RUSH)
    quantity: Quantity | None = Field(
        default=None, description="Work that has begun grows or shrinks with it"
    )


class ProductDefined(BaseEvent):
    """A routing that orders can name. Defined again, it counts for later orders."""

    topic = ORDERS
    type: Literal["product.defined"] = "product.defined"
    product: Name
    operations: tuple[Operation, ...] = Field(min_length=1, max_length=limits.OPERATIONS_PER_ORDER)

    @model_validator(mode="after")
    def _operations_form_a_routing(self) -> Self:
        check_routing("", self.operations)
        return self


class _OfItem(BaseEvent):
    topic = ORDERS
    item: Name


class ItemDefined(_OfItem):
    """An item of stock. Replaces its earlier definition."""

    type: Literal["item.defined"] = "item.defined"
    lead_time: Duration | None = Field(
        default=None, description="What is short can be had so long after the clock"
    )


class StockCounted(_OfItem):
    """What is there at `time`."""

    type: Literal["stock.counted"] = "stock.counted"
    quantity: Amount


class StockExpected(_OfItem):
    """Stock that is on order. Sent again, it replaces that receipt, and a quantity of 0 ends it."""

    type: Literal["stock.expected"] = "stock.expected"
    quantity: Amount
    due: Time
    receipt: Name


class StockReceived(_OfItem):
    """Stock has come."""

    type: Literal["stock.received"] = "stock.received"
    quantity: Amount
    receipt: Name | None = Field(default=None, description="It then expects that much less")


class OrderCancelled(BaseEvent):
    """The order leaves the schedule and frees its machines."""

    topic = ORDERS
    type: Literal["order.cancelled"] = "order.cancelled"
    order: Name


class OperationPinned(BaseEvent):
    """The planner fixes an operation's machine, its start or both. Replaces an earlier pin."""

    topic = ORDERS
    type: Literal["operation.pinned"] = "operation.pinned"
    order: Name
    operation: Name
    machine: Name | None = None
    start: Time | None = None

    @model_validator(mode="after")
    def _pins_something(self) -> Self:
        if self.machine is None and self.start is None:
            raise ValueError("machine: is required, unless `start` is given")
        return self


class OperationUnpinned(BaseEvent):
    """The operation is planned freely again."""

    topic = ORDERS
    type: Literal["operation.unpinned"] = "operation.unpinned"
    order: Name
    operation: Name


class _Down(BaseEvent):
    topic = MACHINE_STATUS
    from_: Time | None = Field(default=None, alias="from", description="Absent: `time`")
    until: Time | None = Field(default=None, description="Absent: estimated, until it is reported up")
    outage: Name | None = Field(default=None, description="A name. Sent again, it replaces that outage")

    @property
    def begins(self) -> int:
        return self.time if self.from_ is None else self.from_

    @model_validator(mode="after")
    def _ends_after_it_begins(self) -> Self:
        if self.until is not None and self.until < self.begins:
            raise ValueError(f"until: lies before `{'time' if self.from_ is None else 'from'}`")
        return self


class _OfMachine(BaseEvent):
    topic = MACHINE_STATUS
    machine: Name


class _OfResource(BaseEvent):
    topic = MACHINE_STATUS
    resource: Name


class MachineDown(_Down, _OfMachine):
    """A breakdown, or maintenance planned ahead."""

    type: Literal["machine.down"] = "machine.down"


class MachineUp(_OfMachine):
    """The outages in progress that have no name are over. With `outage`, that one alone is, even if ahead."""

    type: Literal["machine.up"] = "machine.up"
    outage: Name | None = Field(default=None, description=_OUTAGE_ENDED)


class MachineDefined(_OfMachine):
    """A machine's shifts, setups and capacity. Replaces its earlier definition."""

    type: Literal["machine.defined"] = "machine.defined"
    timezone: TimezoneName | None = Field(default=None, description=_TIMEZONE)
    shifts: tuple[Shift, ...] = Field(default=(), max_length=limits.SHIFTS_PER_MACHINE, description=_SHIFTS)
    setups: dict[Name, dict[Name, Duration]] = Field(
        default_factory=dict, description="Seconds from family to family; `*` stands for any other"
    )
    capacity: MachineCapacity = Field(default=1, description="The operations that it does at once")
    calendar: Name | None = None
    family: Name | None = Field(default=None, description="What it is set up for now")
    batch: Room | None = Field(
        default=None, description="It runs one load at a time, of up to this total size"
    )
    setup_needs: tuple[Need, ...] = Field(
        default=(), max_length=limits.NEEDS_PER_OPERATION, description="The people and tools for each setup"
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(set(self.setups).union(*self.setups.values())) > limits.FAMILIES_PER_MACHINE:
            raise OverLimit(f"setups: names more than the limit of {limits.FAMILIES_PER_MACHINE} families")
        if self.capacity != 1 and self.batch is not None:
            raise ValueError("batch: cannot be given together with `capacity`")
        if self.setup_needs and not self.setups:
            raise ValueError("setup_needs: the machine has no `setups` that could need them")
        if self.capacity != 1 and self.setups:
            raise ValueError("setups: a machine that does several operations at once has none")
        for index, shift in enumerate(self.shifts):
            if shift.capacity is not None:
                raise ValueError(f"shifts[{index}].capacity: only the shift of a resource has its own")
        return self


class ResourceDefined(_OfResource):
    """A person, a crew, a tool or a fixture. Replaces its earlier definition."""

    type: Literal["resource.defined"] = "resource.defined"
    capacity: Count = Field(default=1, description="Its units, in a shift that names no other number")
    timezone: TimezoneName | None = Field(default=None, description=_TIMEZONE)
    shifts: tuple[Shift, ...] = Field(default=(), max_length=limits.SHIFTS_PER_MACHINE, description=_SHIFTS)
    calendar: Name | None = None


class ResourceDown(_Down, _OfResource):
    """An absence or a repair, now or planned ahead."""

    type: Literal["resource.down"] = "resource.down"
    count: Count | None = Field(default=None, description="The units that are out. Absent: all")


class ResourceUp(_OfResource):
    """The outages in progress that have no name are over. With `outage`, that one alone is, even if ahead."""

    type: Literal["resource.up"] = "resource.up"
    outage: Name | None = Field(default=None, description=_OUTAGE_ENDED)
    count: Count | None = Field(default=None, description="The units that are back. Absent: all")


class CalendarDefined(BaseEvent):
    """Shifts, holidays and overtime that several share. Those of `*` hold for every machine and resource."""

    topic = MACHINE_STATUS
    type: Literal["calendar.defined"] = "calendar.defined"
    calendar: Name
    timezone: TimezoneName | None = Field(default=None, description="Absent: that of each who follows it")
    shifts: tuple[Shift, ...] = Field(
        default=(), max_length=limits.SHIFTS_PER_MACHINE, description="Absent or empty: always open"
    )
    closed: tuple[DateOrPeriod, ...] = Field(default=(), max_length=limits.PERIODS_PER_CALENDAR)
    open: tuple[DateOrPeriod, ...] = Field(
        default=(), max_length=limits.PERIODS_PER_CALENDAR, description="It wins over `closed` and the shifts"
    )
    whole_shifts: StrictBool = Field(
        default=False, description="A date in `closed` closes the shifts that begin on it, and no others"
    )

    def closed_spans(
        self, zone: tzinfo, shifts: Sequence[Shift], shifts_zone: tzinfo
    ) -> list[tuple[int, int]]:
        """For one who lives in that zone and works those shifts."""
        if not (self.whole_shifts and shifts):
            return [period.span(zone) for period in self.closed]
        timed = [period.span(zone) for period in self.closed if not period.is_dates]
        return timed + whole_shift_spans(self.closed, shifts, shifts_zone)


class OvertimePlanned(BaseEvent):
    """Some machines and people are open outside their hours. Sent again, it replaces that overtime."""

    topic = MACHINE_STATUS

    type: Literal["overtime.planned"] = "overtime.planned"
    overtime: Name = Field(description="A name")
    from_: Time = Field(alias="from")
    until: Time
    machines: tuple[Name, ...] = Field(default=(), max_length=limits.MACHINES_PER_WORKSHOP)
    resources: tuple[Name, ...] = Field(default=(), max_length=limits.RESOURCES_PER_WORKSHOP)

    _one_is_a_list = field_validator("machines", "resources", mode="before")(listed)

    @model_validator(mode="after")
    def _opens_something(self) -> Self:
        if self.until <= self.from_:
            raise ValueError("until: must lie after `from`")
        if not (self.machines or self.resources):
            raise ValueError("machines: is required, unless `resources` is given")
        return self


class OvertimeCancelled(BaseEvent):
    """That overtime is not worked, or not any longer."""

    topic = MACHINE_STATUS

    type: Literal["overtime.cancelled"] = "overtime.cancelled"
    overtime: Name


class _Report(BaseEvent):
    topic = MACHINE_STATUS
    order: Name
    operation: Name


class _StaffedReport(_Report):
    resources: tuple[Name, ...] = Field(
        default=(),
        max_length=limits.RESOURCES_PER_REPORT,
        description="The people and tools that do it. Other names than before are a handover",
    )

    _one_is_a_list = field_validator("resources", mode="before")(listed)


class OperationStarted(_StaffedReport):
    """The floor has begun an operation."""

    type: Literal["operation.started"] = "operation.started"
    machine: Name


class _CountedReport(_StaffedReport):
    good: Pieces | None = Field(default=None, description="The good pieces of this step so far, in all")
    scrap: Pieces | None = Field(default=None, description="Its scrapped pieces so far, in all")


class OperationFinished(_CountedReport):
    """The floor has finished an operation."""

    type: Literal["operation.finished"] = "operation.finished"
    machine: Name | None = Field(default=None, description=_WHERE)


class OperationFailed(_Report):
    """The operation must be done again in full, on any of its machines."""

    type: Literal["operation.failed"] = "operation.failed"


class OperationProgressed(_CountedReport):
    """How far an operation has come in all, by `remaining`, by `done` or by its pieces."""

    type: Literal["operation.progressed"] = "operation.progressed"
    machine: Name | None = Field(default=None, description=_WHERE)
    remaining: Duration | None = Field(default=None, description=_REMAINING)
    done: Share | None = Field(default=None, description="The share of the whole that is done")

    @model_validator(mode="after")
    def _gives_one_measure(self) -> Self:
        if (self.remaining, self.done, self.good, self.scrap) == (None,) * 4:
            raise ValueError("remaining: is required, unless `done` is given, or `good` or `scrap`")
        if self.remaining is not None and self.done is not None:
            raise ValueError("done: cannot be given together with `remaining`; send one of them")
        return self


class OperationPaused(_Report):
    """The work has stopped and left its machine. It keeps what it has done."""

    type: Literal["operation.paused"] = "operation.paused"
    remaining: Duration | None = Field(default=None, description=_REMAINING)


class OperationResumed(_StaffedReport):
    """Paused work goes on."""

    type: Literal["operation.resumed"] = "operation.resumed"
    machine: Name | None = Field(default=None, description=_WHERE)
    remaining: Duration | None = Field(default=None, description=_REMAINING)


class MappingConfirmed(BaseEvent):
    """What the tables and columns of an export mean. It is kept for files with those headers."""

    topic = ORDERS

    type: Literal["mapping.confirmed"] = "mapping.confirmed"
    mapping: Annotated[dict[str, Any], AfterValidator(check_meta)] = Field(description="As in a mapping file")


class ExportRead(BaseEvent):
    """An export has been compared with the workshop. It changes no plan, and follows the events that do."""

    topic = ORDERS

    type: Literal["export.read"] = "export.read"
    source: Name | None = Field(default=None, description="What `nowait sync` follows")
    every: Duration | None = Field(default=None, description="Until the next sync")
    changes: Pieces = Field(default=0, description="How many events it gave")
    faults: tuple[_Line, ...] = Field(
        default=(), max_length=limits.EXPORT_LINES, description="Why it gave none"
    )
    notes: tuple[_Line, ...] = Field(default=(), max_length=limits.EXPORT_LINES)
    digest: Name | None = Field(default=None, description="Of its files")
    start: Time | None = Field(default=None, description="From when its offsets and times of day count")
    rows: dict[Name, Pieces] = Field(
        default_factory=dict, max_length=limits.EXPORT_LINES, description="By the kind of table"
    )
    ends_lines: StrictBool = Field(default=False, description="Its text files end with a line break")


class EventWithdrawn(BaseEvent):
    """The workshop goes on as if that event had never come. It goes on the topic of that event."""

    topic = MACHINE_STATUS  # where nothing tells what it names
    type: Literal["event.withdrawn"] = "event.withdrawn"
    event: Name = Field(
        description="The id of a report, a pin, an outage, overtime, a stock event, or a change to an order"
    )


Report = (
    OperationStarted
    | OperationFinished
    | OperationFailed
    | OperationProgressed
    | OperationPaused
    | OperationResumed
)
OrderEvent = OrderPlaced | OrderChanged | OrderCancelled | OperationPinned | OperationUnpinned
Definition = MachineDefined | ResourceDefined | CalendarDefined
OutageEvent = MachineDown | MachineUp | ResourceDown | ResourceUp
OvertimeEvent = OvertimePlanned | OvertimeCancelled
ExportEvent = MappingConfirmed | ExportRead
StockEvent = StockCounted | StockExpected | StockReceived
Event = (
    OrderEvent
    | OutageEvent
    | OvertimeEvent
    | Definition
    | Report
    | EventWithdrawn
    | ProductDefined
    | ItemDefined
    | StockEvent
    | ExportEvent
)

EVENT_TYPES: dict[str, type[Event]] = {model.model_fields["type"].default: model for model in Event.__args__}
REPORT_TYPES = tuple(kind for kind, model in EVENT_TYPES.items() if issubclass(model, Report))

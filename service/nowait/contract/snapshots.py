"""The stored state of one workshop. Times are Unix seconds."""

from typing import Any, Literal, NamedTuple, Self

from pydantic import BaseModel, ValidationError, model_validator
from pydantic_core import from_json

from nowait.contract.events import CalendarDefined, MachineDefined, OrderPlaced, ResourceDefined
from nowait.contract.schedules import State

SNAPSHOT_VERSION = 3  # each only adds fields, whose defaults say what the ones before meant

# Its claims, its safe resources and start, and its pin.
StoredPlant = tuple[
    tuple[tuple[str, int, int | None], ...], tuple[str, ...], int | None, tuple[str | None, int | None] | None
]
# Its start, until, whether that is estimated, its name and its units.
_Outage = tuple[int, int, bool, str, int] | tuple[int, int, bool, str] | tuple[int, int, bool]


class UnreadableSnapshot(Exception):
    pass


class StoredOperation(NamedTuple):
    """Stored as a list, since names would be most of a snapshot. New fields go last, with a default."""

    slot: tuple[str, int, int] | None
    state: State
    held: bool
    safe_machine: str
    family: str | None
    pausable: bool
    setup: int
    setup_start: int
    start_reported: bool
    end_reported: bool
    confirmed: bool
    work_left: int
    counted_from: int
    promise: tuple[str, int, int] | None
    failed_at: int
    told_at: int = 0
    remainder: tuple[str, int, tuple[tuple[int, int], ...], bool] | None = None
    learned: dict[str, int] | None = None
    stated_times_only: bool = False
    plant: StoredPlant | None = None


class StoredOrder(BaseModel):
    placed: OrderPlaced
    due: int
    release: int
    weight: float
    meta: Any
    blocked: str | None
    operations: list[StoredOperation]  # in the order of `placed`
    placed_at: int | None = None
    odds: tuple[float, int] | None = None
    watched_p90: int | None = None
    waits_for: list[str] = []
    blocked_by: str | None = None
    has_pins: bool = False

    @model_validator(mode="after")
    def _has_every_operation(self) -> Self:
        if len(self.operations) != len(self.placed.operations):
            raise ValueError("operations: differ in number from those that were placed")
        return self


class StoredMachine(BaseModel):
    name: str
    definition: MachineDefined | None
    outages: list[_Outage]
    departed: tuple[int, int, str]  # start, end and family of the last work that left the schedule
    in_use: bool = True
    runs: list[tuple[str, int]] = []  # each one's standard, and the time taken in thousandths of the stated


class StoredResource(BaseModel):
    definition: ResourceDefined
    outages: list[_Outage]


class Snapshot(BaseModel):
    version: Literal[1, 2, 3]
    workshop: str
    revision: int
    now: int
    frozen_until: int
    needs_planning: bool
    waiting_events: list[str]
    seen: list[str]
    closed_orders: dict[str, bool]
    machines: list[StoredMachine]
    orders: list[StoredOrder]
    doubt: float = 1.0
    resources: list[StoredResource] = []
    calendars: list[CalendarDefined] = []

    def to_json(self) -> bytes:
        return self.__pydantic_serializer__.to_json(self, exclude_defaults=True, by_alias=True)

    @classmethod
    def from_json(cls, data: bytes) -> "Snapshot":
        try:
            fields = from_json(data)
            if isinstance(fields, dict) and fields.get("version") not in range(1, SNAPSHOT_VERSION + 1):
                raise UnreadableSnapshot(
                    f"the state has version {fields.get('version')}, and this release reads versions up to "
                    f"{SNAPSHOT_VERSION}; run the release that wrote it, or a later one"
                )
            return cls.model_validate(fields)
        except (ValueError, ValidationError) as error:
            raise UnreadableSnapshot(f"the state is damaged: {error}") from None

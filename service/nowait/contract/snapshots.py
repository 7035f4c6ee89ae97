"""The stored state of one workshop. Times are Unix seconds."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BaseModel, Field, ValidationError, field_serializer, model_validator
from pydantic_core import from_json

from nowait.contract.events import (
    BaseEvent,
    CalendarDefined,
    ExportRead,
    MachineDefined,
    Operation,
    OrderPlaced,
    OutageEvent,
    OvertimeEvent,
    ResourceDefined,
    StockEvent,
)
from nowait.contract.schedules import State

SNAPSHOT_VERSION = 4  # each only adds fields, whose defaults say what the ones before meant
FIRST_WITH_REPORTS = 4  # earlier ones have only the state that reports had led to

StoredName = str | tuple[str, ...]  # a resource, or several that take turns
_Slot = tuple[str, int, int]
# Its claims, its safe resources and start, and its pin.
StoredPlant = tuple[
    tuple[tuple[StoredName, int, int | None], ...],
    tuple[StoredName, ...],
    int | None,
    tuple[str | None, int | None] | None,
]
# Its start, until, whether that is estimated, its name and its units.
_Outage = tuple[int, int, bool, str, int] | tuple[int, int, bool, str] | tuple[int, int, bool]
# Whether its state is guessed, when it lapsed, and how it has been queued.
StoredGuess = tuple[bool, int, tuple[str, int, int, int] | None]
# The fields of a logbook's `Entry`.
_Entry = tuple[
    int, tuple[int, str], Literal["open", "reported", "implied"], int, int, int, bool, bool,
    tuple[str, ...], str, str, int, int, tuple[int, int] | None,
]  # fmt: skip


_Fact = tuple[int, int, str, str, str, int | None, float | None, tuple[str, ...], tuple[StoredName, ...]]
_CountedFact = tuple[
    int, int, str, str, str, int | None, float | None, tuple[str, ...], tuple[StoredName, ...],
    int | None, int | None,
]  # fmt: skip
# Its pieces, what it had made at its last finish and when; its load; and its setup's end and setters.
StoredMaking = tuple[int, int, int, tuple[str, int, int] | None, int, tuple[tuple[str, int, int], ...]]


class UnreadableSnapshot(Exception):
    pass


class StoredRecord(NamedTuple):
    """What has been said of an operation. The fields are those of `OpenOperation`."""

    facts: tuple[_Fact | _CountedFact, ...]
    assumption: tuple[str, _Slot | None, State, tuple[StoredName, ...], int, int] | None
    derived: bool
    added_at: int
    pins: tuple[tuple[str, int, str | None, int | None], ...]
    logged: tuple[str, int] | None
    left_machine: str
    earlier_crews: tuple[tuple[int, tuple[str, ...]], ...]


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
    record: StoredRecord | None = None
    guess: StoredGuess | None = None
    making: StoredMaking | None = None


class StoredAmendment(NamedTuple):
    id: str
    arrival: int
    time: int
    due: int | None
    release: int | None
    weight: float | None
    meta: Any
    is_placement: bool
    operations: tuple[Operation, ...] | None  # None where the next placement has the same
    quantity: int | None = None
    lot: int | None = None
    remake: bool = True
    buffer: int | None = None
    rush: bool = False


class StoredOrder(BaseModel):
    placed: OrderPlaced
    due: int
    release: int
    weight: float
    meta: Any
    blocked: str | None
    operations: list[StoredOperation]  # lot by lot, in the order of `placed`
    placed_at: int | None = None
    odds: tuple[float, int, int] | tuple[float, int] | None = None
    watched_p90: int | None = None
    waits_for: list[str] = []
    blocked_by: str | None = None
    has_pins: bool = False
    room_in_doubt: bool = False
    serial: int = 0
    history: list[StoredAmendment] = []
    dropped: list[tuple[Operation, StoredOperation]] = []
    cancellation: str = ""
    short_of: str | None = None

    @model_validator(mode="after")
    def _has_every_operation(self) -> Self:
        lots = -(-self.placed.quantity // (self.placed.lot or self.placed.quantity))
        if len(self.operations) != lots * len(self.placed.operations):
            raise ValueError("operations: differ in number from those that were placed")
        return self


class StoredAsset(BaseModel):
    outages: list[_Outage]
    outage_log: list[tuple[int, Annotated[OutageEvent, Field(discriminator="type")]]] = []
    old_outages: list[_Outage] | None = None  # as they were before that log. None: the same as now

    @field_serializer("outage_log")
    def _with_their_types(self, log: list[tuple[int, OutageEvent]]) -> list[tuple[int, dict[str, Any]]]:
        return _typed(log)


def _typed(log: Sequence[tuple[int, BaseEvent]]) -> list[tuple[int, dict[str, Any]]]:
    return [
        (at, {"type": event.type} | event.model_dump(mode="json", exclude_defaults=True)) for at, event in log
    ]


class StoredMachine(StoredAsset):
    name: str
    definition: MachineDefined | None
    departed: tuple[int, int, str]  # start, end and family of the last work that left the schedule
    in_use: bool = True
    runs: list[tuple[str, int]] = []  # each one's standard, and the time taken in thousandths of the stated
    stints: list[tuple[int, str, int, int, str]] = []  # the last few, each after its order and operation
    shared_during: tuple[int, int] | None = None
    logbook: list[_Entry] = []


class StoredResource(StoredAsset):
    definition: ResourceDefined


class StoredItem(BaseModel):
    """Amounts are whole millionths."""

    name: str
    first_named: int
    lead_time: int | None = None
    is_named: bool = False
    log: list[tuple[int, Annotated[StockEvent, Field(discriminator="type")]]] = []
    closed_moves: dict[int, list[tuple[int, int, bool]]] = {}
    old: tuple[
        int, int, dict[str, tuple[int, int]]
    ]  # before that log: the count's time, the level, the receipts

    @field_serializer("log")
    def _with_their_types(self, log: list[tuple[int, StockEvent]]) -> list[tuple[int, dict[str, Any]]]:
        return _typed(log)


class StoredExports(BaseModel):
    """See `workshop/exports.py`."""

    orders: dict[str, dict[str, Any]] = {}
    outages: dict[str, list[int | None]] = {}
    stock: dict[str, list[int | float]] = {}
    past: dict[str, dict[str, tuple[str, str, bool]]] = {}  # see `workshop/past_steps.py`
    mappings: list[dict[str, Any]] = []  # the newest first
    last_taken: ExportRead | None = None  # the last that had no fault
    last_sync: ExportRead | None = None
    last_good_sync: ExportRead | None = None

    @property
    def synced_at(self) -> int:
        return self.last_good_sync.time if self.last_good_sync else 0


class Snapshot(BaseModel):
    version: Literal[1, 2, 3, 4]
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
    odds_until: int = 0
    choice: tuple[str, dict[str, float], int] = ("plan", {}, 0)
    resources: list[StoredResource] = []
    calendars: list[CalendarDefined] = []
    last_arrival: int = 0
    forgotten_until: int = 0
    archive: dict[int, str] = {}  # lately closed orders by their serial numbers, each packed once
    products: dict[str, tuple[Operation, ...]] = {}
    items: list[StoredItem] = []
    overtime: list[tuple[int, Annotated[OvertimeEvent, Field(discriminator="type")]]] = []
    exports: StoredExports = StoredExports()

    @field_serializer("overtime")
    def _with_their_types(self, log: list[tuple[int, OvertimeEvent]]) -> list[tuple[int, dict[str, Any]]]:
        return _typed(log)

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

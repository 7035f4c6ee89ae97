"""A planner's answers: when an order can ship, why one ends when it does, and which times are off."""

from datetime import tzinfo
from typing import Literal

from pydantic import Field

from nowait.contract import limits
from nowait.contract.events import OrderPlaced
from nowait.contract.records import build_event, read_object
from nowait.contract.refusal import Refusal, quoted
from nowait.contract.schedules import Output, PlanToken, UtcTime
from nowait.contract.times import format_time, require_plausible_due

UNNAMED_ORDER = "new order"
NO_DUE_DATE = limits.LATEST_TIME - 1
AT_RISK_BELOW = 0.9  # the `on_time` of an order that is planned to be on time

PartKind = Literal[
    "work", "queue", "closed", "setup", "no_wait",
    "short_gap", "frozen", "rework", "floor", "before_plan", "idle", "unrecorded",
    "resource", "min_wait", "max_wait", "material", "after", "pin", "load", "buffer",
]  # fmt: skip
STANDING_PARTS: dict[PartKind, str] = {
    "work": "work",
    "queue": "waiting behind other work",
    "closed": "closed time",
    "setup": "setups",
    "no_wait": "lining up no-wait operations",
    "short_gap": "free time too short to use",
    "frozen": "waiting for the frozen window to end",
    "rework": "work that failed and was done again",
    "floor": "waiting for the floor to start",
    "before_plan": "time before it could be planned",
    "idle": "free time that the plan did not use",
    "unrecorded": "past time, of which no record is kept",
}
# These others are listed only where they have time, so a plant of machines alone never meets them.
PART_NAMES: dict[PartKind, str] = STANDING_PARTS | {
    "resource": "waiting for people and tools",
    "min_wait": "required waits",
    "max_wait": "starting late to keep a max_wait",
    "material": "waiting for material",
    "after": "waiting for other orders",
    "pin": "waiting for a pinned start",
    "load": "waiting for the rest of an oven's load",
    "buffer": "starting no sooner than its buffer needs",
}
OrderState = Literal["open", "finished", "blocked", "cancelled"]


def read_quote_request(body: bytes, now: int, timezone: tzinfo | None = None) -> OrderPlaced:
    """An `order.placed` event that may leave out `type`, `time`, `order` and `due`. Raises `Refusal`."""
    defaults = {
        "type": "order.placed",
        "time": format_time(now),
        "order": UNNAMED_ORDER,
        "due": format_time(NO_DUE_DATE),
    }
    fields = read_object(body, has_zone=timezone is not None)
    fields |= {name: value for name, value in defaults.items() if fields.get(name) is None}
    if fields["type"] != defaults["type"]:
        raise Refusal(f"type: only an order.placed can be quoted, not {quoted(fields['type'])}")
    order = build_event(fields, timezone)
    assert isinstance(order, OrderPlaced)
    require_plausible_due(order.due, order.time)
    return order


class QuotedOperation(Output):
    """Where and when an operation of the quoted order would run."""

    operation: str
    machine: str
    start: UtcTime
    end: UtcTime
    resources: dict[str, int] = Field(
        default_factory=dict,
        exclude_if=lambda units: not units,
        description="The units of each that it holds",
    )


class Payer(Output):
    """An order that would end later than it is planned to."""

    order: str
    completion: UtcTime
    later_by: int = Field(description="Seconds")
    added_tardiness: int = Field(description="The seconds of that which lie past its due date")


class Promise(Output):
    """One way to make the quoted order, backed by a whole valid plan."""

    completion: UtcTime
    tardiness: int | None = Field(description="Seconds past the due date; null when none was given")
    payers: list[Payer] = Field(description="The hardest hit first")
    added_tardiness: int = Field(description="Seconds, over the payers")
    added_weighted_tardiness: int | float
    operations: list[QuotedOperation]
    on_time: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="The chance of meeting the due date; null without one, or a basis",
    )
    completion_p90: UtcTime | None = Field(
        default=None, description="Holds nine times in ten; null until reports or a spread give a basis"
    )
    plan: PlanToken = None


class Quote(Output):
    """When an order could be complete, were it placed now. Nothing is changed or reserved."""

    type: Literal["quote"] = "quote"
    version: Literal[1] = 1
    workshop: str
    revision: int = Field(description="The revision that it starts from")
    time: UtcTime
    order: str
    due: UtcTime | None
    blocked: str | None = Field(description="Why it cannot be made; then there are no completions")
    gentle: Promise | None = Field(description="The earliest found that makes no other order later")
    rushed: Promise | None = Field(description="Ahead of all work that is not dispatched")
    notes: list[str]


class AwaitedStock(Output):
    """What a step of the kind `material` waits for. With no receipt and no `behind`, it must be bought."""

    item: str
    due: UtcTime
    receipt: str | None


class Step(Output):
    """A stretch of the critical chain. `operation` is the order's own, which runs or waits on `machine`."""

    kind: PartKind
    start: UtcTime
    end: UtcTime
    seconds: int
    operation: str
    machine: str
    behind: str | None = Field(
        description="The order that has the machine or the resource, is awaited, or makes the stock"
    )
    down: bool = Field(description="Closed by an outage, rather than off shift")
    outage: str | None = Field(default=None, description="The name of that outage, if it has one")
    paused: bool = Field(default=False, description="The operation has begun, and waits to resume")
    resource: str | None = Field(default=None, description="It, and not the machine, is taken or closed")
    holiday: bool = Field(default=False, description="Closed by a calendar, in what would be a shift")
    stock: AwaitedStock | None = Field(default=None, exclude_if=lambda stock: stock is None)


class Alternative(Output):
    """A machine that an operation of the chain could have had, and what kept it from there.

    It is faster than the `chosen` one, or else it was down while the operation waited. The seconds count from
    when the parts had come.
    """

    operation: str
    chosen: str
    machine: str
    faster_by: int = Field(description="Seconds of work that it would save; 0 if it is no faster")
    down: int = Field(description="Seconds")
    taken: int = Field(description="Seconds of other work and its setups")
    off_shift: int = Field(description="Seconds, while the chosen machine was on shift")
    outage: str | None = Field(description="The name of the outage that lasted longest, if it has one")
    behind: str | None = Field(description="The order that had it longest, if that is known")


class Queue(Output):
    """The time spent behind one order on one machine. The order is null if it is no longer on record."""

    order: str | None
    machine: str
    seconds: int


class ResourceWait(Output):
    """The time for which the chain waited for one person or tool, or stood still for it."""

    resource: str
    seconds: int = Field(description="The sum of the next three")
    taken: int = Field(description="Seconds of the part `resource`")
    down: int = Field(description="Seconds of the part `closed`")
    off_shift: int = Field(description="Seconds of the part `closed`, with holidays")
    behind: str | None = Field(description="The order that had it longest, if that is known")


class Explanation(Output):
    """Where an order's time goes, from its release to its completion."""

    type: Literal["explanation"] = "explanation"
    version: Literal[1] = 1
    workshop: str
    revision: int
    order: str
    state: OrderState
    blocked: str | None
    release: UtcTime
    due: UtcTime
    completion: UtcTime | None
    tardiness: int | None
    earliest_alone: UtcTime | None = Field(
        description="With the plan's durations and the machines' hours, no plan ends it sooner"
    )
    due_unreachable: bool = Field(description="It could not be on time even in an empty shop")
    parts: dict[PartKind, int] = Field(description="Seconds, which add up to `completion` less `release`")
    behind: list[Queue] = Field(description="The part `queue`, longest first")
    chain: list[Step] = Field(description="In time order, each starting where the last one ends")
    alternatives: list[Alternative] = Field(
        default_factory=list, description="In the chain's order, and for each operation the fastest first"
    )
    resources: list[ResourceWait] = Field(default_factory=list, description="The longest wait first")


class StandardTime(Output):
    """How long work really takes on a machine, against the time that its orders state."""

    machine: str
    work: str | None = Field(
        description="An operation's id, after its job and a colon if it has one; null for the whole machine"
    )
    runs: int = Field(description="The reported runs that the factor rests on")
    factor: float = Field(description="What to multiply the stated time by; nearer to 1 while runs are few")


class StandardTimes(Output):
    """The standard times that the floor's latest reports show to be off."""

    type: Literal["standard_times"] = "standard_times"
    version: Literal[1] = 1
    workshop: str
    revision: int
    learn: bool = Field(description="Plans are made with the corrected times")
    runs: int = Field(description="The reported runs that are remembered, over all machines")
    off: list[StandardTime] = Field(description="The worst first")

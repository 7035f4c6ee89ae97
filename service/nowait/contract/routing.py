"""An order's operations, what each needs, and how they feed one another."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from nowait.contract import limits
from nowait.contract.fields import (
    NAME_SCHEMA,
    Amount,
    Count,
    Duration,
    Meta,
    Name,
    Part,
    Room,
    Strict,
    Time,
    read_name,
)
from nowait.contract.refusal import OverLimit, quoted, suggestion
from nowait.contract.times import parse_exact_duration


def _read_next(value: object) -> str | tuple[str, ...]:
    return tuple(map(read_name, value)) if isinstance(value, list | tuple) else read_name(value)


_Next = Annotated[
    str | tuple[str, ...],
    PlainValidator(_read_next),
    PlainSerializer(lambda value: value if isinstance(value, str) else list(value)),
    WithJsonSchema({"anyOf": [NAME_SCHEMA, {"type": "array", "items": NAME_SCHEMA}]}),
]


def _read_each(value: object) -> float | dict[str, float]:
    if not isinstance(value, dict):
        return parse_exact_duration(value)
    times = {}
    for name, seconds in value.items():
        try:
            times[read_name(name)] = parse_exact_duration(seconds)
        except ValueError as error:
            raise type(error)(f"for machine {quoted(name)}, {error}") from None
    return dict(sorted(times.items()))


_SECONDS_SCHEMA = {"type": ["number", "string"], "minimum": 0}
_Each = Annotated[
    float | dict[str, float],
    PlainValidator(_read_each),
    PlainSerializer(lambda value: value),
    WithJsonSchema({"anyOf": [_SECONDS_SCHEMA, {"type": "object", "additionalProperties": _SECONDS_SCHEMA}]}),
]


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


class Need(Strict):
    """One of these resources gives units to the operation."""

    any: tuple[Name, ...] = Field(min_length=1, max_length=limits.RESOURCES_PER_NEED)
    count: Count = 1
    for_: Duration | None = Field(
        default=None, alias="for", description="Only this much of its working time, from its start"
    )
    handover: StrictBool = Field(
        default=False, description="When the resource closes or goes down, another of these may take over"
    )

    _one_is_a_list = field_validator("any", mode="before")(listed)


class Operation(Strict):
    """One step of an order, done on exactly one of its machines."""

    id: Name
    machines: dict[Name, Duration] = Field(min_length=1, max_length=limits.MACHINES_PER_OPERATION)
    next: _Next | None = Field(
        default=None, description="The operation that this one feeds, or a list of them"
    )
    no_wait: StrictBool = Field(default=False, description="`next` starts at the second this one ends")
    job: Name | None = Field(default=None, description="A label for the part")
    family: Name | None = Field(default=None, description="The setup family")
    pausable: StrictBool = Field(default=True, description="It may stop while its machine is closed")
    needs: tuple[Need, ...] = Field(default=(), max_length=limits.NEEDS_PER_OPERATION)
    min_wait: Duration = Field(
        default=0, description="The least clock time from its end to the start of `next`"
    )
    max_wait: Duration | None = Field(default=None, description="The most such time")
    transfer: Part = Field(default=1, description="The share of the lot that is handed on at a time")
    release: Time | None = Field(default=None, description="Its own earliest start")
    after: tuple[Name, ...] = Field(
        default=(), max_length=limits.ORDERS_WAITED_FOR, description="Orders to be complete before it starts"
    )
    each: _Each | None = Field(
        default=None, description="The time for one piece, or one for each machine. It adds to `machines`"
    )
    size: Room = Field(default=1, description="The room that one piece takes in an oven")
    uses: dict[Name, Amount] = Field(
        default_factory=dict,
        max_length=limits.ITEMS_PER_OPERATION,
        description="For one piece, taken at its start",
    )
    makes: dict[Name, Amount] = Field(
        default_factory=dict,
        max_length=limits.ITEMS_PER_OPERATION,
        description="For one good piece, added at its end",
    )
    meta: Meta = None

    _one_is_a_list = field_validator("after", mode="before")(listed)

    @field_validator("machines", "uses", "makes")
    @classmethod
    def _by_name(cls, named: dict[str, Any]) -> dict[str, Any]:
        """The keys of a JSON object have no order, so theirs must not decide anything."""
        return dict(sorted(named.items()))

    @model_validator(mode="after")
    def _waits_agree(self) -> Self:
        if self.min_wait and self.no_wait:
            raise ValueError("min_wait: cannot be given together with `no_wait`")
        if self.max_wait is not None and self.min_wait > self.max_wait:
            raise ValueError(f"min_wait: {self.min_wait:,} s is above `max_wait`, {self.max_wait:,} s")
        return self

    @model_validator(mode="after")
    def _each_is_for_its_machines(self) -> Self:
        if isinstance(self.each, dict) and self.each.keys() != self.machines.keys():
            if unknown := sorted(self.each.keys() - self.machines.keys()):
                nearest = suggestion(unknown[0], self.machines)
                raise ValueError(f"each: {quoted(unknown[0])} is not one of its `machines`{nearest}")
            raise ValueError(
                f"each: has no time for machine {quoted(min(self.machines.keys() - self.each.keys()))}"
            )
        return self

    def each_on(self, machine: str) -> float:
        """The seconds for one piece. On a machine that is not its own, the fewest."""
        if isinstance(self.each, dict):
            return self.each[machine] if machine in self.each else min(self.each.values())
        return self.each or 0

    def seconds_for(self, machine: str, pieces: int) -> int:
        return self.machines[machine] + math.ceil(round(self.each_on(machine) * pieces, 6)) if pieces else 0

    @property
    def feeds(self) -> tuple[str, ...]:
        """`next`, however it was given, with each name once."""
        if self.next is None:
            return ()
        return (self.next,) if isinstance(self.next, str) else tuple(dict.fromkeys(self.next))

    @property
    def longest_wait(self) -> int | None:
        return 0 if self.no_wait else self.max_wait

    @property
    def overlaps(self) -> bool:
        """Whether `next` may start before it ends. A wait counts from its end, and so does `no_wait`."""
        return self.transfer < 1 and not (self.min_wait or self.no_wait)


def check_routing(order: str, operations: Sequence[Operation]) -> None:
    """Raises `ValueError` with the field's place."""
    feeds: dict[str, tuple[str, ...]] = {}
    for index, operation in enumerate(operations):
        if operation.id in feeds:
            raise ValueError(f"operations[{index}].id: {quoted(operation.id)} is repeated in this order")
        feeds[operation.id] = operation.feeds
    if sum(map(len, feeds.values())) + sum(len(each.after) for each in operations) > limits.LINKS_PER_ORDER:
        raise OverLimit(
            f"operations: `next` and `after` pass the limit of {limits.LINKS_PER_ORDER:,} an order"
        )
    for index, operation in enumerate(operations):
        if fault := _fault_in_links(order, operation, feeds):
            raise ValueError(f"operations[{index}].{fault}")
    if cycle := find_cycle(feeds):
        raise ValueError(
            f"operations[{list(feeds).index(cycle[0])}].next: forms a cycle, {show_cycle(cycle)}"
        )


def _fault_in_links(order: str, operation: Operation, feeds: Mapping[str, tuple[str, ...]]) -> str | None:
    if order in operation.after:
        return f"after: forms a cycle, since order {quoted(order)} cannot wait for itself"
    for name in feeds[operation.id]:
        if name not in feeds:
            return f"next: unknown operation {quoted(name)}" + suggestion(name, feeds.keys() - {operation.id})
    if feeds[operation.id]:
        return None
    for field, is_given, purpose in (
        ("no_wait", operation.no_wait, "to join"),
        ("min_wait", operation.min_wait, "to wait for"),
        ("max_wait", operation.max_wait is not None, "to wait for"),
        ("transfer", operation.transfer < 1, "to hand on to"),
    ):
        if is_given:
            return f"{field}: {quoted(operation.id)} has no `next` {purpose}"
    return None


def find_cycle(leads_to: Mapping[str, Sequence[str]]) -> list[str]:
    """Empty if there is none. A name that is no key leads nowhere."""
    cleared: set[str] = set()
    for first in leads_to:
        path = {} if first in cleared else {first: iter(leads_to[first])}
        while path:
            last = next(reversed(path))
            step = next((name for name in path[last] if name not in cleared), None)
            if step is None:
                cleared.add(path.popitem()[0])
            elif step in path:
                return list(path)[list(path).index(step) :]
            else:
                path[step] = iter(leads_to.get(step, ()))
    return []


def show_cycle(cycle: Sequence[str]) -> str:
    return " -> ".join(map(quoted, [*cycle, cycle[0]][:8]))

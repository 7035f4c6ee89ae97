"""The options of a floor, declared once for the keywords of the Python API and for every command's flags.

A new field of `Settings` takes one line in `Options`, under the same name.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Annotated, Any, Literal, TypedDict, TypeVar, get_args, get_type_hints
from zoneinfo import ZoneInfo

from nowait.contract.refusal import quoted, suggestion
from nowait.scheduler.values import (
    Length,
    one_of,
    read_duration,
    read_length,
    read_spread,
    read_switch,
    read_timezone,
    whole_number,
)
from nowait.workshop.settings import Feedback, Promise, Settings

_Value = TypeVar("_Value")
EngineName = Literal["default", "hacp", "ormt", "vcldc"]


@dataclass(frozen=True, slots=True)
class Option:
    read: Callable[[object], object]
    help: str
    metavar: str | None = None  # None for a switch
    default: str | None = None  # as the help shows it


def _choice(literal: object, help_text: str) -> Option:
    """The first of the choices is the default."""
    return Option(one_of(literal), help_text, "|".join(get_args(literal)), get_args(literal)[0])


class Options(TypedDict, total=False):
    window: Annotated[
        Length, Option(read_length, "How far ahead work is frozen for the floor.", "DURATION", "2h")
    ]
    feedback: Annotated[
        Feedback, _choice(Feedback, "Whether work starts and ends as planned, or only by reports.")
    ]
    promise: Annotated[
        Promise, _choice(Promise, "Whether dispatched work keeps its start, or only its turn on its machine.")
    ]
    repair_time: Annotated[
        Length, Option(read_length, "The assumed length of an outage with no `until`.", "DURATION", "4h")
    ]
    strict_machines: Annotated[bool, Option(read_switch, "Refuse an order that names an undefined machine.")]
    learn: Annotated[
        bool, Option(read_switch, "Plan with durations corrected by what the floor has reported.")
    ]
    spread: Annotated[
        float | str | None,
        Option(read_spread, "The assumed scatter of durations, such as 0.3, until reports show it.", "S"),
    ]
    buffer: Annotated[
        Length | None,
        Option(read_duration, "Orders aim to end this long before they are due, and no sooner.", "DURATION"),
    ]
    seed: Annotated[int | str, Option(whole_number(0, 2**31 - 1), "Seeds the search.", "N", "0")]
    timezone: Annotated[str | tzinfo | None, Option(read_timezone, "For times without a UTC offset.", "ZONE")]
    engine: Annotated[
        EngineName, _choice(EngineName, "The planning method: nowait's own, or one of the paper's.")
    ]


OPTIONS: dict[str, Option] = {
    name: get_args(hint)[1] for name, hint in get_type_hints(Options, include_extras=True).items()
}


@dataclass(frozen=True, slots=True)
class Configuration:
    """Options that have been read."""

    settings: Settings = field(default_factory=Settings)
    timezone: ZoneInfo | None = None
    engine: EngineName = "default"
    given: frozenset[str] = frozenset()  # the names of those that were not left to their defaults


def read_options(options: Mapping[str, object]) -> Configuration:
    """None counts as leaving one out. Raises `TypeError` for a wrong name, and `ValueError` for a value."""
    values: dict[str, Any] = {}
    for name, value in options.items():
        if name not in OPTIONS:
            raise TypeError(f"unknown option {quoted(name)}{suggestion(name, OPTIONS, cutoff=0)}")
        if value is not None:
            values[name] = read_argument(name, OPTIONS[name].read, value)
    given, timezone, engine = frozenset(values), values.pop("timezone", None), values.pop("engine", "default")
    return Configuration(Settings(**values), timezone, engine, given)


def read_argument(name: str, read: Callable[[object], _Value], value: object) -> _Value:
    """Read a value, and have an error say whose it is."""
    try:
        return read(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None

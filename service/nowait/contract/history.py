"""What events have changed, with the old and the new values."""

from typing import Any, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from nowait.contract.schedules import Output, UtcTime


class Difference(TypedDict):
    """A time is in UTC and a duration in ISO 8601. Null stands for a value that is not there."""

    field: str
    old: Any
    new: Any


class ChangeRow(TypedDict):
    """What one event does to its `subject`. That `is_new` if the workshop has nothing of its name yet.

    `more` counts the differences that are left out.
    """

    id: str
    type: str
    subject: str
    is_new: bool
    differences: list[Difference]
    more: NotRequired[int]


class HistoryRow(ChangeRow):
    """An accepted event. Those that came together share their `number`.

    `undo` is the event that takes it back, to be sent with a `time`. Where there is none, `final` says why.
    """

    number: int
    received: UtcTime
    by: str | None
    undo: dict[str, Any] | None
    final: NotRequired[str]


class History(Output):
    """The latest changes to a workshop."""

    type: Literal["history"] = "history"
    version: Literal[1] = 1
    workshop: str
    changes: list[HistoryRow] = Field(description="The newest first")
    earlier: int | None = Field(description="Give it as `before` to get the ones before these")

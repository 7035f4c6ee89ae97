"""How a workshop has done in a period, by what really happened."""

from typing import Literal

from pydantic import Field

from nowait.contract.schedules import Output, UtcTime

Turn = Literal["in_turn", "out_of_turn", "unlisted"]
Step = Literal["day", "week"]


class Adherence(Output):
    """The reported starts of work, by where that stood on its machine's list."""

    in_turn: int = Field(description="No work that was ready stood ahead of it")
    out_of_turn: int
    unlisted: int = Field(description="It was not on that machine's list")


class Period(Output):
    """Durations are seconds. A mean is null where it would be of no order."""

    start: UtcTime
    end: UtcTime
    finished: int
    on_time: int = Field(description="Of those finished")
    on_time_as_first_promised: int = Field(description="By the due dates that they were placed with")
    assumed: int = Field(description="Of those finished, the ones whose finish nobody reported")
    cancelled: int
    overdue: int = Field(description="Open at its end, and past their due dates")
    total_tardiness: int = Field(description="Of those finished")
    mean_lead_time: int | None = Field(description="From release to completion")
    work_in_progress: float = Field(description="The mean number of orders that had begun and not ended")
    adherence: Adherence


class LateOrder(Output):
    order: str
    due: UtcTime
    completion: UtcTime
    tardiness: int


class Performance(Output):
    """How a workshop has done in a period, by what really happened."""

    type: Literal["performance"] = "performance"
    version: Literal[1] = 1
    workshop: str
    recorded_since: UtcTime | None = Field(description="When the first order on record came")
    whole: Period
    step: Step
    steps: list[Period]
    latest: list[LateOrder] = Field(description="The finished orders that were most late")
    machines: dict[str, Adherence]

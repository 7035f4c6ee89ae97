"""The measures that would make a late order, or a whole plan, less late."""

from typing import Any, Literal

from pydantic import Field

from nowait.contract.posted import Effect, Totals
from nowait.contract.schedules import Output, PlanToken, UtcTime

RemedyKind = Literal["overtime", "receipt", "split", "later_date"]


class Remedy(Output):
    """One measure, backed by a whole valid plan."""

    kind: RemedyKind
    description: str
    cost: int = Field(
        description="Seconds: of overtime over all its people, or over its machines if it needs none; "
        "by which a receipt comes sooner or an order is due later; or of machine time that a split adds"
    )
    saved: int = Field(
        description="Seconds of tardiness: of the order that was asked about, else of all, weighted. "
        "An order that gets a later date does not count"
    )
    events: list[dict[str, Any]] = Field(description="Send these to take the measure")
    after: Totals
    saves: list[Effect] = Field(description="The orders that would be less late, the greatest gain first")
    harms: list[Effect] = Field(description="Those that would be more late, the hardest hit first")
    plan: PlanToken = None


class Remedies(Output):
    """The smallest measures that help most. Each is worked out as if it were the only one."""

    type: Literal["remedies"] = "remedies"
    version: Literal[1] = 1
    workshop: str
    revision: int = Field(description="The revision that it starts from")
    time: UtcTime
    order: str | None = Field(description="Null for the whole plan")
    before: Totals = Field(description="With no measure, after the same search")
    remedies: list[Remedy] = Field(description="The one that helps most comes first")
    tried: int = Field(description="How many plans were worked out")
    notes: list[str]

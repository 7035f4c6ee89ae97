"""The replies to events that are posted over HTTP, in earnest or as a what-if."""

from typing import Literal

from pydantic import Field

from nowait.contract.history import ChangeRow
from nowait.contract.schedules import Output, PlanToken, Rejection, Revision, UtcTime


class Posted(Output):
    """What became of posted events. They are stored, and answered."""

    accepted: list[str] = Field(description="Their ids, in the order given. A repeated id counts as accepted")
    rejected: list[Rejection]


class Totals(Output):
    """A plan in a few figures."""

    open_orders: int
    late_orders: int
    blocked_orders: int
    total_tardiness: int = Field(description="Seconds")
    weighted_tardiness: int | float


class Standing(Output):
    """How an order stands in a plan. One that is `blocked` has no completion or tardiness."""

    due: UtcTime
    completion: UtcTime | None
    tardiness: int | None
    blocked: str | None


class Effect(Output):
    """What the events would do to one order."""

    order: str
    before: Standing | None = Field(description="Null for a new order")
    after: Standing | None = Field(description="Null for one that would leave the schedule")
    later_by: int | None = Field(description="Seconds, below 0 if earlier; null without both completions")
    added_tardiness: int = Field(description="Seconds, below 0 if it would be less late")


class WhatIf(Output):
    """The plan that would follow some events, and who would gain and lose. Nothing is changed."""

    type: Literal["what_if"] = "what_if"
    version: Literal[1] = 1
    workshop: str
    revision: int = Field(description="The revision that it starts from; 0 in an empty service")
    time: UtcTime
    accepted: list[str]
    rejected: list[Rejection]
    before: Totals
    after: Totals
    gains: list[Effect] = Field(description="Less late, earlier or no longer blocked; the greatest first")
    losses: list[Effect] = Field(description="More late, later or blocked; the hardest hit first")
    added: list[Effect] = Field(description="The new orders")
    removed: list[Effect] = Field(description="The orders that would leave the schedule")
    schedule: Revision | None = Field(description="The plan that would follow; null if there would be none")
    warnings: list[str]
    changes: list[ChangeRow] = Field(default_factory=list, description="What each accepted event replaces")
    searched: bool = Field(default=False, description="Both plans have had the search that was asked for")
    plan: PlanToken = None

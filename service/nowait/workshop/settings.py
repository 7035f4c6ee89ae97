"""The rules that a plant chooses for its workshops."""

from dataclasses import dataclass
from typing import Literal

Feedback = Literal["assumed", "reported"]
Promise = Literal["times", "sequence"]


@dataclass(frozen=True, slots=True)
class Settings:
    window: int = 2 * 3600
    repair_time: int = 4 * 3600
    feedback: Feedback = "assumed"
    strict_machines: bool = False
    seed: int = 0
    promise: Promise = "times"
    learn: bool = False
    spread: float | None = None  # the assumed scatter of durations, on a log scale
    buffer: int | None = None  # of the orders that have none of their own

    @property
    def follows_reports(self) -> bool:
        """No time is promised or assumed: work starts when the floor says that it can."""
        return self.promise == "sequence" and self.feedback == "reported"

    def __post_init__(self) -> None:
        if self.window < 1 or self.repair_time < 1:
            raise ValueError("the window and the repair time must be at least one second")

"""What a call of a `Scheduler` gives back."""

from dataclasses import dataclass, field

from nowait.contract.schedules import OrderRow, Rejection, Revision


@dataclass(frozen=True, slots=True)
class Answer:
    """All that one call has to say. With no revisions, the last plan stands."""

    revisions: list[Revision] = field(default_factory=list)
    rejections: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # about events that were accepted, but look wrong
    finished: list[OrderRow] = field(default_factory=list)  # the orders that these revisions close
    reopened: list[OrderRow] = field(default_factory=list)  # earlier rows of `finished` that no longer hold

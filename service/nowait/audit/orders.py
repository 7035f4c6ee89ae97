"""What the events so far say of one open order."""

from collections import defaultdict
from dataclasses import dataclass

from nowait.contract.events import (
    Operation,
    OperationFailed,
    OperationStarted,
    OrderChanged,
    OrderPlaced,
    Report,
)


@dataclass(slots=True)
class Reported:
    """The floor's word on one operation. A time is its stamp, and the clock if the stamp lay ahead."""

    machine: str | None = None
    start: tuple[int, ...] = ()
    end: tuple[int, ...] = ()


class Order:
    def __init__(self, placed: OrderPlaced, now: int, replaces: "Order | None" = None) -> None:
        self.due = placed.due
        self.release = min(placed.time, now) if placed.release is None else placed.release
        self.weight = placed.weight
        self.metas = [placed.meta]  # a later event's `meta` may stand in for the first
        self.tardiness = 0  # as last listed
        self.steps = {step.id: step for step in placed.operations}
        self.feeders: dict[str | None, list[Operation]] = defaultdict(list)
        for step in placed.operations:
            self.feeders[step.next].append(step)
        self.tied = {name for step in placed.operations if step.no_wait for name in (step.id, step.next)}
        self.reported: dict[str, Reported] = {}
        self.overtaken: set[str] = set()  # done, because the floor has reported on something that they feed
        self.failed_at: dict[str, int] = {}
        self.replaced_at = -1
        self.earlier: dict[str, list[Operation]] = {}  # each operation as the replaced orders gave it
        self.touched = replaces is not None  # by a report or a replacement, after which edges may not hold
        if replaces is not None:
            self._inherit(replaces, now)

    def _inherit(self, old: "Order", now: int) -> None:
        kept = self.steps.keys() & old.steps.keys()
        self.replaced_at = now
        self.reported = {name: old.reported[name] for name in kept & old.reported.keys()}
        self.overtaken = old.overtaken & kept
        self.failed_at = {name: old.failed_at[name] for name in kept & old.failed_at.keys()}
        self.earlier = {name: [*old.earlier.get(name, ()), old.steps[name]] for name in kept}

    def change(self, event: OrderChanged) -> None:
        self.due = self.due if event.due is None else event.due
        self.release = self.release if event.release is None else event.release
        self.weight = self.weight if event.weight is None else event.weight
        if event.meta is not None:
            self.metas = [self.metas[0], event.meta]

    def report(self, event: Report, now: int) -> None:
        """A report that a later failure or restart has overtaken tells of a run that is over."""
        self.touched = True
        if event.time < self.failed_at.get(event.operation, 0):
            return
        self.overtaken.update(self.upstream(event.operation))
        if isinstance(event, OperationFailed):
            self.failed_at[event.operation] = event.time
            starts = self.reported.get(event.operation, Reported()).start
            if not starts or starts[0] <= event.time:
                self.reported.pop(event.operation, None)
                self.overtaken.discard(event.operation)
            return
        word = self.reported.setdefault(event.operation, Reported())
        moment = event.time, min(event.time, now)
        if isinstance(event, OperationStarted):
            word.machine, word.start = event.machine, moment
            word.end = word.end if word.end and word.end[0] >= event.time else ()
        else:
            word.end = moment
            word.start = word.start if word.start and word.start[0] <= event.time else ()

    def upstream(self, name: str) -> list[str]:
        """Everything that feeds the operation, however far back."""
        found = [step.id for step in self.feeders.get(name, ())]
        for feeder in found:
            found += [step.id for step in self.feeders.get(feeder, ())]
        return found

    def is_fact(self, name: str) -> bool:
        return name in self.reported or name in self.overtaken

    def is_finished(self, name: str) -> bool:
        """By the floor's word, not by assumption."""
        return name in self.overtaken or (name in self.reported and bool(self.reported[name].end))

    def may_pause(self, name: str) -> bool:
        return self.steps[name].pausable and name not in self.tied

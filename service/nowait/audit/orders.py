"""What the events so far say of one open order."""

from collections import defaultdict
from dataclasses import dataclass

from nowait.audit.plan import Row
from nowait.audit.reports import Moment, Reported
from nowait.contract.events import Operation, OrderChanged, OrderPlaced


@dataclass(slots=True)
class Pin:
    machine: str | None
    start: int | None
    has_begun: bool = False  # as pinned, after which it need not be shown

    def fits(self, row: Row) -> bool:
        return self.machine in (None, row.machine) and self.start in (None, row.start)


class Order:
    def __init__(self, placed: OrderPlaced, now: int, replaces: "Order | None" = None) -> None:
        self.due = placed.due
        unstated_release = replaces.release if replaces else min(placed.time, now)
        self.release: int = unstated_release if placed.release is None else placed.release
        self.weight = placed.weight
        self.metas = [placed.meta]  # a later event's `meta` may stand in for the first
        self.tardiness = 0  # as last listed
        self.steps = {step.id: step for step in placed.operations}
        self.feeders: dict[str, list[Operation]] = defaultdict(list)
        for step in placed.operations:
            for name in step.feeds:
                self.feeders[name].append(step)
        self.tied = {name for step in placed.operations if step.no_wait for name in (step.id, *step.feeds)}
        self.has_needs_or_overlaps = any(step.needs or step.overlaps for step in placed.operations)
        self.after = {name for step in placed.operations for name in step.after}
        self.cleared: set[str] = set()  # those of them that have finished or were cancelled
        self.pins: dict[str, Pin] = {}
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
        self.cleared = old.cleared & self.after
        self.pins = {name: old.pins[name] for name in kept & old.pins.keys()}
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

    def fail(self, name: str, moment: Moment) -> None:
        """A failure from before the last reported start tells of a run that is over."""
        self.failed_at[name] = moment.stamp
        self.overtaken.update(self.upstream(name))
        word = self.reported.get(name)
        if word is None or word.began_at <= moment.stamp:
            self.reported.pop(name, None)
            self.overtaken.discard(name)

    def overtake_feeders(self, name: str, moment: int, *, is_finished: bool) -> None:
        """Only a finish ends a feeder that hands on in parts or is reported under way on another machine."""
        machine, direct = self.reported[name].machine, self.feeders.get(name, [])
        further = {each for feeder in direct for each in self.upstream(feeder.id)}
        for feeder in self.upstream(name):
            word = self.reported.get(feeder)
            runs_on = word and word.is_under_way and word.machine != machine
            if word and word.due_to_end is not None and word.due_to_end <= moment:
                runs_on = False  # it may have been assumed finished
            if self.steps[feeder].overlaps and not (word and word.machine == machine):
                runs_on = True
            if is_finished or not runs_on or feeder in further:
                self.overtaken.add(feeder)
                if word:
                    word.paused_at = word.displaced_at = None

    def awaited(self, step: Operation) -> list[str]:
        """The orders that still hold it up."""
        return [name for name in step.after if name not in self.cleared]

    def durations(self, name: str, machine: str) -> list[int]:
        """By each version of the order. A machine that is not among its own takes its shortest time."""
        versions = self.steps[name], *self.earlier.get(name, ())
        return [version.machines.get(machine, min(version.machines.values())) for version in versions]

    def upstream(self, name: str) -> list[str]:
        """Everything that feeds the operation, however far back."""
        found, seen = [name], {name}
        for each in found:
            feeders = [step.id for step in self.feeders.get(each, ()) if step.id not in seen]
            seen.update(feeders)
            found += feeders
        return found[1:]

    def is_fact(self, name: str) -> bool:
        return name in self.reported or name in self.overtaken

    def is_redone(self, name: str) -> bool:
        """It has failed, or may have begun afresh after a break."""
        return name in self.failed_at or bool(name in self.reported and self.reported[name].breaks)

    def is_finished(self, name: str) -> bool:
        """By the floor's word, not by assumption."""
        return name in self.overtaken or (name in self.reported and bool(self.reported[name].end))

    def may_pause(self, name: str) -> bool:
        return self.steps[name].pausable and name not in self.tied

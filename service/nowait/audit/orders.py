"""What the events so far say of one order."""

from bisect import insort
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from nowait.audit.plan import Key, Row
from nowait.audit.reports import Reported, failed_at, is_finish, machine_of, read
from nowait.contract.events import (
    Operation,
    OperationPinned,
    OperationUnpinned,
    OrderChanged,
    OrderPlaced,
    Report,
)


@dataclass(slots=True)
class Pin:
    machine: str | None
    start: int | None
    has_begun: bool = False  # as pinned, after which it need not be shown

    def fits(self, row: Row) -> bool:
        return self.machine in (None, row.machine) and self.start in (None, row.start)


class Order:
    def __init__(self, placed: OrderPlaced, now: int) -> None:
        self.name = placed.order
        self.history: list[OrderPlaced | OrderChanged] = [placed]
        self.first_release = min(placed.time, now)
        self.records: dict[str, list[Report]] = {}  # sorted; also of steps that it no longer has
        self.pin_events: dict[str, list[OperationPinned | OperationUnpinned]] = {}
        self.tardiness = 0  # as last listed
        self.cleared: set[str] = set()  # the orders in `after` that have finished or were cancelled
        self.pins: dict[str, Pin] = {}
        self.reported: dict[str, Reported] = {}
        self.overtaken: set[str] = set()  # done, because the floor has reported on something that they feed
        self.guessed: set[str] = set()  # shown as begun, with no report and with a cause to guess
        self.guessed_over: set[str] = set()  # likewise as ended
        self.failed_at: dict[str, int] = {}
        self.moved_rests: set[str] = set()  # a pin may have taken them to another machine
        self.replaced_at = -1
        self.earlier: dict[str, list[Operation]] = {}  # each operation as the replaced orders gave it
        self.touched = False  # by a report or a replacement, after which edges may not hold
        self.last_rows: Mapping[Key, Row] = {}  # while it is closed, and in the revision that brings it back
        self.last_words: Mapping[str, Reported] = {}  # as it closed
        self.closed_at, self.cancellation = 0, ""
        self.steps: dict[str, Operation] = {}
        self._placed: OrderPlaced | None = None
        self.follow_history(now)

    def follow_history(self, now: int) -> bool:
        """Gives whether another placement counts than before."""
        self.release, was = self.first_release, self._placed
        for event in self.history:
            if isinstance(event, OrderPlaced):
                self._placed, self.due, self.weight, self.metas = event, event.due, event.weight, [event.meta]
            else:
                self.due = self.due if event.due is None else event.due
                self.weight = self.weight if event.weight is None else event.weight
                if event.meta is not None:  # it may stand in for the first
                    self.metas = [self.metas[0], event.meta]
            self.release = self.release if event.release is None else event.release
        if was and was is not self._placed:
            self.replaced_at, self.touched = now, True
            for name, step in self.steps.items():
                self.earlier.setdefault(name, []).append(step)
        if self._placed and was is not self._placed:
            self._take_steps(self._placed.operations)
        return was is not self._placed

    def _take_steps(self, steps: tuple[Operation, ...]) -> None:
        self.steps = {step.id: step for step in steps}
        self.feeders: dict[str, list[Operation]] = defaultdict(list)
        for step in steps:
            for name in step.feeds:
                self.feeders[name].append(step)
        self.tied = {name for step in steps if step.no_wait for name in (step.id, *step.feeds)}
        self.has_needs_or_overlaps = any(step.needs or step.overlaps for step in steps)
        self.after = {name for step in steps for name in step.after}
        self.cleared &= self.after

    def add_report(self, report: Report) -> None:
        insort(self.records.setdefault(report.operation, []), report, key=lambda each: each.time)
        self.touched = True
        self.read_reports(report.operation)

    def read_reports(self, name: str) -> None:
        self.reported.pop(name, None)
        self.failed_at.pop(name, None)
        if word := read(self.records[name]):
            self.reported[name] = word
        if (failure := failed_at(self.records[name])) is not None:
            self.failed_at[name] = failure

    def note_overtaken(self, rows: Mapping[Key, Row]) -> None:
        """A feeder of reported work may be shown as done. One that is not is held to every rule."""
        done = [name for name in self.steps if (row := rows.get((self.name, name))) and row.state == "done"]
        kept = self.overtaken if self.earlier else set()  # a replacement may have dropped the evidence
        self.overtaken = {name for name in done if name in kept or self._is_implied_done(name)} | (
            kept - self.steps.keys()
        )

    def _is_implied_done(self, name: str) -> bool:
        """Only a finish ends a feeder that is reported under way on another machine."""
        own, word = self.records.get(name), self.reported.get(name)
        if word and word.end is not None:
            return False
        since = own[-1].time if own else 0
        if self.earlier:
            return any(each[-1].time >= since for step, each in self.records.items() if each and step != name)
        direct = self.steps[name].feeds
        further = {each for step in direct for each in self.downstream(step)}
        for step in self.downstream(name):
            for report in (each for each in self.records.get(step, ()) if each.time >= since):
                is_elsewhere = word and word.machine and machine_of(report) not in (None, word.machine)
                runs_on = is_elsewhere or (
                    self.steps[name].overlaps
                    and not own
                    and len(self.steps[name].machines.keys() | {machine_of(report)} - {None}) > 1
                )
                if step in further or is_finish(report) or not runs_on:
                    return True
        return False

    def has_changed_since_closing(self) -> bool:
        """By a report, or the withdrawal of one, that does not agree with its last rows."""
        for (_, name), row in self.last_rows.items():
            word = self.reported.get(name)
            agrees = word and word.last_at == (row.start if word.end is None else row.end)
            if word != self.last_words.get(name) and not agrees:
                return True
        return False

    def awaited(self, step: Operation) -> list[str]:
        """The orders that still hold it up."""
        return [name for name in step.after if name not in self.cleared]

    def durations(self, name: str, machine: str) -> list[int]:
        """By each version of the order. A machine that is not among its own takes its shortest time."""
        versions = self.steps[name], *self.earlier.get(name, ())
        return [version.machines.get(machine, min(version.machines.values())) for version in versions]

    def downstream(self, name: str) -> list[str]:
        """Everything that the operation feeds, however far on."""
        found, seen = [name], {name}
        for each in found:
            further = [fed for fed in self.steps[each].feeds if fed not in seen]
            seen.update(further)
            found += further
        return found[1:]

    def is_fact(self, name: str) -> bool:
        """Its run is the floor's doing, and not a plan's."""
        return name in self.reported or name in self.overtaken or name in self.guessed

    def is_finished(self, name: str) -> bool:
        """By the floor's word or by a guess at it, and not because a plan said so."""
        is_reported = name in self.reported and self.reported[name].end is not None
        return is_reported or name in self.overtaken or name in self.guessed_over

    def may_pause(self, name: str) -> bool:
        return self.steps[name].pausable and name not in self.tied

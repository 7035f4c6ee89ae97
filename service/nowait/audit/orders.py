"""What the events so far say of one order."""

from bisect import insort
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

from nowait.audit.pieces import steps_with_pieces
from nowait.audit.plan import Key, Row
from nowait.audit.reports import Reported, failed_at, is_finish, machine_of, read
from nowait.contract.events import (
    Operation,
    OperationPaused,
    OperationPinned,
    OperationProgressed,
    OperationUnpinned,
    OrderChanged,
    OrderPlaced,
    Report,
)
from nowait.workshop.calendar import FOREVER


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
        self.quantity = 1
        self.pieces: dict[str, int] = {}  # that each step has to make, with its scrap
        self.scrap: dict[str, int] = {}
        self.earlier_pieces: dict[str, list[tuple[Operation, int]]] = {}
        self.counted: dict[str, list[int]] = {}  # the pieces that each finish of a step had made
        self.missing: dict[str, int] = {}  # of the steps whose last report is a finish that made too few
        self.reopened: set[str] = set()  # they were finished, or taken to be, and have more to make
        self.placed = placed
        self._stamps: dict[str, tuple[int, int]] = {}  # by id: when each event counts, and its turn
        self.follow_history(now)

    def add_change(self, event: OrderPlaced | OrderChanged, now: int) -> bool:
        """Gives whether its steps are not what they were."""
        since = self._stamps.get(self.history[-1].id, (0, 0))[0]
        self.history.append(event)
        self._stamps[event.id] = max(since, min(event.time, now)), len(self._stamps)
        return self.follow_history(now)

    def follow_history(self, now: int) -> bool:
        self.release, was = self.first_release, self.placed
        for event in self.history:
            if isinstance(event, OrderPlaced):
                self.placed, self.due, self.weight, self.metas = event, event.due, event.weight, [event.meta]
            else:
                self.due = self.due if event.due is None else event.due
                self.weight = self.weight if event.weight is None else event.weight
                if event.meta is not None:  # it may stand in for the first
                    self.metas = [self.metas[0], event.meta]
            self.release = self.release if event.release is None else event.release
            self.quantity = event.quantity or self.quantity
        return self._take_steps(now, is_replaced=was is not self.placed)

    def _take_steps(self, now: int, *, is_replaced: bool = False) -> bool:
        """A step with other pieces to make counts as replaced."""
        self.scrap = self._scrap_before((FOREVER, 0))
        sized = steps_with_pieces(self.placed, self.quantity, self.scrap)
        pieces = {name: count for name, (_, count) in sized.items()}
        if not is_replaced and pieces == self.pieces:
            return False
        for name, step in self.steps.items():
            self.replaced_at, self.touched = now, True
            self.earlier.setdefault(name, []).append(step)
            self.earlier_pieces.setdefault(name, []).append((step, self.pieces[name]))
        self.steps, self.pieces = {name: step for name, (step, _) in sized.items()}, pieces
        steps = self.steps.values()
        self.feeders: dict[str, list[Operation]] = defaultdict(list)
        for step in steps:
            for name in step.feeds:
                self.feeders[name].append(step)
        self.tied = {name for step in steps if step.no_wait for name in (step.id, *step.feeds)}
        self.has_needs_or_overlaps = any(step.needs or step.overlaps for step in steps)
        self.after = {name for step in steps for name in step.after}
        self.cleared &= self.after
        for name in self.records:
            self._read_reports(name)
        return True

    def _stamp(self, event: OrderPlaced | OrderChanged | Report) -> tuple[int, int]:
        return self._stamps.get(event.id, (event.time, 0))

    def _scrap_before(self, stamp: tuple[int, int]) -> dict[str, int]:
        told = ((name, each) for name, own in self.records.items() for each in own)
        return {
            name: scrap
            for name, each in told
            if (scrap := getattr(each, "scrap", None)) is not None and self._stamp(each) < stamp
        }

    def _pieces_before(self, name: str, stamp: tuple[int, int]) -> int:
        quantity = self.history[0].quantity or 1
        for each in (each for each in self.history[1:] if self._stamp(each) < stamp):
            quantity = each.quantity or quantity
        found = steps_with_pieces(self.placed, quantity, self._scrap_before(stamp)).get(name)
        return found[1] if found else self.pieces[name]

    def add_report(self, report: Report, now: int) -> bool:
        """Gives whether its steps are not what they were."""
        insort(self.records.setdefault(report.operation, []), report, key=lambda each: each.time)
        self._stamps[report.id] = report.time, len(self._stamps)
        self.touched = True
        return self.read_reports(report.operation, now)

    def read_reports(self, name: str, now: int) -> bool:
        has_scrap = self.scrap or any(getattr(each, "scrap", None) for each in self.records[name])
        if has_scrap and self._take_steps(now):
            return True
        for each in self.records if has_scrap else [name]:
            self._read_reports(each)
        return False

    def _read_reports(self, name: str) -> None:
        for each in (self.reported, self.failed_at, self.missing, self.counted):
            each.pop(name, None)
        if word := read([self._as_counted(report) for report in self.records[name]]):
            if any(made < self.pieces[name] for made in self.counted.get(name, ())):
                word = replace(word, machine=None, starts=frozenset(), may_have_moved=True)
            told = (each.time for each in self.records[name] if isinstance(each, OperationPaused))
            self.reported[name] = word if word.paused_at in (None, *told) else replace(word, paused_at=None)
        if (failure := failed_at(self.records[name])) is not None:
            self.failed_at[name] = failure

    def _as_counted(self, report: Report) -> Report:
        """Progress with all pieces made is a finish. A finish with too few is a pause that anything lifts."""
        name, good, stamp = report.operation, getattr(report, "good", None), self._stamp(report)
        self.missing.pop(name, None)
        if name not in self.steps or (good is None and not (self.earlier and is_finish(report))):
            return report
        pieces = self._pieces_before(name, stamp)
        scrap = self._scrap_before((stamp[0], stamp[1] + 1)).get(name, 0)
        made = max(pieces, scrap) if good is None else good + scrap
        if isinstance(report, OperationProgressed) and not is_finish(report):
            wanted = pieces + self.placed.remake * (scrap - self._scrap_before(stamp).get(name, 0))
            if report.remaining or made < wanted:
                return report
            report = report.model_copy(update={"remaining": 0})
        self.counted.setdefault(name, []).append(made)
        if made >= self.pieces[name]:
            return report
        self.missing[name] = self.pieces[name] - made
        self.reopened.add(name)
        return OperationPaused(id=report.id, time=report.time, order=report.order, operation=name)

    def note_reopened(self, rows: Mapping[Key, Row]) -> None:
        """No report says when work was assumed to be done, so its row has to."""
        for name in self.earlier_pieces:
            if (row := rows.get((self.name, name))) and row.pauses and self.was_resized(name):
                self.reopened.add(name)

    def was_resized(self, name: str) -> bool:
        return any(pieces != self.pieces.get(name) for _, pieces in self.earlier_pieces.get(name, ()))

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
        return any(name in each for each in (self.reported, self.overtaken, self.guessed, self.reopened))

    def is_finished(self, name: str) -> bool:
        """By the floor's word or by a guess at it, and not because a plan said so."""
        is_reported = name in self.reported and self.reported[name].end is not None
        return is_reported or name in self.overtaken or name in self.guessed_over

    def may_pause(self, name: str) -> bool:
        return self.steps[name].pausable and name not in self.tied

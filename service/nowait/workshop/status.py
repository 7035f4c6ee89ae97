"""An operation's status, derived from its record.

`derive` plays the facts in the order of their stamps on a blank copy of the operation, and changes nothing.
Besides the operation's own reports, three things count: other work that took its machine, new durations that
its order was sent with, and reports downstream that imply its finish.
"""

import math
from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

from nowait.contract import limits
from nowait.workshop import facts as kinds
from nowait.workshop.calendar import FOREVER
from nowait.workshop.facts import Fact
from nowait.workshop.floor import Floor
from nowait.workshop.occupancy import Turn
from nowait.workshop.orders import OpenOperation, may_pause
from nowait.workshop.progress import expected_end, is_interrupted
from nowait.workshop.relays import members_of
from nowait.workshop.slots import Remainder, Slot
from nowait.workshop.staffing import crew_at
from nowait.workshop.work_calendar import calendar_for

HOUR = 3600
_LONGEST_STAY = 4 * HOUR  # after a shift's end, that still counts as overtime
_LONGEST_EXTRA_SHIFT = 12 * HOUR
_LATEST_FIRST_SCAN = HOUR  # after closed time. A later start is taken for a second scan of running work


class Resize(NamedTuple):
    """The order was sent again, and gave the operation other durations. Or it has other pieces to make."""

    time: int
    arrival: int
    before: dict[str, int]
    after: dict[str, int]
    pieces: int | None = None  # if it is they that have changed


class Context(NamedTuple):
    """What other records mean for an operation."""

    turns: Sequence[Turn] = ()
    resizes: Sequence[Resize] = ()
    implied_end: int | None = None
    fed_until: int = 0  # by a predecessor that was reported under way


class Status(NamedTuple):
    work: OpenOperation  # with no `runs` if nothing says that it has begun
    failed_run: Slot | None


def derive(
    floor: Floor, operation: OpenOperation, facts: Sequence[Fact], context: Context, until: int = FOREVER
) -> Status:
    """From its resolved facts, and from what else happened up to `until`."""
    player = _Player(floor, operation, context)
    last = until if context.implied_end is None else min(until, context.implied_end)
    steps: list[Fact | Turn | Resize] = [each for each in context.resizes if each.time <= until]
    steps += [*(each for each in context.turns if each.time <= last), *facts]
    for step in sorted(steps, key=lambda each: each[:2]):
        if isinstance(step, Fact):
            player.play(step)
        elif isinstance(step, Turn):
            player.take_turn(step)
        else:
            player.resize(step)
    player.conclude(context.implied_end if context.implied_end == last else None)
    return Status(player.work, player.failed_run)


class _Player:
    def __init__(self, floor: Floor, operation: OpenOperation, context: Context) -> None:
        self._floor, self._fed_until = floor, context.fed_until
        self.work = work = copy(operation)
        self.failed_run: Slot | None = None
        work.pausable, work.pin = operation.pausable if operation.begun else may_pause(operation), None
        if context.resizes:
            work.durations = context.resizes[0].before
        self._pieces = operation.targets[0].pieces if operation.targets else operation.pieces
        self._good = self._scrap = 0
        self._crew = operation.assumption.crew if operation.assumption else ()
        work.failed_at = self._last_word = 0
        self._clear()

    def _clear(self) -> None:
        work = self.work
        work.slot, work.remainder, work.state, work.earlier_crews = None, None, "planned", ()
        work.start_reported = work.end_reported = work.confirmed = False
        work.work_left = work.counted_from = work.told_at = work.made = work.made_at = 0
        self._named: tuple[str, ...] = ()
        self._ran_out = False  # other work took its machine when all its time had passed

    @property
    def _is_running(self) -> bool:
        return self.work.state == "running"

    def play(self, fact: Fact) -> None:
        work, kind = self.work, fact.kind
        self._good = self._good * (kind != kinds.FAILED) if fact.good is None else fact.good
        self._scrap = self._scrap if fact.scrap is None else fact.scrap
        if kind == kinds.FAILED:
            self._fail(fact.time)
        elif kind == kinds.REOPENED:
            self._reopen()
        elif kind == kinds.FINISHED:
            self._finish(fact)
        elif kind == kinds.PRESUMED:
            self._presume_finished(fact.time, exactly=True)
        elif kind in (kinds.STARTED, kinds.RESUMED):
            self._start(fact)
        elif kind == kinds.ASSUMED:
            if work.paused and work.remainder and not work.remainder.reported:
                self._start(fact)
        elif work.runs and work.state != "done":
            self._report_under_way(fact)
        if kind in kinds.AT_WORK:
            self._last_word, self._ran_out = fact.time, False
        elif kind in (kinds.FINISHED, kinds.PRESUMED) and work.targets:
            work.made, work.made_at = self._good + self._scrap, work.place.end

    def _reopen(self) -> None:
        """Its rest takes the time for the missing pieces, and once more the time that is not by the piece."""
        work = self.work
        machine, start, end = work.place
        runs = (*(work.remainder.runs if work.remainder else ()), (start, end))[-limits.REMEMBERED_PAUSES :]
        rest = work.whole_on(machine) - int(work.step.each_on(machine) * work.made)
        work.remainder, work.slot, work.state = (
            Remainder(machine, max(0, rest), runs, False),
            None,
            "dispatched",
        )
        work.start_reported = work.end_reported = work.confirmed = self._ran_out = False

    def _recount(self, resize: Resize, pieces: int) -> None:
        """What is left grows or shrinks by the time for those pieces, however fast the work has gone."""
        work, had = self.work, self._pieces
        before = work.whole_duration if work.runs else 0
        work.durations, self._pieces = resize.after, pieces
        if self._ran_out and work.remainder and pieces > had:
            work.undo_pause()
            work.made, work.made_at = had, work.place.end
            self._reopen()
        elif work.runs and work.state != "done" and not self._ran_out:
            left = self._left_at(resize.time) if self._is_running else work.rest
            self._set_left(resize.time, max(0, left + work.whole_duration - before))

    def _left_by_pieces(self) -> int | None:
        work, processed = self.work, self._good + self._scrap
        if not processed:
            return None
        missing = max(0, self._pieces - processed)
        each = work.step.each_on(work.shown.machine) or work.whole_duration / max(1, self._pieces)
        return math.ceil(round(missing * each, 6))

    def take_turn(self, turn: Turn) -> None:
        work = self.work
        if turn.is_back and work.paused:
            self._run(work.shown.machine, turn.time)
        elif not turn.is_back and self._is_running:
            self._stop(turn.time, reported=False)
            self._ran_out = not work.rest and self._fed_until <= turn.time

    def resize(self, resize: Resize) -> None:
        """The new duration counts, less the time worked."""
        if resize.pieces is not None:
            self._recount(resize, resize.pieces)
            return
        work = self.work
        machine = work.shown.machine if work.runs else ""
        old, new = work.durations.get(machine), resize.after.get(machine)
        if work.state != "done" and not self._ran_out and None not in (old, new) and old != new:
            assert old is not None and new is not None
            runs = work.remainder.runs if work.remainder else ()
            runs += ((work.place.start, resize.time),) if self._is_running else ()
            calendar = calendar_for(self._floor, work, in_turn=False) if work.slot else None
            calendar = calendar or self._floor.machines[machine].calendar
            left = self._left_at(resize.time) if self._is_running else work.rest
            worked = max(old - left, sum(calendar.open_seconds(*run) for run in runs))
            work.durations = resize.after
            self._set_left(resize.time, max(0, new - worked))
        work.durations = resize.after

    def conclude(self, implied_end: int | None) -> None:
        work = self.work
        if work.state == "done":
            return
        if implied_end is not None:
            self._presume_finished(implied_end)
        elif self._ran_out and work.remainder:
            self._presume_finished(work.remainder.stopped)
        elif self._is_running:
            work.slot = work.place._replace(end=max(self._last_word, expected_end(self._floor, work)))

    def _start(self, fact: Fact) -> None:
        work, (time, _, kind, _, machine) = self.work, fact[:5]
        if not work.runs or work.state == "done" or (kind == kinds.STARTED and self._is_assumed_over(time)):
            self._clear()
            self._run(machine, time, fact)
        elif machine != work.shown.machine:
            self._move(fact)
        elif work.paused:
            self._run(machine, time, fact)
        else:
            if kind == kinds.STARTED:
                self._start_again(fact)
            self._change_crew(fact)
        if fact.remaining is not None:
            self._set_left(time, fact.remaining)
        if kind == kinds.RESUMED:
            work.told_at = time

    def _is_assumed_over(self, time: int) -> bool:
        floor, work = self._floor, self.work
        if floor.settings.feedback != "assumed" or not self._is_running or self._fed_until > time:
            return False
        return expected_end(floor, work, calendar_for(floor, work, in_turn=False)) < time

    def _start_again(self, fact: Fact) -> None:
        """The work done stays done. Only the first scan after closed time says when it went on."""
        work, time = self.work, fact.time
        calendar = calendar_for(self._floor, work, in_turn=False)
        if not work.pausable:
            if is_interrupted(calendar, work) and calendar.closed_spans(work.counted_from, time):
                left = work.work_left
                self._run(fact.machine, time, fact)
                work.work_left = max(left, work.work_left)
            return
        closed = calendar.closed_spans(max(work.place.start, self._last_word), time)
        closed = [span for span in closed if span[0] > work.place.start]
        if closed and 0 < time - closed[-1][1] <= _LATEST_FIRST_SCAN:
            self._stop(closed[-1][1], reported=False)
            self._run(fact.machine, time, fact)

    def _move(self, fact: Fact) -> None:
        """Work that had stopped keeps the share that is done. Else the earlier machine was a wrong scan."""
        work, left = self.work, None
        old = self._floor.machines[work.shown.machine]
        was_down = any(each.start <= fact.time <= each.until for each in old.outages)
        if work.pausable and (work.remainder or work.told_at or was_down or fact.kind != kinds.STARTED):
            left = self._left_at(fact.time) if self._is_running else work.rest
            left = work.rest_on(fact.machine, left)
        self._clear()
        self._run(fact.machine, fact.time, fact)
        if left is not None:
            work.work_left = left

    def _run(self, machine: str, time: int, fact: Fact | None = None) -> None:
        """Begin a run: the first, or that of its rest."""
        work, was_named = self.work, bool(self._named)
        work.slot, work.start_reported, self._ran_out = Slot(machine, time, time), True, False
        work.begin(machine, time)
        if work.needs:
            before = self._crew
            self._named = fact.resources if fact else ()
            self._staff(fact.crew if fact and fact.crew else before, None if fact and fact.crew else time)
            if was_named and self._named and work.remainder:
                self._note_handover(before, time)
        else:
            work.claims = ()

    def _staff(self, wanted: tuple[str, ...], time: int | None) -> None:
        self._crew = crew_at(self._floor, self.work, time, wanted, self._named)
        self.work.claim(self._crew)

    def _change_crew(self, fact: Fact) -> None:
        """The floor has named others, or works while those who were assumed are away."""
        work, before, was_named = self.work, self._crew, bool(self._named)
        if not work.needs:
            return
        self._named = fact.resources or self._named
        crew = crew_at(self._floor, work, fact.time, before, self._named)
        if crew == before:
            return
        self._set_left(fact.time, self._left_at(fact.time))
        self._crew = crew
        work.claim(crew)
        if fact.resources and (was_named or fact.kind != kinds.PROGRESSED):
            self._note_handover(before, fact.time)

    def _note_handover(self, before: tuple[str, ...], time: int) -> None:
        work = self.work
        old, new = (tuple(members_of(name)[0] for name in crew) for crew in (before, self._crew))
        if old != new and time > max([work.shown.start, *(each[0] for each in work.earlier_crews)]):
            work.earlier_crews = (*work.earlier_crews, (time, old))[-limits.REMEMBERED_PAUSES :]

    def _report_under_way(self, fact: Fact) -> None:
        work, kind, left = self.work, fact.kind, fact.remaining
        if kind == kinds.PROGRESSED and fact.machine != work.shown.machine:
            self._move(fact)
        elif kind == kinds.PROGRESSED and self._is_running:
            self._change_crew(fact)
        elif kind in (kinds.PAUSED, kinds.STOPPED) and self._is_running:
            self._stop(fact.time, reported=kind == kinds.PAUSED)
        elif kind == kinds.PAUSED and work.remainder:
            work.remainder = work.remainder._replace(reported=True)
        if fact.done is not None:
            left = math.ceil(round((1 - fact.done) * work.whole_duration, 6))
        elif left is None and fact.good is not None:
            left = self._left_by_pieces()
        if left is not None:
            self._set_left(fact.time, left)
        if kind in kinds.AT_WORK:
            work.told_at = fact.time

    def _set_left(self, time: int, seconds: int) -> None:
        work = self.work
        if self._is_running:
            work.work_left, work.counted_from = seconds, max(time, work.place.start)
        elif work.remainder:
            work.remainder = work.remainder._replace(seconds=seconds)

    def _left_at(self, time: int) -> int:
        work = self.work
        calendar, since = calendar_for(self._floor, work, in_turn=False), work.counted_from
        if work.pausable:
            return max(0, work.work_left - calendar.open_seconds(since, time))
        whole = max(work.work_left, work.duration_on(work.place.machine))
        return min(whole, max(0, expected_end(self._floor, work, calendar) - max(time, since)))

    def _stop(self, time: int, *, reported: bool) -> None:
        work = self.work
        machine, start, _ = work.place
        left = max(0, self._left_at(time) - (self._overtime(time) if reported and work.pausable else 0))
        runs = (*(work.remainder.runs if work.remainder else ()), (start, time))
        if len(runs) > limits.REMEMBERED_PAUSES:
            runs = (runs[0], *runs[2:])
        work.remainder, work.slot = Remainder(machine, left, runs, reported), None
        work.state, work.start_reported = "dispatched", False

    def _overtime(self, pause: int) -> int:
        """The closed time before a pause that was evidently worked."""
        floor, work = self._floor, self.work
        start, calendar = work.place.start, calendar_for(floor, work, in_turn=False)
        closed = calendar.closed_spans(start, pause)
        if not closed or closed[-1][1] < pause:
            return 0
        if closed[0][0] > start or pause - start > _LONGEST_EXTRA_SHIFT:
            closed = closed[-1:] if start < closed[-1][0] >= pause - _LONGEST_STAY else []
        names = (name for claim in work.claims for name in members_of(claim.resource))
        assets = floor.machines[work.place.machine], *(floor.resources[name] for name in names)
        outages = [outage for asset in assets for outage in asset.outages]
        return sum(
            max(0, until - max(since, work.counted_from))
            for since, until in closed
            if not any(outage.start < until and since < outage.until for outage in outages)
        )

    def _finish(self, fact: Fact) -> None:
        work, time, machine = self.work, fact.time, fact.machine
        if work.paused and work.remainder:
            if self._ran_out or time <= work.remainder.stopped:
                work.undo_pause()
            else:
                rest = work.rest_on(machine, work.remainder.seconds)
                start = max(
                    work.remainder.stopped, self._floor.machines[machine].calendar.before_work(time, rest)
                )
                work.slot = Slot(machine, start, time)
        elif not self._is_running:
            self._begin_unreported(machine, time)
        if work.remainder and machine != work.remainder.machine:
            work.remainder = None
        work.slot, work.state, work.end_reported = Slot(machine, work.place.start, time), "done", True
        if fact.resources and work.needs:
            self._named = fact.resources
            self._staff(self._crew, None)

    def _begin_unreported(self, machine: str, end: int) -> None:
        """It began as planned if it can have, and on another machine in time to be done by its end."""
        work = self.work
        planned = work.assumption.slot if work.assumption else None
        if planned and planned.machine != machine:
            start = self._floor.machines[machine].calendar.before_work(end, work.duration_on(machine))
            start = max(start, work.failed_at, work.order.placed_at)
        else:
            start = planned.start if planned and planned.start >= work.failed_at else end
        work.slot = Slot(machine, min(start, end), end)
        work.begin(machine, work.slot.start)
        work.claim(crew_at(self._floor, work, None, self._crew, ()))

    def _presume_finished(self, time: int, *, exactly: bool = False) -> None:
        floor, work = self._floor, self.work
        if work.state == "done":
            return
        if work.paused and work.remainder and work.made_at == work.remainder.stopped:  # its rest, unreported
            calendar = floor.machines[work.remainder.machine].calendar
            start = max(work.made_at, calendar.before_work(time, work.rest))
            work.slot, exactly = Slot(work.remainder.machine, min(start, time), time), True
        elif work.paused:
            work.undo_pause()
            time = min(time, work.place.end)
        if work.slot is None:
            assumption = work.assumption
            planned = assumption.slot if assumption else None
            self._begin_unreported(assumption.machine if assumption else work.safe_machine, time)
            if planned and assumption and assumption.state != "planned":
                time = time if exactly or planned.start != work.place.start else min(time, planned.end)
            else:
                work.slot = work.place._replace(start=time)
        elif floor.settings.feedback == "assumed" and not exactly:
            time = min(time, max(self._last_word, expected_end(floor, work)))
        work.slot, work.state, work.confirmed = work.place._replace(end=time), "done", True

    def _fail(self, time: int) -> None:
        work = self.work
        if work.runs:
            last = work.runs[-1]
            self.failed_run = last._replace(end=time) if self._is_running else last
        work.failed_at = time
        self._clear()

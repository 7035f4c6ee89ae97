"""What has probably happened on a floor that does not report everything at once.

Where a machine would not have told us yet, its work is taken to have begun when the machine, the parts and
the people were free, and to have ended when its time had passed. These guesses are no part of any record.
They are all lifted before each repair of the plan, and made again from the facts as they then stand.

Work whose finish is overdue by far *lapses*: it is taken to be done until a report says otherwise.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, cached_property
from heapq import heappop, heappush
from itertools import count

from nowait.contract.routing import Need
from nowait.workshop.assets import Asset
from nowait.workshop.calendar import FOREVER
from nowait.workshop.floor import Floor, last_stints
from nowait.workshop.habits import Hearings, habit_of
from nowait.workshop.machines import UNLIMITED, Stint
from nowait.workshop.orders import BEGUN, OpenOperation, meets
from nowait.workshop.progress import after_last_part, expect_overrun, expected_end, outlast_feeders
from nowait.workshop.queue_times import current, parts_ready, waits_for_its_time
from nowait.workshop.relays import members_of
from nowait.workshop.slots import Slot
from nowait.workshop.stock import waits_for_stock
from nowait.workshop.waiting import link_orders
from nowait.workshop.work_calendar import calendar_for, held_until, stranded_by

HOUR = 3600
_LEAST_OVERRUN, _MOST_OVERRUN = 3.0, 10.0  # times its duration, before work lapses
_SCATTERS = 3.0  # of an overrun, between those limits
_GRACE = 16 * HOUR  # on top of that. It outlasts a night that no calendar tells of
_SHORT_GRACE = 2 * HOUR  # for begun work, where finishes do go missing
_LEAST_SHARE_WORKED = 1 / 3  # for interrupted work to have been finished instead
_SHARE_LEFT = 0.25  # of work that had used up its time when it was last known to run
_LATEST_CREWS = 4  # entries of each logbook that are searched for when people came free

Crew = tuple[str, ...]


def guess_progress(floor: Floor, scatter: float) -> None:
    """After `progress.settle`, which has lifted the earlier guesses."""
    if floor.settings.feedback != "reported":
        return
    guesser = _Guesser(floor, scatter)
    guesser.run()
    for operation in guesser.begun if scatter and floor.settings.follows_reports else ():
        expect_overrun(floor, operation, scatter)
    if guesser.begun:
        outlast_feeders(floor, planned=False, among=guesser.begun)


class _Guesser:
    def __init__(self, floor: Floor, scatter: float) -> None:
        self._floor, self._hearings = floor, Hearings(floor)
        self._habit = cache(lambda name: habit_of(floor, floor.machines[name]))
        self._overrun = min(_MOST_OVERRUN, max(_LEAST_OVERRUN, math.exp(_SCATTERS * scatter)))
        # When each can begin at the soonest, its turn, a tie-break, and when its parts were there.
        self._waiting: list[tuple[int, int, int, int, OpenOperation]] = []
        self._offered: set[OpenOperation] = set()
        self._numbers = count()
        self._loads: dict[
            tuple[str, int], tuple[int, OpenOperation]
        ] = {}  # by oven and turn: when, and the first
        self._unstocked = waits_for_stock(floor)
        self.begun: dict[OpenOperation, None] = {}

    def run(self) -> None:
        floor = self._floor
        if any(each.awaited or each.guessed or each.confirmed for each in floor.operations()):
            link_orders(floor)
        for order in floor.orders.values():
            for operation in order.in_sequence:
                if operation.state == "running":
                    self._end(operation)
                elif operation.state in BEGUN:
                    if operation.lapsed_at and not self._still_stands(operation):
                        operation.lift_guess()
                        floor.note_start(operation)
                elif operation.remainder:
                    self._end_interrupted(operation)
        for operation in floor.operations():
            if operation.queued and (not operation.feeders or operation.feeders[0].state in BEGUN):
                self._offer(operation)
        while self._waiting:
            self._begin_next()

    def _still_stands(self, operation: OpenOperation) -> bool:
        """A lapse, after reports on the work around it."""
        if any(feeder.state != "done" for feeder in operation.feeders):
            return False
        ready = 0 if operation.derived else parts_ready(self._floor, operation)
        return ready is not None and ready <= operation.place.start and _may_be_over(operation)

    def _end(self, operation: OpenOperation) -> None:
        """Of work that is running, by a report or by a guess."""
        floor, (name, _, _) = self._floor, operation.place
        habit, hearing = self._habit(name), self._hearings[name]
        is_lossy = habit.loses_reports or not habit.reports_finishes
        grace = hearing.lag + (_SHORT_GRACE if is_lossy and operation.start_reported else _GRACE)
        is_young = hearing.finishes >= floor.now and floor.now - operation.counted_from <= grace
        if is_young or not _may_be_over(operation):
            return
        calendar, last_word = (
            calendar_for(floor, operation),
            operation.facts[-1].time if operation.facts else 0,
        )
        due = max(expected_end(floor, operation, calendar), last_word, *self._last_parts(operation))
        end = due
        if due <= hearing.finishes:
            end = calendar.after_work(hearing.finishes, math.ceil(_SHARE_LEFT * operation.work_left))
        if due >= floor.now:
            return
        patience = grace + int((self._overrun - 1) * operation.work_left)
        if calendar.after_work(due, patience) < floor.now:
            _lapse(operation, due, frees_at=min(end, floor.now))
        elif end < floor.now:
            _take_as_done(operation, end)

    def _last_parts(self, operation: OpenOperation) -> Iterator[int]:
        for feeder in operation.feeders:
            yield feeder.place.end
            if feeder.spec.overlaps:
                yield after_last_part(self._floor, operation, feeder)

    def _end_interrupted(self, operation: OpenOperation) -> None:
        """Where finishes go untold, work that has lost its machine more likely ended early."""
        rest = operation.remainder
        assert rest is not None
        habit, hearing = self._habit(rest.machine), self._hearings[rest.machine]
        is_untold = (
            habit.loses_reports or habit.stamps_late or habit.typing_delay or not habit.reports_finishes
        )
        has_worked = rest.seconds <= (1 - _LEAST_SHARE_WORKED) * operation.whole_duration
        if is_untold and has_worked and _may_have_ended_early(operation):
            calendar = self._floor.machines[rest.machine].calendar
            operation.slot = Slot(rest.machine, rest.stopped, rest.stopped)
            if calendar.after_work(rest.stopped, hearing.lag + _SHORT_GRACE) < self._floor.now:
                _lapse(operation, rest.stopped, frees_at=rest.stopped)
            else:
                _take_as_done(operation, rest.stopped)

    def _offer(self, operation: OpenOperation) -> None:
        """Work that is waiting, if its parts are there."""
        floor, queued = self._floor, current(operation)
        if operation.begun or not (queued and operation.slot) or operation in self._offered:
            return
        if operation in self._unstocked:
            return
        if queued.machine not in operation.options or (ready := parts_ready(floor, operation)) is None:
            return
        self._offered.add(operation)
        if self._is_passed_over(operation, ready):
            self._offer_successors(operation)
            return
        start = max(ready, queued.since, self._hearings[queued.machine].starts)
        if operation.pin and operation.pin.start is not None:
            start = max(start, operation.pin.start)
        is_told = operation.state == "dispatched" or not waits_for_its_time(floor, operation)
        if start < floor.now and is_told and not operation.remainder:
            turn = (operation.promise or operation.place).start
            heappush(self._waiting, (start, turn, next(self._numbers), start, operation))

    def _offer_successors(self, operation: OpenOperation) -> None:
        for successor in operation.feeds:
            self._offer(successor)
        for order in self._floor.waiting.values() if not operation.feeds else ():
            for each in order.operations.values() if operation.order.name in order.waits_for else ():
                self._offer(each)

    def _is_passed_over(self, operation: OpenOperation, ready: int) -> bool:
        """Work that has long been first in line, and that nobody takes, lapses: it is probably done."""
        floor, queued, rest = self._floor, operation.queued, operation.remainder
        if not (queued and queued.called_at and _may_be_over(operation)):
            return False
        habit, duration = self._habit(queued.machine), operation.options[queued.machine]
        if not (
            _may_have_ended_early(operation) if rest else habit.loses_reports or not habit.reports_starts
        ):
            return False
        patience = _GRACE + self._hearings[queued.machine].lag + int(self._overrun * duration)
        calendar, called = calendar_for(floor, operation, in_turn=False), max(ready, queued.called_at)
        if calendar.after_work(called, max(duration, patience - queued.passed_over)) >= floor.now:
            return False
        if rest:
            operation.slot, end = Slot(rest.machine, rest.stopped, rest.stopped), rest.stopped
        else:
            operation.slot, end = Slot(queued.machine, called, called), calendar.after_work(called, duration)
            operation.begin(queued.machine, called)
            operation.follow_floor(queued.machine, called)
        _lapse(operation, end, frees_at=floor.now)
        return True

    def _begin_next(self) -> None:
        """As the floor would: a free machine takes the first of its work that can be begun."""
        floor, (soonest, turn, number, ready, operation) = self._floor, heappop(self._waiting)
        assert operation.queued is not None
        machine = floor.machines[operation.queued.machine]
        last, load = self._last[machine.name], self._loads.get((machine.name, turn))
        if load and ready <= load[0]:
            self._join(operation, *load)
            return
        free = self._free_at(machine, 1, machine.capacity) if machine.shared else last.end
        if (start := machine.calendar.first_start(max(soonest, free), 1, floor.now - 1)) is None:
            return
        crew, start = self._crew(operation, start)
        if start >= floor.now:
            return
        if start > soonest:  # other work may be able to begin before then
            heappush(self._waiting, (start, turn, number, ready, operation))
            return
        if not machine.shared:
            setup_from = 0 if waits_for_its_time(floor, operation) else ready
            start = max(start, machine.ready_for(operation.family, last, setup_from))
        if start >= floor.now:  # it is being set up
            self._last[machine.name] = last._replace(end=FOREVER)
        elif self._begin(operation, Slot(machine.name, start, start), crew):
            if machine.batch:
                self._loads[machine.name, turn] = operation.place.start, operation
            self._end(operation)
            self._occupy(operation)
            self._offer_successors(operation)

    def _join(self, operation: OpenOperation, start: int, first: OpenOperation) -> None:
        """The rest of a planned load goes in with its first member."""
        at_the_load = dict(zip(first.needs, first.crew, strict=False))
        crew = tuple(
            at_the_load.get(need, name) for need, name in zip(operation.needs, operation.crew, strict=False)
        )
        if len(crew) == len(operation.needs) and self._begin(
            operation, Slot(first.place.machine, start, start), crew
        ):
            self._end(operation)
            self._offer_successors(operation)

    def _begin(self, operation: OpenOperation, place: Slot, crew: Crew) -> bool:
        floor, was, claims = self._floor, operation.place, operation.claims
        operation.slot = place
        operation.claim(crew)
        unbroken = 1 if operation.pausable else max(1, operation.durations[place.machine])
        start = calendar_for(floor, operation, in_turn=False).first_start(
            place.start, unbroken, floor.now - 1
        )
        if start is None or stranded_by(floor, operation):
            operation.slot, operation.claims = was, claims
            return False
        operation.begin(place.machine, start)
        operation.slot, operation.guessed = Slot(place.machine, start, start), True
        operation.load = operation.load and operation.load._replace(start=start)
        floor.note_start(operation)
        operation.slot = operation.place._replace(end=max(floor.now, expected_end(floor, operation)))
        operation.setup, operation.move_reason = 0, "it is taken to have begun"
        operation.follow_floor(place.machine, start)
        self.begun[operation] = None
        return True

    def _crew(self, operation: OpenOperation, start: int) -> tuple[Crew, int]:
        """Those who were free soonest from then on, the planned ones first, and when all of them were."""
        crew: list[str] = []
        all_free = start
        for need, planned in zip(operation.needs, operation.crew, strict=False):
            names = dict.fromkeys([planned] * meets(planned, need) + list(need.any))
            free = {name: self._resource_free_at(name, need, start, crew, operation) for name in names}
            crew.append(min(free, key=free.__getitem__))
            all_free = max(all_free, free[crew[-1]])
        return tuple(crew), all_free if len(crew) == len(operation.needs) else FOREVER

    def _resource_free_at(
        self, name: str, need: Need, start: int, crew: list[str], operation: OpenOperation
    ) -> int:
        resources, members = self._floor.resources, members_of(name)
        chosen = zip(crew, operation.needs, strict=False)
        units = need.count + sum(each.count for other, each in chosen if {*members_of(other)} & {*members})
        free = (self._free_at(resources[each], units, resources[each].most) for each in members)
        if (start := max(start, *free)) >= self._floor.now:
            return FOREVER
        return next(resources[name].openings(units, start, self._floor.now), (FOREVER,))[0]

    def _free_at(self, asset: Asset, units: int, capacity: int) -> int:
        """From when on it has had so many units to spare."""
        if capacity >= UNLIMITED:
            return 0
        for until, held in sorted([(FOREVER, 0), *self._held[asset]], reverse=True):
            if (units := units + held) > capacity:
                return until
        return 0

    @cached_property
    def _last(self) -> dict[str, Stint]:
        """The latest work on each machine, which ends when the machine was free again."""
        begun = [each for each in self._floor.operations() if each.state in BEGUN]
        last = last_stints(self._floor, begun)
        for operation in begun:
            stint = last[name := operation.place.machine]
            last[name] = stint._replace(end=max(stint.end, _frees_at(operation)))
        for name, machine in self._floor.machines.items():
            if entry := machine.logbook.last_over(self._floor.now, (0, "")):
                last[name] = last[name]._replace(end=max(last[name].end, entry.time))
        return last

    @cached_property
    def _held(self) -> dict[Asset, list[tuple[int, int]]]:
        """For resources and shared machines: until when so many units were held."""
        floor, held = self._floor, defaultdict[Asset, list[tuple[int, int]]](list)
        for machine in floor.machines.values():
            over = [each for each in machine.logbook.entries[-_LATEST_CREWS:] if each.ending != "open"]
            for entry in over:
                for name in entry.crew:
                    held[floor.resources[name]].append((entry.time, 1))
            if machine.shared:
                held[machine] += ((each.time, 1) for each in machine.logbook.recent if each.ending != "open")
        for operation in floor.operations():
            if operation.state == "running" or operation.guessed:
                self._hold(held, operation)
        return held

    def _occupy(self, operation: OpenOperation) -> None:
        machine, start, _ = operation.place
        self._last[machine] = Stint(start, _frees_at(operation), operation.family or "")
        if operation.claims or self._floor.machines[machine].shared:
            self._hold(self._held, operation)

    def _hold(self, held: dict[Asset, list[tuple[int, int]]], operation: OpenOperation) -> None:
        floor, until = self._floor, _frees_at(operation)
        held[floor.machines[operation.place.machine]].append((until, 1))
        for claim in operation.claims:
            back = until if claim.seconds is None else min(until, held_until(floor, operation, claim))
            for name in members_of(claim.resource):
                held[floor.resources[name]].append((back, claim.units))


def _frees_at(operation: OpenOperation) -> int:
    return FOREVER if operation.state == "running" else max(operation.lapsed_at, operation.place.end)


def _may_be_over(operation: OpenOperation) -> bool:
    """Not before its predecessors, nor if the floor has taken it up after a successor had ended."""
    return all(feeder.state == "done" for feeder in operation.feeders) and not any(
        fed.end_reported or fed.confirmed for fed in operation.feeds
    )


def _may_have_ended_early(operation: OpenOperation) -> bool:
    """Other work took its machine, and nobody has said a word of it since."""
    rest = operation.remainder
    is_unheard_of = rest is not None and not rest.reported and operation.told_at <= rest.stopped
    return is_unheard_of and not (operation.pin or operation.is_reopened) and _may_be_over(operation)


def _take_as_done(operation: OpenOperation, end: int) -> None:
    operation.slot, operation.state, operation.guessed = operation.place._replace(end=end), "done", True


def _lapse(operation: OpenOperation, end: int, *, frees_at: int) -> None:
    """So does what was guessed of the work upstream.

    Other work is guessed to follow only from `frees_at`, or a floor that stands still would lapse whole.
    """
    _take_as_done(operation, end)
    operation.lapsed_at, upstream = frees_at, list(operation.feeders)
    operation.move_reason = "it is probably finished"
    for each in upstream:
        if each.guessed and not each.lapsed_at:
            each.lapsed_at = each.place.end
            upstream += each.feeders

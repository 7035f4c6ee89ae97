"""Runs a floor by a dispatching rule, as a foreman with a whiteboard would.

It knows what the scheduler is told: standard times, shifts, setups, pins, announced outages, the estimate of
a repair, and what has started and ended. It never looks at a run's true length before that is over.
"""

from collections.abc import Sequence
from functools import partial
from statistics import fmean

from nowait.contract.events import (
    CalendarDefined,
    MachineDefined,
    OperationPinned,
    OperationUnpinned,
    OrderPlaced,
)
from nowait.offline.simulation import rules
from nowait.offline.simulation.effort import Run
from nowait.offline.simulation.floor import Floor
from nowait.offline.simulation.machines import Machine
from nowait.offline.simulation.orders import Work
from nowait.offline.simulation.rules import Rule, Ticket
from nowait.offline.simulation.staffing import Foreman, end_of_work
from nowait.offline.simulation.ways import Ways
from nowait.planning.problem import part_of
from nowait.workshop.calendar import CYCLE, FOREVER

_PRIOR_RUNS = 3  # a learned pace starts from as many runs at standard time


class Dispatcher:
    """With `learns`, it chooses machines by the pace that each has shown so far."""

    def __init__(self, floor: Floor, rule: Rule, *, learns: bool = False) -> None:
        self._floor, self._rule, self._learns = floor, rule, learns
        self._priority = rules.PRIORITIES[rule.priority]
        self._tolerance = rules.MACHINE_CHOICES[rule.machine_choice]
        self._setting_up: dict[Machine, Work] = {}
        self._ways, self._foreman = Ways(floor), Foreman(floor)
        self._pinned: dict[Work, None] = {}  # work whose start is or was pinned
        self._reminders: list[int] = []  # when work that is held back may start
        self._has_setups = False

    def run(self) -> None:
        floor = self._floor
        while True:
            self._read_mail()
            self._dispatch()
            if floor.is_over:
                return
            floor.advance([*self._openings(), *self._reminders])

    def _read_mail(self) -> None:
        floor = self._floor
        for event in floor.take_mail():
            floor.admit(event)
            if isinstance(event, MachineDefined | CalendarDefined):
                self._has_setups |= isinstance(event, MachineDefined) and bool(event.setups)
                self._ways.forget_all()
            elif isinstance(event, OrderPlaced | OperationPinned | OperationUnpinned):
                if isinstance(event, OrderPlaced):
                    self._foreman.note(event)
                for work in floor.orders[event.order].work.values() if event.order in floor.orders else ():
                    self._ways.forget(work)
                    if work.pinned_start is not None:
                        self._pinned[work] = None

    def _openings(self) -> list[int]:
        """When shifts begin and end."""
        floor = self._floor
        machines = (each for each in floor.machines.values() if not each.calendar.always_open and floor.fed)
        return [edge for each in machines for edge in each.opening(floor.now)]

    def _dispatch(self) -> None:
        floor = self._floor
        self._reminders = []
        self._pass_work_of_no_length()
        self._foreman.look_around()
        for machine, work in list(self._setting_up.items()):
            is_wanted = floor.is_ready(work) and machine.name in work.machines
            if not is_wanted or machine.is_down(floor.now):
                del self._setting_up[machine]
            elif not machine.setup_left(work.spec.family, floor.now):
                del self._setting_up[machine]
                if self._fits(work, machine):
                    self._start(work, machine)
        free = {
            name: machine
            for name, machine in floor.machines.items()
            if not machine.is_full and machine not in self._setting_up and machine.is_open(floor.now)
        }
        while self._assign(free) and self._has_setups:
            pass
        if self._has_setups and free:
            self._set_up_ahead(free)

    def _pass_work_of_no_length(self) -> None:
        floor = self._floor
        waiting = [work for work in floor.fed if 0 in work.machines.values()]
        for work in waiting:
            machines = (floor.machines[name] for name, seconds in work.machines.items() if not seconds)
            if (work.pinned_start or 0) <= floor.now and any(
                floor.try_start(work, each) for each in machines
            ):
                waiting += work.feeds

    def _start(self, work: Work, machine: Machine) -> bool:
        picks = self._foreman.choose(work, machine, self._floor.now) if work.needs else ()
        has_started = picks is not None and self._floor.try_start(work, machine, picks)
        if has_started and picks:
            self._foreman.look_around()
        return has_started

    def _assign(self, free: dict[str, Machine]) -> bool:
        """Give free machines work. With setups only one gets it, since the others' priorities then change."""
        floor, taken = self._floor, set(self._setting_up.values())
        looks_ahead = self._rule.machine_choice == rules.EARLIEST_FINISH
        ready = [
            work
            for work in (floor.fed if free else ())
            if (looks_ahead or not free.keys().isdisjoint(work.machines)) and work not in taken
            if floor.is_ready(work) and (not work.needs or self._foreman.has_anyone(work))
        ]
        if all(free.keys().isdisjoint(work.machines) for work in ready):
            return False
        queued: dict[Machine, tuple[int, str | None]] = {}  # when each would be free, and set up for what
        for work in self._ranked(ready, free):
            if work.needs and not self._foreman.has_anyone(work):  # any more
                continue
            if looks_ahead and not work.is_urgent:
                machine = self._earliest_finish(work, free, queued)
            else:
                machine = self._fastest_free(work, free)
            if machine is None:
                continue
            if not self._start(work, machine):
                machine.set_up(work.spec.family, floor.now)
                self._setting_up[machine] = work
            if machine.is_full or machine in self._setting_up or not machine.known.shared:
                del free[machine.name]
            if self._has_setups or not free:
                return True
        return False

    def _ranked(self, waiting: list[Work], free: dict[str, Machine]) -> list[Work]:
        now, batching = self._floor.now, self._rule.batching
        typical = fmean([self._ways.of(work).own for work in waiting])

        def rank(work: Work) -> tuple[object, ...]:
            order, setup = work.order, 0.0
            if self._has_setups:
                setups = (
                    free[name].setup_left(work.spec.family, now) * self._ways.stretch(name)
                    for name in work.machines
                    if name in free
                )
                setup = min(setups, default=0)
            waited = now - max(self._floor.fed.get(work, now), order.release)
            ticket = Ticket(waited, order.due - now, order.weight, *self._ways.of(work), setup, typical)
            in_time = batching != rules.BATCHING_UNLESS_LATE or ticket.slack > 0
            defers = bool(batching and setup) and in_time
            return work.pinned_start is None, not work.is_urgent, defers, self._priority(ticket), order.due

        return sorted(waiting, key=rank)

    def _expected(self, standard: int, machine: Machine) -> int:
        if not self._learns:
            return standard
        prior = _PRIOR_RUNS * standard + 1
        return round(standard * (machine.worked + prior) / (machine.standard_worked + prior))

    def _fits(self, work: Work, machine: Machine) -> bool:
        """Work that may not pause is begun only if it should end before the machine closes.

        And any work only with people for it, and if it should neither run out of parts nor into a pin.
        """
        calendar, now = machine.calendar, self._floor.now
        is_bound = work.needs or self._pinned or any(feeder.end is None for feeder in work.feeders)
        if not is_bound and (calendar.always_open or work.pausable):
            return True
        seconds, picks = work.machines[machine.name], None
        start = calendar.after_work(now, machine.setup_left(work.spec.family, now))
        if not work.pausable and calendar.open_seconds(start, start + seconds) < seconds:
            return False
        if (earliest := self._earliest_start(work, seconds)) > start:
            self._reminders.append(earliest - (start - now))
            return False
        if work.needs and (picks := self._foreman.choose(work, machine, start)) is None:
            return False
        return not self._pinned or self._clears_pins(work, machine, start, picks or ())

    def _earliest_start(self, work: Work, seconds: int) -> int:
        """Its pin, and the moment from which a lot that comes in parts should keep it busy."""
        runs = (self._floor.runs[feeder] for feeder in work.feeders if feeder in self._floor.runs)
        paced = (
            self._expected_end(run) - seconds + int(part_of(run.work.spec.transfer, seconds)) for run in runs
        )
        return max([work.pinned_start or 0, *paced])

    def _clears_pins(self, work: Work, machine: Machine, start: int, picks: Sequence[str]) -> bool:
        """Whether it should be over before pinned work that has no other machine is to start there."""
        now, family = self._floor.now, work.spec.family
        ahead = [
            (pinned.pinned_start, pinned.spec.family)
            for pinned in self._pinned
            if pinned.pinned_start
            and pinned.pinned_start > now
            and pinned.order.is_open
            and pinned is not work
            if list(pinned.machines) == [machine.name]
        ]
        if work.pinned_start or len(ahead) < machine.known.capacity - len(machine.runs):
            return True
        end = end_of_work(machine, self._floor.claims(work, picks), start, 0, work.machines[machine.name])
        after_setup = partial(machine.calendar.after_work, end)
        return all(after_setup(machine.setup_between(family, theirs)) <= moment for moment, theirs in ahead)

    def _fastest_free(self, work: Work, free: dict[str, Machine]) -> Machine | None:
        now, machines = self._floor.now, self._floor.machines
        times = {
            machines[name]: self._expected(seconds, machines[name]) for name, seconds in work.machines.items()
        }
        # Nobody waits for a faster machine that is closed or that the work cannot fit into.
        usable = [each for each in times if each.is_open(now) and self._fits(work, each)]
        limit = self._tolerance * max(1, min(map(times.__getitem__, usable), default=0))
        able = [each for each in usable if each.name in free and (times[each] <= limit or work.is_urgent)]
        return min(able, key=lambda each: times[each] + each.setup_left(work.spec.family, now), default=None)

    def _earliest_finish(
        self, work: Work, free: dict[str, Machine], queued: dict[Machine, tuple[int, str | None]]
    ) -> Machine | None:
        """The machine, if it can have the work now. Otherwise the work takes its place in `queued`."""
        now, family, options = self._floor.now, work.spec.family, []
        for name, standard in work.machines.items():
            machine = self._floor.machines[name]
            calendar, seconds = machine.calendar, self._expected(standard, machine)
            is_free = name in free and machine not in queued
            fits = is_free and self._fits(work, machine)
            if work.needs and not fits and (is_free or not machine.is_open(now)):
                continue  # its people may never be there when this machine is open
            if is_free:
                start = calendar.after_work(now, machine.setup_left(family, now))
            else:
                since, last = queued.get(machine) or self._busy_until(machine)
                start = calendar.after_work(since, machine.setup_between(last, family))
            if not work.pausable:
                start = calendar.first_start(start, standard, start + CYCLE) or FOREVER
            end = calendar.after_work(start, seconds) if start < FOREVER else FOREVER
            options.append((end, not fits, name))
        end, must_wait, name = min(options, default=(FOREVER, True, ""))
        if must_wait and name not in free and end < FOREVER:
            queued[self._floor.machines[name]] = end, family
        return None if must_wait else free[name]

    def _busy_until(self, machine: Machine) -> tuple[int, str | None]:
        now, calendar = self._floor.now, machine.calendar
        if machine.is_full:
            return min(map(self._expected_end, machine.runs)), machine.family
        if work := self._setting_up.get(machine):
            seconds = self._expected(work.machines[machine.name], machine)
            family = work.spec.family
            return calendar.after_work(now, machine.setup_left(family, now) + seconds), family
        return now, machine.family

    def _expected_end(self, run: Run) -> int:
        now, machine = self._floor.now, self._floor.machines[run.machine]
        seconds = self._expected(run.standard, machine)
        if run.is_plain:
            return max(now, machine.calendar.after_work(run.start, seconds))
        return end_of_work(machine, run.claims, now, run.worked(now), seconds)

    def _set_up_ahead(self, free: dict[str, Machine]) -> None:
        """A plan may set up before the part has come, so an idle machine does that here too."""
        floor = self._floor
        running = (run.work for machine in floor.machines.values() for run in machine.runs)
        nexts = (fed for work in running for fed in work.feeds if fed.start is None)
        coming = [work for work in nexts if all(feeder.start is not None for feeder in work.feeders)]
        waiting = [work for work in floor.fed if work not in self._setting_up.values()]
        wanted = [work for work in dict.fromkeys(waiting + coming) if free.keys() & work.machines.keys()]
        for work in self._ranked(wanted, free) if wanted else ():
            times, family = work.machines, work.spec.family
            if able := [free[name] for name in times if name in free]:
                machine = min(able, key=lambda each: times[each.name] + each.setup_left(family, floor.now))
                free.pop(machine.name).set_up(family, floor.now)

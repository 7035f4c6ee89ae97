"""Runs a floor by a dispatching rule, as a foreman with a whiteboard would.

It knows what the scheduler is told: standard times, shifts, setups, announced outages, the estimate of a
repair, and what has started and ended. It never looks at a run's true length before that is over.
"""

from statistics import fmean

from nowait.contract.events import MachineDefined, OrderPlaced
from nowait.contract.limits import DAY
from nowait.offline.simulation import rules
from nowait.offline.simulation.floor import Floor
from nowait.offline.simulation.machines import Machine
from nowait.offline.simulation.orders import Work
from nowait.offline.simulation.rules import Rule, Ticket
from nowait.workshop.calendar import CYCLE, FOREVER, Calendar

_WEEK = 7 * DAY
_PRIOR_RUNS = 3  # a learned pace starts from as many runs at standard time


class Dispatcher:
    """With `learns`, it chooses machines by the pace that each has shown so far."""

    def __init__(self, floor: Floor, rule: Rule, *, learns: bool = False) -> None:
        self._floor, self._rule, self._learns = floor, rule, learns
        self._priority = rules.PRIORITIES[rule.priority]
        self._tolerance = rules.MACHINE_CHOICES[rule.machine_choice]
        self._setting_up: dict[Machine, Work] = {}
        self._stretch: dict[str, float] = {}  # a week over the machine's open time in it
        self._ways: dict[Work, tuple[float, float, int]] = {}  # a ticket's `own`, `after` and `steps`
        self._has_setups = False

    def run(self) -> None:
        floor = self._floor
        while True:
            self._read_mail()
            self._dispatch()
            if floor.is_over:
                return
            floor.advance(self._openings())

    def _read_mail(self) -> None:
        floor = self._floor
        for event in floor.take_mail():
            floor.admit(event)
            if isinstance(event, MachineDefined):
                shifts = Calendar(event.shifts, event.timezone or "UTC")
                self._stretch[event.machine] = _WEEK / max(
                    1, shifts.open_seconds(floor.now, floor.now + _WEEK)
                )
                self._has_setups |= bool(event.setups)
                self._ways.clear()
            elif isinstance(event, OrderPlaced) and event.order in floor.orders:
                for work in floor.orders[event.order].work.values():
                    self._ways.pop(work, None)

    def _openings(self) -> list[int]:
        """When shifts begin and end."""
        floor = self._floor
        machines = (each for each in floor.machines.values() if each.calendar.has_shifts and floor.fed)
        return [edge for each in machines for edge in each.opening(floor.now)]

    def _dispatch(self) -> None:
        floor = self._floor
        self._pass_work_of_no_length()
        for machine, work in list(self._setting_up.items()):
            is_wanted = floor.is_ready(work) and machine.name in work.spec.machines
            if not is_wanted or machine.is_down(floor.now):
                del self._setting_up[machine]
            elif not machine.setup_left(work.spec.family, floor.now):
                del self._setting_up[machine]
                if self._fits(work, machine):
                    floor.try_start(work, machine)
        free = {
            name: machine
            for name, machine in floor.machines.items()
            if not machine.run and machine not in self._setting_up and machine.is_open(floor.now)
        }
        while self._assign(free) and self._has_setups:
            pass
        if self._has_setups and free:
            self._set_up_ahead(free)

    def _pass_work_of_no_length(self) -> None:
        floor = self._floor
        waiting = [work for work in floor.fed if 0 in work.spec.machines.values()]
        for work in waiting:
            machines = (floor.machines[name] for name, seconds in work.spec.machines.items() if not seconds)
            if any(floor.try_start(work, machine) for machine in machines) and work.next:
                waiting.append(work.next)

    def _assign(self, free: dict[str, Machine]) -> bool:
        """Give free machines work. With setups only one gets it, since the others' priorities then change."""
        floor, taken = self._floor, set(self._setting_up.values())
        looks_ahead = self._rule.machine_choice == rules.EARLIEST_FINISH
        ready = [work for work in floor.fed if work.order.release <= floor.now and work not in taken]
        wanted = [work for work in ready if not free.keys().isdisjoint(work.spec.machines)]
        if not wanted:
            return False
        queued: dict[Machine, tuple[int, str | None]] = {}  # when each would be free, and set up for what
        for work in self._ranked(ready if looks_ahead else wanted, free):
            if looks_ahead and not work.is_handed_over:
                machine = self._earliest_finish(work, free, queued)
            else:
                machine = self._fastest_free(work, free)
            if machine is None:
                continue
            del free[machine.name]
            if not floor.try_start(work, machine):
                machine.set_up(work.spec.family, floor.now)
                self._setting_up[machine] = work
            if self._has_setups or not free:
                return True
        return False

    def _ranked(self, waiting: list[Work], free: dict[str, Machine]) -> list[Work]:
        now, batching = self._floor.now, self._rule.batching
        typical = fmean([self._way(work)[0] for work in waiting])

        def rank(work: Work) -> tuple[object, ...]:
            order, setup = work.order, 0.0
            if self._has_setups:
                setups = (
                    free[name].setup_left(work.spec.family, now) * self._stretch.get(name, 1)
                    for name in work.spec.machines
                    if name in free
                )
                setup = min(setups, default=0)
            waited = now - max(self._floor.fed.get(work, now), order.release)
            ticket = Ticket(waited, order.due - now, order.weight, *self._way(work), setup, typical)
            in_time = batching != rules.BATCHING_UNLESS_LATE or ticket.slack > 0
            defers = bool(batching and setup) and in_time
            return not work.is_handed_over, defers, self._priority(ticket), order.due

        return sorted(waiting, key=rank)

    def _way(self, work: Work) -> tuple[float, float, int]:
        if work in self._ways:
            return self._ways[work]
        path, step = [work], work.next
        while step and step not in self._ways:
            path.append(step)
            step = step.next
        own, after, steps = self._ways[step] if step else (0.0, 0.0, 0)
        for each in reversed(path):
            least = min(seconds * self._stretch.get(name, 1) for name, seconds in each.spec.machines.items())
            own, after, steps = self._ways[each] = max(1, least), own + after, steps + 1
        return own, after, steps

    def _expected(self, standard: int, machine: Machine) -> int:
        if not self._learns:
            return standard
        prior = _PRIOR_RUNS * standard + 1
        return round(standard * (machine.worked + prior) / (machine.standard_worked + prior))

    def _fits(self, work: Work, machine: Machine) -> bool:
        """Work that may not pause is begun only if it should end before the machine closes."""
        if machine.calendar.always_open or work.pausable:
            return True
        now, seconds = self._floor.now, work.spec.machines[machine.name]
        start = machine.calendar.after_work(now, machine.setup_left(work.spec.family, now))
        return machine.calendar.open_seconds(start, start + seconds) == seconds

    def _fastest_free(self, work: Work, free: dict[str, Machine]) -> Machine | None:
        now, machines = self._floor.now, self._floor.machines
        times = {
            machines[name]: self._expected(seconds, machines[name])
            for name, seconds in work.spec.machines.items()
        }
        # Nobody waits for a faster machine that is closed or that the work cannot fit into.
        usable = [each for each in times if each.is_open(now) and self._fits(work, each)]
        limit = self._tolerance * max(1, min(map(times.__getitem__, usable), default=0))
        able = [
            each for each in usable if each.name in free and (times[each] <= limit or work.is_handed_over)
        ]
        return min(able, key=lambda each: times[each] + each.setup_left(work.spec.family, now), default=None)

    def _earliest_finish(
        self, work: Work, free: dict[str, Machine], queued: dict[Machine, tuple[int, str | None]]
    ) -> Machine | None:
        """The machine, if it can have the work now. Otherwise the work takes its place in `queued`."""
        now, family, options = self._floor.now, work.spec.family, []
        for name, standard in work.spec.machines.items():
            machine = self._floor.machines[name]
            calendar, seconds = machine.calendar, self._expected(standard, machine)
            is_free = name in free and machine not in queued
            if is_free:
                start = calendar.after_work(now, machine.setup_left(family, now))
            else:
                since, last = queued.get(machine) or self._busy_until(machine)
                start = calendar.after_work(since, machine.setup_between(last, family))
            if not work.pausable:
                start = calendar.first_start(start, standard, start + CYCLE) or FOREVER
            end = calendar.after_work(start, seconds) if start < FOREVER else FOREVER
            options.append((end, not (is_free and self._fits(work, machine)), name))
        end, must_wait, name = min(options)
        if must_wait and name not in free and end < FOREVER:
            queued[self._floor.machines[name]] = end, family
        return None if must_wait else free[name]

    def _busy_until(self, machine: Machine) -> tuple[int, str | None]:
        now, calendar = self._floor.now, machine.calendar
        if run := machine.run:
            end = calendar.after_work(run.start, self._expected(run.standard, machine))
            return max(now, end), machine.family
        if work := self._setting_up.get(machine):
            seconds = self._expected(work.spec.machines[machine.name], machine)
            family = work.spec.family
            return calendar.after_work(now, machine.setup_left(family, now) + seconds), family
        return now, machine.family

    def _set_up_ahead(self, free: dict[str, Machine]) -> None:
        """A plan may set up before the part has come, so an idle machine does that here too."""
        floor = self._floor
        running = (machine.run.work for machine in floor.machines.values() if machine.run)
        nexts = (work.next for work in running if work.next and work.next.start is None)
        coming = [work for work in nexts if all(feeder.start is not None for feeder in work.feeders)]
        waiting = [work for work in floor.fed if work not in self._setting_up.values()]
        wanted = [work for work in dict.fromkeys(waiting + coming) if free.keys() & work.spec.machines.keys()]
        for work in self._ranked(wanted, free) if wanted else ():
            times, family = work.spec.machines, work.spec.family
            if able := [free[name] for name in times if name in free]:
                machine = min(able, key=lambda each: times[each.name] + each.setup_left(family, floor.now))
                free.pop(machine.name).set_up(family, floor.now)

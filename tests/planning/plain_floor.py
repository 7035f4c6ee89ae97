"""The simulated floor in plain Python, as the oracle of the compiled one.

It shares no logic with the kernel. It keeps no events and works no end out ahead: each second it tries to
start work, and then lets every run do a second of what it can.
"""

import math
from dataclasses import dataclass, field
from itertools import product

WHOLE = math.inf  # the seconds of a need that lasts throughout


@dataclass
class Machine:
    openings: list  # of (start, end); empty for always
    setups: list  # seconds from family to family; empty for none
    room: int = 1

    def opening(self, now):
        return next((span for span in self.openings or [(0, math.inf)] if span[0] <= now < span[1]), None)

    def open_seconds(self, until):
        return sum(max(0, min(end, until) - start) for start, end in self.openings or [(0, math.inf)])


@dataclass
class Resource:
    steps: list  # of (start, capacity)

    def capacity(self, now):
        return next(capacity for start, capacity in reversed(self.steps) if start <= now)

    def next_change(self, now):
        return next((start for start, _ in self.steps if start > now), math.inf)


@dataclass
class Need:
    candidates: list
    count: int
    seconds: float


@dataclass(eq=False)
class Operation:
    order: int
    due: int
    release: int
    durations: dict  # by machine
    factor: float
    family: int
    pausable: bool
    needs: list
    successors: list = field(default_factory=list)
    min_lag: int = 0
    share: float = 0  # of the lot that it hands on at a time, or 0 for all of it


@dataclass
class Run:
    machine: int
    crew: tuple
    setup: int  # that is left
    seconds: int
    done: int = 0
    start: int | None = None
    end: int | None = None


class PlainFloor:
    """`priority(floor, operation, machine, setup)` is least for the work that goes first."""

    def __init__(self, machines, resources, operations, priority):
        self.machines, self.resources, self.operations = machines, resources, operations
        self.now, self.runs, self._priority = 0, {}, priority
        self._families = [0] * len(machines)
        self._before = {
            each: [other for other in operations if each in other.successors] for each in operations
        }

    def play(self, until):
        while self.now < until and any(self._end(each) is None for each in self.operations):
            while self._start_best():
                pass
            self._work_a_second()
        return self.runs

    def waiting(self):
        return [each for each in self.operations if each not in self.runs and self._has_parts(each)]

    def _end(self, operation):
        return self.runs[operation].end if operation in self.runs else None

    def _running(self):
        return {operation: run for operation, run in self.runs.items() if run.end is None}

    def _has_parts(self, operation):
        return operation.release <= self.now and all(map(self._has_handed_on, self._before[operation]))

    def _has_handed_on(self, operation):
        if not (run := self.runs.get(operation)):
            return False
        if operation.share:
            return run.done >= math.ceil(operation.share * run.seconds)
        return run.end is not None and run.end + operation.min_lag <= self.now

    def _start_best(self):
        """Each machine proposes its best work. Of equal proposals the shortest wins."""
        proposals = []
        for number in range(len(self.machines)):
            able = [each for each in (self._proposal(work, number) for work in self.waiting()) if each]
            proposals += sorted(able, key=lambda each: each[0])[:1]
        if not proposals:
            return False
        *_, operation, run = min(proposals, key=lambda each: each[:4])
        self.runs[operation], run.start = run, None if run.setup else self.now
        if run.seconds:
            self._families[run.machine] = operation.family
        else:
            run.end = self.now
        return True

    def _proposal(self, operation, number):
        machine, duration = self.machines[number], operation.durations.get(number)
        if duration is None or not (opening := machine.opening(self.now)):
            return None
        place = self.operations.index(operation), number
        if not duration:
            return -math.inf, 0, *place, operation, Run(number, (), 0, 0)
        if sum(run.machine == number for run in self._running().values()) >= machine.room:
            return None
        setup = machine.setups[self._families[number]][operation.family] if machine.setups else 0
        end, (opens, closes) = self.now + setup + duration, opening
        if not operation.pausable and end > closes:
            if self.now + duration > closes or opens + setup + duration <= closes:
                return None
            end = closes  # it can never fit with its setup, so it takes overtime
        if (crew := self._crew(operation, end)) is None:
            return None
        run = Run(number, crew, setup, max(1, math.floor(duration * operation.factor + 0.5)))
        return self._priority(self, operation, number, setup), duration + setup, *place, operation, run

    def _crew(self, operation, end):
        """Need by need, whoever stays longest and then is least wanted. Else the first that works."""

        def stays(need, resource):
            return min(self.resources[resource].next_change(self.now), end, self.now + need.seconds)

        def works(crew):
            pairs = list(zip(operation.needs, crew, strict=False))
            return all(
                self._held(resource) + sum(other.count for other, same in pairs if same == resource)
                <= self.resources[resource].capacity(self.now)
                and (operation.pausable or stays(need, resource) == min(end, self.now + need.seconds))
                for need, resource in pairs
            )

        def wanted(resource):
            return sum(resource in need.candidates for work in self.waiting() for need in work.needs)

        crew = ()
        for need in operation.needs:
            if not (able := [each for each in need.candidates if works((*crew, each))]):
                return next(filter(works, product(*(each.candidates for each in operation.needs))), None)
            crew += (min((-stays(need, each), wanted(each), at, each) for at, each in enumerate(able))[-1],)
        return crew

    def _claims(self, operation):
        run = self.runs[operation]
        return [pair for pair in zip(operation.needs, run.crew, strict=True) if pair[0].seconds > run.done]

    def _held(self, resource):
        return sum(
            need.count for work in self._running() for need, own in self._claims(work) if own == resource
        )

    def _can_work(self, operation, run):
        feeders = [each for each in self._before[operation] if self._end(each) is None]
        if any(run.done >= run.seconds - math.ceil(each.share * run.seconds) for each in feeders):
            return False
        staffed = all(
            self.resources[own].capacity(self.now) >= need.count for need, own in self._claims(operation)
        )
        return not operation.pausable or (staffed and self.machines[run.machine].opening(self.now))

    def _work_a_second(self):
        running = self._running()
        working = [
            run for operation, run in running.items() if not run.setup and self._can_work(operation, run)
        ]
        setting_up = [
            run for run in running.values() if run.setup and self.machines[run.machine].opening(self.now)
        ]
        self.now += 1
        for run in setting_up:
            run.setup -= 1
            run.start = None if run.setup else self.now
        for run in working:
            run.done += 1
            run.end = self.now if run.done == run.seconds else None

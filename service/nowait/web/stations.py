"""The work at each machine, as the operator's screen shows it."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypedDict

from nowait.contract.schedules import Queues
from nowait.web.job_codes import digits_of
from nowait.workshop.duties import duties_of
from nowait.workshop.facts import REPORTS
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine, Outage
from nowait.workshop.occupancy import LEAVES, TAKES
from nowait.workshop.orders import OpenOperation
from nowait.workshop.readiness import Readiness, Waits, is_ready
from nowait.workshop.scenarios import may_be_waiting
from nowait.workshop.workshop import Workshop

_MOST_WAITING = 12
_FEWEST_READY = 3  # listed even from further down a queue, so that a screen that is offline has work
_MOST_FOUND = 20
_MOST_PEOPLE = 200
_MOST_NOTES = 6
_LONGEST_NOTE = 200

State = Literal["running", "paused", "dispatched", "planned"]  # only a report makes it `running`


class QueueEntry(TypedDict):
    position: int  # in this machine's queue, from 0
    waits: Waits
    also_on: list[str]  # the other machines whose queues have it
    assumed: Literal["running", "done"] | None  # what it is taken to be, though no report says so
    unreported: list[str]  # its predecessors that are only taken to be done


class Job(TypedDict):
    order: str
    operation: str
    machine: str
    state: State
    start: int  # of its latest run, made or planned; 0 if its order is blocked
    end: int
    done: tuple[float, int] | None  # a share, and when it was reached
    due: int
    setup: int
    pieces: tuple[int, int, int] | None  # the good ones that it is to make; and the good and scrap so far
    load: str | None  # the same for all members of an oven's load
    resources: list[str]
    candidates: list[str]
    waits_for: list[str]  # its predecessors that are not done
    skips: list[str]  # the work upstream that has not begun
    last_report: str  # its id
    notes: list[tuple[str, str]]
    queue: QueueEntry | None


class Stopped(TypedDict):
    """Work that was running when the planner took it away."""

    order: str
    operation: str
    is_cancelled: bool  # or else its order no longer has it


class Tap(NamedTuple):
    id: str
    order: str
    operation: str


class Fate(TypedDict):
    """Of the work that a tap was about."""

    has_arrived: bool  # the tap itself
    is_done: bool
    running_on: str | None
    last_report: str


@dataclass(frozen=True, slots=True)
class Station:
    shared: bool
    outages: tuple[Outage, ...]
    jobs: list[Job]
    more: int
    stopped: list[Stopped]
    people: list[str]

    @property
    def current(self) -> list[Job]:
        """The job that is running, else the one to take, else the first."""
        return (
            [job for job in self.jobs if not job["queue"] or is_ready(job["queue"]["waits"])] or self.jobs
        )[:1]


def stations_of(floor: Floor, queues: Queues | None, now: int) -> dict[str, Station]:
    """The `queues` are those of the last revision. Without any, each machine has its work as planned."""
    lanes: dict[str, list[OpenOperation]] = defaultdict(list)
    for operation in floor.operations():
        if (operation.slot or operation.remainder) and _is_open(operation):
            lanes[operation.shown.machine].append(operation)
    stations, people = {}, list(floor.resources)[:_MOST_PEOPLE]
    queued = None if queues is None else _QueuedJobs(floor, queues, now)
    for name, machine in floor.machines.items():
        lane = sorted(lanes[name], key=lambda each: (not _is_running(each), _run_of(each)))
        jobs, more = queued.jobs_at(name, lane) if queued else _planned_jobs(floor, lane)
        stations[name] = Station(
            machine.takes_several, machine.outages, jobs, more, _stopped(floor, machine), people
        )
    return stations


def _is_listed(position: int, lane: list[OpenOperation]) -> bool:
    """A load is never cut short, since one tap starts all of it."""
    if position < _MOST_WAITING:
        return True
    load, last = lane[position].load, lane[_MOST_WAITING - 1].load
    return bool(load and last) and load == last


def _planned_jobs(floor: Floor, lane: list[OpenOperation]) -> tuple[list[Job], int]:
    listed = [each for at, each in enumerate(lane) if _is_listed(at, lane) or each.is_reported_under_way]
    return [_job(floor, each) for each in listed], len(lane) - len(listed)


class _QueuedJobs:
    """A report that agrees with the plan gives no revision, so the queues may still have its work."""

    def __init__(self, floor: Floor, queues: Queues, now: int) -> None:
        self._floor, self._readiness = floor, Readiness(floor, now)
        self._queues: dict[str, list[OpenOperation]] = defaultdict(list)
        self._machines: dict[OpenOperation, list[str]] = defaultdict(list)
        for machine, entries in queues.items():
            for name, step in entries:
                operation = floor.orders[name].operations.get(step) if name in floor.orders else None
                if operation and may_be_waiting(operation):
                    self._queues[machine].append(operation)
                    self._machines[operation].append(machine)

    def jobs_at(self, machine: str, lane: list[OpenOperation]) -> tuple[list[Job], int]:
        """The running work, the head of the queue and any other paused work; and how much is left out."""
        queue, ready = self._queues[machine], 0
        jobs = [_job(self._floor, each) for each in lane if _is_running(each)]
        for position, operation in enumerate(queue):
            is_listed = _is_listed(position, queue) or operation.paused
            if is_listed or ready < _FEWEST_READY:
                waits = self._readiness.waits(operation, machine)
                ready += is_ready(waits)
                if is_listed or is_ready(waits):
                    jobs.append(self._entry(operation, machine, position, waits))
        unqueued = [each for each in lane if machine not in self._machines.get(each, ())]
        for position, operation in enumerate((each for each in unqueued if each.paused), len(queue)):
            waits = self._readiness.waits(operation, machine)
            jobs.append(self._entry(operation, machine, position, waits))
        return jobs, len(queue) + len(unqueued) - len(jobs)

    def _entry(self, operation: OpenOperation, machine: str, position: int, waits: Waits) -> Job:
        job = _job(self._floor, operation)
        unreported = (each for each in operation.feeders if each.state == "done" and may_be_waiting(each))
        job["resources"] = self._readiness.staff(operation, machine)[0] or job["resources"]
        job["queue"] = QueueEntry(
            position=position,
            waits=waits,
            also_on=[each for each in self._machines.get(operation, ()) if each != machine][:_MOST_NOTES],
            assumed="done" if operation.state == "done" else "running" if operation.begun else None,
            unreported=[each.spec.id for each in unreported][:_MOST_NOTES],
        )
        return job


def _stopped(floor: Floor, machine: Machine) -> list[Stopped]:
    """It is shown until other work starts there."""
    signals = machine.occupancy.signals
    first = next((at for at in reversed(range(len(signals))) if signals[at].kind == TAKES), None)
    if first is None:
        return []
    serial, name = key = signals[first].key
    leaves = sum(each.key == key and each.kind == LEAVES for each in signals[first:])
    if order := floor.by_serial.get(serial):
        is_dropped = name in order.dropped and not leaves
        return [Stopped(order=order.name, operation=name, is_cancelled=False)] * is_dropped
    closed = floor.archive.get(serial)  # its cancellation is the one signal that it has left
    return (
        [Stopped(order=closed.name, operation=name, is_cancelled=True)]
        if closed and closed.is_cancelled and leaves == 1
        else []
    )


def find_jobs(machine: str, text: str, workshop: Workshop) -> list[Job]:
    """Open work that the machine can do, with every word of the text. What a barcode names comes first."""
    words, found = _words(text), list[tuple[bool, bool, tuple[int, int], int, OpenOperation]]()
    is_code = len(words) == 1 and words[0].isdigit()
    needs_reports = workshop.floor.settings.feedback == "reported"
    for number, operation in enumerate(workshop.floor.operations() if words else ()):
        is_open = _is_open(operation) or (needs_reports and may_be_waiting(operation))
        if is_open and machine in (*operation.spec.machines, operation.likely_machine):
            order, step = _words(operation.order.name), _words(operation.spec.id)
            known = " ".join(
                [*order, *step, *(word for _, note in _notes(operation) for word in _words(note))]
            )
            is_scanned = is_code and words[0] == digits_of(operation.order.name, operation.spec.id)
            if is_scanned or all(word in known for word in words):
                is_exact = is_scanned or words in (order, order + step)
                found.append((not is_exact, not operation.slot, _run_of(operation), number, operation))
    found = [each for each in found if not each[0]] or found
    return [_job(workshop.floor, each[-1]) for each in sorted(found)[:_MOST_FOUND]]


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


def what_became_of(taps: list[Tap], workshop: Workshop) -> list[Fate]:
    floor, fates = workshop.floor, []
    for tap in taps:
        order = floor.orders.get(tap.order)
        work = order.operations.get(tap.operation) if order else None
        is_done = work.end_reported or (work.confirmed and work.state == "done") if work else False
        fate = Fate(
            has_arrived=tap.id in workshop.seen,
            is_done=is_done or floor.closed_orders.get(tap.order, False),
            running_on=work.place.machine if work and _is_running(work) else None,
            last_report=_last_report(work) if work else "",
        )
        fates.append(fate)
    return fates


def _is_open(operation: OpenOperation) -> bool:
    return operation.state != "done" or _is_running(operation)


def _is_running(operation: OpenOperation) -> bool:
    return operation.start_reported and operation.is_reported_under_way and not operation.paused


def _run_of(operation: OpenOperation) -> tuple[int, int]:
    return (operation.slot or operation.shown)[1:] if operation.runs else (0, 0)


def _last_report(operation: OpenOperation) -> str:
    return next((fact.id for fact in reversed(operation.facts) if fact.kind in REPORTS), "")


def _job(floor: Floor, operation: OpenOperation) -> Job:
    order, (start, end) = operation.order, _run_of(operation)
    state: State = (
        "paused" if operation.paused else "planned" if operation.state == "planned" else "dispatched"
    )
    on_duty = (each.resource for each in duties_of(floor, operation) if each.until >= floor.now)
    return Job(
        order=order.name,
        operation=operation.spec.id,
        machine=operation.likely_machine,
        state="running" if _is_running(operation) else state,
        start=start,
        end=end,
        done=_done(operation),
        due=order.due,
        setup=operation.setup,
        pieces=(operation.targets[-1].good, operation.good, operation.scrap) if operation.targets else None,
        load=str(operation.load.start) if operation.load else None,
        resources=list(dict.fromkeys(on_duty)),
        candidates=list(dict.fromkeys(name for need in operation.needs for name in need.any))[:_MOST_PEOPLE],
        waits_for=[each.spec.id for each in operation.feeders if _is_open(each)][:_MOST_NOTES],
        skips=_unbegun_upstream(operation),
        last_report=_last_report(operation),
        notes=_notes(operation),
        queue=None,
    )


def _done(operation: OpenOperation) -> tuple[float, int] | None:
    if not (_is_running(operation) or operation.paused):
        return None
    left, since = (operation.rest, 0) if operation.paused else (operation.work_left, operation.counted_from)
    return round(max(0.0, 1 - left / max(1, operation.whole_duration)), 3), since


def _unbegun_upstream(operation: OpenOperation) -> list[str]:
    """The nearest few."""
    found = [operation]
    for each in found:
        found += (feeder for feeder in each.feeders if not (feeder.begun or feeder.paused or feeder in found))
        if len(found) > _MOST_NOTES:
            break
    return [each.spec.id for each in found[1 : _MOST_NOTES + 1]]


def _notes(operation: OpenOperation) -> list[tuple[str, str]]:
    """The plain values of `meta`, which is where a sheet's quantity and its own columns go."""
    metas: tuple[Any, ...] = {"job": operation.spec.job}, operation.order.meta, operation.spec.meta
    fields = {name: value for meta in metas if isinstance(meta, dict) for name, value in meta.items()}
    plain = ((name, str(value)) for name, value in fields.items() if isinstance(value, str | int | float))
    return [(name[:_LONGEST_NOTE], text[:_LONGEST_NOTE]) for name, text in plain if text][:_MOST_NOTES]

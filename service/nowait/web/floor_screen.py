"""The operator's screen, and what it asks for.

It shows the workshop and not its last revision, since a report that agrees with the plan gives none.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal, TypedDict

from aiohttp import web
from pydantic_core import to_json

from nowait.live import Service
from nowait.web.access import Access
from nowait.web.document import FLOOR
from nowait.web.hours import Hours
from nowait.web.lookup import Lookup, json_reply
from nowait.web.pages import page_route
from nowait.workshop.machines import Outage
from nowait.workshop.orders import OpenOperation
from nowait.workshop.workshop import Workshop

PAGE_PATH, DATA_PATH = "/floor", "/page/floor"

_MOST_WAITING = 12
_MOST_NOTES = 6
_LONGEST_NOTE = 200


class Job(TypedDict):
    order: str
    operation: str
    state: Literal["running", "paused", "dispatched", "planned"]  # only a report makes it `running`
    start: int  # of its latest run, made or planned
    end: int
    due: int
    setup: int
    resources: list[str]
    waits_for: list[str]  # its feeders that are not done
    notes: list[tuple[str, str]]


@dataclass(frozen=True, slots=True)
class Station:
    shared: bool
    outages: tuple[Outage, ...]
    jobs: list[Job]
    more: int


@dataclass(frozen=True, slots=True)
class Stations:
    time: int
    hours: Hours
    by_machine: dict[str, Station]


def routes(service: Service, lookup: Lookup, access: Access) -> list[web.RouteDef]:
    # Every screen asks every few seconds, so the workshop is looked at once for them all.
    known: dict[tuple[str, int], Stations] = {}

    async def stations_of(name: str) -> Stations:
        key = name, service.changes
        if (stations := known.get(key)) is None:
            stations = await lookup.inspect(name, _stations)
            for outdated in [each for each in known if each[1] < key[1]]:
                del known[outdated]
            known[key] = stations
        return stations

    async def screen(request: web.Request) -> web.Response:
        names, settings = service.workshop_names(), service.rules.settings
        name = request.query.get("workshop") or next(iter(names), None)
        stations = await stations_of(name) if name else Stations(0, Hours(), {})
        now, chosen = max(service.now(), stations.time), request.query.get("machine")
        shown = [each for each in stations.by_machine.items() if chosen in (None, each[0])]
        view = {
            "clock": service.now(),
            "now": now,  # an event's stamp may have taken the workshop past the clock
            "zone": stations.hours.zone(service.timezone),
            "role": access.role_of(request),
            "takes_events": access.accept_events,
            "not_ready": service.not_ready,
            "assumed": settings.feedback == "assumed",
            "workshops": names,
            "workshop": name,
            "machines": [_machine(*each, now, whole=chosen is not None) for each in shown],
        }
        return json_reply(to_json(view))

    return [page_route(PAGE_PATH, FLOOR), web.get(DATA_PATH, screen)]


def _machine(name: str, station: Station, now: int, *, whole: bool) -> dict[str, object]:
    """An outage with no stated end lasts until it is reported over."""
    outages = [
        {"name": each.name or None, "until": None if each.estimated else each.until}
        for each in station.outages
        if each.start <= now and (now < each.until or each.estimated)
    ]
    jobs = station.jobs if whole else station.jobs[:1]
    return {"name": name, "shared": station.shared, "outages": outages, "jobs": jobs, "more": station.more}


def _stations(workshop: Workshop) -> Stations:
    floor, hours = workshop.floor, Hours()
    hours.rows(floor)
    queues: dict[str, list[OpenOperation]] = defaultdict(list)
    for operation in floor.operations():
        if (operation.slot or operation.remainder) and _is_open(operation):
            queues[operation.shown.machine].append(operation)
    by_machine = {}
    for name, machine in floor.machines.items():
        queue = sorted(queues[name], key=lambda each: (not _is_running(each), _run_of(each)))
        listed = [each for at, each in enumerate(queue) if at < _MOST_WAITING or each.is_reported_under_way]
        jobs = list(map(_job, listed))
        by_machine[name] = Station(machine.shared, machine.outages, jobs, len(queue) - len(jobs))
    return Stations(floor.now, hours, by_machine)


def _is_open(operation: OpenOperation) -> bool:
    return operation.state != "done" or _is_running(operation)


def _is_running(operation: OpenOperation) -> bool:
    return operation.start_reported and operation.is_reported_under_way and not operation.paused


def _run_of(operation: OpenOperation) -> tuple[int, int]:
    _, start, end = operation.slot or operation.shown
    return start, end


def _job(operation: OpenOperation) -> Job:
    order, (start, end) = operation.order, _run_of(operation)
    state: Literal["paused", "dispatched", "planned"] = (
        "paused" if operation.paused else "planned" if operation.state == "planned" else "dispatched"
    )
    return Job(
        order=order.name,
        operation=operation.spec.id,
        state="running" if _is_running(operation) else state,
        start=start,
        end=end,
        due=order.due,
        setup=operation.setup,
        resources=operation.resources,
        waits_for=[each.spec.id for each in operation.feeders if _is_open(each)][:_MOST_NOTES],
        notes=_notes({"job": operation.spec.job}, order.meta, operation.spec.meta),
    )


def _notes(*metas: Any) -> list[tuple[str, str]]:
    """The plain values of `meta`, which is where a sheet's quantity and its own columns go."""
    fields = {name: value for meta in metas if isinstance(meta, dict) for name, value in meta.items()}
    plain = ((name, str(value)) for name, value in fields.items() if isinstance(value, str | int | float))
    return [(name[:_LONGEST_NOTE], text[:_LONGEST_NOTE]) for name, text in plain if text][:_MOST_NOTES]

"""The operator's screen, and what it asks for.

It shows the workshop, since a report that agrees with the plan gives no revision. Only the order of the work
comes from the queues of the last revision.
"""

from dataclasses import dataclass
from functools import partial

from aiohttp import web
from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_json

from nowait.contract.events import DEFAULT_WORKSHOP
from nowait.contract.schedules import Queues
from nowait.live import Service
from nowait.web.access import Access
from nowait.web.declined import Declined
from nowait.web.document import FLOOR
from nowait.web.hours import Hours
from nowait.web.lookup import Lookup, json_reply
from nowait.web.pages import page_route
from nowait.web.stations import Station, Tap, find_jobs, stations_of, what_became_of
from nowait.workshop.workshop import Workshop

PAGE_PATH, DATA_PATH = "/floor", "/page/floor"

_FRESH_FOR = 30  # seconds of the service's clock; people come and go without any event
_TAPS = TypeAdapter(list[Tap])


@dataclass(frozen=True, slots=True)
class Stations:
    time: int
    hours: Hours
    by_machine: dict[str, Station]


def routes(service: Service, lookup: Lookup, access: Access) -> list[web.RouteDef]:
    # Every screen asks every few seconds, so the workshop is looked at once for them all.
    known: dict[tuple[str, tuple[int, int]], Stations] = {}

    async def stations_in(name: str) -> Stations:
        key = name, (service.changes, service.now() // _FRESH_FOR)
        if (stations := known.get(key)) is None:
            queues = lookup.latest(name).revision.queues
            stations = await lookup.inspect(name, partial(_stations, queues, service.now()))
            for outdated in [each for each in known if each[1] < key[1]]:
                del known[outdated]
            known[key] = stations
        return stations

    async def workshop_with(machine: str | None) -> str | None:
        """For a link that names none. It goes by the machine, so that a new workshop does not take it."""
        names = sorted(service.workshop_names(), key=lambda name: name != DEFAULT_WORKSHOP)
        if not names and service.not_ready:
            raise Declined(503, f"not ready: {service.not_ready}", {"Retry-After": "5"})
        for name in names if machine else ():
            if machine in (await stations_in(name)).by_machine:
                return name
        return next(iter(names), None)

    async def screen(request: web.Request) -> web.Response:
        query, chosen = request.query, request.query.get("machine")
        name = query.get("workshop") or await workshop_with(chosen)
        stations = await stations_in(name) if name else Stations(0, Hours(), {})
        now = max(service.now(), stations.time)
        shown = [each for each in stations.by_machine.items() if chosen in (None, each[0])]
        view: dict[str, object] = {
            "clock": service.now(),
            "now": now,  # an event's stamp may have taken the workshop past the clock
            "zone": stations.hours.zone(service.timezone),
            "role": (role := access.user_of(request).role),
            "takes_events": access.accept_events and role != "viewer",
            "not_ready": service.not_ready,
            "assumed": service.rules.settings.feedback == "assumed",
            "workshops": service.workshop_names(),
            "workshop": name,
            "machines": [_machine(*each, now, whole=chosen is not None) for each in shown],
        }
        if name and chosen and "find" in query:
            view["found"] = await lookup.inspect(name, partial(find_jobs, chosen, query["find"]))
        if name and "taps" in query:
            view["taps"] = await lookup.inspect(name, partial(what_became_of, _taps(query["taps"])))
        return json_reply(to_json(view))

    return [page_route(PAGE_PATH, FLOOR), web.get(DATA_PATH, screen)]


def _taps(text: str) -> list[Tap]:
    try:
        return _TAPS.validate_json(text)
    except ValidationError:
        raise Declined(400, "taps: must be a JSON list of [id, order, operation]") from None


def _stations(queues: Queues | None, clock: int, workshop: Workshop) -> Stations:
    floor, hours = workshop.floor, Hours()
    hours.rows(floor)
    return Stations(floor.now, hours, stations_of(floor, queues, max(clock, floor.now)))


def _machine(name: str, station: Station, now: int, *, whole: bool) -> dict[str, object]:
    """An outage with no stated end lasts until it is reported over."""
    outages = [
        {"name": each.name or None, "until": None if each.estimated else each.until}
        for each in station.outages
        if each.start <= now and (now < each.until or each.estimated)
    ]
    shown = {"name": name, "shared": station.shared, "outages": outages, "more": station.more}
    if not whole:
        return shown | {"jobs": station.current}
    return shown | {"jobs": station.jobs, "stopped": station.stopped, "people": station.people}

"""The events that describe the plant: calendars, machines, resources and their outages."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

from nowait.contract import limits
from nowait.contract.events import PLANT_CALENDAR
from nowait.contract.refusal import Refusal, quoted
from nowait.sheets.plant.assets import Assets
from nowait.sheets.plant.changeovers import Setups
from nowait.sheets.plant.hours import Hours, period_of
from nowait.sheets.plant.placed import Placed, build
from nowait.sheets.plant.register import Asset
from nowait.sheets.plant.stock import as_number
from nowait.sheets.settings import Settings
from nowait.sheets.tables.table import Entry, Table, entries_of

Fields = dict[str, Any]


def outages_of(tables: Sequence[Table], assets: Assets) -> list[tuple[Entry, list[Asset]]]:
    """Each row with those who are out. With nobody named, the whole plant is."""
    return [(entry, assets.owners_of(entry)) for entry in entries_of(tables, "outages")]


def plant_events(
    hours: Hours,
    setups: dict[Asset, Setups],
    outages: list[tuple[Entry, list[Asset]]],
    settings: Settings,
    time: int,
) -> list[Placed]:
    zone = str(settings.timezone) if settings.timezone else None
    for entry, _ in outages:
        if not any(name in entry for name in ("machine", "work center", "person", "tool")):
            entry.note("names no machine, so the whole plant is closed")
            hours.add_days(entry)
    # Days off follow each one's own clock only if each has a zone.
    has_zones = any(asset.given.value("timezone") for asset in hours.own)
    drafts = [
        *_calendars(hours, zone, has_zones),
        *(each for asset in hours.own for each in _asset(asset, hours, setups.get(asset), zone, has_zones)),
        *(each for entry, owners in outages for each in _outages(entry, owners, settings, time)),
    ]
    # A setter is defined before the machine that needs one, and that before its outages.
    drafts.sort(key=lambda each: (each[1]["type"].endswith(".down"), bool(each[1].get("setup_needs"))))
    events = []
    for entry, fields in drafts:
        if fields.get("shifts") and not fields.get("timezone") and not (fields.get("calendar") and has_zones):
            entry.table.findings.fault(
                "", 0, None, "shifts are in local time; set --timezone, such as --timezone Europe/Berlin"
            )
        try:
            events.append(build(entry, fields | {"time": time}))
        except Refusal as refusal:
            name = fields.get("machine") or fields.get("resource") or fields.get("calendar")
            entry.fault(None, f"{quoted(name)}: {refusal.reason}")
    return events


def _calendars(hours: Hours, zone: str | None, has_zones: bool) -> Iterator[tuple[Entry, Fields]]:
    for name, each in hours.calendars.items():
        own_zone = each.timezone or (None if has_zones and name == PLANT_CALENDAR else zone)
        periods = {"shifts": each.shifts, "closed": each.closed, "open": each.open}
        yield each.entry, {"type": "calendar.defined", "calendar": name, "timezone": own_zone, **periods}


def _asset(
    asset: Asset, hours: Hours, setups: Setups | None, zone: str | None, has_zones: bool
) -> Iterator[tuple[Entry, Fields]]:
    shifts, calendar = hours.own[asset]
    capacity, entry = asset.given.value("capacity") or 1, (asset.rows or [asset.entry])[0]
    zone = asset.given.value("timezone") or (
        zone if shifts or (not calendar and (has_zones or asset.is_listed)) else None
    )
    fields: Fields = {"shifts": shifts, "calendar": calendar, "timezone": zone}
    if asset.works and asset.is_needed:
        entry.fault(
            None,
            f"{quoted(asset.name)} is the machine of one operation, and needed besides by "
            "another; it can be only one of these",
        )
    elif asset.is_resource:
        units = limits.CAPACITY if capacity == "unlimited" else capacity
        yield entry, fields | {"type": "resource.defined", "resource": asset.name, "capacity": units}
    elif asset.is_listed or shifts or calendar or setups or zone:
        if any("capacity" in row and row.table.kind == "shifts" for row in asset.rows):
            entry.fault(
                "capacity",
                f"{quoted(asset.name)} is a machine, and only people and tools "
                "have a capacity for each shift",
            )
        fields["shifts"] = [{key: each[key] for key in ("days", "from", "to")} for each in shifts]
        own = {
            "machine": asset.name,
            "capacity": capacity,
            "setups": setups,
            "family": asset.given.value("family"),
            "batch": as_number(asset.given.value("load size")) if asset.is_oven else None,
            "setup_needs": asset.setup_needs,
        }
        yield entry, fields | {"type": "machine.defined", **own}


def _outages(
    entry: Entry, owners: list[Asset], settings: Settings, time: int
) -> Iterator[tuple[Entry, Fields]]:
    zone = settings.timezone or UTC
    start, end = period_of(entry, zone)
    if None in entry.values.values() or not owners:
        return
    if end is not None and start is not None and end < start:
        entry.fault("until", "lies before the start")
    elif end is not None and end <= time:
        entry.note("over before the plan begins")
    else:
        if end is None:
            entry.note("has no end, so it is taken to last the repair time, and until it is reported up")
        # With a name, a later export can move or withdraw it.
        since = "" if start is None else f" {datetime.fromtimestamp(start, zone):%Y-%m-%d %H:%M}"
        name = (entry.get("outage") or entry.get("reason") or "outage")[:200] + since
        fields = {"from": start, "until": end, "outage": name}
        for asset in owners:
            if asset.is_resource:
                count = entry.get("capacity") if isinstance(entry.get("capacity"), int) else None
                yield entry, fields | {"type": "resource.down", "resource": asset.name, "count": count}
            else:
                if entry.get("capacity") not in (None, asset.given.value("capacity") or 1):
                    entry.fault(
                        "capacity",
                        f"{quoted(asset.name)} is a machine, which is down as a whole or not at all",
                    )
                yield entry, fields | {"type": "machine.down", "machine": asset.name}

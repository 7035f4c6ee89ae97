"""When each machine and person works: shifts, calendars and days off."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import Any

from nowait.contract.events import PLANT_CALENDAR
from nowait.contract.fields import DAYS
from nowait.contract.refusal import quoted
from nowait.contract.times import format_time
from nowait.sheets.findings import MissingSetting, UnknownWord, counted, some
from nowait.sheets.plant.assets import Assets
from nowait.sheets.plant.names import Names, together
from nowait.sheets.plant.register import Asset
from nowait.sheets.settings import Settings
from nowait.sheets.tables.cell_shapes import is_clock
from nowait.sheets.tables.table import Entry, Table, entries_of
from nowait.sheets.values.lists import parts_of
from nowait.sheets.values.shifts import Shift, has_hours, read_shifts
from nowait.sheets.values.words import truth_of

_OWNERS = ("machine", "work center", "person", "tool")
_DAY_OFF = ("off", "closed", "frei", "free")


@dataclass(slots=True)
class Calendar:
    entry: Entry
    shifts: list[Shift] = field(default_factory=list)
    closed: list[Any] = field(default_factory=list)
    open: list[Any] = field(default_factory=list)
    timezone: str | None = None


def has_any_hours(tables: Sequence[Table], settings: Settings) -> bool:
    kinds = ("shifts", "holidays")
    return bool(settings.shifts) or any(
        table.kind in kinds or table.has("shifts", "calendar", "days") for table in tables
    )


class Hours:
    def __init__(self, tables: Sequence[Table], assets: Assets, settings: Settings) -> None:
        self.calendars: dict[str, Calendar] = {}
        self._zone = settings.timezone or UTC
        self._patterns: dict[str, list[Shift]] = {}  # shifts by name, such as Early
        self._of_nobody: list[Entry] = []
        self._shifts: dict[Entry, list[Shift]] = {}
        for entry in entries_of(tables, "shifts"):
            self._add_shifts(entry, assets)
        for entry in entries_of(tables, "holidays"):
            self.add_days(entry)
        self._names = Names([*self._patterns, *self.calendars])
        self._is_named = False  # whether anybody follows a pattern or a calendar by its name
        self.own = {asset: self._of(asset) for asset in assets.all()}
        self._give_the_rest(tables, settings)

    def _add_shifts(self, entry: Entry, assets: Assets) -> None:
        label = entry.name("shifts")
        has_own_hours = any(name in entry for name in ("from", "until", *DAYS)) or has_hours(label)
        if label and has_own_hours and not has_hours(label):
            self._patterns.setdefault(label, []).extend(self._shifts_in(entry))
        if any(name in entry for name in _OWNERS):
            for asset in assets.owners_of(entry):
                asset.rows.append(entry)
                asset.given.take(entry, ("timezone", "calendar"), quoted(asset.name))
        elif name := entry.name("calendar"):
            calendar = self.calendars.setdefault(name, Calendar(entry))
            calendar.shifts += self._shifts_in(entry) if has_own_hours else self._pattern(entry, label)
            calendar.timezone = entry.get("timezone") or calendar.timezone
        elif entry.table.has(*_OWNERS) and not label and entry is not entry.table.entries[0]:
            # As in any table, an empty cell repeats the one above.
            above = entry.table.entries[entry.table.entries.index(entry) - 1]
            entry.values |= {name: above.values[name] for name in _OWNERS if name in above}
            if any(name in entry for name in _OWNERS):
                self._add_shifts(entry, assets)
            else:
                self._of_nobody.append(entry)
        else:
            self._of_nobody.append(entry)

    def _pattern(self, entry: Entry, label: str) -> list[Shift]:
        if label not in self._patterns:
            entry.fault("shifts", f"no shift above is {quoted(label)}{Names(self._patterns).hint(label)}")
        return self._patterns.get(label, [])

    def _shifts_in(self, entry: Entry) -> list[Shift]:
        if entry not in self._shifts:
            shifts = _read_row(entry)
            capacity = entry.get("capacity") if entry.table.kind == "shifts" else None
            self._shifts[entry] = [shift | {"capacity": capacity} for shift in shifts] if capacity else shifts
        return self._shifts[entry]

    def add_days(self, entry: Entry) -> None:
        """A row of days off, or of overtime."""
        start, end = period_of(entry, self._zone)
        if start is None or end is None:
            if None not in entry.values.values():
                entry.fault(
                    "until" if start else "date" if entry.table.has("date") else "from", "has no value"
                )
            return
        first, last = (datetime.fromtimestamp(each, self._zone) for each in (start, end))
        period: Any = {"from": format_time(start), "until": format_time(end)}
        if first.time() == last.time() == time() and start < end:
            period = {"from": str(first.date()), "until": str(last.date() - timedelta(days=1))}
        for name in parts_of(entry.name("calendar")) or [PLANT_CALENDAR]:
            name = Names(self.calendars).find(name) or name
            calendar = self.calendars.setdefault(name, Calendar(entry))
            (calendar.open if entry.get("open") else calendar.closed).append(period)

    def _of(self, asset: Asset) -> tuple[list[Shift], str | None]:
        """Its own shifts and its calendar."""
        shifts: list[Shift] = []
        calendar = None
        for entry in asset.rows:
            is_spelt_out = any(name in entry for name in ("from", "until", *DAYS)) or has_hours(
                entry.name("shifts")
            )
            if is_spelt_out:
                shifts += self._shifts_in(entry)
            for name, label in self._labels(entry, ("calendar",) if is_spelt_out else ("calendar", "shifts")):
                self._is_named = True
                if label in self.calendars and (name == "calendar" or label not in self._patterns):
                    calendar = label
                else:
                    days = entry.get("days")
                    shifts += [each | {"days": days} if days else each for each in self._patterns[label]]
            if "days" in entry and not is_spelt_out and "shifts" not in entry:
                shifts.append({"days": entry.get("days") or DAYS, "from": "00:00", "to": "24:00"})
        return shifts, calendar

    def _labels(self, entry: Entry, fields: tuple[str, ...]) -> list[tuple[str, str]]:
        found = []
        for name in fields:
            cell = entry.name(name)
            for part in (
                [cell]
                if self._names.find(cell)
                else [each for text in parts_of(cell) for each in together(text)]
            ):
                if label := self._names.find(part):
                    found.append((name, label))
                elif self._names:
                    entry.fault(
                        name, UnknownWord(f"no shift or calendar is {quoted(part)}{self._names.hint(part)}")
                    )
                else:
                    flag = "--ignore-column " + quoted(entry.table.columns[name].title)
                    cause = (
                        f"{quoted(part)} gives no hours; write them as 'mon-fri "
                        "08:00-16:00', add a table of shifts"
                    )
                    entry.fault(name, MissingSetting(f"{cause}, or set {flag} and --shifts"))
        return found

    def _give_the_rest(self, tables: Sequence[Table], settings: Settings) -> None:
        """Machines without shifts get the plant's, or those of --shifts."""
        findings = tables[0].findings
        usual = [shift for entry in self._of_nobody for shift in self._shifts_in(entry)]
        calendars = [name for name, each in self.calendars.items() if name != PLANT_CALENDAR]
        only = calendars[0] if len(calendars) == 1 and not self._is_named else None
        if len(calendars) > 1 and not self._is_named:
            cause = f"nobody follows the calendars {some(calendars)}; give the machines a column `Calendar`"
            self.calendars[calendars[0]].entry.table.fault(0, None, cause)
        source = "the plant's shifts"
        if settings.shifts and (self._is_named or not usual):
            usual, source = read_shifts(settings.shifts), "the shifts of --shifts"
        bare = []
        for asset, (shifts, calendar) in self.own.items():
            calendar = calendar or (None if asset.is_resource else only)
            if not (asset.is_resource or shifts or (calendar and self.calendars[calendar].shifts)):
                bare.append(asset)
                shifts = usual
            self.own[asset] = shifts, calendar
        if bare := [each for each in bare if each.works]:
            hours = source if usual else "no shifts, so open at all hours"
            findings.explain(f"{counted(len(bare), 'machine')}: {hours}")


def _read_row(entry: Entry) -> list[Shift]:
    days, hours, shifts = entry.get("days"), entry.name("shifts"), []
    ticked = []
    for day in (day for day in DAYS if day in entry):
        cell = entry.name(day)
        if has_hours(cell):
            shifts += _spelt(entry, day, [day])
        elif truth_of(cell) and ("from" in entry or has_hours(hours)):
            ticked.append(day)
        elif truth_of(cell) is not False and cell.lower() not in _DAY_OFF:
            entry.fault(day, MissingSetting(f"{quoted(cell)} is not hours such as 08:00-16:00"))
    if entry.table.has(*DAYS) and not (days := ticked):
        return shifts
    if has_hours(hours) and "from" not in entry:
        return _spelt(entry, "shifts", days)
    if "from" not in entry and "until" not in entry and days:
        return []  # a day on which nobody works
    if not entry.require("from", "until"):
        return []
    if days is None and "days" not in entry:
        entry.note("no days are given, so these hours hold on all seven")
    return [{"days": days or DAYS, "from": entry.get("from"), "to": entry.get("until")}]


def _spelt(entry: Entry, name: str, days: list[str] | None) -> list[Shift]:
    try:
        return read_shifts(entry.name(name), days)
    except ValueError as error:
        entry.fault(name, UnknownWord(error))
        return []


def period_of(entry: Entry, zone: tzinfo) -> tuple[int | None, int | None]:
    """From `from`, `until`, `date` and `duration`, whichever the row has. A date alone is its whole day."""
    start, end, day = (entry.get(name) for name in ("from", "until", "date"))
    if start is None:
        start = day
    length = entry.get("duration")
    if start is not None and end is None and "until" not in entry:
        local = datetime.fromtimestamp(start, zone)
        if length:
            end = start + round(length.seconds)
        elif local.time() == time() and ("from" not in entry or entry.table.kind == "holidays"):
            end = int((local + timedelta(days=1)).timestamp())
    elif start is not None and end is not None and is_clock(entry.text("until")):
        # A time of day is on the start's day or the next.
        clock, local = datetime.fromtimestamp(end, zone).time(), datetime.fromtimestamp(start, zone)
        end = int(
            (datetime.combine(local.date(), clock, zone) + timedelta(days=clock <= local.time())).timestamp()
        )
    return start, end

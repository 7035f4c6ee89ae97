"""One sync: read the export, compare it with the workshop, send what has changed, and write dates back."""

import asyncio
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Protocol
from zoneinfo import ZoneInfo

from nowait.contract import events as ev
from nowait.contract import limits
from nowait.contract.schedules import Revision
from nowait.sheets.api import BadSheet, Settings
from nowait.sheets.changes.comparing import Changes, compare
from nowait.sheets.changes.reviewing import digest_of, kept_mappings, read_for
from nowait.sheets.flags import Option
from nowait.sheets.mapping import Mapping
from nowait.sheets.questions import misfits
from nowait.sheets.reader import File, UnreadSheet, fitting_mapping
from nowait.sheets.tables.survey import TableView
from nowait.sync import guards
from nowait.sync.targets import State, Target
from nowait.workshop.exports import ID_PREFIX

_LOOK_EVERY = 0.5  # seconds


class Source(Protocol):
    @property
    def name(self) -> str: ...

    def read(self) -> list[File]:
        """Raises `BadSheet`."""


@dataclass(slots=True)
class Outcome:
    changes: Changes = field(default_factory=Changes)
    faults: list[str] = field(default_factory=list)  # with any, nothing has changed
    notes: list[str] = field(default_factory=list)
    views: list[TableView] = field(default_factory=list)  # of an export that could not be read
    report: ev.ExportRead | None = None


@dataclass(frozen=True, slots=True)
class Sync:
    source: Source
    target: Target
    workshop: str
    settings: Settings
    options: Sequence[Option] = ()
    mapping: Mapping | None = None  # else one of those that the workshop keeps
    every: int | None = None
    most_cancelled: float = 0.25
    force: bool = False  # take an export that looks as if it were not whole

    async def look(self) -> Outcome:
        """What it would do. Raises `Unreachable`."""
        try:
            files = await asyncio.to_thread(self.source.read)
        except BadSheet as error:
            return self._reported(Outcome(faults=list(error.faults)), await self.target.read(self.workshop))
        state = await self.target.read(self.workshop)
        try:
            outcome = await asyncio.to_thread(self._compare, files, state)
        except BadSheet as error:
            outcome = Outcome(
                faults=list(error.faults), views=error.views if isinstance(error, UnreadSheet) else []
            )
        return self._reported(outcome, state)

    async def run(self) -> Outcome:
        """Raises `Unreachable`."""
        outcome = await self.look()
        assert outcome.report
        refused = await self.target.send([*outcome.changes.events, outcome.report])
        outcome.notes += [f"refused: {each}" for each in refused]
        return outcome

    async def write_back(
        self, outcome: Outcome, write: Callable[[Revision], None], patience: float
    ) -> str | None:
        """Once the service has answered the sync. Gives why it has not written. Raises `Unreachable`."""
        deadline = time.monotonic() + patience
        while True:
            workshop, revision, _, is_answered = await self.target.read(self.workshop)
            if revision and is_answered and outcome.report and outcome.report.id in workshop.seen:
                break
            if time.monotonic() > deadline:
                return f"no service has answered within {patience:g} seconds, so no dates were written"
            await asyncio.sleep(_LOOK_EVERY)
        try:
            await asyncio.to_thread(write, revision)
        except (BadSheet, OSError) as error:
            return f"no dates were written: {getattr(error, 'strerror', None) or error}"
        return None

    async def report_fault(self, outcome: Outcome, fault: str) -> None:
        """One that came after the export was taken. Raises `Unreachable`."""
        assert outcome.report
        await self.target.send(
            [outcome.report.model_copy(update={"id": _new_id(), "faults": _lines([fault, *outcome.faults])})]
        )

    def _compare(self, files: list[File], state: State) -> Outcome:
        workshop, floor = state.workshop, state.workshop.floor
        last = floor.exports.last_good_sync
        if not self.force and (faults := list(guards.of_files(files, last))):
            raise BadSheet(*faults)
        mapping = self.mapping or fitting_mapping(files, kept_mappings(workshop)) or Mapping()
        zones = set(floor.time_zones().values())
        usual = replace(self.settings, usual_timezone=ZoneInfo(zones.pop()) if len(zones) == 1 else None)
        sheet = read_for(workshop, files, mapping.applied_to(usual, self.options), state.now)
        if faults := misfits(
            [mapping] if self.mapping else kept_mappings(workshop), sheet.views, must_fit=bool(self.mapping)
        ):
            raise UnreadSheet(faults, sheet.views)
        orders, unfinished = len(floor.orders), sum(each.state != "done" for each in floor.operations())
        changes = compare(workshop, sheet, state.now, cancel="sent")
        faults = [
            *guards.of_tables(sheet, last, self.most_cancelled),
            *guards.of_changes(changes, orders, unfinished, self.most_cancelled),
        ]
        if faults and not self.force:
            raise BadSheet(*faults)
        report = ev.ExportRead(
            time=state.now,
            digest=digest_of(files),
            start=sheet.time,
            rows=sheet.sizes,
            ends_lines=not guards.unended(files),
        )
        return Outcome(changes, notes=[*changes.remarks(), *sheet.notes], report=report)

    def _reported(self, outcome: Outcome, state: State) -> Outcome:
        fields = {
            "id": _new_id(),
            "by": ev.EXPORT_SENDER,
            "workshop": self.workshop,
            "source": self.source.name[: limits.NAME_CHARACTERS],
            "every": self.every,
        }
        told = {
            "changes": len(outcome.changes.events),
            "faults": _lines(outcome.faults),
            "notes": _lines(outcome.notes),
        }
        outcome.report = (outcome.report or ev.ExportRead(time=state.now)).model_copy(update=fields | told)
        return outcome


def _new_id() -> str:
    return f"{ID_PREFIX}{uuid.uuid4().hex[:24]}"


def _lines(lines: Sequence[str]) -> tuple[str, ...]:
    return tuple(each[: limits.EXPORT_LINE_CHARACTERS] for each in islice(lines, limits.EXPORT_LINES))

"""The machines' closed time as the page draws it. Machines with the same shifts share one list of spans."""

from collections import Counter
from datetime import tzinfo

from nowait.contract.events import Shift
from nowait.contract.limits import DAY, YEAR
from nowait.workshop.calendar import Calendar, Span
from nowait.workshop.floor import Floor
from nowait.workshop.machines import Machine, Outage

Row = tuple[str, int | None, tuple[Outage, ...], int | None]  # its name, pattern, outages and capacity
Rows = dict[str, list[Row]]

_BEFORE, _AFTER = 7 * DAY, 28 * DAY  # shown around the plan
_MOST_SPANS = 50_000


class Hours:
    def __init__(self) -> None:
        self._patterns: dict[tuple[tuple[Shift, ...], str], int] = {}
        self._zones: Counter[str] = Counter()

    def rows(self, floor: Floor) -> Rows:
        return {"machines": [*map(self._row, floor.machines.values())], "resources": []}

    def _row(self, machine: Machine) -> Row:
        capacity = machine.definition.capacity if machine.definition else 1
        return (
            machine.name,
            self._pattern(machine),
            machine.outages,
            None if capacity == "unlimited" else capacity,
        )

    def _pattern(self, machine: Machine) -> int | None:
        if not (definition := machine.definition):
            return None
        if definition.timezone not in (None, "UTC"):
            self._zones[definition.timezone or "UTC"] += 1
        if not definition.shifts:
            return None
        return self._patterns.setdefault(
            (tuple(definition.shifts), definition.timezone or "UTC"), len(self._patterns)
        )

    def patterns(self, first: int, last: int) -> list[dict[str, list[Span]]]:
        """Each pattern's time off shift around a plan. One of many years gets it only for its beginning."""
        spans_a_day = sum(len(shifts) for shifts, _ in self._patterns) or 1
        start = max(0, first - _BEFORE)
        end = min(last + _AFTER, first + min(5 * YEAR, max(7, _MOST_SPANS // spans_a_day) * DAY))
        return [
            {
                "closed": Calendar(shifts, zone).closed_spans(start, end),
                "holidays": [],
                "overtime": [],
                "levels": [],
            }
            for shifts, zone in self._patterns
        ]

    def zone(self, chosen: tzinfo | None) -> str | None:
        """The plant's time zone: the one given by `--timezone`, else that of most machines."""
        return str(chosen) if chosen else next((zone for zone, _ in self._zones.most_common(1)), None)

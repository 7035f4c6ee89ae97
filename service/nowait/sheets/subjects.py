"""What an export speaks of, by its tables and columns. A comparison leaves everything else as it is."""

from collections.abc import Sequence
from dataclasses import dataclass

from nowait.contract import events as ev
from nowait.sheets.settings import Settings
from nowait.sheets.tables.kinds import NEED_FIELDS
from nowait.sheets.tables.table import Table, of_kind

_WORK = "orders", "operations", "routings", "assignments", "products"
_TERMS = {
    "due": ("due", "operation due"),
    "release": ("release", "arrival"),
    "weight": ("weight", "priority", "rush"),
    "quantity": ("quantity", "quantity left"),
    "lot": ("lot size",),
}
# By the field of a step: the columns and the kinds of table that give it.
_OF_STEPS = {
    "needs": (NEED_FIELDS, ("people", "tools")),
    "family": (("family",), ("changeovers",)),
    "uses": ((), ("stock", "purchases")),
    "makes": ((), ()),
    "size": (("piece size",), ()),
    "pausable": (("pausable",), ()),
    "no_wait": (("no wait",), ()),
    "min_wait": (("min wait", "move time"), ()),
    "max_wait": (("max wait",), ()),
    "transfer": (("transfer", "transfer quantity"), ()),
    "after": (("after", "predecessors"), ()),
    "release": (("operation release", "release"), ()),
}
_OF_MACHINES = {"capacity": "capacity", "batch": "load size", "setup_needs": "setter", "family": "family"}


@dataclass(frozen=True, slots=True)
class Subjects:
    tables: frozenset[str]  # their kinds
    terms: frozenset[str]  # of orders
    unsaid_of_steps: tuple[str, ...]
    fields: frozenset[tuple[str, str]]  # of definitions, each after its event's type
    has_calendars_holidays: bool  # and not only the whole plant's
    has_status: bool
    has_pins: bool
    unused_items: frozenset[str]  # listed, but taken by none of its orders

    def has_field(self, event: ev.Definition, name: str) -> bool:
        is_named = isinstance(event, ev.CalendarDefined) and event.calendar != ev.PLANT_CALENDAR
        if name in ("closed", "open") and is_named and not self.has_calendars_holidays:
            return False
        return (event.type, name) in self.fields


def subjects_of(tables: Sequence[Table], settings: Settings, unused_items: set[str]) -> Subjects:
    def has(kinds: Sequence[str], *columns: str) -> bool:
        return any(table.has(*columns) for table in of_kind(tables, *kinds))

    def has_hours(*kinds: str) -> bool:
        return has(kinds, "shifts", "calendar", "days", "from", "timezone")

    kinds = frozenset(table.kind for table in tables)
    hours = "shifts", "calendar", "timezone"
    is_timed = (
        "machine.defined",
        has_hours("machines") or has(["shifts"], "machine", "work center") or settings.shifts,
    )
    is_staffed = "resource.defined", has_hours("people", "tools") or has(["shifts"], "person", "tool")
    spoken = {
        **{(kind, name): is_said for kind, is_said in (is_timed, is_staffed) for name in hours},
        **{("machine.defined", name): has(["machines"], column) for name, column in _OF_MACHINES.items()},
        ("machine.defined", "setups"): "changeovers" in kinds,
        ("resource.defined", "capacity"): has(["people", "tools", "machines"], "capacity"),
        ("calendar.defined", "closed"): "holidays" in kinds,
        ("calendar.defined", "open"): has(["holidays"], "open"),
    }
    return Subjects(
        kinds,
        frozenset(name for name, columns in _TERMS.items() if has(_WORK, *columns)),
        tuple(
            name
            for name, (columns, own) in _OF_STEPS.items()
            if not has(_WORK, *columns) and kinds.isdisjoint(own)
        ),
        frozenset(key for key, is_said in spoken.items() if is_said),
        has(["holidays"], "calendar"),
        has(_WORK, "status"),
        has(_WORK, "pinned machine", "pinned start"),
        frozenset(unused_items),
    )

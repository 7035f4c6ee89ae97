"""The kinds of table, the fields that each can hold, and what a table must have to be of that kind."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from nowait.contract.fields import DAYS

PLACES = ("machine", "work center", "other machines")
RUN_TIMES = ("duration", "time per piece", "rate", "total time")
TIME_FIELDS = (*RUN_TIMES, "setup", "teardown", "base quantity", "batch size", "unit", "setup unit")
NEED_FIELDS = ("person", "skill", "tool", "needs", "crew")
WAITS = ("min wait", "move time", "max wait", "transfer", "transfer quantity")
PROGRESS = (
    "status",
    "quantity done",
    "quantity left",
    "quantity scrapped",
    "share done",
    "time left",
    "actual start",
    "actual end",
)
ORDER_FIELDS = ("due", "arrival", "release", "weight", "priority", "rush", "order status", "workshop")
_STEP = (
    *("operation", "operation id", "sequence", *PLACES, *TIME_FIELDS, "efficiency", "next", "predecessors"),
    *("no wait", *WAITS, "job", "family", "pausable", *NEED_FIELDS, "scrap share", "piece size"),
)
_LIVE = (*PROGRESS, "after", "operation due", "operation release", "pinned machine", "pinned start")
_ORDER = ("order", "product", "routing", "quantity", "lot size", *ORDER_FIELDS)
_HOURS = ("shifts", "calendar", "timezone", "days", "from", "until")
_OWNERS = ("machine", "work center", "person", "tool")

Has = Callable[..., bool]  # whether there is a column for any of these fields


@dataclass(frozen=True, slots=True)
class Kind:
    name: str
    fields: tuple[str, ...]  # of two fields that a header may name, the earlier is taken
    is_met: Callable[[Has], bool]
    needs: str  # the same in words
    borrowed: Mapping[str, str] = field(default_factory=dict)  # other fields whose names mean one of its own


def _has_steps(has: Has) -> bool:
    if has(*RUN_TIMES):
        return has(*PLACES, "operation", "sequence")
    return (has("operation", "sequence") and has(*PLACES)) or (has("operation") and has("sequence"))


_KINDS = (
    Kind(
        "operations",
        (*_ORDER, *_STEP, *_LIVE, "line"),
        lambda has: has("order") and _has_steps(has),
        "an order, a machine and a duration",
    ),
    Kind(
        "orders",
        (*_ORDER, "line", *PLACES, *TIME_FIELDS, "job", "family", "pausable", *NEED_FIELDS, *_LIVE),
        lambda has: has("order"),
        "an order",
        {"predecessors": "after"},
    ),
    Kind(
        "routings",
        ("product", "routing", *_STEP),
        lambda has: has("product", "routing") and (_has_steps(has) or has(*PLACES)),
        "a product, a machine and a time",
    ),
    Kind(
        "assignments",
        ("order", "product", "routing", *_STEP, "quantity", *_LIVE),
        lambda has: (
            has("operation") and has(*PLACES, *RUN_TIMES, *NEED_FIELDS, *PROGRESS, "predecessors", "next")
        ),
        "an operation, and its machine, people or status",
    ),
    Kind(
        "products",
        ("product", "routing", "family", *TIME_FIELDS, "tool", "lot size", "piece size", "on hand"),
        lambda has: (
            has("product") and has("routing", "family", "tool", "lot size", "piece size", "setup", *RUN_TIMES)
        ),
        "a product, and its routing, family or time",
    ),
    Kind(
        "bom",
        (
            "parent",
            "component",
            "product",
            "operation",
            "level",
            "quantity per",
            "base quantity",
            "make or buy",
            "scrap share",
        ),
        lambda has: (
            sum(map(has, ("parent", "component", "product"))) > 1
            or (has("level", "operation") and has("product", "component") and has("quantity per"))
        ),
        "a parent and a component",
        {"quantity": "quantity per"},
    ),
    Kind(
        "stock",
        ("product", "on hand", "lead time"),
        lambda has: has("product") and has("on hand"),
        "an item and what is on hand",
        {"quantity": "on hand", "component": "product"},
    ),
    Kind(
        "purchases",
        ("purchase order", "product", "quantity", "quantity left", "quantity done", "due", "status"),
        lambda has: has("product") and has("quantity", "quantity left") and has("due"),
        "an item, a quantity and a due date",
        {"order": "purchase order", "component": "product", "arrival": "due", "date": "due"},
    ),
    Kind(
        "machines",
        (
            "machine",
            "work center",
            "capacity",
            *_HOURS,
            "family",
            "efficiency",
            "rate",
            "skill",
            "person",
            "status",
            "group",
            "load size",
            "setter",
        ),
        lambda has: has("machine", "work center"),
        "a machine",
    ),
    Kind(
        "people",
        ("person", "skill", "machine", "capacity", *_HOURS, "status", "group"),
        lambda has: has("person"),
        "a person",
        {"work center": "machine", "crew": "capacity", "operation": "skill"},
    ),
    Kind(
        "tools",
        ("tool", "capacity", *_HOURS, "status", "group"),
        lambda has: has("tool"),
        "a tool",
    ),
    Kind(
        "shifts",
        (*_OWNERS, *_HOURS, *DAYS, "capacity"),
        lambda has: (
            (has("from") and has("until")) or sum(map(has, DAYS)) > 2 or (has("shifts") and has("calendar"))
        ),
        "days, from and until",
        {"crew": "capacity"},
    ),
    Kind(
        "holidays",
        ("date", "from", "until", "calendar", "open", "reason"),
        lambda has: has("date") or (has("from") and has("until")),
        "a date",
    ),
    Kind(
        "outages",
        (*_OWNERS, "from", "until", "date", "duration", "capacity", "outage", "reason"),
        lambda has: has(*_OWNERS) and has("from", "until", "date"),
        "a machine or a person, from and until",
    ),
    Kind(
        "changeovers",
        ("machine", "work center", "from family", "to family", "duration", "unit"),
        lambda has: has("from family") and has("to family") and has("duration"),
        "from, to and a time, or families along the top and down the side",
        {"from": "from family", "until": "to family", "setup": "duration"},
    ),
    Kind(
        "settings",
        ("setting", "value"),
        lambda has: has("setting") and has("value"),
        "a setting and a value",
        {"name": "setting"},
    ),
)
KINDS = {kind.name: kind for kind in _KINDS}
MOMENT_FIELDS = (
    *("due", "arrival", "release", "operation due", "operation release", "pinned start"),
    *("actual start", "actual end", "from", "until", "date"),
)
OWN_COLUMN = "note"  # shown on the dispatch lists, and otherwise left alone
FIELDS = (
    *dict.fromkeys(name for kind in _KINDS for name in kind.fields),
    *(f"{name} time" for name in MOMENT_FIELDS[:-1]),
    OWN_COLUMN,
)

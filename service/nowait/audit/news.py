"""What one revision's events bring."""

from dataclasses import dataclass, field

from nowait.audit.plan import Key


@dataclass(slots=True)
class News:
    has_fact: bool = False  # something that may move dispatched work
    placed: set[str] = field(default_factory=set)  # new orders
    replaced: set[str] = field(default_factory=set)
    rushed: set[str] = field(default_factory=set)
    cancelled: set[str] = field(default_factory=set)
    pinned: set[Key] = field(default_factory=set)
    unpinned: set[Key] = field(default_factory=set)
    redefined: bool = False  # a machine, a resource or a calendar
    failed: dict[Key, int] = field(default_factory=dict)  # and when
    taken: dict[str, list[int]] = field(default_factory=dict)  # when work may have begun on each machine

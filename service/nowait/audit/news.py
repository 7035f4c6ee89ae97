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
    revived: set[str] = field(default_factory=set)  # orders that had finished, or were cancelled
    has_withdrawal: bool = False
    corrected: set[str] = field(default_factory=set)  # orders that reports have named
    failed: dict[Key, int] = field(default_factory=dict)  # and when
    taken: set[str] = field(default_factory=set)  # machines on which reported work may have begun

"""The live service, on any transport.

`Service` gives each partition that its transport leases to it an `Owner`, which loops on the event loop:
gather records, have the `Partition` plan on the planning thread, commit what came of it in one transaction,
and only then show it. A partition keeps a `DurableWorkshop` for each workshop. When a commit fails,
all of this is thrown away and restored from the state that was committed.
"""

from nowait.live.clocks import Clock, FastClock, WallClock
from nowait.live.latest_revisions import HistoryEntry, Published
from nowait.live.rules import Rules
from nowait.live.service import Service
from nowait.live.transport import CannotServe
from nowait.live.transports.memory import MemoryTransport

__all__ = [
    "CannotServe",
    "Clock",
    "FastClock",
    "HistoryEntry",
    "MemoryTransport",
    "Published",
    "Rules",
    "Service",
    "WallClock",
]

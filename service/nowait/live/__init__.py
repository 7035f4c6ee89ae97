"""The live service, on any transport.

`Service` gives each partition that its transport leases to it an `Owner`, which gathers its records. In
`Turns` each workshop then plans on a planning thread, and the `Committer` commits what came of it and only
then shows it. A partition keeps a `DurableWorkshop` for each workshop. When a commit fails, all of this is
thrown away and restored from the state that was committed.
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
